// Who is this person? A workspace knows them by every account, address and id that they have had there.
import { describe, expect, test } from "vitest";
import { directed, ok, patchOf } from "../scim/directory.ts";
import { invite, makeKey, makeRole, must, newEmail, serviceKey, signIn } from "../support/callers.ts";
import { company, employee, LOCAL_DNS, signInBySso, trySso } from "../support/enterprise.ts";
import { useService } from "../support/service.ts";
import { enrol } from "../support/world.ts";

import { joinByDomain, keepsItsBooks, leave, openDomain, roleOf, scenesOf } from "./scenes.ts";

const service = useService(LOCAL_DNS);
const { anonymous } = service;
const { verified, colleague, move, resetLink } = scenesOf(service);
keepsItsBooks(service);

const [OUT, DEACTIVATED] = ["403 not_a_member", "409 managed_by_directory"];
const memberCount = async ({ owner }) => (await must(owner.get("/members"))).length;

describe("someone whose userName is not their mailbox", () => {
  const hire = (acme) => acme.hire(acme.at("u204"), { emails: [{ type: "work", value: acme.at("first.last") }] });

  test.each(["the directory", "the provider"])(
    "is one member when %s comes first, and is out once deactivated",
    async (first) => {
      const acme = await directed(service);
      const early = first === "the directory" && (await hire(acme));
      const session = await signInBySso(acme, employee(acme.at("u204")));
      const record = early || (await hire(acme));
      expect(await memberCount(acme)).toBe(2);
      await acme.deactivate(record);
      const again = await Promise.all(["u204", "first.last"].map((name) => trySso(acme, employee(acme.at(name)))));
      expect([await roleOf(session), ...again.map(({ outcome }) => outcome)]).toEqual([
        "401 unauthenticated",
        DEACTIVATED,
        DEACTIVATED,
      ]);
    },
  );

  test("is not guessed at when that name is a colleague's mailbox", async () => {
    const acme = await directed(service);
    await acme.hire("boss", { emails: [{ value: acme.at("u204") }] });
    await hire(acme);
    expect((await trySso(acme, employee(acme.at("u204")))).error.message).toMatch(/another's userName/);
  });
});

describe("a member who changed their address before the directory listed them", () => {
  async function moved(to) {
    const acme = await directed(service);
    const admin = await colleague(acme, "admin");
    await move(admin, to(acme));
    return { acme, admin, record: await acme.hire(admin.email) };
  }

  test.each([
    ["outside", () => newEmail()],
    ["inside", (acme) => acme.at()],
  ])("to one %s the domain gets no second account, and is removed with the user", async (_, to) => {
    const { acme, admin, record } = await moved(to);
    expect(await memberCount(acme)).toBe(2);
    await acme.deactivate(record);
    expect(await roleOf(admin)).toBe(OUT);
  });

  test("is lowered by that user's groups and never raised, since the address may be a newcomer's", async () => {
    const { acme, admin, record } = await moved((each) => each.at());
    await acme.map({ Leads: "admin" });
    await acme.group("Staff");
    expect(await roleOf(admin)).toBe("user");
    await acme.group("Leads", record);
    expect([await roleOf(admin), (await trySso(acme, employee(admin.email))).outcome]).toEqual(["user", DEACTIVATED]);
  });

  test("is told from the newcomer once the directory lists them both", async () => {
    const { acme, admin, record } = await moved((each) => each.at("ada.king"));
    await acme.hire(acme.at("ada.king"));
    const newcomer = await signInBySso(acme, employee(admin.email));
    await acme.deactivate(record);
    expect([await roleOf(admin), await roleOf(newcomer)]).toEqual(["admin", "401 unauthenticated"]);
  });
});

test("deactivating someone who deleted their account still revokes their keys, and they cannot be invited", async () => {
  const acme = await directed(service, { revoke_footprint: true });
  const admin = await colleague(acme, "admin");
  const [record, key] = [await acme.hire(admin.email), await makeKey(admin)];
  const spare = await invite(key);
  await must(admin.delete("/me"));
  await acme.deactivate(record);
  expect([
    (await key.get("/members")).status,
    (await anonymous.post("/invitations/preview", spare)).status,
    (await acme.owner.post("/invitations", { email: admin.email })).outcome,
  ]).toEqual([401, 410, DEACTIVATED]);
});

test("a member's footprint has the keys that they made with an earlier account, and a removal revokes those", async () => {
  const acme = await company(service);
  const before = await colleague(acme, "admin");
  const [key, others] = [await makeKey(before), await makeKey(acme.admin)];
  await must(before.delete("/me"));
  const { id } = await colleague(acme, "user", before.email);
  const { api_keys } = await must(acme.owner.get(`/members/${id}/footprint`));
  await must(acme.owner.delete(`/members/${id}?revoke_api_keys=true`));
  const statuses = [(await key.get("/members")).status, (await others.get("/members")).status];
  expect([api_keys.map((each) => each.id), statuses]).toEqual([[key.id], [401, 200]]);
});

test("a removed person's own key does not bring them back", async () => {
  const acme = await company(service);
  const admin = await colleague(acme, "admin");
  const key = await makeKey(admin);
  await must(acme.owner.delete(`/members/${admin.id}`));
  const { token } = await invite(key, "user", admin.email);
  expect((await admin.post("/invitations/accept", { token })).outcome).toBe(OUT);
});

describe("a newcomer at a leaver's address", () => {
  const deleted = async (acme, record, externalId) => {
    await ok(acme.scim("DELETE", `/Users/${record.id}`));
    return acme.hire(record.userName, { externalId });
  };

  async function succession(passOn = (acme, record) => deleted(acme, record, "e-2"), externalId = "e-1") {
    const acme = await directed(service);
    await acme.map({ Leads: "admin" });
    const leaver = await colleague(acme, "user", acme.at("sam"));
    const record = await acme.hire(leaver.email, { externalId });
    await signInBySso(acme, employee(leaver.email));
    await acme.group("Leads", await passOn(acme, record, leaver));
    return { acme, leaver, email: leaver.email };
  }

  test.each([
    ["a new externalId", undefined, "e-1"],
    ["no externalId", (acme, record) => deleted(acme, record), null],
    ["an externalId that is made from the address", (acme, record) => deleted(acme, record, "sam"), "sam"],
    [
      "the leaver's user, activated with a new externalId",
      async (acme, { id, userName }) => {
        await acme.deactivate({ id });
        return ok(acme.scim("PUT", `/Users/${id}`, { userName, externalId: "e-2", active: true }));
      },
      "e-1",
    ],
    [
      "a new externalId, after a removal by hand",
      async (acme, record, leaver) => {
        await must(acme.owner.delete(`/members/${leaver.id}`));
        return deleted(acme, record, "e-2");
      },
      "e-1",
    ],
  ])("with %s gives the leaver nothing", async (_, passOn, externalId) => {
    const { acme, leaver, email } = await succession(passOn, externalId);
    await openDomain(acme);
    const [{ id }] = await must(acme.owner.get("/invitations?status=pending"));
    const backend = await serviceKey(service);
    expect(await must(trySso(acme, employee(email)))).toHaveProperty("link_token");
    expect([
      (await leaver.post(`/me/invitations/${id}/accept`)).outcome,
      (await joinByDomain(acme, leaver)).outcome,
      (await backend.put(`/admin/workspaces/${acme.id}/members/${leaver.id}`, { role: "user" })).outcome,
      await roleOf(leaver),
    ]).toEqual([OUT, OUT, DEACTIVATED, OUT]);
  });

  test("starts afresh, whatever the leaver has put on the account", async () => {
    const { acme, leaver, email } = await succession();
    await enrol(leaver);
    const fresh = { token: await resetLink(email), password: "the newcomer's own", start_fresh: true };
    await must(anonymous.post("/auth/reset-password", fresh));
    const newcomer = await signInBySso(acme, employee(email));
    expect([newcomer.id === leaver.id, await roleOf(newcomer), await roleOf(leaver)]).toEqual([false, "admin", OUT]);
  });

  test("or takes the account by a reset, which removes the leaver's ways in", async () => {
    const { leaver, email } = await succession();
    const [token, password] = [await resetLink(email), "the newcomer's own"];
    expect(await must(anonymous.post("/auth/reset-password/preview", { token }))).toMatchObject({ removes_them: true });
    await must(anonymous.post("/auth/reset-password", { token, password }));
    const newcomer = await signIn(leaver, password);
    await must(newcomer.post("/invitations/accept", { token: await service.token(email) }));
    expect([await roleOf(newcomer), await roleOf(leaver)]).toEqual(["admin", "401 unauthenticated"]);
  });

  test("who is the same person after all signs in to the account too", async () => {
    const { acme, leaver, email } = await succession();
    const { link_token } = await must(trySso(acme, employee(email)));
    await must((await signIn(leaver)).post("/me/identities", { link_token }));
    expect([(await signInBySso(acme, employee(email))).id, await roleOf(leaver)]).toEqual([leaver.id, "admin"]);
  });

  test("who is deactivated and activated in turn does not bring the leaver back", async () => {
    const { leaver } = await succession(async (acme, record) =>
      acme.reactivate(await acme.deactivate(await deleted(acme, record, "e-2"))),
    );
    expect(await roleOf(leaver)).toBe(OUT);
  });

  test("cannot be declared by a workspace that does not hold the domain", async () => {
    const [acme, person] = [await directed(service), await verified({ at: newEmail })];
    await deleted(acme, await acme.hire(person.email, { externalId: "e-1" }), "e-2");
    const token = await resetLink(person.email);
    expect(await must(anonymous.post("/auth/reset-password/preview", { token }))).toMatchObject({
      can_start_fresh: false,
      removes_them: false,
    });
  });
});

test("a change of address ends the sessions that the provider opened, and the person's own go on", async () => {
  const acme = await company(service);
  const admin = await colleague(acme, "admin");
  const first = await signInBySso(acme, employee(admin.email, { sub: "ada" }));
  await move(admin, acme.at("moved"));
  const second = await signInBySso(acme, employee(acme.at("moved"), { sub: "ada" }));
  expect([await roleOf(first), await roleOf(second)]).toEqual(["401 unauthenticated", "admin"]);
  await must(acme.owner.delete(`/domains/${acme.domain.id}`));
  expect([await roleOf(second), await roleOf(admin)]).toEqual(["401 unauthenticated", "admin"]);
});

test("bringing someone back does not wake the sessions that the provider opened before they were removed", async () => {
  const acme = await company(service);
  const person = await colleague(acme);
  const earlier = await signInBySso(acme, employee(person.email));
  await must(acme.owner.delete(`/members/${person.id}`));
  await must((await serviceKey(service)).put(`/admin/workspaces/${acme.id}/members/${person.id}`, { role: "user" }));
  const later = await signInBySso(acme, employee(person.email));
  expect([await roleOf(earlier), await roleOf(later)]).toEqual(["401 unauthenticated", "user"]);
});

describe("a +tag", () => {
  test("gives a member no second membership, by the domain", async () => {
    const acme = await directed(service);
    await openDomain(acme);
    await acme.hire(acme.at("bob"));
    const tagged = await verified(acme, acme.at("bob+2"));
    expect([await must(tagged.get("/me/joinable-workspaces")), (await joinByDomain(acme, tagged)).outcome]).toEqual([
      [],
      "409 already_member",
    ]);
  });

  test("that joined first goes with the deactivation, but a tagged user's takes no colleague along", async () => {
    const acme = await directed(service);
    await openDomain(acme);
    const [tagged, admin] = [await verified(acme, acme.at("bob+2")), await colleague(acme, "admin", acme.at("it"))];
    await must(joinByDomain(acme, tagged));
    for (const name of ["bob", "it+test"]) await acme.deactivate(await acme.hire(acme.at(name)));
    expect([await roleOf(tagged), await roleOf(admin)]).toEqual([OUT, "admin"]);
    expect((await acme.owner.post("/invitations", { email: acme.at("bob+3") })).outcome).toBe(DEACTIVATED);
  });

  test("that they joined with leaves no way back by the plain address, once they are removed", async () => {
    const acme = await company(service);
    await openDomain(acme);
    const [bob, waiting] = [await verified(acme, acme.at("bob+2")), await invite(acme.owner, "user", acme.at("bob"))];
    await must(joinByDomain(acme, bob));
    await must(acme.owner.delete(`/members/${bob.id}`));
    expect([
      (await anonymous.post("/invitations/preview", waiting)).status,
      (await trySso(acme, employee(acme.at("bob")))).outcome,
    ]).toEqual([410, OUT]);
    expect(await roleOf(await colleague(acme, "user", acme.at("bob")))).toBe("user");
  });

  test("that they joined with gives no second membership, and no higher role, by single sign-on", async () => {
    const acme = await company(service);
    const viewer = await makeRole(acme.owner, "user", ["members:read"]);
    await openDomain(acme, viewer.id);
    const bob = await verified(acme, acme.at("bob+2"));
    await must(joinByDomain(acme, bob));
    expect((await trySso(acme, employee(acme.at("bob")))).outcome).toBe("409 already_member");
    await leave(bob);
    expect(await roleOf(await signInBySso(acme, employee(acme.at("bob"))))).toBe(viewer.id);
  });

  test("on a deactivated user does not stop an invitation to the plain address", async () => {
    const acme = await directed(service);
    await acme.deactivate(await acme.hire(acme.at("it+test")));
    expect(await roleOf(await colleague(acme, "admin", acme.at("it")))).toBe("admin");
  });

  test("on an invitation does not wait for its sender's removal", async () => {
    const acme = await company(service);
    const bob = await colleague(acme, "user", acme.at("bob"));
    const [own, other] = [
      await invite(acme.owner, "user", acme.at("bob+2")),
      await invite(acme.owner, "user", acme.at("bobby")),
    ];
    await must(acme.owner.delete(`/members/${bob.id}`));
    const status = async (invitation) => (await anonymous.post("/invitations/preview", invitation)).status;
    expect([await status(own), await status(other)]).toEqual([410, 200]);
  });
});

test("an owner can limit a domain to those whom the directory lists", async () => {
  const acme = await directed(service);
  expect(await openDomain(acme, "user", { listed_only: true })).toMatchObject({ listed_only: true });
  const [stranger, listed] = [await verified(acme), await verified(acme)];
  await acme.hire(listed.email);
  await leave(listed);
  expect([
    await must(stranger.get("/me/joinable-workspaces")),
    (await joinByDomain(acme, stranger)).outcome,
    (await trySso(acme, employee(acme.at()))).outcome,
    (await joinByDomain(acme, listed)).outcome,
  ]).toEqual([[], DEACTIVATED, DEACTIVATED, "200"]);
  await must(stranger.post("/invitations/accept", await invite(acme.owner, "user", stranger.email)));
  const lifted = await must(acme.owner.patch(`/domains/${acme.domain.id}`, { listed_only: false }));
  expect([lifted.auto_join_role_id, (await trySso(acme, employee(acme.at()))).outcome]).toEqual(["user", "200"]);
});

test("an invitation to someone whom the directory lists as inactive is refused when it is sent, however it is", async () => {
  const acme = await directed(service);
  const { id, email } = await invite(acme.owner, "user", acme.at());
  await service.sql("update invitations set status = 'expired' where id = ?", id);
  await acme.hire(email, { active: false });
  const { rows } = await must(acme.owner.post("/invitations/import", undefined, { raw: `${email}\n${newEmail()}` }));
  expect([
    (await acme.owner.post("/invitations", { email })).outcome,
    (await acme.owner.post(`/invitations/${id}/resend`)).outcome,
    rows.map(({ outcome }) => outcome),
    (await service.mail(email)).length,
  ]).toEqual([DEACTIVATED, DEACTIVATED, ["skipped", "invited"], 1]);
});

describe("an erasure", () => {
  const holding = async (...texts) =>
    Object.entries(await service.dump()).flatMap(([table, rows]) =>
      texts.some((text) => JSON.stringify(rows).toLowerCase().includes(text)) ? table : [],
    );

  test.each([false, true])(
    "leaves only hashes, which keep a removed person out (deleted first: %s)",
    async (isDeleted) => {
      const acme = await directed(service);
      const [backend, name] = [await serviceKey(service), `quillon-${isDeleted}`];
      await openDomain(acme);
      const person = await colleague(acme, "user", acme.at(`${name}+hr`));
      const fields = { externalId: "e-9", displayName: name, emails: [{ value: person.email }] };
      const record = await acme.hire(acme.at(`${name}.q`), fields);
      await signInBySso(acme, employee(person.email, { sub: `${name}-at-provider` }));
      await must(acme.owner.delete(`/members/${person.id}`));
      if (isDeleted) await must(person.delete("/me"));
      await must(backend.delete(`/admin/users/${person.id}`));
      expect(await holding(name)).toEqual([]);
      expect(await ok(acme.scim("GET", `/Users/${record.id}`))).toMatchObject({ externalId: "e-9", active: true });

      await ok(acme.scim("PUT", `/Users/${record.id}`, { userName: record.userName, ...fields }));
      expect([
        await memberCount(acme),
        (await joinByDomain(acme, await verified(acme, acme.at(name)))).outcome,
        (await trySso(acme, employee(acme.at(), { sub: `${name}-at-provider` }))).outcome,
      ]).toEqual([1, OUT, OUT]);
    },
  );

  test("leaves the directory able to revoke what the person left behind", async () => {
    const acme = await directed(service, { revoke_footprint: true });
    const admin = await colleague(acme, "admin");
    const [record, key] = [await acme.hire(admin.email), await makeKey(admin)];
    await must((await serviceKey(service)).delete(`/admin/users/${admin.id}`));
    expect([await holding(admin.email), (await key.get("/members")).status]).toEqual([[], 200]);
    await ok(acme.scim("PATCH", `/Users/${record.id}`, patchOf({ op: "replace", path: "active", value: false })));
    expect((await key.get("/members")).status).toBe(401);
  });
});
