// One account cannot fill the database that every tenant shares.

import { beforeAll, describe, expect, test } from "vitest";
import { counterKey } from "../../src/platform/db/rate-limits.ts";
import {
  accept,
  invite,
  makeKey,
  must,
  newEmail,
  register,
  signIn,
  systemAdmin,
  tally,
  team,
  times,
  workspace,
} from "../support/callers.ts";
import { declarationOf, OPERATIONS, oneForEachRule, ROUTES, WRITES } from "../support/operations.ts";
import { completion, useServer } from "../support/outside.ts";
import { useService } from "../support/service.ts";
import { storageDrift, storedBytes } from "../support/storage.ts";
import { sweep } from "../support/sweep.ts";
import { buildWorld, sendSample, WORLD_SETTINGS } from "../support/world.ts";

const outside = await useServer(({ body }) => [200, completion(body.includes("LONG") ? "x".repeat(200_000) : "Hi")]);
const QUOTA = 1_000_000;
const RESERVE = 16_000;
const OVER = "409 quota_exceeded";
const service = useService({
  ...WORLD_SETTINGS,
  STORAGE_QUOTA_MB: "1",
  MAX_WORKSPACES_PER_ACCOUNT: "3",
  LOG_LEVEL: "error",
});
const agent = (caller, bytes) => caller.post("/agents", { name: "Big", instructions: "x".repeat(bytes) });
const usedBy = async (...ids) =>
  (await storedBytes(service)).filter(({ id }) => ids.includes(id)).reduce((sum, { counted }) => sum + counted, 0);

/** Stores agents until not even the smallest fits. */
async function fill(caller) {
  for (const bytes of [100_000, 20_000, 4000, 0]) {
    let answer;
    do answer = await agent(caller, bytes);
    while (answer.status === 201);
    expect(answer.outcome).toBe(OVER);
  }
}

describe("with room to spare", () => {
  const roomy = useService(WORLD_SETTINGS);
  let world;
  let restore;
  beforeAll(async () => {
    world = await buildWorld(roomy, outside);
    restore = await roomy.snapshot();
  });

  sweep(WRITES, oneForEachRule(WRITES))("the running total is exact after %s", async (route) => {
    await restore();
    await must(sendSample(world, route));
    expect(await storageDrift(roomy)).toEqual([]);
  });

  test("an audit entry and its event keep only the start of a long list", async () => {
    await restore();
    const origins = (letter) =>
      Array.from({ length: 100 }, (_, n) => `https://${`${letter.repeat(60)}.`.repeat(4)}n${n}.example`);
    for (const letter of "ab")
      await must(world.owner.patch(`/api-keys/${world.key.id}`, { allowed_origins: origins(letter) }));
    const [{ changes }] = await must(world.owner.get("/audit-log?action=api_key.updated"));
    expect(changes.allowed_origins).toEqual({
      from: [...origins("a").slice(0, 5), "and 95 more"],
      to: [...origins("b").slice(0, 5), "and 95 more"],
    });
    expect((await must(world.owner.get(`/webhooks/${world.webhook.id}/deliveries`)))[0].event.data.changes).toEqual(
      changes,
    );
  });

  test("and after the cron has pruned what is old", async () => {
    await restore();
    await roomy.sql("update workspaces set counted_at = 9e15");
    await roomy.advance(731 * 86_400_000);
    await roomy.cron();
    // This run also purges the world's deleted workspace, and records that.
    expect(await roomy.sql("select action from audit_log")).toEqual([{ action: "workspace.purged" }]);
    expect(await storageDrift(roomy)).toEqual([]);
  });
});

