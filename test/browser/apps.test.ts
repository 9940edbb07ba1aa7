import { build } from "esbuild";
import * as oidc from "openid-client";
import { expect, test } from "vitest";
import { inHours, newEmail, PASSWORD } from "../support/callers.ts";
import { configured } from "../support/invoicing.ts";
import { useServer } from "../support/outside.ts";
import { codeFor } from "../support/world.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect, seriousViolations } from "./inspect.ts";
import { useSite } from "./site.ts";

const { outputFiles } = await build({
  entryPoints: ["test/browser/fixtures/static-app.tsx"],
  bundle: true,
  minify: true,
  jsx: "automatic",
  write: false,
});
let rolecallUrl;
const server = await useServer(({ url }) => {
  if (url === "/app.js") return [200, outputFiles[0].text, { "content-type": "text/javascript" }];
  const script = url.startsWith("/plain") ? "" : '<script src="/app.js"></script>';
  const page = `<!doctype html><html lang="en" data-rolecall="${rolecallUrl}"><title>App</title><main></main>${script}`;
  return [200, page, { "content-type": "text/html" }];
});
// Another site than Rolecall's, so that cookies behave as they do in production.
const APP = server.url.replace("127.0.0.1", "app.localhost");
const apps = [
  { id: "static", name: "Acme Notes", url: APP, redirect_uris: [`${APP}/callback`] },
  { id: "plain", url: `${APP}/plain`, sign_in_url: `${APP}/plain/login`, redirect_uris: [`${APP}/plain/callback`] },
];

const GERMAN = {
  "Your account": "Mein Konto",
  "Sign out": "Tschüss",
  "Viewing as {email} in {workspace}, read-only, until {time}.": "In {workspace} als {email}, bis {time}.",
};

