// A local service's D1 is an SQLite file. Opening it directly takes a fraction of the time and memory of a second
// workerd, and holds the lock that the running service also needs for less long.
import { globSync } from "node:fs";
import { join } from "node:path";
import type { DatabaseSync } from "node:sqlite";
import { setImmediate as nextTurn } from "node:timers/promises";
import { LOCK_PATIENCE_MS } from "../platform/db/locks.ts";
import { dataDirectory } from "./local.ts";
import { RESTORING } from "./migrate.ts";
import { messageOf, UsageError } from "./project.ts";
import type { Query } from "./query.ts";

export function queryOn(db: DatabaseSync): Query {
  return async <Row>(statements: string[], params: string[] = []): Promise<Row[]> => {
    // Lets Ctrl-C through.
    await nextTurn();
    try {
      // A lone statement is a transaction by itself, and a read takes no lock.
      if (statements.length === 1) return db.prepare(statements.join()).all(...params) as Row[];
      db.exec(["begin immediate", ...statements.slice(0, -1)].join(";\n"));
      const rows = db.prepare(statements.at(-1) ?? "").all() as Row[];
      db.exec("commit");
      return rows;
    } catch (error) {
      if (db.isTransaction) db.exec("rollback");
      if (messageOf(error) === "database is locked")
        throw new UsageError("Another program keeps the local database locked. Try again.");
      throw new UsageError(`The local database answered: ${messageOf(error)}.`);
    }
  };
}

export async function findDatabaseFile(stateDir: string): Promise<string | undefined> {
  // Loaded late, because Node 22 prints a warning about it.
  const { DatabaseSync } = await import("node:sqlite");
  const data = dataDirectory(stateDir);
  const [file, another] = globSync("d1/*/*.sqlite", { cwd: data })
    .map((name) => join(data, name))
    .filter((path) => {
      const candidate = new DatabaseSync(path, { timeout: LOCK_PATIENCE_MS });
      try {
        const own = "select 1 from sqlite_master where name = 'd1_migrations' or name glob ?";
        return candidate.prepare(own).get(`${RESTORING}*`);
      } finally {
        candidate.close();
      }
    });
  if (another) throw new UsageError(`${data} holds more than one database, so the service's is not known.`);
  return file;
}

export async function withDatabaseFile<Result>(
  stateDir: string,
  use: (query: Query) => Promise<Result>,
  { isBulk = false } = {},
): Promise<Result> {
  const file = await findDatabaseFile(stateDir);
  if (!file)
    throw new UsageError(`There is no local data in ${stateDir}. Start the service first, or pass its --state.`);
  const { DatabaseSync } = await import("node:sqlite");
  const db = new DatabaseSync(file, { timeout: LOCK_PATIENCE_MS });
  // Ids and addresses come in no order, so each batch touches pages all over each index. These keep the pages in memory
  // and write them back less often. A power cut may then lose the last batches, whole, and a second run makes them again.
  if (isBulk) {
    db.exec("pragma cache_size = -32000; pragma temp_store = memory");
    db.exec("pragma wal_autocheckpoint = 25000; pragma synchronous = normal");
  }
  try {
    return await use(queryOn(db));
  } finally {
    db.close();
  }
}
