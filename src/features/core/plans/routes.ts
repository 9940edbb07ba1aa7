import { eq } from "drizzle-orm";
import { guestRoles } from "../../../access/permissions/guests.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { commit } from "../../../access/writes/commit.ts";
import { type Billing, billing } from "../../../contract/api/billing.ts";
import { findPlan, includedGuests } from "../../../contract/plans.ts";
import { theOperator } from "../../../contract/product.ts";
import { pageOf } from "../../../platform/db/paging.ts";
import { stripeCustomers } from "../../../platform/db/schema/integrations.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { ApiError, found } from "../../../platform/http/errors.ts";
import { iso } from "../../../platform/time.ts";
import { chosenPlan, stripePrices, wordsOf } from "./plans.ts";
import { changePlan, fitsInto, readSeats } from "./seats.ts";

async function readSubscription({ db, settings }: Call, workspaceId: string): Promise<Billing["stripe"]> {
  const row = await db
    .select({ hadTrial: workspaces.hadTrial, customer: stripeCustomers })
    .from(workspaces)
    .leftJoin(stripeCustomers, eq(stripeCustomers.workspaceId, workspaces.id))
    .where(eq(workspaces.id, workspaceId))
    .get();
  const { hadTrial, customer } = found(row, "workspace");
  const prices = stripePrices(settings);
  return {
    plans_for_sale: [...prices.keys()],
    has_price_choice: [...prices.values()].some(({ length }) => length > 1),
    subscribed_plan: customer?.subscribedPlan ?? null,
    has_portal: customer !== null,
    had_trial: hadTrial,
    trial_ends_at: customer?.trialEndsAt ? iso(customer.trialEndsAt) : null,
  };
}

async function readBilling(call: Call, workspaceId: string): Promise<Billing> {
  const { settings } = call;
  const usesStripe = settings.BILLING === "stripe";
  const [{ plan, features, heads, ...seats }, stripe] = await Promise.all([
    readSeats(call, workspaceId),
    usesStripe ? readSubscription(call, workspaceId) : undefined,
  ]);
  const offered = findPlan(settings.config, plan);
  const hasGuests = guestRoles(settings.config).length > 0;
  const guests = hasGuests ? { used: heads.guests, included: includedGuests(offered) } : undefined;
  return {
    plan,
    features,
    seats,
    guests,
    mode: settings.BILLING,
    stripe,
  };
}

export const billingRoutes: Route[] = [
  route(billing.plans, ({ query, settings }) => {
    const plans = settings.config.plans.map((plan) => ({
      ...plan,
      price: plan.price ?? null,
      ...wordsOf(settings, plan.id),
    }));
    return pageOf(
      query,
      plans.map((item, index) => ({ item, position: index + 1 })),
    );
  }),

  route(billing.get, (call) => readBilling(call, call.caller.workspaceId)),

  route(
    billing.setPlan,
    async (call) => {
      const plan = chosenPlan(call.settings, call.body.plan);
      if (call.settings.BILLING === "stripe") {
        throw new ApiError("forbidden", "Plans change through Stripe. Use POST /billing/checkout or /billing/portal.");
      }
      if (call.settings.BILLING !== "open") {
        throw new ApiError(
          "forbidden",
          `Plans are set by ${theOperator(call.settings.config)}. Contact them to change yours.`,
        );
      }
      const { workspaceId } = call.caller;
      await commit(call, [...fitsInto(call, workspaceId, plan), ...changePlan(call, workspaceId, plan.id)]);
      return readBilling(call, workspaceId);
    },
    { hasReserve: true },
  ),
];
