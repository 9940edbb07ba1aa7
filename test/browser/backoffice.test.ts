import { expect, test } from "vitest";
import { PASSWORD } from "../support/callers.ts";
import { LOCAL_DNS, newDomain } from "../support/enterprise.ts";
import { useServer } from "../support/outside.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { eventually, useSite } from "./site.ts";

const receiver = await useServer(() => [200]);

describeInBrowser("the backoffice", () => {
  const site = useSite(LOCAL_DNS);

  async function operatorAt(path) {
    const operator = await site.register("Operator");
    await site.makeSystemAdmin(operator);
    return site.visit(path, operator);
  }

  test("finds a person by id, hands their workspace over, erases them and deletes the workspace", {
    tags: "slow",
  }, async () => {
    const team = await site.workspace();
    const grace = await site.join(team, "user", "Grace Hopper");
    await team.api.apiKeys.create({ name: "Billing export", scopes: ["*"] });
    await site.sql("update users set external_id = ? where id = ?", `auth0|${"0123456789".repeat(6)}`, team.owner.id);
    const operator = await operatorAt("/backoffice/accounts");
    await operator.row("Grace Hopper").waitFor();
    await operator.fill({ "Search accounts": team.owner.id });
    await operator.row("Grace Hopper").waitFor({ state: "detached" });
    await operator.follow("Ada Lovelace");
    await operator.see("auth0|0123");
    await operator.row("Acme").getByText("Owner").waitFor();
    await inspect(operator, "Backoffice account");

    await operator.follow("Acme");
    await operator.row("Grace Hopper").waitFor();
    await inspect(operator, "Backoffice workspace");
    await operator.choose(grace.email, "Make owner");
    await operator.fill({ "Type “Acme” to confirm": "Acme" });
    await inspect(operator, "Hand over");
    await operator.confirm("Hand over");
    await operator.see(`Owned by ${grace.email}`);

    await operator.follow("Ada Lovelace");
    await operator.seeHeading("Ada Lovelace");
    await operator.choose(team.owner.email, "Erase account");
    await operator.see("Billing export");
    await operator.fill({ [`Type “${team.owner.email}” to confirm`]: team.owner.email });
    await inspect(operator, "Erase account");
    await operator.confirm("Erase account");
    await operator.row("Grace Hopper").waitFor();
    await operator.row("Ada Lovelace").waitFor({ state: "detached" });
    expect((await grace.api.apiKeys.list()).data).toEqual([]);
    await operator.follow("Audit log");
    await operator.see("erased an account");
    expect(await operator.page.getByText(team.owner.email).count()).toBe(0);

    await operator.follow("Workspaces");
    await operator.follow("Acme");
    await operator.seeHeading("Acme");
    await operator.choose("Acme", "Delete workspace");
    await operator.fill({ "Type “Acme” to confirm": "Acme", Password: PASSWORD });
    await inspect(operator, "delete-workspace");
    await operator.confirm("Delete workspace");
    await operator.see("No workspaces yet");
    expect((await grace.api.workspaces.list()).data).toEqual([]);
    await inspect(operator, "backoffice-deleted-workspaces");
    await operator.press("Restore Acme");
    await operator.confirm("Restore");
    expect((await grace.api.workspaces.list()).data).toMatchObject([{ name: "Acme" }]);
  });

  test("finds who holds a domain and releases it, and its owner sees what happened and what to do", {
    tags: "slow",
  }, async () => {
    const [team, rival] = [await site.workspace({ plan: "enterprise" }), await site.workspace()];
    const [stale, lapsed] = [newDomain(), newDomain()];
    await site.verifyDomain(team, stale);
    await site.verifyDomain(team, lapsed);
    await site.sql("update workspaces set require_sso = 1 where id = ?", team.id);
    await site.verifyDomain(rival, lapsed);
    const operator = await operatorAt("/backoffice/domains");
    await operator.row(lapsed).getByText(rival.owner.email).waitFor();
    await inspect(operator, "Backoffice domains");
    await operator.fill({ "Search domains": stale });
    await operator.row(lapsed).waitFor({ state: "detached" });
    await operator.choose(stale, "Release");
    await operator.fill({ [`Type “${stale}” to confirm`]: stale });
    await inspect(operator, "Release domain");
    await operator.confirm("Release domain");
    await operator.see("Nothing matches");
    await operator.follow("Audit log");
    await operator.see(`released the domain ${stale}`);

    const owner = await site.visit(team.at("security"), team.owner);
    await owner.see("no domain is verified, so only you can get in");
    await inspect(owner, "Security without a domain");
    await owner.follow("Audit log");
    await owner.see(`handed the domain ${lapsed} to another workspace`);
    await inspect(owner, "Audit log of a lost domain");
  });

  test("adds a service-wide webhook, which hears of a sign-up", { tags: "slow" }, async () => {
    const operator = await operatorAt("/backoffice/webhooks");
    await operator.see("No webhooks yet");
    await operator.press("New webhook");
    await operator.fill({ URL: `${receiver.url}/all` });
    await operator.role("checkbox", "user.registered").click();
    await inspect(operator, "New service-wide webhook");
    await operator.press("Create webhook");
    await operator.see("whsec_");
    await operator.confirm("Done");
    await inspect(operator, "Service-wide webhooks");
    const { email } = await site.register("Newcomer");
    await eventually(() => receiver.requests.some(({ body }) => body.includes(email)));
    await operator.follow(`${receiver.url}/all`);
    await operator.row("user.registered").getByText("Delivered").waitFor();
    await inspect(operator, "Service-wide deliveries");
  });
});
