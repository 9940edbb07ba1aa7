// What a database holds, as it says itself. No table is named here, so a new one is backed up with the rest.
import type { Query } from "../query.ts";

/** A table, an index, a view or a trigger. */
export interface Definition {
  type: string;
  name: string;
  sql: string;
}

export function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Without what belongs to SQLite or to D1. */
export function readSchema(query: Query): Promise<Definition[]> {
  return query([
    `select type, name, sql from sqlite_master
      where sql is not null and tbl_name not glob 'sqlite_*' and tbl_name not glob '_cf_*' order by rowid`,
  ]);
}

/** The names of the tables, each after those that it refers to. */
export function tablesOf(schema: Definition[]): string[] {
  const left = new Map(schema.filter(({ type }) => type === "table").map(({ name, sql }) => [name, sql]));
  function withParents(name: string): string[] {
    const sql = left.get(name);
    if (sql === undefined) return [];
    left.delete(name);
    const parents = [...sql.matchAll(/\breferences\s+["`[]?(\w+)/gi)].flatMap(([, parent = ""]) => withParents(parent));
    return [...parents, name];
  }
  return [...left.keys()].flatMap(withParents);
}
