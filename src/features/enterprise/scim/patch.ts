// PATCH, as Okta and Entra send it. Both depart from the standard, each in its own way.
import { isObject } from "../../../platform/json.ts";
import { type Attributes, get, isPrimary, keyOf } from "./attributes.ts";
import { type Condition, entriesOf, isCoreSchema, parseFilter, withoutCore } from "./filters.ts";
import { ScimError } from "./format.ts";

const MAX_OPERATIONS = 20_000;
const MAX_ITEMS = 100;
const MAX_PATH = 1000;
const NAME = "[A-Za-z$][\\w$-]*";
const PATH = new RegExp(`^(?:(urn:[^[]+):)?(${NAME})(?:\\[(.+)\\])?(?:\\.(${NAME}))?$`, "is");

/** An operation whose path has not been read yet. */
interface Requested {
  op: "add" | "replace" | "remove";
  path: string;
  value: unknown;
}

export interface Operation extends Requested {
  /** The extension that holds the attribute, if one does. */
  schema?: string;
  name: string;
  filter?: Condition;
  subName?: string;
}

export function resolve(requested: Requested): Operation {
  const { op, path, value } = requested;
  if (path.length > MAX_PATH) throw new ScimError("invalidPath", "A path must be short text.");
  const [, schema, name, filter, subName] = PATH.exec(withoutCore(path)) ?? [];
  // An extension's own name, with all of it as the value. Some end in a version, which is no attribute's name.
  const isExtension = name
    ? /^urn:.*:user$/i.test(path)
    : /^urn:[^[]+$/i.test(path) && (op === "remove" || isObject(value));
  if (isExtension) return { ...requested, name: path };
  if (!name) throw new ScimError("invalidPath", `The path ${path} cannot be read.`);
  return { ...requested, schema, name, filter: filter === undefined ? undefined : parseFilter(filter), subName };
}

/** One operation for each attribute: one with no path has a value whose keys are paths. */
export function readOperations(body: Attributes): Requested[] {
  const given = get(body, "Operations");
  if (!Array.isArray(given) || given.length === 0 || given.length > MAX_OPERATIONS)
    throw new ScimError("invalidSyntax", `Operations must be a list of 1 to ${MAX_OPERATIONS}.`);
  return given.flatMap((each): Requested[] => {
    const [named, path = "", value] = ["op", "path", "value"].map((name) => get(each, name));
    const op = typeof named === "string" && named.toLowerCase();
    if (op !== "add" && op !== "replace" && op !== "remove")
      throw new ScimError("invalidSyntax", "op must be add, replace or remove.");
    if (typeof path !== "string") throw new ScimError("invalidPath", "A path must be short text.");
    if (path !== "" && !isCoreSchema(path)) return [{ op, path, value }];
    if (op === "remove" || !isObject(value))
      throw new ScimError("noTarget", "An operation needs a path, or an object as the value to add or replace.");
    return entriesOf(value).map(([key, part]) => ({ op, path: key, value: part }));
  });
}

/** What the operations last say of `active`, whether or not the others can be read. */
export function activeAfter(operations: Requested[]): unknown {
  const last = operations.findLast(({ path }) => /^active($|[.[])/i.test(withoutCore(path)));
  if (!last || last.op === "remove") return undefined;
  // A client that leaves empty values out leaves false out too, and must not be told that it has worked.
  if (last.value === undefined) throw new ScimError("invalidValue", "active must be true or false.");
  return last.value;
}

function isMatch(item: unknown, condition: Condition): boolean {
  if ("op" in condition)
    return condition.parts[condition.op === "and" ? "every" : "some"]((part) => isMatch(item, part));
  const own = get(item, condition.name);
  return typeof own !== "object" && String(own).toLowerCase() === String(condition.value).toLowerCase();
}

/** Entra sets `emails[type eq "work"].value` whether or not there is such an address yet. */
function itemFor(condition: Condition): Attributes {
  if (!("op" in condition)) return { [condition.name]: condition.value };
  return Object.fromEntries(condition.parts.flatMap((part) => Object.entries(itemFor(part))));
}

function withValue(holder: unknown, name: string, change: (old: unknown) => unknown): Attributes {
  const object = isObject(holder) ? holder : {};
  const [key, value] = [keyOf(object, name), change(get(object, name))];
  const { [key]: _, ...others } = object;
  return value === undefined || value === null ? others : { ...object, [key]: value };
}

function combined({ op, value }: Operation, old: unknown): unknown {
  if (op === "remove") {
    if (!Array.isArray(old) || !Array.isArray(value)) return undefined;
    const gone = new Set(value.map((item) => get(item, "value")));
    return old.filter((item) => !gone.has(get(item, "value")));
  }
  if (op === "add" && Array.isArray(old))
    return [...new Map([...old, ...[value].flat()].map((item) => [JSON.stringify(item), item])).values()];
  if (!isObject(old) || !isObject(value)) return value;
  const spellings = new Map(Object.keys(old).map((name) => [name.toLowerCase(), name]));
  const parts = Object.entries(value).map(([name, part]) => [spellings.get(name.toLowerCase()) ?? name, part]);
  return Object.fromEntries(
    Object.entries({ ...old, ...Object.fromEntries(parts) }).filter(([, part]) => part !== null),
  );
}

function changed(operation: Operation, old: unknown): unknown {
  const { op, filter, subName } = operation;
  const changeOne = (item: unknown): unknown =>
    subName ? withValue(item, subName, (part) => combined(operation, part)) : combined(operation, item);
  // The value is copied into each item, which could otherwise fill the Worker's memory.
  if ((filter || subName) && Array.isArray(old) && old.length > MAX_ITEMS)
    throw new ScimError("invalidPath", `A list of more than ${MAX_ITEMS} can only be replaced whole.`);
  if (!filter) return subName && Array.isArray(old) ? old.map(changeOne) : changeOne(old);
  const items = Array.isArray(old) ? old : [];
  if (op !== "remove" && !items.some((item) => isMatch(item, filter))) return [...items, changeOne(itemFor(filter))];
  return items.map((item) => (isMatch(item, filter) ? changeOne(item) : item)).filter((item) => item !== undefined);
}

/** An item that has been made primary takes that from the others. */
function withOnePrimary(old: unknown, now: unknown): unknown {
  if (!Array.isArray(old) || !Array.isArray(now)) return now;
  const untouched = new Set(old);
  if (!now.some((item) => !untouched.has(item) && isPrimary(item))) return now;
  return now.map((item) => (untouched.has(item) && isPrimary(item) ? withValue(item, "primary", () => false) : item));
}

export function applyOperation(attributes: Attributes, given: Operation): Attributes {
  const { op, path, value } = given;
  // Only the user tells an extension named urn:example:Badge from the attribute Badge of urn:example.
  const operation: Operation =
    given.schema && get(attributes, path) !== undefined ? { op, path, value, name: path } : given;
  const { schema, name } = operation;
  const apply = (holder: unknown): Attributes =>
    withValue(holder, name, (old) => withOnePrimary(old, changed(operation, old)));
  return schema ? withValue(attributes, schema, apply) : apply(attributes);
}
