// Brings a workspace into line with what Stripe has now.

import { eq, isNull, lt, type SQL, sql } from "drizzle-orm";
import type Stripe from "stripe";
import { workspaceIsLive } from "../../../access/callers/callers.ts";
import type { Writer } from "../../../access/requests/route.ts";
import { audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { defaultPlan } from "../../../contract/plans.ts";
import { ensure } from "../../../platform/db/batch.ts";
import { bump, counterKey } from "../../../platform/db/rate-limits.ts";
import { counters } from "../../../platform/db/schema/counters.ts";
import { stripeCustomers } from "../../../platform/db/schema/integrations.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, isOneOf, noRow } from "../../../platform/db/sql.ts";
import { log } from "../../../platform/log.ts";
import { DAY_MS } from "../../../platform/time.ts";
import { changePlan } from "../../core/plans/seats.ts";
import { BY_STRIPE } from "./customers.ts";
import { CustomerGone } from "./sdk.ts";
import { type Cycle, hadTrial, type Purchase, purchaseOf, subscriptionsOf } from "./subscriptions.ts";

/** Stripe retries for three days. A repeat after this would only cause another look. */
const REMEMBER_MS = 7 * DAY_MS;

/** A later look at Stripe has been applied, so this one has nothing to add. */
class Superseded extends Error {}

/** A price that is not known may be that of the plan which the workspace has, so nothing may lower it meanwhile. */
function mayFollow({ settings }: Writer, workspaceId: string, { plan, unknownPrices }: Purchase): SQL {
  if (unknownPrices.length === 0) return sql`true`;
  if (!plan) return sql`false`;
  const { plans } = settings.config;
  const higher = plans.slice(plans.indexOf(plan) + 1).map(({ id }) => id);
  return noRow(workspaces, all(eq(workspaces.id, workspaceId), isOneOf(workspaces.plan, higher)));
}

/** Comes before the quantity is stored. A smaller one removes nobody. */
function changeSeats(workspaceId: string, seats: number, isTheirs: SQL): Step[] {
  const before = sql`(select ${stripeCustomers.subscribedSeats} from ${stripeCustomers} where ${isTheirs})`;
  const differs = anyRow(stripeCustomers, all(isTheirs, sql`${stripeCustomers.subscribedSeats} is not ${seats}`));
  return [
    audit(
      "plan.seats_changed",
      { type: "workspace", id: workspaceId, name: workspaces.name },
      {
        ...BY_STRIPE,
        workspaceId,
        changes: { seats: { from: before, to: seats } },
        each: [workspaces, all(eq(workspaces.id, workspaceId), isNull(workspaces.deletedAt), differs)],
      },
    ),
  ];
}

function follow(call: Writer, workspaceId: string, purchase: Purchase): Step[] {
  const { seats } = purchase;
  const subscribedPlan = purchase.plan?.id ?? null;
  const isTheirs = all(eq(stripeCustomers.workspaceId, workspaceId), mayFollow(call, workspaceId, purchase));
  // An event that changes nothing at Stripe leaves a plan that the backoffice set.
  const isNews = anyRow(
    stripeCustomers,
    all(isTheirs, sql`${stripeCustomers.subscribedPlan} is not ${subscribedPlan}`),
  );
  return [
    ...changePlan(call, workspaceId, subscribedPlan ?? defaultPlan(call.settings.config), BY_STRIPE, isNews),
    ...(seats === null ? [] : changeSeats(workspaceId, seats, isTheirs)),
    call.db.update(stripeCustomers).set({ subscribedPlan, subscribedSeats: seats }).where(isTheirs),
  ];
}

/**
 * Moving the anchor begins a month of usage. A customer can move Stripe's at will, and is credited the days left, so
 * ours follows only out of a trial, and to a new subscription after a break in paying.
 */
function anchorFor(cycle: Cycle | undefined, now: number): SQL {
  const stored = workspaces.billingAnchorAt;
  if (!cycle) return sql`${stored}`;
  return sql`iif(${stored} between ${cycle.paidSince} and ${now}, ${stored}, ${cycle.anchorAt})`;
}

/** An event says only whose subscription to look at: events come late, twice and out of order. */
export async function sync(call: Writer, stripe: Stripe, customer: string, eventId?: string): Promise<void> {
  const { db, now } = call;
  const seenKey = eventId && counterKey("stripe-event", eventId);
  const isCustomer = eq(stripeCustomers.customerId, customer);
  const [row] = await db
    .update(stripeCustomers)
    .set({ lastSyncStarted: sql`${stripeCustomers.lastSyncStarted} + 1` })
    .where(
      all(
        isCustomer,
        workspaceIsLive(stripeCustomers.workspaceId),
        seenKey ? noRow(counters, eq(counters.key, seenKey)) : undefined,
      ),
    )
    .returning();
  if (!row) return;
  const { workspaceId, lastSyncStarted } = row;

  const subscriptions = await subscriptionsOf(stripe, customer).catch((error: unknown) => {
    if (error instanceof CustomerGone) return [];
    throw error;
  });
  const purchase = purchaseOf(call.settings, subscriptions);
  const { cycle, trialEndsAt } = purchase;
  const unknownPrices = purchase.unknownPrices.length > 0 ? purchase.unknownPrices : null;
  if (unknownPrices)
    log("error", "stripe_price_unknown", { workspace_id: workspaceId, customer, prices: unknownPrices });
  const isLatest = anyRow(stripeCustomers, all(isCustomer, lt(stripeCustomers.lastSyncApplied, lastSyncStarted)));
  await commit(call, [
    ensure(isLatest, () => new Superseded()),
    ...follow(call, workspaceId, purchase),
    db
      .update(workspaces)
      .set({ billingAnchorAt: anchorFor(cycle, now), hadTrial: subscriptions.some(hadTrial) || undefined })
      .where(eq(workspaces.id, workspaceId)),
    db.update(stripeCustomers).set({ trialEndsAt, unknownPrices, lastSyncApplied: lastSyncStarted }).where(isCustomer),
    ...(seenKey ? [bump(db, [seenKey], 1, now, now + REMEMBER_MS)] : []),
  ]).catch((error) => {
    if (!(error instanceof Superseded)) throw error;
  });
}
