import { randomUUID } from "node:crypto";
import Stripe from "stripe";
import { useServer } from "./outside.ts";
import { quantitiesOf, refusedParameter } from "./stripe-rules.ts";

const WEBHOOK_SECRET = "whsec_test";
const newId = (prefix) => `${prefix}_${randomUUID().slice(0, 13)}`;
const list = (data) => [200, { object: "list", has_more: false, data: structuredClone(data) }];
const missing = (param, message) => [
  400,
  { error: { type: "invalid_request_error", code: "resource_missing", param, message } },
];

const refused = (param) => [400, { error: { type: "invalid_request_error", param } }];
const recurring = (interval, unit_amount, active = true) => ({
  object: "price",
  active,
  currency: "usd",
  unit_amount,
  recurring: { interval, interval_count: 1, usage_type: "licensed" },
  transform_quantity: null,
});
const PRICES = {
  price_starter: recurring("month", 1000),
  price_pro: recurring("month", 3000),
  price_seat: recurring("month", 800),
  price_month: recurring("month", 4000),
  price_year: recurring("year", 40_000),
  price_archived_year: recurring("year", 30_000, false),
};

export const AGENCY_PLANS = [
  { id: "free", name: "Free", seats: 3 },
  { id: "team", name: "Team", seats: 200, guests: 1, per_seat: true, trial_days: 14 },
  { id: "agency", name: "Agency", seats: 50, trial_days: 30 },
];
export const AGENCY_PRICES = "team=price_seat,agency=price_month,agency=price_archived_year,agency=price_year";

