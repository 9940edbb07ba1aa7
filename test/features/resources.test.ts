import { beforeEach, describe, expect, test } from "vitest";
import { DEFAULT_CONFIG } from "../../src/contract/config.ts";
import { MAX_RESOURCE_DEPTH, MAX_RESOURCES } from "../../src/contract/resources.ts";
import { isOn } from "../../src/contract/switches.ts";
import { join, must, serviceKey, tally, times, workspace } from "../support/callers.ts";
import { operationsOf } from "../support/openapi.ts";
import { declarationOf, OPERATIONS } from "../support/operations.ts";
import { useService } from "../support/service.ts";
import { resourcesOf, rowsReadBy, SHARING, verdict } from "../support/sharing.ts";

const service = useService(SHARING);
let acme;
let tree;
beforeEach(async () => {
  acme = await workspace(service);
  tree = resourcesOf(await serviceKey(service), acme.id);
});

/** Each inside the one before. */
async function chain(keys, top) {
  for (const [n, key] of keys.entries()) await must(tree.put(key, { parent: keys[n - 1] ?? top }));
}
const folders = (prefix, count) => Array.from({ length: count }, (_, n) => `folder:${prefix}${n + 1}`);
const viewer = (subject) => ({ subject, role: "viewer" });
const count = async (table) =>
  (await service.sql(`select count(*) as n from ${table} where workspace_id = ?`, acme.id))[0].n;

/** So many folders in this resource, each with a grant, written as the routes write them. */
async function fill(key, size) {
  await must(tree.put(`folder:first-of-${size}`, { parent: key }));
  await service.sql(
    `with recursive n(i) as (select 1 union all select i + 1 from n where i < ${size})
    insert into product_resources (id, workspace_id, key, parent_id, created_at)
    select p.id || i, workspace_id, 'folder:' || p.id || i, p.id, 1 from n, product_resources p where workspace_id = ? and key = ?`,
    acme.id,
    key,
  );
  await service.sql(
    `insert or ignore into grants (workspace_id, resource_id, subject, resource_type, role, granted_by_id, created_at)
    select workspace_id, id, 'everyone', 'folder', 'viewer', '', 1 from product_resources where workspace_id = ?`,
    acme.id,
  );
}

test("a PUT makes, renames and moves, leaves what it does not name, and records only what changed", async () => {
  await chain(["project:a"]);
  const put = async (body) => {
    const { status, data } = await tree.put("folder:a/b: ü%", body);
    return [status, data.name, data.parent];
  };
  expect(await put({ name: "Old", parent: "project:a" })).toEqual([201, "Old", "project:a"]);
  expect(await put({ name: "Old", parent: "project:a" })).toEqual([200, "Old", "project:a"]);
  expect(await put({ name: "New" })).toEqual([200, "New", "project:a"]);
  expect(await put({ parent: `workspace:${acme.id}` })).toEqual([200, "New", null]);
  expect(await put({ parent: null })).toEqual([200, "New", null]);
  expect(await must(tree.get("folder:a/b: ü%"))).toEqual({ type: "folder", id: "a/b: ü%", name: "New", parent: null });
  await must(tree.delete("folder:a/b: ü%"));
  const entries = (await must(acme.owner.get("/audit-log?limit=4"))).reverse();
  expect(entries.map(({ action, target, changes }) => [action, target.name, changes])).toEqual([
    ["resource.created", "Old", { parent: { to: "project:a" } }],
    ["resource.renamed", "New", { name: { from: "Old", to: "New" } }],
    ["resource.moved", "New", { parent: { from: "project:a", to: `workspace:${acme.id}` } }],
    ["resource.deleted", "New", {}],
  ]);
});

