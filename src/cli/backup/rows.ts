// A table's rows as statements that D1 takes: 100 kB of SQL, and up to 100 bound values of 2 MB.
import { type Copy, columnsOf } from "./copy.ts";
import { quoted } from "./schema.ts";

const BATCH_BYTES = 500_000;

interface Insert {
  sql: string;
  params: string[];
}

/** Each row keeps its rowid, so a statement that is sent twice adds nothing the second time. */
export async function* insertsOf(copy: Copy, table: string, into: string): AsyncGenerator<Insert> {
  const columns = [{ name: "rowid", type: "integer" }, ...(await columnsOf(copy, table))].map(({ name, type }) => ({
    name: quoted(name),
    isBlob: /blob/i.test(type),
  }));
  function insert(valueAt: (n: number) => string, from: string, params: string[]): Insert {
    const values = columns.map(({ isBlob }, n) => (isBlob ? `unhex(${valueAt(n)})` : valueAt(n)));
    const target = `${quoted(into)} (${columns.map(({ name }) => name)})`;
    return { sql: `insert into ${target} select ${values} ${from} where true on conflict do nothing`, params };
  }
  const several = (rows: string[]): Insert => insert((n) => `value ->> ${n}`, "from json_each(?)", [`[${rows}]`]);
  /** In JSON, a long text could be several times its size, and more than one value may hold. */
  function alone(row: string): Insert {
    const values = JSON.parse(row) as (string | number | null)[];
    const texts = values.filter((value) => typeof value === "string");
    return insert((n) => (typeof values[n] === "string" ? "?" : `${values[n]}`), "", texts);
  }

  const fields = columns.map(({ name, isBlob }) => (isBlob ? `iif(${name} is null, null, hex(${name}))` : name));
  const reading = copy.db.prepare(`select json_array(${fields}) as row from ${quoted(table)} order by rowid`);
  const batch: string[] = [];
  let bytes = 0;
  for (const { row } of reading.iterate() as Iterable<{ row: string }>) {
    const size = Buffer.byteLength(row);
    if (bytes + size > BATCH_BYTES && batch.length > 0) {
      yield several(batch.splice(0));
      bytes = 0;
    }
    if (size > BATCH_BYTES) yield alone(row);
    else {
      batch.push(row);
      bytes += size;
    }
  }
  if (batch.length > 0) yield several(batch);
}
