// Checks on resources, and what an isolate holds for them. The rows are written by hand, to reach each case directly.
import { randomUUID } from "node:crypto";
import { beforeEach, describe, expect, test } from "vitest";
import { makeKey, must, register, serviceKey, tally, times, workspace } from "../support/callers.ts";
import { LEASE_MS, useHolder } from "../support/holder.ts";
import { agency, SHARING, verdict } from "../support/sharing.ts";

const { service, check, advance, renew, reset } = useHolder({ ACCOUNT_RATE_LIMIT_PER_MINUTE: "20" }, SHARING);

/** Writes to one workspace as the routes do, with the touch that each change leaves. */
function rowsOf(id) {
  const ids = { [`workspace:${id}`]: id };
  const touch = (subject) =>
    service.sql("insert into access_changes (id, subject, created_at) values (?, ?, 9e12)", randomUUID(), subject);
  const person = (subject) => (subject.startsWith("user:") ? subject.slice(5) : null);
  return {
    async make(key, parent = `workspace:${id}`) {
      ids[key] = randomUUID();
      const insert =
        "insert into product_resources (id, workspace_id, key, parent_id, created_at) values (?, ?, ?, ?, 1)";
      await service.sql(insert, ids[key], id, key, ids[parent]);
    },
    async change(key, assignment, ...values) {
      await service.sql(`update product_resources set ${assignment} where id = ?`, ...values, ids[key]);
      await touch(`${id} ${key}`);
    },
    async grant(key, subject, role, expiresAt = null) {
      const row = [id, ids[key], subject, person(subject), key.split(":")[0], role, expiresAt];
      await service.sql("insert into grants values (?, ?, ?, ?, ?, ?, ?, '', 1)", ...row);
      await touch(`${id} ${key}`);
    },
    link: (group, subject) =>
      service.sql("insert into group_links values (?, ?, ?, ?, 1)", id, group, subject, person(subject)),
    touch,
    ids,
  };
}

let acme;
let rows;
beforeEach(async () => {
  await reset();
  acme = await agency(service);
  rows = rowsOf(acme.id);
  await rows.make("project:a");
  await rows.make("project:b");
  await rows.make("folder:f", "project:a");
  await rows.make("folder:g", "folder:f");
  // Ends the lease of the test before.
  await check(acme.owner);
});

const reads = (caller, ...resources) => Promise.all(resources.map((each) => verdict(caller, "invoices:read", each)));

/** At the holder: the verdict, and whom it waited for. */
async function far(caller, resource) {
  const question = { permission: "invoices:read", resource };
  const { data, outcome, trace } = await caller.at("holder").post("/authorize", question, { trace: true });
  const places = trace.calls.slice(0, trace.trips).map(({ replica }) => (replica ? "replica" : "primary"));
  return [data ? (data.reason ?? "allowed") : outcome, ...places].join(" ");
}

