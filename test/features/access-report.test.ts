import { beforeAll, beforeEach, expect, test } from "vitest";
import { auditActions, join, makeKey, makeToken, must, signIn, times } from "../support/callers.ts";
import { ofType, reported } from "../support/downloads.ts";
import { employee, signInBySso } from "../support/enterprise.ts";
import { completion, useServer } from "../support/outside.ts";
import { useService } from "../support/service.ts";
import { buildWorld, WORLD_SETTINGS } from "../support/world.ts";

const outside = await useServer(() => [200, completion("Hi")]);
const service = useService(WORLD_SETTINGS);
let world;
let restore;

beforeAll(async () => {
  world = await buildWorld(service, outside);
  restore = await service.snapshot();
});
beforeEach(() => restore());

const rowFor = async ({ id }, reader = world.owner) => (await reported(reader)).find((row) => row.id === id);
const listed = (cell) => cell.split(", ").sort();

test("a member's permissions are those that a check gives, and the report is in the log", async () => {
  const rows = await reported(world.owner);
  for (const person of [world.owner, world.admin, world.user]) {
    const { permissions, own_only } = await must(person.get("/permissions"));
    const expected = permissions.map((each) => (own_only.includes(each) ? `${each} (own)` : each));
    expect(listed(rows.find(({ id }) => id === person.id).permissions)).toEqual(expected.sort());
  }
  expect(rows.find(({ id }) => id === world.holder.id)).toMatchObject({
    role: world.role.name,
    permissions: "agents:read",
  });
  expect((await auditActions(world.owner))[0]).toBe("access.reported");
});

test("it names a member's groups at any depth, and each grant with what it comes through", async () => {
  const rows = await reported(world.owner);
  const { groups, grants } = rows.find(({ id }) => id === world.target.id);
  const approver = `Approver on workspace:${world.id}`;
  expect(groups).toBe("Payables, Finance, Office");
  expect(listed(grants)).toEqual([
    approver,
    ...["Finance", "Office", "Payables"].map((group) => `${approver} (through ${group})`),
    "Viewer on project:apollo (through everyone)",
  ]);
  expect(ofType(rows, "grant").find(({ id }) => id === world.target.id)).toMatchObject({
    email: world.target.email,
    permissions: "invoices:read, invoices:approve",
    given_by: world.owner.id,
  });
  expect(ofType(rows, "group_member").map(({ name, groups }) => `${name} in ${groups}`)).toContain("Finance in Office");
});

test("a directory's group counts for its sure members", async () => {
  const { scim, colleague } = world.enterprise;
  const { body: record } = await scim("POST", "/Users", { userName: colleague.email });
  const { body: group } = await scim("POST", "/Groups", { displayName: "Sales", members: [{ value: record.id }] });
  await must(world.owner.put(`/resources/project/gemini/grants/group:${group.id}`, { role: "lead" }));
  expect((await reported(world.owner)).filter(({ id }) => id === colleague.id)).toMatchObject([
    { type: "member", groups: "Sales", grants: expect.stringContaining("Lead on project:gemini (through Sales)") },
    { type: "group_member", email: colleague.email, groups: "Sales", given_by: "directory" },
  ]);
});

test("neither a guest nor someone whose role is gone is in everyone, and an expired grant is nowhere", async () => {
  const guest = await join(world.owner, "freelancer");
  for (const project of ["gemini", "mercury"])
    await must(world.owner.put(`/resources/project/${project}/grants/user:${guest.id}`, { role: "lead" }));
  await service.sql(
    "update grants set expires_at = 1 where resource_id in (select id from product_resources where key = 'project:mercury')",
  );
  expect((await reported(world.owner)).filter(({ id }) => id === guest.id)).toMatchObject([
    { type: "guest", role: "Freelancer", permissions: "", grants: "Lead on project:gemini" },
    { type: "grant", resource: "project:gemini" },
  ]);
  await service.sql("update members set custom_role_id = 'dropped' where user_id = ?", guest.id);
  expect(await rowFor(guest)).toMatchObject({ role: "dropped", permissions: "", grants: "Lead on project:gemini" });
});

