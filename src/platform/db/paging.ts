import { count, desc, getTableColumns, lt, type SQL } from "drizzle-orm";
import type { SQLiteColumn, SQLiteTable } from "drizzle-orm/sqlite-core";
import type { Page } from "../../contract/endpoint.ts";
import type { CursorMeta, PageMeta } from "../../contract/fields.ts";
import { invalid } from "../http/errors.ts";
import { all, type Db } from "./sql.ts";

interface PageQuery {
  page: number;
  limit: number;
}

interface Sliceable<Row> {
  limit(limit: number): { offset(offset: number): PromiseLike<Row[]> };
}

export function pageMeta(total: number, { page, limit }: PageQuery): PageMeta {
  const pages = Math.ceil(total / limit);
  return { total, page, limit, pages, total_pages: pages };
}

export function countRows(db: Db, table: SQLiteTable, where: SQL | undefined): PromiseLike<{ total: number }[]> {
  return db.select({ total: count() }).from(table).where(where);
}

/** The page and its total are asked for together, so a list costs one round trip. */
export async function readPage<Row, Item>(
  query: PageQuery,
  rows: Sliceable<Row>,
  totals: PromiseLike<{ total: number }[]>,
  present: (row: Row) => Item,
): Promise<Page<Item>> {
  const [found, [counted]] = await Promise.all([
    rows.limit(query.limit).offset((query.page - 1) * query.limit),
    totals,
  ]);
  return { data: found.map(present), meta: pageMeta(counted?.total ?? 0, query) };
}

/** Newest first, by page or, when a cursor is given, at a cost that does not grow with the table. */
export async function readLog<Table extends SQLiteTable & { seq: SQLiteColumn }, Item>(
  db: Db,
  table: Table,
  where: SQL,
  query: PageQuery & { cursor?: string | undefined },
  present: (row: Table["$inferSelect"]) => Item,
  overrides: Partial<Record<keyof Table["$inferSelect"], SQL>> = {},
): Promise<Page<Item, PageMeta | CursorMeta>> {
  type Row = Table["$inferSelect"] & { seq: number };
  const before = query.cursor ? lt(table.seq, decodeCursor(query.cursor)) : undefined;
  const rows = db
    .select({ ...getTableColumns(table), ...overrides })
    .from(table)
    .where(all(where, before))
    .orderBy(desc(table.seq)) as unknown as Sliceable<Row>;
  if (query.cursor === undefined) return readPage(query, rows, countRows(db, table, where), present);

  const found = await rows.limit(query.limit + 1).offset(0);
  const last = found.length > query.limit ? found[query.limit - 1] : undefined;
  return {
    data: found.slice(0, query.limit).map(present),
    meta: { limit: query.limit, next_cursor: last ? `c_${last.seq.toString(36)}` : null },
  };
}

function decodeCursor(cursor: string): number {
  const digits = /^c_([0-9a-z]{1,10})$/.exec(cursor)?.[1];
  if (!digits) throw invalid("cursor", "must be empty, or the meta.next_cursor of an earlier page");
  return Number.parseInt(digits, 36);
}
