// A second account, a +tag or a step out and in again sheds no limit.
import { describe, expect, test } from "vitest";
import { counterKey } from "../../src/platform/db/rate-limits.ts";
import { csv, useMove } from "../import/moving.ts";
import { directed, ok } from "../scim/directory.ts";
import { invite, makeKey, makeRole, makeToken, must, newEmail, serviceKey, workspace } from "../support/callers.ts";
import { company, connectDirectory, employee, LOCAL_DNS, signInBySso, trySso } from "../support/enterprise.ts";
import { useService } from "../support/service.ts";
import { joinByDomain, keepsItsBooks, leave, openDomain, roleOf, scenesOf } from "./scenes.ts";

const service = useService({ ...LOCAL_DNS, CONFIG: JSON.stringify({ personal_tokens: true }) });
const { verified, colleague, move } = scenesOf(service);
keepsItsBooks(service);

const OUT = "403 not_a_member";
const setRole = (by, { id }, role_id) => must(by.patch(`/members/${id}`, { role_id }));

describe("a last role that holds something more than the way gives", () => {
  async function left() {
    const acme = await company(service);
    await openDomain(acme);
    const ops = await makeRole(acme.owner, "user", [
      "members:read",
      "audit:read",
      "api_keys:manage",
      "webhooks:manage",
    ]);
    const sam = await colleague(acme, ops.id, acme.at("sam"));
    await leave(sam);
    return { acme, sam };
  }
  const extras = async (who) =>
    Promise.all(["audit:read", "api_keys:manage"].map((p) => who.can(p).catch(() => false)));

  test("coming back by the domain gives no permission that the domain lacks", async () => {
    const { acme, sam } = await left();
    await joinByDomain(acme, sam);
    expect(await extras(sam)).toEqual([false, false]);
  });

  test("a newcomer at the address does not inherit the leaver's role by single sign-on", async () => {
    const { acme, sam } = await left();
    await must(sam.delete("/me"));
    expect((await trySso(acme, employee(sam.email, { sub: "another-human" }))).outcome).toBe(OUT);
  });
});

test("an earlier tagged account does not undo a demotion", async () => {
  const acme = await company(service);
  await openDomain(acme, "admin");
  const viewer = await makeRole(acme.owner, "user", ["members:read"]);
  const spare = await verified(acme, acme.at("bob+1"));
  await must(joinByDomain(acme, spare));
  await leave(spare);
  const bob = await signInBySso(acme, employee(acme.at("bob")));
  await setRole(acme.owner, bob, viewer.id);
  await leave(bob);
  await joinByDomain(acme, spare);
  expect(await roleOf(spare)).not.toBe("admin");
});

test("someone removed as bob+1 does not come back as bob by single sign-on", async () => {
  const acme = await company(service);
  await openDomain(acme);
  const bob = await verified(acme, acme.at("bob+1"));
  await must(joinByDomain(acme, bob));
  await must(acme.owner.delete(`/members/${bob.id}`));
  expect((await trySso(acme, employee(acme.at("bob")))).outcome).toBe(OUT);
});

test("the domain and then single sign-on give one membership", async () => {
  const acme = await company(service);
  await openDomain(acme);
  await must(joinByDomain(acme, await verified(acme, acme.at("bob+1"))));
  expect((await trySso(acme, employee(acme.at("bob")))).outcome).toBe("409 already_member");
});

test("with the quota used up, a colleague can join by the domain, but not come and go without end", async () => {
  const acme = await company(service);
  await openDomain(acme);
  const [bob, eve] = [await verified(acme), await verified(acme)];
  const inflate = (bytes) =>
    service.sql("update workspaces set stored_bytes = stored_bytes + ? where id = ?", bytes, acme.id);
  await inflate(5e9);
  await must(joinByDomain(acme, bob));
  await leave(bob);
  await service.sql("update counters set count = 5e9 where key = ?", counterKey("storage-reserve", `user ${bob.id}`));
  const outcomes = [(await joinByDomain(acme, bob)).outcome, (await joinByDomain(acme, eve)).outcome];
  await inflate(-5e9);
  expect(outcomes).toEqual(["409 quota_exceeded", "200"]);
});

test("two tags at once give one membership", async () => {
  const acme = await company(service);
  await openDomain(acme);
  const both = [await verified(acme, acme.at("bob+1")), await verified(acme, acme.at("bob+2"))];
  expect((await Promise.all(both.map((p) => joinByDomain(acme, p)))).map((a) => a.outcome).sort()).toEqual([
    "200",
    "409 already_member",
  ]);
});

test("a ceiling is not shed by leaving, and moving another account to the address", async () => {
  const acme = await directed(service);
  await acme.map({ Leads: "admin" });
  const bob = await colleague(acme);
  const asLead = () => signInBySso(acme, employee(bob.email, { groups: ["Leads"] }));
  await asLead();
  await must(acme.owner.delete(`/members/${bob.id}`));
  const key = await makeKey(acme.owner, ["members:write"]);
  await must(bob.post("/invitations/accept", await invite(key, "user", bob.email)));
  expect(await roleOf(await asLead())).toBe("user");
  const other = await colleague({ ...acme, owner: key }, "user", newEmail());
  await must(bob.delete("/me"));
  await move(other, bob.email);
  await asLead();
  expect(await roleOf(other)).toBe("user");
});