test("what is wrong with a PUT is named, and nothing is made", async () => {
  const other = await workspace(service);
  await must(resourcesOf(await serviceKey(service), other.id).put("project:theirs"));
  await chain(["project:a", "folder:f"]);
  const refusals = [
    ["invoice:1", {}, "400 validation_failed", /^type/],
    [`workspace:${acme.id}`, {}, "400 validation_failed", /^type/],
    [`folder:${"x".repeat(256)}`, {}, "400 validation_failed", /^resource_id/],
    ["folder:a\nb", {}, "400 validation_failed", /^resource_id/],
    ["project:b", { grants: [viewer("nobody")] }, "400 validation_failed", /^grants.0.subject/],
    ["project:b", { grants: [viewer("everyone"), viewer("everyone")] }, "400 validation_failed", /^grants.1.subject/],
    ["folder:b", { grants: [{ subject: "everyone", role: "lead" }] }, "400 validation_failed", /^grants.0.role/],
    ["project:b", { grants: [acme, other].map(({ owner }) => viewer(`user:${owner.id}`)) }, "404 not_found", /member/],
    ["project:b", { grants: [viewer("group:none")] }, "404 not_found", /group/],
    ["project:b", { parent: "folder:f" }, "400 validation_failed", /^parent/],
    ["folder:g", { parent: "project:theirs" }, "404 resource_not_found", /^parent/],
    ["folder:g", { parent: `workspace:${other.id}` }, "404 resource_not_found", /^parent/],
    ["folder:f", { parent: "project:none" }, "404 resource_not_found", /^parent/],
  ];
  for (const [key, body, outcome, message] of refusals)
    expect(await tree.put(key, body), key).toMatchObject({
      outcome,
      error: { message: expect.stringMatching(message) },
    });
  expect(await count("product_resources")).toBe(2);
  const nowhere = resourcesOf(await serviceKey(service), "ws_none");
  const answers = await Promise.all(["put", "get", "delete"].map((method) => nowhere[method]("project:a")));
  expect(tally(answers)).toEqual({ "404 not_found": 3 });
});

test("grants count only when a PUT makes, and a reused id has none of the old", async () => {
  const [user, guest] = await Promise.all([join(acme.owner), join(acme.owner, "freelancer")]);
  const grants = [viewer(`user:${user.id}`), { subject: `user:${guest.id}`, role: "lead" }];
  const approves = () => verdict(guest, "invoices:approve", "project:a");
  await must(tree.put("project:a", { grants }));
  const entries = await must(acme.owner.get("/audit-log?action=grant.created"));
  expect([await approves(), entries.map(({ target, changes }) => [target.name, changes.role.to])]).toEqual([
    "allowed",
    [
      [guest.email, "lead"],
      [user.email, "viewer"],
    ],
  ]);
  await must(tree.delete("project:a"));
  await must(tree.put("project:a"));
  await must(tree.put("project:a", { grants }));
  expect(await approves()).toBe("missing_permission");
});

test("PUTs of one id at once make it once", async () => {
  expect(tally(await times(10, () => tree.put("project:a", { name: "A" })))).toEqual({ 200: 9, 201: 1 });
});

test("a PUT goes by what its resource is at the write, and not by what it was when read", async () => {
  const during = async (key, body, change) =>
    (await service.interleave((options) => tree.put(key, body, options), change, 2))[0];
  await Promise.all([chain(["project:a", "folder:f"]), chain(["project:b"]), chain(["project:c"])]);
  await during("folder:f", { parent: "project:c" }, () => must(tree.put("folder:f", { parent: "project:b" })));
  const [{ changes }] = await must(acme.owner.get("/audit-log?action=resource.moved"));
  expect(changes.parent).toEqual({ from: "project:b", to: "project:c" });
  const remade = await during("folder:f", { name: "Again" }, () => must(tree.delete("project:c")));
  expect([remade.status, (await tree.get("folder:f")).status]).toEqual([201, 200]);
});

test("no move makes a circle, not even two at once", async () => {
  await chain(folders("a", 3));
  for (const parent of ["folder:a1", "folder:a3"])
    expect((await tree.put("folder:a1", { parent })).outcome).toBe("409 conflict");
  await chain(["folder:b"]);
  const [first, second] = await service.interleave(
    (options) => tree.put("folder:a1", { parent: "folder:b" }, options),
    () => tree.put("folder:b", { parent: "folder:a3" }),
    2,
  );
  expect([first.outcome, second.outcome]).toEqual(["409 conflict", "200"]);
});

test("nothing lies too deep, and a tree that has become lower can go deeper", async () => {
  await chain(folders("a", MAX_RESOURCE_DEPTH));
  expect(await verdict(acme.owner, "invoices:read", "folder:a20")).toBe("allowed");
  expect((await tree.put("folder:more", { parent: "folder:a20" })).error.message).toMatch(/at most 20 deep/);
  await chain(folders("b", 4));
  await chain(["folder:side"], "folder:b2");
  const fitsIn = async (depth) => (await tree.put("folder:b1", { parent: `folder:a${depth}` })).status === 200;
  expect([await fitsIn(17), await fitsIn(16)]).toEqual([false, true]);
  await must(tree.delete("folder:b3"));
  expect([await fitsIn(18), await fitsIn(17)]).toEqual([false, true]);
  await must(tree.put("folder:side", { parent: null }));
  expect([await fitsIn(19), await fitsIn(18)]).toEqual([false, true]);
});

