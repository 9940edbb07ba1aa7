import { isDeepStrictEqual } from "node:util";
import { beforeAll, describe, expect, test } from "vitest";
import { ok } from "../scim/directory.ts";
import {
  accept,
  invite,
  join,
  makeKey,
  makeToken,
  must,
  PASSWORD,
  register,
  serviceKey,
  systemAdmin,
  tally,
  team,
  times,
  workspace,
} from "../support/callers.ts";
import { connectByHand } from "../support/connections.ts";
import { addDomain, company, connectDirectory, signInBySso, verifyDomain } from "../support/enterprise.ts";
import { operationsOf } from "../support/openapi.ts";
import { completion, useServer } from "../support/outside.ts";
import { useService, withWorkers } from "../support/service.ts";
import { resourcesOf, verdict } from "../support/sharing.ts";
import { storageDrift } from "../support/storage.ts";
import { buildWorld, enrol, sendSample, WORLD_SETTINGS } from "../support/world.ts";

const DAY_MS = 86_400_000;
const WHOLE = {
  ...{ members: 0, suspended_members: 0, directory_users: 0, invitations: 0, api_keys: 0, connections: 0, grants: 0 },
  ...{ domains: [], external_id: false, subscription: false },
};
const outside = await useServer(() => [200, completion("Hi")]);

const remove = ({ id, owner }, search = "") => must(owner.delete(`/workspaces/${id}${search}`));
const restoring = ({ id, owner }) => owner.post(`/workspaces/${id}/restore`);
const missing = async (acme) => (await must(restoring(acme))).not_restored;
const deletedOf = async (person) => (await must(person.get("/me/deleted-workspaces"))).map(({ id }) => id);

describe("a workspace with one of everything", () => {
  const service = useService(WORLD_SETTINGS);
  let world;
  let reset;
  beforeAll(async () => {
    world = await buildWorld(service, outside, { hasDeleted: false });
    reset = await service.snapshot("live");
  });

  test("comes back with every row as it was, but for support's leave", async () => {
    const { audit_log: _, outbox: __, ...dumped } = await service.dump();
    const before = { ...dumped, support_access: [], viewings: [] };
    await remove(world);
    await service.cron();
    expect(await missing(world)).toEqual(WHOLE);
    await service.idle();
    const after = await service.dump();
    const own = (rows) => rows.filter((row) => row.workspace_id === world.id);
    for (const table of Object.keys(before)) expect(own(after[table]), table).toEqual(own(before[table]));
    expect([after.workspace_deletions, await storageDrift(service)]).toEqual([[], []]);
    await reset();
  });

  test("answers every route while it is deleted as it does once purged", {
    tags: ["slow"],
    timeout: 400_000,
  }, async () => {
    // These are how it is found, restored and purged, or tell the operator of that.
    const apart = /^(workspaces\.(restore|listDeleted)|admin\.(deletedWorkspaces|restoreWorkspace|auditLog))$/;
    const operations = operationsOf(service.document).filter(({ operationId }) => !apart.test(operationId));
    async function answers(search) {
      await reset();
      await remove(world, search);
      await service.idle();
      const again = await service.snapshot("gone");
      const given = {};
      for (const { operationId, method } of operations) {
        const { outcome, data } = await sendSample(world, operationId);
        const isRead = method === "GET" && !/^(sessions|adminWebhooks)\./.test(operationId);
        given[operationId] = [outcome, isRead && data?.users ? { ...data, database_bytes: 0 } : isRead && data];
        // Each export has its own time, and its own entry in the log.
        if (operationId === "exports.account")
          given[operationId][1] = data.replace(/.*("started_at"|user\.exported).*/g, "");
        if (method !== "GET" && outcome < "300") await service.idle().then(again);
      }
      given.scim = (await world.enterprise.scim("GET", "/Users")).status;
      for (const name of ["key", "token", "connection"]) given[name] = (await world[name].get("/permissions")).outcome;
      return given;
    }
    const [deleted, purged] = [await answers(""), await answers("?purge=true")];
    await reset();
    const differing = Object.keys(purged).filter((id) => !isDeepStrictEqual(deleted[id], purged[id]));
    expect(differing.map((id) => JSON.stringify([id, deleted[id], purged[id]]))).toEqual([]);
    expect(deleted["members.list"][0]).toBe("403 not_a_member");
  });

  test("is purged by the cron when its time is up, and not before", async () => {
    const rows = async () =>
      Object.values(await service.dump())
        .flat()
        .filter((row) => row.workspace_id === world.id || row.id === world.id).length;
    await remove(world);
    await service.advance(29 * DAY_MS);
    await service.cron();
    const { serviceKey: backend } = world;
    expect((await must(backend.get("/admin/deleted-workspaces?q=acme"))).map(({ id }) => id)).toEqual([world.id]);
    await service.advance(DAY_MS + 1000);
    expect((await backend.post(`/admin/workspaces/${world.id}/restore`)).outcome).toBe("404 not_found");
    await service.cron();
    await service.cron();
    expect([await rows(), await storageDrift(service)]).toEqual([0, []]);
    expect(await must(backend.get("/admin/audit-log?action=workspace.purged"))).toHaveLength(1);
  });
});

