import { Hono } from "hono";
import { afterEach, expect, test } from "vitest";
import { consume, release } from "../../src/client/backend.ts";
import { createGuard } from "../../src/client/hono.ts";
import { createClient } from "../../src/client/index.ts";
import { releasedWorker } from "../releases/code.ts";
import {
  inHours,
  join,
  letSupportIn,
  must,
  serviceKey,
  systemAdmin,
  team,
  viewAs,
  workspace,
} from "../support/callers.ts";
import { company, signInBySso } from "../support/enterprise.ts";
import { share, studio } from "../support/grants.ts";
import { configured } from "../support/invoicing.ts";
import { useDirectory } from "../support/outside.ts";
import { useService, withWorkers } from "../support/service.ts";
import { verdict } from "../support/sharing.ts";
import { VIEWING_ENDINGS } from "../support/viewing-endings.ts";
import { enrol, WORLD_SETTINGS } from "../support/world.ts";

const released = { bundle: await releasedWorker("0.2.0", useDirectory()), ...configured({}) };
const service = useService(WORLD_SETTINGS, withWorkers({ released, off: configured({}) }));
afterEach(() => service.set({ clockOffsetMs: 0 }));

const ENDED = "401 unauthenticated";
const look = async (viewer) => (await viewer.post("/authorize", { permission: "agents:read" })).outcome;
const ask = (operator, id, { id: user_id }, reason = "Ticket 12") =>
  operator.post(`/admin/workspaces/${id}/view-as`, { user_id, reason });

async function opened(make = team) {
  const [acme, operator] = await Promise.all([make(service), systemAdmin(service)]);
  await letSupportIn(acme.owner);
  return { ...acme, operator };
}

test("support views only with the owner's leave and a reason, which the customer's log shows", async () => {
  const [{ id, owner, user }, operator] = await Promise.all([team(service), systemAdmin(service)]);
  expect(await must(owner.get("/support-access"))).toEqual({ expires_at: null });
  expect((await ask(operator, id, user)).outcome).toBe("403 forbidden");
  for (const expires_at of [inHours(-1), inHours(169), "soon", null])
    expect((await owner.put("/support-access", { expires_at })).outcome).toBe("400 validation_failed");
  const leave = await letSupportIn(owner, 168);
  expect(await must(operator.get(`/admin/workspaces/${id}/support-access`))).toEqual(leave);
  expect((await ask(operator, id, user, "  ")).outcome).toBe("400 validation_failed");
  expect((await ask(operator, id, operator)).outcome).toBe("404 not_found");
  expect((await ask(operator, "ws_none", user)).outcome).toBe("404 not_found");
  expect((await operator.get("/admin/workspaces/ws_none/support-access")).outcome).toBe("404 not_found");

  const viewer = await viewAs(operator, user, "Cannot see <b>agents</b>");
  expect(viewer.url).toBe(`https://team.example.com/view-as#${viewer.access_token}`);
  expect(await must(viewer.post("/authorize", { permission: "agents:read" }))).toMatchObject({
    allowed: true,
    principal: { id: user.id },
    viewer_id: operator.id,
  });
  expect(await must(user.post("/authorize", { permission: "agents:read" }))).not.toHaveProperty("viewer_id");
  expect(JSON.stringify(await service.dump())).not.toContain(viewer.access_token);
  await must(viewer.delete("/viewing"));
  await must(owner.delete("/support-access"));
  await must(owner.delete("/support-access"));
  const byOperator = { actor: { id: operator.id, name: operator.email }, target: { id: user.id } };
  expect((await must(owner.get("/audit-log"))).slice(0, 4)).toMatchObject([
    { action: "support_access.revoked", actor: { id: owner.id } },
    { action: "support.viewing_ended", ...byOperator },
    { action: "support.viewing_started", ...byOperator, changes: { reason: { to: "Cannot see <b>agents</b>" } } },
    { action: "support_access.granted", changes: { expires_at: { to: leave.expires_at } } },
  ]);
});

test("a viewer holds the member's :read permissions, by role and by grant, and nothing else", async () => {
  const { owner, guest, operator } = await opened(studio);
  await must(share(owner, "project:a", guest, "lead"));
  const [asGuest, asOwner] = [await viewAs(operator, guest), await viewAs(operator, owner)];
  expect(await verdict(asGuest, "invoices:read", "folder:f")).toBe("allowed");
  expect(await verdict(guest, "invoices:approve", "folder:f")).toBe("allowed");
  for (const [permission, resource] of [
    ["invoices:approve", "folder:f"],
    ["invoices:read", "project:b"],
    ["members:read"],
  ])
    expect(await verdict(asGuest, permission, resource)).toBe("missing_permission");
  expect(await must(asGuest.get("/resources/project?permission=projects:read"))).toMatchObject([{ id: "a" }]);
  expect((await asGuest.get("/resources/project/a/grants")).status).toBe(403);
  const held = async (caller) => (await must(caller.get("/permissions"))).permissions;
  expect(await held(asOwner)).toEqual((await held(owner)).filter((name) => name.endsWith(":read")));
});

