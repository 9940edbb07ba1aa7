import { beforeAll, describe, expect, test } from "vitest";
import { accept, invite, join, makeKey, must, newEmail, register, serviceKey, times } from "../support/callers.ts";
import { connectDirectory, employee, LOCAL_DNS, signInBySso, trySso } from "../support/enterprise.ts";
import { useServer } from "../support/outside.ts";
import { isAdmitted } from "../support/revocations.ts";
import { useService } from "../support/service.ts";
import { storageDrift } from "../support/storage.ts";
import { directed, ok, patchOf, setActive, USER } from "./directory.ts";

const receiver = await useServer(() => [200, {}]);
const service = useService({ ...LOCAL_DNS, ACCESS_SETTLE_MS: "1" });
const KEPT_OUT = "409 managed_by_directory";
let acme;
let scim;
let backend;
beforeAll(async () => {
  acme = await directed(service);
  scim = acme.scim;
  backend = await serviceKey(service);
  await must(acme.owner.patch(`/domains/${acme.domain.id}`, { auto_join_role_id: "user" }));
});

async function verified(email) {
  const person = await register(service, { email });
  await service.sql("update users set email_verified = 1 where id = ?", person.id);
  return person.in(acme.id);
}

const invited = async (email) =>
  (await must(acme.owner.get(`/invitations?status=pending&q=${email}`))).map(({ role }) => role);
const readdress = (person, value) =>
  scim("PATCH", `/Users/${person.id}`, patchOf({ op: "replace", path: 'emails[type eq "work"].value', value }));
/** As when someone changes their own address. */
const move = (id, email = newEmail()) => service.sql("update users set email = ? where id = ?", email, id);
const joinByDomain = (person) => person.post(`/me/joinable-workspaces/${acme.id}/join`);

describe("creating a user", () => {
  test("on a verified domain makes a member at once, and sends no mail", async () => {
    const { userName } = await acme.hire();
    expect([(await acme.member(userName)).role, await service.mail(userName)]).toEqual(["user", []]);
  });

  test("elsewhere sends an invitation, and the person is managed once they accept", async () => {
    const guest = await acme.hire(newEmail());
    expect([await acme.member(guest.userName), await invited(guest.userName)]).toEqual([undefined, ["user"]]);
    await must(accept(service, await service.token(guest.userName)));
    expect((await acme.member(guest.userName)).managed_by_directory).toBe(true);
    await acme.deactivate(guest);
    expect(await acme.member(guest.userName)).toBeUndefined();
  });

  test("does not let in an account that has not proved the address", async () => {
    const squatter = await register(service, { email: acme.at() });
    await acme.hire(squatter.email);
    expect([await isAdmitted(squatter.in(acme.id)), await invited(squatter.email)]).toEqual([false, ["user"]]);
  });

  test("takes over neither another user's account, nor a member whose address a stranger's browser verified", async () => {
    const [taken, blind] = [acme.at(), acme.at()];
    await move((await acme.member((await acme.hire()).userName)).user_id, taken);
    const { id } = await join(acme.owner);
    await service.sql("update users set email = ?, verified_blind = 1 where id = ?", blind, id);
    const details = [];
    for (const userName of [taken, blind]) details.push((await scim("POST", "/Users", { userName })).body.detail);
    expect(details).toEqual([
      expect.stringMatching(/^Another active user stands/),
      expect.stringMatching(/must first verify/),
    ]);
  });

  test("never takes a home address for the work one", async () => {
    const home = newEmail();
    const ada = await acme.hire(acme.at(), { emails: [{ type: "home", value: home }] });
    expect([await acme.roleOf(ada), await invited(home)]).toEqual(["user", []]);
  });

  test("ten times at once makes one", async () => {
    const email = acme.at();
    const answers = await times(10, (n) =>
      scim("POST", "/Users", { userName: `n${n}${email}`, emails: [{ value: email }] }),
    );
    expect(answers.map(({ status }) => status).sort()).toEqual([201, ...Array(9).fill(409)]);
  });

  test("takes only the seats that are free, however many come at once, and a downgrade stops no removal", async () => {
    const small = await directed(service);
    await must(small.owner.put("/billing/plan", { plan: "starter" }));
    const answers = await times(10, (n) => small.scim("POST", "/Users", { userName: n % 2 ? small.at() : newEmail() }));
    expect(answers.map(({ status }) => status).sort()).toEqual([201, 201, ...Array(8).fill(402)]);
    const { Resources } = await ok(small.scim("GET", "/Users"));
    expect(Resources).toHaveLength(2);
    await small.deactivate(Resources[0]);
    await small.hire();
    expect((await small.scim("PATCH", `/Users/${Resources[0].id}`, setActive(true))).status).toBe(402);
    expect((await ok(small.scim("GET", `/Users/${Resources[0].id}`))).active).toBe(false);
    expect((await small.owner.post("/scim-tokens", { name: "Another" })).outcome).toBe("402 plan_upgrade_required");
  });
});