describe("when an account has used its quota", () => {
  let world;
  let restore;
  beforeAll(async () => {
    world = await buildWorld(service, outside);
    // History is what would give way, and two of the samples need theirs.
    await service.sql("update executions set status = 'running', deadline_at = 9e15");
    await service.sql("update outbox set status = 'pending', due_at = 9e12 where id = ?", world.delivery.id);
    await service.sql("update workspaces set counted_at = 0");
    await service.cron();
    await fill(world.owner);
    // The owner's deleted workspace is purged, now that its room is needed.
    await service.cron();
    await fill(world.owner);
    restore = await service.snapshot();
  });

  /** What makes a route store more each time it is repeated, where its sample would not. */
  const MORE = {
    "invitations.create": () => ({ body: { email: newEmail() } }),
    "invitations.import": () => ({ raw: `${newEmail()}\n${newEmail()}` }),
    "roles.create": (n) => ({ body: { name: `${n}`, rank: "user", permissions: [], description: "x".repeat(2000) } }),
    "roles.update": (n) => ({ body: { description: `${n}`.padEnd(2000, "x") } }),
    "members.update": (n) => ({ body: { role: n % 2 ? "user" : "admin" } }),
    "workspaces.update": (n) => ({ body: { name: `${n}`.padEnd(200, "x") } }),
    "billing.setPlan": (n) => ({ body: { plan: n % 2 ? "pro" : "enterprise" } }),
    "backend.countUsage": (n) => ({ body: { amount: n % 2 ? -3 : 3 } }),
    "apiKeys.update": (n) => ({ body: { allowed_ips: Array.from({ length: 100 }, (_, at) => `10.${n}.${at}.0/24`) } }),
    "webhooks.update": (n) => ({ body: n % 2 ? { enabled: false } : { enabled: true, description: "x".repeat(2000) } }),
    "credentials.update": (n) => ({ body: { name: `${n}`, value: "x".repeat(8000) } }),
    "agents.update": (n) => ({ body: { instructions: `${n}`.repeat(5000) } }),
    "prompts.update": (n) => ({ body: { template: `${n}`.repeat(5000) } }),
  };

  const SAMPLES = ["invitations.create", "members.update", "agents.update"];

  sweep(WRITES, SAMPLES)("repeating %s keeps it inside the quota and the day's reserve", async (route) => {
    await restore();
    for (let n = 0; n < 30; n++) {
      const { status } = await sendSample(world, route, MORE[route]?.(n));
      expect(status).toBeLessThan(500);
      if (status >= 400 && n > 1) break;
    }
    const owned = await service.sql(
      "select workspace_id as id from members where role = 'owner' and user_id = ?",
      world.owner.id,
    );
    // The last removal, which nothing refuses, may add its audit entry and event.
    expect(await usedBy(world.id, ...owned.map(({ id }) => id))).toBeLessThanOrEqual(QUOTA + RESERVE + 2000);
  });

  test("whatever makes something new is refused, in each of its workspaces and by anyone there", async () => {
    await restore();
    // A test delivery is smaller than the smallest agent, and could fit in what is left.
    await service.sql("update workspaces set stored_bytes = ? where id = ?", QUOTA, world.id);
    const routes = WRITES.filter((route) => /\.(create|import|resend|execute|run|test)$/.test(route));
    const tenants = routes.filter((route) => !route.startsWith("adminWebhooks."));
    expect(tenants).toHaveLength(18);
    for (const route of [...tenants, "admin.createWorkspace"]) {
      const changes = route === "admin.createWorkspace" ? { body: { name: "New", owner_id: world.owner.id } } : {};
      expect((await sendSample(world, route, changes)).outcome, route).toBe(OVER);
    }
    expect([(await agent(world.user, 0)).outcome, (await agent(world.key, 0)).outcome]).toEqual([OVER, OVER]);
    expect((await agent(world.other.owner, 100_000)).status).toBe(201);
  });

  test("far over it, with the reserve spent, everything is readable and every removal works", async () => {
    const removals = [
      ...OPERATIONS.filter(({ method }) => method === "DELETE").map(({ operationId }) => [operationId, {}]),
      ...[
        "auth.logout",
        "auth.login",
        "auth.changePassword",
        "invitations.decline",
        "invitations.accept",
        "admin.updateUser",
        "webhooks.update",
      ].map((route) => [route, {}]),
      ["members.update", { user_id: world.admin.id, body: { role: "user" } }],
      ["credentials.update", { body: { enabled: false } }],
    ];
    const farOver = async () => {
      await restore();
      await service.sql("update workspaces set stored_bytes = 5e9 where id = ?", world.id);
    };
    for (const [route, changes] of removals) {
      await farOver();
      expect((await sendSample(world, route, changes)).status, route).toBeLessThan(300);
    }
    await farOver();
    await must(sendSample(world, "billing.setPlan"));
    await farOver();
    const rotations = [];
    while (rotations.at(-1) !== OVER && rotations.length < 100)
      rotations.push((await sendSample(world, "apiKeys.rotate")).outcome);
    expect([rotations.length > 10, rotations.at(-1)]).toEqual([true, OVER]);
    // That was the owner's own reserve.
    await must(world.admin.post(`/api-keys/${world.key.id}/rotate`, { grace_seconds: 0 }));
    for (const route of ROUTES.filter((each) => declarationOf(each).method === "GET"))
      expect((await sendSample(world, route)).status, route).toBe(200);
    await must(sendSample(world, "apiKeys.revoke"));
  });

  test("shrinking or deleting something works, and makes room at once", async () => {
    await restore();
    const big = (await must(world.owner.get("/agents?limit=100"))).filter(
      ({ instructions }) => instructions.length === 100_000,
    );
    await must(world.owner.patch(`/agents/${big[0].id}`, { instructions: "Short." }));
    await must(world.owner.delete(`/agents/${big[1].id}`));
    expect(tally(await times(6, () => agent(world.owner, 90_000)))).toEqual({ 201: 2, [OVER]: 4 });
  });

  test("the backoffice shows it, and can raise it for that account", async () => {
    await restore();
    const patch = (storage_quota_mb) =>
      must(world.systemAdmin.patch(`/admin/users/${world.owner.id}`, { storage_quota_mb }));
    expect(await patch(2)).toMatchObject({ storage_quota_mb: 2, storage_bytes: await usedBy(world.id) });
    expect((await agent(world.owner, 100_000)).status).toBe(201);
    await patch(null);
    expect((await agent(world.owner, 0)).outcome).toBe(OVER);
  });
});

