import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root, UsageError } from "./project.ts";

const MIGRATIONS = join(root, "migrations");

export function migrationNames(directory = MIGRATIONS): string[] {
  return readdirSync(directory)
    .filter((name) => name.endsWith(".sql"))
    .sort();
}

export function migrationText(name: string, directory = MIGRATIONS): string {
  return readFileSync(join(directory, name), "utf8");
}

/** Those that are still to be applied. */
export function newMigrations(applied: string[], directory = MIGRATIONS): string[] {
  const names = migrationNames(directory);
  const unknown = applied.find((name) => !names.includes(name));
  if (unknown) throw new UsageError(`This data is from a newer release (migration ${unknown}). Upgrade Rolecall.`);
  return names.filter((name) => !applied.includes(name));
}

export const OLDER_RELEASE = "The service is of an older release. Start or deploy it with this one first.";

/** While a restore is under way, the name of every table starts with this. */
export const RESTORING = "rolecall_restoring_";
export const TABLE_NAMES = "select name from sqlite_master where type = 'table'";

/** Migrating such a database would open an empty service beside the rows that were restored so far. */
export function refuseUnfinishedRestore(tables: { name: string }[]): void {
  if (tables.some(({ name }) => name.startsWith(RESTORING)))
    throw new UsageError("A restore has not finished, so the service is closed. If none is running, run it again.");
}

/** Applies each new migration as one transaction, and records it in the table that wrangler uses. */
export async function migrate(db: D1Database, directory = MIGRATIONS): Promise<void> {
  refuseUnfinishedRestore((await db.prepare(TABLE_NAMES).all<{ name: string }>()).results);
  const columns =
    "id integer primary key autoincrement, name text unique, applied_at timestamp default current_timestamp not null";
  await db.prepare(`create table if not exists d1_migrations (${columns})`).all();
  const applied = (await db.prepare("select name from d1_migrations").all<{ name: string }>()).results.map(
    (row) => row.name,
  );
  for (const name of newMigrations(applied, directory)) {
    await db.batch([
      // Local D1 takes a whole script. Preparing each statement would be a round trip to workerd.
      db.prepare(migrationText(name, directory)),
      db.prepare("insert into d1_migrations (name) values (?)").bind(name),
    ]);
  }
}