/** A local server for the part of Stripe's API that Rolecall calls, in its documented format. */
export async function useStripe() {
  const replays = new Map();
  const gone = new Map();
  const fake = {
    customers: [],
    sessions: [],
    portals: [],
    subscriptions: [],
    down: false,
    beforeReply: async () => {},
  };

  /** An idempotency key gets its first answer again, even a 500. */
  function respondOnce(request) {
    const key = request.headers["idempotency-key"];
    if (!key) return respond(request);
    if (!replays.has(key)) replays.set(key, respond(request));
    return replays.get(key);
  }

  function respond({ method, url, headers, body }) {
    if (url.startsWith("/pages/")) return [200, "<title>Stripe</title>", { "content-type": "text/html" }];
    if (url === "/favicon.ico") return [204];
    if (fake.down) return [500, { error: { type: "api_error" } }];
    if (headers.authorization !== "Bearer sk_test_local") return [401, { error: { type: "invalid_request_error" } }];
    const { pathname, searchParams } = new URL(url, "http://stripe");
    const form = Object.fromEntries(new URLSearchParams(body));
    const named = form.customer ?? searchParams.get("customer");
    if (gone.has(named)) return missing("customer", `No such customer: '${named}'${gone.get(named)}`);
    const theirs = (all) => all.filter(({ customer }) => customer === named);
    const [, id] = /\/((?:cs|sub|price)_[^/]+)/.exec(pathname) ?? [];
    const change = (all, status) => [
      200,
      Object.assign(
        all.find((each) => each.id === id),
        { status },
      ),
    ];
    switch (`${method} ${id ? pathname.replace(id, ":id") : pathname}`) {
      case "POST /v1/customers":
        fake.customers.push({ id: newId("cus"), object: "customer", workspace: form["metadata[workspace_id]"] });
        return [200, fake.customers.at(-1)];
      case "GET /v1/subscriptions/:id": {
        const subscription = fake.subscriptions.find((each) => each.id === id);
        return subscription ? [200, subscription] : missing("id", `No such subscription: '${id}'`);
      }
      case "POST /v1/checkout/sessions": {
        const price = PRICES[form["line_items[0][price]"]];
        if (fake.hasNoPrices || !price) return missing("line_items[0][price]", "No such price");
        if (refusedParameter(form, price)) return refused(refusedParameter(form, price));
        const session = { ...form, id: newId("cs"), object: "checkout.session", status: "open" };
        fake.sessions.push(session);
        return [200, { ...session, url: `${server.url}/pages/${session.id}` }];
      }
      case "GET /v1/checkout/sessions":
        return list(
          theirs(fake.sessions)
            .filter(({ status }) => status === searchParams.get("status"))
            .reverse(),
        );
      case "GET /v1/checkout/sessions/:id":
        return [200, fake.sessions.find((each) => each.id === id)];
      case "POST /v1/checkout/sessions/:id/expire":
        if (fake.sessions.find((each) => each.id === id).status !== "open") return refused();
        return change(fake.sessions, "expired");
      case "GET /v1/prices/:id":
        return PRICES[id] ? [200, { id, ...PRICES[id] }] : missing("price", `No such price: '${id}'`);
      case "GET /v1/subscriptions": {
        const isListed = ({ status }) => searchParams.get("status") === "all" || status !== "canceled";
        return list(theirs(fake.subscriptions).filter(isListed).reverse());
      }
      case "DELETE /v1/subscriptions/:id":
        return change(fake.subscriptions, "canceled");
      case "POST /v1/billing_portal/sessions":
        fake.portals.push(form);
        return [
          200,
          {
            id: newId("bps"),
            object: "billing_portal.session",
            url: `${server.url}/pages/${form.customer}`,
          },
        ];
      default:
        return [404, { error: { type: "invalid_request_error" } }];
    }
  }

  const server = await useServer(async (request) => {
    const reply = respondOnce(request);
    await fake.beforeReply();
    return reply;
  });

  /** Changes a subscription, and gives the event that Stripe would send about it. */
  function update(subscription, { price, quantity, ...changes }) {
    const [before] = subscription.items?.data ?? [];
    const item = {
      object: "subscription_item",
      price: price ? { id: price } : before?.price,
      quantity: quantity ?? before?.quantity ?? 1,
      current_period_end: subscription.trial_end ?? subscription.start_date + 30 * 86_400,
    };
    Object.assign(subscription, changes, { items: { object: "list", data: [item] } });
    return JSON.stringify({
      id: newId("evt"),
      object: "event",
      type: "customer.subscription.updated",
      data: { object: subscription },
    });
  }

  /** The thin event that names an object. */
  function thin(type, { id, object }) {
    const related_object = { id, type: object, url: `/v1/${object}s/${id}` };
    return JSON.stringify({ id: newId("evt"), object: "v2.core.event", type, related_object });
  }

  /** Deletes a customer, or leaves it in a `mode` that the key does not reach. */
  function lose(customer, mode) {
    gone.set(customer, mode ? `; a similar object exists in ${mode} mode, but another key was used.` : "");
  }

  /** What paying on a Checkout page does. It throws where the page would not let the buyer go on. */
  function pay(url, chosen, nowMs = Date.now()) {
    const session = fake.sessions.find(({ id }) => url.endsWith(id));
    const { minimum, maximum, ...offered } = quantitiesOf(session);
    const quantity = chosen ?? offered.quantity;
    if (session.status !== "open") throw new Error(`The page is ${session.status}.`);
    if (quantity < minimum || quantity > maximum) throw new Error("The page does not offer this quantity.");
    session.status = "complete";
    const now = Math.floor(nowMs / 1000);
    const trialDays = session["subscription_data[trial_period_days]"];
    const trial_end = trialDays ? now + Number(trialDays) * 86_400 : null;
    const subscription = {
      id: newId("sub"),
      object: "subscription",
      customer: session.customer,
      start_date: now,
      billing_cycle_anchor: trial_end ?? now,
      trial_start: trial_end && now,
      trial_end,
    };
    fake.subscriptions.push(subscription);
    const bought = { status: trial_end ? "trialing" : "active", price: session["line_items[0][price]"], quantity };
    return { session, subscription, event: update(subscription, bought) };
  }

  return Object.assign(fake, {
    requests: server.requests,
    update,
    thin,
    lose,
    pay,
    sign: (payload, options) =>
      Stripe.webhooks.generateTestHeaderString({ payload, secret: WEBHOOK_SECRET, ...options }),
    settings: {
      BILLING: "stripe",
      STRIPE_API_URL: server.url,
      STRIPE_SECRET_KEY: "sk_test_local",
      STRIPE_WEBHOOK_SECRET: WEBHOOK_SECRET,
      STRIPE_PRICES: "starter=price_starter, pro=price_pro",
    },
  });
}
