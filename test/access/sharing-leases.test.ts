// Each change to who holds a grant, as an isolate far away sees it. Its replica is as stale as its bookmark allows.
import { beforeAll, expect, test } from "vitest";
import { adding, ok, patchOf, removing, setActive } from "../scim/directory.ts";
import { accept, join, must, newEmail, personFrom, register, signIn, times } from "../support/callers.ts";
import {
  connectDirectory,
  employee,
  LOCAL_DNS,
  OIDC,
  signInBySso,
  trySso,
  verifyDomain,
} from "../support/enterprise.ts";
import { inMinutes, makeGroup, putInto, share, studio, subjectOf, takeOutOf, unshare } from "../support/grants.ts";
import { useService, withWorkers } from "../support/service.ts";
import { SHARING, verdict } from "../support/sharing.ts";
import { sweep } from "../support/sweep.ts";

/** The first Worker sets each scene without waiting. `near` makes the change, and `far` checks. */
const LEASED = { ACCESS_LEASE_MS: "700" };
const service = useService({ ...SHARING, ...LOCAL_DNS }, withWorkers({ near: LEASED, far: LEASED }));
let acme;
beforeAll(async () => {
  acme = await studio(service);
  acme.scim = await connectDirectory(acme.owner);
  acme.domain = await verifyDomain(acme.owner);
  await must(acme.owner.put("/sso", OIDC));
  await service.control("set", { replica: "stale" }, "far.test");
});

const NEAR = { host: "near.test" };
const shareWith = (who, options) => share(acme.owner, "project:a", who, "viewer", {}, options);
const byBackend = (who) => `${acme.resources.path("project:a")}/grants/${subjectOf(who)}`;
const scim = (method, path, body) => acme.scim(method, path, body, NEAR);

async function sharedGroup(...members) {
  const group = await makeGroup(acme.owner, ...members);
  await must(shareWith(group));
  return group;
}

/** The directory's user for a person, and a group of its own with a grant. */
async function listed(person, { isIn = true, isUsed = true } = {}) {
  const record = await ok(acme.scim("POST", "/Users", { userName: person.email }));
  const members = isIn ? [{ value: record.id }] : [];
  const group = await ok(acme.scim("POST", "/Groups", { displayName: newEmail(), members }));
  if (isUsed) await must(shareWith(group));
  return { record, group, path: `/Groups/${group.id}` };
}

const crowd = () =>
  times(21, () => ok(acme.scim("POST", "/Users", { userName: `${crypto.randomUUID()}@${acme.domain.domain}` })));

/** A member whom the directory lists, and who has not proved their address. */
async function unproved() {
  const person = (await register(service, { email: `${crypto.randomUUID()}@${acme.domain.domain}` })).in(acme.id);
  await must(acme.backend.put(`/admin/workspaces/${acme.id}/members/${person.id}`, { role: "user" }));
  await listed(person);
  return person;
}

/** The same, with the identity at the workspace's provider that vouches for them. */
async function vouchedFor() {
  const person = await unproved();
  const prove = (value) => service.sql("update users set email_verified = ? where id = ?", value, person.id);
  await prove(1);
  await must(trySso({ ...acme, service }, employee(person.email)));
  await prove(0);
  return person;
}