describe("the quota is the owner's", () => {
  test("a second workspace shares it, and so does a deleted one until it is purged", async () => {
    const { id, owner } = await workspace(service);
    const second = owner.in((await must(owner.post("/workspaces", { name: "Second" }))).id);
    await fill(owner);
    expect((await agent(second, 5000)).outcome).toBe(OVER);
    const rows = "with recursive n(i) as (select 1 union all select i + 1 from n where i < 1001) select i from n";
    await service.sql(
      `insert into invitations (id, workspace_id, email, role, status, token_hash, email_status, invited_by_id, invited_by_name, created_at, expires_at)
        select 'i' || i, ?, i, 'user', 'revoked', 'h' || i, 'sent', '', '', 9e15, 9e15 from (${rows})`,
      id,
    );
    await must(owner.delete(`/workspaces/${id}?purge=true`));
    expect((await agent(second, 5000)).outcome).toBe(OVER);
    await service.cron();
    expect((await agent(second, 5000)).status).toBe(201);
  });

  test("nobody is handed a workspace that they have no room for", async () => {
    const { id, owner, admin } = await team(service);
    const own = admin.in((await must(admin.post("/workspaces", { name: "Own" }))).id);
    await times(6, () => must(agent(own, 100_000)));
    await times(6, () => must(agent(owner, 100_000)));
    expect((await owner.post(`/workspaces/${id}/transfer`, { user_id: admin.id })).outcome).toBe(OVER);
  });

  test("an account owns so many workspaces, whatever the race, unless the backoffice allows more", async () => {
    const { id, owner, user } = await team(service);
    expect(tally(await times(6, () => user.post("/workspaces", { name: "Mine" })))).toEqual({ 201: 3, [OVER]: 3 });
    const transfer = () => owner.post(`/workspaces/${id}/transfer`, { user_id: user.id });
    expect((await transfer()).outcome).toBe(OVER);
    await must((await systemAdmin(service)).patch(`/admin/users/${user.id}`, { max_workspaces: 4 }));
    expect((await transfer()).status).toBe(200);
  });
});

