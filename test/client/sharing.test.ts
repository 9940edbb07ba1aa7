import { build } from "esbuild";
import { Hono } from "hono";
import { beforeAll, describe, expect, test } from "vitest";
import { workerBuild } from "../../scripts/build.ts";
import { createBackend, filterAllowed } from "../../src/client/backend.ts";
import { createGuard } from "../../src/client/hono.ts";
import { APPS, Jar, WEB } from "../support/apps.ts";
import { makeKey, must, register, serviceKey, workspace } from "../support/callers.ts";
import { connectByHand } from "../support/connections.ts";
import { LEASE_MS } from "../support/holder.ts";
import { configured } from "../support/invoicing.ts";
import { useServer } from "../support/outside.ts";
import { PUBLIC_URL, useService, withWorkers } from "../support/service.ts";
import { agency, SHARING_CONFIG } from "../support/sharing.ts";

const events = { "invoice.approved": { sentence: "approved {target}" } };
const entryPoints = ["test/client/fixtures/sharing-app.ts"];
const { outputFiles } = await build({ ...workerBuild, entryPoints, write: false });
const [MCP, REPORTS] = ["https://app.example.com/mcp", "https://app.example.com/reports"];
const connected_apps = { resources: [{ url: MCP }, { url: REPORTS }], clients: [{ id: "cli", name: "CLI" }] };
// The app asks `holder`, an isolate with a long lease, whose replica is as stale as a bookmark allows.
const service = useService(configured({ ...SHARING_CONFIG, ...APPS, connected_apps, events }), {
  workers: (first) => [
    ...withWorkers({ holder: { ACCESS_LEASE_MS: `${LEASE_MS}` } }).workers(first),
    {
      name: "app",
      routes: ["app.example.com/*"],
      modules: true,
      script: outputFiles[0].text,
      compatibilityDate: first.compatibilityDate,
      outboundService: "holder",
      serviceBindings: { ROLECALL: { name: "holder", entrypoint: "Authorizer" } },
    },
  ],
});
const impostor = await useServer(() => [200]);

const ADDRESS = "192.0.2.1";
let acme;
let backend;
beforeAll(async () => {
  [acme, backend] = await Promise.all([agency(service), serviceKey(service)]);
  const put = (id, body) => must(backend.put(`/admin/workspaces/${acme.id}/resources/project/${id}`, body));
  await put("a", { grants: [{ subject: `user:${acme.guest.id}`, role: "editor" }] });
  await put("b", {});
  await service.control("set", { replica: "stale" }, "holder.test");
});

