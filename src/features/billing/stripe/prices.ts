// What Stripe says of the prices in `STRIPE_PRICES`: which is monthly and which yearly, and what each costs.
import type Stripe from "stripe";
import type { Call } from "../../../access/requests/route.ts";
import { INTERVALS, type Price } from "../../../contract/api/stripe.ts";
import { MINUTE_MS } from "../../../platform/time.ts";
import { stripePrices } from "../../core/plans/plans.ts";
import { ask, StripeFailure } from "./sdk.ts";

/** Stripe's rate limit is shared by all workspaces, and a price can do little but be archived. */
const KEEP_MS = 5 * MINUTE_MS;

type Terms = Omit<Price, "plan">;

/** By the price's id, so it holds no more than the setting names. */
const held = new Map<string, { until: number; terms: Terms | undefined }>();

/** Undefined for one that is archived, missing, or neither monthly nor yearly. */
async function readTerms(stripe: Stripe, id: string): Promise<Terms | undefined> {
  const price = await ask(stripe.prices.retrieve(id)).catch((error: unknown) => {
    if (!(error instanceof StripeFailure && error.stripeCode === "resource_missing")) throw error;
  });
  if (!price?.active || price.recurring?.interval_count !== 1) return undefined;
  const interval = INTERVALS.find((each) => each === price.recurring?.interval);
  // With a transformed quantity, the amount is that of a package of seats.
  return (
    interval && { interval, amount: price.transform_quantity ? null : price.unit_amount, currency: price.currency }
  );
}

/** The first of the plan's prices for each interval. Later ones only keep their subscribers on the plan. */
export async function pricesForSale(
  { settings, now }: Call,
  stripe: Stripe,
  plan: string,
): Promise<(Price & { id: string })[]> {
  const prices = await Promise.all(
    (stripePrices(settings).get(plan) ?? []).map(async (id) => {
      let entry = held.get(id);
      if (!entry || entry.until <= now) {
        entry = { until: now + KEEP_MS, terms: await readTerms(stripe, id) };
        held.set(id, entry);
      }
      return entry.terms && { id, plan, ...entry.terms };
    }),
  );
  return INTERVALS.flatMap((interval) => prices.find((price) => price?.interval === interval) ?? []);
}