describeInBrowser("signing in to an app", () => {
  const site = useSite(configured({ apps, support_access: true, locales: ["en", "de"], messages: { de: GERMAN } }));

  async function visit(path = APP) {
    rolecallUrl = site.url;
    const visitor = await site.visit("/health");
    visitor.origins.push(APP);
    await visitor.open(path);
    return visitor;
  }

  async function enter(person) {
    const visitor = await visit(`${APP}/notes?open=1`);
    await visitor.press("Sign in");
    await visitor.signIn(person.email);
    return visitor;
  }

  test("support's link shows a static app as a member once they agree, under a banner that ends it", async () => {
    const [team, operator] = [await site.workspace(), await site.register("Sam Support")];
    await site.makeSystemAdmin(operator);
    await team.api.support.allow({ expires_at: inHours(1) });
    const { access_token: token } = await operator.api.support.viewAs({
      id: team.id,
      user_id: team.owner.id,
      reason: "Why",
    });
    const visitor = await visit(`${APP}/#rolecall_view=${token}`);
    await visitor.press("Cancel");
    await visitor.role("button", "Sign in").waitFor();
    expect(visitor.page.url()).toBe(`${APP}/`);
    await visitor.newTab(`${APP}/#rolecall_view=${token}`);
    await visitor.press("Start viewing");
    await visitor.see("May audit");
    await visitor.page.reload();
    await visitor.see(`Viewing as ${team.owner.email} in Acme, read-only`);
    await visitor.settle();
    await visitor.press("End viewing");
    await visitor.role("button", "Sign in").waitFor();
    expect((await team.api.audit.list()).data[0].action).toBe("support.viewing_ended");
  });

  test("the menus are in the person's language, and support's banner in the page's", { tags: "slow" }, async () => {
    const [team, operator] = [await site.workspace({ name: "$& {time}" }), await site.register("Sam Support")];
    const visitor = await enter(team.owner);
    await visitor.role("button", "Your account: Ada Lovelace").waitFor();
    await team.api.me.update({ locale: "de" });
    await visitor.comeBack();
    await visitor.press("Mein Konto: Ada Lovelace");
    await visitor.role("button", "Tschüss").waitFor();

    await site.makeSystemAdmin(operator);
    await team.api.support.allow({ expires_at: inHours(1) });
    const viewing = await operator.api.support.viewAs({ id: team.id, user_id: team.owner.id, reason: "Why" });
    const sam = await visit(`${APP}/#rolecall_view=${viewing.access_token}`);
    await sam.page.evaluate(() => document.documentElement.setAttribute("lang", "de-AT"));
    await sam.press("Start viewing");
    await sam.see(`In $& {time} als ${team.owner.email}, bis`);
  });

  test("session.api sends the token to Rolecall's API and nowhere else", { tags: "slow" }, async () => {
    const team = await site.workspace();
    const visitor = await enter(team.owner);
    await visitor.see("May audit");
    const sent = [];
    visitor.context.on("request", (request) => sent.push([request.url(), "authorization" in request.headers()]));
    const outcomes = await visitor.page.evaluate(async () => {
      const { baseUrl, fetch } = session.api;
      const elsewhere = ["/api/v1/me", `${baseUrl}@${location.host}/api/v1/me`, `//${location.host}/api/v1/me`];
      return [
        (await createClient(session.api).members.list()).data.length,
        (await (await fetch(`${baseUrl}/product.json`)).json()).locales,
        ...(await Promise.all(elsewhere.map((url) => fetch(url).catch(({ message }) => message)))),
      ];
    });
    expect(outcomes).toEqual([1, ["en", "de"], ...Array(3).fill(`session.api reaches only ${site.url}/`)]);
    expect(sent).toEqual([
      [`${site.url}/api/v1/members`, true],
      [`${site.url}/product.json`, false],
    ]);
  });

  test("openid-client completes discovery, sign-in, refresh, userinfo and logout, with each prompt", async () => {
    const { id, owner } = await site.workspace();
    const config = await oidc.discovery(new URL(site.url), "plain", undefined, oidc.None(), {
      execute: [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks],
    });
    const visitor = await visit(`${APP}/plain`);
    async function signIn(fields, meanwhile = () => {}) {
      const checks = {
        pkceCodeVerifier: oidc.randomPKCECodeVerifier(),
        expectedState: oidc.randomState(),
        expectedNonce: oidc.randomNonce(),
      };
      const url = oidc.buildAuthorizationUrl(config, {
        redirect_uri: `${APP}/plain/callback`,
        scope: "openid email",
        code_challenge: await oidc.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
        code_challenge_method: "S256",
        state: checks.expectedState,
        nonce: checks.expectedNonce,
        ...fields,
      });
      await visitor.page.evaluate((address) => location.assign(address), url.href);
      await meanwhile();
      await visitor.page.waitForURL(
        ({ pathname, search }) => pathname === "/plain/callback" && search.includes(checks.expectedState),
      );
      return oidc.authorizationCodeGrant(config, new URL(visitor.page.url()), { ...checks, maxAge: 600 });
    }
    const typePassword = () => visitor.submit({ Password: PASSWORD }, "Sign in");

    await expect(signIn({ prompt: "none" })).rejects.toMatchObject({ error: "login_required" });
    const first = await signIn({ login_hint: owner.email }, typePassword);
    expect(first.claims()).toMatchObject({ sub: owner.id, email: owner.email });
    expect(first.workspace_id).toBe(id);
    expect((await signIn({ prompt: "none" })).claims().auth_time).toBe(first.claims().auth_time);
    await expect(signIn({ prompt: "none", login_hint: "grace@example.com" })).rejects.toMatchObject({
      error: "login_required",
    });
    await signIn({ login_hint: "grace@example.com" }, () => visitor.press("Stay with this one"));
    visitor.expectRefusals("403 /apps/authorize", "401 /auth/refresh");
    await expect(signIn({ prompt: "none", max_age: "0" })).rejects.toMatchObject({ error: "login_required" });
    await signIn({ prompt: "login" }, async () => {
      await visitor.seeHeading("Sign in again");
      await typePassword();
    });

    const refreshed = await oidc.refreshTokenGrant(config, first.refresh_token);
    expect((await oidc.fetchUserInfo(config, refreshed.access_token, owner.id)).email).toBe(owner.email);
    const post_logout_redirect_uri = `${APP}/plain`;
    await visitor.open(
      oidc.buildEndSessionUrl(config, { id_token_hint: refreshed.id_token, post_logout_redirect_uri }).href,
    );
    expect(visitor.page.url()).toBe(post_logout_redirect_uri);
    await expect(oidc.refreshTokenGrant(config, refreshed.refresh_token)).rejects.toMatchObject({
      error: "invalid_grant",
    });

    const last = await signIn({ login_hint: owner.email }, typePassword);
    await visitor.open(oidc.buildEndSessionUrl(config, { post_logout_redirect_uri }).href);
    await visitor.see("Stay signed in");
    await inspect(visitor, "sign-out");
    await visitor.press("Sign out");
    await visitor.page.waitForURL(post_logout_redirect_uri);
    await expect(oidc.fetchUserInfo(config, last.access_token, owner.id)).rejects.toMatchObject({ status: 401 });
  });

  test("someone new signs up, gets a workspace, and goes to team settings and back with no second sign-in", {
    tags: "slow",
  }, async () => {
    const visitor = await visit();
    await visitor.press("Sign in");
    await visitor.follow("Create an account");
    await visitor.submit({ "Your name": "Ada", Email: newEmail(), Password: PASSWORD }, "Create account");
    await visitor.role("button", "Switch workspace: Ada’s workspace").waitFor();
    expect(visitor.page.url()).toBe(`${APP}/`);
    await visitor.press("Your account: Ada");
    expect(await seriousViolations(visitor.page)).toEqual([]);
    await visitor.page.keyboard.press("Escape");
    expect(await visitor.role("link", "Team settings").count()).toBe(0);
    await visitor.press("Your account: Ada");
    await visitor.follow("Team settings");
    await visitor.see("1 of 1 seat");
    await inspect(visitor, "back-to-app");
    await visitor.follow("Back to Acme Notes");
    await visitor.press("Switch workspace: Ada’s workspace");
    await visitor.press("New workspace");
    await visitor.submit({ "Workspace name": "Second" }, "Create workspace");
    await visitor.role("button", "Switch workspace: Second").waitFor();
  });

  test("tabs share one session: through an hour's sleep, a switch and a sign-out", async () => {
    const acme = await site.workspace();
    const grace = await site.join(acme, "user", "Grace");
    await grace.api.workspaces.create({ name: "Own" });
    const visitor = await enter(grace);
    await visitor.seeHeading("Choose a workspace");
    await inspect(visitor, "choose-workspace");
    await visitor.press("Acme");
    await visitor.see("May not audit");
    expect(visitor.page.url()).toBe(`${APP}/notes?open=1`);
    const tabs = [visitor.page, await visitor.newTab(APP), await visitor.newTab(APP)];
    await visitor.see("May not audit");
    const tokenAfter = (tab, hours) =>
      tab.evaluate((hours) => {
        window.realNow ??= Date.now;
        Date.now = () => window.realNow() + hours * 3_600_000;
        return window.session.getToken();
      }, hours);
    const seen = new Set([await tokenAfter(tabs[0], 0)]);
    for (const hours of [1, 2]) {
      for (const token of await Promise.all(tabs.slice(1).map((tab) => tokenAfter(tab, hours)))) seen.add(token);
      await site.sql("update refresh_tokens set used_at = used_at - 3600000");
    }
    expect(seen.size).toBeGreaterThanOrEqual(3);
    await tokenAfter(tabs[0], 3);
    const email = await tabs[0].evaluate(
      async (url) => (await (await window.session.fetch(`${url}/api/v1/me`)).json()).data.email,
      site.url,
    );
    expect(email).toBe(grace.email);

    await visitor.press("Switch workspace: Acme");
    await visitor.press("Own");
    await tabs[0].getByText("May audit").waitFor();
    await tabs[1].getByText("May audit").waitFor();
    await visitor.settle();
    await visitor.press("Your account: Grace");
    await visitor.press("Sign out");
    await tabs[0].getByRole("button", { name: "Sign in" }).waitFor();
    expect(await tokenAfter(tabs[1], 3)).toBeNull();

    const asCookie = (baseUrl) =>
      window
        .createClient({ baseUrl, cookie: true })
        .me.get()
        .catch(({ code, message }) => `${code} ${message}`);
    expect(await visitor.page.evaluate(asCookie, site.url)).toMatch(/^origin_not_allowed `cookie` works only on/);
  });

  test("an invitation and a reset, opened in another browser, end in the app that they came from", {
    tags: "slow",
  }, async () => {
    const acme = await site.workspace({ name: "Invited" });
    const { email } = (await site.workspace({ name: "Earlier" })).owner;
    await acme.api.invitations.create({ email });
    const invitee = await visit(await site.link(email));
    await invitee.submit({ Password: PASSWORD }, "Sign in");
    await invitee.press("Accept invitation");
    await invitee.role("button", "Switch workspace: Invited").waitFor();

    const asker = await visit("/forgot-password?app=plain");
    await asker.submit({ Email: acme.owner.email }, "Send reset link");
    const resetter = await visit(await site.link(acme.owner.email, "reset-password\\?app=plain"));
    await resetter.submit({ "New password": "a new password" }, "Set password");
    await resetter.signIn(acme.owner.email, "a new password");
    await resetter.page.waitForURL(`${APP}/plain/login?iss=${encodeURIComponent(site.url)}`);
  });

  test("a workspace that requires two-factor has it set up on the way in, recovery codes and all", {
    tags: "slow",
  }, async () => {
    const acme = await site.workspace();
    await site.sql("update workspaces set require_mfa = 1 where id = ?", acme.id);
    const visitor = await enter(acme.owner);
    visitor.expectRefusals("403 /apps/authorize");
    await visitor.press("Set up two-factor");
    const setup = visitor.page.waitForResponse("**/mfa/setup");
    await visitor.submit({ Password: PASSWORD }, "Continue");
    await visitor.submit({ Code: codeFor((await (await setup).json()).data.secret) }, "Turn on");
    await visitor.seeHeading("Save your recovery codes");
    await visitor.press("Done");
    await visitor.see("May audit");
  });

  test("an unlisted redirect gets a page that says so", async () => {
    const visitor = await visit("/health");
    visitor.expectRefusals("400 /oauth/authorize");
    await visitor.open("/oauth/authorize?client_id=static&redirect_uri=https://elsewhere.example/");
    await visitor.see("must be exactly one of the app's redirect_uris");
    await inspect(visitor, "unlisted-redirect", { hasThemeClass: false });
  });
});
