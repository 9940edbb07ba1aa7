import { describe, expect, test, vi } from "vitest";
import { Leases } from "../../src/access/leases.ts";
import { newApiKey } from "../../src/platform/crypto/api-keys.ts";
import { invite, makeKey, must, register, tally, workspace } from "../support/callers.ts";
import { useService } from "../support/service.ts";

// Here the lease is long and the clock is moved by hand. Changes are made in SQL, so that nothing waits.
describe("one Worker", () => {
  const service = useService({ ACCESS_LEASE_MS: "10000" });
  const check = async (caller) => {
    const { status, trace } = await caller.post("/authorize", { permission: "agents:read" }, { trace: true });
    const reads = trace.calls.filter(({ method }) => method === "raw").length;
    return { status, waitedFor: trace.trips, reads };
  };
  const callers = async (fields) => {
    const { id, owner } = await workspace(service);
    return { id, person: owner, key: await makeKey(owner, ["agents:read"], fields) };
  };

  test.each(["person", "key"])("a %s in steady use never waits for the database", async (who) => {
    const caller = (await callers())[who];
    await service.advance(10_000);
    expect(await check(caller)).toEqual({ status: 200, waitedFor: 1, reads: 1 });
    for (let round = 0; round < 3; round++) {
      expect(await check(caller)).toEqual({ status: 200, waitedFor: 0, reads: 0 });
      await service.advance(5000);
      expect(await check(caller)).toEqual({ status: 200, waitedFor: 0, reads: 1 });
    }
  });

  test("a lease is counted from before its read began", async () => {
    const { key } = await callers();
    service.gate = (_, method) => method === "raw" && service.advance(10_000);
    await must(key.post("/authorize", { permission: "agents:read" }, { probe: { gated: "slow" } }));
    expect((await check(key)).waitedFor).toBe(1);
  });

  test("a refusal is never served from a lease, so a grant works at once", async () => {
    const { id, person, key } = await callers();
    const newcomer = (await register(service)).in(id);
    expect([
      await newcomer.can("agents:read"),
      await key.can("members:read"),
      (await key.get("/audit-log")).status,
    ]).toEqual([false, false, 403]);
    await must(newcomer.post("/invitations/accept", { token: (await invite(person, "user", newcomer.email)).token }));
    await service.sql(`update api_keys set scopes = '["members:read"]' where id = ?`, key.id);
    expect([await newcomer.can("agents:read"), await key.can("members:read")]).toEqual([true, true]);
    await service.sql(`update api_keys set scopes = '["audit:read"]' where id = ?`, key.id);
    expect((await key.get("/audit-log")).status).toBe(200);
  });

  test("a lease for one workspace is none for another, and none for a key of that name", async () => {
    const [{ id, person }, other] = [await callers(), await callers()];
    expect([await person.can("agents:read"), await person.in(other.id).can("agents:read")]).toEqual([true, false]);
    const [{ id: sessionId }] = await must(person.get("/me/sessions"));
    expect((await check(service.anonymous.with({ "x-api-key": `${sessionId} ${id}` }))).status).toBe(401);
  });

  test("expiry and the IP and origin lists are checked on every request", async () => {
    const expires_at = new Date(Date.now() + (await service.advance(0)) + 60_000).toISOString();
    const { key } = await callers({
      expires_at,
      allowed_ips: ["192.0.2.1"],
      allowed_origins: ["https://app.example.com"],
    });
    const good = key.with({ "cf-connecting-ip": "192.0.2.1", origin: "https://app.example.com" });
    await service.advance(Date.parse(expires_at) - Date.now() - (await service.advance(0)) - 4000);
    const statuses = [];
    for (const caller of [
      good,
      good.with({ "cf-connecting-ip": "192.0.2.2" }),
      good.with({ origin: "https://evil.example" }),
    ])
      statuses.push((await check(caller)).status);
    await service.advance(4000);
    expect([...statuses, (await check(good)).status]).toEqual([200, 403, 403, 401]);
  });

  test("many keys with long lists do not push out the others", async () => {
    const allowed_ips = Array.from({ length: 9 }, (_, n) => `2001:db8::/${32 - n}`);
    const [small, large] = [await callers({ allowed_ips: allowed_ips.slice(1) }), await callers({ allowed_ips })];
    const secrets = Array.from({ length: 200 }, newApiKey);
    await service.sql(
      "insert into api_key_secrets (hash, key_id) select value, ? from json_each(?)",
      large.key.id,
      JSON.stringify(secrets.map(({ hash }) => hash)),
    );
    await Promise.all([small.key, large.key].map(check));
    const [now, startedAt] = [await service.advance(0), Date.now()];
    await Promise.all(secrets.map(({ value }) => large.key.with({ "x-api-key": value }).can("agents:read")));
    // However long that took, the two leases are a second old.
    await service.set({ clockOffsetMs: now + startedAt + 1000 - Date.now() });
    expect([(await check(small.key)).waitedFor, (await check(large.key)).waitedFor]).toEqual([0, 1]);
  });

  test("only reads inside a workspace use a lease, and only a refusal of access is read again", async () => {
    const { person } = await callers();
    await service.advance(10_000);
    await Promise.all([check(person), person.get("/me")]);
    const readsCaller = async (answer) =>
      (await answer).trace.calls.some(
        ({ method, statements }) => method === "raw" && statements[0].sql.includes('from "sessions"'),
      );
    const options = { trace: true };
    const answers = [
      person.get("/members", options),
      person.get("/agents/none", options),
      person.get("/me", options),
      person.post("/agents", { name: "A" }, options),
    ];
    expect(await Promise.all(answers.map(readsCaller))).toEqual([false, false, true, true]);
  });

  test("a denial that is read again counts once against a key's limit, and a revoked key's lease is dropped", async () => {
    const { key } = await callers({ rate_limit_per_minute: 4 });
    expect([await key.can("agents:read"), await key.can("audit:read"), await key.can("audit:read")]).toEqual([
      true,
      false,
      false,
    ]);
    await service.sql("delete from api_keys where id = ?", key.id);
    expect([(await key.get("/audit-log")).status, (await check(key)).status]).toEqual([401, 401]);
  });

  test("a write never relies on a lease", async () => {
    const { id, person } = await callers();
    await check(person);
    await service.sql("delete from members where workspace_id = ?", id);
    expect([await person.can("agents:write"), (await person.post("/agents", { name: "Late" })).outcome]).toEqual([
      true,
      "403 not_a_member",
    ]);
  });

  test("when D1 is down, leases run out and access fails closed with 503", async () => {
    const { person, key } = await callers();
    const both = () =>
      Promise.all([person, key].map((caller) => caller.post("/authorize", { permission: "agents:read" })));
    await service.advance(10_000);
    await both();
    await service.set({ databaseDown: true });
    await service.advance(5000);
    expect(tally(await both())).toEqual({ 200: 2 });
    await service.advance(5000);
    const refused = await both();
    expect([tally(refused), refused[0].headers.get("retry-after")]).toEqual([{ "503 unavailable": 2 }, "1"]);
    await service.set({ databaseDown: false });
    expect(tally(await both())).toEqual({ 200: 2 });
  });
});