describe("old history gives way first", () => {
  async function runner() {
    const { id, owner } = await workspace(service);
    await must(
      owner.post("/credentials", {
        name: "Model",
        type: "openai",
        value: "sk-test",
        base_url: outside.url,
        is_default: true,
      }),
    );
    const { id: agentId } = await must(agent(owner, 0));
    return { id, owner, run: (input) => owner.post(`/agents/${agentId}/execute`, { input }) };
  }

  test("runs go on for ever, and the newest are kept", async () => {
    const { id, owner, run } = await runner();
    const ids = [];
    for (let n = 0; n < 12; n++) ids.unshift((await must(run(`LONG ${"y".repeat(50_000)}`))).execution_id);
    const kept = (await must(owner.get("/executions"))).map((execution) => execution.id);
    expect([kept.length >= 2, kept, (await usedBy(id)) <= QUOTA]).toEqual([true, ids.slice(0, kept.length), true]);
    expect((await must(owner.get(`/executions/${ids[0]}`))).output.content).toHaveLength(200_000);
  });

  test("delivery logs give way to an agent, and the audit log does not", async () => {
    const { id, owner } = await workspace(service);
    const webhook = await must(owner.post("/webhooks", { url: outside.url, events: ["*"] }));
    await times(10, () => must(owner.post(`/webhooks/${webhook.id}/test`)));
    await service.idle();
    await fill(owner);
    expect(await must(owner.get(`/webhooks/${webhook.id}/deliveries`))).toEqual([]);
    expect(await must(owner.get("/audit-log?action=workspace.created"))).toHaveLength(1);
    expect((await storageDrift(service)).filter((drift) => drift.id === id)).toEqual([]);
  });

  test("but never another account's, nor mail, nor a delivery that is still due", async () => {
    const [own, other] = [await runner(), await runner()];
    await must(other.run("Hello"));
    const rows = [
      ["gone", own.id, "webhook", "delivered"],
      ["due", own.id, "webhook", "pending"],
      ["mail", own.id, "mail", "delivered"],
      ["theirs", other.id, "webhook", "delivered"],
    ];
    for (const row of rows)
      await service.sql(
        "insert into outbox (id, workspace_id, kind, status, ref, payload, due_at, give_up_at, created_at) values (?, ?, ?, ?, 'history', '', 9e12, 9e12, 9e12)",
        ...row,
      );
    for (let n = 0; n < 6; n++) await must(own.run(`LONG ${"y".repeat(50_000)}`));
    const kept = await service.sql("select id from outbox where ref = 'history' order by id");
    expect(kept.map(({ id }) => id)).toEqual(["due", "mail", "theirs"]);
    expect(await must(other.owner.get("/executions"))).toHaveLength(1);
  });

  test("but not to a write that would be refused all the same", async () => {
    const { id, owner, run } = await runner();
    await times(5, () => must(run("Hello")));
    await service.sql("update workspaces set stored_bytes = stored_bytes + ? where id = ?", QUOTA, id);
    expect([(await agent(owner, 0)).outcome, (await must(owner.get("/executions"))).length]).toEqual([OVER, 5]);
  });

  test("many runs at once cannot store their answers past the quota, and each caller still gets theirs", async () => {
    const { id, owner, run } = await runner();
    await times(9, () => must(agent(owner, 100_000)));
    const answers = await times(8, () => must(run("LONG")));
    expect(answers.map(({ output }) => output.content.length)).toEqual(Array(8).fill(200_000));
    expect(await usedBy(id)).toBeLessThanOrEqual(QUOTA);
  });
});

