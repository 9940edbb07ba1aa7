import { beforeEach, expect, test } from "vitest";
import { WEB } from "../support/apps.ts";
import { invite, join, must, newEmail, systemAdmin, times, workspace } from "../support/callers.ts";
import { configured } from "../support/invoicing.ts";
import { useService } from "../support/service.ts";
import { useStripe } from "../support/stripe.ts";

const PREVIEWS = "https://*-app.example.com";
const stripe = await useStripe();
const service = useService({ ...stripe.settings, ...configured({ apps: [{ ...WEB, preview_origins: [PREVIEWS] }] }) });
let id;
let owner;
beforeEach(async () => {
  Object.assign(stripe, { down: false, hasNoPrices: false, beforeReply: async () => {} });
  ({ id, owner } = await workspace(service, "free"));
});

const deliver = (raw, options = {}, signature = stripe.sign(raw)) =>
  service.anonymous.post("/billing/stripe/events", undefined, {
    raw,
    headers: { "stripe-signature": signature },
    ...options,
  });
const plan = async () => (await must(owner.get("/billing"))).plan;
const checkout = async (wanted = "pro") => (await must(owner.post("/billing/checkout", { plan: wanted }))).url;
const planChanges = async () =>
  (await must(owner.get("/audit-log?action=plan.changed"))).map(({ changes }) => changes.plan.to);
const customers = () => stripe.customers.filter(({ workspace }) => workspace === id).map((customer) => customer.id);
async function subscribe() {
  const paid = stripe.pay(await checkout());
  await must(deliver(paid.event));
  return paid;
}
/** Sends `request` once for each call it makes, failing that call before and after it takes effect. */
async function eachFault(prepare, request, check) {
  const { trace } = await request(await prepare(), { trace: true });
  for (const failAt of trace.calls.keys()) {
    for (const failWhen of ["before", "after"]) {
      ({ id, owner } = await workspace(service, "free"));
      const state = await prepare();
      const { status } = await request(state, { probe: { failAt, failWhen } });
      expect([200, 503]).toContain(status);
      if (status === 503) await request(state, {});
      await service.idle();
      await check(state);
    }
  }
}

test("Stripe's pages return to the app's page that they began on, and to no other site", async () => {
  const elsewhere = [
    "https://other.example/",
    `${WEB.url}.other.example/`,
    `blob:${WEB.url}/1`,
    "/team",
    "https://a@app.example.com/",
  ];
  for (const return_url of elsewhere) {
    for (const path of ["/billing/checkout", "/billing/portal"])
      expect((await owner.post(path, { plan: "pro", return_url })).error.message).toContain("return_url");
  }
  expect(customers()).toEqual([]);
  const return_url = `${WEB.url}/team?tab=billing#plans`;
  const { url } = await must(owner.post("/billing/checkout", { plan: "pro", return_url }));
  const { session, event } = stripe.pay(url);
  expect(session).toMatchObject({
    cancel_url: return_url,
    success_url: `${WEB.url}/team?tab=billing&checkout=done#plans`,
  });
  await must(deliver(event));
  await must(owner.post("/billing/portal", { return_url: "https://pr-1-app.example.com/team?checkout=done" }));
  expect(stripe.portals.at(-1).return_url).toBe("https://pr-1-app.example.com/team");
});

test("only Stripe's verified event grants the plan that was paid for", async () => {
  expect((await owner.put("/billing/plan", { plan: "pro" })).outcome).toBe("403 forbidden");
  expect((await owner.post("/billing/checkout", { plan: "enterprise" })).error.message).toContain("starter, pro");
  expect((await owner.post("/billing/portal")).outcome).toBe("409 conflict");
  const { session, event } = stripe.pay(await checkout());
  expect(session).toMatchObject({
    mode: "subscription",
    client_reference_id: id,
    cancel_url: `https://team.example.com/w/${id}/billing`,
  });
  const forged = [
    "",
    stripe.sign(event, { secret: "whsec_other" }),
    stripe.sign(`${event} `),
    stripe.sign(event, { timestamp: 1_700_000_000 }),
  ];
  for (const signature of forged) expect((await deliver(event, {}, signature)).outcome).toBe("400 validation_failed");
  expect(await plan()).toBe("free");
  await must(deliver(event));
  expect(await must(owner.get("/billing"))).toMatchObject({
    plan: "pro",
    stripe: { plans_for_sale: ["starter", "pro"], subscribed_plan: "pro", has_portal: true },
  });
  expect((await must(owner.post("/billing/portal"))).url).toContain(session.customer);
  expect((await must(owner.get("/audit-log")))[0].actor).toEqual({ type: "system", id: null, name: "Stripe" });
});

