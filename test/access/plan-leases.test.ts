// A check takes the plan from memory, so every change of plan must reach a far isolate.
import { expect, test } from "vitest";
import { releasedWorker } from "../releases/code.ts";
import { makeKey, must, serviceKey, workspace } from "../support/callers.ts";
import { configured } from "../support/invoicing.ts";
import { useDirectory } from "../support/outside.ts";
import { PLANS, planOf } from "../support/plans.ts";
import { useService, withWorkers } from "../support/service.ts";
import { useStripe } from "../support/stripe.ts";
import { sweep } from "../support/sweep.ts";

const LEASE_MS = 1500;
const stripe = await useStripe();
const service = useService(
  PLANS,
  withWorkers({
    far: { ACCESS_LEASE_MS: `${LEASE_MS}` },
    holder: { ACCESS_LEASE_MS: "10000" },
    open: { ACCESS_LEASE_MS: `${LEASE_MS}` },
    paid: { ACCESS_LEASE_MS: `${LEASE_MS}`, ...stripe.settings },
    released: { bundle: await releasedWorker("0.2.0", useDirectory()), ...configured({}) },
    plain: configured({}),
    bare: { ACCESS_LEASE_MS: "10000", ...configured({}) },
  }),
);

const QUESTION = { permission: "invoices:read", feature: "recurring" };

async function cast(plan) {
  const [acme, backend] = await Promise.all([workspace(service, plan), serviceKey(service)]);
  const key = await makeKey(acme.owner);
  const ask = (name, options) =>
    Promise.all([
      acme.owner.at(name).post("/authorize", QUESTION, options),
      key.at(name).post("/authorize", QUESTION, options),
      backend.at(name).post(`/admin/workspaces/${acme.id}/authorize`, { ...QUESTION, user_id: acme.owner.id }, options),
    ]);
  const verdicts = async (name) => (await ask(name)).map(({ data }) => data.allowed);
  return { ...acme, ask, verdicts, operator: planOf(backend.at("open"), acme.id) };
}

const deliver = (raw, host = "paid.test") =>
  must(
    service.anonymous.post("/billing/stripe/events", undefined, {
      raw,
      host,
      headers: { "stripe-signature": stripe.sign(raw) },
    }),
  );

/** How each gives the feature, and takes it away. */
const CHANGES = {
  "the owner": ({ owner }) =>
    ["pro", "free"].map((plan) => () => must(owner.at("open").put("/billing/plan", { plan }))),
  "the owner's repeat of a lost request": ({ owner }) =>
    ["pro", "free"].map((plan) => async () => {
      for (const who of [owner, owner.at("open")]) await must(who.put("/billing/plan", { plan }));
    }),
  "the operator": ({ operator }) => ["pro", "free"].map((plan) => () => operator.move(plan)),
  "a deal": ({ operator }) => [["recurring"], []].map((features) => () => must(operator.deal({ features }))),
  async Stripe({ owner }) {
    const { url } = await must(owner.at("paid").post("/billing/checkout", { plan: "pro" }));
    const { subscription, event } = stripe.pay(url);
    return [() => deliver(event), () => deliver(stripe.update(subscription, { status: "canceled" }))];
  },
};

sweep(Object.keys(CHANGES), ["Stripe"])("a change by %s holds at a far isolate from its answer", async (kind) => {
  const acme = await cast("free");
  const [give, take] = await CHANGES[kind](acme);
  for (const [change, isAllowed] of [
    [give, true],
    [take, false],
  ]) {
    await acme.verdicts("far");
    expect(await acme.verdicts("far")).toEqual(Array(3).fill(!isAllowed));
    await change();
    expect(await acme.verdicts("far")).toEqual(Array(3).fill(isAllowed));
  }
});

test.each([
  ["release 0.2.0", "released"],
  ["a deploy with no features", "plain"],
])("a change by %s, which touches nobody, is seen at the next renewal", async (_, name) => {
  const acme = await cast("pro");
  await acme.verdicts("holder");
  expect(await acme.verdicts("holder")).toEqual([true, true, true]);
  await must(acme.owner.at(name).put("/billing/plan", { plan: "free" }));
  await service.control("advance", 10_000, "holder.test");
  await acme.verdicts("holder");
  expect(await acme.verdicts("holder")).toEqual([false, false, false]);
});

test.each([
  ["with features looks", "holder", true],
  ["with none does not look", "bare", false],
])("a renewal in a deploy %s for changes of plan", async (_, name, looks) => {
  const { owner } = await workspace(service, "free");
  const check = () => owner.at(name).post("/authorize", { permission: "members:read" }, { trace: true });
  await check();
  await service.control("advance", 10_000, `${name}.test`);
  const asked = JSON.stringify((await check()).trace.calls);
  expect([asked.includes("access_changes"), asked.includes("plan.changed")]).toEqual([true, looks]);
});

test("a feature is allowed and refused with no query", async () => {
  for (const plan of ["pro", "free"]) {
    const acme = await cast(plan);
    await service.control("advance", 10_000, "holder.test");
    await acme.verdicts("holder");
    await acme.verdicts("holder");
    const answers = await acme.ask("holder", { trace: true });
    expect(answers.map(({ data, trace }) => [data.allowed, trace.trips])).toEqual(Array(3).fill([plan === "pro", 0]));
  }
});