test("a viewer reaches no other workspace of the member's, nor the backoffice of one who is a system admin", async () => {
  const { user, operator } = await opened();
  const { id: other } = await must(user.post("/workspaces", { name: "Private" }));
  await service.sql("update users set system_role = 'admin' where id = ?", user.id);
  const viewer = await viewAs(operator, user);
  expect(await look(viewer.in(other))).toBe("403 forbidden");
  for (const path of [`/workspaces/${other}`, "/workspaces", "/me", "/admin/users"])
    expect((await viewer.get(path)).outcome).toBe("403 forbidden");
  expect((await must(viewer.get("/viewing"))).user).toMatchObject({ id: user.id, system_role: "user" });
});

test("a viewing lasts an hour, or less if the leave does, and a longer leave adds nothing to it", async () => {
  const { owner, user, operator } = await opened();
  const leave = await letSupportIn(owner, 0.1);
  const short = await viewAs(operator, user);
  expect(short.expires_at).toBe(leave.expires_at);
  await letSupportIn(owner);
  const long = await viewAs(operator, user);
  const after = async (minutes) => {
    await service.set({ clockOffsetMs: minutes * 60_000 });
    return [await look(short), await look(long)];
  };
  expect([await after(0), await after(7), await after(61)]).toEqual([
    ["200", "200"],
    [ENDED, "200"],
    [ENDED, ENDED],
  ]);
});

async function aroundEnding(kind, host) {
  const [viewer, , change] = await VIEWING_ENDINGS[kind]({ ...(await team(service)), service, host });
  const before = await look(viewer);
  await must(change());
  return [before, await look(viewer)];
}

test.each(Object.keys(VIEWING_ENDINGS))("%s ends it", async (kind) => {
  expect(await aroundEnding(kind)).toEqual(["200", ENDED]);
});

test.each(Object.keys(VIEWING_ENDINGS).filter((kind) => !/leave|a viewing/.test(kind)))(
  "%s ends it when release 0.2.0, which knows no viewings, serves that",
  async (kind) => {
    expect(await aroundEnding(kind, "released")).toEqual(["200", ENDED]);
  },
);

test("a transfer takes the leave back, also when release 0.2.0 makes it, which takes no viewer's token", async () => {
  for (const host of [undefined, "released"]) {
    const { id, owner, admin, user, operator } = await opened();
    const viewer = await viewAs(operator, user);
    expect((await viewer.at("released").in(id).get("/members")).status).toBe(401);
    await must((host ? owner.at(host) : owner).post(`/workspaces/${id}/transfer`, { user_id: admin.id }));
    expect(await must(admin.get("/support-access"))).toEqual({ expires_at: null });
    expect((await ask(operator, id, user)).status).toBe(403);
    await letSupportIn(admin, 48);
    expect(await look(viewer)).toBe(ENDED);
  }
});

test("restoring a deleted workspace brings back neither its leave nor a viewing", async () => {
  const { id, owner, user, operator } = await opened();
  const viewer = await viewAs(operator, user);
  await must(owner.delete(`/workspaces/${id}`));
  await must(owner.post(`/workspaces/${id}/restore`));
  expect([await look(viewer), (await ask(operator, id, user)).status]).toEqual([ENDED, 403]);
});

test("a viewing of an account that is shut by starting afresh does not come back with it", async () => {
  const { user, operator } = await opened();
  await service.sql("update users set email_verified = 0 where id = ?", user.id);
  const viewer = await viewAs(operator, user);
  await must(service.anonymous.post("/auth/forgot-password", { email: user.email }));
  const token = await service.token(user.email, "reset-password");
  await must(service.anonymous.post("/auth/reset-password", { token, password: "a new password", start_fresh: true }));
  await must(operator.patch(`/admin/users/${user.id}`, { suspended: false }));
  expect(await look(viewer)).toBe(ENDED);
});

test("with the feature off there are no routes, and no token works", async () => {
  const { id, owner, user, operator } = await opened();
  expect(await look((await viewAs(operator, user)).at("off"))).toBe(ENDED);
  expect((await owner.at("off").get("/support-access")).status).toBe(404);
  expect((await ask(operator.at("off"), id, user)).status).toBe(404);
});

