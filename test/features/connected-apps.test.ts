import { describe, expect, test } from "vitest";
import { APPS, codeFor, openApp, sendForm, trade, WEB } from "../support/apps.ts";
import { makeToken, must, tally, team, times, workspace } from "../support/callers.ts";
import { allowedCode, bearerOf, CLI, connect, consentRequest } from "../support/consent.ts";
import { configured } from "../support/invoicing.ts";
import { PUBLIC_URL, useService } from "../support/service.ts";
import { storageDrift } from "../support/storage.ts";
import { enrol } from "../support/world.ts";

const MCP = "https://app.example.com/mcp";
const OTHER = "https://app.example.com/other";
const PARTNER = { id: "partner", name: "Partner", redirect_uris: ["https://partner.example.com/back"] };
const connected_apps = {
  resources: [{ url: MCP, name: "Acme", default_scopes: ["agents:read"] }, { url: OTHER }],
  clients: [CLI, PARTNER],
  registration: ["dynamic"],
};
const service = useService(configured({ ...APPS, connected_apps, personal_tokens: true }));

const check = (tokens, permission = "agents:read", audience = undefined) =>
  bearerOf(service, tokens).post("/authorize", { permission, audience });
const works = async (tokens) => (await check(tokens)).data?.allowed === true;
const refresh = ({ refresh_token }, fields, options) =>
  trade(service, { grant_type: "refresh_token", client_id: CLI.id, refresh_token, ...fields }, options);
const revoke = (token, client_id = CLI.id) => sendForm(service, "POST", "/oauth/revoke", { token, client_id });
const begin = (fields) =>
  sendForm(service, "GET", "/oauth/authorize", {
    response_type: "code",
    code_challenge_method: "S256",
    ...consentRequest(fields).request,
  });

async function register(metadata, on = service) {
  const body = typeof metadata === "string" ? metadata : JSON.stringify(metadata);
  const response = await fetch(`${on.originFor()}/oauth/register`, { method: "POST", body });
  return { ...(await response.json()), status: response.status, headers: response.headers };
}

describe("with no configuration", () => {
  const plain = useService();
  const listedOnly = useService(configured({ connected_apps: { clients: [PARTNER] } }));

  test("none of it is served, and registration is off until it is listed", async () => {
    expect((await sendForm(plain, "GET", "/.well-known/oauth-authorization-server")).status).toBe(404);
    expect((await sendForm(plain, "POST", "/oauth/device", { client_id: "cli" })).status).toBe(404);
    const metadata = { redirect_uris: CLI.redirect_uris };
    for (const each of [plain, listedOnly]) expect((await register(metadata, each)).status).toBe(404);
    const { text } = await sendForm(listedOnly, "GET", "/.well-known/oauth-authorization-server");
    expect(text).not.toMatch(/registration_endpoint|device/);
    const { owner } = await workspace(listedOnly);
    const { request } = consentRequest({ client_id: (await register(metadata)).client_id, scope: "agents:read" });
    expect((await owner.post("/me/connections/preview", request)).error.message).toContain("not offered");
  });
});

test("a page of any origin can read the metadata, register, and trade a code, but not an app's", async () => {
  const headers = { origin: "https://inspector.example.org" };
  const path = "/.well-known/oauth-authorization-server";
  const metadata = await sendForm(service, "GET", path, {}, { headers });
  expect(metadata).toMatchObject({
    issuer: PUBLIC_URL,
    registration_endpoint: `${PUBLIC_URL}/oauth/register`,
    code_challenge_methods_supported: ["S256"],
    client_id_metadata_document_supported: false,
  });
  expect(metadata.scopes_supported).toContain("agents:read");
  expect(metadata.scopes_supported).not.toContain("api_keys:manage");
  const { owner } = await workspace(service);
  const answers = [
    metadata,
    await register({}),
    await trade(service, await allowedCode(owner), { headers }),
    await trade(service, { client_id: "forgotten" }, { headers }),
    await trade(service, await codeFor(owner), { headers }),
  ];
  expect(answers.map((each) => each.headers.get("access-control-allow-origin"))).toEqual(["*", "*", "*", "*", null]);
  const asking = { ...headers, "access-control-request-headers": "mcp-protocol-version" };
  const preflight = await sendForm(service, "OPTIONS", path, {}, { headers: asking });
  expect(preflight.headers.get("access-control-allow-headers")).toContain("mcp-protocol-version");
});