describe("the rule", () => {
  test("a grant reaches downward, and not up or across", async () => {
    await rows.grant("folder:f", `user:${acme.guest.id}`, "viewer");
    expect(await reads(acme.guest, "folder:f", "folder:g", "project:a", "project:b", undefined)).toEqual([
      "allowed",
      "allowed",
      ...Array(3).fill("missing_permission"),
    ]);
  });

  test("guests are not in everyone, and nor is someone whose role has been dropped", async () => {
    await rows.grant("project:a", "everyone", "viewer");
    expect([await reads(acme.user, "folder:g"), await reads(acme.guest, "folder:g")].flat()).toEqual([
      "allowed",
      "missing_permission",
    ]);
    await service.sql("update members set custom_role_id = 'dropped' where user_id = ?", acme.guest.id);
    expect(await reads(acme.guest, "folder:g")).toEqual(["missing_permission"]);
  });

  test("a grant on the workspace counts in a check that names no resource, and in the list of permissions", async () => {
    await rows.link("inner", `user:${acme.user.id}`);
    await rows.link("outer", "group:inner");
    await rows.grant(`workspace:${acme.id}`, "group:outer", "approver");
    const { via } = await must(acme.user.post("/authorize", { permission: "invoices:approve", explain: true }));
    const grant = { resource: `workspace:${acme.id}`, role: "approver", subject: "group:outer", expires_at: null };
    expect(via).toEqual({ type: "grant", ...grant, groups: ["inner", "outer"] });
    expect(await must(acme.user.get("/permissions"))).toMatchObject({
      permissions: expect.arrayContaining(["invoices:approve", "invoices:write"]),
      own_only: expect.arrayContaining(["invoices:write"]),
    });
  });

  test("a grant gives all, where the role gives only one's own, and a role that was dropped gives nothing", async () => {
    await rows.grant("project:a", `user:${acme.user.id}`, "editor");
    await rows.grant("project:b", `user:${acme.user.id}`, "dropped");
    const writes = (resource) => verdict(acme.user, "invoices:write", resource, { owner_id: acme.owner.id });
    expect([await writes("project:a"), await writes("project:b")]).toEqual(["allowed", "not_resource_owner"]);
  });

  test("what the workspace does not have is refused to all, and an outsider is not told", async () => {
    const [key, other] = [await makeKey(acme.owner), await workspace(service)];
    const absent = ["project:none", "invoice:a", `workspace:${other.id}`];
    for (const caller of [acme.owner, key])
      expect(await reads(caller, ...absent)).toEqual(Array(3).fill("resource_not_found"));
    expect(await reads(other.owner, "project:a")).toEqual(["resource_not_found"]);
    expect(await reads(key, "folder:g", `workspace:${acme.id}`)).toEqual(["allowed", "allowed"]);
    expect(await reads((await register(service)).in(acme.id), "project:a", "project:none")).toEqual(
      Array(2).fill("not_a_member"),
    );
  });

  test("where both the role and a grant would do, the role is named", async () => {
    await rows.grant("project:a", "everyone", "viewer");
    const question = { permission: "invoices:read", resource: "folder:g", explain: true };
    const via = async (caller) => (await must(caller.post("/authorize", question))).via.type;
    expect([await via(acme.owner), await via(acme.user)]).toEqual(["role", "grant"]);
  });

  test("a refusal says which roles would do, and names no resource", async () => {
    const question = { permission: "invoices:approve", resource: "folder:g", explain: true };
    expect((await must(acme.guest.post("/authorize", question))).via).toEqual({
      type: "none",
      missing: "invoices:approve",
      role_id: "freelancer",
      roles: [
        { type: "workspace", role: "approver" },
        { type: "project", role: "lead" },
      ],
    });
    expect((await must(acme.owner.post("/authorize", question))).via).toEqual({ type: "role", role_id: "owner" });
  });

  test("a batch answers in order with one read, and names a check that is wrong", async () => {
    await rows.grant("project:a", `user:${acme.guest.id}`, "viewer");
    const checks = ["folder:g", "project:b", "project:none"].map((resource) => ({
      permission: "invoices:read",
      resource,
    }));
    const { data, trace } = await acme.guest.post("/authorize/batch", { checks }, { trace: true });
    expect([data.results, trace.trips]).toEqual([
      [
        { allowed: true },
        { allowed: false, reason: "missing_permission" },
        { allowed: false, reason: "resource_not_found" },
      ],
      2,
    ]);
    const wrong = await acme.guest.post("/authorize/batch", { checks: [...checks, { permission: "no:such" }] });
    expect(wrong.error.message).toMatch(/^checks\.3\.permission/);
  });

  test("the backend asks about a member on a resource", async () => {
    await rows.grant("project:a", `user:${acme.guest.id}`, "viewer");
    const question = { user_id: acme.guest.id, permission: "invoices:read", resource: "folder:g", explain: true };
    const answer = await must((await serviceKey(service)).post(`/admin/workspaces/${acme.id}/authorize`, question));
    expect(answer).toMatchObject({ allowed: true, via: { type: "grant", resource: "project:a", groups: [] } });
  });
});

