import * as oidc from "openid-client";
import { expect, test } from "vitest";
import { newEmail, PASSWORD } from "../support/callers.ts";
import { CLI, startDevice } from "../support/consent.ts";
import { LOCAL_DNS, newDomain } from "../support/enterprise.ts";
import { configured } from "../support/invoicing.ts";
import { useServer } from "../support/outside.ts";
import { codeFor } from "../support/world.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { useOpenIdProvider } from "./openid-provider.ts";
import { useSite } from "./site.ts";

const server = await useServer(() => [200, "<!doctype html><title>Back</title>", { "content-type": "text/html" }]);
const okta = await useOpenIdProvider();
const resource = "https://app.example.com/mcp";
const connected_apps = {
  resources: [{ url: resource, name: "Acme Notes", default_scopes: ["agents:read", "members:read"] }],
  clients: [CLI],
  registration: ["dynamic"],
};
const OPTIONS = { algorithm: "oauth2", execute: [oidc.allowInsecureRequests] };

describeInBrowser("the consent pages", () => {
  const site = useSite({ ...configured({ connected_apps }), ...LOCAL_DNS });
  const cli = () => oidc.discovery(new URL(site.url), CLI.id, undefined, oidc.None(), OPTIONS);

  /** Opens a client's request. `back()` waits for the browser to return, and trades its code. */
  async function begin(config, person, redirect_uri = `${server.url}/callback`) {
    const checks = { pkceCodeVerifier: oidc.randomPKCECodeVerifier(), expectedState: oidc.randomState() };
    const url = oidc.buildAuthorizationUrl(config, {
      redirect_uri,
      resource,
      code_challenge: await oidc.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
      code_challenge_method: "S256",
      state: checks.expectedState,
    });
    const visitor = await site.visit(url.href, person);
    visitor.origins.push(server.url);
    async function back() {
      await visitor.page.waitForURL(`${redirect_uri}?*`);
      return oidc.authorizationCodeGrant(config, new URL(visitor.page.url()), checks, { resource });
    }
    return { visitor, back };
  }

  function stranger(address) {
    const metadata = {
      client_name: '<img src="/x.png"> Agent',
      logo_uri: `${server.url}/logo.png`,
      redirect_uris: [address],
    };
    return oidc.dynamicClientRegistration(new URL(site.url), metadata, oidc.None(), OPTIONS);
  }

  test("a person sees who asks for what, picks the workspace, and unticks a scope", async () => {
    const { owner } = await site.workspace();
    const second = await site.workspace({ name: "Globex", owner });
    const config = await stranger(`${server.url}/callback`);
    const { visitor, back } = await begin(config, owner);
    await visitor.seeHeading('Let “<img src="/x.png"> Agent” act for you?');
    for (const text of ["has not verified this app", "A program on this device (127.0.0.1)", "Acme Notes"])
      await visitor.see(text);
    await inspect(visitor, "consent");
    const { headers } = await fetch(visitor.page.url());
    expect(headers.get("content-security-policy")).toContain("frame-ancestors 'none'");
    await visitor.field("Workspace").selectOption("Globex");
    await visitor.role("checkbox", "See the members, the workspace and its seats").click();
    await visitor.press("Allow");
    const tokens = await back();
    expect(tokens).toMatchObject({ scope: "agents:read", workspace_id: second.id });
    expect((await oidc.refreshTokenGrant(config, tokens.refresh_token)).scope).toBe("agents:read");
    expect(server.requests.map(({ url }) => url)).not.toContain("/logo.png");
  });

  test("Cancel tells a vouched client, and only offers a link to a stranger's site", async () => {
    const { owner } = await site.workspace();
    const vouched = await begin(await cli(), owner);
    await vouched.visitor.seeHeading("Let “Acme CLI” act for you?");
    expect(await vouched.visitor.page.getByText("has not verified").count()).toBe(0);
    await vouched.visitor.press("Cancel");
    await expect(vouched.back()).rejects.toMatchObject({ error: "access_denied" });

    const address = `${server.url.replace("127.0.0.1", "stranger.localhost")}/back`;
    const { visitor } = await begin(await stranger(address), owner, address);
    await visitor.press("Cancel");
    await visitor.seeHeading("Nothing was connected");
    expect(await visitor.role("link", "Go back to stranger.localhost").getAttribute("href")).toContain("access_denied");
    expect((await owner.api.myConnections.list()).data).toEqual([]);
  });

  test("a newcomer makes an account and a workspace on the way", async () => {
    const { visitor, back } = await begin(await cli());
    await visitor.follow("Create an account");
    await visitor.submit({ "Your name": "Grace", Email: newEmail(), Password: PASSWORD }, "Create account");
    await visitor.submit({ "Workspace name": "Navy" }, "Create workspace");
    await visitor.press("Allow");
    expect((await back()).scope).toBe("agents:read members:read");
  });

  test("the page says why a workspace refuses, and lets the person meet its requirement", async () => {
    const team = await site.workspace();
    const member = await site.join(team, "user", "Grace Hopper");
    await team.api.connections.setPolicy({ allowed_clients: [], personal_tokens: true });
    const { visitor, back } = await begin(await cli(), member);
    visitor.expectRefusals("403 /me/connections/allow", "403 /connection-policy");
    await visitor.press("Allow");
    await visitor.see("This workspace does not allow this app");
    await visitor.see("Its client ID");

    await team.api.connections.setPolicy({ allowed_clients: [CLI.id], personal_tokens: true });
    await site.sql("update workspaces set require_mfa = 1 where id = ?", team.id);
    await visitor.press("Allow");
    await visitor.seeHeading("This workspace requires two-factor sign-in");
    await visitor.press("Set up two-factor");
    const setup = visitor.page.waitForResponse("**/mfa/setup");
    await visitor.submit({ Password: PASSWORD }, "Continue");
    await visitor.submit({ Code: codeFor((await (await setup).json()).data.secret) }, "Turn on");
    await visitor.seeHeading("Save your recovery codes");
    await visitor.press("Done");
    await visitor.press("Allow");
    expect((await back()).workspace_id).toBe(team.id);
  });

  test("a workspace that requires single sign-on sends the person there, and back to the question", async () => {
    const [team, domain] = [await site.workspace({ plan: "enterprise" }), newDomain()];
    const member = await site.join(team, "user", "Grace Hopper", `grace@${domain}`);
    await site.verifyDomain(team, domain);
    okta.open(`${site.url}/callback/sso/${team.id}`);
    const { issuer, client_id, client_secret } = okta;
    await team.api.sso.set({ type: "oidc", issuer, client_id, client_secret });
    await site.sql("update workspaces set require_sso = 1 where id = ?", team.id);
    const { visitor, back } = await begin(await cli(), member);
    visitor.origins.push(issuer);
    visitor.expectRefusals("403 /me/connections/allow", "403 /connection-policy");
    await visitor.press("Allow");
    await visitor.seeHeading("This workspace requires single sign-on");
    expect((await team.api.connections.list()).data).toEqual([]);
    await visitor.press("Continue with single sign-on");
    await visitor.submit({ Login: member.email }, "Log in");
    await visitor.seeHeading("Let “Acme CLI” act for you?");
    await visitor.press("Allow");
    const { workspace_id, refresh_token } = await back();
    expect(workspace_id).toBe(team.id);
    expect((await oidc.refreshTokenGrant(await cli(), refresh_token)).scope).toBe("agents:read members:read");
  });

  test("openid-client completes the device flow, past a warning and a mistyped code", async () => {
    const { id, owner } = await site.workspace();
    const config = await cli();
    const started = await oidc.initiateDeviceAuthorization(config, { scope: "agents:read" });
    const polling = oidc.pollDeviceAuthorizationGrant(config, started);
    const visitor = await site.visit(started.verification_uri, owner);
    visitor.expectRefusals("400 /me/connections/preview-device");
    await visitor.see("If someone else sent you the code");
    await visitor.submit({ Code: "AAAA-AAAA" }, "Continue");
    await visitor.see("wrong, has expired");
    await inspect(visitor, "device code");
    await visitor.submit({ Code: started.user_code.toLowerCase() }, "Continue");
    for (const text of ["See agents", started.user_code, "If someone else sent you the code"]) await visitor.see(text);
    await inspect(visitor, "device consent");
    await visitor.press("Allow");
    await visitor.seeHeading("Connected");
    expect(await polling).toMatchObject({ scope: "agents:read", workspace_id: id });

    const second = await startDevice(site.service);
    await visitor.open(second.verification_uri_complete);
    await visitor.press("Continue");
    await visitor.press("Cancel");
    await visitor.seeHeading("Nothing was connected");
    const refused = oidc.pollDeviceAuthorizationGrant(config, { ...second, interval: 0 });
    await expect(refused).rejects.toMatchObject({ error: "access_denied" });
  });
});
