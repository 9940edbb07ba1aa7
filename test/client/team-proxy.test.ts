import { globSync, readFileSync } from "node:fs";
import { build } from "esbuild";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { workerBuild } from "../../scripts/build.ts";
import { brandedAssets } from "../../src/cli/branded-assets.ts";
import { launch, localWorkers } from "../../src/cli/local.ts";
import { sessionOf } from "../../src/client/page/session.ts";
import { isTeamRoute, TEAM_ROUTES } from "../../src/client/server/team-routes.ts";
import { api } from "../../src/contract/api/index.ts";
import { readConfig } from "../../src/platform/config.ts";
import { newApiKey } from "../../src/platform/crypto/api-keys.ts";
import { browserAt } from "../support/app-browser.ts";
import { APPS, openApp, WEB } from "../support/apps.ts";
import { letSupportIn, makeKey, serviceKey, systemAdmin, team, times, viewAs, workspace } from "../support/callers.ts";
import { configured } from "../support/invoicing.ts";
import { PUBLIC_URL, Service, someAddress, useService } from "../support/service.ts";

const { outputFiles } = await build({
  ...workerBuild,
  entryPoints: ["test/client/fixtures/team-app.ts"],
  write: false,
});
const ROOT = "/auth/rolecall";
const API = `${ROOT}/api/v1`;
const EXPIRED_MS = 16 * 60_000;
const post = (body, headers) => ({ method: "POST", body: JSON.stringify(body), headers });

/** As Cloudflare serves static assets, where a missing file is the index page. */
const ASSETS = `export default { fetch(request, { SERVICE }) {
  const { pathname } = new URL(request.url);
  if (!/^\\/(product|locales)/.test(pathname)) return SERVICE.fetch(request);
  if (pathname === "/locales/xx.json") return new Response("<p>", { headers: { "content-type": "text/html" } });
  const headers = { etag: '"1"', "cache-control": "public, max-age=60", "set-cookie": "theirs=1" };
  if (request.headers.get("if-none-match") === '"1"') return new Response(null, { status: 304, headers });
  return Response.json({ pathname, came: [...request.headers.keys()] }, { headers });
} }`;

test("the proxy's list lets through its own routes and no other, and no sensitive act", () => {
  for (const [group, routes] of Object.entries(api)) {
    for (const [name, { method, path, act, access }] of Object.entries(routes)) {
      const isListed = TEAM_ROUTES[group]?.includes(name) ?? false;
      expect(isTeamRoute(method, path.replace(/:\w+/g, "x")), `${group}.${name}`).toBe(isListed);
      if (isListed)
        expect(`${act} ${access.permission ?? access}`).not.toMatch(/way_in|admin|account|delete|transfer|security/);
    }
  }
});

test("the proxy's list is what the team pages call", () => {
  const read = (files) => globSync(files).map((file) => readFileSync(file, "utf8"));
  // The webhooks' pages serve the backoffice too, so they are handed their group.
  const ofWebhooks = read("src/dashboard/webhooks/*").map((code) => code.replaceAll(/\bapi\./g, ".webhooks."));
  const code = [...read("dist/team/*.js"), ...ofWebhooks].join();
  const namesOf = (table) => Object.entries(table).flatMap(([group, names]) => names.map((name) => `${group}.${name}`));
  const declared = namesOf(Object.fromEntries(Object.entries(api).map(([group, all]) => [group, Object.keys(all)])));
  const ofTheClient = ["auth.refresh", "auth.logout", "me.delete", "agents.execute", "prompts.run"];
  const ofTheBackoffice = ["why.adminExplain", "why.permissions"];
  const called = declared.filter(
    (name) =>
      ![...ofTheClient, ...ofTheBackoffice].includes(name) && RegExp(`[.]${name.replace(".", "[.]")}\\b`).test(code),
  );
  expect(namesOf(TEAM_ROUTES).sort()).toEqual(called.sort());
});

