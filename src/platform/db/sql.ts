import { and, getTableColumns, isSQLWrapper as isWrapper, or, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { BatchItem } from "drizzle-orm/batch";
import type { DrizzleD1Database } from "drizzle-orm/d1";
import type { RunnableQuery } from "drizzle-orm/runnable-query";
import type { SQLiteInsertBase, SQLiteTable } from "drizzle-orm/sqlite-core";

export { isWrapper };

export type Db = DrizzleD1Database;
export type Statement = BatchItem<"sqlite">;
/** A statement whose rows a commit gives back. */
export type Reading<Row> = RunnableQuery<Row[], "sqlite">;

/** `and` that is never undefined, so that no write can lose its WHERE clause. */
export function all(first: SQLWrapper, ...rest: (SQLWrapper | undefined)[]): SQL {
  return and(first, ...rest) ?? sql`0`;
}

export function anyRow(source: SQLWrapper, where: SQL): SQL {
  return sql`exists (select 1 from ${source} where ${where})`;
}

export function noRow(source: SQLWrapper, where: SQL): SQL {
  return sql`not ${anyRow(source, where)}`;
}

/** True if writing the values would change the row. */
export function differsFrom<Table extends SQLiteTable>(table: Table, values: Partial<Table["$inferInsert"]>): SQL {
  const given: Record<string, unknown> = values;
  const differences = Object.entries(getTableColumns(table))
    .filter(([key]) => given[key] !== undefined)
    .map(([key, column]) => sql`${column} is not ${sql.param(given[key], column)}`);
  return or(...differences) ?? sql`0`;
}

/** Rows whose `value` is each item. One parameter carries any number, where D1 allows only 100. */
export function eachOf(items: readonly unknown[]): SQL {
  return sql`json_each(${JSON.stringify(items)})`;
}

/** What goes inside IN (…). D1 bills each item that it takes out of JSON as a row read, so a lone one is bound as it is. */
export function listOfValues(items: readonly (string | number)[]): SQL {
  return items.length === 1 ? sql`select ${items[0]}` : sql`select value from ${eachOf(items)}`;
}

export function isOneOf(column: SQLWrapper, items: readonly (string | number)[]): SQL {
  return items.length === 1 ? sql`${column} = ${items[0]}` : sql`${column} in (${listOfValues(items)})`;
}

/** A field of the current `eachOf` item. */
export function itemField(name: string): SQL {
  return sql`(value ->> ${name})`;
}

/** Like `newId`, for rows that a statement makes several of. */
export function newIdInSql(prefix: string): SQL {
  return sql`${prefix} || '_' || lower(hex(randomblob(12)))`;
}

/** Letters whose stroke or form is not an accent that Unicode can take off. */
const PLAIN: Record<string, string> = {
  ı: "i",
  ß: "ss",
  ø: "o",
  ł: "l",
  đ: "d",
  ð: "d",
  ħ: "h",
  æ: "ae",
  œ: "oe",
  ς: "σ",
};

function foldCase(text: string): string {
  return text.normalize("NFKC").toLowerCase();
}

/** SQLite folds only ASCII, so searchable text is stored beside the original, without case or accents. */
export function fold(...texts: string[]): string {
  return foldCase(texts.join("\n"))
    .normalize("NFD")
    .replace(/[\u0300-\u036f]/g, "")
    .normalize()
    .replace(/\P{ASCII}/gu, (letter) => PLAIN[letter] ?? letter);
}

/** `instr` has no wildcards, and none of LIKE's 50-byte limit on D1. Release 0.1.0 stores the text with its accents. */
export function matches(searchColumn: SQLWrapper, query: string | undefined): SQL | undefined {
  const forms = query ? new Set([fold(query.trim()), foldCase(query.trim())]) : [];
  return or(...[...forms].map((form) => sql`instr(${searchColumn}, ${form}) > 0`));
}

type Selected<Table extends SQLiteTable> = {
  [Key in keyof Table["$inferInsert"]]: Table["$inferInsert"][Key] | SQLWrapper;
};

/** INSERT … SELECT by column name: one row for each that `from` yields. */
export function insertEach<Table extends SQLiteTable>(
  db: Db,
  table: Table,
  values: Selected<Table>,
  from: SQL,
): SQLiteInsertBase<Table, "async", D1Result> {
  const given: Record<string, unknown> = values;
  const fields = Object.entries(getTableColumns(table)).map(([key, column]) => {
    const value = given[key] ?? column.default ?? column.defaultFn?.() ?? null;
    if (value === null) return sql`null`;
    return isWrapper(value) ? value : sql.param(value, column);
  });
  return db.insert(table).select(sql`select ${sql.join(fields, sql`, `)} ${from}`);
}

/** Values as the rows of a statement. */
export interface Rows<Item> {
  /** Of the current row. */
  fields: { [Key in keyof Item]: Item[Key] | SQL };
  /** For `insertEach`. */
  from: SQL;
  /** For `audit`. */
  each: [source: SQL, where: SQL] | undefined;
}

/**
 * Lets one statement serve one item or thousands. A field that all of them share stays a plain value, so one item costs
 * no more than its values. The rest go in one parameter, as lists, which are shorter than objects.
 */
export function rowsOf<Item extends object>(items: readonly Item[]): Rows<Item> {
  const [first] = items;
  if (!first) throw new Error("A statement needs an item");
  if (items.length === 1) return { fields: first, from: sql``, each: undefined };
  const keys = new Set<keyof Item>();
  for (const item of items) for (const key in item) keys.add(key);
  const varying = [...keys].filter((key) => items.some((item) => item[key] !== first[key]));
  const source = eachOf(items.map((item) => varying.map((key) => item[key])));
  const read = Object.fromEntries(varying.map((key, n) => [key, sql.raw(`(value ->> ${n})`)]));
  return { fields: { ...first, ...read }, from: sql`from ${source}`, each: [source, sql`true`] };
}

/** Deletes at most `limit` matching rows, so that no statement outgrows D1's time limit. */
export function deleteSome(db: Db, table: SQLiteTable, where: SQL, limit: number): Statement {
  return db.delete(table).where(sql`rowid in (select rowid from ${table} where ${where} limit ${limit})`);
}

/** The one row that a write's RETURNING clause must have produced, given its preconditions. */
export function only<Row>(rows: Row[]): Row {
  const [row] = rows;
  if (row === undefined) throw new Error("A statement returned no row, against its preconditions");
  return row;
}
