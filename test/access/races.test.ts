import { beforeAll, describe, expect, test } from "vitest";
import {
  auditActions,
  invite,
  join,
  makeKey,
  must,
  newEmail,
  PASSWORD,
  register,
  systemAdmin,
  tally,
  team,
  times,
  workspace,
} from "../support/callers.ts";
import { useService } from "../support/service.ts";
import { enrol } from "../support/world.ts";

const service = useService();
const accept = (token, options) =>
  service.anonymous.post("/invitations/accept", { token, name: "New", password: PASSWORD }, options);
const owners = async (id) =>
  (await service.sql("select user_id from members where workspace_id = ? and role = 'owner'", id)).map(
    (row) => row.user_id,
  );

describe("at once, with latency in D1", () => {
  beforeAll(async () => {
    await service.set({ latencyMs: 10 });
    return () => service.set({ latencyMs: 0 });
  });

  test("20 invitations for one free seat give one 201", async () => {
    const { owner } = await workspace(service, "starter");
    await join(owner);
    const answers = await times(20, () => owner.post("/invitations", { email: newEmail(), role: "user" }));
    expect(tally(answers)).toEqual({ 201: 1, "402 seat_limit_reached": 19 });
    expect(answers.find(({ error }) => error).error.details).toEqual({ plan: "starter", limit: 3, used: 3 });
    expect((await auditActions(owner)).filter((action) => action === "invitation.created")).toHaveLength(2);
  });

  test("ten invitations to one address give one", async () => {
    const { owner } = await workspace(service);
    const email = newEmail();
    expect(tally(await times(10, () => owner.post("/invitations", { email })))).toEqual({
      201: 1,
      "409 already_invited": 9,
    });
  });

  test("ten accepts of one link give one member and one account", async () => {
    const { owner } = await workspace(service);
    const { token, email } = await invite(owner);
    expect(tally(await times(10, () => accept(token)))).toEqual({ 201: 1, "410 invitation_gone": 9 });
    expect(await must(owner.get("/members"))).toHaveLength(2);
    expect(await service.sql("select id from users where email = ?", email)).toHaveLength(1);
  });

  test("ten accepts by one signed-in person give one member", async () => {
    const { owner } = await workspace(service);
    const person = await register(service);
    const { token } = await invite(owner, "user", person.email);
    expect(tally(await times(10, () => person.post("/invitations/accept", { token })))).toEqual({
      200: 1,
      "410 invitation_gone": 9,
    });
  });

  test("accept against revoke has one winner", async () => {
    await times(8, async () => {
      const { owner } = await workspace(service);
      const { id, token } = await invite(owner);
      const [accepted, revoked] = await Promise.all([accept(token), owner.delete(`/invitations/${id}`)]);
      const state = [accepted.status, revoked.status, (await must(owner.get("/members"))).length];
      expect([
        [201, 409, 2],
        [410, 200, 1],
      ]).toContainEqual(state);
    });
  });

  test("two transfers leave exactly one owner", async () => {
    await times(4, async () => {
      const { id, owner, admin, user } = await team(service);
      const answers = await Promise.all(
        [admin, user].map((heir) => owner.post(`/workspaces/${id}/transfer`, { user_id: heir.id })),
      );
      expect(tally(answers)).toEqual({ 200: 1, "403 forbidden": 1 });
      expect(await owners(id)).toEqual([answers.find(({ data }) => data).data.owner_id]);
    });
  });

  test("a transfer against the target's removal leaves exactly one owner", async () => {
    await times(6, async () => {
      const { id, owner, admin, user } = await team(service);
      const [moved, removed] = await Promise.all([
        owner.post(`/workspaces/${id}/transfer`, { user_id: user.id }),
        admin.delete(`/members/${user.id}`),
      ]);
      expect([
        [200, 403, [user.id]],
        [404, 200, [owner.id]],
      ]).toContainEqual([moved.status, removed.status, await owners(id)]);
    });
  });

  test("ten registrations of one address give one account", async () => {
    const body = { email: newEmail(), password: PASSWORD, name: "Twin" };
    expect(tally(await times(10, () => service.anonymous.post("/auth/register", body)))).toEqual({
      201: 1,
      "409 email_taken": 9,
    });
  });

  test("two system admins cannot demote each other", async () => {
    const pair = [await systemAdmin(service), await systemAdmin(service)];
    await Promise.all(
      pair.map((admin, index) => admin.patch(`/admin/users/${pair[1 - index].id}`, { system_role: "user" })),
    );
    expect(await service.sql("select id from users where system_role = 'admin'")).toHaveLength(1);
  });
});