describe("registration", () => {
  test("stores nothing, and gives one client the same id whatever its port", async () => {
    const before = await service.dump();
    const [first, second] = await times(2, (n) =>
      register({
        client_name: "My\u202e\n <b>Agent",
        redirect_uris: [`http://localhost:${5000 + n}/cb`, "cursor://anysphere.cursor/oauth"],
        token_endpoint_auth_method: "client_secret_post",
        logo_uri: "https://agent.example.org/logo.png",
        scope: "agents:read",
      }),
    );
    expect(first).toMatchObject({ status: 201, client_name: "My <b>Agent", token_endpoint_auth_method: "none" });
    expect([second.client_id, first.client_secret, first.logo_uri]).toEqual([first.client_id, undefined, undefined]);
    expect(await service.dump()).toEqual(before);

    const { owner } = await workspace(service);
    const fields = { client_id: first.client_id, redirect_uri: "http://localhost:9/cb", scope: "agents:write" };
    const question = await must(owner.post("/me/connections/preview", consentRequest(fields).request));
    expect(question).toMatchObject({ name: "My <b>Agent", vouched: false, returns_to: "localhost", is_local: true });
    expect((await check(await connect(owner, fields), "agents:write")).data).toMatchObject({
      allowed: true,
      client_id: first.client_id,
    });
  });

  test("cuts a name down to what fits its place on the page", async () => {
    const names = ["x".repeat(100), `a${"\u0301".repeat(50)}`, " \u200b", undefined].map(
      async (client_name) => (await register({ client_name, redirect_uris: CLI.redirect_uris })).client_name,
    );
    expect(await Promise.all(names)).toEqual(["x".repeat(60), "a\u0301\u0301\u0301", "Unnamed app", "Unnamed app"]);
  });

  test("refuses an address that is no place for a code, and so does an id that was made by hand", async () => {
    const unsafe = [
      "javascript:alert(1)",
      "http://example.org/cb",
      "https://a.example/#x",
      "file:///x",
      "ms-msdt:x",
      "",
    ];
    for (const address of unsafe) {
      expect((await register({ redirect_uris: [address] })).error, address).toBe("invalid_redirect_uri");
      const client_id = `dyn.${Buffer.from(JSON.stringify(["Agent", address])).toString("base64url")}`;
      expect((await begin({ client_id, redirect_uri: address })).status, address).toBe(400);
    }
    const long = [1, 2].map((n) => `https://example.org/${String(n).repeat(400)}`);
    for (const redirect_uris of [undefined, [], "x", long, Array(11).fill("https://example.org/")])
      expect(await register({ redirect_uris })).toMatchObject({ status: 400, error: "invalid_redirect_uri" });
    for (const body of ["{", "[]", "null", { redirect_uris: CLI.redirect_uris, client_name: 1 }])
      expect(await register(body)).toMatchObject({ status: 400, error: "invalid_client_metadata" });
  });
});

