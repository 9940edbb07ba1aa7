import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { join, makeKey, makeRole, must, times, workspace } from "../support/callers.ts";
import { inMinutes, makeGroup, pathOf, share, studio, subjectOf, takeOutOf, unshare } from "../support/grants.ts";
import { useService } from "../support/service.ts";
import { allPages, rowsReadBy, SHARING, verdict } from "../support/sharing.ts";

const service = useService(SHARING);
let acme;
let restore;
beforeAll(async () => {
  acme = await studio(service);
  restore = await service.snapshot();
});
beforeEach(() => restore());

const outcomeOf = async (pending) => (await pending).outcome;
const lead = (who, more) => must(share(acme.owner, "project:a", who, "lead", more));
const entries = async (action) => must(acme.owner.get(`/audit-log?action=${action}`));

test("a subject has one role on a resource, and a repeat records nothing", async () => {
  const { owner, guest } = acme;
  const given = await must(share(owner, "project:a", guest, "viewer"));
  expect(given).toMatchObject({
    resource: "project:a",
    resource_name: "Apollo",
    email: guest.email,
    role_name: "Viewer",
  });
  expect(await must(share(owner, "project:a", guest, "viewer"))).toEqual(given);
  await must(share(owner, "project:a", guest, "editor"));
  expect(await verdict(guest, "invoices:write", "folder:f")).toBe("allowed");
  await must(unshare(owner, "project:a", guest));
  expect([
    await verdict(guest, "invoices:read", "folder:f"),
    await outcomeOf(unshare(owner, "project:a", guest)),
  ]).toEqual(["missing_permission", "404 not_found"]);
  const target = { type: "user", id: guest.id, name: guest.email };
  expect(await Promise.all(["grant.created", "grant.updated", "grant.removed"].map(entries))).toMatchObject([
    [{ target, changes: { resource: { to: "project:a" }, role: { to: "viewer" } } }],
    [{ target, changes: { role: { from: "viewer", to: "editor" } } }],
    [{ target, changes: { resource: { from: "project:a" }, role: { from: "editor" } } }],
  ]);
});

test("ending a grant or a place in a group that someone else has is not found", async () => {
  const { owner, user, guest } = acme;
  const group = await makeGroup(owner, user);
  await must(share(owner, "project:a", user, "viewer"));
  for (const answer of [await unshare(owner, "project:a", guest), await takeOutOf(owner, group, guest)])
    expect(answer.outcome).toBe("404 not_found");
});

test("the subject and the resource must be this workspace's, and the role its type's", async () => {
  const { owner, user, resources } = acme;
  const other = await workspace(service);
  await must(resources.put("folder:gone", { parent: "project:b" }));
  await must(resources.delete("project:b"));
  const tries = [
    share(owner, "project:a", other.owner, "viewer"),
    share(owner, "project:a", await makeGroup(other.owner), "viewer"),
    share(owner, `workspace:${other.id}`, user, "approver"),
    share(owner, "folder:gone", user, "viewer"),
    share(owner, "planet:a", user, "viewer"),
    share(owner, "folder:f", user, "lead"),
    share(owner, "project:a", "someone", "viewer"),
    share(owner, "project:a", user, "viewer", { expires_at: inMinutes(-1) }),
  ];
  expect(await Promise.all(tries.map(outcomeOf))).toEqual([
    ...Array(2).fill("404 not_found"),
    ...Array(3).fill("404 resource_not_found"),
    ...Array(3).fill("400 validation_failed"),
  ]);
  expect(await service.sql("select * from grants")).toEqual([]);
});

