import * as oidc from "openid-client";
import { generators, Issuer } from "openid-client-5";
import { expect, test } from "vitest";
import { newEmail, PASSWORD } from "../support/callers.ts";
import { configured } from "../support/invoicing.ts";
import { useServer } from "../support/outside.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { lacksOauth2Proxy, useOauth2Proxy } from "./oauth2-proxy.ts";
import { eventually, useSite } from "./site.ts";

const SECRET = "Zm9v+YmFy/YmF6_cXV4-.=";
const VERIFY = "verify-email[^#]*";
const server = await useServer(({ method, headers }) => {
  // As an app does whose pages are on another origin than its callback.
  if (method === "POST") return [303, "", { location: `${server.url}/home` }];
  return [200, `Hello, ${headers["x-forwarded-email"] ?? "stranger"}`, { "content-type": "text/plain" }];
});
// Another site than Rolecall's, so that cookies behave as they do in production.
const APP = server.url.replace("127.0.0.1", "app.localhost");
const redirect_uri = `${APP}/callback`;
const common = { url: APP, redirect_uris: [redirect_uri], confidential: true, id_token_alg: "RS256" };
const apps = [
  { ...common, id: "server" },
  { ...common, id: "strict", require_verified_email: true },
  { ...common, id: "proxy", require_verified_email: true, redirect_uris: ["http://localhost/oauth2/callback"] },
];
const secrets = Object.fromEntries(apps.map(({ id }) => [`APP_${id.toUpperCase()}_SECRET`, SECRET]));

