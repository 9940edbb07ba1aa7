// A download is a list of sections, each one table's rows, read in pages of bounded size.
import { asc, getTableColumns, getTableName, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { SelectResultFields } from "drizzle-orm/query-builders/select.types";
import type { SelectedFieldsFlat, SQLiteColumn, SQLiteTable } from "drizzle-orm/sqlite-core";
import { all, type Db } from "../../../platform/db/sql.ts";
import { iso } from "../../../platform/time.ts";

const PAGE_ROWS = 500;
/** A page ends with the row that takes its text past this. */
const PAGE_BYTES = 500_000;

/** A row's values in the columns that its section is ordered by. */
export type Position = (string | number)[];

interface SectionPage<Item> {
  items: Item[];
  /** Undefined once the section has been read to its end. */
  next: Position | undefined;
  /** Whether `right` held in the query that read these. */
  isAllowed: boolean;
}

export interface Section<Item> {
  /** Its table's. */
  name: string;
  /** How many values a position has. */
  keys: number;
  read(db: Db, after: Position | undefined, right: SQL): Promise<SectionPage<Item>>;
}

interface Source<Table extends SQLiteTable, Extras extends SelectedFieldsFlat, Item> {
  /** A function is for rows that no one index has in order. It gives those from a position on, or the first `limit`. */
  where: SQL | ((after: Position | undefined, limit: number) => SQL);
  /** Never null, and together unique. With `where`, they must follow an index unless the rows are few. */
  order: SQLWrapper[];
  /** A table with one row for each. */
  join?: [SQLiteTable, SQL];
  /** Selected beside the table's own columns. They are not weighed, so large ones need fewer `rows`. */
  extras?: Extras;
  rows?: number;
  /** Rows are left out here rather than by `where`, so that no page has to pass over any number of them. */
  present(row: Table["$inferSelect"] & SelectResultFields<Extras>): Item | false;
}

export function oldestFirst(table: SQLiteTable & { createdAt: SQLiteColumn }): SQLWrapper[] {
  return [table.createdAt, sql`${table}.rowid`];
}

const listOf = (values: unknown[]): SQL =>
  sql.join(
    values.map((value) => sql`${value}`),
    sql`, `,
  );

/** SQLite has these lengths without reading the text. */
function weightOf(table: SQLiteTable): SQL<number> {
  const texts = Object.values(getTableColumns(table)).filter((column) => column.getSQLType() === "text");
  return sql`(${sql.join(
    texts.map((column) => sql`coalesce(octet_length(${column}), 0)`),
    sql` + `,
  )})`;
}

export function section<Table extends SQLiteTable, Item, Extras extends SelectedFieldsFlat = Record<never, SQL>>(
  table: Table,
  { where, order, join, extras, rows: limit = PAGE_ROWS, present }: Source<Table, Extras, Item>,
): Section<Item> {
  type Row = Parameters<typeof present>[0] & { position: string; weight: number; isAllowed: number | null };
  const weight = weightOf(table);

  function rowIds(after: Position | undefined): SQL {
    const keys = order.map((_, n) => sql.raw(`key_${n}`));
    const among = typeof where === "function" ? where(after, limit) : where;
    const candidates = sql`select ${table}.rowid as at, ${weight} as weight,
      ${listOf(order.map((column, n) => sql`${column} as ${keys[n]}`))} from ${table}
      where ${all(among, after && sql`(${listOf(order)}) > (${listOf(after)})`)} order by ${listOf(order)} limit ${limit}`;
    return sql`select at from (select at, sum(weight) over (order by ${listOf(keys)} rows unbounded preceding) - weight as earlier
      from (${candidates})) where earlier < ${PAGE_BYTES}`;
  }

  async function read(db: Db, after: Position | undefined, right: SQL): Promise<SectionPage<Item>> {
    const own = { position: sql`json_array(${listOf(order)})`, weight, isAllowed: sql`(${right})` };
    const from = db
      .select({ ...getTableColumns(table as SQLiteTable), ...extras, ...own })
      .from(table as SQLiteTable)
      .$dynamic();
    const rows = (await (join ? from.innerJoin(...join) : from)
      .where(sql`${table}.rowid in (${rowIds(after)})`)
      .orderBy(...order.map((column) => asc(column)))) as unknown as Row[];
    const isFull = rows.length === limit || rows.reduce((sum, row) => sum + row.weight, 0) >= PAGE_BYTES;
    const last = isFull ? rows.at(-1) : undefined;
    return {
      items: rows.map(present).filter((item): item is Item => item !== false),
      next: last && JSON.parse(last.position),
      isAllowed: rows.every(({ isAllowed }) => isAllowed === 1),
    };
  }

  return { name: getTableName(table), keys: order.length, read };
}

/** These columns of a row under their names in the database, with times as the API writes them. */
export function pick<Table extends SQLiteTable>(
  table: Table,
  row: Table["$inferSelect"],
  ...keys: (keyof Table["$inferSelect"] & string)[]
): Record<string, unknown> {
  const columns: Record<string, SQLiteColumn> = getTableColumns(table);
  return Object.fromEntries(
    keys.map((key) => [columns[key]?.name, key.endsWith("At") ? iso(row[key] as number | null) : row[key]]),
  );
}
