import { expect, test } from "vitest";
import { invite, join, makeKey, makeRole, must, newEmail, serviceKey } from "../support/callers.ts";
import { OPERATIONS } from "../support/operations.ts";
import { useService } from "../support/service.ts";
import { agency, resourcesOf, SHARING } from "../support/sharing.ts";

const service = useService(SHARING);

test("members, roles and permissions say who is a guest, and the list can be filtered by it", async () => {
  const { id, owner, user, guest } = await agency(service);
  const backend = await serviceKey(service);
  for (const [caller, path] of [
    [owner, "/members"],
    [backend, `/admin/workspaces/${id}/members`],
  ]) {
    const [guests, others] = await Promise.all([true, false].map((is) => caller.get(`${path}?guest=${is}`)));
    expect([guests.meta.total, others.meta.total]).toEqual([1, 2]);
    expect(guests.data).toMatchObject([{ user_id: guest.id, guest: true }]);
    expect(others.data.map((each) => [each.user_id, each.guest])).toEqual([
      [owner.id, undefined],
      [user.id, undefined],
    ]);
  }
  expect((await must(owner.get("/roles"))).filter((role) => role.guest)).toMatchObject([
    { id: "freelancer", members: 1 },
  ]);
  expect([(await must(guest.get("/permissions"))).guest, (await must(user.get("/permissions"))).guest]).toEqual([
    true,
    undefined,
  ]);
});

test("no route tells a guest of another person, role or resource", async () => {
  const { id, owner, user } = await agency(service);
  // This one was an admin who shared a project, and their key has gone on inviting.
  const guest = await join(owner, "admin", "Guest");
  const key = await makeKey(guest, ["members:write"]);
  const tree = resourcesOf(await serviceKey(service), id);
  await must(tree.put("project:hidden", { name: "Secret project" }));
  await must(guest.put(`/resources/project/hidden/grants/user:${user.id}`, { role: "viewer" }));
  await must(owner.patch(`/members/${guest.id}`, { role_id: "freelancer" }));
  const [role, invited] = [await makeRole(owner, "user", [], { name: "Secret role" }), await invite(key)];
  // They may share a project, and see a folder in one that everyone else can see.
  const group = await must(owner.post("/groups", { name: "Their own group" }));
  await must(owner.put(`/groups/${group.id}/members/user:${guest.id}`));
  const to = (subject, role = "viewer") => ({ subject, role });
  const others = [to("everyone"), to(`group:${(await must(owner.post("/groups", { name: "Secret too" }))).id}`)];
  for (const { subject, role } of others)
    await must(owner.put(`/resources/project/hidden/grants/${subject}`, { role }));
  await must(tree.put("folder:beside", { name: "Secret folder", parent: "project:hidden" }));
  await must(tree.put("folder:theirs", { parent: "project:hidden", grants: [to(`group:${group.id}`)] }));
  await must(tree.put("project:led", { grants: [to(`user:${guest.id}`, "lead"), ...others] }));
  await must(owner.put(`/resources/workspace/${id}/grants/user:${user.id}`, { role: "approver" }));
  const places = ["project/hidden", "folder/beside", "folder/theirs", "project/led", `workspace/${id}`];
  const secrets = [owner.email, user.email, invited.email, role.id, "Secret", "hidden", "beside"];

  const ids = [id, guest.id, user.id, role.id, invited.id, group.id];
  const reads = OPERATIONS.filter(({ method }) => method === "GET").flatMap((operation) => {
    const path = operation.path.replace("/api/v1", "");
    if (!path.startsWith("/resources/{type}")) return ids.map((each) => path.replace(/\{\w+\}/g, each));
    return places
      .map((place) => path.replace("{type}/{id}", place).replace("{type}", place.split("/")[0]))
      .map((each) => `${each}?permission=invoices:read`);
  });
  const told = [];
  async function ask(method, path, body) {
    const { status, data, error, meta } = await guest.send(method, path, body);
    expect(status, path).toBeLessThan(500);
    const [asked, text] = [path + JSON.stringify(body), JSON.stringify([data, error, meta])];
    // Whoever may share something is told the ids of those who reach it.
    const kept = path.startsWith("/resources/project/led/") ? secrets : [...secrets, owner.id, user.id];
    told.push(...kept.filter((each) => text.includes(each) && !asked.includes(each)).map((each) => [path, each]));
  }
  for (const path of new Set(reads)) await ask("GET", path);
  await ask("POST", "/authorize", { permission: "invoices:read", explain: true });
  for (const place of places) {
    await ask("POST", "/authorize", { permission: "invoices:read", resource: place.replace("/", ":"), explain: true });
    await ask("PUT", `/resources/${place}/grants/user:${user.id}`, { role: "viewer" });
  }
  expect(await must(guest.get("/resources/folder?permission=invoices:read"))).toMatchObject([{ id: "theirs" }]);
  await ask("POST", "/members/confirm");
  await ask("DELETE", `/members/${user.id}`);
  await ask("DELETE", `/dry-run/members/${guest.id}`);
  expect(await must(guest.get("/roles"))).toMatchObject([{ id: "freelancer", members: null }]);
  await ask("DELETE", `/members/${guest.id}`);
  expect(told).toEqual([]);
});

test("a guest whose role the configuration has dropped is told of no role", async () => {
  const { owner, guest } = await agency(service);
  const role = await makeRole(owner, "user", [], { name: "Secret role" });
  await service.sql("update members set custom_role_id = 'dropped' where user_id = ?", guest.id);
  expect([await must(guest.get("/roles")), (await guest.get(`/roles/${role.id}`)).status]).toEqual([[], 404]);
});

test("a key is not taken for a guest: it is told which invitations a member leaves behind", async () => {
  const { owner } = await agency(service);
  const [admin, key] = [await join(owner, "admin"), await makeKey(owner)];
  const { id } = await invite(admin, "user");
  expect((await must(key.get(`/members/${admin.id}/footprint`))).invitations).toMatchObject([{ id }]);
});

test("an audit entry keeps the name that a resource had, whatever its id holds", async () => {
  const { id, owner, guest } = await agency(service);
  const [tree, key] = [resourcesOf(await serviceKey(service), id), 'project:a "b" c'];
  await must(tree.put(key, { name: "Apollo", grants: [{ subject: `user:${guest.id}`, role: "viewer" }] }));
  await must(tree.put("folder:f", { parent: key }));
  const grants = [{ resource: key, role: "viewer" }];
  await must(owner.post("/invitations", { email: newEmail("guest"), role_id: "freelancer", grants }));
  await must(tree.put(key, { name: "Artemis" }));
  await must(owner.delete(`/resources/project/${encodeURIComponent('a "b" c')}/grants/user:${guest.id}`));
  const entries = (await must(owner.get("/audit-log"))).filter(({ names }) => names.resources).reverse();
  expect(entries.map(({ action, names }) => [action, names.resources])).toEqual([
    ["grant.created", { [key]: "Apollo" }],
    ["resource.created", { [key]: "Apollo" }],
    ["invitation.created", { [key]: "Apollo" }],
    ["grant.removed", { [key]: "Artemis" }],
  ]);
});
