import { expect, test } from "vitest";
import { PASSWORD } from "../support/callers.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { useSite } from "./site.ts";

describeInBrowser("controls and access", () => {
  const site = useSite({ RESOURCE_KINDS: "projects,invoices" });

  test("someone demoted, then removed, with the page open is told so plainly", async () => {
    const team = await site.workspace();
    const admin = await site.join(team, "admin", "Grace");
    const grace = await site.visit(team.at("api-keys"), admin);
    await grace.press("New key");
    await grace.role("checkbox", "agents:read").check();

    await grace.settle();
    await team.api.members.update({ user_id: admin.id, role: "user" });
    grace.expectRefusals("403 /api-keys");
    await grace.submit({ Name: "Too late" }, "Create key");
    await grace.see("Your role does not allow this any more.");
    await grace.confirm("Cancel");
    await grace.see("You are now a user");
    await grace.seeHeading("Your role does not include this page");
    expect(await grace.role("link", "API keys").count()).toBe(0);
    await inspect(grace, "Demoted");

    await grace.settle();
    await team.api.members.remove({ user_id: admin.id });
    grace.expectRefusals("403 /agents", "403 /permissions", `403 /workspaces/${team.id}`);
    await grace.follow("Agents");
    await grace.seeHeading("You no longer have access to Acme");
    await inspect(grace, "Removed");
    await grace.follow("Go to your workspaces");
    await grace.seeHeading("Create a workspace");
  });

  test("what a user may not do is disabled with the reason, and they can still leave", { tags: "slow" }, async () => {
    const team = await site.workspace();
    const user = await site.join(team, "user", "Alan");
    await Promise.all([team.api.agents.create({ name: "Hers" }), user.api.agents.create({ name: "His" })]);
    const alan = await site.visit(team.at("members"), user);
    await alan.role("button", "Invite people").focus();
    await alan.role("tooltip", "Only the owner and admins can do this.").waitFor({ state: "attached" });
    expect(await alan.role("button", "Invite people").isDisabled()).toBe(true);

    await alan.follow("Agents");
    await alan.press("Actions for Hers");
    await alan.see("You can change only what you created.");
    expect(await alan.role("menuitem", "Delete").isDisabled()).toBe(true);
    await alan.page.keyboard.press("Escape");
    await alan.choose("His", "Delete");
    await alan.confirm("Delete agent");
    expect((await team.api.agents.list()).data).toMatchObject([{ name: "Hers" }]);

    await alan.follow("Settings");
    await alan.press("Leave");
    await alan.confirm("Leave workspace");
    await alan.seeHeading("Create a workspace");
    expect((await team.api.members.list()).meta.total).toBe(1);
  });

  test("an admin cannot touch another admin, and the keyboard alone changes a user's role", {
    tags: "slow",
  }, async () => {
    const team = await site.workspace();
    const [admin] = await Promise.all([
      site.join(team, "admin", "Grace"),
      site.join(team, "admin", "Barbara"),
      site.join(team, "user", "Alan"),
    ]);
    const grace = await site.visit(team.at("members"), admin);
    const { keyboard } = grace.page;
    const focusOn = (locator) => locator.and(grace.page.locator(":focus")).waitFor();
    await grace.press("Actions for Barbara");
    await grace.see("You can change only members below your own role.");
    expect(await grace.role("menuitem", "Change role").isDisabled()).toBe(true);
    await keyboard.press("Escape");
    await focusOn(grace.role("button", "Actions for Barbara"));

    await grace.fill({ "Search members": "ala" });
    await grace.row("Barbara").waitFor({ state: "detached" });
    await grace.role("button", "Actions for Alan").press("Enter");
    await focusOn(grace.role("menuitem", "Change role"));
    await keyboard.press("Enter");
    await focusOn(grace.page.getByRole("radio", { name: /^User/ }));
    await keyboard.press("ArrowDown");
    await grace.see("only the owner can undo this");
    await keyboard.press("Enter");
    await grace.see("Alan is now an admin.");
    await focusOn(grace.role("button", "Actions for Alan"));
  });

  test("a resource kind from the settings shows in the matrix and can be given to a key", {
    tags: "slow",
  }, async () => {
    const team = await site.workspace();
    const ada = await site.visit(team.at("roles"), team.owner);
    await ada.row("invoices:write").waitFor();
    expect(await ada.row("invoices:write").getByRole("cell").allTextContents()).toEqual([
      "Yes",
      "Yes",
      "Own only",
      "Yes",
    ]);
    await ada.follow("API keys");
    await ada.press("New key");
    await ada.role("checkbox", "projects:execute").check();
    await ada.page.getByText("Restrictions").click();
    ada.expectRefusals("400 /api-keys");
    await ada.submit({ Name: "Builds", "Allowed IP addresses": "nonsense", "Requests a minute": "60" }, "Create key");
    await ada.field("Allowed IP addresses").and(ada.page.locator("[aria-invalid=true]")).waitFor();
    await ada.submit({ "Allowed IP addresses": "203.0.113.0/24" }, "Create key");
    await ada.confirm("Done");
    expect((await team.api.apiKeys.list()).data).toMatchObject([
      { scopes: ["projects:execute"], allowed_ips: ["203.0.113.0/24"], rate_limit_per_minute: 60, expires_at: null },
    ]);
    await ada.choose("Builds", "Revoke");
    await ada.confirm("Revoke key");
    await ada.see("No API keys yet");
  });

  test("two tabs hold two workspaces, and deleting one leads to the other", { tags: "slow" }, async () => {
    const acme = await site.workspace();
    const globex = await site.workspace({ name: "Globex", owner: acme.owner });
    const ada = await site.visit(acme.at("settings"), acme.owner);
    await ada.see(acme.id);
    const first = ada.page;
    await ada.newTab(acme.at("members"));
    await ada.press("Switch workspace: Acme");
    await ada.role("menuitemradio", "Globex").click();
    await ada.see("Who is in Globex");

    ada.page = first;
    await ada.submit({ "Workspace name": "Initech" }, "Save");
    await ada.role("button", "Switch workspace: Initech").waitFor();
    await ada.press("Delete");
    await ada.fill({ "Type “Initech” to confirm": "Initech", Password: PASSWORD });
    await ada.confirm("Delete workspace");
    await ada.page.waitForURL(ada.url(globex.at("members")));
    expect((await acme.api.workspaces.list()).data).toMatchObject([{ name: "Globex" }]);

    await ada.open("/account");
    await ada.see("Deleted workspaces");
    await inspect(ada, "deleted-workspaces");
    await ada.press("Restore Initech");
    await ada.confirm("Restore");
    expect((await acme.api.workspaces.list()).data).toMatchObject([{ name: "Initech" }, { name: "Globex" }]);
  });

  test("on a phone, a list that fails to load says so and can be tried again", { tags: "slow" }, async () => {
    const team = await site.workspace();
    const ada = await site.visit(team.at("members"), team.owner);
    await ada.page.setViewportSize({ width: 375, height: 700 });
    ada.expectRefusals("500 /prompts");
    await ada.page.route("**/api/v1/prompts?*", (route) => route.fulfill({ status: 500 }), { times: 1 });
    await ada.press("Menu");
    await ada.follow("Prompts");
    await ada.see("This could not be loaded");
    await ada.press("Try again");
    await ada.see("No prompts yet");
  });

  test("an edit sends only what was changed, and a deleted item is not shown as live", { tags: "slow" }, async () => {
    const team = await site.workspace();
    const key = await team.api.apiKeys.create({ name: "Deploy", scopes: ["members:write", "agents:read"] });
    const agent = await team.api.agents.create({ name: "Helper", description: "one\ntwo" });
    const ada = await site.visit(team.at("api-keys"), team.owner);
    await ada.choose("Deploy", "Edit");
    const narrowed = { scopes: ["agents:read"], allowed_ips: ["192.0.2.1"] };
    await team.api.apiKeys.update({ id: key.id, ...narrowed });
    await ada.fill({ Name: "Release" });
    await ada.confirm("Save");
    expect(await team.api.apiKeys.get({ id: key.id })).toMatchObject({ name: "Release", ...narrowed });

    await ada.follow("Agents");
    await ada.choose("Helper", "Edit");
    await ada.fill({ Model: "small" });
    await ada.confirm("Save agent");
    expect(await team.api.agents.get({ id: agent.id })).toMatchObject({ model: "small", description: "one\ntwo" });
    await ada.follow("Helper");
    await ada.see("Try it");
    await ada.page.goBack();
    await ada.choose("Helper", "Delete");
    await ada.confirm("Delete agent");
    ada.expectRefusals(`404 /agents/${agent.id}`);
    await ada.page.goForward();
    await ada.see("This could not be loaded");
  });

  test("the backoffice is for system admins, who can force a plan and suspend an account", async () => {
    const [team, operator] = await Promise.all([site.workspace({ name: "Hooli" }), site.register("Operator")]);
    const visitor = await site.visit("/backoffice/workspaces", operator);
    await visitor.seeHeading("There is no such page");
    await site.makeSystemAdmin(operator);
    await visitor.page.reload();
    await visitor.choose("Hooli", "Set plan");
    await visitor.field("Plan").selectOption("enterprise");
    await visitor.confirm("Set plan");
    expect((await team.api.billing.get()).plan).toBe("enterprise");
    await visitor.follow("Accounts");
    await visitor.row(operator.email).waitFor();
    await visitor.fill({ "Search accounts": team.owner.email });
    await visitor.row(operator.email).waitFor({ state: "detached" });
    await visitor.choose(team.owner.email, "Suspend account");
    await visitor.confirm("Suspend account");
    await expect(team.api.me.get()).rejects.toMatchObject({ status: 401 });
  });
});