describeInBrowser("other people's OpenID clients, with no option changed", () => {
  const site = useSite({ ...configured({ apps }), ...secrets });
  const startProxy = useOauth2Proxy();

  async function visit(address, ...origins) {
    const visitor = await site.visit("/health");
    visitor.origins.push(APP, server.url, ...origins);
    await visitor.open(address);
    return visitor;
  }

  /** The request that reached the app's callback with this state. */
  const arrival = (state) =>
    eventually(() =>
      server.requests.find(({ url, body }) => url.startsWith("/callback") && (url + body).includes(state)),
    );

  /** In another tab, as from a mail. The first tab stays the visitor's. */
  async function openLink(visitor, email, earlier) {
    const tab = await visitor.context.newPage();
    await tab.goto(await site.link(email, VERIFY, earlier));
    await tab.getByText("Address verified").waitFor();
  }

  // Plain HTTP is the one thing that it must be told to allow.
  const discover = (id) =>
    oidc.discovery(new URL(site.url), id, SECRET, undefined, { execute: [oidc.allowInsecureRequests] });

  function requestOf(config, fields) {
    const state = oidc.randomState();
    return { state, url: oidc.buildAuthorizationUrl(config, { redirect_uri, scope: "openid", state, ...fields }).href };
  }

  test("openid-client 5 signs in, refreshes, reads userinfo and revokes", async () => {
    const { owner } = await site.workspace();
    const { Client } = await Issuer.discover(site.url);
    const client = new Client({ client_id: "server", client_secret: SECRET, redirect_uris: [redirect_uri] });
    const checks = { state: generators.state(), nonce: generators.nonce() };
    await (await visit(client.authorizationUrl(checks))).signIn(owner.email);
    const tokens = await client.callback(
      redirect_uri,
      client.callbackParams((await arrival(checks.state)).url),
      checks,
    );
    expect(tokens.claims()).toMatchObject({ sub: owner.id, email: owner.email });
    const next = await client.refresh(tokens);
    expect((await client.userinfo(next)).email).toBe(owner.email);
    await client.revoke(next.refresh_token);
    await expect(client.refresh(next)).rejects.toMatchObject({ error: "invalid_grant" });
  });

  test("openid-client 6 does too, and is told of a wrong secret", async () => {
    const [{ owner }, config] = await Promise.all([site.workspace(), discover("server")]);
    const { state, url } = requestOf(config);
    await (await visit(url)).signIn(owner.email);
    const answer = new URL((await arrival(state)).url, APP);
    const wrong = new oidc.Configuration(config.serverMetadata(), "server", "wrong");
    oidc.allowInsecureRequests(wrong);
    await expect(oidc.authorizationCodeGrant(wrong, answer, { expectedState: state })).rejects.toMatchObject({
      error: "invalid_client",
      error_description: "The client secret is wrong.",
    });
    const tokens = await oidc.authorizationCodeGrant(config, answer, { expectedState: state });
    const next = await oidc.refreshTokenGrant(config, tokens.refresh_token);
    expect((await oidc.fetchUserInfo(config, next.access_token, tokens.claims().sub)).email).toBe(owner.email);
    await oidc.tokenRevocation(config, next.refresh_token);
    await expect(oidc.refreshTokenGrant(config, next.refresh_token)).rejects.toMatchObject({ error: "invalid_grant" });
  });

  test("with form_post the browser posts an error or a code, and follows the app to another origin", async () => {
    const [{ owner }, config] = await Promise.all([site.workspace(), discover("server")]);
    const visitor = await visit("/health");
    async function signIn(fields, meanwhile) {
      const { state, url } = requestOf(config, { response_mode: "form_post", ...fields });
      await visitor.page.evaluate((address) => location.assign(address), url);
      await meanwhile?.();
      const { url: path, method, headers, body } = await arrival(state);
      expect([path, method, headers.origin]).toEqual(["/callback", "POST", site.url]);
      await visitor.page.waitForURL(`${server.url}/home`);
      const request = new Request(redirect_uri, { method, body, headers: { "content-type": headers["content-type"] } });
      return oidc.authorizationCodeGrant(config, request, { expectedState: state });
    }
    await expect(signIn({ prompt: "none" })).rejects.toMatchObject({ error: "login_required" });
    expect((await signIn({}, () => visitor.signIn(owner.email))).claims().sub).toBe(owner.id);
  });

  test("oauth2-proxy lets a new sign-up in, once they have opened their link", async ({ skip }) => {
    if (lacksOauth2Proxy) skip(lacksOauth2Proxy);
    const proxy = await startProxy({ issuer: site.url, id: "proxy", secret: SECRET, upstream: server.url });
    const [visitor, email] = [await visit(`${proxy}/notes`, proxy), newEmail()];
    visitor.expectRefusals("403 /notes", "403 /favicon.ico");
    await visitor.press("Sign in with OpenID Connect");
    await visitor.follow("Create an account");
    await visitor.submit({ "Your name": "Ada", Email: email, Password: PASSWORD }, "Create account");
    await visitor.seeHeading("Verify your email address");
    await openLink(visitor, email);
    await visitor.see(`Hello, ${email}`);
    expect(visitor.page.url()).toBe(`${proxy}/notes`);
  });

  test("someone who must verify is told so, can mend their address, and is then offered their invitation", async () => {
    const [team, config, ada] = await Promise.all([site.workspace(), discover("strict"), site.register("Ada")]);
    const email = newEmail();
    await team.api.invitations.create({ email });
    const visitor = await visit(requestOf(config).url);
    await visitor.signIn(ada.email);
    await visitor.seeHeading("Verify your email address");
    const silent = requestOf(config, { prompt: "none" });
    await visitor.page.evaluate((address) => location.assign(address), silent.url);
    expect((await arrival(silent.state)).url).toContain("error=interaction_required");
    await visitor.see("Hello");

    const { state, url } = requestOf(config);
    await visitor.open(url);
    await visitor.seeHeading("Verify your email address");
    await inspect(visitor, "verify-first");
    await visitor.press("I have opened the link");
    await visitor.see("not verified yet");
    await visitor.press("Change the address");
    await visitor.fill({ Email: email, Password: PASSWORD });
    await visitor.confirm("Send link");
    await openLink(visitor, email);
    await visitor.page.getByRole("button", { name: /^(Accept|Join)/ }).click();
    const answer = new URL((await arrival(state)).url, APP);
    const tokens = await oidc.authorizationCodeGrant(config, answer, { expectedState: state });
    expect(tokens.claims()).toMatchObject({ email, email_verified: true, workspace_id: team.id });
  });

  test("someone whose link was opened elsewhere gets a new one, and carries on", async () => {
    const [{ owner }, config] = await Promise.all([site.workspace(), discover("strict")]);
    await site.sql("update users set email_verified = 1, verified_blind = 1 where id = ?", owner.id);
    const { state, url } = requestOf(config);
    const visitor = await visit(url);
    visitor.expectRefusals("403 /apps/authorize");
    await visitor.signIn(owner.email);
    await visitor.see("was opened somewhere else");
    const earlier = await site.link(owner.email, VERIFY);
    await visitor.press("Send a new link");
    await visitor.see(`Link sent to ${owner.email}`);
    await openLink(visitor, owner.email, earlier);
    expect((await arrival(state)).url).toContain("code=");
  });
});