describe("a record", () => {
  test("never changes an account, whatever it is given", async () => {
    const person = await verified(acme.at());
    const account = () => service.sql("select * from users where id = ?", person.id);
    const before = await account();
    const ada = await acme.hire(person.email, { password: "the directory's", displayName: "Other" });
    const other = acme.at();
    await ok(scim("PUT", `/Users/${ada.id}`, { userName: other, [`${USER}:password`]: "the directory's" }));
    expect(await isAdmitted(person)).toBe(true);
    expect((await signInBySso(acme, employee(other))).id).toBe(person.id);
    expect(JSON.stringify(await service.dump())).not.toContain("the directory's");
    await ok(scim("DELETE", `/Users/${ada.id}`));
    expect([await isAdmitted(person), await account()]).toEqual([false, before]);
  });

  test("whose address is corrected takes its invitation along", async () => {
    const [wrong, right] = [newEmail(), newEmail()];
    await ok(readdress(await acme.hire(wrong), right));
    expect([await invited(wrong), await invited(right)]).toEqual([[], ["user"]]);
  });

  test("does nothing to someone in another workspace", async () => {
    const other = await directed(service, { revoke_footprint: true });
    const session = await signInBySso(acme);
    const key = await makeKey(acme.owner);
    await service.idle();
    await service.sql("delete from access_changes");
    for (const { email } of [session, acme.owner]) await other.deactivate(await other.hire(email));
    expect(await service.sql("select subject from access_changes")).toEqual([]);
    expect([await isAdmitted(session), await isAdmitted(key), await isAdmitted(acme.owner)]).toEqual([
      true,
      true,
      true,
    ]);
  });
});

