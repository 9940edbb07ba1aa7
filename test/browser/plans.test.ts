import { expect, test } from "vitest";
import { createClient } from "../../src/client/index.ts";
import { serviceKey } from "../support/callers.ts";
import { configured, INVOICING } from "../support/invoicing.ts";
import { PLANS } from "../support/plans.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { useSite } from "./site.ts";

const AGENT_WORDS = /\b(agent|prompt|credential|execution|trace|run)s?\b/i;
const menuOf = ({ page }) => page.getByRole("navigation", { name: "Main" }).getByRole("link").allTextContents();

async function expectNoAgents(visitor) {
  await visitor.page.getByRole("heading", { level: 1, includeHidden: true }).waitFor();
  await visitor.settle();
  const words = await visitor.page.evaluate(() =>
    [...document.body.querySelectorAll("*")].map((node) => node.textContent).join(" "),
  );
  expect(AGENT_WORDS.exec(words)?.[0], visitor.page.url()).toBeUndefined();
}

/** Cards are of one width, and those side by side have each of their parts at the same height. */
async function expectLinedUp({ page }, count) {
  await page.locator(".plan").first().waitFor();
  const cards = await page.locator(".plan").evaluateAll((all) =>
    all.map((card) => ({
      width: Math.round(card.getBoundingClientRect().width),
      tops: [card, card.children[2], card.children[4]].map((part) => Math.round(part.getBoundingClientRect().top)),
    })),
  );
  expect(cards).toHaveLength(count);
  for (const row of Map.groupBy(cards, ({ tops }) => tops[0]).values())
    expect(row).toEqual(row.map(() => ({ width: cards[0].width, tops: row[0].tops })));
}

describeInBrowser("an invoicing product", () => {
  const site = useSite(configured(INVOICING));

  test("the picker shows its plans, and a plan that is gone can be left", { tags: "slow" }, async () => {
    const team = await site.workspace({ plan: "solo" });
    await site.sql("update workspaces set plan = 'gold' where id = ?", team.id);
    const grace = await site.join(await site.workspace({ plan: "team" }), "user", "Grace");
    await site.sql("update members set custom_role_id = 'auditor' where user_id = ?", grace.id);
    await site.makeSystemAdmin(team.owner);
    const ada = await site.visit("/backoffice", team.owner);
    await ada.see("Plans that are no longer configured");
    await ada.row("auditor").scrollIntoViewIfNeeded();
    await inspect(ada, "Missing plans");
    await ada.follow("1 workspace");
    await ada.row("gold (not configured)").waitFor();
    await ada.open(team.at("billing"));
    await ada.see("The gold plan is no longer offered");
    await ada.see("$40 a month");
    await ada.see("Single sign-on");
    await expectLinedUp(ada, 2);
    await inspect(ada, "Two plans");
    await ada.press("Choose Team");
    await ada.see("1 of 25 seats used");
    await ada.see("Team plan. Pending invitations count");
  });

  test("no page speaks of agents, and a key's dropped scope is kept out of sight", { tags: "slow" }, async () => {
    const team = await site.workspace({ plan: "team" });
    const { id } = await team.api.apiKeys.create({ name: "Export", scopes: ["invoices:read"] });
    await site.sql(`update api_keys set scopes = '["agents:read"]' where id = ?`, id);
    const ada = await site.visit(team.at("members"), team.owner);
    await ada.seeHeading("Members");
    const menu = await menuOf(ada);
    expect(menu).toEqual(["Members", "Roles", "API keys", "Webhooks", "Settings", "Security", "Billing", "Audit log"]);
    for (const title of menu) {
      await ada.page.getByRole("navigation", { name: "Main" }).getByRole("link", { name: title }).click();
      await ada.page.getByRole("heading", { level: 1, name: title }).waitFor();
      await expectNoAgents(ada);
    }

    await ada.follow("API keys");
    await ada.choose("Export", "Edit");
    await ada.fill({ Name: "Approver" });
    await expectNoAgents(ada);
    await ada.confirm("Save");
    expect((await team.api.apiKeys.get({ id })).scopes).toEqual(["agents:read"]);
    await ada.choose("Approver", "Edit");
    await ada.role("checkbox", "invoices:approve").check();
    await ada.confirm("Save");
    expect((await team.api.apiKeys.get({ id })).scopes).toEqual(["invoices:approve"]);

    for (const path of ["/new", "/account", team.at("agents")]) {
      await ada.open(path);
      await expectNoAgents(ada);
    }
    await ada.seeHeading("There is no such page");
  });

  test("removing a member turns off their integrations", { tags: "slow" }, async () => {
    const team = await site.workspace({ plan: "team" });
    await site.join(team, "admin", "Grace Hopper");
    const ada = await site.visit(team.at("members"), team.owner);
    await ada.choose("Grace Hopper", "Remove from workspace");
    await expectNoAgents(ada);
    const sent = ada.page.waitForResponse(
      (response) => response.request().method() === "DELETE" && !response.url().includes("/dry-run/"),
    );
    await ada.dialog.getByRole("button", { name: /^Remove/ }).click();
    expect((await (await sent).json()).data.integrations_disabled).toBe(true);
  });

  test.each([
    [[], "Settings", ["Settings"]],
    [["members:write"], "Invitations", ["Invitations", "Settings"]],
    [["audit:read"], "Audit log", ["Settings", "Audit log"]],
  ])(
    "a member who holds only %j lands on %s, and asks for nothing more",
    { tags: "slow" },
    async (permissions, heading, menu) => {
      const team = await site.workspace({ plan: "team" });
      const grace = await site.join(team, "admin", "Grace Hopper");
      const visitor = await site.visit("/sign-in");
      // The dashboard knows a role only by this answer.
      await visitor.page.route("**/api/v1/permissions", async (route) => {
        const { data } = await (await route.fetch()).json();
        await route.fulfill({ json: { data: { ...data, permissions, own_only: [] } } });
      });
      const asked = [];
      visitor.page.on("request", (request) => asked.push(new URL(request.url()).pathname));
      await visitor.signIn(grace.email);
      await visitor.seeHeading(heading);
      await visitor.settle();
      expect(await menuOf(visitor)).toEqual(menu);
      expect(asked.filter((path) => /^\/api\/v1\/(members|billing|workspaces\/)/.test(path))).toEqual([]);
    },
  );
});

