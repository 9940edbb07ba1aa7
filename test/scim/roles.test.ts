import { afterEach, expect, test } from "vitest";
import { counterKey } from "../../src/platform/db/rate-limits.ts";
import { accept, invite, join, makeRole, must, newEmail, PASSWORD, serviceKey, signIn } from "../support/callers.ts";
import { employee, LOCAL_DNS, signInBySso, trySso } from "../support/enterprise.ts";
import { useService } from "../support/service.ts";
import { storageDrift } from "../support/storage.ts";
import { adding, directed, listing, ok, removing } from "./directory.ts";

const service = useService(LOCAL_DNS);

afterEach(async () => {
  expect(await storageDrift(service)).toEqual([]);
  const holders = "select count(*) from members where custom_role_id = roles.id";
  expect(await service.sql(`select name from roles where member_count <> (${holders})`)).toEqual([]);
  expect(await service.sql("select user_id from members where mapping is not null")).toEqual([]);
});

const rolesOf = (acme, ...people) => Promise.all(people.map(acme.roleOf));

test("the first mapping that matches wins, and a change to the mappings holds at once", async () => {
  const acme = await directed(service);
  const [auditor, guest] = [await makeRole(acme.owner, "user", ["audit:read"]), await makeRole(acme.owner, "user", [])];
  const people = [await acme.hire(), await acme.hire(), await acme.hire()];
  const [both, lead] = people;
  await acme.group("Leads", both, lead);
  await acme.group("Audit", both);
  await acme.map({ Audit: auditor.id, Leads: "admin" }, guest.id);
  expect(await rolesOf(acme, ...people)).toEqual([auditor.id, "admin", guest.id]);
  await acme.map({ Leads: "admin", Audit: auditor.id });
  expect(await rolesOf(acme, ...people)).toEqual(["admin", "admin", "user"]);
  await acme.map({ leads: "admin", Audit: auditor.id });
  expect(await rolesOf(acme, ...people)).toEqual([auditor.id, "user", "user"]);
  await acme.map({});
  expect(await rolesOf(acme, ...people)).toEqual([auditor.id, "user", "user"]);
  await acme.deactivate(both);
});

test("single sign-on's groups decide until the directory sends one, and then the directory's do, for everyone", async () => {
  const acme = await directed(service);
  await acme.map({ Leads: "admin" });
  const ada = await acme.hire();
  const signIn = () => signInBySso(acme, employee(ada.userName, { groups: ["Leads"] }));
  await signIn();
  await ok(acme.scim("PUT", `/Users/${ada.id}`, ada));
  expect(await acme.roleOf(ada)).toBe("admin");
  await acme.group("Everyone else");
  expect(await acme.roleOf(ada)).toBe("user");
  await signIn();
  expect(await acme.roleOf(ada)).toBe("user");
});

test("no group gives or takes the owner's role, and a former owner gets their groups' role", async () => {
  const acme = await directed(service);
  const mappings = [{ group: "Leads", role_id: "owner" }];
  expect((await acme.owner.put("/role-mappings", { mappings })).status).toBe(400);
  await acme.map({ Staff: "user" });
  const [boss, heir] = [await acme.hire(acme.owner.email), await acme.hire()];
  await acme.group("Staff", boss, heir);
  expect(await acme.roleOf(boss)).toBe("owner");
  const { id: user_id } = await signInBySso(acme, employee(heir.userName));
  expect((await must(acme.owner.post(`/workspaces/${acme.id}/transfer`, { user_id }))).role).toBe("user");
  expect(await rolesOf(acme, boss, heir)).toEqual(["user", "owner"]);
});

test("whoever joins later gets their groups' role, and is told so", async () => {
  const acme = await directed(service);
  const backend = await serviceKey(service);
  await acme.map({ Leads: "admin" });
  const [guest, added] = [await acme.hire(newEmail()), await acme.hire(newEmail())];
  await acme.group("Leads", guest, added);
  expect((await must(accept(service, await service.token(guest.userName)))).role).toBe("admin");
  const { id } = await must(backend.post("/admin/users", { email: added.userName, name: "A", email_verified: true }));
  const member = await must(backend.put(`/admin/workspaces/${acme.id}/members/${id}`, { role: "user" }));
  expect(member).toMatchObject({ role: "admin", managed_by_directory: true });
});