describe("deactivating", () => {
  const leavingWith = (...others) => patchOf(...others, ...setActive(false).Operations);

  test("is a removal, with its audit entry and its event", async () => {
    const hook = await must(acme.owner.post("/webhooks", { url: receiver.url, events: ["member.removed"] }));
    const ada = await acme.hire();
    await acme.deactivate(ada);
    await acme.deactivate(ada);
    await service.idle();
    await must(acme.owner.delete(`/webhooks/${hook.id}`));
    const told = { actor: { type: "directory", id: scim.token.id }, target: { name: ada.userName } };
    expect((await must(acme.owner.get("/audit-log?action=member.removed")))[0]).toMatchObject(told);
    expect(receiver.requests.map(({ body }) => JSON.parse(body).data)).toMatchObject([told]);
  });

  test.each([
    ["deactivated", (ada) => acme.deactivate(ada), (ada) => acme.reactivate(ada)],
    [
      "deleted",
      (ada) => ok(scim("DELETE", `/Users/${ada.id}`)),
      (ada) => acme.hire(ada.userName, { externalId: ada.externalId }),
    ],
  ])("someone %s stays out by every way in, until the directory brings them back", async (_, remove, restore) => {
    const person = await verified(acme.at());
    const ada = await acme.hire(person.email, { externalId: `id of ${person.id}` });
    await remove(ada);
    expect((await joinByDomain(person)).outcome).toBe("403 not_a_member");
    const tries = [
      await trySso(acme, employee(person.email)),
      await acme.owner.post("/invitations", { email: person.email }),
      await backend.put(`/admin/workspaces/${acme.id}/members/${person.id}`, { role: "user" }),
    ];
    expect(tries.map(({ outcome }) => outcome)).toEqual(Array(3).fill(KEPT_OUT));
    await restore(ada);
    expect(await isAdmitted(person)).toBe(true);
  });

  test("neither a new address nor a new account is a way back", async () => {
    const ada = await acme.hire();
    const { user_id: id } = await acme.member(ada.userName);
    await acme.deactivate(ada);
    const alias = acme.at();
    await move(id, alias);
    for (const email of [alias, ada.userName]) expect((await trySso(acme, employee(email))).outcome).toBe(KEPT_OUT);
  });

  test("nobody can make a second membership beforehand, to keep afterwards", async () => {
    const ada = await acme.hire();
    await move((await acme.member(ada.userName)).user_id);
    expect((await trySso(acme, employee(ada.userName))).outcome).toBe(KEPT_OUT);
  });

  test("finds someone who left, came back with a new account and moved that away", async () => {
    const ada = await acme.hire();
    const first = await signInBySso(acme, employee(ada.userName));
    await must(first.delete(`/members/${first.id}`));
    await move(first.id);
    const second = await signInBySso(acme, employee(ada.userName));
    await move(second.id);
    const memberships = () => service.sql("select role from members where user_id = ?", second.id);
    expect(await memberships()).toHaveLength(1);
    await acme.deactivate(ada);
    expect(await memberships()).toEqual([]);
  });

  test.each(["before", "after"])(
    "finds someone whom the provider renamed %s the directory listed them",
    async (when) => {
      const [email, sub] = [acme.at(), newEmail()];
      await signInBySso(acme, employee(acme.at(), { sub }));
      const early = when === "after" && (await acme.hire(email));
      const session = await signInBySso(acme, employee(email, { sub }));
      const ada = early || (await acme.hire(email));
      await acme.deactivate(ada);
      const signIn = () => trySso(acme, employee(email, { sub }));
      expect([await isAdmitted(session), (await signIn()).outcome]).toEqual([false, KEPT_OUT]);
      await acme.reactivate(ada);
      expect((await signIn()).status).toBe(200);
    },
  );

  test.each(["before", "after"])("holds for someone whom only the provider renamed %s it", async (when) => {
    const [ada, sub] = [await acme.hire(), newEmail()];
    const renamed = employee(acme.at(), { sub });
    await signInBySso(acme, employee(ada.userName, { sub }));
    if (when === "before") await signInBySso(acme, renamed);
    await acme.deactivate(ada);
    expect((await trySso(acme, renamed)).outcome).toBe(KEPT_OUT);
    await acme.reactivate(ada);
    expect((await trySso(acme, renamed)).status).toBe(200);
  });

  test("holds a second time for them, as they come back to the same account", async () => {
    const [ada, sub] = [await acme.hire(), newEmail()];
    const first = await signInBySso(acme, employee(ada.userName, { sub }));
    await acme.deactivate(ada);
    await acme.reactivate(ada);
    const back = await signInBySso(acme, employee(acme.at(), { sub }));
    await acme.deactivate(ada);
    expect([back.id, await isAdmitted(back)]).toEqual([first.id, false]);
  });

  test.each([
    ["a new user has the address", (ada) => acme.hire(newEmail(), { emails: [{ value: ada.userName }] }), KEPT_OUT],
    [
      "someone else has signed in to it",
      (ada) => acme.reactivate(ada).then(() => signInBySso(acme, employee(ada.userName))),
      "200",
    ],
    ["the user has another account", (ada, id) => move(id).then(() => acme.reactivate(ada)), "409 already_member"],
  ])("gives a renamed leaver no account back once %s", async (_, passOn, outcome) => {
    const [ada, sub] = [await acme.hire(), newEmail()];
    const { id } = await signInBySso(acme, employee(ada.userName, { sub }));
    await acme.deactivate(ada);
    await passOn(ada, id);
    const leaver = await trySso(acme, employee(acme.at(), { sub }));
    expect([leaver.outcome, leaver.data?.user.id === id]).toEqual([outcome, false]);
  });

  test("keeps the address that the provider last gave from joining by domain, until the directory lists it", async () => {
    const [ada, sub, email] = [await acme.hire(), newEmail(), acme.at()];
    for (const each of [ada.userName, email]) await signInBySso(acme, employee(each, { sub }));
    await acme.deactivate(ada);
    const second = await verified(email);
    expect((await joinByDomain(second)).outcome).toBe("403 not_a_member");
    await acme.hire(email);
    await must(second.post("/invitations/accept", { token: await service.token(email) }));
    await must(second.delete(`/members/${second.id}`));
    expect((await joinByDomain(second)).error).toBeUndefined();
  });

  test("is no longer held against someone who has come back as a new user", async () => {
    const [ada, email] = [await acme.hire(), acme.at()];
    await signInBySso(acme, employee(ada.userName));
    await ok(scim("DELETE", `/Users/${ada.id}`));
    await acme.hire(email);
    const claims = employee(email, { sub: ada.userName });
    const back = await signInBySso(acme, claims);
    await must(back.delete(`/members/${back.id}`));
    expect((await trySso(acme, claims)).status).toBe(200);
  });

  test.each([
    ["too large", (ada) => ["PUT", { ...ada, title: "x".repeat(16_000), active: false }]],
    ["too long a name", (ada) => ["PUT", { ...ada, userName: "x".repeat(256), active: false }]],
    ["full already", () => ["PATCH", setActive(false)]],
    [
      "patched too large",
      () => ["PATCH", patchOf({ op: "replace", value: { title: "x".repeat(16_000), active: "False" } })],
    ],
    ["at a path that cannot be read", () => ["PATCH", leavingWith({ op: "add", path: "cost centre", value: 7 })]],
    ["behind a filter that is not known", () => ["PATCH", leavingWith({ op: "remove", path: 'ims[type ne "a"]' })]],
    ["too many", () => ["PATCH", leavingWith(...Array(200).fill({ op: "remove", path: "title" }))]],
  ])("holds although the attributes are %s", async (_, request) => {
    const userName = acme.at();
    const ada = await acme.hire(userName, {
      title: "x".repeat(16_000 - JSON.stringify({ userName, title: "" }).length),
    });
    const [method, body] = request({ userName });
    expect(await ok(scim(method, `/Users/${ada.id}`, body))).toMatchObject({ title: ada.title, active: false });
    expect(await acme.roleOf(ada)).toBeUndefined();
  });

  test("removes someone who accepts their invitation at that moment", async () => {
    const guest = await acme.hire(newEmail());
    const token = await service.token(guest.userName);
    const [answer, accepted] = await service.interleave(
      (options) => scim("PATCH", `/Users/${guest.id}`, setActive(false), options),
      () => accept(service, token),
    );
    expect([answer.status, accepted.status, await acme.member(guest.userName)]).toEqual([200, 201, undefined]);
  });

  test("revokes an invitation that is still open", async () => {
    const guest = await acme.hire(newEmail());
    const token = await service.token(guest.userName);
    await acme.deactivate(guest);
    expect((await service.anonymous.post("/invitations/preview", { token })).status).toBe(410);
  });

  test("is not undone by an update that does not say active", async () => {
    const ada = await acme.hire();
    await acme.deactivate(ada);
    await ok(scim("PUT", `/Users/${ada.id}`, { userName: ada.userName }));
    await ok(scim("PATCH", `/Users/${ada.id}`, patchOf({ op: "remove", path: "active" })));
    expect(await acme.roleOf(ada)).toBeUndefined();
  });

  test("holds although the userName that comes with it is taken", async () => {
    const [ada, grace] = [await acme.hire(), await acme.hire()];
    const answer = await ok(scim("PUT", `/Users/${ada.id}`, { userName: grace.userName, active: false }));
    expect(answer).toMatchObject({ userName: ada.userName, active: false });
    expect([await acme.roleOf(ada), await acme.roleOf(grace)]).toEqual([undefined, "user"]);
  });

  test("an old record leaves alone whoever has its address now", async () => {
    const old = await acme.hire(acme.at(), { externalId: "e-7" });
    await acme.deactivate(old);
    await acme.hire("returned", { externalId: "e-7", emails: [{ value: old.userName }] });
    const { email } = await signInBySso(acme, employee(acme.at(), { sub: "renamed" }));
    await signInBySso(acme, employee(old.userName, { sub: "renamed" }));
    await ok(scim("DELETE", `/Users/${old.id}`));
    expect([await acme.roleOf(old), await acme.roleOf({ userName: email })]).toEqual(["user", "user"]);
  });

  test.each([false, true])("with revoke_footprint %s", async (revokes) => {
    const directory = await connectDirectory(acme.owner, { revoke_footprint: revokes });
    const admin = await join(acme.owner, "admin");
    const key = await makeKey(admin);
    const hook = await must(admin.post("/webhooks", { url: receiver.url, events: ["plan.changed"] }));
    const sent = await invite(admin);
    await ok(directory("DELETE", `/Users/${(await acme.hire(admin.email)).id}`));
    const { enabled } = (await must(acme.owner.get("/webhooks"))).find(({ id }) => id === hook.id);
    expect([await isAdmitted(key), enabled, await invited(sent.email)]).toEqual([!revokes, !revokes, []]);
  });

  test("never removes the owner, and an owner's address shields nobody else", async () => {
    const ada = await acme.hire();
    await ok(readdress(ada, acme.owner.email));
    await acme.deactivate(ada);
    expect(await acme.roleOf(ada)).toBeUndefined();

    const answers = [await scim("POST", "/Users", { userName: acme.owner.email, active: false })];
    const boss = await acme.hire(acme.owner.email);
    answers.push(await scim("PATCH", `/Users/${boss.id}`, setActive(false)), await scim("DELETE", `/Users/${boss.id}`));
    for (const answer of answers)
      expect(answer).toMatchObject({ status: 409, body: { detail: expect.stringContaining("transfer") } });
    expect(await acme.roleOf(boss)).toBe("owner");
  });

  test("nor someone who becomes the owner at that moment", async () => {
    const other = await directed(service);
    const heir = await other.hire();
    const { id: user_id } = await signInBySso(other, employee(heir.userName));
    const [answer] = await service.interleave(
      (options) => other.scim("DELETE", `/Users/${heir.id}`, undefined, options),
      () => must(other.owner.post(`/workspaces/${other.id}/transfer`, { user_id })),
    );
    expect([answer.status, await other.roleOf(heir)]).toEqual([409, "owner"]);
  });
});

