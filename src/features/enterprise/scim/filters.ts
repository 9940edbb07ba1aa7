import { and, or, type SQL, sql } from "drizzle-orm";
import { type Filter, parse } from "scim2-parse-filter";
import { eachOf } from "../../../platform/db/sql.ts";
import { isObject } from "../../../platform/json.ts";
import type { Attributes } from "./attributes.ts";
import { CORE, ScimError } from "./format.ts";

const MAX_TERMS = 10;

export type Value = string | number | boolean | null;

/** Comparisons with `eq`, which is all that Okta and Entra send. With `list`, one item of it must meet all the parts. */
export type Condition = { name: string; value: Value } | { op: "and" | "or"; parts: Condition[]; list?: string };

export function isCoreSchema(name: string): boolean {
  return [`${CORE}:user`, `${CORE}:group`].includes(name.toLowerCase());
}

/** The standard has a colon after the schema's name. With a dot, `active` would be taken for a part of something else. */
export function withoutCore(path: string): string {
  return path.toLowerCase().startsWith(CORE) ? path.replace(/^[^[]*:((user|group)\.)?/i, "") : path;
}

/** A resource's attributes by their plain names, though they may come under the name of its schema. */
export function entriesOf(resource: Attributes): [string, unknown][] {
  return Object.entries(resource).flatMap(([name, value]) =>
    isCoreSchema(name) && isObject(value) ? entriesOf(value) : [[withoutCore(name), value]],
  );
}

export function parseFilter(text: string): Condition {
  const refusal = (why: string): ScimError => new ScimError("invalidFilter", `The filter ${why}.`);
  // The library mishandles escapes in a string, so it is given each string's number in its place. One that is never
  // closed would take it exponential time, and fails in JSON.parse first.
  const strings: string[] = [];
  let terms = 0;
  function convert(filter: Filter, prefix: string): Condition {
    if (filter.op === "[]") {
      const list = prefix + withoutCore(filter.attrPath);
      return { op: "and", parts: [convert(filter.valFilter, `${list}.`)], list };
    }
    if (filter.op === "and" || filter.op === "or")
      return { op: filter.op, parts: filter.filters.map((part) => convert(part, prefix)) };
    if (filter.op !== "eq") throw refusal("can use only eq, and and or");
    if (++terms > MAX_TERMS) throw refusal(`can have ${MAX_TERMS} comparisons`);
    const { attrPath, compValue } = filter;
    if (typeof compValue === "number" && Math.abs(compValue) > Number.MAX_SAFE_INTEGER)
      throw refusal("must have so long a number in quotes");
    return {
      name: prefix + withoutCore(attrPath),
      value: typeof compValue === "string" ? (strings[Number(compValue)] ?? "") : compValue,
    };
  }
  try {
    const numbered = text.replace(/"(?:[^"\\]|\\.)*"?/g, (quoted) => `"${strings.push(JSON.parse(quoted)) - 1}"`);
    // Entra's emails[type eq "work"].value eq "…" is about one item, and the library would make it about two.
    return convert(parse(numbered.replace(/\[([^[\]]*)\]\.([\w$-]+ +\w+ +[^ ()]+)/g, "[($1) and $2]")), "");
  } catch (error) {
    throw error instanceof ScimError ? error : refusal('cannot be read. It is like userName eq "ada@example.com"');
  }
}

/** By an attribute's name in lower case: the rows that have this value. */
export type Searches = Record<string, (value: string) => SQL>;

/** For a list whose searches are about one item: the rows that have an item for which a condition holds. */
export type Lists = Map<string | undefined, (item: SQL) => SQL>;

export function filterToSql(text: string | undefined, searches: Searches, lists?: Lists): SQL | undefined {
  function convert(condition: Condition, isInItem: boolean): SQL {
    const list = "op" in condition ? condition.list : condition.name.split(".")[0];
    const hasItem = isInItem ? undefined : lists?.get(list?.toLowerCase());
    if (hasItem) return hasItem(convert(condition, true));
    if ("op" in condition)
      return (condition.op === "and" ? and : or)(...condition.parts.map((it) => convert(it, isInItem))) ?? sql`false`;
    const name = condition.name.toLowerCase();
    const search = Object.hasOwn(searches, name) ? searches[name] : undefined;
    if (!search) throw new ScimError("invalidFilter", `The filter can name only ${Object.keys(searches).join(", ")}.`);
    return search(String(condition.value).toWellFormed());
  }
  return text === undefined ? undefined : convert(parseFilter(text), false);
}

/** Comparisons on these attributes, one of which holds wherever the condition does. Undefined if there are none. */
function keysOf(condition: Condition, names: string[]): { name: string; value: string }[] | undefined {
  if (!("op" in condition)) {
    const name = condition.name.toLowerCase();
    return names.includes(name) ? [{ name, value: String(condition.value).toWellFormed() }] : undefined;
  }
  const parts = condition.parts.map((part) => keysOf(part, names));
  if (condition.op === "and") return parts.find(Boolean);
  return parts.every((part) => part !== undefined) ? parts.flat() : undefined;
}

/** Where an attribute can be looked up. */
export interface Index {
  /** In lower case. */
  names: string[];
  table: string;
  column: string;
  /** The column with the resource's id, if that is not `id`. */
  id?: string;
  /** What the column may hold for a value, if that is not the value itself. */
  stored?(value: string): string | string[];
}

/** The resources worth trying a filter on. Left to itself, SQLite reads the whole workspace for an `or`. */
export function candidates(workspaceId: string, filter: string | undefined, indexes: Index[]): SQL | undefined {
  const indexed = indexes.flatMap(({ names }) => names);
  const keys = filter === undefined ? undefined : keysOf(parseFilter(filter), indexed);
  if (!keys) return undefined;
  const lookUps = indexes.flatMap(({ names, table, column, id = "id", stored = String }) => {
    const values = keys.flatMap(({ name, value }) => (names.includes(name) ? stored(value) : []));
    const rows = sql.raw(`cross join ${table} as held on held.${column} = value`);
    const held = sql`select held.${sql.raw(id)} from ${eachOf(values)} ${rows} and held.workspace_id = ${workspaceId}`;
    return values.length > 0 ? [held] : [];
  });
  return sql`id in (${sql.join(lookUps, sql` union all `)}) and +workspace_id = ${workspaceId}`;
}