describe("no more than you hold", () => {
  test("an admin gives what their role and their own grants there hold together", async () => {
    const { id, owner, admin, user } = acme;
    const { error } = await share(admin, "project:a", admin, "lead");
    expect([error.code, error.details]).toEqual(["forbidden", { permissions: ["invoices:approve"] }]);
    await lead(admin);
    expect(await outcomeOf(share(admin, "project:b", user, "lead"))).toBe("403 forbidden");
    await must(share(owner, `workspace:${id}`, await makeGroup(owner, admin), "approver"));
    await must(share(admin, "project:b", user, "lead"));
  });

  test("a lead shares that project and what is inside it, and not a permission that reaches only their own", async () => {
    const { id, user, guest } = acme;
    await lead(user);
    const tries = [
      share(user, "project:a", guest, "lead"),
      share(user, "folder:f", guest, "viewer"),
      share(user, "project:a", "everyone", "editor"),
      share(user, "project:b", guest, "viewer"),
      share(user, `workspace:${id}`, guest, "approver"),
    ];
    expect((await Promise.all(tries)).map(({ status }) => status)).toEqual([200, 200, 403, 403, 403]);
  });

  test("a key shares nothing, and the backend anything", async () => {
    const { owner, user, backend, resources } = acme;
    expect(await outcomeOf(share(await makeKey(owner), "project:a", user, "viewer"))).toBe("403 forbidden");
    await must(backend.put(`${resources.path("project:a")}/grants/${subjectOf(user)}`, { role: "lead" }));
    expect(await entries("grant.created")).toMatchObject([{ actor: { type: "service_key" } }]);
  });

  test("nobody outlasts their own grant, through themselves, a group or a friend", async () => {
    const { owner, user, guest } = acme;
    const [end, group] = [inMinutes(10), await makeGroup(owner, user)];
    await lead(user, { expires_at: end });
    for (const who of [user, group, guest, "everyone"])
      for (const expires_at of [undefined, inMinutes(11)])
        expect((await share(user, "folder:f", who, "viewer", { expires_at })).error.details.expires_at).toBe(end);
    expect(await outcomeOf(share(user, "project:a", user, "lead"))).toBe("403 forbidden");
    await must(share(user, "project:a", guest, "lead", { expires_at: end }));
  });

  test("the right to share is handed out for no longer than it is held, though the permissions are held for good", async () => {
    const { id, owner, user, guest } = acme;
    await must(share(owner, `workspace:${id}`, user, "approver"));
    await must(share(owner, "project:a", "everyone", "viewer"));
    await lead(user, { expires_at: inMinutes(10) });
    expect((await share(user, "project:a", guest, "lead")).error.details.permissions).toEqual(["workspace:access"]);
    await must(share(user, "project:a", guest, "viewer"));
    await service.sql("update grants set expires_at = 1 where role = 'lead'");
    expect(await outcomeOf(unshare(user, "project:a", guest))).toBe("403 forbidden");
  });

  test("a lead replaces or removes only what they could have given, and an admin ends any grant", async () => {
    const { owner, admin, user, guest } = acme;
    await Promise.all([lead(user), must(share(owner, "project:a", guest, "editor"))]);
    expect([
      await outcomeOf(share(user, "project:a", guest, "viewer")),
      await outcomeOf(unshare(user, "project:a", guest)),
    ]).toEqual(Array(2).fill("403 forbidden"));
    await must(share(admin, "project:a", guest, "viewer"));
    await must(unshare(user, "project:a", guest));
    await must(unshare(admin, "project:a", user));
  });

  test.each([
    ["loses their grant", ({ owner, user }) => unshare(owner, "project:a", user), "403 forbidden"],
    [
      "sees the folder moved away",
      ({ resources }) => resources.put("folder:f", { parent: "project:b" }),
      "403 forbidden",
    ],
    ["sees the subject removed", ({ owner, guest }) => owner.delete(`/members/${guest.id}`), "404 not_found"],
  ])("a lead who %s on the way to the write gives nothing", async (_, change, outcome) => {
    await lead(acme.user);
    const sharing = (options) => share(acme.user, "folder:f", acme.guest, "viewer", {}, options);
    const [answer] = await service.interleave(sharing, () => must(change(acme)));
    expect([answer.outcome, await service.sql("select * from grants where role = 'viewer'")]).toEqual([outcome, []]);
  });
});

