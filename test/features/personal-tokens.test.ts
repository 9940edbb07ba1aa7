import { describe, expect, test } from "vitest";
import { configSchema } from "../../src/contract/config-schema.ts";
import { buildRoleTable } from "../../src/contract/role-table.ts";
import { APPS, openApp } from "../support/apps.ts";
import { makeConnection, makeKey, makeToken, must, signIn, tally, team, times, workspace } from "../support/callers.ts";
import { configured } from "../support/invoicing.ts";
import { useService } from "../support/service.ts";
import { storageDrift } from "../support/storage.ts";
import { CONNECTIONS_CONFIG, enrol } from "../support/world.ts";

const MCP = "https://app.example.com/mcp";
const DAY_MS = 86_400_000;
const service = useService(configured({ ...APPS, ...CONNECTIONS_CONFIG }));
const make = (person, workspace_id, fields, options) =>
  person.post("/me/tokens", { name: "Reports", workspace_id, scopes: ["agents:read"], ...fields }, options);
const works = async (token) => (await token.post("/authorize", { permission: "agents:read" })).status === 200;
const ids = async (caller, path) => (await must(caller.get(path))).map(({ id }) => id);

describe("a personal token", () => {
  test("is shown once, stored as a hash, told of by mail, and outlives the sign-out", async () => {
    const { id, owner } = await workspace(service);
    const token = await makeToken(owner, ["agents:*"]);
    expect(token.facts).toMatchObject({ workspace_id: id, client_id: null, user_email: owner.email });
    expect([token.token.slice(0, 12), token.scopes.includes("agents:write")]).toEqual([token.prefix, true]);
    expect(JSON.stringify([await must(owner.get("/me/tokens")), await service.dump()])).not.toContain(token.token);
    expect((await service.mail(owner.email)).map(({ subject }) => subject)).toContain("A personal token was made");
    await must(owner.post("/auth/logout"));
    expect(await works(token)).toBe(true);
    await must((await signIn(owner)).delete(`/me/tokens/${token.id}`));
    expect([await works(token), await storageDrift(service)]).toEqual([false, []]);
  });

  test("is for the workspace in the body, whatever the header names", async () => {
    const [{ owner }, other] = [await workspace(service), await workspace(service)];
    const second = await must(owner.post("/workspaces", { name: "Second" }));
    expect((await must(make(owner, second.id))).workspace_id).toBe(second.id);
    expect((await make(owner, other.id)).outcome).toBe("403 not_a_member");
    expect((await make(owner, undefined)).error.message).toContain("workspace_id");
  });

  test("takes only scopes that a key could hold, and an expiry in the future", async () => {
    const { id, owner } = await workspace(service);
    const bad = [{ scopes: ["api_keys:manage"] }, { scopes: ["nothing:read"] }, { scopes: [] }];
    for (const fields of [...bad, { expires_at: "2020-01-01T00:00:00Z" }])
      expect((await make(owner, id, fields)).outcome).toBe("400 validation_failed");
  });

  test("is made by the person's own sign-in alone, and only while that meets the workspace's requirements", async () => {
    const { id, owner, user } = await team(service);
    for (const caller of [await openApp(user), await makeKey(owner), await makeToken(user)])
      expect((await make(caller, id)).outcome).toBe("403 forbidden");
    await enrol(owner);
    const [late] = await service.interleave(
      (options) => make(user, id, {}, options),
      () => must(owner.patch(`/workspaces/${id}`, { require_mfa: true })),
    );
    expect(late.outcome).toBe("403 mfa_required");
    expect(await (await makeToken(owner)).can("agents:read")).toBe(true);
  });

  test("is not made by a session that reaches its end meanwhile", async () => {
    const { id, owner, user } = await team(service);
    const [late] = await service.interleave(
      (options) => make(user, id, {}, options),
      () => service.sql("update sessions set ends_at = 1 where user_id = ?", user.id),
    );
    expect([late.status, await ids(owner, "/connections")]).toEqual([401, []]);
  });

  test("is one of at most 50 that a person has in a workspace, however they race", async () => {
    const { id, owner } = await workspace(service);
    expect(tally(await times(53, () => make(owner, id)))).toEqual({ 201: 50, "409 conflict": 3 });
  });
});

