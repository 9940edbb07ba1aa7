import { beforeAll, describe, expect, test } from "vitest";
import { parseConfig } from "../../src/platform/config.ts";
import { join, makeKey, makeToken, must, register, serviceKey, systemAdmin, workspace } from "../support/callers.ts";
import { configured, INVOICING } from "../support/invoicing.ts";
import { PLANS, PLANS_CONFIG, planOf } from "../support/plans.ts";
import { useService } from "../support/service.ts";
import { resourcesOf } from "../support/sharing.ts";

const service = useService(PLANS);
let backend;
beforeAll(async () => {
  backend = await serviceKey(service);
});

const RECURRING = { permission: "invoices:read", feature: "recurring" };
const UPGRADE = {
  allowed: false,
  reason: "plan_upgrade_required",
  upgrade: {
    feature: "recurring",
    plans: ["pro"],
    message: "This workspace's plan does not include Recurring invoices. Upgrade to Pro.",
  },
};

test("every kind of caller is judged by the plan, whichever way they are asked about", async () => {
  const { id, owner } = await workspace(service, "free");
  const guest = await join(owner, "freelancer");
  await must(resourcesOf(backend, id).put("project:a", { grants: [{ subject: `user:${guest.id}`, role: "viewer" }] }));
  const [key, token] = [await makeKey(owner, ["invoices:read"]), await makeToken(owner, ["invoices:read"])];
  const question = { ...RECURRING, resource: "project:a" };
  const answers = async () => [
    ...(await Promise.all([owner, guest, key, token].map((caller) => must(caller.post("/authorize", question))))),
    await must(backend.post(`/admin/workspaces/${id}/authorize`, { ...question, user_id: guest.id })),
    await must(backend.post("/admin/authorize", { ...question, api_key: key.key })),
  ];
  expect(await answers()).toMatchObject(Array(6).fill({ ...UPGRADE, plan: "free", features: [] }));
  await must(owner.put("/billing/plan", { plan: "pro" }));
  const onPro = { plan: "pro", features: ["recurring", "Phone support"] };
  expect(await answers()).toMatchObject(Array(6).fill({ allowed: true, ...onPro }));
  expect(await must(guest.get("/permissions"))).toMatchObject(onPro);
});

test("the permission comes first, and an outsider learns nothing of the plan", async () => {
  const { id, owner } = await workspace(service, "starter");
  const outsider = (await register(service)).in(id);
  const checks = [
    RECURRING,
    { permission: "invoices:read", feature: "Phone support" },
    { permission: "invoices:read" },
  ];
  expect(await must(owner.post("/authorize/batch", { checks }))).toEqual({
    results: [UPGRADE, { allowed: true }, { allowed: true }],
    plan: "starter",
    features: ["Phone support"],
  });
  expect(await must(outsider.post("/authorize/batch", { checks: [RECURRING] }))).toEqual({
    results: [{ allowed: false, reason: "not_a_member" }],
  });
  const told = async (caller) => {
    const { reason, plan, features, upgrade } = await must(caller.post("/authorize", RECURRING));
    return { reason, plan, features, upgrade };
  };
  expect([await told(outsider), await told(await join(owner))]).toEqual([
    { reason: "not_a_member" },
    { reason: "missing_permission", plan: "starter", features: ["Phone support"] },
  ]);
});

test("nor does a member whom the workspace keeps out", async () => {
  const { id, owner } = await workspace(service, "pro");
  const member = await join(owner);
  await service.sql("update workspaces set require_mfa = 1 where id = ?", id);
  expect(await must(member.post("/authorize/batch", { checks: [RECURRING] }))).toEqual({
    results: [{ allowed: false, reason: "mfa_required" }],
  });
});

test("a misspelt feature or limit is refused by name", async () => {
  const { id, owner } = await workspace(service, "pro");
  const typo = { ...RECURRING, feature: "constructor" };
  const answers = await Promise.all([
    owner.post("/authorize", typo),
    owner.post("/authorize/batch", { checks: [RECURRING, typo] }),
    planOf(backend, id).deal({ features: ["sso", "recuring"] }),
    planOf(backend, id).deal({ limits: { invoice: 1 } }),
    planOf(backend, id).deal({ limits: { invoices: -1 } }),
  ]);
  expect(answers.map(({ status, error }) => `${status} ${error.message.split(":")[0]}`)).toEqual(
    ["feature", "checks.1.feature", "features.1", "limits.invoice", "limits.invoices"].map((field) => `400 ${field}`),
  );
  expect((await planOf(backend, id).deal({ feature: ["sso"] })).status).toBe(400);
  const plans = [{ id: "solo", name: "Solo", seats: 1, limits: { invoice: 5 } }];
  expect(() => parseConfig({ ...PLANS_CONFIG, plans })).toThrow("plans.0.limits.invoice: is not declared");
});

test("a deal gives one workspace a feature, Rolecall's own too, and is in both logs once", async () => {
  const [{ id, owner }, other] = [await workspace(service, "free"), await workspace(service, "free")];
  const operator = await systemAdmin(service);
  const deal = { features: ["custom_roles", "white_label"], limits: { invoices: 500 } };
  const makeRole = (who) => who.post("/roles", { name: "Clerk", rank: "user", permissions: [] });
  const branded = async (who) => (await must(who.post("/authorize", { ...RECURRING, feature: "white_label" }))).allowed;
  await must(planOf(operator, id).deal(deal));
  await must(planOf(backend, id).deal({ ...deal, features: ["white_label", "custom_roles"] }));
  expect(await must(operator.get(`/admin/workspaces/${id}/deal`))).toEqual(deal);
  expect((await must(owner.get("/billing"))).features).toEqual(deal.features);
  expect([await branded(owner), await branded(other.owner)]).toEqual([true, false]);
  expect([(await makeRole(owner)).status, (await makeRole(other.owner)).status]).toEqual([201, 402]);
  const entries = await must(owner.get("/audit-log?action=plan.deal_changed"));
  expect(entries.map(({ changes }) => changes)).toEqual([
    { features: { from: [], to: deal.features }, limits: { from: {}, to: deal.limits } },
  ]);
  expect((await must(operator.get("/admin/audit-log"))).map((entry) => entry.id)).toContain(entries[0].id);
  await must(planOf(operator, id).deal({ features: [] }));
  expect(await branded(owner)).toBe(false);
});

test("the list of plans has the product's words", async () => {
  expect((await must(service.anonymous.get("/plans"))).at(-1)).toMatchObject({
    feature_names: { recurring: "Recurring invoices", "Phone support": "Phone support", sso: "Single sign-on" },
    allowances: [
      { limit: "invoices", name: "Invoices", per: "month", allowed: 1000 },
      { limit: "projects", name: "Projects", per: null, allowed: null },
    ],
  });
});

describe("a product with no features of its own", () => {
  const plain = useService(configured(INVOICING));

  test("is told nothing of plans by a check, and cannot ask", async () => {
    const { owner } = await workspace(plain, "team");
    expect(await must(owner.post("/authorize", { permission: "invoices:read" }))).not.toHaveProperty("plan");
    expect((await owner.post("/authorize", { ...RECURRING, feature: "sso" })).error.message).toContain("`features`");
    expect((await owner.get("/usage")).status).toBe(404);
  });
});