describe.each(["a binding", "HTTP", "HTTP with a service key"])("over %s", (way) => {
  /** A client of the app, which sends these headers and keeps its cookies. */
  function client(own = {}) {
    const jar = new Jar();
    async function send(path, body, more = {}) {
      const headers = {
        cookie: jar.header,
        "sec-fetch-site": "same-origin",
        "cf-connecting-ip": ADDRESS,
        "mf-original-url": new URL(path, WEB.url).href,
        ...(way !== "a binding" && { "x-url": PUBLIC_URL }),
        ...(way.endsWith("key") && { "x-service-key": backend.key }),
        ...own,
        ...more,
      };
      const init = { method: body ? "POST" : "GET", body: JSON.stringify(body), headers, redirect: "manual" };
      const response = await fetch(service.url + path.replace(WEB.url, ""), init);
      jar.take(response);
      const json = await response.json().catch(() => ({}));
      const outcome = [response.status, json.error?.code].filter(Boolean).join(" ");
      return { ...json, outcome, headers: response.headers };
    }
    const outcomes = (...paths) => Promise.all(paths.map(async (path) => (await send(path)).outcome));
    return { send, outcomes, jar };
  }

  async function signedIn(person) {
    const browser = client();
    const { searchParams } = new URL((await browser.send("/auth/sign-in")).headers.get("location"));
    await browser.send((await must(person.post("/apps/authorize", Object.fromEntries(searchParams)))).redirect_to);
    return browser;
  }

  const bothWays = async (person) => [await signedIn(person), client(person.headers)];
  const keyWith = async (more) => client((await makeKey(acme.owner, ["invoices:read"], more)).headers);
  const NOT_FOUND = "404 resource_not_found";

  test("a guard lets a guest into what is shared with them, and into nothing else", async () => {
    for (const { outcomes } of await bothWays(acme.guest))
      expect(await outcomes("/projects/a", "/fixed", "/projects/b", "/scoped", "/projects/none")).toEqual([
        "200",
        "200",
        "403 forbidden",
        "403 forbidden",
        NOT_FOUND,
      ]);
  });

  test("with no resource it refuses the owner too, and tells a stranger nothing of that", async () => {
    const { outcomes } = client(acme.owner.headers);
    expect(await outcomes("/scoped", "/nothing", "/undefined")).toEqual(["200", NOT_FOUND, NOT_FOUND]);
    const stranger = client((await register(service)).in(acme.id).headers);
    expect(await stranger.outcomes("/nothing", "/token")).toEqual(["403 not_a_member", "403 not_a_member"]);
    expect(await client().outcomes("/nothing", "/token")).toEqual(["401 unauthenticated", "401 unauthenticated"]);
  });

  test("a key's earlier answer never stands in for a resource's, which counts once against its limit", async () => {
    expect(await (await keyWith()).outcomes("/twice/a", "/twice/none")).toEqual(["200", NOT_FOUND]);
    const { send } = await keyWith({ rate_limit_per_minute: 2 });
    const outcomes = [];
    for (let n = 0; n < 3; n++) outcomes.push((await send("/projects/a")).outcome);
    expect(outcomes).toEqual(["200", "200", "429 rate_limited"]);
  });

  test("a role that reaches only one's own does so on a resource, and a grant reaches everyone's", async () => {
    const { user, owner, guest } = acme;
    const paths = [`/own/b/${user.id}`, `/own/b/${owner.id}`, `/own/none/${user.id}`];
    expect(await client(user.headers).outcomes(...paths)).toEqual(["200", "403 forbidden", NOT_FOUND]);
    expect(await client(guest.headers).outcomes(`/own/a/${owner.id}`)).toEqual(["200"]);
  });

  test("a filter keeps the rows that the caller may see, in order, however many there are", async () => {
    const rows = [
      "project:b",
      "project:a",
      null,
      ...Array.from({ length: 600 }, (_, n) => `project:${n}`),
      "project:a",
    ];
    const kept = async ({ send }, permission = "invoices:read", all = rows) =>
      (await send(`/filter/${permission}`, all)).data;
    for (const guest of await bothWays(acme.guest)) expect(await kept(guest)).toEqual(["project:a", "project:a"]);
    expect(await kept(await keyWith(), undefined, rows.toReversed().slice(1))).toEqual(["project:a", "project:b"]);
    const owned = [acme.user.id, acme.owner.id].map((ownerId) => ({ resource: "project:b", ownerId }));
    expect(await kept(client(acme.user.headers), "invoices:write", [...owned, {}])).toEqual([owned[0]]);
  });

  test.runIf(way !== "HTTP")(
    "an event's actor is the caller: a person, a key, or a person through an app",
    async () => {
      const approve = async ({ send }, options = {}) => (await send("/approve/42", options)).data;
      const [changes, person] = [{ total: { to: 90 } }, { type: "user", id: acme.user.id, name: acme.user.email }];
      for (const user of await bothWays(acme.user))
        expect(await approve(user, { changes })).toMatchObject({ actor: person, changes, ip: ADDRESS });
      const connection = await connectByHand(service, acme.user, ["invoices:read"]);
      expect((await approve(client(connection.headers))).actor).toMatchObject({ ...person, via: { client_id: "cli" } });
      const [key, once] = [await keyWith(), { idempotencyKey: way }];
      const first = await approve(key, once);
      expect([first.actor.type, await approve(key, once)]).toEqual(["api_key", first]);
    },
  );

  test("a filter's refusal is the answer, whatever the app's error handler makes of it", async () => {
    const { outcome, error } = await client(acme.owner.headers).send("/filter/no:such", ["project:a"]);
    expect([outcome, error.message]).toEqual(["400 validation_failed", expect.stringContaining("permission")]);
  });

  if (way !== "HTTP")
    test("a key's list of addresses sees the client in a filter and in a list", async () => {
      const { send } = await keyWith({ allowed_ips: [ADDRESS] });
      expect((await send("/filter/invoices:read", ["project:a"])).data).toEqual(["project:a"]);
      expect((await send("/list", {})).data).toHaveLength(2);
    });

  test("a list has what the caller may see, a page at a time", async () => {
    const ids = ({ data }) => data.map(({ id }) => id);
    for (const { send } of await bothWays(acme.guest))
      expect(await send("/list", {})).toMatchObject({ data: [{ id: "a" }], meta: { all: false, next_cursor: null } });
    const { send } = await keyWith();
    const first = await send("/list", { limit: 1 });
    const rest = await send("/list", { limit: 1000, cursor: first.meta.next_cursor });
    expect([[...ids(first), ...ids(rest)].sort(), first.data.length, rest.meta.all]).toEqual([["a", "b"], 1, true]);
    expect(ids(await send("/list", { q: "b" }))).toEqual(["b"]);
    expect((await send("/list", { limit: 0 })).outcome).toBe("400 validation_failed");
  });

  if (way !== "HTTP")
    test.each(["cookie", "header"])("a write's bookmark reaches the next list, in a %s", async (by) => {
      const { id, owner } = await workspace(service);
      const { send } = by === "cookie" ? await signedIn(owner) : client(owner.headers);
      const make = async (resource_id) => {
        const { headers } = await send("/backend/putResource", { type: "project", resource_id });
        return by === "header" ? { "x-bookmark": headers.get("x-bookmark") } : {};
      };
      const ids = async (headers) => (await send("/list", {}, headers)).data.map((each) => each.id).sort();
      // A new lease begins, so that none does meanwhile.
      await service.control("advance", LEASE_MS, "holder.test");
      const first = await make("mine");
      await must(backend.put(`/admin/workspaces/${id}/resources/project/theirs`, {}));
      // With no bookmark it would have read the primary, and have both.
      expect(await ids(first)).toEqual(["mine"]);
      expect(await ids(await make("next"))).toEqual(["mine", "next", "theirs"]);
    });

  describe("with an audience", () => {
    const METADATA = "https://app.example.com/.well-known/oauth-protected-resource";
    const token = async (audience, scopes = ["invoices:read"], person = acme.guest) =>
      client((await connectByHand(service, person, scopes, { audience })).headers);
    async function challenge({ send }, path) {
      const { outcome, headers } = await send(path);
      return [outcome, headers.get("www-authenticate")];
    }

    test("a token passes only the guards of the server that it was issued for", async () => {
      const paths = ["/mcp", "/reports/a", "/projects/a"];
      const NO = "401 unauthenticated";
      expect(await (await token(MCP)).outcomes(...paths)).toEqual(["200", NO, NO]);
      expect(await (await token(REPORTS)).outcomes(...paths)).toEqual([NO, "200", NO]);
      expect(await (await token(null)).outcomes(...paths)).toEqual([NO, NO, "200"]);
      expect(await (await keyWith()).outcomes(...paths)).toEqual(["200", "200", "200"]);
    });

    test("a 401 says where to get a token, and for what", async () => {
      expect(await challenge(client(), "/mcp")).toEqual([
        "401 unauthenticated",
        `Bearer resource_metadata="${METADATA}/mcp"`,
      ]);
      expect(await challenge(await token(MCP), "/reports/a")).toEqual([
        "401 unauthenticated",
        `Bearer error="invalid_token", scope="invoices:read", resource_metadata="${METADATA}/reports"`,
      ]);
      expect(await challenge(client(), "/projects/a")).toEqual(["401 unauthenticated", "Bearer"]);
    });

    test("a 403 asks for a scope, beside those that the token has, only where one is missing", async () => {
      const asking = (path) =>
        `Bearer error="insufficient_scope", scope="projects:read invoices:read", resource_metadata="${METADATA}${path}"`;
      const [late, early] = [await token(MCP, ["projects:read"]), await token(REPORTS, ["projects:read"])];
      expect(await challenge(late, "/mcp/late/invoices:read/a")).toEqual(["403 forbidden", asking("/mcp")]);
      expect(await challenge(early, "/reports/a")).toEqual(["403 forbidden", asking("/reports")]);
      // The person lacks it, and no token can hold it.
      expect(await challenge(await token(REPORTS), "/reports/b")).toEqual(["403 forbidden", null]);
      expect(await challenge(late, "/mcp/late/workspace:delete/a")).toEqual(["403 forbidden", null]);
    });

    test("a handler's lists and checks keep to both the grants and the scopes", async () => {
      const { send, outcomes } = await token(MCP);
      expect(await send("/mcp/list")).toMatchObject({ data: [{ id: "a" }] });
      expect((await send("/mcp/filter")).data).toEqual(["project:a"]);
      expect(await outcomes(...["a", "b", "none"].map((id) => `/mcp/late/invoices:read/${id}`))).toEqual([
        "200",
        "403 forbidden",
        NOT_FOUND,
      ]);
      const narrow = await token(MCP, ["projects:read"], acme.owner);
      expect([(await narrow.send("/mcp/list")).data, (await narrow.send("/mcp/filter")).data]).toEqual([[], []]);
    });

    test("a handler is told of the client, and its token is no session", async () => {
      expect((await (await token(MCP)).send("/mcp")).data).toMatchObject({
        principal: { type: "user", id: acme.guest.id },
        connectionId: expect.any(String),
        clientId: "cli",
        scopes: ["invoices:read"],
      });
      expect((await client(acme.guest.headers).send("/mcp")).data).not.toHaveProperty("connectionId");
      const { send } = await token(null);
      for (const path of ["/token", "/auth/session"])
        expect(await send(path)).toMatchObject({ outcome: "200", data: null });
    });

    test("each audience has its document, which any page may read", async () => {
      const path = new URL(METADATA).pathname;
      for (const resource of [MCP, REPORTS]) {
        const { headers, ...document } = await client().send(path + new URL(resource).pathname);
        expect(document).toMatchObject({ outcome: "200", resource, authorization_servers: [PUBLIC_URL] });
        expect(headers.get("access-control-allow-origin")).toBe("*");
      }
      expect(await client().outcomes(path, `${path}/other`)).toEqual(["404", "404"]);
    });
  });

  test("the page's checks are answered for the cookie's person, and for no other site", async () => {
    const { send } = await signedIn(acme.guest);
    const checks = ["project:a", "project:b"].map((resource) => ({ permission: "invoices:read", resource }));
    expect((await send("/auth/checks", { checks })).data.results.map(({ allowed }) => allowed)).toEqual([true, false]);
    const refused = [
      await send("/auth/checks", { checks }, { "sec-fetch-site": "cross-site" }),
      await send("/auth/checks", { checks: 7 }),
      await client().send("/auth/checks", { checks }),
    ];
    expect(refused.map(({ outcome }) => outcome)).toEqual([
      "403 origin_not_allowed",
      "400 validation_failed",
      "401 unauthenticated",
    ]);
  });

  test("the access token is a person's, from the cookie or the header, and never a key", async () => {
    const { key } = await makeKey(acme.owner);
    const callers = [...(await bothWays(acme.user)), client({ authorization: `Bearer ${key}` })];
    const tokens = await Promise.all(callers.map(async ({ send }) => (await send("/token")).data));
    expect(tokens).toEqual([expect.stringMatching(/^eyJ/), acme.user.accessToken, null]);
  });

  test("the backend's calls give their data or throw, and over HTTP need a key", async () => {
    const { send } = client(acme.owner.headers);
    const question = { user_id: acme.guest.id, permission: "invoices:read", resource: "project:a" };
    const answer = await send("/backend/authorizeMember", question);
    if (way === "HTTP") return expect(answer.thrown.message).toContain("needs `serviceKey`");
    expect(answer.data.allowed).toBe(true);
    const { thrown } = await send("/backend/authorizeMember", { ...question, id: "ws_none" });
    expect(thrown).toMatchObject({ name: "RolecallError", code: "not_found", status: 404 });
  });
});