describeInBrowser("seven uneven plans", () => {
  const plans = Array.from({ length: 7 }, (_, at) => ({
    id: `plan-${at}`,
    name: at === 2 ? "Professional for Accountancy Partnerships and Agencies" : `Plan ${at + 1}`,
    seats: at === 6 ? null : 1 + at * 5,
    price: at % 3 === 0 ? undefined : `$${at * 20} a month${at === 4 ? ", billed once a year in advance" : ""}`,
    features: ["custom_roles", "sso", "scim", "Priority support by telephone"].slice(0, at % 5),
  }));
  const site = useSite(configured({ plans }));

  test("their cards line up", { tags: "slow" }, async () => {
    const team = await site.workspace({ plan: "plan-1" });
    const ada = await site.visit(team.at("billing"), team.owner);
    await expectLinedUp(ada, 7);
    await inspect(ada, "Seven plans");
  });
});

describeInBrowser("a product with features and limits", () => {
  const site = useSite(PLANS);

  test("billing has meters and cards in its words, and shows the operator's deal", { tags: "slow" }, async () => {
    const team = await site.workspace({ plan: "starter" });
    const { backend } = createClient({ baseUrl: site.url, apiKey: (await serviceKey(site.service)).key });
    const use = (limit, amount) => backend.countUsage({ id: team.id, limit, amount });
    await Promise.all([use("invoices", 42), use("projects", 2), site.makeSystemAdmin(team.owner)]);
    const ada = await site.visit(team.at("billing"), team.owner);
    for (const words of [
      "Invoices: 42 of 50 used",
      "Invoices: 1,000 a month",
      "Projects: unlimited",
      "Recurring invoices",
    ])
      await ada.see(words);
    await expectLinedUp(ada, 3);
    await inspect(ada, "Usage");
    await ada.press("Choose Free");
    await ada.see("nothing is deleted. Invoices: 10 a month.");

    await ada.open(`/backoffice/workspaces/${team.id}`);
    await ada.press("Edit deal");
    await ada.role("checkbox", "Your own brand").click();
    await ada.fill({ "Invoices a month": "500", Projects: "unlimited" });
    await inspect(ada, "Editing a deal");
    await ada.confirm("Save");
    await ada.see("Invoices: 42 of 500 used");
    await ada.see("Invoices: 500 a month, Projects: unlimited");
    await inspect(ada, "A deal");
    expect((await team.api.billing.get()).features).toEqual(["Phone support", "white_label"]);
    await ada.open(team.at("audit-log"));
    await ada.see("neared the limit on Invoices, with 42 of 50 used");
    await ada.see("Limits: none → invoices 500, projects unlimited");
  });
});
