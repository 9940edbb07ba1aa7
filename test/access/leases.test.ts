import { describe, expect, test } from "vitest";
import { api } from "../../src/contract/api/index.ts";
import { makeKey, must, PASSWORD, signIn, systemAdmin, team, times, workspace } from "../support/callers.ts";
import { OPERATIONS } from "../support/operations.ts";
import { useService } from "../support/service.ts";
import { enrol } from "../support/world.ts";

/** Adds a second Worker, an isolate of its own, on the same D1. */
const withSecond = (bindings) => ({
  workers: (first) => [
    { ...first, name: "second", routes: ["second.test/*"], bindings: { ...first.bindings, ...bindings } },
  ],
});
const SECOND = { host: "second.test" };

async function isAdmitted(caller, permission, options) {
  const { status, data } = await caller.post("/authorize", { permission }, options);
  expect([200, 401, 403]).toContain(status);
  return status === 200 && data.allowed;
}

// Who is kept busy, with what permission, and the change that takes it from them.
const CHANGES = {
  removal: ({ owner, admin }) => [admin, "agents:read", () => owner.delete(`/members/${admin.id}`)],
  leaving: ({ user }) => [user, "agents:read", () => user.delete(`/members/${user.id}`)],
  demotion: ({ owner, admin }) => [admin, "audit:read", () => owner.patch(`/members/${admin.id}`, { role: "user" })],
  transfer: ({ id, owner, user }) => [
    owner,
    "workspace:delete",
    () => owner.post(`/workspaces/${id}/transfer`, { user_id: user.id }),
  ],
  logout: ({ user }) => [user, "agents:read", () => user.post("/auth/logout")],
  "account deletion": ({ user }) => [user, "agents:read", () => user.delete("/me")],
  "workspace deletion": ({ id, owner, key }) => [key, "agents:read", () => owner.delete(`/workspaces/${id}`)],
  "key revoke": ({ owner, key }) => [key, "agents:read", () => owner.delete(`/api-keys/${key.id}`)],
  "key edit": ({ owner, key }) => [
    key,
    "agents:read",
    () => owner.patch(`/api-keys/${key.id}`, { scopes: ["traces:read"] }),
  ],
  rotation: ({ owner, key }) => [key, "agents:read", () => owner.post(`/api-keys/${key.id}/rotate`, {})],
  async "password change"({ user }) {
    return [
      await signIn(user),
      "agents:read",
      () => user.post("/auth/change-password", { current_password: PASSWORD, password: "a new password" }),
    ];
  },
  async "password reset"({ user, service }) {
    await must(service.anonymous.post("/auth/forgot-password", { email: user.email }));
    const token = await service.token(user.email, "reset-password");
    return [
      user,
      "agents:read",
      () => service.anonymous.post("/auth/reset-password", { token, password: "a new password" }),
    ];
  },
  async suspension({ user, service }) {
    const operator = await systemAdmin(service);
    return [user, "agents:read", () => operator.patch(`/admin/users/${user.id}`, { suspended: true })];
  },
  async "requiring two-factor"({ id, owner, user }) {
    await enrol(owner);
    return [user, "agents:read", () => owner.patch(`/workspaces/${id}`, { require_mfa: true })];
  },
  async "a replayed refresh token"({ user, service }) {
    const replay = () => service.anonymous.post("/auth/refresh", { refresh_token: user.refreshToken });
    await must(replay());
    await service.sql(
      "update refresh_tokens set used_at = used_at - 11000 where session_id in (select id from sessions where user_id = ?)",
      user.id,
    );
    return [user, "agents:read", replay];
  },
};

/** Keeps the second Worker busy while the first makes a change. Counts the admissions that began after its answer. */
async function admittedAfter(service, kind, { repeat = false } = {}) {
  const acme = await team(service);
  const [caller, permission, change] = await CHANGES[kind]({ ...acme, service, key: await makeKey(acme.owner) });
  expect(await isAdmitted(caller, permission, SECOND)).toBe(true);
  let answered = false;
  let late = 0;
  const busy = times(2, async () => {
    for (let sent = 0, after = 0; after < 3 && sent < 5000; sent++) {
      const isAfter = answered;
      const admitted = await isAdmitted(caller, permission, SECOND);
      after += isAfter;
      late += isAfter && admitted;
    }
  });
  await (repeat ? repeat(acme, change) : change());
  answered = true;
  await busy;
  return late;
}

describe("two Workers on one D1", () => {
  const service = useService({ ACCESS_LEASE_MS: "400" }, withSecond({}));

  test.each(Object.keys(CHANGES))(
    "no request that starts after the answer to %s is judged by the old state",
    async (kind) => {
      expect(await admittedAfter(service, kind)).toBe(0);
    },
  );

  test.each([
    ["removal", "delete from members where workspace_id = ? and role = 'admin'"],
    ["demotion", "update members set role = 'user' where workspace_id = ? and role = 'admin'"],
    ["key revoke", "delete from api_keys where workspace_id = ?"],
    ["logout", "delete from sessions where user_id in (select user_id from members where workspace_id = ?)"],
    ["workspace deletion", "update workspaces set deleted_at = 1 where id = ?"],
  ])("nor after the repeat of %s, whose first answer was lost", async (kind, firstTime) => {
    const repeat = ({ id }, change) => service.sql(firstTime, id).then(change);
    expect(await admittedAfter(service, kind, { repeat })).toBe(0);
  });

  test("a key's own limit is shared between them", async () => {
    const key = await makeKey((await workspace(service)).owner, ["*"], { rate_limit_per_minute: 6 });
    await times(6, () => must(key.get("/permissions")));
    await service.advance(1001);
    expect((await key.get("/permissions", { trace: true })).status).toBe(429);
    await expect
      .poll(async () => (await key.get("/permissions", SECOND)).status, { interval: 500, timeout: 2400 })
      .toBe(429);
  });
});

describe("the same, with the wait taken out of the Worker that makes the change", () => {
  const service = useService({ ACCESS_LEASE_MS: "0" }, withSecond({ ACCESS_LEASE_MS: "10000" }));

  test.each(["removal", "logout", "key revoke"])(
    "%s lets stale requests in, so the tests above can fail",
    async (kind) => {
      expect(await admittedAfter(service, kind)).toBeGreaterThan(0);
    },
  );
});

describe("lowering the lease across a deploy, with ACCESS_SETTLE_MS at the old length", () => {
  const service = useService({ ACCESS_LEASE_MS: "0", ACCESS_SETTLE_MS: "600" }, withSecond({ ACCESS_LEASE_MS: "600" }));

  test("lets no stale request in", async () => {
    expect(await admittedAfter(service, "key revoke")).toBe(0);
  });
});

test("each write that can narrow access is declared to wait", () => {
  const waiting = OPERATIONS.filter(({ method, operationId }) => {
    const [group, name] = operationId.split(".");
    return method !== "GET" && api[group][name].effect !== "harmless" && api[group][name].effect !== "reads";
  });
  expect(
    waiting
      .map(({ operationId }) => operationId)
      .sort()
      .join(" "),
  ).toBe(
    "admin.updateUser apiKeys.revoke apiKeys.rotate apiKeys.update auth.changePassword auth.logout auth.refresh auth.resetPassword " +
      "me.delete members.remove members.update mfa.confirm mfa.disable sessions.delete workspaces.delete workspaces.transfer workspaces.update",
  );
});
