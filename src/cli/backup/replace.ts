// D1 has no transaction that is long enough for a restore. So one transaction closes the service, by giving its tables
// other names, and another opens it, by giving the new tables theirs. In between, every query of the Worker's fails.
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { LEASE_MARGIN_MS, MAX_LEASE_MS } from "../../contract/lease.ts";
import { newMigrations, RESTORING } from "../migrate.ts";
import { messageOf, UsageError } from "../project.ts";
import type { Query } from "../query.ts";
import { appliedMigrations, type Copy } from "./copy.ts";
import { insertsOf } from "./rows.ts";
import { type Definition, quoted, readSchema, tablesOf } from "./schema.ts";

/** A service that nobody has used has rows in these. */
const BOOKKEEPING = ["d1_migrations", "counters", "access_changes"];

const rename = (from: string, to: string): string => `alter table ${quoted(from)} rename to ${quoted(to)}`;
const statementsOf = (schema: Definition[], ...types: string[]): string[] =>
  schema.filter(({ type }) => types.includes(type)).map(({ sql }) => sql);

/** A transaction whose answer was lost fails when it is sent again. The table that it makes shows that it took effect. */
async function makeTable(live: Query, table: string, statements: string[]): Promise<void> {
  await live(statements).catch(async (error: unknown) => {
    if (!tablesOf(await readSchema(live)).includes(table)) throw error;
  });
}

/** `run` is the name of a table that is there until the service opens. */
async function close(live: Query, run: string, mayReplace: boolean): Promise<void> {
  newMigrations(await appliedMigrations(live));
  const schema = await readSchema(live);
  const tables = tablesOf(schema).filter((name) => !name.startsWith(RESTORING));
  const mustBeEmpty = mayReplace ? [] : tables.filter((name) => !BOOKKEEPING.includes(name));
  await makeTable(live, run, [
    `create table ${run} (has_rows integer constraint service_is_empty check (not has_rows))`,
    ...mustBeEmpty.map((name) => `insert into ${run} select exists (select 1 from ${quoted(name)})`),
    ...schema
      .filter(({ type }) => type === "view" || type === "trigger")
      .map(({ type, name }) => `drop ${type} if exists ${quoted(name)}`),
    ...tables.map((name) => rename(name, `${run}_old_${name}`)),
  ]).catch((error: unknown) => {
    if (!messageOf(error).includes("service_is_empty")) throw error;
    throw new UsageError("The service has data, so nothing was restored. To delete that data, pass --replace.");
  });
}

/** Gives how many rows it wrote. */
async function fill(live: Query, copy: Copy, table: string, into: string): Promise<number> {
  for await (const { sql, params } of insertsOf(copy, table, into)) await live([sql], params);
  const count = async (query: Query, name: string): Promise<number> =>
    (await query<{ n: number }>([`select count(*) as n from ${quoted(name)}`]))[0]?.n ?? 0;
  const [wanted, written] = [await count(copy.query, table), await count(live, into)];
  if (written !== wanted) throw new UsageError(`The table ${table} took ${written} of its ${wanted} rows.`);
  return written;
}

interface Options {
  mayReplace: boolean;
  /** Whether a Worker may have been running on the database. */
  mayBeServed: boolean;
}

/** Makes the live database hold just what the copy does. Gives the number of rows. */
export async function replaceDatabase(live: Query, copy: Copy, { mayReplace, mayBeServed }: Options): Promise<number> {
  // Its own, so that of two restores at once, the later makes the earlier fail.
  const run = RESTORING + randomBytes(4).toString("hex");
  const staged = (name: string): string => `${run}_new_${name}`;
  const schema = await readSchema(copy.query);
  const tables = tablesOf(schema);

  await close(live, run, mayReplace);
  const warn = (): void => console.error("The restore did not finish, and the service is closed. Run it again.");
  process.on("exit", warn);
  // No lease is renewed from here on, so after this nobody is judged from the data before.
  const leasesEndAt = Date.now() + (mayBeServed ? MAX_LEASE_MS + LEASE_MARGIN_MS : 0);

  for (const name of tablesOf(await readSchema(live)).toReversed())
    if (name.startsWith(RESTORING) && name !== run) await live([`drop table if exists ${quoted(name)}`]);
  // SQLite carries the indexes and foreign keys along with a new name.
  await makeTable(live, staged("d1_migrations"), [
    ...statementsOf(schema, "table", "index"),
    ...tables.map((name) => rename(name, staged(name))),
  ]);
  let rows = 0;
  for (const name of tables) rows += await fill(live, copy, name, staged(name));

  await sleep(Math.max(0, leasesEndAt - Date.now()));
  await makeTable(live, "d1_migrations", [
    ...tables.map((name) => rename(staged(name), name)),
    ...statementsOf(schema, "view", "trigger"),
    `drop table ${run}`,
  ]);
  process.off("exit", warn);
  return rows;
}
