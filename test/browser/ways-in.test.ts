import { expect, test } from "vitest";
import { createClient } from "../../src/client/index.ts";
import { PASSWORD } from "../support/callers.ts";
import { LOCAL_DNS, newDomain } from "../support/enterprise.ts";
import { enrol, plugIn } from "./authenticator.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { useOpenIdProvider } from "./openid-provider.ts";
import { useSite } from "./site.ts";

const okta = await useOpenIdProvider();
const slow = { tags: "slow" };
const STOPPED = "as a way in depends on a former owner";

describeInBrowser("the ways into a workspace", () => {
  const site = useSite(LOCAL_DNS, { host: "localhost" });

  /** With a verified domain, a provider and a directory. */
  async function company() {
    const [team, domain] = [await site.workspace({ plan: "enterprise" }), newDomain()];
    const id = await site.verifyDomain(team, domain);
    okta.open(`${site.url}/callback/sso/${team.id}`);
    const { issuer, client_id, client_secret } = okta;
    await team.api.sso.set({ type: "oidc", issuer, client_id, client_secret });
    const { base_url: base, token } = await team.api.scimTokens.create({ name: "Okta" });
    async function scim(method, path, body) {
      const headers = { authorization: `Bearer ${token}` };
      const response = await fetch(base + path, { method, headers, body: JSON.stringify(body) });
      expect(response.status).toBeLessThan(300);
      return method === "POST" && response.json();
    }
    const hire = (userName, more) => scim("POST", "/Users", { userName, ...more });
    return { ...team, domain, domainId: id, scim, hire };
  }

  /** Ada has set everything up, and handed the workspace to Grace. */
  async function inherited() {
    const team = await company();
    await team.api.domains.update({ id: team.domainId, auto_join_role_id: "user" });
    await team.api.roleMappings.set({ mappings: [{ group: "IT", role_id: "admin" }] });
    const grace = await site.join(team, "admin", "Grace Hopper");
    await team.api.workspaces.transfer({ workspace_id: team.id, user_id: grace.id });
    return { team, grace };
  }

  async function bySso(visitor, email) {
    visitor.origins.push(okta.issuer);
    await visitor.context.clearCookies({ domain: "127.0.0.1" });
    await visitor.submit({ Email: email }, "Continue with single sign-on");
    await visitor.submit({ Login: email }, "Log in");
  }

  const way = (visitor, title) => visitor.role("table", "Ways in").getByRole("row").filter({ hasText: title });

  test("a new owner is warned of what a removal stops, is told on every page, and takes it over", slow, async () => {
    const { team, grace } = await inherited();
    const owner = await site.visit(team.at("members"), grace);
    await owner.choose("Ada Lovelace", "Remove from workspace");
    await owner.see(`Joining by ${team.domain}, Single sign-on, Groups and roles`);
    await inspect(owner, "remove-former-owner");
    await owner.follow("take them over");
    await way(owner, "Single sign-on").getByText(team.owner.email).waitFor();
    await inspect(owner, "ways-in-inherited");
    expect(await owner.page.getByText(STOPPED).count()).toBe(0);

    await owner.follow("Members");
    await owner.choose("Ada Lovelace", "Remove from workspace");
    await owner.page.getByRole("checkbox", { name: /SCIM token/ }).uncheck();
    await owner.confirm("Remove member");
    await owner.see(STOPPED);
    await inspect(owner, "stopped-notice");

    const emma = await site.visit("/");
    emma.expectRefusals("409 /auth/sso/finish");
    await bySso(emma, `emma@${team.domain}`);
    await emma.see("Ask the workspace’s owner to take it over");
    await inspect(emma, "sponsor-required");

    await owner.open("/account");
    await owner.follow("See what has stopped");
    await way(owner, "Single sign-on").getByText("Nobody can sign in this way.").waitFor();
    await way(owner, "SCIM token Okta").getByText("Still removes leavers").waitFor();
    await inspect(owner, "ways-in-stopped");
    for (const title of ["Single sign-on", "Groups and roles", `Joining by ${team.domain}`]) {
      await owner.press(`Take over: ${title}`);
      if (title === "Single sign-on") await inspect(owner, "take-over");
      await owner.confirm("Take over");
      await way(owner, title).getByText("You", { exact: true }).waitFor();
    }
    await owner.see(STOPPED);
    await owner.choose("Okta", "Revoke");
    await owner.confirm("Revoke token");
    await owner.page.getByText(STOPPED).waitFor({ state: "detached" });

    await emma.follow("Go back");
    await bySso(emma, `emma@${team.domain}`);
    await emma.seeHeading("Members");
    await owner.follow("Audit log");
    await owner.see(`took over joining by ${team.domain} from a former owner`);
    await owner.see(`turned off single sign-on with ${okta.issuer} until the owner takes it over`);
    await inspect(owner, "audit-ways-in");
  });

  test("a former owner who leaves can keep their ways in on, and is not offered their token", slow, async () => {
    const { team, grace } = await inherited();
    const ada = await site.visit(team.at("settings"), team.owner);
    await ada.press("Leave");
    await ada.see("Only the owner can revoke this account’s SCIM tokens");
    await inspect(ada, "former-owner-leaves");
    await ada.dialog.getByRole("checkbox").uncheck();
    await ada.confirm("Leave workspace");
    expect((await grace.api.sponsorships.list()).data).toMatchObject(Array(4).fill({ sponsor_id: team.owner.id }));
  });

  test("limiting a domain is suggested with a directory, and warned of without one", async () => {
    const team = await company();
    const isLimited = async () => (await team.api.domains.list()).data[0].listed_only;
    const owner = await site.visit(team.at("security"), team.owner);
    await owner.press(`Limit ${team.domain}`);
    await inspect(owner, "limit-domain");
    await owner.confirm("Limit");
    await owner.see("Only people in the directory");
    expect(await isLimited()).toBe(true);
    await owner.choose("Okta", "Revoke");
    await owner.confirm("Revoke token");
    await owner.see("and none is connected");
    await owner.choose(team.domain, "Stop limiting to the directory");
    await owner.confirm("Stop limiting");
    expect([await isLimited(), await owner.role("button", `Limit ${team.domain}`).count()]).toEqual([false, 0]);
  });

  test("a role can be changed unless groups decide it, and the owner lifts a returner's limit", slow, async () => {
    const team = await company();
    const [grace, mark] = [await site.join(team, "admin", "Grace"), await site.join(team, "user", "Mark")];
    const record = await team.hire(mark.email);
    const owner = await site.visit(team.at("members"), team.owner);
    await owner.row("Mark").getByText("In the directory").waitFor();
    await owner.choose("Mark", "Change role");
    await owner.confirm("Cancel");

    await team.api.members.remove({ user_id: mark.id });
    await team.api.roleMappings.set({ mappings: [{ group: "IT", role_id: "admin" }] });
    await team.scim("POST", "/Groups", { displayName: "IT", members: [{ value: record.id }] });
    const { key } = await grace.api.apiKeys.create({ name: "Onboarding", scopes: ["*"] });
    const earlier = await site.link(mark.email);
    await createClient({ baseUrl: site.url, apiKey: key }).invitations.create({ email: mark.email });
    const link = await site.link(mark.email, "invite", earlier);
    await mark.api.invitations.accept({ token: new URL(link).hash.slice(1) });
    await owner.page.reload();
    await owner.row("Mark").getByText("Limited until their role is set by hand").waitFor();
    await inspect(owner, "limited-member");
    await owner.choose("Mark", "Change role");
    await owner.see("no group can make them more than a user");
    await inspect(owner, "lift-limit");
    await owner.confirm("Lift the limit");
    await owner.see("Mark is now an admin, as their groups decide.");
    await owner.row("Mark").getByText("From the directory").waitFor();
    await owner.press("Actions for Mark");
    await owner.see("Their groups in the directory decide their role.");
    const isDisabled = (item) => owner.role("menuitem", item).isDisabled();
    expect([await isDisabled("Change role"), await isDisabled("Remove from workspace")]).toEqual([true, false]);
  });

  test("whoever a directory added stays or leaves, and can be made the owner only after staying", slow, async () => {
    const team = await company();
    const role = await team.api.roles.create({ name: "Guest", rank: "user", permissions: [] });
    await team.api.roleMappings.set({ mappings: [], default_role_id: role.id });
    const [emma, mark] = [
      await site.register("Emma", `emma@${team.domain}`),
      await site.register("Mark", `mark@${team.domain}`),
    ];
    for (const person of [emma, mark]) {
      await site.verifyAddress(person);
      await team.hire(person.email);
    }
    const owner = await site.visit(team.at("settings"), team.owner);
    await owner.press("Transfer");
    await owner.see("Must first sign in and choose to stay");
    const choice = () => owner.page.getByRole("radio", { name: /^Emma/ });
    expect(await choice().isDisabled()).toBe(true);
    await inspect(owner, "transfer-unconfirmed");

    const stayer = await site.visit("/", emma);
    await stayer.see("added you");
    await inspect(stayer, "unconfirmed");
    await stayer.press("Stay in Acme");
    await stayer.page.getByText("added you").waitFor({ state: "detached" });
    const leaver = await site.visit("/", mark);
    await leaver.press("Leave Acme");
    await leaver.confirm("Leave workspace");
    await leaver.seeHeading("Create a workspace");

    await owner.page.reload();
    await owner.press("Transfer");
    await choice().check();
    await owner.fill({ "Type “Acme” to confirm": "Acme" });
    await owner.confirm("Transfer ownership");
    await owner.follow("Audit log");
    await owner.see("chose to be in this workspace");
  });

  /** Sam has left, and the directory has given the address to someone new, who has just tried single sign-on. */
  async function succession(before) {
    const team = await company();
    const leaver = await site.join(team, "user", "Sam Old", `sam@${team.domain}`);
    const { email } = leaver;
    await before?.(leaver);
    await team.scim("DELETE", `/Users/${(await team.hire(email, { externalId: "e-1" })).id}`);
    await team.hire(email, { externalId: "e-2" });
    const visitor = await site.visit("/");
    await bySso(visitor, email);
    await visitor.seeHeading("Link to your account");
    const memberId = async () => (await team.api.members.list({ q: email })).data[0]?.user_id;
    return { visitor, leaver, email, memberId };
  }

  async function openResetLink(visitor, email) {
    await visitor.follow("Get a link by mail");
    await visitor.press("Send reset link");
    await visitor.open(await site.link(email, "reset-password"));
    await visitor.seeHeading("Choose a new password");
  }

  async function signInToLink(visitor, email, password) {
    await visitor.context.clearCookies({ domain: "127.0.0.1" });
    await visitor.submit({ Password: password }, "Sign in");
    await visitor.press("Continue");
    await visitor.submit({ Login: email }, "Log in");
    await visitor.seeHeading("Members");
  }

  test("a leaver who is hired anew signs in to their old account", slow, async () => {
    const { visitor, leaver, email, memberId } = await succession();
    await inspect(visitor, "newcomer-link");
    await signInToLink(visitor, email, PASSWORD);
    expect(await memberId()).toBe(leaver.id);
  });

  test("a newcomer at a leaver's address takes the account by a reset", slow, async () => {
    const { visitor, leaver, email, memberId } = await succession();
    await openResetLink(visitor, email);
    await inspect(visitor, "newcomer-reset");
    await visitor.submit({ "New password": "the newcomer's own" }, "Set password");
    await visitor.seeHeading("Sign in");
    await bySso(visitor, email);
    await signInToLink(visitor, email, "the newcomer's own");
    expect(await memberId()).toBe(leaver.id);
  });

  test("a newcomer whose reset removes the leaver's passkey need not wait out the hold", slow, async () => {
    const { visitor, leaver, email, memberId } = await succession(async (person) => {
      const sam = await site.visit("/account");
      await sam.fill({ Password: PASSWORD });
      await sam.signIn(person.email);
      await plugIn(sam);
      await sam.press("Add a passkey");
      await sam.fill({ Password: PASSWORD });
      await sam.confirm("Continue");
      await sam.page.close();
    });
    await openResetLink(visitor, email);
    await visitor.see("For three days");
    await visitor.submit({ "New password": "the newcomer's own" }, "Set password");
    await visitor.seeHeading("Sign in");
    await bySso(visitor, email);
    await visitor.submit({ Password: "the newcomer's own" }, "Sign in");
    await visitor.see("To get in sooner, open the invitation in your mail");
    await inspect(visitor, "newcomer-held");
    await visitor.open(await site.link(email));
    await visitor.press("Accept invitation");
    await visitor.seeHeading("Members");
    expect(await memberId()).toBe(leaver.id);
  });

  test("a newcomer who comes by the directory's invitation starts afresh, and finds it waiting", slow, async () => {
    const { visitor, leaver, email, memberId } = await succession();
    await visitor.open(await site.link(email));
    await visitor.seeHeading("Join Acme");
    await inspect(visitor, "newcomer-invited");
    await visitor.follow("Forgot your password?");
    await visitor.press("Send reset link");
    await visitor.open(await site.link(email, "reset-password"));
    await visitor.page.getByRole("checkbox", { name: /I did not make this account/ }).check();
    await visitor.submit({ "Your name": "Sam New", "New password": PASSWORD }, "Start afresh");
    await visitor.seeHeading("Sign in");
    await visitor.fill({ Password: PASSWORD });
    await visitor.signIn(email);
    await visitor.press("Join Acme");
    await visitor.row("Sam New").waitFor();
    expect(await memberId()).not.toBe(leaver.id);
  });

  test("a newcomer whom the leaver's authenticator stops after a reset can still start afresh", slow, async () => {
    const { visitor, leaver, email, memberId } = await succession(enrol);
    await openResetLink(visitor, email);
    const used = await site.link(email, "reset-password");
    await visitor.submit({ "New password": "the newcomer's own" }, "Set password");
    await visitor.seeHeading("Sign in");
    await bySso(visitor, email);
    await visitor.submit({ Password: "the newcomer's own" }, "Sign in");
    await visitor.field("Code").waitFor();
    await inspect(visitor, "newcomer-code");
    await visitor.follow("Get a link by mail");
    await visitor.press("Send reset link");
    await visitor.open(await site.link(email, "reset-password", used));
    await visitor.page.getByRole("checkbox", { name: /I did not make this account/ }).check();
    await inspect(visitor, "newcomer-afresh");
    await visitor.submit({ "Your name": "Sam New", "New password": "the newcomer's own" }, "Start afresh");
    await visitor.seeHeading("Sign in");
    await bySso(visitor, email);
    await visitor.row("Sam New").waitFor();
    expect(await memberId()).not.toBe(leaver.id);
  });
});
