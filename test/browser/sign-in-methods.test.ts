import { beforeAll, expect, test } from "vitest";
import { newEmail, PASSWORD } from "../support/callers.ts";
import { configured } from "../support/invoicing.ts";
import { useServer } from "../support/outside.ts";
import { codeFor, enrol, plugIn } from "./authenticator.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { useOpenIdProvider } from "./openid-provider.ts";
import { useSite } from "./site.ts";

const okta = await useOpenIdProvider();
const providers = { okta: { name: "Okta", issuer: okta.issuer, client_id: okta.client_id } };
const SECRET = { PROVIDER_OKTA_SECRET: okta.client_secret };
const app = await useServer(() => [
  200,
  "<!doctype html><title>App</title><h1>In the app</h1>",
  { "content-type": "text/html" },
]);

async function through(visitor, button, email) {
  visitor.origins.push(okta.issuer, app.url);
  await visitor.press(button);
  await visitor.submit({ Login: email }, "Log in");
}

describeInBrowser("passkeys and providers", () => {
  const site = useSite({ ...configured({ providers }), ...SECRET }, { host: "localhost" });
  beforeAll(() => okta.open(`${site.url}/callback/okta`));

  test("a passkey is added, signs in by its button and by autofill, passes require_mfa, and is removed", async () => {
    const team = await site.workspace();
    const grace = await site.join(team, "user", "Grace");
    await enrol(team.owner);
    await team.api.workspaces.update({ workspace_id: team.id, require_mfa: true });
    const visitor = await site.visit("/account", grace);
    visitor.expectRefusals("403 /permissions");
    await plugIn(visitor);
    await visitor.press("Add a passkey");
    await visitor.fill({ Password: PASSWORD, Name: "Laptop" });
    await inspect(visitor, "add-passkey");
    await visitor.confirm("Continue");
    await visitor.choose("Laptop", "Rename");
    await visitor.fill({ Name: "Work laptop" });
    await visitor.confirm("Rename");
    await visitor.open(team.at("members"));
    await visitor.role("button", "Sign in with a passkey").waitFor();
    await inspect(visitor, "two-factors-required");
    await visitor.press("Sign in with a passkey");
    await visitor.row("Grace").getByText("Passkey").waitFor();

    await visitor.signOut();
    await visitor.role("button", "Continue with Okta").waitFor();
    await inspect(visitor, "sign-in-other-ways");
    await visitor.press("Sign in with a passkey");
    await visitor.seeHeading("Members");
    await visitor.settle();
    await visitor.page.evaluate(() => localStorage.setItem("autofill", "on"));
    const signedIn = visitor.page.waitForResponse("**/auth/passkey");
    await visitor.page.getByRole("button", { name: /^Your account/ }).click();
    await visitor.role("menuitem", "Sign out").click();
    expect((await signedIn).status()).toBe(200);
    await visitor.seeHeading("Members");

    await visitor.open("/account");
    await visitor.choose("Work laptop", "Remove");
    await visitor.see("This takes your passkey.");
    expect(await visitor.role("button", "Remove passkey").isDisabled()).toBe(true);
    await inspect(visitor, "second-factor-passkey");
    await visitor.press("Confirm with a passkey");
    await visitor.confirm("Remove passkey");
    expect((await grace.api.passkeys.list()).data).toEqual([]);
  });

  test("an account with an authenticator gives its code to add a passkey, to link a provider and to be deleted", {
    tags: "slow",
  }, async () => {
    const ada = await site.register("Ada");
    const codes = await enrol(ada);
    const visitor = await site.visit("/account");
    await plugIn(visitor);
    await through(visitor, "Continue with Okta", ada.email);
    await visitor.submit({ Password: PASSWORD }, "Sign in");
    await visitor.submit({ Code: codes[0] }, "Verify");
    await visitor.seeHeading("Link this account?");
    await visitor.fill({ Code: codes[1] });
    await inspect(visitor, "link-with-code");
    await visitor.press("Link account");
    await visitor.row("Okta").waitFor();
    await visitor.press("Add a passkey");
    await visitor.fill({ Password: PASSWORD, Code: codes[2] });
    await inspect(visitor, "second-factor-code");
    await visitor.confirm("Continue");
    await visitor.choose("Okta", "Unlink");
    await visitor.fill({ Code: codes[3] });
    await visitor.confirm("Unlink");
    await visitor.press("Delete");
    await visitor.fill({ Password: PASSWORD, Code: codes[4], [`Type “${ada.email}” to confirm`]: ada.email });
    await inspect(visitor, "delete-account");
    await visitor.confirm("Delete account");
    await visitor.seeHeading("Sign in");
  });

  test("whoever has lost their only passkey removes it by a reset, and is told of the wait before and after", {
    tags: "slow",
  }, async () => {
    const ada = await site.register("Ada");
    await site.verifyAddress(ada);
    const visitor = await site.visit("/account", ada);
    await plugIn(visitor);
    await visitor.press("Add a passkey");
    await visitor.fill({ Password: PASSWORD });
    await visitor.confirm("Continue");
    await visitor.signOut();
    await ada.api.auth.forgotPassword({ email: ada.email });
    await visitor.open(await site.link(ada.email, "reset-password"));
    await visitor.page.getByRole("checkbox").check();
    await visitor.see("For three days after a reset removes it");
    await inspect(visitor, "reset-with-passkey");
    await visitor.submit({ "New password": PASSWORD }, "Set password");
    await visitor.seeHeading("Sign in");
    await visitor.signIn(ada.email);
    await visitor.open("/account");
    await visitor.press("Add a passkey");
    await visitor.see("so this must wait until");
    await inspect(visitor, "second-factor-held");

    await visitor.settle();
    const operator = await site.register("Olga");
    await site.makeSystemAdmin(operator);
    const backoffice = await site.visit(`/backoffice/accounts/${ada.id}`, operator);
    await backoffice.see("A password reset removed this account’s second factor");
    await inspect(backoffice, "held-account");
    await backoffice.press("End the hold");
    await backoffice.confirm("End the hold");
    expect(await backoffice.role("button", "End the hold").count()).toBe(0);
    await ada.api.auth.login({ email: ada.email, password: PASSWORD });
    expect(await ada.api.mfa.status()).not.toHaveProperty("held_until");
  });

  test("an invitee joins through a provider, confirms there to add a passkey, and with that sets a password", {
    tags: "slow",
  }, async () => {
    const [team, email] = [await site.workspace(), newEmail()];
    await team.api.invitations.create({ email });
    const visitor = await site.visit(await site.link(email));
    await plugIn(visitor);
    await through(visitor, "Continue with Okta", email);
    await visitor.row(email).waitFor();

    await visitor.open("/account");
    visitor.expectRefusals(
      `409 /me/identities/${(await site.sql("select id from identities where email = ?", email))[0].id}`,
    );
    await visitor.choose("Okta", "Unlink");
    await visitor.press("Unlink");
    await visitor.see("your last way to sign in");
    await visitor.press("Cancel");
    await visitor.press("Add a passkey");
    await through(visitor, "Confirm with Okta", email);
    await visitor.see("You have confirmed that it is you.");
    await visitor.confirm("Continue");
    await visitor.role("heading", "Linked providers").scrollIntoViewIfNeeded();
    await inspect(visitor, "account-methods");
    await visitor.press("Set a password");
    await visitor.see("This takes your passkey.");
    await inspect(visitor, "confirm-identity");
    await visitor.press("Confirm with a passkey");
    await visitor.see("You have confirmed that it is you.");
    await visitor.fill({ "New password": PASSWORD });
    await visitor.confirm("Set password");
    await visitor.signOut();
    await visitor.signIn(email);
    await visitor.seeHeading("Members");
  });

  test("an unverified account is proved before it is linked, and is then asked for its second factor", {
    tags: "slow",
  }, async () => {
    const { owner } = await site.workspace();
    const visitor = await site.visit("/account");
    await through(visitor, "Continue with Okta", owner.email);
    await visitor.seeHeading("Link to your account");
    await inspect(visitor, "link-to-account");
    await visitor.submit({ Password: PASSWORD }, "Sign in");
    await visitor.row("Okta").waitFor();

    // The provider still has a session, and is made to ask all the same.
    const [second, stranger] = [newEmail(), newEmail()];
    await visitor.press("Link a provider");
    await visitor.fill({ Password: PASSWORD });
    await through(visitor, "Continue", stranger);
    await visitor.see(stranger);
    await visitor.press("Cancel");
    await visitor.row("Okta").waitFor();
    expect((await owner.api.identities.list()).data).toHaveLength(1);
    await visitor.press("Link a provider");
    await visitor.fill({ Password: PASSWORD });
    await inspect(visitor, "link-provider");
    await through(visitor, "Continue", second);
    await visitor.see(second);
    await inspect(visitor, "link-this-account");
    await visitor.press("Link account");
    await visitor.row(second).waitFor();
    await visitor.signOut();
    const { secret } = await owner.api.mfa.setup({ password: PASSWORD });
    await owner.api.mfa.confirm({ code: codeFor(secret) });
    await through(visitor, "Continue with Okta", second);
    await visitor.submit({ Code: codeFor(secret, 1) }, "Verify");
    await visitor.row(owner.email).waitFor();
  });

  test("an answer that this tab did not ask for signs nobody in, and 127.0.0.1 still takes a password", async () => {
    const visitor = await site.visit("/callback/okta?code=a&state=b");
    await visitor.seeHeading("This sign-in cannot go on");
    await inspect(visitor, "cannot-go-on");
    const numeric = site.url.replace("localhost", "127.0.0.1");
    visitor.origins.push(numeric);
    await visitor.open(numeric);
    await visitor.signIn((await site.workspace()).owner.email);
    await visitor.page.reload();
    await visitor.seeHeading("Members");
  });
});

describeInBrowser("a provider on the way into an app", () => {
  const apps = [{ id: "web", url: app.url, redirect_uris: [`${app.url}/back`] }];
  const site = useSite({ ...configured({ providers, apps }), ...SECRET }, { host: "localhost" });

  test("signs up, makes a workspace and lands there", async () => {
    okta.open(`${site.url}/callback/okta`);
    const request = {
      response_type: "code",
      client_id: "web",
      redirect_uri: `${app.url}/back`,
      state: "kept",
      prompt: "create",
    };
    const proof = { code_challenge: "a".repeat(43), code_challenge_method: "S256" };
    const visitor = await site.visit(`/oauth/authorize?${new URLSearchParams({ ...request, ...proof })}`);
    await visitor.seeHeading("Create your account");
    await through(visitor, "Continue with Okta", newEmail());
    await visitor.seeHeading("In the app");
    expect(visitor.page.url()).toMatch(/\/back\?code=\w+&state=kept/);
  });
});
