// A Checkout page: what it sells, and that a workspace can pay on only one.
import { sql } from "drizzle-orm";
import type Stripe from "stripe";
import type { Member } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import { commit } from "../../../access/writes/commit.ts";
import { type CheckoutRequest, MAX_QUANTITY } from "../../../contract/api/stripe.ts";
import { type PlanDefinition, seatsTaken } from "../../../contract/plans.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { ApiError, invalid } from "../../../platform/http/errors.ts";
import { stripePrices } from "../../core/plans/plans.ts";
import { expireInvitations, fitsInto, readSeats, seatsOn } from "../../core/plans/seats.ts";
import { createCustomer, forgetCustomer, readCustomer } from "./customers.ts";
import { pricesForSale } from "./prices.ts";
import { afterPayment, returnAddress } from "./return-address.ts";
import { ask, CustomerGone, closeCheckout, closeOpenCheckouts } from "./sdk.ts";
import { hadTrial, isLive, subscriptionsOf } from "./subscriptions.ts";

interface Order {
  plan: PlanDefinition;
  price: string;
  /** For a plan that is priced by the seat. The buyer can change the quantity on the page, between these. */
  seats: { quantity: number; minimum: number; maximum: number } | undefined;
  trialDays: number | undefined;
  returnUrl: string;
}

async function choosePrice(call: Call, stripe: Stripe, { plan, interval }: CheckoutRequest): Promise<string> {
  const listed = stripePrices(call.settings);
  const [first] = listed.get(plan) ?? [];
  if (!first) throw invalid("plan", `is not for sale; pick one of ${[...listed.keys()].join(", ")}`);
  if (!interval) return first;
  const price = (await pricesForSale(call, stripe, plan)).find((each) => each.interval === interval);
  if (!price) throw invalid("interval", `has no price: the ${plan} plan is not sold by the ${interval}`);
  return price.id;
}

async function chooseSeats(call: Call<Member>, plan: PlanDefinition, wanted?: number): Promise<Order["seats"]> {
  if (!plan.per_seat) {
    if (wanted !== undefined)
      throw invalid("seats", `is only for a plan that is priced by the seat; ${plan.id} is not`);
    return undefined;
  }
  const maximum = Math.min(plan.seats ?? MAX_QUANTITY, MAX_QUANTITY);
  if (wanted !== undefined && wanted > maximum) throw invalid("seats", `must be at most ${maximum} on this plan`);
  const used = seatsTaken(plan, (await readSeats(call, call.caller.workspaceId)).heads);
  const quantity = wanted ?? Math.min(used, maximum);
  if (quantity < used) {
    const advice = used > maximum ? "Remove" : `Buy at least ${used}, or remove`;
    const message = `${used} seats are in use, which is more than ${quantity}. ${advice} members or invitations first.`;
    throw new ApiError("too_many_members", message, { plan: plan.id, limit: quantity, used });
  }
  return { quantity, minimum: used, maximum };
}

function describe(call: Call<Member>, customer: string, order: Order): Stripe.Checkout.SessionCreateParams {
  const { price, seats, trialDays, returnUrl } = order;
  const { workspaceId } = call.caller;
  const { STRIPE_PROMOTION_CODES, STRIPE_TAX } = call.settings;
  const adjustable_quantity =
    seats && seats.minimum < seats.maximum
      ? { enabled: true, minimum: seats.minimum, maximum: seats.maximum }
      : undefined;
  return {
    mode: "subscription",
    customer,
    client_reference_id: workspaceId,
    line_items: [{ price, quantity: seats?.quantity ?? 1, adjustable_quantity }],
    subscription_data: { metadata: { workspace_id: workspaceId }, trial_period_days: trialDays },
    success_url: afterPayment(returnUrl),
    cancel_url: returnUrl,
    ...(STRIPE_PROMOTION_CODES && { allow_promotion_codes: true }),
    ...(STRIPE_TAX && {
      automatic_tax: { enabled: true },
      tax_id_collection: { enabled: true },
      // The customer has no address or name yet, and Stripe refuses both of those unless it may save them.
      customer_update: { address: "auto", name: "auto" },
    }),
  };
}

/** Whether the customer has had a trial. Stripe is asked, since its event may not have come yet. */
async function requireNoSubscription(stripe: Stripe, customer: string): Promise<boolean> {
  const subscriptions = await subscriptionsOf(stripe, customer);
  if (subscriptions.some(isLive))
    throw new ApiError("conflict", "This workspace has a subscription. Change it in the billing portal.");
  return subscriptions.some(hadTrial);
}

async function openPage(call: Call<Member>, stripe: Stripe, customer: string, wanted: Order): Promise<{ url: string }> {
  const { workspaceId } = call.caller;
  await closeOpenCheckouts(stripe, customer);
  const order = (await requireNoSubscription(stripe, customer)) ? { ...wanted, trialDays: undefined } : wanted;
  const { id, url } = await ask(stripe.checkout.sessions.create(describe(call, customer, order)));
  // Stripe is outside the batch. Meanwhile the workspace may have grown or been deleted, or another page been made.
  try {
    const { plan, seats } = order;
    const isCovered = seats && unchanged(sql`${seatsOn(call, workspaceId, plan)} <= ${seats.minimum}`);
    await commit(call, isCovered ? [expireInvitations(call, workspaceId), isCovered] : []);
    await closeOpenCheckouts(stripe, customer, 1);
    // No earlier page can be paid from here on, so this sees every one that was.
    if ((await requireNoSubscription(stripe, customer)) && order.trialDays)
      throw new ApiError("conflict", "This workspace has just had its trial. Start Checkout again.");
  } catch (error) {
    await closeCheckout(stripe, id);
    throw error;
  }
  if (!url) throw new ApiError("unavailable", "Stripe gave no Checkout page. Try again.");
  return { url };
}

export async function checkout(
  call: Call<Member>,
  stripe: Stripe,
  plan: PlanDefinition,
  request: CheckoutRequest,
): Promise<{ url: string }> {
  const returnUrl = returnAddress(call, request.return_url);
  const price = await choosePrice(call, stripe, request);
  const [stored, seats] = await Promise.all([
    readCustomer(call),
    chooseSeats(call, plan, request.seats),
    commit(call, plan.per_seat ? [] : fitsInto(call, call.caller.workspaceId, plan)),
  ]);
  const order = { plan, price, seats, returnUrl, trialDays: stored.hadTrial ? undefined : plan.trial_days };
  const customer = stored.customer ?? (await createCustomer(call, stripe, stored.spent));
  return openPage(call, stripe, customer, order).catch(async (error: unknown) => {
    if (!(error instanceof CustomerGone)) throw error;
    await forgetCustomer(call, customer);
    // Another request may have replaced it already.
    const latest = await readCustomer(call);
    return openPage(call, stripe, latest.customer ?? (await createCustomer(call, stripe, latest.spent)), order);
  });
}
