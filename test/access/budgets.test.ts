import { globSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { beforeAll, describe, expect, test } from "vitest";
import { makeKey, makeRole, must, newEmail, workspace } from "../support/callers.ts";
import { declarationOf, oneForEachRule, ROUTES } from "../support/operations.ts";
import { completion, useServer } from "../support/outside.ts";
import { useService } from "../support/service.ts";
import { sweep } from "../support/sweep.ts";
import { buildWorld, sendSample, WORLD_SETTINGS } from "../support/world.ts";

const outside = await useServer(() => [200, completion("Hi")]);
const statementsOf = ({ calls }) => calls.flatMap(({ statements = [] }) => statements);

/** The code of the modules that these load before they run. */
function loadedWith(...names) {
  const found = new Map();
  for (const name of names) {
    if (found.has(name)) continue;
    found.set(name, readFileSync(`dist/worker/${name}`, "utf8"));
    names.push(...[...found.get(name).matchAll(/(?:from|import)"\.\/([^"]+)"/g)].map(([, next]) => next));
  }
  return [...found.values()];
}

const modules = globSync("*", { cwd: "dist/worker" });
const holding = (codes, texts) => texts.filter((text) => codes.some((code) => code.includes(text)));
const LIBRARIES = [
  "StripeError",
  "Unexpected registration response type",
  "which its configuration does not list",
  "Invalid salt version",
  "multiple assertions",
];

test("a check and the common routes load at most 250 kB gzipped, and no library that they do not use", () => {
  const common = loadedWith("index.js", ...modules.filter((name) => name.startsWith("routes-")));
  expect(holding(common, ["/auth/register", ...LIBRARIES])).toEqual(["/auth/register"]);
  expect(common.reduce((sum, code) => sum + gzipSync(code).length, 0)).toBeLessThanOrEqual(250_000);
  expect(holding(loadedWith(...modules), LIBRARIES)).toEqual(LIBRARIES);
  expect(loadedWith(...modules).join()).not.toMatch(/dev\/mailbox|into mail \(recipient/);
});

test("start-up loads the check, and not the other routes", () => {
  expect(holding(loadedWith("index.js"), ["/authorize", "/auth/register", ...LIBRARIES])).toEqual(["/authorize"]);
});

test("start-up loads at most 125 kB gzipped, and nothing that writes, reads grants or finds a viewer", () => {
  const later = ["cannot be metered", '"sso_connections"', '"viewings"', '"product_resources"', "recursive belongs"];
  expect(holding(loadedWith(...modules), later)).toEqual(later);
  expect(holding(loadedWith("index.js"), later)).toEqual([]);
  expect(loadedWith("index.js").reduce((sum, code) => sum + gzipSync(code).length, 0)).toBeLessThanOrEqual(125_000);
});

describe("with leases off", () => {
  const service = useService(WORLD_SETTINGS);
  let world;
  let restore;
  beforeAll(async () => {
    world = await buildWorld(service, outside);
    restore = await service.snapshot();
  });

  /** The lines of the query plans that read a whole table. */
  async function scans(statements) {
    if (statements.length === 0) return [];
    const plans = await service.control(
      "sql",
      statements.map(({ sql, params }) => [`explain query plan ${sql}`, ...params]),
    );
    // The only virtual tables are json_each and json_tree, under any alias.
    const isScan = (detail) =>
      /^SCAN (?!CONSTANT ROW|\d+-ROW VALUES|\w+ (EXISTS )?VIRTUAL TABLE|waiting_workspaces|applicants|\(subquery)|AUTOMATIC/.test(
        detail,
      );
    return plans.flatMap(({ results }, n) => {
      const lines = results.map(({ detail }) => detail);
      // Rows that the statement made itself are no table, and how it found them has lines of its own.
      const own = lines
        .map((line) => line.replace(/^(MATERIALIZE|CO-ROUTINE) /, "SCAN "))
        .filter((line, at) => line !== lines[at]);
      return lines
        .filter((line) => isScan(line) && !own.includes(line))
        .map((line) => `${line} in ${statements[n].sql}`);
    });
  }

  test("the check for scans sees one", async () => {
    expect(await scans([{ sql: "select 1 from members where role = ?", params: ["user"] }])).toHaveLength(1);
  });

  test.each(["user", "key"])("a check of a %s is one query, and writes nothing on the response path", async (who) => {
    const { trace } = await world[who].post("/authorize", { permission: "agents:read" }, { trace: true });
    const [first, ...background] = statementsOf(trace);
    expect([trace.trips, first.sql]).toEqual([1, expect.stringMatching(/^select/)]);
    expect(background.map(({ sql }) => sql.slice(0, 36))).toEqual(
      who === "key" ? ['update "api_keys" set "last_used_at"', 'insert into "counters" ("key", "coun'] : [],
    );
    expect(await scans(background)).toEqual([]);
  });

  // A run reads its credential and stores its result too. It is no change to a team.
  const LONGER = { "agents.execute": 5, "prompts.run": 5 };
  const SEARCHES = {
    "members.list": "?q=a&role=user",
    "invitations.list": "?status=expired&role_id=user",
    "audit.list": "?action=member.added&cursor=c_zz",
  };
  const MAY_SCAN = ["admin.users", "admin.workspaces", "admin.stats"];

  sweep(ROUTES, oneForEachRule(ROUTES))("%s stays within its round trips, and scans no table", async (route) => {
    const { method } = declarationOf(route);
    for (const search of new Set(["", SEARCHES[route] ?? ""])) {
      // Latency lets calls that were sent together be told from calls that waited for each other.
      await service.set({ latencyMs: 4 });
      const { status, trace } = await sendSample(world, route, search ? { search } : {}, { trace: true });
      await service.set({ latencyMs: 0 });
      expect(status).toBeLessThan(300);
      expect(trace.trips).toBeLessThanOrEqual(LONGER[route] ?? (method === "GET" || route.endsWith("preview") ? 2 : 3));
      if (!MAY_SCAN.includes(route)) expect(await scans(statementsOf(trace))).toEqual([]);
      expect(Math.max(0, ...statementsOf(trace).map(({ params }) => params.length))).toBeLessThanOrEqual(100);
    }
    if (method !== "GET") await restore();
  });
});

describe("from 10,000 to 100,000 each of members, keys and audit rows", { tags: "slow" }, () => {
  const service = useService();
  let big;
  let small;

  async function grow(from, to) {
    const numbers = `with recursive n(i) as (select ${from} union all select i + 1 from n where i < ${to - 1})`;
    const fill = (table, columns, values) =>
      service.sql(
        `${numbers} insert into ${table} (${columns}) select ${values} from n`.replaceAll("WS", `'${big.id}'`),
      );
    await fill(
      "users",
      "id, email, name, search, password_hash, created_at",
      "'u' || i, i || '@example.com', 'n', 'n', '', i",
    );
    await fill(
      "members",
      "workspace_id, user_id, role, custom_role_id, joined_at, search",
      `WS, 'u' || i, 'user', '${big.role.id}', i, 'n'`,
    );
    await fill(
      "api_keys",
      "id, workspace_id, name, prefix, scopes, allowed_ips, allowed_origins, created_by_id, created_by_name, created_at",
      "'k' || i, WS, 'n', 'p', '[]', '[]', '[]', 'u' || i, 'n', i",
    );
    await fill("api_key_secrets", "hash, key_id", "'h' || i, 'k' || i");
    await fill(
      "audit_log",
      "id, workspace_id, backoffice, action, actor_type, actor_id, actor_name, target_type, target_id, target_name, changes, created_at",
      "'a' || i, WS, 0, 'member.added', 'user', 'u' || i, 'n', 'user', 'u' || i, 'n', '{}', unixepoch() * 1000",
    );
  }

  async function rowsRead(size) {
    const options = { trace: true, probe: { countRows: true } };
    const sum = ({ status, trace }) => [status, trace.calls.reduce((rows, call) => rows + (call.rowsRead ?? 0), 0)];
    small = await workspace(service, "starter");
    const key = await makeKey(big.owner);
    const { next_cursor } = (await big.owner.get("/audit-log?cursor=")).meta;
    return {
      person: sum(await big.owner.post("/authorize", { permission: "agents:read" }, options)),
      key: sum(await key.post("/authorize", { permission: "agents:read" }, options)),
      invitation: sum(await small.owner.post("/invitations", { email: newEmail() }, options)),
      page: sum(await big.owner.get(`/audit-log?cursor=${next_cursor}`, options)),
      owners: sum(await big.owner.get("/members?role=owner", options)),
      users: sum(await big.owner.get("/members?role=user&cursor=&limit=5", options)),
      holders: sum(await big.owner.get(`/members?role_id=${big.role.id}&cursor=&limit=5`, options)),
      roleEdit: sum(
        await big.owner.patch(
          `/roles/${big.role.id}`,
          { permissions: [size > 10_000 ? "audit:read" : "agents:read"] },
          options,
        ),
      ),
      lastMembers: sum(await big.owner.get(`/members?limit=5&cursor=c_${(size - 5).toString(36)}.u`, options)),
      keys: sum(await big.owner.get(`/api-keys?limit=5&cursor=c_${(9000).toString(36)}.0`, options)),
      footprint: sum(await big.owner.get("/members/u7/footprint", options)),
      filtered: sum(await big.owner.get("/audit-log?cursor=&action=workspace.created", options)),
    };
  }

  test("the rows read by a check, an invitation, a footprint, a role's edit, a filter and a cursor page do not grow", async () => {
    big = await workspace(service);
    big.role = await makeRole(big.owner, "user", []);
    await grow(0, 10_000);
    const before = await rowsRead(10_000);
    await grow(10_000, 100_000);
    const after = await rowsRead(100_000);
    for (const [name, [status, rows]] of Object.entries(after)) {
      expect([status < 300, rows > 0, rows < 100], `${name}: ${rows}`).toEqual([true, true, true]);
      // Whether a range read touches the index entry after it depends on where the random ids fall.
      expect(rows, name).toBeLessThanOrEqual(before[name][1] + (["invitation", "roleEdit"].includes(name) ? 6 : 1));
    }
  });

  test.each(["?q=nobody", "?q=nobody&role=user&cursor="])(
    "a search of members (%s) reads one covering index",
    async (search) => {
      const { trace } = await big.owner.get(`/members${search}`, { trace: true, probe: { countRows: true } });
      for (const { statements, rowsRead } of trace.calls.slice(1)) {
        const plan = await service.sql(`explain query plan ${statements[0].sql}`, ...statements[0].params);
        expect(plan.map(({ detail }) => detail)).toContainEqual(
          expect.stringContaining("COVERING INDEX members_listed"),
        );
        expect([rowsRead >= 100_000, rowsRead < 100_010]).toEqual([true, true]);
      }
      expect(trace.calls.length).toBeGreaterThan(1);
    },
  );

  test("deleting that workspace shuts it at once, and purges it in bounded steps", async () => {
    // SQL by hand makes the cron count the whole service once, which is no part of a purge.
    await service.cron();
    const key = await makeKey(big.owner);
    const { status, trace } = await big.owner.delete(`/workspaces/${big.id}`, { trace: true });
    expect([status, (await key.get("/members")).status, (await big.owner.get("/members")).status]).toEqual([
      200, 401, 403,
    ]);
    expect(await must(big.owner.get("/workspaces"))).toEqual([]);
    await must(big.owner.delete("/me"));
    const traces = [trace];
    while ((await service.sql("select 1 from workspaces where id = ?", big.id)).length > 0) {
      expect(traces.length).toBeLessThan(10);
      await service.cron({ trace: "cron" });
      traces.push(await service.control("trace", "cron"));
    }
    for (const each of traces) {
      expect(statementsOf(each).length).toBeLessThan(1000);
      expect(Math.max(...each.calls.map(({ rowsRead = 0 }) => rowsRead))).toBeLessThan(20_000);
    }
    expect(await service.sql("select count(*) as n from api_key_secrets")).toEqual([{ n: 0 }]);
    expect((await must(small.owner.get("/invitations"))).length).toBe(1);
  });
});
