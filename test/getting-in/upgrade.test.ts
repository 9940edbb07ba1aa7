// What release 0.2.0 itself wrote, before the upgrade and while it still serves beside this code.
import { cpSync, readdirSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { databaseOf } from "../../src/cli/local.ts";
import { migrate } from "../../src/cli/migrate.ts";
import { releasedWorker } from "../releases/code.ts";
import { directed, ok, setActive } from "../scim/directory.ts";
import { invite, makeJoinLink, makeKey, must, newEmail, serviceKey, workspace } from "../support/callers.ts";
import { employee, LOCAL_DNS, signInBySso, trySso } from "../support/enterprise.ts";
import { useDirectory } from "../support/outside.ts";
import { useService, withWorkers } from "../support/service.ts";
import { joinByDomain, leave, openDomain, roleOf, scenesOf } from "./scenes.ts";

const released = { bundle: await releasedWorker("0.2.0", useDirectory()) };
const service = useService(LOCAL_DNS, { migrate: false, ...withWorkers({ released }) });
const { verified, colleague, move } = scenesOf(service);
const itsMigrations = useDirectory();
const [OUT, DEACTIVATED] = ["403 not_a_member", "409 managed_by_directory"];

/** Sends every request meanwhile to the release's Worker. */
async function asReleased(scene) {
  const { originFor, checkResponse } = service;
  Object.assign(service, { originFor: (host = "released.test") => originFor(host), checkResponse() {} });
  try {
    return await scene();
  } finally {
    Object.assign(service, { originFor, checkResponse });
  }
}

let acme;
let inherited;
const cast = {};

beforeAll(async () => {
  const db = await databaseOf(service.miniflare);
  for (const name of readdirSync("migrations").filter((file) => /^00(0\d|1[0-5])/.test(file)))
    cpSync(`migrations/${name}`, `${itsMigrations}/${name}`);
  await migrate(db, itsMigrations);
  await asReleased(async () => {
    acme = await directed(service, { revoke_footprint: true });
    await openDomain(acme, "admin");
    await acme.map({ IT: "admin" });
    for (const name of ["removed", "demoted", "moved", "deleted", "mapped", "inactive", "stayed"])
      cast[name] = await colleague(acme, "admin", acme.at(name));
    await signInBySso(acme, employee(cast.removed.email, { sub: "removed" }));
    await must(acme.owner.delete(`/members/${cast.removed.id}`));
    await must(cast.removed.delete("/me"));
    await must(acme.owner.patch(`/members/${cast.demoted.id}`, { role: "user" }));
    await leave(cast.demoted);
    for (const email of [acme.at("between"), newEmail()]) await move(cast.moved, email);
    cast.key = await makeKey(cast.deleted);
    cast.deletedRecord = await acme.hire(cast.deleted.email);
    await must(cast.deleted.delete("/me"));
    await signInBySso(acme, employee(cast.mapped.email, { groups: ["IT"] }));
    await signInBySso(acme, employee(cast.inactive.email, { sub: "inactive" }));
    cast.inactiveRecord = await acme.deactivate(await acme.hire(cast.inactive.email));
    cast.twice = await acme.hire(acme.at("u204"), { emails: [{ value: acme.at("first.last") }] });
    cast.second = await signInBySso(acme, employee(acme.at("u204")));

    inherited = await directed(service);
    await openDomain(inherited, "admin");
    cast.heir = await colleague(inherited);
    cast.held = await signInBySso(inherited);
    await must(inherited.owner.post(`/workspaces/${inherited.id}/transfer`, { user_id: cast.heir.id }));
    await must(cast.heir.delete(`/members/${inherited.owner.id}`));
  });
  await migrate(db);
}, 180_000);

test("every member has a record", async () => {
  const unrecorded = `select user_id from members where not exists (select 1 from people join person_identifiers as known
    on known.workspace_id = people.workspace_id and known.person_id = people.id
    where people.workspace_id = members.workspace_id and people.id = members.person_id and status is null and identifier = user_id)`;
  expect(await service.sql(unrecorded)).toEqual([]);
});

test("a removed person stays out by their address, a +tag and the provider's id, until they are invited", async () => {
  const again = await verified(acme, cast.removed.email);
  expect([
    (await joinByDomain(acme, again)).outcome,
    (await joinByDomain(acme, await verified(acme, acme.at("removed+2")))).outcome,
    (await trySso(acme, employee(acme.at(), { sub: "removed" }))).outcome,
  ]).toEqual([OUT, OUT, OUT]);
  await must(again.post("/invitations/accept", await invite(acme.owner, "user", again.email)));
  await leave(again);
  expect((await must(joinByDomain(acme, again))).role).toBe("user");
});

test("someone who left comes back in their last role", async () => {
  expect((await must(joinByDomain(acme, cast.demoted))).role).toBe("user");
});

test("a deactivation holds, and the directory can undo it", async () => {
  const signIn = async (email) => (await trySso(acme, employee(email, { sub: "inactive" }))).outcome;
  expect([await signIn(cast.inactive.email), await signIn(acme.at())]).toEqual([DEACTIVATED, DEACTIVATED]);
  await acme.reactivate(cast.inactiveRecord);
  expect([await roleOf(cast.inactive), await signIn(cast.inactive.email)]).toEqual(["user", "200"]);
});

test("a deactivation finds an earlier address, a deleted account and a second membership", async () => {
  await acme.hire(acme.at("between"), { active: false });
  await acme.deactivate(cast.deletedRecord);
  expect((await acme.member(acme.at("first.last"))).confirmed).toBe(false);
  await ok(acme.scim("DELETE", `/Users/${cast.twice.id}`));
  expect([
    await roleOf(cast.moved),
    (await cast.key.get("/members")).status,
    await acme.member(acme.at("u204")),
  ]).toEqual([OUT, 401, undefined]);
});

test("a lowered mapping lowers whom it raised, and one that stays does not", async () => {
  await acme.map({ IT: "admin", Ops: "user" });
  expect(await roleOf(cast.mapped)).toBe("admin");
  await acme.map({ IT: "user" });
  expect([await roleOf(cast.mapped), await roleOf(cast.stayed)]).toEqual(["user", "admin"]);
});

test("what a removed owner set up stops, and the cron ends its sessions and tells the owner", async () => {
  expect((await joinByDomain(inherited, await verified(inherited))).outcome).toBe("409 sponsor_required");
  await service.cron();
  const told = async ({ email }) =>
    (await service.mail(email)).some(({ subject }) => /^Check how people/.test(subject));
  expect([await roleOf(cast.held), await told(cast.heir), await told(acme.owner)]).toEqual([
    "401 unauthenticated",
    true,
    false,
  ]);
});

test("whom it adds and removes beside this code gets a record from the cron", async () => {
  const [added, gone] = await asReleased(async () => {
    const people = [await colleague(acme, "user", acme.at("late")), await colleague(acme)];
    await must(acme.owner.delete(`/members/${people[1].id}`));
    return people;
  });
  await service.cron();
  expect([
    await roleOf(added),
    (await joinByDomain(acme, await verified(acme, acme.at("late+2")))).outcome,
    (await joinByDomain(acme, gone)).outcome,
  ]).toEqual(["user", "409 already_member", OUT]);
});

test("whom it removes or deactivates stays out before the cron has run, unless they are invited", async () => {
  const [gone, inactive] = [await colleague(acme), await colleague(acme)];
  const record = await acme.hire(inactive.email);
  await must(acme.owner.at("released").delete(`/members/${gone.id}`));
  await ok(acme.scim("PATCH", `/Users/${record.id}`, setActive(false), { host: "released.test" }));
  const tries = [gone, inactive].flatMap((each) => [
    () => joinByDomain(acme, each),
    () => trySso(acme, employee(each.email)),
  ]);
  for (const attempt of tries) expect.soft((await attempt()).outcome).toBe(OUT);
  await must(gone.post("/invitations/accept", await invite(acme.owner, "user", gone.email)));
  await service.cron();
  expect(await roleOf(gone)).toBe("user");
});

test("only the directory brings back whom it deactivates, also before the cron has run", async () => {
  const [person, backend] = [await colleague(acme), await serviceKey(service)];
  const record = await acme.hire(person.email);
  await ok(acme.scim("PATCH", `/Users/${record.id}`, setActive(false), { host: "released.test" }));
  expect([
    (await acme.owner.post("/invitations", { email: person.email })).outcome,
    (await backend.put(`/admin/workspaces/${acme.id}/members/${person.id}`, { role: "user" })).outcome,
  ]).toEqual([DEACTIVATED, DEACTIVATED]);
  await acme.reactivate(record);
  await service.cron();
  expect(await roleOf(person)).toBe("user");
});

test("a +tag is no way around its deactivation, before the cron has run as after", async () => {
  const person = await colleague(acme);
  await ok(
    acme.scim("PATCH", `/Users/${(await acme.hire(person.email)).id}`, setActive(false), { host: "released.test" }),
  );
  for (const [n, wait] of [() => {}, () => service.cron()].entries()) {
    await wait();
    const tagged = (tag) => person.email.replace("@", `+${tag}${n}@`);
    expect
      .soft([
        (await acme.owner.post("/invitations", { email: tagged("a") })).outcome,
        (await trySso(acme, employee(tagged("b")))).outcome,
      ])
      .toEqual([DEACTIVATED, DEACTIVATED]);
  }
});

test("a newcomer at the address of whom it deactivates does not bring that account back, before the cron has run as after", async () => {
  const backend = await serviceKey(service);
  for (const wait of [() => {}, () => service.cron()]) {
    const person = await colleague(acme);
    const record = await acme.hire(person.email);
    await ok(acme.scim("DELETE", `/Users/${record.id}`, undefined, { host: "released.test" }));
    await wait();
    await acme.hire(person.email, { externalId: `newcomer-${record.id}` });
    const added = await backend.put(`/admin/workspaces/${acme.id}/members/${person.id}`, { role: "user" });
    expect.soft([added.outcome, await roleOf(person)]).toEqual([DEACTIVATED, OUT]);
  }
});

test("it keeps out whom this code removes, bars or deactivates, until they are brought back", async () => {
  const [gone, left, inactive] = [await colleague(acme), await colleague(acme), await colleague(acme)];
  await leave(left);
  for (const { id } of [gone, left]) await must(acme.owner.delete(`/members/${id}`));
  const record = await acme.deactivate(await acme.hire(inactive.email));
  const joining = async (person) => (await joinByDomain(acme, person.at("released"))).outcome;
  for (const person of [gone, left, inactive]) expect.soft(await joining(person)).toBe(OUT);
  expect((await asReleased(() => trySso(acme, employee(gone.email)))).outcome).toBe(OUT);

  await must(gone.post("/invitations/accept", await invite(acme.owner, "user", gone.email)));
  await acme.reactivate(record);
  for (const person of [gone, inactive]) await leave(person);
  expect([await joining(gone), await joining(inactive)].filter((outcome) => outcome >= "300")).toEqual([]);
});

test("whom it removes from a workspace with no domain does not come back by a join link", async () => {
  const plain = await workspace(service);
  const [link, gone] = [await makeJoinLink(plain.owner), await colleague(plain, "user", newEmail())];
  await must(plain.owner.at("released").delete(`/members/${gone.id}`));
  const twin = await verified(plain, gone.email.replace("@", "+x@"));
  for (const wait of [() => {}, () => service.cron()]) {
    await wait();
    for (const person of [gone, twin]) expect.soft((await person.post("/join-links/accept", link)).outcome).toBe(OUT);
  }
});
