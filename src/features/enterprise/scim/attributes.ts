// SCIM's attribute names have no case, and its values are whatever a directory sends.
import { isObject } from "../../../platform/json.ts";
import { ScimError } from "./format.ts";

export type Attributes = Record<string, unknown>;

/** The name as the object spells it, or as it was given if the object has none. */
export function keyOf(object: Attributes, name: string): string {
  return Object.keys(object).find((key) => key.toLowerCase() === name.toLowerCase()) ?? name;
}

export function get(object: unknown, name: string): unknown {
  if (!isObject(object)) return undefined;
  const key = keyOf(object, name);
  return Object.hasOwn(object, key) ? (object[key] ?? undefined) : undefined;
}

export function textOf(value: unknown, name: string): string | undefined {
  if (value === undefined || value === null || value === "") return undefined;
  // Some directories send an id as a number. A longer one has lost digits by now, and could be someone else's.
  if (Number.isSafeInteger(value)) return String(value);
  if (typeof value === "number")
    throw new ScimError("invalidValue", `${name} must be sent as text, or as a whole number of at most 15 digits.`);
  if (typeof value !== "string" || value.length > 255)
    throw new ScimError("invalidValue", `${name} must be text of at most 255 characters.`);
  return value;
}

export function demandText(value: unknown, name: string): string {
  const text = textOf(value, name);
  if (!text?.trim()) throw new ScimError("invalidValue", `${name} is required.`);
  return text;
}

export function isPrimary(item: unknown): boolean {
  return flagOf(get(item, "primary")) === true;
}

/** Entra sends "False". Undefined for what is neither. */
export function flagOf(value: unknown): boolean | undefined {
  const text = typeof value === "string" ? value.toLowerCase() : value;
  return text === true || text === "true" ? true : text === false || text === "false" ? false : undefined;
}