describe("deleting and restoring", () => {
  const service = useService(WORLD_SETTINGS);
  let backend;
  beforeAll(async () => {
    backend = await serviceKey(service);
  });
  const subjectsFor = async ({ email }) => (await service.mail(email)).map(({ subject }) => subject);

  async function listen(events) {
    const hook = await must(backend.post("/admin/webhooks", { url: `${outside.url}/events`, events }));
    return async () => (await must(backend.get(`/admin/webhooks/${hook.id}/deliveries`))).map(({ event }) => event);
  }

  test("the owner and the admins are mailed, and the backend hears of each step", async () => {
    const acme = await team(service);
    await must(backend.patch(`/admin/workspaces/${acme.id}`, { external_id: "heard" }));
    const heard = await listen(["workspace.deleted", "workspace.restored", "workspace.purged"]);
    await remove(acme);
    await must(restoring(acme));
    await remove(acme);
    await remove(acme, "?purge=true");
    await service.idle();
    await service.cron();
    expect((await heard()).map(({ type, data }) => `${type} ${data.workspace_external_id}`).reverse()).toEqual(
      ["deleted", "restored", "deleted", "purged"].map((step) => `workspace.${step} heard`),
    );
    const mails = ["Acme was deleted", "Acme was restored", "Acme was deleted for good"];
    for (const told of [acme.owner, acme.admin]) expect(await subjectsFor(told)).toEqual(expect.arrayContaining(mails));
    expect(await subjectsFor(acme.user)).not.toContain(mails[0]);
    expect([(await restoring(acme)).status, await deletedOf(acme.owner)]).toEqual([404, []]);
  });

  test("a proof is not needed, and one that is sent must be right", async () => {
    const { id, owner } = await workspace(service);
    const send = (password) => owner.send("DELETE", `/workspaces/${id}`, { password });
    expect([(await send("not the password")).error.code, (await send(PASSWORD)).status]).toEqual([
      "wrong_password",
      200,
    ]);
  });

  test("only its owner restores or purges it, and only the operator what the operator deleted", async () => {
    const acme = await team(service);
    const tries = async (owner) => [
      (await restoring({ ...acme, owner })).outcome,
      (await owner.delete(`/workspaces/${acme.id}?purge=true`)).outcome,
    ];
    await remove(acme);
    for (const other of [acme.admin, await register(service)])
      expect([await tries(other), await deletedOf(other)]).toEqual([["404 not_found", "403 not_a_member"], []]);
    expect((await acme.owner.delete(`/workspaces/${acme.id}?purge=false`)).outcome).toBe("403 not_a_member");
    await must(restoring(acme));
    await must(backend.delete(`/admin/workspaces/${acme.id}`));
    expect(await tries(acme.owner)).toEqual(["403 forbidden", "403 forbidden"]);
    await must((await systemAdmin(service)).post(`/admin/workspaces/${acme.id}/restore`));
    await must(backend.delete(`/admin/workspaces/${acme.id}`));
    await must(backend.delete(`/admin/workspaces/${acme.id}?purge=true`));
    expect(await service.sql("select id from workspaces where id = ?", acme.id)).toEqual([]);
  });

  test("one that requires two factors still does of its owner", async () => {
    const acme = await workspace(service);
    await enrol(acme.owner);
    await must(acme.owner.patch(`/workspaces/${acme.id}`, { require_mfa: true }));
    await remove(acme);
    await service.sql("update users set mfa_enabled = 0 where id = ?", acme.owner.id);
    const tries = [await restoring(acme), await acme.owner.delete(`/workspaces/${acme.id}?purge=true`)];
    expect(tally(tries)).toEqual({ "403 mfa_required": 2 });
  });

  test("of restores and a purge at once, it is restored once and whole, or not at all", async () => {
    const acme = await team(service);
    await remove(acme);
    expect(tally(await times(3, () => restoring(acme)))).toEqual({ 200: 1, "404 not_found": 2 });
    await remove(acme);
    const [late] = await service.interleave(
      (options) => acme.owner.post(`/workspaces/${acme.id}/restore`, undefined, options),
      () => remove(acme, "?purge=true"),
    );
    expect(late.outcome).toBe("404 not_found");
  });

  test("a purge that is under way takes nothing from a workspace that was restored and handed over", async () => {
    const acme = await team(service);
    const { id, owner, admin } = acme;
    await remove(acme);
    const [late] = await service.interleave(
      (options) => owner.delete(`/workspaces/${id}?purge=true`, options),
      () => must(restoring(acme)).then(() => must(owner.post(`/workspaces/${id}/transfer`, { user_id: admin.id }))),
    );
    expect([late.status, (await must(admin.get("/members"))).length]).toEqual([403, 3]);
  });

  test("nobody and nothing comes back that ended meanwhile, and the answer counts them", async () => {
    const acme = await team(service);
    const { id, owner, admin, user } = acme;
    const [leaver, granted] = [await join(owner), await join(owner)];
    const [token, key, sent] = [await makeToken(user), await makeKey(admin), await invite(admin)];
    const expiry = { role: "approver", expires_at: new Date(Date.now() + 60_000).toISOString() };
    await must(owner.put(`/resources/workspace/${id}/grants/user:${granted.id}`, expiry));
    await remove(acme);
    await must(leaver.delete("/me"));
    await must(backend.patch(`/admin/users/${admin.id}?revoke_api_keys=true`, { suspended: true }));
    await must(service.anonymous.post("/auth/forgot-password", { email: user.email }));
    const reset = { token: await service.token(user.email, "reset-password"), password: PASSWORD };
    await must(service.anonymous.post("/auth/reset-password", reset));
    await service.advance(61_000);
    const ended = { members: 1, suspended_members: 1, invitations: 1, api_keys: 1, connections: 1, grants: 1 };
    expect(await missing(acme)).toEqual({ ...WHOLE, ...ended });
    expect(tally(await Promise.all([token, key, admin].map((each) => each.get("/permissions"))))).toEqual({
      "401 unauthenticated": 3,
    });
    expect((await accept(service, sent.token)).status).toBe(410);
    expect((await must(granted.post("/authorize", { permission: "invoices:approve" }))).allowed).toBe(false);
    expect(await storageDrift(service)).toEqual([]);
  });

  test("a token that its holder revokes meanwhile stays revoked", async () => {
    const acme = await team(service);
    const { user, admin } = acme;
    const [token, kept] = [await makeToken(user), await makeToken(user)];
    const app = await connectByHand(service, user, ["agents:read"]);
    await remove(acme);
    const tries = [`/me/tokens/${token.id}`, `/me/connections/${app.id}`].map((path) => user.delete(path));
    expect(tally(await Promise.all([...tries, admin.delete(`/me/tokens/${kept.id}`)]))).toEqual({ "404 not_found": 3 });
    expect(await missing(acme)).toEqual({ ...WHOLE, connections: 2 });
    const answers = await Promise.all([token, app, kept].map((each) => each.get("/permissions")));
    expect(answers.map(({ status }) => status)).toEqual([401, 401, 200]);
    // Rows that were written by hand would show as drift in the tests that follow.
    await remove(acme, "?purge=true");
  });

  test("a member, a grant and a resource that the backend deletes meanwhile stay deleted", async () => {
    const acme = await team(service);
    const { id, owner, admin, user } = acme;
    const tree = resourcesOf(backend, id);
    const grant = (key) => `${tree.path(key)}/grants/user:${user.id}`;
    const keys = ["project:unshared", "project:gone", "project:kept"];
    for (const key of keys) await must(tree.put(key)).then(() => must(backend.put(grant(key), { role: "viewer" })));
    await remove(acme);
    const member = (who) => `/admin/workspaces/${id}/members/${who.id}`;
    for (const path of [member(admin), member(owner), grant(keys[0]), tree.path(keys[1]), tree.path("project:none")])
      expect((await backend.delete(path)).outcome).toBe("404 not_found");
    expect(await missing(acme)).toMatchObject({ members: 1 });
    expect((await admin.get("/permissions")).outcome).toBe("403 not_a_member");
    const verdicts = await Promise.all(keys.map((key) => verdict(user, "projects:read", key)));
    expect(verdicts.map((each) => each === "allowed")).toEqual([false, false, true]);
    expect(await must(owner.get("/audit-log?action=member.removed"))).toMatchObject([{ target: { id: admin.id } }]);
    expect(await storageDrift(service)).toEqual([]);
  });

  test("where there were too many to count, the answer does not say that none ended", async () => {
    const acme = await workspace(service);
    await service.sql(
      `with recursive each(n) as (select 1 union all select n + 1 from each where n < 2500)
        insert into grants (workspace_id, resource_id, subject, resource_type, role, expires_at, granted_by_id, created_at)
        select ?1, ?1, 'group:' || n, 'workspace', 'approver', null, ?2, 1 from each`,
      acme.id,
      acme.owner.id,
    );
    await remove(acme);
    await service.sql("update grants set expires_at = 1 where workspace_id = ? and rowid % 10 = 0", acme.id);
    const { grants, connections } = await missing(acme);
    await service.sql("delete from grants where workspace_id = ?", acme.id);
    expect([grants, connections]).toEqual([null, 0]);
  });

  test("a directory's leaver stays out although the token that was turned away has been revoked", async () => {
    const acme = await company(service);
    const scim = await connectDirectory(acme.owner);
    const leaver = await signInBySso(acme);
    const record = await ok(scim("POST", "/Users", { userName: leaver.email }));
    await remove(acme);
    expect((await scim("DELETE", `/Users/${record.id}`)).status).toBe(401);
    await must(backend.patch(`/admin/users/${acme.owner.id}?revoke_api_keys=true`, { suspended: true }));
    expect(await service.sql("select id from scim_tokens where workspace_id = ?", acme.id)).toEqual([]);
    const { not_restored } = await must(backend.post(`/admin/workspaces/${acme.id}/restore`));
    const inside = await must(backend.get(`/admin/workspaces/${acme.id}/members`));
    expect([not_restored.directory_users, inside.some(({ user_id }) => user_id === leaver.id)]).toEqual([1, false]);
  });

  test("a domain and an external id are free at once, and stay with whoever takes them", async () => {
    const acme = await company(service);
    const kept = await verifyDomain(acme.owner);
    const [held] = (await must(acme.owner.get("/domains"))).filter(({ id }) => id !== kept.id);
    const employee = await signInBySso(acme);
    await must(backend.patch(`/admin/workspaces/${acme.id}`, { external_id: "taken" }));
    const heard = await listen(["workspace.purged"]);
    await remove(acme);
    const rival = await workspace(service);
    await must(rival.owner.post(`/domains/${(await addDomain(rival.owner, held.domain)).id}/verify`));
    const heir = await workspace(service);
    await must(backend.patch(`/admin/workspaces/${heir.id}`, { external_id: "taken" }));
    // Its proof is still the newer one.
    await remove(rival);
    expect(await missing(acme)).toEqual({ ...WHOLE, domains: [held.domain], external_id: true });
    const statuses = (await must(acme.owner.get("/domains"))).map(({ domain, status }) => [domain, status]);
    expect(Object.fromEntries(statuses)).toEqual({ [held.domain]: "pending", [kept.domain]: "verified" });
    expect((await employee.get("/me")).status).toBe(401);
    expect(await service.sql("select id from identities where user_id = ?", employee.id)).toEqual([]);
    expect(await missing(rival)).toEqual(WHOLE);

    // The product would erase the new holder's rows by it.
    await remove(heir);
    await must(backend.patch(`/admin/workspaces/${acme.id}`, { external_id: "taken" }));
    await remove(heir, "?purge=true");
    expect((await heard()).map(({ data }) => [data.workspace_id, data.workspace_external_id])).toEqual([
      [heir.id, undefined],
    ]);
  });

  test("a directory that was turned away gets its users back deactivated, and brings back those it still has", async () => {
    const acme = await company(service);
    const [domain] = await must(acme.owner.get("/domains"));
    await must(acme.owner.patch(`/domains/${domain.id}`, { auto_join_role_id: "user" }));
    const scim = await connectDirectory(acme.owner, { revoke_footprint: true });
    const people = await times(2, (n) => register(service, { email: `p${n}@${domain.domain}` }));
    for (const { id } of people) await service.sql("update users set email_verified = 1 where id = ?", id);
    const [leaver, stayer] = people.map((person) => person.in(acme.id));
    const records = [];
    for (const userName of [leaver.email, stayer.email, "invited@example.org"])
      records.push(await ok(scim("POST", "/Users", { userName })));
    const byHand = await join(acme.owner);
    const setActive = ({ id }, value) =>
      scim("PATCH", `/Users/${id}`, {
        schemas: ["urn:ietf:params:scim:api:messages:2.0:PatchOp"],
        Operations: [{ op: "replace", path: "active", value }],
      });
    const statuses = async () =>
      (await Promise.all([leaver, stayer, byHand].map((each) => each.get("/permissions")))).map(({ status }) => status);

    await remove(acme);
    expect([await missing(acme), await statuses()]).toEqual([WHOLE, [200, 200, 200]]);
    await remove(acme);
    expect((await setActive(records[0], false)).status).toBe(401);
    expect(await missing(acme)).toEqual({ ...WHOLE, directory_users: 3, invitations: 1 });
    expect(await statuses()).toEqual([403, 403, 200]);
    expect((await leaver.post(`/me/joinable-workspaces/${acme.id}/join`)).outcome).toBe("403 not_a_member");
    await ok(setActive(records[1], true));
    expect([await statuses(), await storageDrift(service)]).toEqual([[403, 200, 200], []]);
  });

  test("its mail and events wait while it is deleted, and none is queued", async () => {
    const acme = await team(service);
    await must(acme.owner.post("/webhooks", { url: `${outside.url}/own`, events: ["*"] }));
    await invite(acme.admin);
    await service.idle();
    await remove(acme);
    await service.sql("update outbox set status = 'pending', due_at = 1 where workspace_id = ?", acme.id);
    const waiting = () => service.sql("select kind from outbox where workspace_id = ? and status = 'pending'", acme.id);
    const before = await waiting();
    await must(acme.admin.delete("/me"));
    await service.cron();
    expect(await waiting()).toEqual(before.filter(({ kind }) => kind === "webhook"));
    await must(restoring(acme));
    await service.cron();
    expect([before.length > 1, await waiting()]).toEqual([true, []]);
  });

  test("erasure reaches it, and deleting its owner's account purges it", async () => {
    const acme = await team(service);
    const heard = await listen(["workspace.purged"]);
    await remove(acme);
    await must(backend.delete(`/admin/users/${acme.user.id}`));
    await service.cron();
    expect(JSON.stringify(await service.dump())).not.toContain(acme.user.email);
    await must(acme.owner.delete("/me"));
    expect((await backend.post(`/admin/workspaces/${acme.id}/restore`)).status).toBe(404);
    await service.cron();
    expect(await service.sql("select id from workspaces where id = ?", acme.id)).toEqual([]);
    expect((await heard()).map(({ data }) => data.workspace_id)).toEqual([acme.id]);
  });
});