describe("a write that was allowed when it was read, and no longer is when it commits", () => {
  const inviting = (caller) => (options) => caller.post("/invitations", { email: newEmail() }, options);
  const pending = async (id) =>
    service.sql("select id from invitations where workspace_id = ? and status = 'pending'", id);

  test.each([
    ["removed", ({ owner, admin }) => owner.delete(`/members/${admin.id}`), "403 not_a_member"],
    ["demoted", ({ owner, admin }) => owner.patch(`/members/${admin.id}`, { role: "user" }), "403 forbidden"],
    ["signed out", ({ admin }) => admin.post("/auth/logout"), "401 unauthenticated"],
    [
      "suspended",
      async ({ admin }) => (await systemAdmin(service)).patch(`/admin/users/${admin.id}`, { suspended: true }),
      "401 unauthenticated",
    ],
    ["left with no workspace", ({ id, owner }) => owner.delete(`/workspaces/${id}`), "403 not_a_member"],
    [
      "required to have two-factor",
      ({ id, owner }) => enrol(owner).then(() => owner.patch(`/workspaces/${id}`, { require_mfa: true })),
      "403 mfa_required",
    ],
  ])("an admin who is %s cannot slip it in", async (_, change, outcome) => {
    const acme = await team(service);
    const [answer] = await service.interleave(inviting(acme.admin), () => must(change(acme)));
    expect(answer.outcome).toBe(outcome);
    expect(await pending(acme.id)).toEqual([]);
  });

  test.each([
    ["revoked", (owner, id) => owner.delete(`/api-keys/${id}`), "401 unauthenticated"],
    ["rotated", (owner, id) => owner.post(`/api-keys/${id}/rotate`, {}), "401 unauthenticated"],
    ["narrowed", (owner, id) => owner.patch(`/api-keys/${id}`, { scopes: ["agents:read"] }), "403 forbidden"],
    ["restricted", (owner, id) => owner.patch(`/api-keys/${id}`, { allowed_ips: ["192.0.2.1"] }), "403 ip_not_allowed"],
  ])("a key that is %s cannot slip it in", async (_, change, outcome) => {
    const { id, owner } = await workspace(service);
    const key = await makeKey(owner);
    const [answer] = await service.interleave(inviting(key), () => must(change(owner, key.id)));
    expect(answer.outcome).toBe(outcome);
    expect(await pending(id)).toEqual([]);
  });

  test("a system admin who is demoted cannot slip it in", async () => {
    const [first, second, victim] = [await systemAdmin(service), await systemAdmin(service), await register(service)];
    const [answer] = await service.interleave(
      (options) => first.patch(`/admin/users/${victim.id}`, { suspended: true }, options),
      () => must(second.patch(`/admin/users/${first.id}`, { system_role: "user" })),
    );
    expect([answer.outcome, (await victim.get("/me")).status]).toEqual(["403 forbidden", 200]);
  });

  test("an owner who has just become an admin still does what an admin may", async () => {
    const { id, owner, user } = await team(service);
    const [answer] = await service.interleave(inviting(owner), () =>
      must(owner.post(`/workspaces/${id}/transfer`, { user_id: user.id })),
    );
    expect(answer.status).toBe(201);
  });

  test("an admin cannot remove a user who has just become an admin", async () => {
    const { owner, admin, user } = await team(service);
    const [answer] = await service.interleave(
      (options) => admin.delete(`/members/${user.id}`, options),
      () => must(owner.patch(`/members/${user.id}`, { role: "admin" })),
    );
    expect(answer.outcome).toBe("403 forbidden");
  });

  test.each([
    ["leave", (user, options) => user.delete(`/members/${user.id}`, options)],
    ["delete their account", (user, options) => user.delete("/me", options)],
  ])("someone who has just become the owner cannot %s", async (_, depart) => {
    const { id, owner, user } = await team(service);
    const [answer] = await service.interleave(
      (options) => depart(user, options),
      () => must(owner.post(`/workspaces/${id}/transfer`, { user_id: user.id })),
    );
    expect([answer.outcome, await owners(id)]).toEqual(["409 owner_must_transfer", [user.id]]);
  });

  test("a sign-in with a password that has just been changed opens no session", async () => {
    const person = await register(service);
    const [answer] = await service.interleave(
      (options) => service.anonymous.post("/auth/login", { email: person.email, password: PASSWORD }, options),
      () => must(person.post("/auth/change-password", { current_password: PASSWORD, password: "a new password" })),
      2,
    );
    expect(answer.status).toBe(401);
  });

  test("a slow accept cannot take a seat that its invitation gave up by expiring", async () => {
    const { id, owner } = await workspace(service, "starter");
    await join(owner);
    const { token } = await invite(owner);
    await service.sql("update invitations set expires_at = ? where workspace_id = ?", Date.now() + 30_000, id);
    const [answer] = await service.interleave(
      (options) => accept(token, options),
      () => service.advance(31_000).then(() => invite(owner)),
    );
    expect(answer.outcome).toBe("410 invitation_gone");
    expect((await must(owner.get("/billing"))).seats).toEqual({ limit: 3, used: 3 });
  });

  test("an accept that would create an account yields to one that has just been registered", async () => {
    const { owner } = await workspace(service);
    const { token, email } = await invite(owner);
    const [answer] = await service.interleave(
      (options) => accept(token, options),
      () => register(service, { email }),
    );
    expect(answer.outcome).toBe("401 unauthenticated");
  });

  test("a request that loses every race gives up with 503, having changed nothing", async () => {
    const { id, owner, user } = await team(service);
    service.gate = async (_, method) => {
      const flip =
        "update members set role = iif(role = 'user', 'admin', 'user') where workspace_id = ? and user_id = ?";
      if (method === "batch") await service.sql(flip, id, user.id);
    };
    expect((await owner.delete(`/members/${user.id}`, { probe: { gated: "loser" } })).outcome).toBe("503 unavailable");
    expect(await must(owner.get("/members"))).toHaveLength(3);
  });
});
