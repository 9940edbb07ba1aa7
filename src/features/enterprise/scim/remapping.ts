// Roles follow a change to the mappings in batches, so that other tenants' queries run in between.

import { type SQL, sql } from "drizzle-orm";
import type { Member } from "../../../access/callers/callers.ts";
import { roleTableFor } from "../../../access/requests/incoming.ts";
import type { Call, Writer } from "../../../access/requests/route.ts";
import { actorOf } from "../../../access/writes/audit.ts";
import { commit, expand } from "../../../access/writes/commit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { runMetered } from "../../../platform/db/meter.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { type Db, only, type Statement } from "../../../platform/db/sql.ts";
import { AWAITS_SEAT, applyMappings, dueIn, markDue } from "../../core/membership/mappings.ts";
import { includesGuests, roomForPromotions } from "../../core/plans/seats.ts";
import { webhookFanOut } from "../../integrations/webhooks/fan-out.ts";

const PEOPLE_IN_A_BATCH = 1000;
/** D1 takes 1,000 statements from one request, so past this the batches grow instead. */
const MAX_BATCHES = 25;
const BATCHES_IN_A_RUN = 3;
const SEATINGS_IN_A_RUN = 20;

/** A mapping as it is compared. A null group is for people in none of the others. */
interface Rule {
  group: string | null;
  role: string;
  customRoleId: string | null;
}

/** The groups outside which nobody's role can differ between the two lists. Undefined if anyone's can. */
export function groupsAffected(before: Rule[], after: Rule[]): string[] | undefined {
  const placeIn = (rules: Rule[], group: string | null): number => rules.findIndex((rule) => rule.group === group);
  const roleIn = (rules: Rule[], group: string | null): string => {
    const rule = rules[placeIn(rules, group)];
    return `${rule?.role} ${rule?.customRoleId}`;
  };
  if (roleIn(before, null) !== roleIn(after, null)) return undefined;
  const groups = [...new Set([...before, ...after].flatMap(({ group }) => group ?? []))];
  const overtakes = (group: string, other: string): boolean =>
    placeIn(after, group) < placeIn(after, other) &&
    placeIn(before, group) > placeIn(before, other) &&
    placeIn(before, other) >= 0 &&
    roleIn(after, group) !== roleIn(after, other);
  return groups.filter(
    (group) => roleIn(before, group) !== roleIn(after, group) || groups.some((other) => overtakes(group, other)),
  );
}

function nextBatch(call: Parameters<typeof applyMappings>[0], workspaceId: string, size: number): Step[] {
  return [markDue(call.db, workspaceId, size), ...applyMappings(call, workspaceId)];
}

/** Makes the roles that were held back due again. `why` goes inside IN (…), and a limit of -1 is none. */
function retry(db: Db, workspaceId: string, why: SQL, limit = -1): Statement {
  const held = sql`select due.rowid from members as due indexed by members_role_due
    where due.workspace_id = ${workspaceId} and due.role_due in (${why}) limit ${limit}`;
  return db.update(members).set({ isRoleDue: true }).where(sql`${members}.rowid in (${held})`);
}

/** A seat can come free with no write at all, as when an invitation lapses. So the cron looks, once for each workspace. */
async function offerFreeSeats(cron: Writer): Promise<void> {
  const { db } = cron;
  const next = (after: SQL): SQL => sql`(select min(due.workspace_id) from members as due indexed by members_role_due
    where due.role_due = ${AWAITS_SEAT} and due.workspace_id > ${after})`;
  const waiting = sql`(with recursive waiting(place) as (
      select ${next(sql`''`)} union all select ${next(sql`place`)} from waiting where place is not null
    ) select place, ${roomForPromotions(cron, sql`place`, sql`0`)} as room from waiting where place is not null)`;
  const withRoom = await db
    .select({ id: sql<string>`place`, room: sql<number>`room` })
    .from(waiting)
    .where(sql`room > 0`)
    .limit(SEATINGS_IN_A_RUN);
  for (const { id, room } of withRoom)
    await runMetered(db, [retry(db, id, AWAITS_SEAT, Math.min(room, PEOPLE_IN_A_BATCH))], id);
}

/** Commits the steps, and returns once every role that is due has followed. A dry run has only its one batch. */
export async function commitAndRemap(call: Call<Member>, steps: Step[]): Promise<void> {
  const { db, caller, route } = call;
  const { workspaceId } = caller;
  const counting = db.select({ left: sql<number>`count(*)`.as("total") }).from(dueIn(workspaceId));
  const first = nextBatch(call, workspaceId, route.rollBack ? -1 : PEOPLE_IN_A_BATCH);
  // What stood in the way of a role, such as an unproved address, may have gone.
  const again = retry(db, workspaceId, sql`0, ${AWAITS_SEAT}`);
  const { left } = only((await commit(call, [...steps, again, ...first, counting]))(counting));
  const size = Math.max(PEOPLE_IN_A_BATCH, Math.ceil(left / MAX_BATCHES));
  for (let done = 0; done < left; done += size) {
    // The last takes all that are left, in case another change has added to them.
    const batch = nextBatch(call, workspaceId, done + size < left ? size : -1);
    // The mappings are saved, so no lack of room may stop the rest.
    await commit(Object.assign(call, { isRemoval: true }), batch);
  }
}

/** Finishes for a request that was cut off, and for guests who have waited for a seat. */
export async function continueRemapping(cron: Writer): Promise<void> {
  const { db, settings } = cron;
  if (includesGuests(settings.config)) await offerFreeSeats(cron);
  for (let batch = 0; batch < BATCHES_IN_A_RUN; batch++) {
    const next = await db
      .select({ workspaceId: members.workspaceId })
      .from(members)
      .where(sql`role_due = 1`)
      .limit(1)
      .get();
    if (!next) return;
    const steps = nextBatch({ ...cron, roles: roleTableFor(settings) }, next.workspaceId, PEOPLE_IN_A_BATCH);
    const author = { ...cron, ...next, actor: actorOf(cron), onAudit: webhookFanOut };
    await runMetered(db, expand(author, steps, true).batch, next.workspaceId);
  }
}
