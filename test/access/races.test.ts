import { beforeAll, describe, expect, test } from "vitest";
import {
  accept,
  auditActions,
  invite,
  join,
  must,
  newEmail,
  owners,
  PASSWORD,
  register,
  systemAdmin,
  tally,
  team,
  times,
  workspace,
} from "../support/callers.ts";
import { useService } from "../support/service.ts";

const service = useService();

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
    expect(tally(await times(10, () => accept(service, token)))).toEqual({ 201: 1, "410 invitation_gone": 9 });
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
      const [accepted, revoked] = await Promise.all([accept(service, token), owner.delete(`/invitations/${id}`)]);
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
      expect(await owners(service, id)).toEqual([answers.find(({ data }) => data).data.owner_id]);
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
      ]).toContainEqual([moved.status, removed.status, await owners(service, id)]);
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