test("Checkout closes earlier pages, and is refused once there is a subscription", async () => {
  await times(2, () => checkout());
  const url = await checkout();
  const theirs = stripe.sessions.filter(({ client_reference_id }) => client_reference_id === id);
  expect([theirs.map(({ status }) => status), new Set(theirs.map(({ customer }) => customer)).size]).toEqual([
    ["expired", "expired", "open"],
    1,
  ]);
  stripe.pay(url);
  expect((await owner.post("/billing/checkout", { plan: "starter" })).outcome).toBe("409 conflict");
});

test.each([
  ["another Checkout", () => checkout(), 200, 1],
  ["the workspace's deletion", () => must(owner.delete(`/workspaces/${id}`)).then(service.idle), 403, 0],
])("a Checkout that is overtaken by %s leaves no extra page to pay on", async (_, overtake, status, open) => {
  stripe.beforeReply = async () => {
    if (!stripe.requests.at(-1).url.startsWith("/v1/subscriptions")) return;
    stripe.beforeReply = async () => {};
    await overtake();
  };
  expect((await owner.post("/billing/checkout", { plan: "pro" })).status).toBe(status);
  expect(
    stripe.sessions.filter((session) => session.client_reference_id === id && session.status === "open"),
  ).toHaveLength(open);
});

test("an admin who is removed while Stripe answers is not handed the portal", async () => {
  await subscribe();
  const admin = await join(owner, "admin");
  stripe.beforeReply = () => must(owner.delete(`/members/${admin.id}`));
  expect((await admin.post("/billing/portal")).outcome).toBe("403 not_a_member");
});

test("duplicate, late and reordered events end in the plan that Stripe has", async () => {
  const { subscription, event } = stripe.pay(await checkout());
  const lapsed = stripe.update(subscription, { status: "unpaid" });
  const latest = stripe.update(subscription, { status: "active", price: "price_starter" });
  await must(deliver(latest));
  await Promise.all([lapsed, event, event, latest].map((raw) => must(deliver(raw))));
  expect(await planChanges()).toEqual(["starter"]);
  const asked = stripe.requests.length;
  await must(deliver(latest));
  expect(stripe.requests).toHaveLength(asked);
});

test("a slow look at Stripe cannot overwrite a later one", async () => {
  const { subscription, event } = stripe.pay(await checkout());
  stripe.beforeReply = async () => {
    stripe.beforeReply = async () => {};
    await must(deliver(stripe.update(subscription, { price: "price_starter" })));
  };
  await must(deliver(event));
  expect(await planChanges()).toEqual(["starter"]);
});

test("a lapsed subscription removes nobody; one that is past due keeps its plan", async () => {
  const { subscription } = await subscribe();
  const member = await join(owner);
  await must(deliver(stripe.update(subscription, { status: "past_due" })));
  expect(await plan()).toBe("pro");
  await times(2, () => invite(owner));
  await must(deliver(stripe.update(subscription, { status: "canceled" })));
  expect([await plan(), await member.can("agents:read")]).toEqual(["free", true]);
  expect((await owner.post("/invitations", { email: newEmail() })).status).toBe(402);
  expect((await owner.post("/billing/checkout", { plan: "starter" })).outcome).toBe("409 too_many_members");
});

test("an unknown price or customer changes nothing, and a renewal leaves the backoffice's plan alone", async () => {
  const { subscription } = await subscribe();
  await must((await systemAdmin(service)).patch(`/admin/workspaces/${id}`, { plan: "enterprise" }));
  await must(deliver(stripe.update(subscription, {})));
  await must(deliver(stripe.update({ customer: "cus_other" }, { status: "active", price: "price_pro" })));
  expect(await plan()).toBe("enterprise");
  await must(deliver(stripe.update(subscription, { price: "price_other" })));
  expect(await plan()).toBe("enterprise");
});

test("a signed thin event syncs the plan, and one about something else is acknowledged", async () => {
  const { subscription } = stripe.pay(await checkout());
  const event = stripe.thin("v1.customer.subscription.created", subscription);
  for (const forged of [{ secret: "whsec_other" }, { timestamp: 1_700_000_000 }])
    expect((await deliver(event, {}, stripe.sign(event, forged))).status).toBe(400);
  await must(deliver(stripe.thin("v2.core.event_destination.ping", { id: "ed_1", object: "event_destination" })));
  await must(deliver(stripe.thin("v1.customer.subscription.updated", { id: "sub_other", object: "subscription" })));
  stripe.down = true;
  expect([(await deliver(event)).status, await plan()]).toEqual([503, "free"]);
  stripe.down = false;
  await must(deliver(event));
  expect(await plan()).toBe("pro");
  stripe.update(subscription, { status: "canceled" });
  await must(deliver(stripe.thin("v1.customer.subscription.deleted", subscription)));
  expect(await planChanges()).toEqual(["free", "pro"]);
});