describe("what a token does", () => {
  test("is noted as its last use, and logged under the person and the client", async () => {
    const { owner, user } = await team(service);
    const app = await makeConnection(user, ["agents:write"]);
    expect(app.last_used_at).toBe(null);
    await must(app.post("/agents", { name: "Made" }));
    await expect
      .poll(async () => (await must(user.get("/me/connections")))[0].last_used_at, { timeout: 10_000 })
      .toBeTruthy();
    const via = { connection_id: app.id, client_id: "cli", name: "Acme CLI" };
    expect((await must(owner.get("/audit-log")))[0].actor).toEqual({
      type: "user",
      id: user.id,
      name: user.email,
      via,
    });
  });

  test("gains nothing from being about its own person", async () => {
    const { owner, admin } = await team(service);
    await makeKey(admin);
    const token = await makeToken(admin, ["members:write"]);
    const path = `/members/${admin.id}`;
    expect(await must(token.get(`${path}/footprint`))).toEqual({
      api_keys: [],
      webhooks: [],
      credentials: [],
      invitations: [],
    });
    const leaving = [token.delete(path), (await makeToken(owner)).delete(`/members/${owner.id}`)];
    expect(tally(await Promise.all(leaving))).toEqual({ "403 forbidden": 2 });
  });

  test("repeats only its own requests", async () => {
    const { owner } = await workspace(service);
    const [one, other] = [await makeToken(owner), await makeToken(owner)];
    const made = [];
    for (const caller of [owner, one, one, other])
      made.push((await must(caller.post("/agents", { name: "A" }, { headers: { "idempotency-key": "k" } }))).id);
    expect(made.map((id) => made.indexOf(id))).toEqual([0, 1, 1, 3]);
  });

  describe("without mail", () => {
    const service = useService({ ...configured(CONNECTIONS_CONFIG), MAIL_TRANSPORT: "none" });

    test("never shows it an invitation's link", async () => {
      const { owner } = await workspace(service);
      const token = await makeToken(owner);
      const sent = await must(token.post("/invitations", { email: "one@example.com" }));
      const others = [
        token.post(`/invitations/${sent.id}/resend`),
        token.post("/invitations/import", undefined, { raw: "two@example.com" }),
      ];
      expect(JSON.stringify([sent, await Promise.all(others.map(must))])).not.toContain("accept_url");
      expect((await must(owner.post(`/invitations/${sent.id}/resend`))).accept_url).toContain("/invite#");
    });
  });
});

test.each([
  [
    {
      clients: [
        { id: "cli", name: "One" },
        { id: "cli", name: "Two" },
      ],
    },
    "connected_apps.clients.1.id",
  ],
  [{ clients: [{ id: APPS.apps[0].id, name: "One" }] }, "connected_apps.clients.0.id"],
  [{ resources: [{ url: MCP, default_scopes: ["api_keys:manage"] }] }, "connected_apps.resources.0.default_scopes"],
  [{ resources: [{ url: MCP }, { url: MCP }] }, "connected_apps.resources.1.url"],
])("the configuration refuses %j, and names the place", (connected_apps, place) => {
  expect(() => buildRoleTable([], configSchema().parse({ ...APPS, connected_apps }))).toThrow(place);
});

describe("a workspace", () => {
  test("sees and ends its members' connections of both kinds, and a person only their own", async () => {
    const { admin, user } = await team(service);
    const [token, app] = [await makeToken(user), await makeConnection(user)];
    const lists = [ids(admin, "/connections"), ids(user, "/me/tokens"), ids(user, "/me/connections")];
    expect(await Promise.all([...lists, ids(admin, "/me/tokens")])).toEqual([
      [app.id, token.id],
      [token.id],
      [app.id],
      [],
    ]);
    await must(admin.delete(`/connections/${token.id}`));
    await must(user.delete(`/me/connections/${app.id}`));
    expect([await works(token), await works(app)]).toEqual([false, false]);
    expect((await must(admin.get("/audit-log?action=connection.revoked")))[1]).toMatchObject({
      actor: { id: admin.id },
      target: { id: user.id, name: user.email },
      changes: { connection_id: { from: token.id }, name: { from: "A token" }, reason: { to: "revoked" } },
    });
  });

  test("ends for good what its policy does not allow, and nothing in another workspace", async () => {
    const [{ id, admin, user }, other] = [await team(service), await workspace(service)];
    const held = [await makeToken(user), await makeConnection(user), await makeToken(other.owner)];
    const after = async (allowed_clients, personal_tokens) => {
      await must(admin.put("/connection-policy", { allowed_clients, personal_tokens }));
      expect(await must(user.get("/connection-policy"))).toEqual({ allowed_clients, personal_tokens });
      return Promise.all(held.map(works));
    };
    expect(await after(["cli"], true)).toEqual([true, true, true]);
    expect(await after(["other"], true)).toEqual([true, false, true]);
    const [late, left] = await service.interleave(
      (options) => make(user, id, {}, options),
      () => after(null, false),
    );
    expect([late.outcome, left]).toEqual(["403 forbidden", [false, false, true]]);
    expect([await after(null, true), await storageDrift(service)]).toEqual([[false, false, true], []]);
  });

  test("logs what its policy really was, when two admins change it at once", async () => {
    const { owner, admin } = await team(service);
    const allow = (caller, allowed_clients, options) =>
      caller.put("/connection-policy", { allowed_clients, personal_tokens: true }, options);
    await must(allow(owner, []));
    await service.interleave(
      (options) => allow(admin, ["late"], options),
      () => must(allow(owner, ["early"])),
    );
    const [{ changes }] = await must(owner.get("/audit-log?action=connection.policy_changed"));
    expect(changes).toEqual({ allowed_clients: { from: ["early"], to: ["late"] } });
  });
});

test("a token expires in 30 days, unless it was made to last", async () => {
  const { owner } = await workspace(service);
  const [usual, lasting] = [await makeToken(owner), await makeToken(owner, ["*"], { expires_at: null })];
  await service.advance(29 * DAY_MS);
  expect(await works(usual)).toBe(true);
  await service.advance(DAY_MS);
  expect([await works(usual), await works(lasting)]).toEqual([false, true]);
  expect(await ids(await signIn(owner), "/me/tokens")).toEqual([lasting.id]);
});