/** Each is given a new member, and gives the change. With it, it may give someone else to check. */
const GAINS = {
  "a grant": (person) => () => shareWith(person, NEAR),
  "a grant by the backend": (person) => () => acme.backend.put(byBackend(person), { role: "viewer" }, NEAR),
  "a grant on the workspace": (person) => () => share(acme.owner, `workspace:${acme.id}`, person, "approver", {}, NEAR),
  async "a place in a group"(person) {
    const group = await sharedGroup();
    return () => putInto(acme.owner, group, person, NEAR);
  },
  async "a place for their group"(person) {
    const [outer, inner] = [await sharedGroup(), await makeGroup(acme.owner, await makeGroup(acme.owner, person))];
    return () => putInto(acme.owner, outer, inner, NEAR);
  },
  async "a place in the directory's group"(person) {
    const { record, path } = await listed(person, { isIn: false });
    return () => scim("PATCH", path, adding(record));
  },
  async "a place in it among many"(person) {
    const [{ record, path }, others] = [await listed(person, { isIn: false }), await crowd()];
    return () => scim("PATCH", path, adding(...others, record));
  },
  async "the first grant of a directory's group that they have just joined"(person) {
    const { record, group, path } = await listed(person, { isIn: false, isUsed: false });
    return async () => {
      await ok(scim("PATCH", path, adding(record)));
      return shareWith(group, NEAR);
    };
  },
  async "the first link of such a group"(person) {
    const [{ record, group, path }, outer] = [
      await listed(person, { isIn: false, isUsed: false }),
      await sharedGroup(),
    ];
    return async () => {
      await ok(scim("PATCH", path, adding(record)));
      return putInto(acme.owner, outer, group, NEAR);
    };
  },
  async "a new resource that is shared with such a group"(person) {
    const { record, group, path } = await listed(person, { isIn: false, isUsed: false });
    const resource = `project:${group.id}`;
    const change = async () => {
      await ok(scim("PATCH", path, adding(record)));
      return acme.resources.put(resource, { grants: [{ subject: subjectOf(group), role: "viewer" }] }, NEAR);
    };
    return Object.assign(change, { resource });
  },
  async "a user of the directory that turns out to be them"(person) {
    const { record } = await listed({ email: newEmail() });
    return () =>
      scim("PATCH", `/Users/${record.id}`, patchOf({ op: "replace", path: "userName", value: person.email }));
  },
  async "proving their address"() {
    const person = await unproved();
    const token = await service.token(person.email, "verify-email");
    return Object.assign(() => service.anonymous.post("/auth/verify-email", { token }, NEAR), { person });
  },
  async "linking the provider that vouches for them"() {
    const person = await unproved();
    const { link_token } = await must(trySso({ ...acme, service }, employee(person.email)));
    const again = await signIn(person);
    return Object.assign(() => again.post("/me/identities", { link_token }, NEAR), { person });
  },
};

const LOSSES = {
  async "removing the grant"(person) {
    await must(shareWith(person));
    return () => unshare(acme.owner, "project:a", person, NEAR);
  },
  async "the repeat of that"(person) {
    await must(shareWith(person));
    return async () => {
      await must(unshare(acme.owner, "project:a", person));
      expect((await unshare(acme.owner, "project:a", person, NEAR)).status).toBe(404);
      return { status: 200 };
    };
  },
  async "removing it by the backend"(person) {
    await must(shareWith(person));
    return () => acme.backend.delete(byBackend(person), NEAR);
  },
  async "leaving a group"(person) {
    const group = await sharedGroup(person);
    return () => takeOutOf(acme.owner, group, person, NEAR);
  },
  async "taking their group out of another"(person) {
    const inner = await makeGroup(acme.owner, await makeGroup(acme.owner, person));
    const outer = await sharedGroup(inner);
    return () => takeOutOf(acme.owner, outer, inner, NEAR);
  },
  async "deleting a group in between"(person) {
    const between = await makeGroup(acme.owner, await makeGroup(acme.owner, person));
    await sharedGroup(between);
    return () => acme.owner.delete(`/groups/${between.id}`, NEAR);
  },
  async "a removal, and coming back"(person) {
    await Promise.all([must(shareWith(person)), sharedGroup(person)]);
    const path = `/admin/workspaces/${acme.id}/members/${person.id}`;
    return async () => {
      await must(acme.backend.delete(path, NEAR));
      return acme.backend.put(path, { role: "user" }, NEAR);
    };
  },
  async "a deactivation by the directory, and coming back"() {
    const person = await signInBySso({ ...acme, service }, employee(`${crypto.randomUUID()}@${acme.domain.domain}`));
    const { record } = await listed(person, { isUsed: false });
    await Promise.all([must(shareWith(person)), sharedGroup(person)]);
    const change = async () => {
      await ok(scim("PATCH", `/Users/${record.id}`, setActive(false)));
      const back = await scim("PATCH", `/Users/${record.id}`, setActive(true));
      change.person = await signInBySso({ ...acme, service }, employee(person.email));
      return back;
    };
    return Object.assign(change, { person });
  },
  async "leaving the directory's group"(person) {
    const { record, path } = await listed(person);
    return () => scim("PATCH", path, removing(record));
  },
  async "deleting the directory's group"(person) {
    const { path } = await listed(person);
    return () => scim("DELETE", path);
  },
  async "removing the provider that vouched for them"() {
    const person = await vouchedFor();
    const change = async () => {
      await must(acme.owner.delete("/sso", NEAR));
      return acme.owner.put("/sso", OIDC);
    };
    return Object.assign(change, { person });
  },
  async "distrusting the addresses that it gave"() {
    const person = await vouchedFor();
    await service.sql("delete from sessions where sso_workspace_id is not null");
    const change = async () => {
      await must(acme.owner.put("/sso", { ...OIDC, email_claim: "upn" }, NEAR));
      return acme.owner.put("/sso", OIDC);
    };
    return Object.assign(change, { person });
  },
};