test("a cell that cannot name every grant says so, and the rows below have them all", async () => {
  const grants = [{ subject: `user:${world.user.id}`, role: "viewer" }];
  await times(22, (n) =>
    must(world.serviceKey.put(`/admin/workspaces/${world.id}/resources/project/p${n}`, { grants })),
  );
  const [member, ...rest] = (await reported(world.owner)).filter(({ id }) => id === world.user.id);
  expect([member.grants.split(", ").slice(20), rest.length]).toEqual([["and more in the rows below"], 22]);
});

test("a key holds its scopes, and a connection what its person holds of them", async () => {
  const { owner, admin } = world;
  const [key, token] = [await makeKey(owner, ["audit:read"]), await makeToken(admin, ["audit:read", "agents:read"])];
  await must(key.get("/audit-log"));
  await must(owner.patch(`/members/${admin.id}`, { role: "user" }));
  await service.idle();
  expect(await rowFor(key)).toMatchObject({
    type: "api_key",
    scopes: "audit:read",
    last_active_at: expect.stringMatching(/Z$/),
  });
  const row = await rowFor(token);
  expect(row).toMatchObject({ type: "connection", email: admin.email, permissions: "agents:read", last_active_at: "" });
  expect(listed(row.scopes)).toEqual(["agents:read", "audit:read"]);
});

test("it says how each signs in, and keeps when they last did after they sign out", async () => {
  expect(await rowFor(world.user)).toMatchObject({
    sign_in: "password, passkey, email_code, okta",
    two_factor: "none",
  });
  const before = Date.now();
  await must((await signIn(world.target)).post("/auth/logout"));
  await service.sql("delete from sessions where user_id = ?", world.target.id);
  expect(Date.parse((await rowFor(world.target)).last_active_at)).toBeGreaterThanOrEqual(before);
  await service.sql("update workspaces set require_sso = 1 where id = ?", world.id);
  expect([(await rowFor(world.user)).sign_in, (await rowFor(world.owner)).sign_in]).toEqual([
    "sso (required)",
    "password",
  ]);
});

test("a mailed code is among the ways in, for whoever has proved their address", async () => {
  async function waysOf(isBlind) {
    await service.sql("update users set email_verified = 1, verified_blind = ? where id = ?", isBlind, world.target.id);
    return (await rowFor(world.target)).sign_in;
  }
  expect([await waysOf(0), await waysOf(1)]).toEqual(["password, email_code", "password"]);
});

test("single sign-on and work in one workspace change nothing in another's report", async () => {
  const { invitee, other, enterprise } = world;
  const email = `both@${enterprise.domain.domain}`;
  await service.sql("update users set email = ? where id = ?", email, invitee.id);
  const before = await rowFor(invitee, other.owner);
  const session = await signInBySso(world, employee(email));
  await must(session.post("/agents", { name: "Mine" }));
  expect([session.id, (await rowFor(invitee)).sign_in]).toEqual([invitee.id, "password, email_code, sso"]);
  expect(await rowFor(invitee, other.owner)).toEqual(before);
});

test("no name becomes a formula, or a row of its own", async () => {
  const names = { "=1+1": "'=1+1", "a;@SUM(A1)": "a;'@SUM(A1)", 'Zoë, "Z"': 'Zoë, "Z"', "a\r\nend,,": "a end,," };
  for (const name of Object.keys(names)) await makeKey(world.owner, ["agents:read"], { name });
  const keys = ofType(await reported(world.owner), "api_key").slice(1);
  expect(keys.map(({ name }) => name)).toEqual(Object.values(names));
});

test("a key that may read the audit log, and not the members, gets no report", async () => {
  const statusWith = async (scopes) => (await (await makeKey(world.owner, scopes)).get("/access-report")).status;
  expect([await statusWith(["audit:read"]), await statusWith(["audit:read", "members:read"])]).toEqual([403, 200]);
});
