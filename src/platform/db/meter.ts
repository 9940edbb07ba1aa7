import { eq, getTableColumns, is, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import {
  type SQLiteColumn,
  SQLiteDeleteBase,
  SQLiteInsertBase,
  SQLiteSelectBase,
  SQLiteTable,
  SQLiteUpdateBase,
} from "drizzle-orm/sqlite-core";
import { Precondition, type Results, runBatch } from "./batch.ts";
import { credentials, definitions, executions } from "./schema/agents.ts";
import { auditLog } from "./schema/audit.ts";
import { connectionPolicies, connections } from "./schema/connections.ts";
import {
  directoryAddresses,
  directoryGroups,
  directoryUsers,
  groupMembers,
  roleMappings,
  scimTokens,
} from "./schema/directory.ts";
import { idempotencyKeys } from "./schema/idempotency.ts";
import { stripeCustomers, webhooks } from "./schema/integrations.ts";
import { joinLinks } from "./schema/join-links.ts";
import { workspaceMetadata } from "./schema/metadata.ts";
import { outbox } from "./schema/outbox.ts";
import { people, personIdentifiers } from "./schema/people.ts";
import { productEvents } from "./schema/product-events.ts";
import { workspaceRoles } from "./schema/roles.ts";
import { grants, groupLinks, groups, resources } from "./schema/sharing.ts";
import { domains, removals, ssoConnections } from "./schema/sso.ts";
import { supportAccess, viewings } from "./schema/support.ts";
import { apiKeys, invitations, members, workspaces } from "./schema/teams.ts";
import { usageCounts } from "./schema/usage.ts";
import type { Db, Statement } from "./sql.ts";
import { FIRST_INSERTED, tallyDelete, tallyInsert, tallyUpdate } from "./tallies.ts";

/** Every table that holds a workspace's data. */
export const TENANT_TABLES = [
  connections,
  connectionPolicies,
  viewings,
  supportAccess,
  grants,
  groupLinks,
  groups,
  resources,
  members,
  apiKeys,
  invitations,
  joinLinks,
  workspaceRoles,
  domains,
  ssoConnections,
  removals,
  people,
  personIdentifiers,
  scimTokens,
  directoryAddresses,
  directoryUsers,
  directoryGroups,
  groupMembers,
  roleMappings,
  webhooks,
  usageCounts,
  stripeCustomers,
  outbox,
  idempotencyKeys,
  credentials,
  definitions,
  executions,
  workspaceMetadata,
  productEvents,
  auditLog,
];
type TenantTable = (typeof TENANT_TABLES)[number];

/** One of these rows can be most of a megabyte. */
const BULKY: SQLiteTable[] = [definitions, executions];
const MAX_BULKY_ROWS = 100;

/** How many of so many rows one statement can change. */
export function rowsAtOnce(table: SQLiteTable, rows: number): number {
  return BULKY.includes(table) ? Math.min(MAX_BULKY_ROWS, rows) : rows;
}

/**
 * A workspace's one row of `stripe_customers` is written by an upsert, which `metered` cannot follow. The product's
 * events have room of their own. Support's rows mostly go by cascade, which it cannot follow either.
 */
const FREE: SQLiteTable[] = [stripeCustomers, productEvents, supportAccess, viewings];
const METERED: SQLiteTable[] = TENANT_TABLES.filter((table) => !FREE.includes(table));

/** The delivery of a product's event is paid for with the event. */
function isPaidFor(table: SQLiteTable): SQL {
  return table === outbox ? sql`+${outbox.eventSeq} is null` : sql`true`;
}

/** Stands for a row's numbers, its index entries, its one-word columns and, for a key, its secrets. */
export const ROW_BYTES = 400;
/** These change often, and following them would cost a statement each time. */
const ONE_WORD = ["status", "email_status", "role"];

/** What Drizzle keeps of a statement. */
interface Parts {
  table: TenantTable;
  where?: SQL;
  set?: Record<string, SQLWrapper>;
  from?: SQLWrapper;
}

function textColumns(table: SQLiteTable): [string, SQLiteColumn][] {
  return Object.entries(getTableColumns(table)).filter(
    ([, column]) => column.getSQLType() === "text" && !ONE_WORD.includes(column.name),
  );
}

function bytesOf(value: SQLWrapper): SQL {
  return sql`coalesce(octet_length(${value}), 0)`;
}

function sum(terms: SQL[]): SQL {
  return sql`(${sql.join(terms, sql` + `)})`;
}

export function rowBytes(table: SQLiteTable): SQL {
  return sum([sql.raw(`${ROW_BYTES}`), ...textColumns(table).map(([, column]) => bytesOf(column))]);
}

/** Where a batch runs. Naming the one workspace that it writes to, if there is one, makes it cheaper to meter. */
interface Place {
  db: Db;
  workspaceId?: string | undefined;
}

function rowsIn({ table, where = sql`true`, from }: Parts): SQL {
  return sql`from ${from ? sql`${from} cross join ${table}` : table} where (${where})`;
}

/** `hasRows` spares the workspace a read and a write where it is known that no row matches. */
function add({ db, workspaceId }: Place, parts: Parts, bytes: SQL, hasRows?: SQL): Statement {
  const { table } = parts;
  const rows = sql`${rowsIn(parts)} and ${isPaidFor(table)}`;
  // The + keeps SQLite on the index that the statement itself uses.
  const payer = sql`+${table.workspaceId}`;
  const update = (growth: SQL) =>
    db.update(workspaces).set({ storedBytes: sql`${workspaces.storedBytes} + ${growth}` });
  if (workspaceId !== undefined) {
    const growth = sql`(select coalesce(sum(${bytes}), 0) ${rows} and ${payer} = ${workspaceId})`;
    return update(growth).where(
      eq(workspaces.id, hasRows ? sql`(select ${workspaceId} where ${hasRows})` : workspaceId),
    );
  }
  return update(sql`bytes`)
    .from(sql`(select ${payer} as payer, sum(${bytes}) as bytes ${rows} group by 1)`)
    .where(sql`${workspaces.id} = payer and bytes <> 0`);
}

const exempt = new WeakSet<Statement | Precondition>();

/** For a statement on rows of no workspace, or of one that is being purged. Its rows are still tallied. */
export function unmetered<S extends Statement>(statement: S): S {
  exempt.add(statement);
  return statement;
}

const inSameBuckets = new WeakSet<Statement | Precondition>();

/** For an update that sets a column by which rows are counted, yet moves none to another bucket. */
export function keepingTallies<S extends Statement>(statement: S): S {
  inSameBuckets.add(statement);
  return statement;
}

/** Drizzle keeps these in a private field. A write that does not show them would store bytes that nobody pays for. */
function partsOf(step: Statement): Parts {
  const { config } = step as { config?: Parts };
  const isWrite = [SQLiteInsertBase, SQLiteUpdateBase, SQLiteDeleteBase].some((kind) => is(step, kind));
  if (isWrite && config && is(config.table, SQLiteTable) && (config.set || !is(step, SQLiteUpdateBase))) return config;
  throw new Error("This statement cannot be metered: it is raw SQL, or Drizzle has changed how it keeps a write");
}

function meter(place: Place, step: Statement | Precondition): (Statement | Precondition)[] {
  if (step instanceof Precondition || is(step, SQLiteSelectBase)) return [step];
  const parts = partsOf(step);
  const { db } = place;
  const { table, set = {} } = parts;
  const bytes = (rows: Parts, size: SQL, hasRows?: SQL): Statement[] =>
    METERED.includes(table) && !exempt.has(step) ? [add(place, rows, size, hasRows)] : [];
  if (is(step, SQLiteInsertBase)) {
    const tally = tallyInsert(db, table);
    const where =
      tally.length > 0
        ? sql`${table}.rowid >= iif(changes() > 0, ${FIRST_INSERTED}, null)`
        : sql`${table}.rowid between last_insert_rowid() - changes() + 1 and last_insert_rowid()`;
    return [step, ...tally, ...bytes({ table, where }, rowBytes(table), sql`changes() > 0`)];
  }
  if (is(step, SQLiteDeleteBase)) {
    const tally = tallyDelete(db, table, rowsIn(parts), exempt.has(step) ? "service" : undefined);
    return [...tally, ...bytes(parts, sql`-${rowBytes(table)}`), step];
  }
  const growths = textColumns(table).flatMap(([key, column]) =>
    set[key] ? [sql`${bytesOf(set[key])} - ${bytesOf(column)}`] : [],
  );
  return [
    ...(inSameBuckets.has(step) ? [] : tallyUpdate(db, table, rowsIn(parts), set)),
    ...(growths.length > 0 ? bytes(parts, sum(growths)) : []),
    step,
  ];
}

/** The steps, with more beside each that changes what a workspace stores, or a tally. */
export function metered(place: Place, steps: readonly (Statement | Precondition)[]): (Statement | Precondition)[] {
  return steps.flatMap((step) => meter(place, step));
}

export function runMetered(
  db: Db,
  steps: readonly (Statement | Precondition)[],
  workspaceId?: string,
): Promise<Results> {
  return runBatch(db, metered({ db, workspaceId }, steps));
}

/** What the current row of `workspaces` stores, counted from nothing. */
export function countedBytes(): SQL {
  const tables = TENANT_TABLES.filter((table) => METERED.includes(table));
  return sum(
    tables.map(
      (table) =>
        sql`(select coalesce(sum(${rowBytes(table)}), 0) from ${table} where ${table.workspaceId} = ${workspaces.id} and ${isPaidFor(table)})`,
    ),
  );
}
