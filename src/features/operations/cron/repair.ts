// Values that are kept beside the rows they come from. Earlier releases and SQL that is run by hand do not keep them.

import { eq, isNull, lt, sql } from "drizzle-orm";
import { workspaceIsLive } from "../../../access/callers/callers.ts";
import { rowsWritten, runBatch } from "../../../platform/db/batch.ts";
import { countedBytes, runMetered } from "../../../platform/db/meter.ts";
import { deletions } from "../../../platform/db/schema/deletions.ts";
import { people, personIdentifiers } from "../../../platform/db/schema/people.ts";
import { removals } from "../../../platform/db/schema/sso.ts";
import { tallies } from "../../../platform/db/schema/tallies.ts";
import { members, workspaces } from "../../../platform/db/schema/teams.ts";
import type { Db } from "../../../platform/db/sql.ts";
import { all, anyRow, deleteSome, insertEach, isOneOf, listOfValues, noRow } from "../../../platform/db/sql.ts";
import {
  retallyService,
  retallyWorkspaces,
  SERVICE_MARK,
  TALLIED_BY_ROW,
  TALLY_MARK,
} from "../../../platform/db/tallies.ts";
import { DAY_MS, HOUR_MS, SECOND_MS } from "../../../platform/time.ts";
import { searchTextOf } from "../../core/membership/records.ts";
import { isRecord, recordMembers, recordOf } from "../../core/people/records.ts";

const RECOUNT_AFTER_MS = 30 * DAY_MS;
const RECOUNTS_IN_A_RUN = 50;
const RECOUNT_BUDGET_MS = 5 * SECOND_MS;
const COPIES_IN_A_RUN = 500;
const TALLIES_IN_A_STEP = 1000;
const LATE_STEPS_IN_A_RUN = 20;
const TALLY_STEPS_IN_A_RUN = 5;
const WORKSPACES_IN_A_STEP = 400;
/** Workspaces are counted together up to about this much, so that no batch holds the database for long. */
const BYTES_IN_A_STEP = 20_000_000;

/** The first of these workspaces, as many as one batch should count. */
function batchful(listed: { id: string; bytes: number }[]): string[] {
  let taken = 0;
  return listed.flatMap(({ id, bytes }) => {
    if (taken > BYTES_IN_A_STEP) return [];
    taken += bytes;
    return id;
  });
}

/** Counts what workspaces store, and their tallies, from nothing, starting with those that never were. */
export async function recountStorage(db: Db): Promise<void> {
  const now = Date.now();
  const due = await db
    .select({ id: workspaces.id, bytes: workspaces.storedBytes })
    .from(workspaces)
    .where(lt(workspaces.countedAt, now - RECOUNT_AFTER_MS))
    .orderBy(workspaces.countedAt)
    .limit(RECOUNTS_IN_A_RUN);
  const ids = batchful(due);
  if (ids.length > 0) await runBatch(db, retallyWorkspaces(db, listOfValues(ids)));
  for (const id of ids) {
    await db.update(workspaces).set({ storedBytes: countedBytes(), countedAt: now }).where(eq(workspaces.id, id));
    if (Date.now() > now + RECOUNT_BUDGET_MS) return;
  }
}

/** Counts the rows that another writer added. */
async function tallyLateRows(db: Db): Promise<void> {
  for (const table of TALLIED_BY_ROW) {
    const late = sql`${table}.rowid in (select rowid from ${table} where tallied is null limit ${TALLIES_IN_A_STEP})`;
    const update = db.update(table).set({ tallied: true }).where(late);
    for (let step = 0; step < LATE_STEPS_IN_A_RUN; step++)
      if (rowsWritten(await runMetered(db, [update]), update) < TALLIES_IN_A_STEP) break;
  }
}

/**
 * Makes the tallies hold again after another writer. An earlier release's last requests and its cron may yet delete
 * something with no audit entry, so all that is counted for this reason is counted once more an hour later.
 */
