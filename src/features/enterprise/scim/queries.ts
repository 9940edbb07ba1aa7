// What a request asks to be shown: which resources, and which of their attributes.

import * as z from "zod";
import { isObject } from "../../../platform/json.ts";
import { get } from "./attributes.ts";
import { MAX_RESULTS } from "./format.ts";

const ALWAYS = ["id", "schemas"];

/** The paths in lower case, and everything that holds one of them. */
interface Paths {
  named: Set<string>;
  above: Set<string>;
}

function readPaths(list: string): Paths | undefined {
  const named = list
    .toLowerCase()
    .split(",")
    .map((path) => path.trim().replace(/^urn:ietf:params:scim:schemas:core:2\.0:(user|group):/, ""))
    .filter(Boolean);
  const above = named.flatMap((path) => [...path.matchAll(/[.:]/g)].map(({ index }) => path.slice(0, index)));
  return named.length > 0 ? { named: new Set(named), above: new Set(above) } : undefined;
}

const paths = z.string().max(4000).transform(readPaths).optional();
export const attributeQuery = z.object({ attributes: paths, excludedAttributes: paths });
export type AttributeQuery = z.output<typeof attributeQuery>;

/** The standard has a number that is out of range taken as the nearest that is not. */
const clamped = (least: number, most: number, usual: number) =>
  z
    .union([z.number(), z.string().transform(Number)])
    .pipe(z.number().int())
    .default(usual)
    .transform((value) => Math.min(most, Math.max(least, value)));

const listQuery = attributeQuery.extend({
  filter: z.string().max(1000).optional(),
  startIndex: clamped(1, 1e9, 1),
  count: clamped(0, MAX_RESULTS, 100),
});
export type ListQuery = z.output<typeof listQuery>;

/** A page, and how many there are on all pages. */
export interface Found {
  resources: object[];
  total: number;
}

/** From a query or the body of `.search`, where the paths come as a list. Letter case does not hide a filter. */
export const searchFields = z.preprocess((body) => {
  if (!isObject(body)) return body;
  const fields = Object.keys(listQuery.shape).map((name) => {
    const value = get(body, name);
    const isPaths = name in attributeQuery.shape && Array.isArray(value) && value.every((it) => typeof it === "string");
    return [name, isPaths ? value.join() : value === "" ? undefined : value];
  });
  return Object.fromEntries(fields);
}, listQuery);

/** Whether an answer is to hold any of this attribute. */
export function wants({ attributes, excludedAttributes }: AttributeQuery, name: string): boolean {
  return attributes ? attributes.named.has(name) || attributes.above.has(name) : !excludedAttributes?.named.has(name);
}

/** The parts of a value that are named, or else those that are not. Undefined if none is left. */
function sift(value: unknown, path: string, paths: Paths, keepsNamed: boolean): unknown {
  if (ALWAYS.includes(path)) return value;
  if (paths.named.has(path)) return keepsNamed ? value : undefined;
  if ((path && !paths.above.has(path)) || typeof value !== "object" || value === null)
    return keepsNamed ? undefined : value;
  if (Array.isArray(value)) {
    const items = value.map((item) => sift(item, path, paths, keepsNamed)).filter((item) => item !== undefined);
    return items.length > 0 ? items : undefined;
  }
  const parts = Object.entries(value).flatMap(([key, part]) => {
    const name = key.toLowerCase();
    // A colon follows the name of an extension, and a dot that of an attribute.
    const [inSchema, inAttribute] = [`${path}:${name}`, `${path}.${name}`];
    const isInSchema = paths.named.has(inSchema) || paths.above.has(inSchema);
    const kept = sift(part, path ? (isInSchema ? inSchema : inAttribute) : name, paths, keepsNamed);
    return kept === undefined ? [] : [[key, kept]];
  });
  return parts.length > 0 ? Object.fromEntries(parts) : undefined;
}

export function trimmed({ attributes, excludedAttributes }: AttributeQuery, resource: object): unknown {
  const paths = attributes ?? excludedAttributes;
  return paths ? sift(resource, "", paths, paths === attributes) : resource;
}
