import { eq, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { rowBytes, runMetered } from "../../platform/db/meter.ts";
import { executions } from "../../platform/db/schema/agents.ts";
import { outbox } from "../../platform/db/schema/outbox.ts";
import { all, anyRow, type Db } from "../../platform/db/sql.ts";
import type { Settings } from "../../platform/settings.ts";
import { ownedBy, ownerOf } from "./owners.ts";

const MAX_ROWS = 5000;

type History = [table: typeof executions | typeof outbox, where: SQL, age: SQLWrapper];

/** Hidden runs are kept, for when agents are turned on again. */
export function runLogs({ config, EXECUTION_RETENTION_DAYS: days }: Settings): [typeof executions, days: number][] {
  return config.agents ? [[executions, days]] : [];
}

/** A workspace's runs and deliveries that have ended, with the order in which they go. */
function historyOf(settings: Settings, workspaceId: string | SQLWrapper): History[] {
  const hasEnded = sql`(${executions.status} <> 'running' or ${executions.deadlineAt} < ${Date.now()})`;
  const sent = (status: "delivered" | "failed"): SQL =>
    all(eq(outbox.workspaceId, workspaceId), eq(outbox.status, status), eq(outbox.kind, "webhook"));
  return [
    ...runLogs(settings).map(([runs]): History => [runs, all(eq(runs.workspaceId, workspaceId), hasEnded), runs.seq]),
    [outbox, sent("delivered"), outbox.dueAt],
    [outbox, sent("failed"), outbox.dueAt],
  ];
}

/** What deleting all the history in an account's workspaces would free. */
export function historyBytesOf(settings: Settings, userId: SQLWrapper): SQL {
  const kinds = historyOf(settings, sql`owned.id`).map(
    ([table, where]) => sql`(select coalesce(sum(${rowBytes(table)}), 0) from ${table} where ${where})`,
  );
  return sql`(select coalesce(sum(${sql.join(kinds, sql` + `)}), 0) from ${ownedBy(userId)})`;
}

/**
 * Deletes about so many bytes of each kind of history, oldest first, from the largest workspace that has any and shares
 * this one's owner. False if there is none.
 */
export async function dropOldHistory(db: Db, settings: Settings, workspaceId: string, bytes: SQL): Promise<boolean> {
  const hasHistory = historyOf(settings, sql`owned.id`).map(([table, where]) => anyRow(table, where));
  const [largest] = await db
    .select({ id: sql<string>`owned.id` })
    .from(
      sql`${ownedBy(ownerOf(workspaceId))} and (${sql.join(hasHistory, sql` or `)}) order by owned.stored_bytes desc limit 1`,
    );
  if (!largest) return false;
  const deletions = historyOf(settings, largest.id).map(([table, where, age]) => {
    const oldest = sql`select seq, ${age} as age, ${rowBytes(table)} as size from ${table} where ${where} order by ${age} limit ${MAX_ROWS}`;
    const totals = sql`select seq, sum(size) over (order by age, seq) - size as earlier from (${oldest})`;
    return db.delete(table).where(sql`seq in (select seq from (${totals}) where earlier < ${bytes})`);
  });
  await runMetered(db, deletions);
  return true;
}