test("a member who has not proved their address is not made an admin by it", async () => {
  const acme = await directed(service);
  await acme.map({ Leads: "admin" });
  const member = await join(acme.owner);
  const setVerified = (flag) => service.sql("update users set email_verified = ? where id = ?", flag, member.id);
  await setVerified(0);
  const record = await acme.hire(member.email);
  await acme.group("Leads", record);
  expect(await acme.roleOf(record)).toBe("user");
  await setVerified(1);
  await ok(acme.scim("PUT", `/Users/${record.id}`, record));
  expect(await acme.roleOf(record)).toBe("admin");
});

/** With `isBlind`, the link is opened in a browser that nothing ties to the account. */
async function move(member, email, isBlind) {
  await must(member.post("/me/email", { email, password: PASSWORD }));
  const elsewhere = { headers: { "x-session-cookie": "1", "cf-connecting-ip": "203.0.113.77" } };
  const token = await service.token(email, "verify-email");
  await must(service.anonymous.post("/auth/verify-email", { token }, isBlind ? elsewhere : undefined));
  expect(await service.sql("select verified_blind as blind from users where id = ?", member.id)).toEqual([
    { blind: Number(isBlind) },
  ]);
}

/** A member who has a lead's address without having proved it, and whom the directory takes for that lead. */
async function squatter() {
  const acme = await directed(service);
  await acme.map({ Leads: "admin" });
  const member = await join(acme.owner);
  await service.sql("update users set email = ?, email_verified = 0 where id = ?", acme.at("lead"), member.id);
  const record = await acme.hire(acme.at("lead"));
  await acme.group("Leads", record);
  const update = (userName = record.userName) => ok(acme.scim("PUT", `/Users/${record.id}`, { userName }));
  return { acme, member, record, update };
}

test.each([false, true])("an address that was never proved gives no role after a move (blind: %s)", async (isBlind) => {
  const { acme, member, record, update } = await squatter();
  await move(member, acme.at("own"), isBlind);
  await update();
  expect(await member.can("members:write")).toBe(false);
  expect((await trySso(acme, employee(record.userName))).outcome).toBe("409 managed_by_directory");
  await acme.deactivate(record);
  expect(await member.can("members:read")).toBe(false);
  await acme.reactivate(record);
  expect(await member.can("members:write")).toBe(false);
});

test("the role is given once the directory lists the address that they moved to, if that is proved", async () => {
  for (const isBlind of [false, true]) {
    const { acme, member, update } = await squatter();
    await move(member, acme.at("own"), isBlind);
    await update(acme.at("own"));
    expect(await member.can("members:write")).toBe(!isBlind);
  }
});

test("a member who had moved from the listed address gets its role only by proving it again", async () => {
  for (const isBlind of [false, true]) {
    const acme = await directed(service);
    await acme.map({ Leads: "admin" });
    const member = await join(acme.owner);
    await move(member, acme.at("lead"), false);
    await move(member, acme.at("other"), false);
    const record = await acme.hire(acme.at("lead"));
    await acme.group("Leads", record);
    expect(await member.can("members:write")).toBe(false);
    await move(member, acme.at("lead"), isBlind);
    await ok(acme.scim("PUT", `/Users/${record.id}`, { userName: record.userName }));
    expect(await member.can("members:write")).toBe(!isBlind);
  }
});

test.each(["stay", "move on", "are renamed"])(
  "it is given too if the directory listed that address first, and they then %s",
  async (next) => {
    const { acme, member, update } = await squatter();
    await update(acme.at("own"));
    await move(member, acme.at("own"), false);
    if (next === "move on") await move(member, newEmail(), false);
    if (next === "are renamed") await update(acme.at("other"));
    await acme.map({ Leads: "admin", Others: "user" });
    expect(await member.can("members:write")).toBe(true);
  },
);

test("a member whom the provider has vouched for is still known after a move from an unproved address", async () => {
  const { acme, member, record } = await squatter();
  const { link_token } = await must(trySso(acme, employee(record.userName)));
  await must((await signIn({ ...member, email: record.userName })).post("/me/identities", { link_token }));
  await move(member, acme.at("own"), false);
  await acme.deactivate(record).then(acme.reactivate);
  expect(await member.can("members:write")).toBe(true);
  expect((await signInBySso(acme, employee(record.userName))).id).toBe(member.id);
});