test("a deletion takes what is inside, whose ids can be made again at once with nothing of the old", async () => {
  await chain(["project:a", ...folders("f", 3)]);
  await must(tree.delete("project:a"));
  const outcomes = async () => tally(await Promise.all(folders("f", 3).map((key) => tree.get(key))));
  expect(await outcomes()).toEqual({ "404 resource_not_found": 3 });
  expect([
    (await tree.delete("folder:f2")).status,
    (await tree.put("folder:x", { parent: "folder:f2" })).status,
  ]).toEqual([404, 404]);
  expect([(await tree.put("project:a")).status, (await tree.put("folder:f2")).status]).toEqual([201, 201]);
  expect(await outcomes()).toEqual({ 200: 1, "404 resource_not_found": 2 });
  await service.cron();
  expect([await outcomes(), await count("product_resources")]).toEqual([{ 200: 1, "404 resource_not_found": 2 }, 2]);
});

test("a workspace has at most a million, and a purge makes room", async () => {
  await service.sql("update workspaces set resource_count = ? where id = ?", MAX_RESOURCES - 2, acme.id);
  await chain(["project:a", "folder:f"]);
  expect((await tree.put("project:b")).outcome).toBe("409 quota_exceeded");
  await must(tree.put("folder:f", { name: "Renamed" }));
  await must(tree.delete("project:a"));
  await service.cron();
  expect(tally(await times(3, (n) => tree.put(`project:${n}`)))).toEqual({ 201: 2, "409 quota_exceeded": 1 });
});

test("a full quota refuses a new resource, and not a move or a deletion", async () => {
  await chain(["project:a", "folder:f"]);
  await service.sql("update workspaces set stored_bytes = 3e8 where id = ?", acme.id);
  expect((await tree.put("project:b")).outcome).toBe("409 quota_exceeded");
  await must(tree.put("folder:f", { parent: null }));
  await must(tree.delete("project:a"));
});

test("making takes one round trip after the key's", async () => {
  await chain(["project:a"]);
  await service.set({ latencyMs: 20 });
  const { trace } = await tree.put("folder:f", { parent: "project:a" }, { trace: true });
  await service.set({ latencyMs: 0 });
  expect(trace.trips).toBe(2);
});

test("a move and a deletion read as little of a large tree as of a small one, and the cron purges it in steps", async () => {
  await chain(["project:home"]);
  const costs = [];
  for (const size of [10, 2500]) {
    const key = `folder:of-${size}`;
    await chain([key]);
    await fill(key, size);
    costs.push([
      await rowsReadBy((options) => tree.put(key, { parent: "project:home" }, options)),
      await rowsReadBy((options) => tree.delete(key, options)),
    ]);
  }
  for (const n of [0, 1]) expect(costs[1][n]).toBeLessThanOrEqual(costs[0][n] + 10);
  await service.sql(
    "update grants set expires_at = 1 where resource_id in (select id from product_resources where key = 'project:home')",
  );
  await service.cron({ trace: "cron" });
  const { calls } = await service.control("trace", "cron");
  expect(Math.max(...calls.map(({ rowsRead = 0 }) => rowsRead))).toBeLessThan(50_000);
  expect([await count("product_resources"), await count("grants")]).toEqual([1, 0]);
});

describe("with no resources in the configuration", () => {
  const plain = useService();

  test("their routes and events do not exist, nor the routes of any other feature that is off", async () => {
    const { owner } = await workspace(plain);
    const hidden = OPERATIONS.filter(({ operationId }) => !isOn(DEFAULT_CONFIG, declarationOf(operationId).needs));
    expect(OPERATIONS.length - operationsOf(plain.document).length).toBe(hidden.length);
    expect(hidden.length).toBeGreaterThan(4);
    for (const { method, path } of hidden) {
      const { error } = await owner.send(method, path.replace("/api/v1", "").replace(/\{\w+\}/g, "x"));
      expect(error.message, path).toBe("There is no such route. See /docs.");
    }
    const hook = (events) => owner.post("/webhooks", { url: "https://example.com/hook", events });
    expect((await hook(["resource.*"])).status).toBe(400);
    expect((await must(hook(["*"]))).events).not.toContain("resource.created");
  });
});
