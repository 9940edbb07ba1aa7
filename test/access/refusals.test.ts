// A no is as fast as a yes: which refusals an isolate gives without the database.
import { beforeEach, describe, expect, test } from "vitest";
import { makeKey, must, register, signIn, team, times } from "../support/callers.ts";
import { LEASE_MS, useHolder } from "../support/holder.ts";
import { enrol } from "../support/world.ts";

const { service, check, advance, renew, reset } = useHolder({ ACCOUNT_RATE_LIMIT_PER_MINUTE: "20" });
beforeEach(reset);

/** What a request at the holder is answered, and how many round trips it waited for. */
async function cost(caller, method, path, body) {
  const { outcome, data, trace } = await caller.at("holder").send(method, path, body, { trace: true });
  return [data?.reason ?? outcome, trace.trips];
}
const ask = (caller, permission, owner_id) => cost(caller, "POST", "/authorize", { permission, owner_id });

describe("a caller who is held is refused from memory", () => {
  test("for a permission that they lack, in a check, a read and a write", async () => {
    const { owner, user } = await team(service);
    const key = await makeKey(owner, ["agents:read"]);
    await renew(user, key);
    for (const caller of [user, key]) {
      expect([
        await ask(caller, "audit:read"),
        await cost(caller, "GET", "/audit-log"),
        await cost(caller, "POST", "/invitations", { email: "new@example.com" }),
      ]).toEqual([
        ["missing_permission", 0],
        ["403 forbidden", 0],
        ["403 forbidden", 0],
      ]);
    }
  });

  test("for another's thing, and then allowed for their own", async () => {
    const { user } = await team(service);
    await renew(user);
    expect([await ask(user, "agents:write"), await ask(user, "agents:write", user.id)]).toEqual([
      ["not_resource_owner", 0],
      ["200", 0],
    ]);
  });

  test("for lacking required two-factor, until they turn it on", async () => {
    const { id, owner, user } = await team(service);
    await enrol(owner);
    await must(owner.patch(`/workspaces/${id}`, { require_mfa: true }));
    await renew(user);
    expect(await ask(user, "agents:read")).toEqual(["mfa_required", 0]);
    await enrol(user);
    await renew(owner);
    expect((await check(user)).admitted).toBe(true);
  });

  test("for a key's address and its expiry, until those are changed", async () => {
    const { owner } = await team(service);
    const expires_at = new Date(Date.now() + 2 * LEASE_MS).toISOString();
    const key = await makeKey(owner, ["*"], { allowed_ips: ["192.0.2.1"], expires_at });
    await renew(key);
    expect(await ask(key, "agents:read")).toEqual(["403 ip_not_allowed", 0]);
    await renew(owner);
    expect(await ask(key, "agents:read")).toEqual(["401 unauthenticated", 0]);
    await must(owner.patch(`/api-keys/${key.id}`, { allowed_ips: [], expires_at: null }));
    await renew(owner);
    expect((await check(key)).admitted).toBe(true);
  });
});

describe("what can never work again is remembered", () => {
  test("an ended session, whichever workspace it names, and a revoked key", async () => {
    const { owner, user } = await team(service);
    const key = await makeKey(owner);
    await must(user.post("/auth/logout"));
    await must(owner.delete(`/api-keys/${key.id}`));
    await renew(owner, user, key);
    // It needs no lease.
    await advance(LEASE_MS);
    const answers = [user, user.in("ws_other"), key].map((caller) => ask(caller, "agents:read"));
    answers.push(cost(user, "POST", "/agents", { name: "Late" }));
    expect(await Promise.all(answers)).toEqual(Array(4).fill(["401 unauthenticated", 0]));
  });

  test("but not a SCIM token that was once sent as an API key", async () => {
    const { owner } = await team(service);
    const { token } = await must(owner.post("/scim-tokens", { name: "Directory" }));
    await renew(owner);
    const asKey = service.anonymous.with({ "x-api-key": token });
    expect((await asKey.at("holder").get("/members")).status).toBe(401);
    const headers = { authorization: `Bearer ${token}` };
    expect((await fetch(`${service.originFor("holder.test")}/scim/v2/Users`, { headers })).status).toBe(200);
  });

  test("but not the account's other sessions, nor past a restore", async () => {
    const { owner, user } = await team(service);
    const other = await signIn(user);
    const restore = await service.snapshot();
    await must(user.post("/auth/logout"));
    await advance(LEASE_MS);
    await renew(owner, user);
    expect([(await check(user)).status, (await check(other)).status]).toEqual([401, 200]);
    await restore();
    await renew(owner);
    expect((await check(user)).status).toBe(200);
  });
});

describe("a limit is applied before the query that it guards", () => {
  test.each([
    ["an outsider's check", "POST", "/authorize", { permission: "agents:read" }],
    ["an outsider's read", "GET", "/members"],
    ["a write", "PATCH", "/me", { name: 1 }],
  ])("%s", async (_, ...request) => {
    const { id, owner } = await team(service);
    const stranger = (await register(service)).in(id);
    await renew(owner);
    await times(21, () => cost(stranger, ...request));
    expect(await cost(stranger, ...request)).toEqual(["429 rate_limited", 0]);
  });

  test("a key's writes, until its limit is raised", async () => {
    const { owner } = await team(service);
    const key = await makeKey(owner, ["*"], { rate_limit_per_minute: 1 });
    const write = () => cost(key, "POST", "/agents", { name: "New" });
    await renew(owner);
    await write();
    expect([await write(), await write()]).toEqual([
      ["429 rate_limited", 1],
      ["429 rate_limited", 0],
    ]);
    await must(owner.patch(`/api-keys/${key.id}`, { rate_limit_per_minute: 10 }));
    await renew(owner);
    expect((await write())[0]).toBe("201");
  });
});
