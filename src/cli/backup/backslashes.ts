// D1's export writes a line break as \n, and leaves a real backslash and n as they are. A prompt that has both would come
// back with a break for each, so such values are read again from the database.
import type { Query } from "../query.ts";
import { type Copy, columnsOf } from "./copy.ts";
import { quoted, readSchema, tablesOf } from "./schema.ts";

const ROWS_SEARCHED = 10_000;
const BYTES_READ = 2_000_000;
const ROWS_READ = 1000;

const hasBreak = (text: string): string => `(instr(${text}, char(10)) or instr(${text}, char(13)))`;
const isAtRisk = (text: string): string =>
  `(instr(${text}, char(10)) and instr(${text}, '\\n') or instr(${text}, char(13)) and instr(${text}, '\\r'))`;
const flattened = (text: string): string => `replace(replace(${text}, '\\r', char(13)), '\\n', char(10))`;

/** The rowids of the values that an export changes, as many at a time as one answer should hold. */
async function* rowsAtRisk(live: Query, table: string, column: string): AsyncGenerator<number[]> {
  for (let after: number | null = 0; after !== null; ) {
    const [found]: { last: number | null; sizes: string }[] = await live([
      `select max(id) as last, json_group_array(json_array(id, size)) filter (where size > 0) as sizes from (
        select rowid as id, iif(${isAtRisk(column)}, octet_length(${column}), 0) as size from ${table}
        where rowid > ${after} order by rowid limit ${ROWS_SEARCHED})`,
    ]);
    const ids: number[] = [];
    let bytes = 0;
    for (const [id, size] of JSON.parse(found?.sizes ?? "[]") as [number, number][]) {
      ids.push(id);
      bytes += size;
      if (bytes < BYTES_READ && ids.length < ROWS_READ) continue;
      yield ids.splice(0);
      bytes = 0;
    }
    if (ids.length > 0) yield ids;
    after = found?.last ?? null;
  }
}

/** A value that was changed after the export is left as the export has it, so the copy stays one moment. */
export async function mendBackslashes(copy: Copy, live: Query): Promise<void> {
  for (const name of tablesOf(await readSchema(copy.query))) {
    const [table, columns] = [quoted(name), await columnsOf(copy, name)];
    const keys = columns.filter(({ pk }) => pk).map((key) => quoted(key.name));
    for (const column of columns.filter(({ type }) => /text/i.test(type)).map((each) => quoted(each.name))) {
      if (!copy.db.prepare(`select 1 from ${table} where ${hasBreak(column)}`).get()) continue;
      const isSame = keys.map((key, n) => `and ${key} = $keys ->> ${n}`).join(" ");
      const mend = copy.db.prepare(`update ${table} set ${column} = $value
        where ${flattened(column)} = ${flattened("$value")} ${isSame}`);
      mend.setAllowUnknownNamedParameters(true);
      for await (const ids of rowsAtRisk(live, table, column)) {
        const question = `select ${column} as value, json_array(${keys}) as keys from ${table} where rowid in (${ids})`;
        for (const row of await live<{ value: string; keys: string }>([question])) mend.run(row);
      }
    }
  }
}