describe("a request", () => {
  const WRONG = [
    [{ response_type: "token" }, "unsupported_response_type"],
    [{ code_challenge: undefined }, "invalid_request"],
    [{ code_challenge_method: "plain" }, "invalid_request"],
    [{ response_mode: "form_post" }, "invalid_request"],
    [{ scope: "api_keys:manage" }, "invalid_scope"],
    [{ resource: OTHER }, "invalid_scope"],
    [{ resource: "https://app.example.com/mcp/more" }, "invalid_target"],
    [{ prompt: "none" }, "consent_required"],
  ];

  test("leads to the consent page only from an address that is exactly the client's", async () => {
    expect((await begin()).to.pathname).toBe("/connect");
    const { owner } = await workspace(service);
    for (const fields of [
      { redirect_uri: "http://127.0.0.1:4100/callback/more" },
      { redirect_uri: "http://127.0.0.1:80@example.org/callback" },
      { client_id: "partner", redirect_uri: "https://partner.example.com:8443/back" },
      { client_id: "dyn.AAAA" },
      { client_id: "https://client.example.org/id.json" },
    ]) {
      expect(await begin(fields)).toMatchObject({ status: 400, location: null });
      expect((await owner.post("/me/connections/preview", consentRequest(fields).request)).status).toBe(400);
    }
  });

  test("that is wrong goes back to a vouched client, and never to a stranger's site", async () => {
    const redirect_uri = "https://stranger.example.org/back";
    const stranger = { client_id: (await register({ redirect_uris: [redirect_uri] })).client_id, redirect_uri };
    const partner = { client_id: PARTNER.id, redirect_uri: PARTNER.redirect_uris[0] };
    for (const [fields, error] of WRONG) {
      const { to } = await begin({ ...partner, ...fields });
      expect(Object.fromEntries(to.searchParams)).toMatchObject({ error, state: "a state", iss: PUBLIC_URL });
      expect(await begin({ ...stranger, ...fields })).toMatchObject({ status: 400, location: null });
    }
    const { owner } = await workspace(service);
    const questions = [partner, stranger].map((each) =>
      must(owner.post("/me/connections/preview", consentRequest(each).request)),
    );
    expect((await Promise.all(questions)).map((each) => each.cancels_unasked)).toEqual([true, false]);
  });

  test("with no scope of ours gets the defaults, and its token is for its resource alone", async () => {
    const { id, owner } = await workspace(service);
    const tokens = await connect(owner, { scope: "openid offline_access", resource: `${MCP}/` });
    expect(tokens).toMatchObject({ scope: "agents:read", token_type: "Bearer", workspace_id: id });
    expect([tokens.id_token, tokens.user]).toEqual([undefined, undefined]);
    const answers = await Promise.all([MCP, OTHER, undefined].map((url) => check(tokens, "agents:read", url)));
    expect(answers.map(({ status }) => status)).toEqual([200, 401, 401]);
    expect((await refresh(tokens, { resource: OTHER })).outcome).toBe("400 invalid_target");
    expect((await refresh(tokens, { resource: MCP, scope: "agents:write" })).scope).toBe("agents:read");
  });
});

describe("consent", () => {
  const asking = async (person, fields) =>
    (await must(person.post("/me/connections/preview", consentRequest(fields).request))).ticket;

  test("gives the scopes that stayed ticked, and none that was not asked for", async () => {
    const { id, owner } = await workspace(service);
    const scope = "agents:read agents:write";
    const tokens = await connect(owner, { scope }, { scopes: ["agents:read"] });
    expect([await works(tokens), (await check(tokens, "agents:write")).data.allowed]).toEqual([true, false]);
    const ticket = await asking(owner, { scope });
    for (const scopes of [["members:write"], ["*"], []])
      expect((await owner.post("/me/connections/allow", { ticket, workspace_id: id, scopes })).status).toBe(400);
  });

  test("is given by the person who was asked, with their own sign-in", async () => {
    const { id, owner, user } = await team(service);
    const body = { ticket: await asking(user), workspace_id: id };
    expect((await owner.post("/me/connections/allow", body)).outcome).toBe("400 invalid_token");
    for (const caller of [await openApp(user), await makeToken(user), bearerOf(service, await connect(user))]) {
      expect((await caller.post("/me/connections/allow", body)).outcome).toBe("403 forbidden");
      expect((await caller.post("/me/connections/preview", consentRequest().request)).outcome).toBe("403 forbidden");
    }
  });

  test("meets the workspace's list of clients and its requirements as they are at the write", async () => {
    const { id, owner, user } = await team(service);
    const body = { ticket: await asking(user), workspace_id: id };
    const allowDuring = async (change) =>
      (await service.interleave((options) => user.post("/me/connections/allow", body, options), change))[0];
    const barred = await allowDuring(() =>
      must(owner.put("/connection-policy", { allowed_clients: ["partner"], personal_tokens: true })),
    );
    expect([barred.status, barred.error.details.reason]).toEqual([403, "client_not_allowed"]);
    await must(owner.put("/connection-policy", { allowed_clients: null, personal_tokens: true }));
    await enrol(owner);
    const late = await allowDuring(() => must(owner.patch(`/workspaces/${id}`, { require_mfa: true })));
    expect([late.outcome, await must(owner.get("/connections"))]).toEqual(["403 mfa_required", []]);
  });

  test("is not skipped by the route of the product's own apps, whose codes are no use here", async () => {
    const { owner } = await workspace(service);
    expect((await owner.post("/apps/authorize", consentRequest().request)).status).toBe(400);
    const forms = [
      { ...(await codeFor(owner)), client_id: CLI.id },
      { ...(await allowedCode(owner)), client_id: WEB.id },
    ];
    for (const form of forms) expect((await trade(service, form)).outcome).toBe("400 invalid_grant");
    const { refresh_token } = await connect(owner);
    expect((await service.anonymous.post("/auth/refresh", { refresh_token })).status).toBe(401);
  });
});

