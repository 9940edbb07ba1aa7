import { eq, isNotNull, sql } from "drizzle-orm";
import { rowsAtOnce, runMetered, TENANT_TABLES, unmetered } from "../../../platform/db/meter.ts";
import { deletions } from "../../../platform/db/schema/deletions.ts";
import { tallies } from "../../../platform/db/schema/tallies.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, type Db, deleteSome, noRow, type Statement } from "../../../platform/db/sql.ts";

/** Of each table, in the batch that deletes the workspace. */
const ROWS_AT_FIRST = 400;
/** Of all tables together, in a batch of the cron's. */
const ROWS_PER_STEP = 1800;
const STEPS_PER_RUN = 25;
/** A run of the cron has 1,000 statements for all of its jobs. */
const DELETES_PER_RUN = 400;

/** Deletes a bounded part of a workspace's data, and the workspace itself once none is left. */
export function purgeStep(db: Db, id: string, tables = TENANT_TABLES, rows = ROWS_AT_FIRST): Statement[] {
  const emptied = TENANT_TABLES.map((table) => noRow(table, eq(table.workspaceId, id)));
  return [
    ...tables.map((table) => deleteSome(db, table, eq(table.workspaceId, id), rowsAtOnce(table, rows))),
    db.delete(tallies).where(eq(tallies.scope, id)),
    db.delete(workspaces).where(all(eq(workspaces.id, id), ...emptied)),
  ].map(unmetered);
}

/** Takes the deleted workspaces that can no longer be restored. */
export async function purgeDeletedWorkspaces(db: Db): Promise<void> {
  const hasRows = TENANT_TABLES.map((table) => sql`exists (select 1 from ${table} where workspace_id = workspaces.id)`);
  // One whose purge is yet to be announced is left alone, so no step can race a restore.
  const isKept = anyRow(deletions, sql`workspace_deletions.id = workspaces.id and purge_at is not null`);
  for (let step = 0, deletes = 0; step < STEPS_PER_RUN && deletes < DELETES_PER_RUN; step++) {
    const next = await db
      .select({ id: workspaces.id, hasRows: sql<string>`${sql.join(hasRows, sql` || `)}` })
      .from(workspaces)
      .where(all(isNotNull(workspaces.deletedAt), sql`not ${isKept}`))
      .limit(1)
      .get();
    if (!next) return;
    const tables = TENANT_TABLES.filter((_, n) => next.hasRows[n] === "1");
    const steps = purgeStep(db, next.id, tables, Math.ceil(ROWS_PER_STEP / Math.max(tables.length, 1)));
    deletes += steps.length;
    await runMetered(db, steps);
  }
}