describe("what a caller is told", () => {
  test("someone who may not share cannot tell what exists", async () => {
    const { owner, guest, user } = acme;
    await must(share(owner, "project:a", guest, "viewer"));
    const answers = await Promise.all(
      ["project:a", "project:b", "project:none"].flatMap((resource) => [
        ...[user, "user:usr_none"].flatMap((who) => [
          share(guest, resource, who, "viewer"),
          unshare(guest, resource, who),
        ]),
        guest.get(`${pathOf(resource)}/grants`),
        guest.get(`${pathOf(resource)}/members?permission=invoices:read`),
      ]),
    );
    expect(new Set(answers.map(({ status, error }) => `${status} ${error.message}`)).size).toBe(1);
    expect(answers[0].status).toBe(403);
  });

  test("a guest who shares sees no name, nothing above their own grant, and no list of members", async () => {
    const { id, owner, user, guest } = acme;
    await lead(guest);
    await must(share(owner, "project:a", "everyone", "viewer"));
    await must(share(owner, `workspace:${id}`, owner, "approver"));
    const given = await must(share(guest, "folder:f", user, "viewer"));
    const listed = await must(guest.get("/resources/folder/f/grants"));
    const holders = await must(guest.get("/resources/folder/f/members?permission=invoices:read"));
    expect(listed.map(({ subject, inherited }) => [subject, inherited])).toEqual([
      [subjectOf(user), false],
      ["everyone", true],
      [subjectOf(guest), true],
    ]);
    expect(holders.map(({ user_id }) => user_id)).toEqual([user.id, guest.id].sort());
    expect(JSON.stringify([given, listed, holders])).not.toMatch(new RegExp(`@|${owner.id}|"name":"`));
    expect(await must(owner.get("/resources/folder/f/grants"))).toHaveLength(4);
  });

  test("each holder comes with the reason that a check gives, and nobody whom it refuses", async () => {
    const { id, owner, admin, user, guest, backend } = acme;
    const auditor = await join(owner, (await makeRole(owner, "user", ["invoices:read"])).id);
    const [suspended] = await times(2, () => join(owner));
    await must(share(owner, "project:a", await makeGroup(owner, await makeGroup(owner, user, suspended)), "viewer"));
    await must(share(owner, "folder:f", guest, "viewer", { expires_at: inMinutes(5) }));
    await must(backend.patch(`/admin/users/${suspended.id}`, { suspended: true }));
    const question = { permission: "invoices:read", resource: "folder:f", explain: true };
    const expected = await Promise.all(
      [owner, admin, user, guest, auditor].map(async ({ id: user_id, name, email }) => {
        const { via } = await must(backend.post(`/admin/workspaces/${id}/authorize`, { user_id, ...question }));
        return { user_id, name, email, via };
      }),
    );
    expect(await allPages(owner, "/resources/folder/f/members?permission=invoices:read&limit=2")).toEqual(
      expected.toSorted((one, other) => (one.user_id < other.user_id ? -1 : 1)),
    );
  });

  test("a member's grants are their own, their groups' and everyone's, while they give something", async () => {
    const { owner, user, guest, resources } = acme;
    const inner = await makeGroup(owner, user, guest);
    const outer = await makeGroup(owner, inner);
    await must(share(owner, "project:a", outer, "viewer"));
    await must(share(owner, "folder:f", outer, "viewer"));
    await must(share(owner, "project:a", "everyone", "editor"));
    await must(share(owner, "project:b", user, "lead"));
    await must(resources.delete("project:b"));
    const held = async (caller, path) =>
      (await allPages(caller, `${path}/grants?limit=1`)).map(({ resource, role, groups }) => [
        resource,
        role,
        ...groups,
      ]);
    const byGroup = ["folder:f", "project:a"].map((resource) => [resource, "viewer", inner.id, outer.id]);
    expect(await held(owner, `/members/${user.id}`)).toEqual([["project:a", "editor"], ...byGroup]);
    expect([await held(guest, `/members/${guest.id}`), await held(owner, `/groups/${inner.id}`)]).toEqual([
      byGroup,
      byGroup,
    ]);
    expect(await must(owner.get(`/members/${user.id}/groups`))).toMatchObject([
      { id: inner.id, through: null },
      { id: outer.id, through: inner.id },
    ]);
  });

  test("a member whom the workspace keeps out is told none of it, and can still leave", async () => {
    const { id, user } = acme;
    await service.sql("update workspaces set require_mfa = 1 where id = ?", id);
    const own = `/members/${user.id}`;
    for (const path of [`${own}/grants`, `${own}/groups`, "/resources/project?permission=invoices:read"])
      expect(await outcomeOf(user.get(path)), path).toBe("403 mfa_required");
    expect([await outcomeOf(user.get(`${own}/footprint`)), await outcomeOf(user.delete(own))]).toEqual(["200", "200"]);
  });

  test("a misspelt permission is refused, and is not taken for one that nobody holds", async () => {
    const { outcome } = await acme.owner.get("/resources/folder/f/members?permission=invoice:read");
    expect(outcome).toBe("400 validation_failed");
  });
});

test("a page reads no more rows with ten times the members and grants, and pages miss no holder", {
  tags: "slow",
}, async () => {
  const { id, owner, user } = acme;
  const group = await makeGroup(owner, user);
  await must(share(owner, "project:b", group, "viewer"));
  await must(share(owner, "project:a", user, "lead"));
  const [{ id: project }] = await service.sql("select id from product_resources where key = 'project:a'");
  async function grow(from, to) {
    const fill = (into, values, where = "true") =>
      service.sql(`with recursive n(i) as (select ${from} union all select i + 1 from n where i < ${to - 1})
        insert into ${into} select ${values} from (select i, 'usr_' || (1000000 + i) as who from n) where ${where}`);
    await fill(
      "users (id, email, name, search, password_hash, created_at)",
      "who, who || '@example.com', 'n', 'n', '', i",
    );
    await fill("members (workspace_id, user_id, role, joined_at)", `'${id}', who, 'user', i`);
    await fill("grants", `'${id}', '${project}', 'user:' || who, who, 'project', 'viewer', null, '', 1`);
    await fill("group_links", `'${id}', '${group.id}', 'user:' || who, who, 1`, "i < 1200");
    await fill("grants", `'${id}', 'r' || i, 'group:${group.id}', null, 'project', 'viewer', null, '', 1`);
  }
  const paths = [
    "/resources/folder/f/members?permission=invoices:read",
    "/resources/folder/f/members?permission=invoices:approve",
    "/resources/project/b/members?permission=invoices:read&cursor=c_usr_1001500",
    "/resources/folder/f/grants?cursor=c_1.user-usr_1001000",
    `/groups/${group.id}/members?cursor=c_user-usr_1001000`,
    `/members/${user.id}/grants?cursor=c_group-${group.id}.project.viewer.r2`,
  ];
  const measure = () => Promise.all(paths.map((path) => rowsReadBy((options) => owner.get(path, options))));
  await grow(0, 3000);
  const before = await measure();
  expect(await allPages(owner, "/resources/project/b/members?permission=invoices:read&limit=100")).toHaveLength(1203);
  await grow(3000, 30_000);
  const after = await measure();
  for (const [n, rows] of after.entries()) expect(rows, paths[n]).toBeLessThanOrEqual(before[n] * 1.1);
});