test("giving leave takes the owner's second factor, and a workspace that requires one requires it of support", async () => {
  const { id, owner, user, operator } = await opened();
  const early = await viewAs(operator, owner);
  const { recoveryCodes } = await enrol(owner);
  const body = { expires_at: inHours(48) };
  expect((await owner.put("/support-access", body)).outcome).toBe("403 mfa_required");
  await must(owner.put("/support-access", { ...body, code: recoveryCodes[0] }));
  await must(owner.patch(`/workspaces/${id}`, { require_mfa: true }));
  expect(await verdict(early, "agents:read")).toBe("mfa_required");
  expect((await early.get("/viewing")).outcome).toBe("403 mfa_required");
  expect((await ask(operator, id, owner)).outcome).toBe("403 mfa_required");
  await enrol(operator);
  expect(await verdict(await viewAs(operator, owner), "agents:read")).toBe("allowed");
  expect((await ask(operator, id, user)).error).toMatchObject({
    code: "conflict",
    details: { reason: "mfa_required" },
  });
});

test("where single sign-on is required, support views those who use it, and nobody whom it keeps out", async () => {
  const { id, owner, operator, ...acme } = await opened(company);
  const [emma, stranger] = [await signInBySso({ id, owner, ...acme }), await join(owner)];
  await service.sql("update workspaces set require_sso = 1 where id = ?", id);
  expect(await verdict(await viewAs(operator, emma.in(id)), "agents:read")).toBe("allowed");
  expect((await ask(operator, id, stranger)).error.details).toEqual({ reason: "sso_required" });
});

test.each([
  ["support access ends", ({ owner }) => owner.delete("/support-access"), 403],
  ["the workspace is deleted", ({ id, owner }) => owner.delete(`/workspaces/${id}`), 404],
  [
    "the member is suspended",
    ({ operator, user }) => operator.patch(`/admin/users/${user.id}`, { suspended: true }),
    409,
  ],
])("a viewing that is asked for as %s is not made", async (_, change, status) => {
  const acme = await opened();
  const { id, user, operator } = acme;
  const asking = (options) =>
    operator.post(`/admin/workspaces/${id}/view-as`, { user_id: user.id, reason: "Why" }, options);
  const [answer] = await service.interleave(asking, () => must(change(acme)));
  expect(answer.status).toBe(status);
  expect(await service.sql("select id from viewings where workspace_id = ?", id)).toEqual([]);
});

test("a product's guard lets a viewer through only to read", async () => {
  const { user, operator } = await opened();
  const viewer = await viewAs(operator, user);
  const requires = createGuard({ service: service.url, timeoutMs: 30_000 });
  const seen = (c) => c.text(c.var.viewerId ?? "member");
  const app = new Hono()
    .all("/any", requires.authenticated, seen)
    .all("/star", requires("agents:read"), seen)
    .post("/search", requires("agents:read", { readOnly: true }), seen)
    .post("/write", requires("agents:execute", { readOnly: true }), seen);
  async function outcomes({ headers }) {
    const lines = ["GET /any", "POST /search", "POST /any", "DELETE /star", "POST /write", "GET /any websocket"];
    return Promise.all(
      lines.map(async (line) => {
        const [method, path, upgrade = ""] = line.split(" ");
        const response = await app.request(path, { method, headers: { ...headers, upgrade } });
        return response.ok ? response.text() : response.status;
      }),
    );
  }
  expect(await outcomes(user)).toEqual(Array(6).fill("member"));
  expect(await outcomes(viewer)).toEqual([operator.id, operator.id, 403, 403, 403, 403]);
});

test("what a viewer looks at neither uses a limit nor gives any back", async () => {
  const { user, operator } = await opened();
  const [viewer, { key }] = [await viewAs(operator, user), await serviceKey(service)];
  const requires = createGuard({ service: service.url, serviceKey: key, timeoutMs: 30_000 });
  const app = new Hono().get("/:act", requires("agents:read"), async (c) =>
    c.json(await { consume, release }[c.req.param("act")](c, "projects", { key: "report" })),
  );
  const used = async ({ headers }, act) => (await (await app.request(`/${act}`, { headers })).json()).used;
  expect([await used(viewer, "consume"), await used(user, "consume"), await used(viewer, "release")]).toEqual([
    0, 1, 1,
  ]);
});

test("a system admin's client stays their own after it asks for a viewing", async () => {
  const { id, owner, operator } = await opened(workspace);
  const api = createClient({ baseUrl: service.url, accessToken: operator.accessToken });
  await api.support.viewAs({ id, user_id: owner.id, reason: "Ticket 12" });
  expect((await api.me.get()).id).toBe(operator.id);
});