describe("an isolate", () => {
  test("reads a path once, and then says yes and no from memory, to anyone who is held", async () => {
    await rows.grant("project:a", `user:${acme.guest.id}`, "viewer");
    await renew(acme.guest, acme.user, acme.owner);
    await far(acme.user, "project:b");
    expect([await far(acme.guest, "folder:g"), await far(acme.guest, "folder:f")]).toEqual([
      "allowed replica",
      "allowed",
    ]);
    expect([await far(acme.user, "folder:g"), await far(acme.owner, "folder:g")]).toEqual([
      "missing_permission",
      "allowed",
    ]);
  });

  test("finds a new resource at once, and a change to one leaves the others held", async () => {
    await renew(acme.user);
    await Promise.all([far(acme.user, "folder:g"), far(acme.user, "project:b")]);
    await rows.make("folder:new", "project:b");
    expect(await far(acme.user, "folder:new")).toBe("missing_permission replica primary");
    await rows.grant("project:a", "everyone", "viewer");
    await renew(acme.owner);
    expect([await far(acme.user, "folder:new"), await far(acme.user, "folder:g")]).toEqual([
      "missing_permission",
      "allowed replica",
    ]);
  });

  test("drops people's grants when their whole workspace is touched, as it is for many removals", async () => {
    await rows.grant("project:a", `user:${acme.guest.id}`, "viewer");
    await renew(acme.guest);
    expect(await far(acme.guest, "folder:g")).toBe("allowed replica");
    await service.sql("delete from grants where workspace_id = ?", acme.id);
    await rows.touch(acme.id);
    await renew(acme.guest);
    expect(await far(acme.guest, "folder:g")).toBe("missing_permission replica");
  });

  test("follows a move and a deletion of what lies above, and gives a reused id nothing of the old", async () => {
    await rows.grant("project:a", "everyone", "viewer");
    await renew(acme.user);
    const after = async (change) => {
      await change;
      await renew(acme.owner);
      return (await far(acme.user, "folder:g")).split(" ")[0];
    };
    expect(await after()).toBe("allowed");
    expect(await after(rows.change("folder:f", "parent_id = ?", rows.ids["project:b"]))).toBe("missing_permission");
    expect(await after(rows.change("folder:f", "key = null"))).toBe("resource_not_found");
    expect(await after(rows.make("folder:f", "project:a"))).toBe("resource_not_found");
    expect(await far(acme.user, "folder:f")).toMatch(/^allowed/);
  });

  test("ends a grant at its moment, from memory", async () => {
    await renew(acme.owner);
    const now = Date.now() + (await advance(0));
    await rows.grant("project:a", "everyone", "viewer", now + 1.9 * LEASE_MS);
    await renew(acme.user);
    expect(await far(acme.user, "project:a")).toBe("allowed replica");
    await renew(acme.owner);
    expect(await far(acme.user, "project:a")).toBe("missing_permission");
  });

  test.each([0, 40])("gives nothing back to a member who returns, beside %i others' grants", async (others) => {
    await times(others, (n) =>
      service.sql(
        "insert into grants values (?, ?, ?, null, 'project', 'viewer', null, '', 1)",
        acme.id,
        rows.ids["project:a"],
        `user:a${n}`,
      ),
    );
    await rows.grant("project:a", `user:${acme.user.id}`, "viewer");
    await renew(acme.user, acme.guest);
    expect([await far(acme.user, "folder:g"), await far(acme.user, "folder:g")]).toEqual([
      "allowed replica",
      "allowed",
    ]);
    expect(await far(acme.guest, "folder:g")).toMatch(/^missing_permission/);
    await must(acme.owner.delete(`/members/${acme.user.id}`));
    await renew(acme.owner);
    await must(
      (await serviceKey(service)).put(`/admin/workspaces/${acme.id}/members/${acme.user.id}`, { role: "user" }),
    );
    expect(await far(acme.user, "folder:g")).toMatch(/^missing_permission/);
  });

  test("limits the search for resources that are not there, and goes on answering for those that are", async () => {
    await renew(acme.owner);
    const ask = (resource) => acme.owner.at("holder").post("/authorize", { permission: "invoices:read", resource });
    expect(tally(await times(25, (n) => ask(`project:${n}`)))["429 rate_limited"]).toBeGreaterThanOrEqual(5);
    expect([await far(acme.owner, "project:none"), await far(acme.owner, "project:a")]).toEqual([
      "429 rate_limited replica",
      "allowed replica",
    ]);
  });

  test("reads what is in use again in the background, before it is too old to trust", async () => {
    await rows.grant("project:a", "everyone", "viewer");
    await renew(acme.user);
    await far(acme.user, "folder:g");
    for (let round = 0; round < 2; round++) {
      await advance(6 * 60_000);
      await renew(acme.owner);
      expect(await far(acme.user, "folder:g")).toBe("allowed");
    }
  });
});
