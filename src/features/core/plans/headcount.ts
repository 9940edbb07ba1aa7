// How many people a workspace has, counting those who are invited, and how many of them are guests.
import { eq, gt, lte, type SQL, sql } from "drizzle-orm";
import { guestRoles, hasGuestRole } from "../../../access/permissions/guests.ts";
import type { Config } from "../../../contract/config.ts";
import type { Headcount } from "../../../contract/plans.ts";
import { invitations, members } from "../../../platform/db/schema/teams.ts";
import { all, isOneOf } from "../../../platform/db/sql.ts";
import { SERVICE, tallyOf, withStatus } from "../../../platform/db/tallies.ts";

export type Id = string | SQL;
/** Bounds the counting of rows, for when the tally does not hold. */
type Bound = number | SQL;

export const NO_LIMIT = -1;

/** Past its time, and not yet stored as expired. */
export function hasLapsed(now: number): SQL {
  return all(sql`${invitations.status} = 'pending'`, lte(invitations.expiresAt, now));
}

export function isPending(now: number): SQL {
  return all(sql`${invitations.status} = 'pending'`, gt(invitations.expiresAt, now));
}

/** Some of a table's rows, and their buckets. */
interface Some {
  rows?: SQL;
  which?: SQL | undefined;
}

function guestsIn(config: Config, table: typeof members | typeof invitations): Some {
  const buckets = guestRoles(config).map((id) => `${table === members ? "" : "pending "}user ${id}`);
  return { rows: hasGuestRole(config, table), which: isOneOf(sql`bucket`, buckets) };
}

function memberCount(workspaceId: Id, atMost: Bound, { rows, which }: Some = {}): SQL<number> {
  const where = all(eq(members.workspaceId, workspaceId), rows);
  const counted = sql`(select count(*) from (select 1 from ${members} where ${where} limit ${atMost}))`;
  return tallyOf(members, workspaceId, counted, { which });
}

/** Of a workspace, or of `SERVICE`. */
export function pendingCount(scope: Id, now: number, atMost: Bound = NO_LIMIT, some: Some = {}): SQL<number> {
  const { rows, which = withStatus("pending") } = some;
  const here = scope === SERVICE ? undefined : eq(invitations.workspaceId, scope);
  const counted = sql`(select count(*) from (select 1 from ${invitations} where ${all(isPending(now), here, rows)} limit ${atMost}))`;
  const lapsed = sql`(select count(*) from ${invitations} where ${all(hasLapsed(now), here, rows)})`;
  return tallyOf(invitations, scope, counted, { which, plus: sql`-${lapsed}` });
}

export interface Counting {
  atMost?: Bound;
  /** Leaves the invitations out. */
  membersOnly?: boolean | undefined;
}

export function headcount(
  { settings: { config }, now }: { settings: { config: Config }; now: number },
  workspaceId: Id,
  { atMost = NO_LIMIT, membersOnly }: Counting = {},
): Headcount<SQL<number>> {
  function count(joined?: Some, invited?: Some): SQL<number> {
    const inside = memberCount(workspaceId, atMost, joined);
    return membersOnly ? inside : sql`(${inside} + ${pendingCount(workspaceId, now, atMost, invited)})`;
  }
  const hasGuests = guestRoles(config).length > 0;
  return {
    people: count(),
    guests: hasGuests ? count(guestsIn(config, members), guestsIn(config, invitations)) : sql`0`,
  };
}