describe("what belongs to no workspace", () => {
  const count = async (table, column, id) =>
    (await service.sql(`select count(*) as n from ${table} where ${column} = ?`, id))[0].n;
  const many = (n) =>
    `(with recursive n(i) as (select 1 union all select i + 1 from n where i < ${n}) select i from n)`;

  test("an account has 1,000 sessions, and the longest idle gives way", async () => {
    const person = await register(service);
    await service.sql(
      `insert into sessions (id, user_id, created_at, last_active_at, expires_at) select 's' || i, ?, 0, 9e12, 9e15 from ${many(999)}`,
      person.id,
    );
    const latest = await signIn(person);
    expect([
      await count("sessions", "user_id", person.id),
      (await person.get("/me")).status,
      (await latest.get("/me")).status,
    ]).toEqual([1000, 401, 200]);
  });

  test("it keeps 5,000 entries of its own, besides what it did as a system admin", async () => {
    const [operator, other] = [await systemAdmin(service), await register(service)];
    await must(operator.patch(`/admin/users/${other.id}`, { suspended: true }));
    // Each is older than what is washed out, and is kept for one reason alone.
    const kept = [
      ["workspace", (await workspace(service)).id, operator.id, "session.created", "", "{}"],
      ["neighbour", null, other.id, "session.created", "", "{}"],
      ["webhook", null, operator.id, "webhook.created", "webhook", "{}"],
      ["deletion", null, operator.id, "workspace.deleted", "", '{"owner":{}}'],
    ];
    const entries = `audit_log (id, workspace_id, backoffice, action, actor_type, actor_id, actor_name,
      target_type, target_id, target_name, changes, created_at, tracked)`;
    for (const row of kept)
      await service.sql(
        `insert into ${entries} select 'kept-' || ?1, ?2, 1, ?4, 'user', ?3, '', ?5, '', '', ?6, 9e12, 1`,
        ...row,
      );
    await service.sql(
      `insert into ${entries} select 'a' || i, null, 1, 'session.created', 'user', ?, '', '', '', '', '{}', 9e12, 1 from ${many(5050)}`,
      operator.id,
    );
    await signIn(operator);
    expect(await count("audit_log", "actor_id", operator.id)).toBe(5005);
    expect(await service.sql("select id from audit_log where id like 'kept-%'")).toHaveLength(kept.length);
    expect(await must(operator.get(`/admin/audit-log?action=user.updated&actor_id=${operator.id}`))).toHaveLength(1);
  });

  test("it refreshes 5,000 times in a day, and can still sign in and out", async () => {
    const person = await register(service);
    const refresh = (refresh_token) => service.anonymous.post("/auth/refresh", { refresh_token });
    const { refresh_token } = await must(refresh(person.refreshToken));
    await service.sql("update counters set count = 5000 where key = ?", counterKey("refresh", person.id));
    expect([(await refresh(refresh_token)).status, (await (await signIn(person)).post("/auth/logout")).status]).toEqual(
      [429, 200],
    );
  });
});

describe("near the database's own limit", () => {
  const small = useService({ DATABASE_LIMIT_MB: "2", STORAGE_QUOTA_MB: "10" });

  test("nothing new is stored, access goes on working, and the backoffice says so", async () => {
    const [{ owner, admin, user }, other, operator] = [
      await team(small),
      await workspace(small),
      await systemAdmin(small),
    ];
    const [key, invitation] = [await makeKey(owner), await invite(owner)];
    await fill(other.owner);
    await small.cron();
    const stats = await must(operator.get("/admin/stats"));
    expect([
      stats.database_nearly_full,
      stats.database_limit_bytes,
      stats.database_bytes >= 1_800_000,
      stats.database_bytes < 2_000_000,
    ]).toEqual([true, 2_000_000, true, true]);
    expect([(await agent(owner, 0)).error.message, (await user.post("/workspaces", { name: "New" })).outcome]).toEqual([
      expect.stringContaining("nearly full"),
      OVER,
    ]);

    await signIn(owner);
    await must(accept(small, invitation.token));
    await must(owner.post(`/api-keys/${key.id}/rotate`, {}));
    const edits = [];
    while (edits.at(-1) !== OVER && edits.length < 40) {
      const allowed_origins = Array.from(
        { length: 5 },
        (_, n) => `https://${`${"a".repeat(60)}.`.repeat(3)}n${n}-${edits.length}.example`,
      );
      edits.push((await admin.patch(`/api-keys/${key.id}`, { allowed_origins })).outcome);
    }
    expect([edits.length > 3, edits.at(-1)]).toEqual([true, OVER]);
    await must(owner.delete(`/members/${user.id}`));
    await must(other.owner.delete(`/workspaces/${other.id}?purge=true`));
    await small.cron();
    expect((await agent(owner, 0)).status).toBe(201);
  });
});
