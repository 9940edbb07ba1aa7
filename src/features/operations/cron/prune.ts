import { lt, type SQL, sql } from "drizzle-orm";
import type { SQLiteTable } from "drizzle-orm/sqlite-core";
import { runLogs } from "../../../access/storage/history.ts";
import { rowsWritten } from "../../../platform/db/batch.ts";
import { runMetered } from "../../../platform/db/meter.ts";
import { accessChanges } from "../../../platform/db/schema/access-changes.ts";
import {
  addressClaims,
  authorizationCodes,
  refreshTokens,
  sessions,
  userTokens,
} from "../../../platform/db/schema/accounts.ts";
import { auditLog } from "../../../platform/db/schema/audit.ts";
import { deviceRequests } from "../../../platform/db/schema/connection-grants.ts";
import { connections, connectionTokens } from "../../../platform/db/schema/connections.ts";
import { counters } from "../../../platform/db/schema/counters.ts";
import { idempotencyKeys } from "../../../platform/db/schema/idempotency.ts";
import { outbox } from "../../../platform/db/schema/outbox.ts";
import { productEvents } from "../../../platform/db/schema/product-events.ts";
import { grants } from "../../../platform/db/schema/sharing.ts";
import { supportAccess, viewings } from "../../../platform/db/schema/support.ts";
import { apiKeySecrets, invitations } from "../../../platform/db/schema/teams.ts";
import { all, deleteSome } from "../../../platform/db/sql.ts";
import type { Runtime } from "../../../platform/runtime.ts";
import { DAY_MS, HOUR_MS } from "../../../platform/time.ts";
import { hasDeletedResources, purgeResourcesStep } from "../../sharing/resources/purge.ts";

const ROWS_PER_STEP = 1000;
const STEPS_PER_RUN = 10;
/** No quota holds these back, so a run deletes more of them than D1 can be made to write in a minute. */
const CHANGES_PER_STEP = 10_000;
/** No tenant's quota counts service-wide events, so their log reaches back only so many rows of the outbox. */
const SERVICE_LOG_ROWS = 200_000;

function rowsPerStep(table: SQLiteTable): number {
  return table === accessChanges ? CHANGES_PER_STEP : ROWS_PER_STEP;
}

function pastServiceLog(status: "delivered" | "failed"): SQL {
  const logged = sql`select seq from ${outbox} where status = ${status} and kind = 'service_event'`;
  const oldest = sql`seq in (${logged} order by due_at limit ${ROWS_PER_STEP + 1})`;
  return all(oldest, sql`+seq <= (select max(seq) from ${outbox}) - ${SERVICE_LOG_ROWS}`);
}

function deadRows({ settings }: Runtime, now: number): [SQLiteTable, SQL][] {
  const daysAgo = (days: number): number => now - days * DAY_MS;
  // Rows of a log are in order of time, so only the first few need be looked at.
  const oldest = (log: SQLiteTable): SQL =>
    sql`seq in (select seq from ${log} order by seq limit ${rowsPerStep(log) + 1})`;
  const finished = sql`${outbox.status} in ('delivered', 'failed')`;
  // The newest of the old ones stays, since an isolate in use may have read up to it.
  const lastOldChange = sql`(select max(seq) from ${accessChanges} where ${oldest(accessChanges)} and +created_at < ${now - HOUR_MS})`;
  const days = settings.AUDIT_RETENTION_DAYS;
  const logs = [...runLogs(settings), [auditLog, days], [productEvents, days]] as const;
  return [
    [accessChanges, lt(accessChanges.seq, lastOldChange)],
    [refreshTokens, lt(refreshTokens.expiresAt, now)],
    [sessions, lt(sessions.expiresAt, now)],
    [userTokens, lt(userTokens.expiresAt, now)],
    [authorizationCodes, lt(authorizationCodes.expiresAt, now)],
    // For a while, a device that asks late is told that its code has expired.
    [deviceRequests, lt(deviceRequests.expiresAt, now - HOUR_MS)],
    [addressClaims, lt(addressClaims.expiresAt, now)],
    [idempotencyKeys, lt(idempotencyKeys.expiresAt, now)],
    [counters, lt(counters.expiresAt, now)],
    [connectionTokens, lt(connectionTokens.expiresAt, now)],
    [connections, lt(connections.expiresAt, now)],
    [viewings, lt(viewings.expiresAt, now)],
    [supportAccess, lt(supportAccess.expiresAt, now)],
    [apiKeySecrets, lt(apiKeySecrets.expiresAt, now)],
    [grants, lt(grants.expiresAt, now)],
    [invitations, lt(invitations.expiresAt, daysAgo(90))],
    [outbox, all(finished, sql`${outbox.kind} in ('mail', 'stripe')`, lt(outbox.dueAt, daysAgo(1)))],
    [
      outbox,
      all(finished, sql`${outbox.kind} in ('webhook', 'product', 'service_event')`, lt(outbox.dueAt, daysAgo(30))),
    ],
    [outbox, pastServiceLog("delivered")],
    [outbox, pastServiceLog("failed")],
    ...logs.map(([log, kept]): [SQLiteTable, SQL] => [log, all(oldest(log), lt(log.createdAt, daysAgo(kept)))]),
  ];
}

/** Deletes what is dead or past its retention, in bounded steps. What is left waits for the next run. */
export async function prune(runtime: Runtime): Promise<void> {
  const { db } = runtime;
  let remaining = deadRows(runtime, Date.now()).map(([table, where]) =>
    deleteSome(db, table, where, rowsPerStep(table)),
  );
  for (let step = 0; step < STEPS_PER_RUN && remaining.length > 0; step++) {
    const results = await runMetered(db, remaining);
    remaining = remaining.filter((statement) => rowsWritten(results, statement) >= ROWS_PER_STEP);
  }
}

/** A step goes down one level, and a tree can have twenty. */
const RESOURCE_STEPS_PER_RUN = 25;

export async function purgeDeletedResources({ db }: Runtime): Promise<void> {
  for (let step = 0; step < RESOURCE_STEPS_PER_RUN && (await hasDeletedResources(db)); step++)
    await runMetered(db, purgeResourcesStep(db));
}