describe("by hand", () => {
  test("a member who is removed is not brought back by a routine update", async () => {
    const ada = await acme.hire();
    await must(acme.owner.delete(`/members/${(await acme.member(ada.userName)).user_id}`));
    await ok(scim("PUT", `/Users/${ada.id}`, { ...ada, title: "Engineer" }));
    expect(await acme.roleOf(ada)).toBeUndefined();
    await acme.deactivate(ada);
    await acme.reactivate(ada);
    expect(await acme.roleOf(ada)).toBe("user");
  });

  test.each(["before", "after"])("a removal holds for someone whom the directory renamed %s it", async (when) => {
    const [person, email] = [await verified(acme.at()), acme.at()];
    const ada = await acme.hire(person.email);
    if (when === "before") await ok(readdress(ada, email));
    await must(acme.owner.delete(`/members/${person.id}`));
    await must(person.delete("/me"));
    await ok(readdress(ada, email));
    expect([await acme.member(email), (await trySso(acme, employee(email))).outcome]).toEqual([
      undefined,
      "403 not_a_member",
    ]);
    await acme.deactivate(ada).then(acme.reactivate);
    expect((await trySso(acme, employee(email))).status).toBe(200);
  });

  test("leaving does not undo a deactivation of the leaver's address", async () => {
    const gone = await acme.hire(acme.at(), { active: false });
    const member = await signInBySso(acme, employee(acme.at(), { sub: "leaver" }));
    await move(member.id, gone.userName);
    await must(member.delete(`/members/${member.id}`));
    expect((await trySso(acme, employee(gone.userName, { sub: "leaver" }))).outcome).toBe(KEPT_OUT);
  });

  test("a managed member's role cannot be edited, until the last token is revoked", async () => {
    const other = await directed(service);
    const [ada, gone] = [await other.hire(), await other.hire(newEmail(), { active: false })];
    const { user_id: id } = await other.member(ada.userName);
    await other.map({ Leads: "admin" });
    await other.group("Leads");
    const promote = () => other.owner.patch(`/members/${id}`, { role: "admin" });
    expect((await promote()).outcome).toBe(KEPT_OUT);
    expect((await backend.put(`/admin/workspaces/${other.id}/members/${id}`, { role: "admin" })).outcome).toBe(
      KEPT_OUT,
    );
    await must(other.owner.delete(`/scim-tokens/${other.scim.token.id}`));
    expect(await must(promote())).toMatchObject({ role: "admin", managed_by_directory: false });
    expect((await accept(service, (await invite(other.owner, "user", gone.userName)).token)).status).toBe(201);
  });
});

