// What a customer's subscriptions come to.
import type Stripe from "stripe";
import type { PlanDefinition } from "../../../contract/plans.ts";
import type { Settings } from "../../../platform/settings.ts";
import { SECOND_MS } from "../../../platform/time.ts";
import { stripePrices } from "../../core/plans/plans.ts";
import { ask } from "./sdk.ts";

/** `past_due` keeps its plan while Stripe retries the card. When that ends, the status changes again. */
const PAID: Stripe.Subscription.Status[] = ["active", "trialing", "past_due"];
const ENDED: Stripe.Subscription.Status[] = ["canceled", "incomplete_expired"];
const MAX_SUBSCRIPTIONS = 1000;

/** Newest first, with those that have ended, since a trial among them still counts. */
export function subscriptionsOf(stripe: Stripe, customer: string): Promise<Stripe.Subscription[]> {
  const pages = stripe.subscriptions.list({ customer, status: "all", limit: 100 });
  return ask(pages.autoPagingToArray({ limit: MAX_SUBSCRIPTIONS }));
}

export function isLive({ status }: Stripe.Subscription): boolean {
  return !ENDED.includes(status);
}

export function hadTrial({ trial_start }: Stripe.Subscription): boolean {
  return Boolean(trial_start);
}

export interface Cycle {
  anchorAt: number;
  /** Since when the customer has paid without a break. 0 if the subscription took over days of an earlier one. */
  paidSince: number;
}

function cycleOf(main: Stripe.Subscription, subscriptions: Stripe.Subscription[]): Cycle {
  const takesOver = subscriptions.some(
    ({ id, status, items }) =>
      id !== main.id &&
      status !== "incomplete_expired" &&
      items.data.some((item) => item.current_period_end > main.start_date),
  );
  return { anchorAt: main.billing_cycle_anchor * SECOND_MS, paidSince: takesOver ? 0 : main.start_date * SECOND_MS };
}

export interface Purchase {
  /** Of the plans that are paid for, the last in the configuration. */
  plan: PlanDefinition | undefined;
  /** Null unless that plan is priced by the seat. */
  seats: number | null;
  cycle: Cycle | undefined;
  trialEndsAt: number | null;
  /** Those of paid subscriptions that name no plan. One beside a plan's price is an add-on, and none of our business. */
  unknownPrices: string[];
}

function inMs(seconds: number | null | undefined): number | null {
  return seconds ? seconds * SECOND_MS : null;
}

export function purchaseOf(settings: Settings, subscriptions: Stripe.Subscription[]): Purchase {
  const prices = stripePrices(settings);
  const paid = subscriptions.filter(({ status }) => PAID.includes(status));
  const itemsFor = (plan: PlanDefinition, among: Stripe.Subscription[]): Stripe.SubscriptionItem[] =>
    among.flatMap(({ items }) => items.data).filter(({ price }) => prices.get(plan.id)?.includes(price.id));
  const planOf = (among: Stripe.Subscription[]): PlanDefinition | undefined =>
    settings.config.plans.findLast((plan) => itemsFor(plan, among).length > 0);

  const plan = planOf(paid);
  const main = paid.find((each) => planOf([each]) === plan);
  const unknown = paid.filter((each) => !planOf([each])).flatMap(({ items }) => items.data);
  const quantity = plan?.per_seat && itemsFor(plan, paid).reduce((sum, item) => sum + (item.quantity ?? 0), 0);
  return {
    plan,
    // The portal can set a quantity of 0, and the owner has a seat all the same.
    seats: typeof quantity === "number" ? Math.max(1, quantity) : null,
    cycle: main && cycleOf(main, subscriptions),
    trialEndsAt: main?.status === "trialing" ? inMs(main.trial_end) : null,
    unknownPrices: [...new Set(unknown.map(({ price }) => price.id))],
  };
}