/** Whether the far isolate lets them read, just before the change and just after its answer. */
async function around(scene) {
  const member = await join(acme.owner);
  const change = await scene(member);
  const { resource = "folder:f" } = change;
  await service.control("leaveBehind", undefined, "far.test");
  await service.control("stick", undefined, "far.test");
  const reads = async (asked) =>
    (await verdict((change.person ?? member).at("far"), "invoices:read", asked)) === "allowed";
  // Ends the lease from before the scene was set.
  await service.control("advance", 700, "far.test");
  const before = [await reads("folder:f"), await reads("folder:f")];
  expect((await change()).status).toBeLessThan(300);
  return [...before, await reads(resource)];
}

sweep(Object.keys(GAINS), ["a grant"])("%s works at a far isolate from its answer", async (kind) => {
  expect(await around(GAINS[kind])).toEqual([false, false, true]);
});

sweep(Object.keys(LOSSES), ["leaving the directory's group"])(
  "%s holds at a far isolate from its answer",
  async (kind) => {
    expect(await around(LOSSES[kind])).toEqual([true, true, false]);
  },
);

test("someone who left an unused group gets nothing from its first grant, even before that holds", async () => {
  const person = await join(acme.owner);
  const { record, group, path } = await listed(person, { isUsed: false });
  await times(2, () => verdict(person.at("far"), "invoices:read", "folder:f"));
  await ok(scim("PATCH", path, removing(record)));
  await must(acme.resources.put("project:secret", { grants: [{ subject: subjectOf(group), role: "viewer" }] }));
  expect(await verdict(person.at("far"), "invoices:read", "project:secret")).toBe("missing_permission");
});

test("an invitation's grants work at a far isolate that holds their resource", async () => {
  const email = newEmail();
  await must(acme.owner.post("/invitations", { email, grants: [{ resource: "project:a", role: "viewer" }] }));
  const token = await service.token(email);
  await times(2, () => verdict(acme.guest.at("far"), "invoices:read", "folder:f"));
  const newcomer = personFrom(service, await must(accept(service, token, NEAR))).in(acme.id);
  expect(await verdict(newcomer.at("far"), "invoices:read", "folder:f")).toBe("allowed");
});

test("a grant ends at its moment at a far isolate that holds it, with no write and no cron", async () => {
  const person = await join(acme.owner);
  // Its clock is ahead by now. Putting it back would stretch the lease that it holds.
  const aheadMs = await service.control("advance", 0, "far.test");
  await must(share(acme.owner, "project:a", person, "viewer", { expires_at: inMinutes(1 + aheadMs / 60_000) }, NEAR));
  const reads = () => verdict(person.at("far"), "invoices:read", "folder:f");
  expect([await reads(), await reads()]).toEqual(["allowed", "allowed"]);
  await service.control("advance", 60_000, "far.test");
  expect(await reads()).toBe("missing_permission");
});