test.each(["an admin", "the directory"])(
  "a removal by %s revokes an invitation to the address that the provider gives",
  async (by) => {
    const [ada, email, sub] = [await acme.hire(), acme.at(), newEmail()];
    await signInBySso(acme, employee(ada.userName, { sub }));
    const { id } = await signInBySso(acme, employee(email, { sub }));
    const { token } = await invite(acme.owner, "admin", email);
    await (by === "an admin" ? must(acme.owner.delete(`/members/${id}`)) : acme.deactivate(ada));
    expect((await trySso(acme, employee(email, { sub }))).status).not.toBe(200);
    expect((await accept(service, token)).status).toBe(410);
  },
);

test("an answer waits out the lease when it takes something away, and creating a user otherwise does not", async () => {
  const other = await directed(service);
  // The probe notes each timer, so nothing here is timed.
  const waits = async (method, path, body) =>
    (await other.scim(method, path, body, { trace: true })).trace.timers.includes(51);
  const create = (userName, more) => waits("POST", "/Users", { userName, ...more });
  const [admin, user, leaver] = [await join(other.owner, "admin"), await signInBySso(other), await signInBySso(other)];
  await other.map({ Leads: "admin" });
  await other.group("Leads");
  expect([await create(other.at()), await create(newEmail()), await create(user.email)]).toEqual([false, false, false]);
  expect(await create(1)).toBe(false);
  // The repeat may follow an answer that was lost.
  expect([await create(admin.email), await create(admin.email)]).toEqual([true, true]);
  expect(await create(leaver.email, { active: false })).toBe(true);
  const path = `/Users/${(await other.hire()).id}`;
  expect([
    await waits("PATCH", path, setActive(false)),
    await waits("DELETE", path),
    await waits("DELETE", path),
  ]).toEqual([true, true, true]);
});

test("after all of that, each workspace's storage is counted exactly", async () => {
  expect(await storageDrift(service)).toEqual([]);
});