describe("a code", () => {
  test("needs its client, its address and its verifier, and works once however they race", async () => {
    const form = await allowedCode((await workspace(service)).owner);
    for (const [fields, error] of [
      [{ client_id: PARTNER.id }, "invalid_grant"],
      [{ redirect_uri: "http://127.0.0.1:4101/callback" }, "invalid_grant"],
      [{ code_verifier: "x".repeat(43) }, "invalid_grant"],
      [{ code_verifier: undefined }, "invalid_request"],
      [{ grant_type: "urn:ietf:params:oauth:grant-type:device_code", device_code: form.code }, "invalid_grant"],
      [{ grant_type: "client_credentials" }, "unsupported_grant_type"],
    ])
      expect((await trade(service, { ...form, ...fields })).error).toBe(error);
    const answers = await times(5, () => trade(service, form));
    expect(tally(answers)).toEqual({ 200: 1, "400 invalid_grant": 4 });
    const tokens = answers.find(({ status }) => status === 200);
    expect(await works(tokens)).toBe(true);
    const stored = JSON.stringify(await service.dump());
    for (const secret of [form.code, tokens.access_token, tokens.refresh_token.slice(0, 20)])
      expect(stored).not.toContain(secret);
    await service.advance(11_000);
    expect([(await trade(service, form)).error, await works(tokens)]).toEqual(["invalid_grant", false]);
  });

  test("expires in five minutes, and gives nothing once its person is removed", async () => {
    const { owner, user } = await team(service);
    const [late, form] = [await allowedCode(owner), await allowedCode(user)];
    const [answer] = await service.interleave(
      (options) => trade(service, form, options),
      () => must(owner.delete(`/members/${user.id}`)),
    );
    await service.advance(5 * 60_000);
    expect([answer.error, (await trade(service, late)).error]).toEqual(["invalid_grant", "invalid_grant"]);
  });
});