export async function repairTallies(db: Db): Promise<void> {
  const now = Date.now();
  await tallyLateRows(db);
  await deleteSome(db, tallies, sql`total = 0`, TALLIES_IN_A_STEP);
  const [mark] = await db
    .select({ holds: sql<number>`bucket = ${TALLY_MARK}`, dueAt: tallies.total })
    .from(tallies)
    .where(SERVICE_MARK);
  if (!mark?.holds || mark.dueAt <= now)
    await runBatch(db, retallyService(db, now + (mark?.holds ? RECOUNT_AFTER_MS : HOUR_MS)));
  for (let step = 0; step < TALLY_STEPS_IN_A_RUN; step++) {
    const stale = await db
      .select({ id: workspaces.id, bytes: workspaces.storedBytes })
      .from(workspaces)
      .where(sql`(tally_mark < ${TALLY_MARK} or tally_mark > ${TALLY_MARK}) and +deleted_at is null`)
      .limit(WORKSPACES_IN_A_STEP);
    if (stale.length === 0) return;
    const ids = batchful(stale);
    const countedAt = sql`min(${workspaces.countedAt}, ${now + HOUR_MS - RECOUNT_AFTER_MS})`;
    await runBatch(db, [
      ...retallyWorkspaces(db, listOfValues(ids)),
      db.update(workspaces).set({ countedAt }).where(isOneOf(workspaces.id, ids)),
    ]);
  }
}

export async function copySearchText(db: Db): Promise<void> {
  const uncopied = sql`${members}.rowid in (select rowid from ${members} where search is null limit ${COPIES_IN_A_RUN})`;
  await runMetered(db, [
    db
      .update(members)
      .set({ search: searchTextOf(members.userId) })
      .where(uncopied),
  ]);
}

/** Gives a record to the members that an earlier release has added since the migration, and to those it has removed. */
export async function recordEarlierReleasesWrites(db: Db): Promise<void> {
  const unrecorded = await db
    .select({ at: sql<number>`rowid` })
    .from(members)
    .where(isNull(members.personId))
    .limit(COPIES_IN_A_RUN);
  const uncopied = sql`${removals}.rowid in (select rowid from ${removals} where copied = 0 limit ${COPIES_IN_A_RUN})`;
  if (unrecorded.length + (await db.$count(removals, uncopied)) === 0) return;
  const { workspaceId, subject } = removals;
  const isAccount = sql`${subject} glob 'usr_*'`;
  const personId = sql`coalesce(iif(${isAccount}, ${recordOf(workspaceId, subject)}, null), ${subject})`;
  // The rest tie one hash to another, and the rows that they name come with them.
  const plain = sql`from ${removals} where ${uncopied} and instr(${subject}, ':') = 0`;
  const identifier = { workspaceId, personId, kind: sql`iif(${isAccount}, 'account', 'hash')`, identifier: subject };
  const isOut = noRow(members, all(eq(members.personId, people.id), eq(members.workspaceId, people.workspaceId)));
  await runMetered(db, [
    ...recordMembers(
      db,
      // The purge is taking a deleted workspace's members.
      all(
        isOneOf(
          sql`${members}.rowid`,
          unrecorded.map(({ at }) => at),
        ),
        sql`(${workspaceIsLive(members.workspaceId)} or ${anyRow(deletions, eq(deletions.intactId, members.workspaceId))})`,
      ),
    ),
    insertEach(db, people, { workspaceId, id: personId }, plain).onConflictDoNothing(),
    insertEach(db, personIdentifiers, identifier, plain).onConflictDoNothing(),
    db
      .update(people)
      .set({ status: sql`iif(${removals.byDirectory}, 'deactivated', 'removed')`, departedAt: Date.now() })
      .from(removals)
      .where(all(uncopied, isRecord(workspaceId, personId), isOut)),
    db.update(removals).set({ isCopied: true }).where(uncopied),
  ]);
}
