// Local D1 is never stale, so this stands in for a replica that is exactly as stale as a bookmark allows. Each time
// the primary gives a bookmark, the tables are copied in that same batch, and a read at that bookmark sees the copy.

/** The tables that reads through the replica see as they were. */
const TABLES = ["users", "sessions", "workspaces", "members", "api_keys", "api_key_secrets", "resources"];
const KEPT = 200;

export class StaleReplica {
  #copies = new Map();
  #columns;
  /** What a replica that was given no bookmark is stuck at. */
  #stuck;
  /** For each table, the last row that is left out of the copies. */
  #floors = TABLES.map(() => 0);

  /** The rows that exist now are from here on read as they are, so that the copies do not grow from test to test. */
  async leaveBehind(db) {
    const lasts = TABLES.map((table) => `(select coalesce(max(rowid), 0) from ${table})`);
    [this.#floors] = await db.prepare(`select ${lasts}`).raw();
    this.#copies.clear();
    this.#stuck = undefined;
  }

  async #copyStatements(db) {
    this.#columns ??= await Promise.all(
      TABLES.map(async (table) => [
        "rowid",
        ...(await db.prepare(`select name from pragma_table_info('${table}')`).raw()).flat(),
      ]),
    );
    return TABLES.map((table, n) =>
      db
        .prepare(
          `select json_group_array(json_array(${this.#columns[n].map((name) => `"${name}"`)})) as copy from ${table} where rowid > ?`,
        )
        .bind(this.#floors[n]),
    );
  }

  /** Runs a batch on the primary, and keeps the state that it left under its bookmark. */
  async batchAndCopy(db, session, statements) {
    const results = await session.batch([...statements, ...(await this.#copyStatements(db))]);
    this.#copies.set(
      session.getBookmark(),
      results.splice(statements.length).map(({ results: [row] }) => row.copy),
    );
    if (this.#copies.size > KEPT) this.#copies.delete(this.#copies.keys().next().value);
    return results;
  }

  async stick(db) {
    this.#stuck = (await db.batch(await this.#copyStatements(db))).map(({ results: [row] }) => row.copy);
  }

  /** The query as it runs on the oldest copy that is not before the bookmark. With no such copy, it runs unchanged. */
  rewrite({ sql, params }, bookmark) {
    const oldest = [...this.#copies.keys()].sort().find((at) => at >= bookmark);
    const copy = bookmark === undefined ? this.#stuck : this.#copies.get(oldest);
    if (!copy) return { sql, params };
    const shadows = TABLES.map((table, n) => {
      const columns = this.#columns[n].map((name, index) => `value ->> ${index} as "${name}"`);
      return `"${table}" as (select ${columns} from json_each(?) union all select rowid, * from main.${table} where rowid <= ?)`;
    });
    return {
      sql: `with ${shadows} ${sql}`,
      params: [...copy.flatMap((rows, n) => [rows, this.#floors[n]]), ...params],
    };
  }
}