test.each(["directory", "provider"])(
  "once that member is gone, the %s lets the address's holder in with its role",
  async (by) => {
    const { acme, member, record } = await squatter();
    await move(member, newEmail(), false);
    await must(member.delete(`/members/${member.id}`));
    if (by === "provider") await signInBySso(acme, employee(record.userName));
    else await acme.deactivate(record).then(acme.reactivate);
    expect(await acme.roleOf(record)).toBe("admin");
  },
);

test("nobody keeps a group's role by moving to addresses that they leave unproved", async () => {
  const acme = await directed(service);
  await acme.map({ Audit: (await makeRole(acme.owner, "user", ["audit:read"])).id });
  const member = await join(acme.owner);
  const record = await acme.hire(member.email);
  const group = await acme.group("Audit", record);
  await move(member, newEmail(), true);
  await move(member, newEmail(), true);
  expect(await member.can("audit:read")).toBe(true);
  await ok(acme.scim("PATCH", `/Groups/${group.id}`, removing(record)));
  expect(await member.can("audit:read")).toBe(false);
});

test("a demotion by a group is in the audit log, and revokes the invitations that rested on the role", async () => {
  const acme = await directed(service);
  await acme.map({ Leads: "admin" });
  const ada = await acme.hire();
  const group = await acme.group("Leads", ada);
  await invite(await signInBySso(acme, employee(ada.userName)));
  const kept = await invite(acme.owner);
  await ok(acme.scim("PATCH", `/Groups/${group.id}`, removing(ada)));
  expect(await must(acme.owner.get("/invitations?status=pending"))).toMatchObject([{ id: kept.id }]);
  expect((await must(acme.owner.get("/audit-log?action=member.role_changed")))[0]).toMatchObject({
    actor: { type: "directory" },
    target: { name: ada.userName },
    changes: { role: { from: "admin", to: "user" } },
  });
});

test("a group takes no user of another workspace, and loses one that is deleted", async () => {
  const [acme, other] = [await directed(service), await directed(service)];
  await Promise.all([acme.map({ Leads: "admin" }), other.map({ Leads: "admin" })]);
  const [ada, stranger] = [await acme.hire(), await other.hire()];
  const group = await acme.group("Leads", ada, stranger, { id: "nobody" });
  expect([group.members, await other.roleOf(stranger)]).toEqual([listing(ada), "user"]);
  await ok(acme.scim("DELETE", `/Users/${ada.id}`));
  expect((await ok(acme.scim("GET", `/Groups/${group.id}`))).members).toEqual([]);
});

test("when the storage is used up nobody comes, and anyone can still go", async () => {
  const acme = await directed(service);
  const { scim } = acme;
  await acme.map({ Leads: "admin" });
  const people = [await acme.hire(), await acme.hire(), await acme.hire(), await acme.hire()];
  const [first, second, third, newcomer] = people;
  const path = `/Groups/${(await acme.group("Leads", first, second, third)).id}`;
  await service.sql("update users set storage_quota_mb = 0 where id = ?", acme.owner.id);
  const reserve = counterKey("storage-reserve", `directory ${acme.id}`);
  await service.sql("insert into counters (key, count, expires_at) values (?, 1e9, 9e15)", reserve);
  expect((await scim("POST", "/Users", { userName: acme.at() })).status).toBe(409);
  expect((await scim("PATCH", path, adding(newcomer))).status).toBe(409);

  const whole = async (...members) =>
    (await scim("PUT", path, { displayName: "Leads", members: listing(...members) })).status;
  expect([await whole(second, third), await whole(third, newcomer)]).toEqual([200, 409]);
  expect(await rolesOf(acme, ...people)).toEqual(["user", "user", "admin", "user"]);

  const swollen = { ...first, active: false, title: "x".repeat(10_000) };
  expect(await ok(scim("PUT", `/Users/${first.id}`, swollen))).not.toHaveProperty("title");
  expect((await scim("PUT", `/Users/${first.id}`, swollen)).status).toBe(409);
  await acme.deactivate(second);
  await ok(scim("DELETE", path));
  await ok(scim("DELETE", `/Users/${third.id}`));
  expect(await rolesOf(acme, ...people)).toEqual([undefined, undefined, undefined, "user"]);
});
