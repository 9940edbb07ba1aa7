// A service's database as an SQLite file on this machine, where it is checked and migrated before anything else happens.
import { join } from "node:path";
import type { DatabaseSync } from "node:sqlite";
import { queryOn } from "../local-database.ts";
import { migrationNames, migrationText, newMigrations } from "../migrate.ts";
import { temporaryFolder, UsageError } from "../project.ts";
import type { Query } from "../query.ts";
import { quoted, readSchema } from "./schema.ts";

export interface Copy {
  path: string;
  db: DatabaseSync;
  query: Query;
}

interface Column {
  name: string;
  type: string;
  pk: number;
}

/** In a folder that only the user can read, and that goes with this process. */
export function scratchFile(name: string): string {
  return join(temporaryFolder("backup"), name);
}

export async function openCopy(path: string): Promise<Copy> {
  const { DatabaseSync } = await import("node:sqlite");
  const db = new DatabaseSync(path);
  // Windows removes no file that is open.
  process.prependListener("exit", () => db.close());
  return { path, db, query: queryOn(db) };
}

export function columnsOf({ query }: Copy, table: string): Promise<Column[]> {
  return query([`pragma table_info(${quoted(table)})`]);
}

export async function appliedMigrations(query: Query): Promise<string[]> {
  const names = (await readSchema(query)).map(({ name }) => name);
  if (!names.includes("d1_migrations")) return [];
  return (await query<{ name: string }>(["select name from d1_migrations"])).map(({ name }) => name);
}

/** Refuses what is not one whole database of Rolecall's, of this release or an earlier one. */
export async function checkCopy({ query }: Copy, source: string): Promise<void> {
  const has = new Set((await readSchema(query)).map(({ name }) => name));
  const applied = await appliedMigrations(query);
  if (applied.length === 0) throw new UsageError(`${source} holds no database of Rolecall's.`);
  const lacking = newMigrations(applied);
  const model = await openCopy(":memory:");
  for (const name of migrationNames()) if (!lacking.includes(name)) model.db.exec(migrationText(name));
  const missing = (await readSchema(model.query)).find(({ name }) => !has.has(name));
  if (missing) throw new UsageError(`${source} is not whole: it lacks the ${missing.type} ${missing.name}.`);
  const [orphan] = await query<{ table: string }>(['select "table" from pragma_foreign_key_check limit 1']);
  if (orphan) throw new UsageError(`${source} is not whole: a row of ${orphan.table} refers to one that is missing.`);
}

/** Gives how many migrations it lacked. */
export async function migrateCopy({ db, query }: Copy): Promise<number> {
  const names = newMigrations(await appliedMigrations(query));
  for (const name of names) {
    db.exec(`begin; ${migrationText(name)}\n; commit`);
    db.prepare("insert into d1_migrations (name) values (?)").run(name);
  }
  return names.length;
}
