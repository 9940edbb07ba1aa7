import Papa from "papaparse";
import { expect, test } from "vitest";
import { LOCAL_DNS, newDomain } from "../support/enterprise.ts";
import { useServer } from "../support/outside.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { useOpenIdProvider } from "./openid-provider.ts";
import { useSite } from "./site.ts";

const receiver = await useServer(() => [200]);
const okta = await useOpenIdProvider();

async function openDomain(site, team) {
  const domain = newDomain();
  await team.api.domains.update({ id: await site.verifyDomain(team, domain), auto_join_role_id: "user" });
  return domain;
}

describeInBrowser("what a page claims", () => {
  const site = useSite(LOCAL_DNS, { host: "localhost" });

  test("a rotation says which secrets work, and a webhook shows what is sent and when nothing is", {
    tags: "slow",
  }, async () => {
    const team = await site.workspace();
    await team.api.apiKeys.create({ name: "Export", scopes: ["members:read"] });
    const { id, url } = await team.api.webhooks.create({ url: `${receiver.url}/hook`, events: ["*"] });
    const ada = await site.visit(team.at("api-keys"), team.owner);
    async function rotate(subject, item, button, grace, outcome) {
      await ada.choose(subject, item);
      await ada.field("The old secret stops working").selectOption(grace);
      await ada.press(button);
      await ada.dialog.getByText(outcome).waitFor();
      await ada.confirm("Done");
    }
    await rotate("Export", "Rotate", "Rotate key", "3600", "The old one works until");
    await ada.row("an old secret works too, until").waitFor();
    await inspect(ada, "A key with two secrets");
    await rotate("Export", "Rotate", "Rotate key", "0", "The old one has stopped working.");
    expect(await ada.row("an old secret").count()).toBe(0);

    await ada.open(team.at(`webhooks/${id}`));
    await rotate(url, "Rotate secret", "Rotate secret", "0", "Only this one signs");
    await rotate(url, "Rotate secret", "Rotate secret", "3600", "The old one signs too, until");
    await ada.see("The old one signs too, until");
    await team.api.invitations.create({ email: "new@example.com" });
    await ada.row("invitation.created").waitFor();
    await team.api.webhooks.update({ id, enabled: false });
    await ada.comeBack();
    await ada.see("This webhook is paused, so nothing is sent.");
    expect(await ada.role("button", "Send test event").isDisabled()).toBe(true);
    await inspect(ada, "A paused webhook");
  });

  test("an agent names its credential, and says when that was deleted", { tags: "slow" }, async () => {
    const team = await site.workspace();
    const credential = await team.api.credentials.create({
      name: "Own key",
      type: "openai",
      value: "sk-a-long-secret",
    });
    const { id } = await team.api.agents.create({ name: "Echo", credential_id: credential.id });
    const ada = await site.visit(team.at(`agents/${id}`), team.owner);
    ada.expectRefusals(`409 /agents/${id}/execute`);
    await ada.see("Own key");
    await team.api.credentials.delete({ id: credential.id });
    await ada.comeBack();
    await ada.see("A deleted credential");
    await ada.submit({ Input: "hello" }, "Run");
    await ada.see("was deleted. Set another credential.");
    await inspect(ada, "An agent with no credential");
    await ada.open(team.at(`prompts/${(await team.api.prompts.create({ name: "Blank" })).id}`));
    await ada.see("once it has a template");
  });

  test("an import that invites nobody promises no mail, and a list that is cut says by how much", {
    tags: "slow",
  }, async () => {
    const team = await site.workspace();
    for (const name of "ABCDEF") await site.join(team, "user", `Member ${name}`);
    const ada = await site.visit(team.at("settings"), team.owner);
    await ada.press("Transfer");
    await ada.see("And 2 more.");
    await inspect(ada, "Transfer among many");
    await ada.fill({ "Search members": "Member F" });
    await ada.dialog.getByText("And 2 more.").waitFor({ state: "detached" });
    await ada.confirm("Cancel");
    await ada.follow("Members");
    await ada.press("Invite people");
    await ada.role("radio", "Many at once").click();
    await ada.submit({ Addresses: "twice@example.com" }, "Preview");
    await ada.see("1 to invite");
    await team.api.invitations.create({ email: "twice@example.com" });
    await ada.press("Send 1 invitation");
    await ada.seeHeading("0 invitations made");
    await ada.see("Nothing was sent.");
  });

  test("Security says when nobody can join and when a group is mapped twice, and only the owner is told how to mend a provider", {
    tags: "slow",
  }, async () => {
    const team = await site.workspace({ plan: "enterprise" });
    const domain = await openDomain(site, team);
    const emma = `emma@${domain}`;
    okta.people[emma] = { name: "Emma" };
    const { issuer, client_id } = okta;
    const { redirect_uri, sign_in_url } = await team.api.sso.get();
    okta.open(redirect_uri);
    await team.api.sso.set({ type: "oidc", issuer, client_id, client_secret: "mistyped" });
    await team.api.billing.setPlan({ plan: "free" });
    const ada = await site.visit(team.at("security"), team.owner);
    await ada.row("Nobody for now").getByText("There is no free seat.").waitFor();
    await ada.row(`Joining by ${domain}`).getByText("Idle").waitFor();
    await inspect(ada, "Nobody can join");
    await ada.choose(domain, "Let people join");
    await ada.see("Nobody can join this way for now.");
    await ada.confirm("Cancel");
    await team.api.billing.setPlan({ plan: "enterprise" });
    await site.sql("update workspaces set require_sso = 1 where id = ?", team.id);
    await ada.comeBack();
    await ada.row("Nobody for now").getByText("Single sign-on is required").waitFor();

    await ada.press("Edit groups");
    for (const [label, group] of [
      ["Group 1", "IT"],
      ["Group 2", "IT "],
    ]) {
      await ada.press("Add a group");
      await ada.fill({ [label]: group });
    }
    await ada.see("“IT” can have only one role");
    expect(await ada.dialog.getByRole("button", { name: "Save" }).isDisabled()).toBe(true);
    await inspect(ada, "A group mapped twice");
    await ada.confirm("Cancel");

    const member = await site.visit("/sign-in");
    for (const [visitor, start, mayMend] of [
      [ada, () => ada.press("Test sign-in"), true],
      [member, () => member.open(sign_in_url).then(() => member.press("Continue")), false],
    ]) {
      visitor.origins.push(issuer);
      visitor.expectRefusals("400 /sso/test", "400 /auth/sso/finish");
      await start();
      await visitor.submit({ Login: emma }, "Log in");
      await visitor.see("did not accept the client id and secret");
      const text = await visitor.page.locator("main").innerText();
      expect([text.includes("Copy both"), text.includes("Tell whoever set up")]).toEqual([mayMend, !mayMend]);
    }
    await inspect(member, "A fault in the set-up");
  });

  test("the audit log and its CSV name roles and plans as they were, and an older entry as best it can", {
    tags: "slow",
  }, async () => {
    const team = await site.workspace();
    const { id } = await team.api.roles.create({ name: "Clerk", rank: "user", permissions: [] });
    for (const email of ["old@example.com", "new@example.com"])
      await team.api.invitations.create({ email, role_id: id });
    await site.sql("update audit_log set names = null where target_name = 'old@example.com'");
    await team.api.roles.update({ id, name: "Teller" });
    await team.api.roles.delete({ id, reassign_to: "user" });
    const ada = await site.visit(team.at("audit-log"), team.owner);
    const told = [
      "invited new@example.com as Clerk",
      "invited old@example.com as Teller",
      "moved Acme from the Free plan to Pro",
    ];
    for (const sentence of told) await ada.row(sentence).waitFor();
    await inspect(ada, "Audit log with names");
    const csv = await ada.download("Export CSV");
    const rows = Papa.parse(csv.text, { header: true }).data;
    const text = rows.map(({ summary, details }) => `${summary} ${details}`).join("\n");
    for (const sentence of told) expect(text).toContain(sentence);
    expect(text).not.toContain(id);
  });

  test("the backoffice names roles and workspaces, and has a way on for a lost owner and a deleted account", {
    tags: "slow",
  }, async () => {
    const [team, alone, admin] = [
      await site.workspace(),
      await site.workspace({ name: "Alone" }),
      await site.register("Operator"),
    ];
    const [grace, gone] = [await site.join(team, "user", "Grace Hopper"), await site.register("Gone")];
    const role = await team.api.roles.create({ name: "Clerk", rank: "user", permissions: [] });
    await team.api.members.update({ user_id: grace.id, role_id: role.id });
    await Promise.all([gone.api.me.delete(), site.makeSystemAdmin(admin)]);
    const operator = await site.visit("/backoffice/workspaces", admin);
    await operator.follow("Alone");
    await operator.see(`rolecall admin successor ${alone.id}`);
    await inspect(operator, "A workspace of one");
    await operator.page.goBack();
    await operator.row("Alone").waitFor();
    await operator.fill({ "Search workspaces": team.owner.email });
    await operator.row("Alone").waitFor({ state: "detached" });
    await operator.follow("Acme");
    await operator.row("Grace Hopper").getByText("Clerk").waitFor();
    await inspect(operator, "Backoffice roles");
    await admin.api.admin.transfer({ id: team.id, user_id: grace.id });
    await operator.open("/backoffice/audit-log");
    await operator.row(`handed Acme over to ${grace.email}`).waitFor();
    await inspect(operator, "Backoffice hand-over entry");

    await operator.follow("Accounts");
    await operator.fill({ "Search accounts": gone.email });
    await operator.see("Nothing matches");
    await inspect(operator, "Deleted accounts");
    await operator.choose(`the deleted account ${gone.email}`, "Erase account");
    await operator.fill({ [`Type “${gone.email}” to confirm`]: gone.email });
    await operator.confirm("Erase account");
    await operator.row(gone.email).waitFor({ state: "detached" });
    expect((await admin.api.admin.auditLog({ target_name: gone.email })).data).toEqual([]);
  });
});

describeInBrowser("a service with no mail", () => {
  const site = useSite({ ...LOCAL_DNS, MAIL_TRANSPORT: "none" });

  test("says that nobody can join by a domain", { tags: "slow" }, async () => {
    const team = await site.workspace();
    await openDomain(site, team);
    const ada = await site.visit(team.at("security"), team.owner);
    await ada.row("Nobody for now").getByText("nobody can verify their address").waitFor();
  });
});
