// Totals that cost the same to read however many rows they count. `metered` keeps them in the batch of each write.
// Where a writer that does not keep them has been at work, a reader counts the rows, until the cron has caught up.

import { eq, getTableColumns, getTableName, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { SQLiteTable } from "drizzle-orm/sqlite-core";
import { ROLE_ID_PREFIX } from "../../contract/permissions.ts";
import { users } from "./schema/accounts.ts";
import { auditLog } from "./schema/audit.ts";
import { directoryGroups, directoryUsers } from "./schema/directory.ts";
import { tallies } from "./schema/tallies.ts";
import { apiKeys, invitations, members, workspaces } from "./schema/teams.ts";
import type { Db, Statement } from "./sql.ts";

/** The scope of the whole service. */
export const SERVICE = "";

/** Gives a column of a row, by its key. */
type Row = (key: string) => SQLWrapper;

/** The bucket that a row counts in, for its workspace and for the service. Null for none. */
type Buckets = Partial<Record<"workspace" | "service", (row: Row) => SQL>>;

const whole = (): SQL => sql`''`;
const roleOf = (row: Row): SQL => sql`${row("role")} || ' ' || coalesce(${row("customRoleId")}, '')`;
/** `revoking` is a mark that lasts for part of one batch. */
const statusOf = (row: Row): SQL => sql`replace(${row("status")}, 'revoking', 'pending')`;
/** A pending invitation may be a guest's, which takes no seat, so its bucket has its role. */
const offerOf = (row: Row): SQL =>
  sql`iif(${statusOf(row)} = 'pending', 'pending ' || ${roleOf(row)}, ${statusOf(row)})`;
const OWN_ROLES = sql.raw(`'* ${ROLE_ID_PREFIX}*'`);

const TALLIED = new Map<SQLiteTable, Buckets>([
  [
    members,
    {
      workspace: roleOf,
      service: (row) => sql`(select role from (select ${roleOf(row)} as role) where role not glob ${OWN_ROLES})`,
    },
  ],
  [invitations, { workspace: offerOf, service: statusOf }],
  [apiKeys, { workspace: whole, service: whole }],
  [directoryUsers, { workspace: (row) => sql`iif(${row("active")}, 'active', 'inactive')` }],
  [directoryGroups, { workspace: whole }],
  [
    auditLog,
    {
      workspace: (row) => sql`${row("action")}`,
      service: (row) => sql`iif(${row("backoffice")}, ${row("action")}, null)`,
    },
  ],
  [users, { service: (row) => sql`iif(${row("suspended")}, 'suspended', '')` }],
  [workspaces, { service: (row) => sql`iif(${row("deletedAt")} is null, ${row("plan")}, null)` }],
]);

/** A row of these counts only once it is `tallied`, so that whoever adds one, no seat is ever missed. */
export const TALLIED_BY_ROW = [members, invitations, directoryUsers];
const isByRow = (table: SQLiteTable): boolean => TALLIED_BY_ROW.some((each) => each === table);

/** The parts of a bucket of `members`. The second is null for a built-in role. */
export const BUCKET_ROLE = {
  role: sql<string>`substr(bucket, 1, instr(bucket, ' ') - 1)`,
  customRoleId: sql<string | null>`nullif(substr(bucket, instr(bucket, ' ') + 1), '')`,
};

/** The newest audit entry by a writer that keeps no tallies. Those that were counted under another mark do not hold. */
export const TALLY_MARK = sql<string>`coalesce((select foreign_entry.id from audit_log as foreign_entry
  where foreign_entry.tallied is null order by foreign_entry.seq desc limit 1), 'none')`;

/** The row whose bucket is the service's mark, and whose total is when to count again. */
export const SERVICE_MARK = sql`scope = '' and kind = 'mark'`;

/**
 * SQLite tells only the next statement which rows an insert made, and both the tally and the meter must know. So the
 * tally's statement notes the first of them in a scratch row.
 */
export const FIRST_INSERTED = sql`(select total from tallies where scope = '' and kind = 'inserted' and bucket = '')`;

const kindOf = (table: SQLiteTable): SQL => sql.raw(`'${getTableName(table)}'`);

/** For one row: a JSON list of what to add where. */
function entriesOf(table: SQLiteTable, row: Row, sign: 1 | -1, only?: keyof Buckets): SQL[] {
  return Object.entries(TALLIED.get(table) ?? {})
    .filter(([scope]) => (only ?? scope) === scope)
    .map(([scope, bucket]) => {
      const counted = isByRow(table) ? sql`iif(${row("tallied")}, ${bucket(row)}, null)` : bucket(row);
      return sql`json_array(${scope === "service" ? sql`''` : row("workspaceId")}, ${counted}, ${sql.raw(`${sign}`)})`;
    });
}

function stored(table: SQLiteTable): Row {
  const columns = getTableColumns(table);
  return (key) => sql`${columns[key]}`;
}

/** `rows` is a FROM clause with its WHERE. Netting the entries reads more rows, so it is only for those that may cancel. */
function add(
  db: Db,
  table: SQLiteTable,
  entries: SQL[],
  rows: SQL,
  { also = sql``, mayCancel = false } = {},
): Statement[] {
  if (entries.length === 0) return [];
  const alike = sql`select json_array(${sql.join(entries, sql`, `)}) as entries, count(*) as alike ${rows} group by 1`;
  const change = mayCancel ? sql`sum(alike * (value ->> 2))` : sql`alike * (value ->> 2)`;
  const changes = sql`select value ->> 0, ${kindOf(table)}, value ->> 1, ${change} as change
    from (${alike}) cross join json_each(entries) where value ->> 0 is not null and value ->> 1 is not null
    ${mayCancel ? sql`group by 1, 3 having change <> 0` : sql``} ${also}`;
  const total = sql`excluded.total + iif(excluded.kind = 'inserted', 0, tallies.total)`;
  const target = [tallies.scope, tallies.kind, tallies.bucket];
  return [db.insert(tallies).select(changes).onConflictDoUpdate({ target, set: { total } })];
}

/** Goes straight after the insert, and changes something only if that did. */
export function tallyInsert(db: Db, table: SQLiteTable): Statement[] {
  const first = sql`last_insert_rowid() - changes() + 1`;
  const rows = sql`from ${table} where ${table}.rowid between ${first} and last_insert_rowid()`;
  // Sorting reads every row before the first is written, which would move last_insert_rowid().
  // Many inserts add nothing, and only a limit of 0 then reads nothing.
  const note = sql`union all select '', 'inserted', '', ${first} where true order by 4 limit iif(changes() > 0, -1, 0)`;
  return add(db, table, entriesOf(table, stored(table), 1), rows, { also: note });
}

/** Goes before the delete. A workspace that is being purged has no use for its own. */
export function tallyDelete(db: Db, table: SQLiteTable, rows: SQL, only?: "service"): Statement[] {
  return add(db, table, entriesOf(table, stored(table), -1, only), rows);
}

/** Goes before the update, if that sets a column by which rows are counted. */
export function tallyUpdate(db: Db, table: SQLiteTable, rows: SQL, set: Record<string, SQLWrapper>): Statement[] {
  const before = stored(table);
  let moves = false;
  const after: Row = (key) => {
    moves ||= key in set;
    return key in set ? sql`(${set[key]})` : before(key);
  };
  const entries = [...entriesOf(table, before, -1), ...entriesOf(table, after, 1)];
  return moves ? add(db, table, entries, rows, { mayCancel: true }) : [];
}

/** Counts these workspaces from nothing. `ids` is a query that gives the same until the last statement. */
export function retallyWorkspaces(db: Db, ids: SQL): Statement[] {
  const theirs = (table: SQLiteTable): SQL => sql`from ${table} where ${table}.workspace_id in (${ids})`;
  return [
    db.delete(tallies).where(sql`scope in (${ids})`),
    ...[...TALLIED.keys()].flatMap((table) =>
      add(db, table, entriesOf(table, stored(table), 1, "workspace"), theirs(table)),
    ),
    db.update(workspaces).set({ tallyMark: TALLY_MARK }).where(sql`${workspaces.id} in (${ids})`),
  ];
}

/** It also drops the tallies of workspaces that an earlier release has purged. */
export function retallyService(db: Db, againAtMs: number): Statement[] {
  return [
    db.delete(tallies).where(sql`scope not in (select id from ${workspaces})`),
    ...[...TALLIED.keys()].flatMap((table) => {
      const rows = table === auditLog ? sql`from ${table} where backoffice = 1` : sql`from ${table}`;
      return add(db, table, entriesOf(table, stored(table), 1, "service"), rows);
    }),
    db.insert(tallies).values({ scope: SERVICE, kind: "mark", bucket: TALLY_MARK, total: againAtMs }),
  ];
}

type Scope = string | SQLWrapper;

function holds(table: SQLiteTable, scope: Scope): SQL {
  const untallied = (where: SQL): SQL =>
    isByRow(table)
      ? sql`and not exists (select 1 from ${table} as late indexed by ${sql.raw(getTableName(table))}_untallied where late.tallied is null ${where})`
      : sql``;
  return scope === SERVICE
    ? sql`exists (select 1 from tallies where ${SERVICE_MARK} and bucket = ${TALLY_MARK} ${untallied(sql``)})`
    : sql`exists (select 1 from workspaces as place where place.id = ${scope} and place.tally_mark = ${TALLY_MARK}
        ${untallied(sql`and late.workspace_id = place.id`)})`;
}

/** The part of a tally to read: which of its buckets, and what to add to their sum. */
export interface Part {
  which?: SQL | undefined;
  plus?: SQL | undefined;
}

/** `counted` gives the same number from the rows themselves. */
export function tallyOf(table: SQLiteTable, scope: Scope, counted: SQL, { which, plus }: Part = {}): SQL<number> {
  const kept = sql`(select coalesce(sum(total), 0) from tallies
    where scope = ${scope} and kind = ${kindOf(table)} and ${which ?? sql`true`})`;
  return sql`iif(${holds(table, scope)}, ${plus ? sql`${kept} + ${plus}` : kept}, ${counted})`;
}

/** The buckets of `invitations` that have this status. */
export function withStatus(status: string | undefined): SQL | undefined {
  return status === undefined ? undefined : sql`bucket glob ${status} || '*'`;
}

export function inBucket(bucket: string | undefined): SQL | undefined {
  return bucket === undefined ? undefined : sql`bucket = ${bucket}`;
}

/** The total of each bucket that has rows. */
export async function readBuckets(db: Db, table: SQLiteTable, scope: string): Promise<[string, number][]> {
  const isService = scope === SERVICE;
  const bucket = TALLIED.get(table)?.[isService ? "service" : "workspace"]?.(stored(table));
  if (!bucket) throw new Error(`${getTableName(table)} has no such tally`);
  const where = isService ? sql`true` : eq(sql`${table}.workspace_id`, scope);
  const listed = (rows: SQL): SQL =>
    sql`(select json_group_array(json_array(bucket, total)) from (${rows}) where bucket is not null and total > 0)`;
  const kept = listed(sql`select bucket, total from tallies where scope = ${scope} and kind = ${kindOf(table)}`);
  const counted = listed(sql`select ${bucket} as bucket, count(*) as total from ${table} where ${where} group by 1`);
  const [row] = await db
    .select({ buckets: sql<string>`iif(${holds(table, scope)}, ${kept}, ${counted})` })
    .from(sql`(select 1)`);
  return JSON.parse(row?.buckets ?? "[]");
}

/** How many members have each role. `customRoleId` is null for a built-in one. */
export async function readRoleCounts(
  db: Db,
  scope: string,
): Promise<{ rank: string; customRoleId: string | null; total: number }[]> {
  return (await readBuckets(db, members, scope)).map(([bucket, total]) => {
    const space = bucket.indexOf(" ");
    return { rank: bucket.slice(0, space), customRoleId: bucket.slice(space + 1) || null, total };
  });
}