describe("a filter shows nothing when Rolecall", () => {
  const decision = { allowed: true, workspace_id: "ws_1", principal: { type: "user", id: "usr_1" } };
  test.each([
    ["answers too few", [200, { data: { results: [{ allowed: true }] } }]],
    ["allows with a string", [200, { data: { results: [{ allowed: "no" }, { allowed: "no" }] } }]],
    ["fails", [500, { data: { results: [{ allowed: true }, { allowed: true }] } }]],
  ])("%s", async (_what, answer) => {
    impostor.answer = ({ url }) => (url.endsWith("/batch") ? answer : [200, { data: decision }]);
    const { authenticated } = createGuard({ service: impostor.url, onUnavailable() {} });
    const app = new Hono().get("/", authenticated, async (c) =>
      c.json(await filterAllowed(c, "invoices:read", ["project:a", "project:b"], (row) => row)),
    );
    const response = await app.request("/");
    expect([response.status, (await response.json()).error.code]).toEqual([503, "unavailable"]);
  });
});

test("a call with no guard before it, or on a binding that lacks the method, says so", async () => {
  const app = new Hono().get("/", (c) => filterAllowed(c, "invoices:read", ["project:a"], (row) => row));
  app.onError(({ message }, c) => c.text(message, 500));
  expect(await (await app.request("/")).text()).toContain("needs a guard");
  await expect(createBackend({ service: { fetch } }).authorizeMember({})).rejects.toThrow('entrypoint = "Authorizer"');
});

test("an audience is a URL, or a path where the client cannot choose the host", async () => {
  const guard = (audience) => createGuard({ service: impostor.url, audience });
  for (const audience of ["", "mcp", "//example.com/mcp", "https://app.example.com/#a", '/a"b'])
    expect(() => guard(audience), audience).toThrow("audience must be a URL or a path");
  for (const service of [impostor.url, () => impostor.url, () => ({ fetch })]) {
    const { authenticated } = createGuard({ service, audience: "/mcp" });
    const app = new Hono().get("/mcp", authenticated).onError((error, c) => c.text(error.message, 500));
    expect(await (await app.request(MCP)).text()).toContain("Outside a Worker, audience must be a whole URL");
  }
});
