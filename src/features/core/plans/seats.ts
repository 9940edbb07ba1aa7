// The one rule for seats: no write may raise the seats in use past the plan's. Its guests take none.
import { eq, inArray, type SQL, sql } from "drizzle-orm";
import { planColumns } from "../../../access/callers/queries.ts";
import { touches } from "../../../access/lease/touches.ts";
import { guestRoles, hasGuestRole, isGuest } from "../../../access/permissions/guests.ts";
import type { Assignment } from "../../../access/permissions/roles.ts";
import type { Call, Writer } from "../../../access/requests/route.ts";
import { type AuditDetails, audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import type { Config } from "../../../contract/config.ts";
import { featuresOf } from "../../../contract/entitlements.ts";
import { findPlan, type Headcount, includedGuests, type PlanDefinition, seatsTaken } from "../../../contract/plans.ts";
import { isOn } from "../../../contract/switches.ts";
import { ensure, type Precondition } from "../../../platform/db/batch.ts";
import { invitations, type members, workspaces } from "../../../platform/db/schema/teams.ts";
import { all, eachOf, isOneOf, noRow, type Statement } from "../../../platform/db/sql.ts";
import { ApiError, found } from "../../../platform/http/errors.ts";
import { hasLapsed, headcount, type Id, NO_LIMIT } from "./headcount.ts";

interface Seats {
  plan: string;
  limit: number | null;
  used: number;
  heads: Headcount;
  features: string[];
}

/** The command line may not know `BILLING`, which can be stored as a secret. */
type Planned = Pick<Call, "now"> & { settings: { config: Config; BILLING?: string | undefined } };

/** What a write adds to the headcount. Making a guest a member adds no person, and takes a guest away. */
export interface Gain extends Headcount<number | SQL> {
  /** An invitation already holds its seat, so only members count. This fails only after a forced downgrade. */
  isInvited?: boolean;
}

const ANY_NUMBER = Number.MAX_SAFE_INTEGER;

/** If not, a guest counts like anyone, and no change of role can take a seat. */
export function includesGuests(config: Config): boolean {
  return guestRoles(config).length > 0 && config.plans.some((plan) => includedGuests(plan) !== 0);
}

/** For a row of `workspaces`: its subscription's quantity, while it is on that plan and the plan is priced by the seat. */
export function paidSeats({ config, BILLING = "stripe" }: Planned["settings"]): SQL<number | null> | undefined {
  const ids = config.plans.filter((plan) => plan.per_seat).map(({ id }) => id);
  if (ids.length === 0 || BILLING !== "stripe") return undefined;
  return sql`(select paid.subscribed_seats from stripe_customers as paid where paid.workspace_id = workspaces.id
    and paid.subscribed_plan = workspaces.plan and ${inArray(sql`paid.subscribed_plan`, ids).inlineParams()})`;
}

/** A number of the plan that is stored at that moment, unless it has its `own`. It is 0 for a plan that is not configured. */
function ofPlan({ settings }: Planned, workspaceId: Id, read: (plan: PlanDefinition) => number, own?: SQL): SQL {
  // One parameter however many plans there are: D1 takes 100 in a statement.
  const values = JSON.stringify(Object.fromEntries(settings.config.plans.map((plan) => [plan.id, read(plan)])));
  const planned = sql`json_extract(${values}, '$."' || ${workspaces.plan} || '"')`;
  return sql`coalesce((select ${own ? sql`coalesce(${own}, ${planned})` : planned} from ${workspaces} where ${eq(workspaces.id, workspaceId)}), 0)`;
}

const seatsOf = ({ seats }: PlanDefinition): number => seats ?? NO_LIMIT;
const guestsOf = (plan: PlanDefinition): number => includedGuests(plan) ?? ANY_NUMBER;

/** `seatsTaken`, with this added to the columns that `withHeadcount` gives. */
function taken({ people, guests }: Gain = { people: 0, guests: 0 }): SQL {
  return sql`(head_count + ${people} - min(guest_count + ${guests}, included))`;
}

/** The most that may be in use after a write. A workspace that is over its limit may stay so. */
const MOST = sql`max(seat_limit, ${taken()})`;

/** `value` can use the columns `head_count`, `guest_count`, `included` and `seat_limit`. With no limit, nothing is counted. */
function withHeadcount(call: Planned, workspaceId: Id, value: SQL, ifUnlimited: SQL, membersOnly?: boolean): SQL {
  const limit = ofPlan(call, workspaceId, seatsOf, paidSeats(call.settings));
  const countsGuests = includesGuests(call.settings.config);
  // Without guests, one past the limit says all. A LIMIT cannot vary by row.
  const atMost = countsGuests || typeof workspaceId !== "string" ? NO_LIMIT : sql`${limit} + 1`;
  const { people, guests } = headcount(call, workspaceId, { atMost, membersOnly });
  const ofGuests = countsGuests
    ? sql`${guests} as guest_count, ${ofPlan(call, workspaceId, guestsOf)} as included`
    : sql`0 as guest_count, 0 as included`;
  return sql`iif(${limit} = ${NO_LIMIT}, ${ifUnlimited}, (select ${value} from (select ${people} as head_count, ${ofGuests}, ${limit} as seat_limit)))`;
}

/** Comes before the write. */
export function hasRoomFor(call: Planned, workspaceId: Id, gain: Gain): SQL {
  return withHeadcount(call, workspaceId, sql`${taken(gain)} <= ${MOST}`, sql`true`, gain.isInvited);
}

/** The same rule, solved for how many guests can become members. `joining` become guests in the same write. */
export function roomForPromotions(call: Planned, workspaceId: Id, joining: SQL): SQL {
  return withHeadcount(call, workspaceId, sql`guest_count + ${joining} + ${MOST} - head_count`, sql`${ANY_NUMBER}`);
}

/** People who come with these roles. */
export function newcomers({ roles }: Pick<Call, "roles">, held: readonly Assignment[]): Headcount {
  return { people: held.length, guests: held.filter((each) => isGuest(roles, each)).length };
}

/** Null if there is no limit. `paid` is what `paidSeats` gave. */
export function seatLimitOf(config: Config, plan: string, paid: number | null): number | null {
  const offered = findPlan(config, plan);
  return paid ?? (offered ? offered.seats : 0);
}

export async function readSeats(call: Call, workspaceId: string): Promise<Seats> {
  const { config } = call.settings;
  const row = await call.db
    .select({ ...planColumns, paid: paidSeats(call.settings) ?? sql<null>`null`, ...headcount(call, workspaceId) })
    .from(workspaces)
    .where(eq(workspaces.id, workspaceId))
    .get();
  const { plan, dealFeatures, paid, ...heads } = found(row, "workspace");
  const features = featuresOf(config, plan, dealFeatures);
  return {
    plan,
    limit: seatLimitOf(config, plan, paid),
    used: seatsTaken(findPlan(config, plan), heads),
    heads,
    features,
  };
}

async function seatLimitReached(call: Call, workspaceId: string): Promise<ApiError> {
  const { plan, limit, used } = await readSeats(call, workspaceId);
  const offered = findPlan(call.settings.config, plan);
  const remedy = offered?.per_seat && limit !== offered.seats ? "Buy more seats" : "Upgrade the plan";
  const message = offered
    ? `The ${plan} plan has too few free seats (${used} of ${limit} in use). ${remedy}, or free a seat.`
    : `The ${plan} plan is no longer offered, so it has no free seat. Pick another plan.`;
  return new ApiError("seat_limit_reached", message, { plan, limit, used });
}

/** For a guest or a stranger, who is not told the size of the team. */
export function noSeat(): ApiError {
  return new ApiError("seat_limit_reached", "This workspace has no free seat. Ask whoever invited you to free one.");
}

/**
 * Comes before any write that counts seats. Requests disagree about the time, so an invitation that one has counted as
 * expired must be stored as expired, or a slower request could still accept it.
 */
export function expireInvitations({ db, now }: Pick<Call, "db" | "now">, ...workspaceIds: string[]): Statement {
  const lapsed = all(isOneOf(invitations.workspaceId, workspaceIds), hasLapsed(now));
  return db.update(invitations).set({ status: "expired" }).where(lapsed);
}

export function hasFreeSeats(call: Call, workspaceId: string, gain: Gain): Precondition {
  return ensure(hasRoomFor(call, workspaceId, gain), () => seatLimitReached(call, workspaceId));
}

/** Comes before these members or pending invitations get the role. Only guests who cease to be so can need a seat. */
export function hasSeatsForRole(
  call: Call,
  workspaceId: string,
  [table, which]: [typeof members | typeof invitations, SQL],
  to: Assignment,
): Step[] {
  const { config } = call.settings;
  if (!includesGuests(config) || isGuest(call.roles, to)) return [];
  const guests = sql`-(select count(*) from ${table} where ${all(which, hasGuestRole(config, table))})`;
  return [expireInvitations(call, workspaceId), hasFreeSeats(call, workspaceId, { people: 0, guests })];
}

/** For a batch that has just added members to these workspaces. */
export function allFitTheirPlans(call: Planned, workspaceIds: readonly string[]): SQL {
  const fits = withHeadcount(call, sql`planned`, sql`${taken()} <= seat_limit`, sql`true`);
  return noRow(sql`(select value as planned from ${eachOf(workspaceIds)})`, sql`not ${fits}`);
}

/** The seats that its people would take on this plan. */
export function seatsOn(call: Planned, workspaceId: string, plan: PlanDefinition, atMost = NO_LIMIT): SQL {
  const included = guestsOf(plan);
  const { people, guests } = headcount(call, workspaceId, { atMost: included === 0 ? atMost : NO_LIMIT });
  return sql`${people} - min(${guests}, ${included})`;
}

/** For a workspace's own choice of plan. Staying on its plan is always allowed, even over the limit. */
export function fitsInto(call: Call, workspaceId: string, chosen: PlanDefinition): Step[] {
  const { id: plan, seats: limit } = chosen;
  if (limit === null) return [];
  const current = sql`(select ${workspaces.plan} from ${workspaces} where ${eq(workspaces.id, workspaceId)})`;
  return [
    expireInvitations(call, workspaceId),
    ensure(sql`${current} = ${plan} or ${seatsOn(call, workspaceId, chosen, limit + 1)} <= ${limit}`, async () => {
      const used = seatsTaken(chosen, (await readSeats(call, workspaceId)).heads);
      const message = `${used} seats are in use and the ${plan} plan has ${limit}. Remove members or revoke invitations first.`;
      return new ApiError("too_many_members", message, { plan, limit, used });
    }),
  ];
}

/** Sets the plan, whatever the seats in use. It removes nobody. */
export function changePlan(
  call: Writer,
  workspaceId: string,
  plan: string,
  details: AuditDetails = {},
  onlyIf?: SQL,
): Step[] {
  const differs = all(
    eq(workspaces.id, workspaceId),
    sql`${workspaces.deletedAt} is null and ${workspaces.plan} <> ${plan}`,
    onlyIf,
  );
  const changes = { plan: { from: workspaces.plan, to: plan } };
  const target = { type: "workspace", id: workspaceId, name: workspaces.name };
  return [
    audit("plan.changed", target, { ...details, workspaceId, changes, each: [workspaces, differs] }),
    call.db.update(workspaces).set({ plan }).where(differs),
    // Even if the plan stays, since this may repeat a change that has only just been made.
    ...(isOn(call.settings.config, "entitlements") ? [touches.workspace(workspaceId)] : []),
  ];
}