describe("the store of leases", () => {
  const newLeases = () => new Leases(1000, (value) => ({ refused: "no", large: "bulky" })[value] ?? "yes");
  const hold = (leases, id, value = id) => leases.load(id, async () => value);

  test.each([
    ["small", 10_000],
    ["large", 200],
  ])("it holds a bounded number of %s values", async (value, most) => {
    const leases = newLeases();
    const ids = Array.from({ length: 30_000 }, (_, n) => `caller-${n}`);
    for (const id of ids) await hold(leases, id, value);
    expect(ids.filter((id) => leases.hasSeen(id)).length).toBeLessThanOrEqual(most);
    expect([leases.hasSeen(ids.at(-1)), leases.get(ids.at(-1), Date.now(), () => {})]).toEqual([true, value]);
  });

  test("a lease is renewed once from its middle, ends at its length, and is void if the clock goes back", async ({
    onTestFinished,
  }) => {
    vi.setSystemTime(5000);
    onTestFinished(() => vi.useRealTimers());
    const leases = newLeases();
    await hold(leases, "a");
    const renewals = [];
    const seen = [4999, 5000, 5499, 5500, 5999, 6000].map((now) => leases.get("a", now, () => renewals.push(now)));
    expect([seen, renewals]).toEqual([[undefined, "a", "a", "a", "a", undefined], [5500]]);
    await hold(leases, "a", "refused");
    expect(leases.hasSeen("a")).toBe(false);
  });
});