test("a 500 from Stripe does not block the next Checkout, and those that race still make one customer", async () => {
  stripe.down = true;
  for (const _ of [1, 2]) expect((await owner.post("/billing/checkout", { plan: "pro" })).status).toBe(503);
  stripe.down = false;
  await times(4, () => checkout());
  expect(customers()).toHaveLength(1);
});

test.each([
  ["was deleted", undefined],
  ["was made with test keys", "test"],
])("Checkout replaces a customer that %s, once, and its plan ends", async (_, mode) => {
  const { session } = await subscribe();
  stripe.lose(session.customer, mode);
  await times(3, () => checkout());
  expect([await plan(), customers().length]).toEqual(["free", 2]);
  expect((await subscribe()).session.customer).toBe(customers()[1]);
  expect(await planChanges()).toEqual(["pro", "free", "pro"]);
});

test("the portal of a customer that is gone points to Checkout, and leaves a plan that was not paid for alone", async () => {
  await checkout();
  await must((await systemAdmin(service)).patch(`/admin/workspaces/${id}`, { plan: "enterprise" }));
  stripe.lose(customers()[0]);
  const { outcome, error } = await owner.post("/billing/portal");
  expect([outcome, error.message]).toEqual(["409 conflict", expect.stringContaining("Checkout")]);
  expect(await must(owner.get("/billing"))).toMatchObject({ plan: "enterprise", stripe: { has_portal: false } });
});

test("the event about a deleted customer ends its plan, and its cancellation is not retried", async () => {
  const { subscription } = await subscribe();
  stripe.lose(subscription.customer);
  await must(deliver(stripe.update(subscription, { status: "canceled" })));
  expect(await plan()).toBe("free");
  await must(owner.delete(`/workspaces/${id}`));
  await service.idle();
  const asked = () => stripe.requests.filter(({ url }) => url.includes(subscription.customer)).length;
  const before = asked();
  await service.advance(6000);
  await service.cron();
  expect(asked()).toBe(before);
});

test("a restore brings back no plan whose subscription was cancelled, and a late cancellation takes no new one", async () => {
  for (const isLate of [false, true]) {
    ({ id, owner } = await workspace(service, "free"));
    const { subscription } = await subscribe();
    await must(owner.delete(`/workspaces/${id}`));
    await service.idle();
    if (isLate)
      await service.sql("update outbox set status = 'pending', due_at = 1 where ref = ?", subscription.customer);
    await must(deliver(stripe.update(subscription, {})));
    const restored = await must(owner.post(`/workspaces/${id}/restore`));
    expect(restored).toMatchObject({ plan: "free", not_restored: { subscription: true } });
    const next = (await subscribe()).subscription;
    await service.cron();
    await must(deliver(stripe.update(next, {})));
    expect([await plan(), next.customer === subscription.customer]).toEqual(["pro", !isLate]);
  }
});

test("neither a missing price nor test keys on a live service cost a workspace its customer", async () => {
  stripe.hasNoPrices = true;
  expect((await owner.post("/billing/checkout", { plan: "pro" })).status).toBe(503);
  stripe.hasNoPrices = false;
  stripe.lose((await subscribe()).session.customer, "live");
  for (const path of ["/billing/checkout", "/billing/portal"])
    expect((await owner.post(path, { plan: "pro" })).error.message).toContain("STRIPE_SECRET_KEY is a test key");
  expect([await plan(), customers().length]).toEqual(["pro", 1]);
});

test("whichever call fails, an event and its retry change the plan once", async () => {
  await eachFault(
    async () => stripe.pay(await checkout()).event,
    deliver,
    async () => expect(await planChanges()).toEqual(["pro"]),
  );
});

test("whichever call fails, Checkout and its retry leave one page open", async () => {
  await eachFault(
    async () => {},
    (_, options) => owner.post("/billing/checkout", { plan: "pro" }, options),
    async () =>
      expect(
        stripe.sessions.filter((session) => session.client_reference_id === id && session.status === "open"),
      ).toHaveLength(1),
  );
});

test("deleting a workspace cancels its subscription, even if Stripe is down at the time", async () => {
  const first = await subscribe();
  await must(owner.delete(`/workspaces/${id}`));
  await service.idle();
  expect(first.subscription.status).toBe("canceled");

  ({ id, owner } = await workspace(service, "free"));
  const { subscription } = await subscribe();
  stripe.down = true;
  await must(owner.delete(`/workspaces/${id}`));
  await service.idle();
  expect(subscription.status).toBe("active");
  stripe.down = false;
  await service.advance(6000);
  await service.cron();
  expect(subscription.status).toBe("canceled");
});