describe("quotas", () => {
  const service = useService({ STORAGE_QUOTA_MB: "1", MAX_WORKSPACES_PER_ACCOUNT: "2" });
  async function filled(owner, agents) {
    const { id } = await must(owner.post("/workspaces", { name: "Another" }));
    await times(agents, () => must(owner.in(id).post("/agents", { name: "Big", instructions: "a".repeat(100_000) })));
    return { id, owner };
  }

  test("a deleted one leaves its place, and is restored only if there is one", async () => {
    const owner = await register(service);
    const [first, second] = [await filled(owner, 0), await filled(owner, 0)];
    await remove(first);
    await filled(owner, 0);
    expect((await restoring(first)).outcome).toBe("409 quota_exceeded");
    await remove(second);
    expect(tally(await Promise.all([first, second].map(restoring)))).toEqual({ 200: 1, "409 quota_exceeded": 1 });
  });

  test("it leaves its storage too, and is purged when that is used", async () => {
    const owner = await register(service);
    const [older, newer] = [await filled(owner, 6), await filled(owner, 1)];
    await remove(older);
    await remove(newer);
    await service.cron();
    expect(await deletedOf(owner)).toEqual([newer.id, older.id]);
    await filled(owner, 6);
    expect((await restoring(older)).outcome).toBe("409 quota_exceeded");
    await service.cron();
    expect(await deletedOf(owner)).toEqual([newer.id]);
    expect(await service.sql("select id from workspaces where id = ?", older.id)).toEqual([]);
  });

  test("filling and deleting faster than the cron runs is refused", async () => {
    const owner = await register(service);
    for (let round = 0; round < 2; round++) await remove(await filled(owner, 8));
    await expect(filled(owner, 8)).rejects.toThrow("quota_exceeded");
  });
});

describe("in isolates that refused it while it was deleted", () => {
  const settings = { ACCESS_LEASE_MS: "300", ...WORLD_SETTINGS };
  const service = useService(settings, withWorkers({ busy: { ACCESS_KEEP_ALIVE_MS: "5000" }, idle: {} }));

  test("members, keys, tokens and the directory get in from the restore's answer", async () => {
    const acme = await team(service);
    const callers = [acme.user, await makeKey(acme.owner), await makeToken(acme.user)];
    const scim = await connectDirectory(acme.owner);
    const statusesAt = async (name) => [
      ...(await Promise.all(callers.map((each) => each.at(name).get("/permissions")))).map(({ status }) => status),
      (await scim("GET", "/Users", undefined, { host: `${name}.test` })).status,
    ];
    const everywhere = async () => [
      ...new Set(await Promise.all(["busy", "idle"].map((name) => statusesAt(name).then(String)))),
    ];
    expect(await everywhere()).toEqual(["200,200,200,200"]);
    await remove(acme);
    for (let round = 0; round < 2; round++) expect(await everywhere()).toEqual(["403,401,401,401"]);
    await must(restoring(acme));
    expect(await everywhere()).toEqual(["200,200,200,200"]);
  });
});
