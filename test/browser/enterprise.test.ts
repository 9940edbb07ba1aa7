import { expect, test } from "vitest";
import { PASSWORD } from "../support/callers.ts";
import { LOCAL_DNS, newDomain } from "../support/enterprise.ts";
import { dns } from "../support/providers.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { useOpenIdProvider } from "./openid-provider.ts";
import { lacksSimpleSaml, useSimpleSaml } from "./simplesamlphp.ts";
import { useSite } from "./site.ts";

const okta = await useOpenIdProvider();
const startSimpleSaml = useSimpleSaml();
if (lacksSimpleSaml) console.warn(lacksSimpleSaml);

const toPaste = (visitor, label) => visitor.dialog.getByRole("group", { name: label }).locator("code").innerText();

describeInBrowser("an enterprise team", () => {
  const site = useSite(LOCAL_DNS, { host: "localhost" });

  async function company() {
    const [team, domain] = [await site.workspace({ plan: "enterprise" }), newDomain()];
    const id = await site.verifyDomain(team, domain);
    return { ...team, domain, domainId: id };
  }

  test("its owner sets up OpenID Connect alone, tests it and requires it, and people then come in by their address", {
    tags: "slow",
  }, async () => {
    const [team, domain] = [await site.workspace({ plan: "enterprise" }), newDomain()];
    const [emma, mark] = [`emma@${domain}`, await site.join(team, "user", "Mark", `mark@${domain}`)];
    okta.people[emma] = { name: "Emma", groups: ["Everyone", "IT"] };
    const owner = await site.visit(team.at("security"), team.owner);
    owner.origins.push(okta.issuer);
    await owner.press("Add a domain");
    await owner.submit({ Domain: domain }, "Add domain");
    await owner.press("Verify");
    await owner.see("has no TXT record yet");
    await inspect(owner, "verify-domain");
    dns.set(await toPaste(owner, "Name"), [await toPaste(owner, "Value")]);
    await owner.confirm("Verify");

    await owner.press("Set up");
    await owner.field("Protocol").selectOption("saml");
    await inspect(owner, "set-up-saml");
    await owner.field("Protocol").selectOption("oidc");
    okta.open(await toPaste(owner, "Redirect URI"));
    await owner.fill({ Issuer: okta.issuer, "Client ID": okta.client_id, "Client secret": okta.client_secret });
    await inspect(owner, "set-up-sso");
    await owner.confirm("Save");
    await owner.press("Edit groups");
    await owner.press("Add a group");
    await owner.fill({ "Group 1": "IT" });
    await owner.field("Role 1").selectOption("admin");
    await inspect(owner, "role-mappings");
    await owner.confirm("Save");
    expect(await owner.role("switch", "Require single sign-on").isDisabled()).toBe(true);
    await owner.press("Test sign-in");
    await owner.submit({ Login: emma }, "Log in");
    await owner.see("Everyone, IT");
    await inspect(owner, "sso-test");
    await owner.follow("Back to Security");
    await owner.role("switch", "Require single sign-on").click();
    await owner.see("Single sign-on is now required.");
    await owner.press("New token");
    await inspect(owner, "new-scim-token");
    await owner.submit({ Name: "Okta" }, "Create token");
    const [base, token] = [await toPaste(owner, "SCIM base URL"), await toPaste(owner, "Token")];
    await inspect(owner, "scim-token");
    await owner.confirm("Done");
    await inspect(owner, "security");
    const headers = { authorization: `Bearer ${token}` };
    await fetch(`${base}/Users`, { method: "POST", headers, body: JSON.stringify({ userName: mark.email }) });

    const visitor = await site.visit("/");
    visitor.origins.push(okta.issuer);
    await visitor.fill({ Email: emma });
    await visitor.role("button", "Use a password instead").waitFor();
    await inspect(visitor, "sign-in-sso");
    await visitor.field("Email").press("Enter");
    await visitor.submit({ Login: emma }, "Log in");
    await visitor.row(emma).getByText("Admin").waitFor();
    await visitor.row(mark.email).getByText("In the directory").waitFor();
    await inspect(visitor, "directory-members");
    await visitor.open("/account");
    await visitor.see("and nothing else");
    await inspect(visitor, "confined");

    await visitor.settle();
    await visitor.press("Sign in another way");
    visitor.expectRefusals("403 /permissions");
    await visitor.fill({ Email: mark.email });
    await visitor.press("Use a password instead");
    await visitor.submit({ Password: PASSWORD }, "Sign in");
    await visitor.follow("Back to workspace");
    await visitor.seeHeading("This workspace requires single sign-on");
    await inspect(visitor, "sso-required");
    await visitor.context.clearCookies({ domain: "127.0.0.1" });
    await visitor.press("Continue with single sign-on");
    await visitor.submit({ Login: mark.email }, "Log in");
    await visitor.seeHeading("Members");
  });

  test("its owner picks the claims from what a failed test brought", { tags: "slow" }, async () => {
    const team = await company();
    const teams = Array.from({ length: 25 }, (_, n) => `team-${n}`).join(";");
    okta.people.ada = { email: undefined, email_verified: undefined, upn: `ada@${team.domain}`, teams };
    okta.open(`${site.url}/callback/sso/${team.id}`);
    const { issuer, client_id, client_secret } = okta;
    await team.api.sso.set({ type: "oidc", issuer, client_id, client_secret, trusts_addresses: true });
    await team.api.roleMappings.set({ mappings: [{ group: "team-24", role_id: "admin" }] });
    const owner = await site.visit(team.at("security"), team.owner);
    owner.origins.push(issuer);
    owner.expectRefusals("400 /sso/test");
    await owner.press("Change");
    await owner.dialog.getByText("Claims and scopes").click();
    await owner.fill({ "Extra scopes": "corp" });
    await owner.field("Send the secret").selectOption("client_secret_basic");
    await inspect(owner, "sso-claims");
    await owner.confirm("Save");
    await owner.press("Test sign-in");
    await owner.submit({ Login: "ada" }, "Log in");
    await owner.seeHeading("The test sign-in did not work");
    await owner.see(`ada@${team.domain}`);
    await owner.field("Address claim").selectOption("upn");
    await owner.field("Groups claim").selectOption("teams");
    await inspect(owner, "sso-test-failed");
    await owner.submit({ "Delimiter for groups": ";" }, "Use these claims");
    await owner.press("Change");
    expect(await owner.field("Address claim").inputValue()).toBe("upn");
    await owner.confirm("Save");
    await owner.press("Test sign-in");
    for (const text of ["team-19 and 5 more", "Admin", "In a Basic header"]) await owner.see(text);
  });

  test("an owner who came by single sign-on is shown the way to what only the owner can do", {
    tags: "slow",
  }, async () => {
    const team = await company();
    const email = `boss@${team.domain}`;
    await site.sql("update users set email = ?, email_verified = 1 where id = ?", email, team.owner.id);
    okta.open(`${site.url}/callback/sso/${team.id}`);
    await team.api.sso.set({
      type: "oidc",
      issuer: okta.issuer,
      client_id: okta.client_id,
      client_secret: okta.client_secret,
    });
    const boss = await site.visit(team.at("settings"));
    boss.origins.push(okta.issuer);
    await boss.submit({ Email: email }, "Continue with single sign-on");
    await boss.submit({ Login: email }, "Log in");
    await boss.see("For what only the owner can do");
    await inspect(boss, "owner-by-sso-settings");
    await boss.follow("Security");
    await boss.seeHeading("Security");
    await inspect(boss, "owner-by-sso-security");
    await boss.settle();
    await boss.press("Sign in another way");
    await boss.fill({ Email: email });
    await boss.press("Use a password instead");
    await boss.submit({ Password: PASSWORD }, "Sign in");
    await boss.role("button", "New token").waitFor();
  });

  test.skipIf(lacksSimpleSaml)("people sign in through SimpleSAMLphp, also from its own portal", async () => {
    const team = await company();
    const email = `emma@${team.domain}`;
    const { entity_id: entityId, acs_url: acsUrl } = await team.api.sso.get();
    const people = { "emma:secret": { mail: [email], displayName: ["Emma"], groups: ["IT"] } };
    const idp = await startSimpleSaml({ entityId, acsUrl, people });
    await team.api.sso.set({ type: "saml", metadata_url: idp.metadataUrl });
    await team.api.roleMappings.set({ mappings: [{ group: "IT", role_id: "admin" }] });
    const visitor = await site.visit("/");
    visitor.origins.push(idp.url);
    visitor.expectRefusals("404 /favicon.ico");
    await visitor.submit({ Email: email }, "Continue with single sign-on");
    await visitor.page.locator("#username").fill("emma");
    await visitor.page.locator("#password").fill("secret");
    await visitor.page.locator("#password").press("Enter");
    await visitor.row(email).getByText("Admin").waitFor();

    await visitor.context.clearCookies({ domain: "localhost" });
    await visitor.page.evaluate(() => localStorage.clear());
    await visitor.open(`${idp.url}/saml2/idp/SSOService.php?${new URLSearchParams({ spentityid: entityId })}`);
    await visitor.see(`You sign in at ${new URL(idp.url).host}`);
    await inspect(visitor, "sso-link");
    await visitor.press("Continue");
    await visitor.row(email).waitFor();

    const owner = await site.visit(team.at("security"), team.owner);
    await owner.press("Change");
    await owner.fill({ "Metadata URL": "" });
    await owner.confirm("Save");
    expect(await team.api.sso.get()).toMatchObject({ type: "saml", metadata_url: null });
  });

  test("someone with a verified address at an open domain is offered the workspace", async () => {
    const team = await company();
    await team.api.domains.update({ id: team.domainId, auto_join_role_id: "user" });
    const person = await site.register("Emma", `emma@${team.domain}`);
    const visitor = await site.visit("/", person);
    await visitor.open(await site.link(person.email, "verify-email"));
    await visitor.follow("Continue to Rolecall");
    await visitor.see("can join");
    await inspect(visitor, "domain-offer");
    await visitor.press("Join Acme");
    await visitor.row(person.email).waitFor();
  });
});