test("even the owner's token brings someone back with a key's ceiling, and cannot lift it", async () => {
  const acme = await directed(service);
  const [token, bob] = [await makeToken(acme.owner, ["members:write"]), await colleague(acme)];
  await acme.map({ Leads: "admin" });
  await acme.group("Leads", await acme.hire(bob.email));
  await must(acme.owner.delete(`/members/${bob.id}`));
  await must(bob.post("/invitations/accept", await invite(token, "user", bob.email)));
  const limited = { role: "user", role_ceiling_id: "user" };
  expect(await acme.member(bob.email)).toMatchObject(limited);
  await must(token.patch(`/members/${bob.id}`, { role: "user" }));
  expect(await acme.member(bob.email)).toMatchObject(limited);
  await must(acme.owner.patch(`/members/${bob.id}`, { role: "user" }));
  expect(await acme.member(bob.email)).toMatchObject({ role: "admin", role_ceiling_id: null });
});

test("a fall in rank gives no permission above the ceiling", async () => {
  const acme = await directed(service);
  const gate = await makeRole(acme.owner, "admin", ["members:read", "members:write"]);
  const ops = await makeRole(acme.owner, "user", ["audit:read", "api_keys:manage"]);
  const [inviter, bob] = [await colleague(acme, gate.id), await colleague(acme)];
  await acme.map({ Ops: ops.id });
  await acme.group("Ops", await acme.hire(bob.email));
  await must(acme.owner.delete(`/members/${bob.id}`));
  await must(bob.post("/invitations/accept", await invite(inviter, gate.id, bob.email)));
  expect([(await acme.member(bob.email)).role_ceiling_id, await bob.can("api_keys:manage")]).toEqual([gate.id, false]);
});

test.each(["an owner", "the backend"])("%s can remove someone who has just left, once", async (who) => {
  const acme = await company(service);
  await openDomain(acme);
  const [mal, admin] = [await colleague(acme, "admin"), await colleague(acme, "admin")];
  await leave(mal);
  const [remover, prefix] =
    who === "an owner" ? [acme.owner, ""] : [await serviceKey(service), `/admin/workspaces/${acme.id}`];
  const remove = async () => (await remover.delete(`${prefix}/members/${mal.id}`)).outcome;
  expect([
    (await admin.delete(`/members/${mal.id}`)).outcome,
    await remove(),
    await remove(),
    (await joinByDomain(acme, mal)).outcome,
  ]).toEqual(["403 forbidden", "200", "404 not_found", OUT]);
});

test.each([true, false])(
  "a provider does not choose for someone who owns another workspace (listed: %s)",
  async (isListed) => {
    const acme = await directed(service);
    const other = await verified(acme);
    await must(other.post("/workspaces", { name: "Own" }));
    if (isListed) await acme.hire(other.email);
    const named = await signInBySso(acme, employee(other.email));
    const transfer = async () =>
      (await acme.owner.post(`/workspaces/${acme.id}/transfer`, { user_id: other.id })).outcome;
    expect([(await named.post("/members/confirm")).outcome, await transfer()]).toEqual([
      "403 forbidden",
      "409 conflict",
    ]);
    await must(other.post("/members/confirm"));
    expect(await transfer()).toBe("200");
  },
);

test("a deactivation at the same time as a join, an acceptance or a sign-in leaves nobody in", async () => {
  const acme = await directed(service);
  await openDomain(acme);
  for (const way of ["domain", "invitation", "sso"]) {
    const person = await verified(acme);
    const invitation = way === "invitation" && (await invite(acme.owner, "user", person.email));
    const enter = () =>
      way === "domain"
        ? joinByDomain(acme, person)
        : invitation
          ? person.post("/invitations/accept", invitation)
          : trySso(acme, employee(person.email));
    await Promise.all([enter(), acme.hire(person.email, { active: false })]);
    expect(await roleOf(person)).toBe(OUT);
  }
});

describe("an import", () => {
  const { service: local, moveWith } = useMove();
  test("adds nobody whose role the directory's groups decide", async () => {
    const { id, owner } = await workspace(local);
    await must((await serviceKey(local)).patch(`/admin/workspaces/${id}`, { external_id: "acme" }));
    const [scim, email] = [await connectDirectory(owner), newEmail()];
    await must(owner.put("/role-mappings", { mappings: [{ group: "Leads", role_id: "admin" }] }));
    await ok(scim("POST", "/Groups", { displayName: "Leads" }));
    await ok(scim("POST", "/Users", { userName: email }));
    await local.sql("update invitations set expires_at = 1 where email = ?", email);
    await moveWith(csv([{ id: email, email, workspace: "acme", role: "admin" }]));
    expect(await must(owner.get(`/members?q=${email}`))).toEqual([]);
  });
});
