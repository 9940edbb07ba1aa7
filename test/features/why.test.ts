import { expect, test } from "vitest";
import { directed, ok, setActive } from "../scim/directory.ts";
import { join, makeRole, must, register, serviceKey, team } from "../support/callers.ts";
import { company, signInBySso } from "../support/enterprise.ts";
import { makeGroup, share, studio } from "../support/grants.ts";
import { useService } from "../support/service.ts";
import { enrol, WORLD_SETTINGS } from "../support/world.ts";

const service = useService(WORLD_SETTINGS);

const why = (asker, { id }, permission, more) => must(asker.post(`/members/${id}/explain`, { permission, ...more }));
const lines = ({ findings }) => findings.map(({ outcome, text }) => `${outcome}: ${text}`);

test("it names the role, or the grant with the groups that it comes through, or what would give it", async () => {
  const { owner, admin, user, guest } = await studio(service);
  const inner = await makeGroup(owner, guest);
  const outer = await makeGroup(owner, inner);
  await must(share(owner, "project:a", outer, "viewer"));
  const clerk = await makeRole(owner, "user", ["agents:read"]);
  expect(lines(await why(admin, await join(owner, clerk.id), "agents:read"))).toEqual([
    `passes: Their role, ${clerk.name}, holds agents:read.`,
  ]);
  expect(lines(await why(admin, user, "invoices:write"))[0]).toBe(
    "refuses: Their role, User, holds invoices:write only for what they created.",
  );
  expect(lines(await why(admin, guest, "invoices:read", { resource: "folder:f" }))).toEqual([
    "note: Their role, Freelancer, is a guest's, and holds nothing by itself.",
    `passes: Apollo is shared with the group ${outer.name} as Viewer. They are in ${inner.name}, which is in ${outer.name}.`,
  ]);
  expect(lines(await why(admin, user, "projects:read", { resource: "project:b" }))).toEqual([
    "refuses: Their role, User, does not hold projects:read.",
    "refuses: No grant gives it to them. It comes with Viewer on the project, or Editor on the project, or Lead on the project.",
  ]);
});

test("its verdict is the real check's, and it finds something that refuses just when that does", async () => {
  const { id, owner, admin, user, guest, backend } = await studio(service);
  await must(share(owner, "project:a", guest, "lead"));
  for (const member of [owner, user, guest])
    for (const permission of ["invoices:approve", "invoices:write"])
      for (const more of [
        { owner_id: user.id },
        { resource: "folder:f" },
        { resource: "project:none" },
        { feature: "recurring" },
      ]) {
        const question = { permission, ...more };
        const [real, told, backoffice] = await Promise.all([
          must(member.post("/authorize", question)),
          why(admin, member, permission, more),
          must(backend.post(`/admin/workspaces/${id}/members/${member.id}/explain`, question)),
        ]);
        expect(backoffice).toEqual(told);
        const refuses = told.findings.some(({ outcome }) => outcome === "refuses");
        expect([told.allowed, told.reason, !refuses]).toEqual([real.allowed, real.reason, real.allowed]);
      }
});

test("it lists every obstacle, where a check stops at the first", async () => {
  const acme = await company(service);
  const { id, owner } = acme;
  const [emma, user, backend] = [await signInBySso(acme), await join(owner), await serviceKey(service)];
  await enrol(owner);
  await must(backend.patch(`/admin/users/${user.id}`, { suspended: true }));
  await service.sql("update workspaces set require_sso = 1, require_mfa = 1 where id = ?", id);
  const told = await why(owner, user, "audit:read", { feature: "recurring" });
  expect(told.reason).toBe("account_suspended");
  expect(lines(told)).toEqual([
    "refuses: Their account is suspended.",
    "refuses: The workspace requires single sign-on, and they have not signed in through its provider.",
    "refuses: The workspace requires two-factor sign-in, and they have not set it up.",
    "refuses: Their role, User, does not hold audit:read.",
    "refuses: The workspace is on the Enterprise plan, which does not include Recurring invoices.",
  ]);
  expect(lines(await why(owner, emma, "agents:read"))[0]).toMatch(/^passes: .* they have used its provider/);
  expect(lines(await why(owner, owner, "agents:read"))[0]).toMatch(/^passes: .* but not of its owner/);
});

test("it says what the directory has to do with it", async () => {
  const acme = await directed(service);
  const { owner, scim } = acme;
  const emma = await signInBySso(acme);
  const record = await ok(scim("POST", "/Users", { userName: emma.email }));
  expect(lines(await why(owner, emma, "agents:read"))).toContain(
    "note: The directory lists them. Their role is set by hand.",
  );
  await ok(scim("PATCH", `/Users/${record.id}`, setActive(false)));
  expect(lines(await why(owner, emma, "agents:read"))).toEqual([
    "refuses: They are not a member of this workspace.",
    "note: The directory has deactivated them.",
  ]);
});

test("a workspace's admin learns nothing of an outsider, not even that they exist, nor of a member's other workspaces", async () => {
  const [{ admin, user }, outsider, backend] = await Promise.all([
    team(service),
    register(service),
    serviceKey(service),
  ]);
  await must(backend.patch(`/admin/users/${outsider.id}`, { suspended: true, external_id: "crm-7" }));
  for (const id of [outsider.id, "crm-7", "usr_nobody"])
    expect((await admin.post(`/members/${id}/explain`, { permission: "agents:read" })).outcome).toBe("404 not_found");
  const before = await why(admin, user, "audit:read");
  await must(user.post("/workspaces", { name: "Private" }));
  expect(await why(admin, user, "audit:read")).toEqual(before);
});

test("it tells nothing to someone who may manage roles, and may not see the members or their grants", async () => {
  const { owner, user } = await studio(service);
  const asking = async (...permissions) => {
    const asker = await join(owner, (await makeRole(owner, "admin", ["workspace:roles", ...permissions])).id);
    return (await asker.post(`/members/${user.id}/explain`, { permission: "agents:read" })).status;
  };
  expect([
    await asking("members:read"),
    await asking("workspace:access"),
    await asking("members:read", "workspace:access"),
  ]).toEqual([403, 403, 200]);
});