describe("a refresh token", () => {
  const connected = async () => connect((await workspace(service)).owner);

  test("works from several places, at once or much later, until one that it gave is used", async () => {
    const first = await connected();
    const given = await times(4, () => refresh(first));
    await service.advance(2 * 3_600_000);
    expect(await works(given[0])).toBe(false);
    const again = await refresh(first);
    const next = await times(2, (n) => refresh(given[n]));
    expect(tally([...given, again, ...next])).toEqual({ 200: 7 });
    expect(await works(await refresh(next[1]))).toBe(true);
  });

  test.each([
    ["that was replaced", ({ first }) => first],
    ["that was given beside the one in use", ({ rival }) => rival],
  ])("%s ends the connection when it comes back, even once its row has gone", async (_, pick) => {
    const { owner } = await workspace(service);
    const first = await connect(owner);
    const [kept, rival] = [await refresh(first), await refresh(first)];
    let last = await refresh(kept);
    await service.advance(11_000);
    last = await refresh(last);
    expect(await works(last)).toBe(true);
    expect((await refresh(pick({ first, rival }))).outcome).toBe("400 invalid_grant");
    expect([await works(last), (await refresh(last)).error]).toEqual([false, "invalid_grant"]);
    const [entry] = await must(owner.get("/audit-log"));
    expect([entry.action, entry.changes.reason.to]).toEqual(["connection.revoked", "token_replayed"]);
    expect(await storageDrift(service)).toEqual([]);
  });

  test("gives nothing if its connection is ended, or it is spent, while it is being used", async () => {
    async function spend(first) {
      const next = await refresh(await refresh(first));
      await service.advance(11_000);
      await refresh(next);
    }
    for (const meanwhile of [({ access_token }) => revoke(access_token), spend]) {
      const first = await connected();
      const [late] = await service.interleave(
        (options) => refresh(first, {}, options),
        () => meanwhile(first),
      );
      expect(late.outcome).toBe("400 invalid_grant");
    }
  });

  test("is no use to another client, and outlives the sign-out but not 30 idle days", async () => {
    const { owner } = await workspace(service);
    let tokens = await connect(owner);
    expect((await refresh(tokens, { client_id: PARTNER.id })).error).toBe("invalid_grant");
    await must(owner.post("/auth/logout"));
    for (const days of [29, 29]) {
      await service.advance(days * 86_400_000);
      tokens = await refresh(tokens);
    }
    expect(await works(tokens)).toBe(true);
    await service.advance(30 * 86_400_000);
    expect((await refresh(tokens)).error).toBe("invalid_grant");
  });

  test("is refused while the workspace requires more than the sign-in behind it gave", async () => {
    const { id, owner } = await workspace(service);
    const tokens = await connect(owner);
    await service.sql("update workspaces set require_mfa = 1 where id = ?", id);
    const { error, error_description, access_token } = await refresh(tokens);
    expect([error, access_token]).toEqual(["invalid_grant", undefined]);
    expect(error_description).toContain("mfa_required");
    await service.sql("update workspaces set require_mfa = 0 where id = ?", id);
    expect(await works(await refresh(tokens))).toBe(true);
  });

  test("in a loop is held to 100 an hour, and leaves few rows", async () => {
    const first = await connected();
    const answers = [];
    for (let round = 0; round < 10; round++) answers.push(...(await times(10, () => refresh(first))));
    expect(tally(answers)).toEqual({ 200: 99, "429 temporarily_unavailable": 1 });
    const most = "select count(*) as n from connection_refresh_tokens group by connection_id order by 1 desc";
    expect((await service.sql(most))[0].n).toBe(52);
  });

  test("still works whichever call to the database failed, and so does a code that was not used up", async () => {
    const { owner } = await workspace(service);
    let tokens = await connect(owner);
    for (const failWhen of ["before", "after"]) {
      for (const failAt of [0, 1, 2]) {
        expect((await refresh(tokens, {}, { probe: { failAt, failWhen } })).status).toBe(503);
        await service.advance(11_000);
        tokens = await refresh(tokens);
        expect(await works(tokens)).toBe(true);
      }
    }
    const form = await allowedCode(owner);
    for (const failAt of [0, 1])
      expect((await trade(service, form, { probe: { failAt, failWhen: "before" } })).status).toBe(503);
    expect(await works(await trade(service, form))).toBe(true);
  });
});

test.each(["access_token", "refresh_token"])("revoking its %s ends a client's own connection alone", async (kind) => {
  const { owner } = await workspace(service);
  const [tokens, other, personal] = [await connect(owner), await connect(owner), await makeToken(owner)];
  const harmless = [await revoke(tokens[kind], PARTNER.id), await revoke(personal.token), await revoke("nothing")];
  expect([tally(harmless), await works(tokens), await personal.can("agents:read")]).toEqual([{ 200: 3 }, true, true]);
  expect((await revoke(tokens[kind])).status).toBe(200);
  expect([await works(tokens), (await refresh(tokens)).error, await works(other)]).toEqual([
    false,
    "invalid_grant",
    true,
  ]);
});

test("no value in any field of the routes under /oauth is a fault of ours", async () => {
  const { owner } = await workspace(service);
  const resource = MCP;
  const forms = [
    ["/oauth/authorize", { response_type: "code", code_challenge_method: "S256", ...consentRequest().request }],
    ["/oauth/token", { ...(await allowedCode(owner)), resource }],
    ["/oauth/token", { grant_type: "refresh_token", client_id: CLI.id, refresh_token: "rcr_" }],
    ["/oauth/device", { client_id: CLI.id, resource, scope: "" }],
    ["/oauth/revoke", { client_id: CLI.id, token: "rca_" }],
  ];
  const values = ["", "\0", "__proto__", "dyn.", "dyn.bnVsbA", "a:\r\n😀", "https://[", "a:b ".repeat(30_000)];
  for (const [path, form] of forms) {
    for (const field of new Set([...Object.keys(form), "scope", "resource"])) {
      const answers = values.map((value) => sendForm(service, "POST", path, { ...form, [field]: value }));
      for (const { status } of await Promise.all(answers)) expect(status, `${path} ${field}`).toBeLessThan(500);
    }
  }
});