describe.each(["a binding", "HTTP"])("the team pages' proxy, over %s", (way) => {
  const service = useService(configured({ ...APPS, support_access: true }), {
    workers(own) {
      const { name, compatibilityDate } = own;
      own.serviceBindings.ASSETS = "assets";
      const worker = { modules: true, compatibilityDate };
      const toService =
        way === "HTTP"
          ? { bindings: { ROLECALL_URL: PUBLIC_URL }, outboundService: "assets" }
          : { serviceBindings: { ROLECALL: { name, entrypoint: "Authorizer" } } };
      return [
        { ...worker, name: "app", routes: ["app.example.com/*"], script: outputFiles[0].text, ...toService },
        { ...worker, name: "assets", script: ASSETS, serviceBindings: { SERVICE: name } },
      ];
    },
  });
  let acme, send;
  async function signedIn(person) {
    const browser = browserAt(service);
    await browser.signIn(person);
    return browser;
  }
  beforeAll(async () => {
    acme = await team(service);
    ({ send } = await signedIn(acme.owner));
  });

  test("is off unless it is asked for, and says how to turn it on", async () => {
    const answer = await send("/plain/rolecall/api/v1/api-keys", post({ name: "Mine", scopes: ["*"] }));
    expect(answer).toMatchObject({
      outcome: "404 not_found",
      error: { message: expect.stringContaining("hono/team") },
    });
  });

  test("acts as the person, with their own rights, and never with a credential that the request brings", async () => {
    expect((await send(`${API}/members?limit=1`)).meta).toMatchObject({ total: 3 });
    const { key } = await makeKey(acme.owner);
    for (const headers of [{}, { "x-api-key": key }, { authorization: `Bearer ${acme.owner.accessToken}` }]) {
      expect((await (await signedIn(acme.user)).send(`${API}/audit-log`, { headers })).outcome).toBe("403 forbidden");
      expect((await browserAt(service).send(`${API}/members`, { headers })).outcome).toBe("401 unauthenticated");
    }
    const headers = { "x-workspace-id": (await workspace(service)).id };
    expect((await send(`${API}/members`, { headers })).outcome).toBe("403 not_a_member");
  });

  test("passes no route that is not listed, however its path is written", async () => {
    const tries = [
      ["GET", "/api/v1/me"],
      ["POST", "/api/v1/me/tokens"],
      ["DELETE", `/api/v1/workspaces/${acme.id}`],
      ["POST", `/api/v1/workspaces/${acme.id}/transfer`],
      ["PUT", "/api/v1/members"],
      ["POST", "/api/v1/invitations/%61ccept"],
      ["GET", "/api/v1/members/%2e%2e/me"],
      ["GET", "/api/v1/members/..%2fme"],
      ["GET", "/api/v1/members/%2E%2E%5Cme"],
      ["GET", "/api/v1/members/x/../../me"],
      ["GET", "/api/v1/members/"],
      ["GET", "/api/v1//members"],
      ["GET", "//other.example/api/v1/members"],
      ["GET", "/locales/..%2findex.json"],
      ["POST", "/product.json"],
      ["POST", "/oauth/token"],
    ];
    for (const [method, path] of tries)
      expect((await send(ROOT + path, { method })).error?.message, path).toMatch(/only the routes of the team pages/);
  });

  test("takes requests only from the app's own pages, reads too", async () => {
    const strangers = [
      { "sec-fetch-site": "cross-site" },
      { "sec-fetch-site": "same-site" },
      { "sec-fetch-site": "", origin: "https://other.example" },
    ];
    for (const headers of strangers) {
      expect((await send(`${API}/api-keys`, post({ name: "Forged", scopes: ["*"] }, headers))).outcome).toBe(
        "403 origin_not_allowed",
      );
      expect((await send(`${API}/access-report`, { headers })).outcome).toBe("403 origin_not_allowed");
    }
    expect(
      (await send(`${API}/api-keys`, post({ name: "Forged", scopes: ["*"] }, { "sec-fetch-site": "" }))).outcome,
    ).toBe("403 origin_not_allowed");
  });

  test("carries a repeat's key, a bookmark and a download's name, and lets nothing be cached", async () => {
    const create = () => send(`${API}/api-keys`, post({ name: "Once", scopes: ["*"] }, { "idempotency-key": "once" }));
    const [first, again] = [await create(), await create()];
    expect(again.data.id).toBe(first.data.id);
    expect(again.headers.get("idempotent-replayed")).toBe("true");
    expect(first.headers.get("x-bookmark")).toBeTruthy();
    expect(first.headers.get("cache-control")).toBe("no-store");
    const report = await send(`${API}/access-report`);
    expect(report.headers.get("content-disposition")).toMatch(/^attachment; filename=/);
    expect(report.headers.has("content-length")).toBe(false);
    expect(report.text).toContain(acme.user.email);
  });

  test("refuses a body of over 1 MiB", async () => {
    const sized = (bytes) => ({
      method: "POST",
      body: JSON.stringify({ name: `Of ${bytes}`, scopes: ["*"] }).padEnd(bytes),
    });
    expect((await send(`${API}/api-keys`, sized(2 ** 20))).outcome).toBe("201");
    expect((await send(`${API}/api-keys`, sized(2 ** 20 + 1))).outcome).toBe("413 payload_too_large");
  });

  test("has the audit log name the person's address, and not one that the page claims", async () => {
    const [ip, { key }] = [someAddress(), await serviceKey(service, { readOnly: true })];
    const headers = { "cf-connecting-ip": ip, "x-test-key": key, "x-client-ip": someAddress() };
    const { data } = await send(`${API}/api-keys`, post({ name: "From home", scopes: ["*"] }, headers));
    expect(await service.sql("select ip from audit_log where target_id = ?", data.id)).toEqual([{ ip }]);
  });

  test("leaves support's viewer only reading", async () => {
    await letSupportIn(acme.owner);
    const { access_token: token } = await viewAs(await systemAdmin(service), acme.admin);
    const viewer = await signedIn((await workspace(service)).owner);
    await viewer.send("/auth/view", post({ token, start: true }));
    expect((await viewer.send(`${API}/members`)).meta).toMatchObject({ total: 3 });
    expect((await viewer.send(`${API}/api-keys`, post({ name: "Seen", scopes: ["*"] }))).outcome).toBe("403 forbidden");
    expect((await viewer.send(`${API}/members/${acme.admin.id}`, { method: "DELETE" })).outcome).toBe("403 forbidden");
  });

  test("gives the public files to anyone, as cacheable as they came, and with no credential either way", async () => {
    for (const pathname of ["/product.json", "/locales/pt-BR.json"]) {
      const file = await send(ROOT + pathname, { headers: { authorization: "Bearer ours" } });
      expect(file).toMatchObject({ pathname, cookies: [] });
      expect(file.came.join()).not.toMatch(/cookie|authorization/);
      expect(file.headers.get("cache-control")).toBe("public, max-age=60");
      const headers = { "if-none-match": file.headers.get("etag") };
      expect((await browserAt(service).send(ROOT + pathname, { headers })).outcome).toBe("304");
    }
    expect((await send(`${ROOT}/locales/xx.json`)).outcome).toBe("404 not_found");
  });

  test.runIf(way === "HTTP")(
    "Rolecall takes a server's word for an address only with a service key, and for a person",
    async () => {
      const [{ key: voucher }, { key }] = await Promise.all([serviceKey(service), makeKey(acme.owner)]);
      const vouching = (by) => ({ "x-service-key": by, "x-client-ip": someAddress(), "x-workspace-id": acme.id });
      const list = (headers) => service.request("GET", "/members", { headers });
      const authorization = `Bearer ${acme.owner.accessToken}`;
      expect((await list({ authorization, ...vouching(voucher) })).outcome).toBe("200");
      expect((await list({ "x-api-key": key, ...vouching(voucher) })).outcome).toBe("400 validation_failed");
      await service.sql("delete from service_keys");
      for (const by of [voucher, key, "x"])
        expect((await list({ authorization, ...vouching(by) })).outcome).toBe("400 validation_failed");
    },
  );

  test.runIf(way === "HTTP")("made-up tokens that come by way of a server do not stop its service key", async () => {
    const { key } = await serviceKey(service);
    const server = { "cf-connecting-ip": someAddress(), "x-workspace-id": acme.id };
    const authorization = `Bearer ${acme.owner.accessToken}`;
    const list = (by) =>
      service.request("GET", "/members", {
        headers: { ...server, authorization, "x-service-key": by, "x-client-ip": someAddress() },
      });
    expect((await list(key)).outcome).toBe("200");
    // As the app's `/auth/view` passes them on, for anyone.
    const guess = () =>
      service.request("GET", "/viewing", {
        headers: { ...server, authorization: `Bearer ${newApiKey("rcv_").value}` },
      });
    while ((await times(50, guess)).every(({ status }) => status === 401));
    expect([(await list(key)).outcome, (await list(newApiKey("rcs_").value)).status]).toEqual(["200", 429]);
  });

  test.runIf(way === "HTTP")(
    "a static front end may send and read the same headers, from the app's origin only",
    async () => {
      const authorization = `Bearer ${(await openApp(acme.owner)).accessToken}`;
      const from = async (origin) =>
        (
          await service.request("GET", "/access-report", {
            headers: { authorization, origin, "x-workspace-id": acme.id },
          })
        ).headers;
      const shared = await from(WEB.url);
      expect(shared.get("access-control-allow-origin")).toBe(WEB.url);
      for (const name of ["Content-Disposition", "Retry-After", "X-Bookmark"])
        expect(shared.get("access-control-expose-headers")).toContain(name);
      expect((await from("https://other.example")).has("access-control-allow-origin")).toBe(false);
    },
  );

  test("a switch that is answered after a sign-out does not bring the person back on the page", async () => {
    const browser = await signedIn((await workspace(service)).owner);
    const [answered, delivered] = [Promise.withResolvers(), Promise.withResolvers()];
    const session = sessionOf({
      signOut: () => browser.send("/auth/sign-out", post({})),
      async read(workspace_id) {
        const { data } = await browser.send("/auth/session", workspace_id && post({ workspace_id }));
        if (workspace_id) answered.resolve();
        return workspace_id ? delivered.promise.then(() => data) : data;
      },
    });
    await session.reload();
    const switching = session.switchWorkspace(session.state.workspace.id);
    await answered.promise;
    await session.signOut();
    delivered.resolve();
    await switching;
    expect(session.state).toEqual({ status: "signed_out" });
  });

  test("refreshes an expired token, and sends the body again", async () => {
    await service.advance(EXPIRED_MS);
    const made = await send(`${API}/api-keys`, post({ name: "Later", scopes: ["*"] }));
    expect(made).toMatchObject({ outcome: "201", data: { name: "Later" } });
    expect(made.cookies).toEqual([expect.stringMatching(/^__Host-web\.session=.*HttpOnly/)]);
    await send("/auth/sign-out", post({}));
    expect((await send(`${API}/members`)).outcome).toBe("401 unauthenticated");
  });
});

