import { type Route, route } from "../../../access/requests/route.ts";
import { stripe as api } from "../../../contract/api/stripe.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { chosenPlan, stripePrices } from "../../core/plans/plans.ts";
import { checkout } from "./checkout.ts";
import { forgetCustomer, readCustomer } from "./customers.ts";
import { customerOf, verifyEvent } from "./notification.ts";
import { pricesForSale } from "./prices.ts";
import { returnAddress } from "./return-address.ts";
import { ask, CustomerGone, connect } from "./sdk.ts";
import { sync } from "./sync.ts";

export const stripeRoutes: Route[] = [
  route(api.event, async (call) => {
    const stripe = await connect(call.settings);
    const signature = call.request.headers.get("stripe-signature") ?? "";
    const body = new TextDecoder().decode(call.body);
    const event = await verifyEvent(stripe, body, signature, call.settings.STRIPE_WEBHOOK_SECRET ?? "");
    const customer = await customerOf(stripe, event);
    if (customer) await sync(call, stripe, customer, event.id);
    return { ok: true };
  }),

  route(api.prices, async (call) => {
    const stripe = await connect(call.settings);
    const plans = [...stripePrices(call.settings).keys()];
    const prices = await Promise.all(plans.map((plan) => pricesForSale(call, stripe, plan)));
    return { prices: prices.flat().map(({ id: _, ...price }) => price) };
  }),

  route(api.checkout, async (call) => {
    const plan = chosenPlan(call.settings, call.body.plan);
    return checkout(call, await connect(call.settings), plan, call.body);
  }),

  route(api.portal, async (call) => {
    const return_url = returnAddress(call, call.body.return_url);
    const stripe = await connect(call.settings);
    const { customer } = await readCustomer(call);
    if (!customer) throw new ApiError("conflict", "This workspace has no subscription. Start with Checkout.");
    try {
      const { url } = await ask(stripe.billingPortal.sessions.create({ customer, return_url }));
      return { url };
    } catch (error) {
      if (!(error instanceof CustomerGone)) throw error;
      await forgetCustomer(call, customer);
      throw new ApiError("conflict", "Stripe no longer has this workspace's customer. Start again with Checkout.");
    }
  }),
];