describe("the kit's own words", () => {
  const messages = {
    de: { "Sign-in failed": "Ging <nicht", "It has expired, or this browser refuses cookies.": "Zu spät." },
  };
  const service = new Service(configured({ ...APPS, locales: ["en", "de"], messages }), { document: false });
  let miniflare;
  // With the assets and bindings that `rolecall start` gives the Worker.
  beforeAll(async () => {
    const [own, mailbox] = localWorkers(service.vars, undefined, await brandedAssets(readConfig(service.vars)));
    const serviceBindings = { ROLECALL: { name: own.name, entrypoint: "Authorizer" } };
    const app = { name: "app", modules: true, script: outputFiles[0].text, compatibilityDate: own.compatibilityDate };
    miniflare = launch([{ ...app, serviceBindings }, own, mailbox]);
  });
  afterAll(() => miniflare.dispose());
  const get = (path, headers) => miniflare.dispatchFetch(WEB.url + path, { headers });

  test("come through the binding with no proxy, and the catalogues only with it", async () => {
    expect((await (await get("/plain/words")).json()).data).toMatchObject({ en: {}, de: messages.de });
    expect(await (await get(`${ROOT}/locales/de.json`)).json()).toMatchObject({ locale: "de" });
    for (const path of [`${ROOT}/locales/fr.json`, "/plain/rolecall/locales/de.json"])
      expect((await (await get(path)).json()).error.code).toBe("not_found");
  });

  test("say in the browser's language that a sign-in failed", async () => {
    const page = async (wanted) => (await get("/plain/callback?state=again-1", { "accept-language": wanted })).text();
    expect(await page("da, de-CH;q=0.9, en;q=0.5")).toMatch(/lang="de".*<h1>Ging {2}nicht<\/h1><p>Zu spät\./);
    expect(await page("da")).toMatch(/lang="en".*<h1>Sign-in failed</);
  });
});
