// Who stands behind it? Whatever lets people in gives no more than its sponsor could give now.

import { describe, expect, test } from "vitest";
import { adding, directed, ok, removing, setActive } from "../scim/directory.ts";
import { auditActions, makeRole, must, newEmail, serviceKey, systemAdmin } from "../support/callers.ts";
import { connectDirectory, employee, LOCAL_DNS, OIDC, signInBySso, testSso, trySso } from "../support/enterprise.ts";
import { useService } from "../support/service.ts";
import { codeFor, enrol } from "../support/world.ts";
import { joinByDomain, keepsItsBooks, leave, openDomain, roleOf, scenesOf } from "./scenes.ts";

const service = useService(LOCAL_DNS);
const { verified, colleague } = scenesOf(service);
keepsItsBooks(service);

const BOTH = "?revoke_api_keys=true&disable_integrations=true";
const [UNSPONSORED, ENDED] = ["409 sponsor_required", "401 unauthenticated"];
const IN_IT = { groups: ["IT"] };
const sponsorships = (owner) => must(owner.get("/sponsorships"));
const standing = async (owner) =>
  Object.fromEntries((await sponsorships(owner)).map(({ type, stands }) => [type, stands]));
const warnings = async ({ email }) =>
  (await service.mail(email)).filter(({ subject }) => /^Check how people/.test(subject));

async function takeOver(owner, ...types) {
  for (const { id, type } of await sponsorships(owner))
    if (types.includes(type)) await must(owner.post(`/sponsorships/${id}/take-over`));
}

/** The owner has opened the domain to admins, set up a provider, mappings and a directory, and handed the workspace on. */
async function inherited(tokenFields) {
  const acme = await directed(service, tokenFields);
  await openDomain(acme, "admin");
  await acme.map({ IT: "admin" });
  const [heir, admin] = [await colleague(acme), await colleague(acme, "admin")];
  await must(acme.owner.post(`/workspaces/${acme.id}/transfer`, { user_id: heir.id }));
  return { acme, former: acme.owner, heir, admin };
}

test("a commit reviews a workspace's sponsors once, and after all that it changes", async () => {
  const { acme, former, heir, admin } = await inherited();
  const reviews = ({ trace }) =>
    trace.calls
      .flatMap(({ statements = [] }) => statements)
      .filter(({ sql }) => sql.includes('"sponsor_warning" = iif'));
  const removal = await heir.delete(`/members/${former.id}${BOTH}`, { trace: true });
  await service.idle();
  expect([reviews(removal).length, (await warnings(heir)).length]).toEqual([1, 1]);
  const transfer = await heir.post(`/workspaces/${acme.id}/transfer`, { user_id: admin.id }, { trace: true });
  expect([transfer.status, reviews(transfer).length]).toEqual([200, 1]);
});

describe("what a former owner set up", () => {
  test("is in their footprint, and goes on working while they are an admin", async () => {
    const { acme, former, heir } = await inherited();
    const { sponsorships: theirs, scim_tokens } = await must(heir.get(`/members/${former.id}/footprint`));
    expect([...theirs.map(({ type }) => type), scim_tokens.length]).toEqual(["domain", "sso", "role_mappings", 1]);
    expect([
      await roleOf(await signInBySso(acme, employee(acme.at(), IN_IT))),
      (await must(joinByDomain(acme, await verified(acme)))).role,
      await warnings(heir),
    ]).toEqual(["admin", "admin", []]);
  });

  test.each([
    ["removed with both flags", ({ heir, former }) => must(heir.delete(`/members/${former.id}${BOTH}`))],
    ["removed", ({ heir, former }) => must(heir.delete(`/members/${former.id}`))],
    ["demoted", ({ heir, former }) => must(heir.patch(`/members/${former.id}`, { role: "user" }))],
    ["taken off it", ({ heir, former }) => must(heir.patch(`/members/${former.id}${BOTH}`, { role: "admin" }))],
    ["gone by themselves", ({ former }) => leave(former)],
    ["without an account", ({ former }) => must(former.delete("/me"))],
    ["deactivated", async ({ acme, former }) => acme.deactivate(await acme.hire(former.email))],
    [
      "suspended",
      async ({ former }) => must((await systemAdmin(service)).patch(`/admin/users/${former.id}`, { suspended: true })),
    ],
  ])("lets nobody in once they are %s, and the owner is told once", async (_, fall) => {
    const scene = await inherited();
    const { acme, heir, admin } = scene;
    const held = await signInBySso(acme, employee(admin.email, IN_IT));
    await fall(scene);
    const outsider = await verified(acme);
    expect([
      await roleOf(held),
      (await trySso(acme, employee(admin.email, IN_IT))).outcome,
      (await trySso(acme, employee(acme.at(), IN_IT))).outcome,
      (await joinByDomain(acme, outsider)).outcome,
      await must(outsider.get("/me/joinable-workspaces")),
    ]).toEqual([ENDED, UNSPONSORED, UNSPONSORED, UNSPONSORED, []]);
    await must(heir.patch(`/members/${admin.id}`, { role: "user" }));
    await service.cron();
    expect(await warnings(heir)).toHaveLength(1);
    expect(await standing(heir)).toMatchObject({ domain: false, sso: false, role_mappings: false });
  });

  test("is not revived by the owner's test, only by taking it over", async () => {
    const { acme, former, heir } = await inherited();
    await must(heir.delete(`/members/${former.id}${BOTH}`));
    await must(heir.post("/sso/test", await testSso({ owner: heir }, employee(heir.email))));
    const attempt = async (email) => (await trySso(acme, employee(email, IN_IT))).outcome;
    expect([await attempt(heir.email), await attempt(acme.at())]).toEqual(["400 sign_in_failed", UNSPONSORED]);
    await takeOver(heir, "sso");
    expect(await attempt(acme.at())).toBe(UNSPONSORED);
    await takeOver(heir, "role_mappings", "domain");
    expect([await attempt(acme.at()), (await joinByDomain(acme, await verified(acme))).outcome]).toEqual([
      "200",
      "200",
    ]);
    expect(await sponsorships(heir)).toMatchObject(
      Array(3).fill({ is_yours: true, stands: true, sponsor_id: heir.id }),
    );
    expect((await auditActions(heir)).filter((action) => action.startsWith("sponsorship."))).toEqual([
      ...Array(3).fill("sponsorship.taken_over"),
      ...Array(3).fill("sponsorship.ended"),
    ]);
    const asOwner = await signInBySso(acme, employee(heir.email));
    expect((await asOwner.delete(`/workspaces/${acme.id}`)).status).toBe(403);
  });

  test.each([
    ["domain", ({ acme, heir }) => heir.delete(`/domains/${acme.domain.id}`)],
    ["domain", async ({ acme }) => (await systemAdmin(service)).post(`/admin/domains/${acme.domain.id}/release`)],
    ["sso", ({ heir }) => heir.delete("/sso")],
    ["role_mappings", ({ heir }) => heir.put("/role-mappings", { mappings: [] })],
  ])("is flagged in the owner's list of workspaces until the last of it is gone: %s (%#)", async (last, end) => {
    const scene = await inherited();
    const { former, heir, admin } = scene;
    const flagOf = async (person) => (await must(person.get("/workspaces")))[0].sponsor_required;
    expect(await flagOf(heir)).toBeUndefined();
    await must(heir.delete(`/members/${former.id}${BOTH}`));
    await takeOver(heir, ...["domain", "sso", "role_mappings"].filter((type) => type !== last));
    expect([await flagOf(heir), await flagOf(admin)]).toEqual([true, undefined]);
    await must(end(scene));
    expect(await flagOf(heir)).toBeUndefined();
  });

  test("opens no account that holds more than they do, nor keeps it open", async () => {
    const { acme, former, heir } = await inherited();
    await must(heir.put("/role-mappings", { mappings: [] }));
    const inviter = await makeRole(heir, "admin", ["members:read", "members:write"]);
    const viewer = await makeRole(heir, "user", ["members:read"]);
    const bob = await colleague({ ...acme, owner: heir }, viewer.id);
    await must(heir.patch(`/members/${former.id}`, { role_id: inviter.id }));
    const held = await signInBySso(acme, employee(bob.email));
    await must(heir.patch(`/roles/${viewer.id}`, { permissions: ["members:read", "audit:read"] }));
    expect([await roleOf(held), (await trySso(acme, employee(bob.email))).outcome]).toEqual([ENDED, UNSPONSORED]);
  });

  test("finishes no sign-in that waited for a second factor", async () => {
    const { acme, former, heir, admin } = await inherited();
    const { secret } = await enrol(admin);
    const { mfa_token } = await must(trySso(acme, employee(admin.email, IN_IT)));
    await must(heir.delete(`/members/${former.id}`));
    expect((await service.anonymous.post("/auth/mfa", { mfa_token, code: codeFor(secret, 1) })).outcome).toBe(ENDED);
  });

  test("does not let someone in whose request was under way when they were removed", async () => {
    const { acme, former, heir } = await inherited();
    const outsider = await verified(acme);
    const [answer] = await service.interleave(
      (how) => outsider.post(`/me/joinable-workspaces/${acme.id}/join`, {}, how),
      () => must(heir.delete(`/members/${former.id}`)),
    );
    expect(answer.outcome).toBe(UNSPONSORED);
  });
});

describe("a former owner's SCIM token goes on removing leavers", () => {
  test.each([
    ["the directory deactivates them", async ({ acme, former }) => acme.deactivate(await acme.hire(former.email))],
    [
      "an admin removes them with both flags",
      async ({ heir, former, admin }) => {
        await must(heir.patch(`/members/${former.id}`, { role: "user" }));
        await must(admin.delete(`/members/${former.id}${BOTH}`));
      },
    ],
    [
      "the backend does",
      async ({ acme, former }) =>
        must((await serviceKey(service)).delete(`/admin/workspaces/${acme.id}/members/${former.id}${BOTH}`)),
    ],
  ])("when %s, and the owner is mailed and shown it", async (_, remove) => {
    const scene = await inherited({ revoke_footprint: true });
    const { acme, heir, admin } = scene;
    const record = await acme.hire(admin.email);
    await remove(scene);
    await acme.deactivate(record);
    expect([await roleOf(admin), (await standing(heir)).scim_token, (await warnings(heir)).length]).toEqual([
      "403 not_a_member",
      false,
      1,
    ]);
  });

  test("and does nothing else, until the owner replaces it", async () => {
    const { acme, former, heir, admin } = await inherited();
    await takeOver(heir, "role_mappings");
    const user = await colleague({ ...acme, owner: heir });
    const [lead, plain] = [await acme.hire(admin.email), await acme.hire(user.email)];
    const gone = await acme.deactivate(await acme.hire());
    const group = await acme.group("IT", lead);
    const guest = await acme.hire(newEmail());
    await must(heir.delete(`/members/${former.id}`));
    const refused = [
      ["POST", "/Users", { userName: acme.at() }],
      ["POST", "/Users", { userName: newEmail() }],
      ["PATCH", `/Users/${gone.id}`, setActive(true)],
      ["PUT", `/Users/${lead.id}`, { userName: acme.at() }],
      ["POST", "/Groups", { displayName: "New" }],
      ["PUT", `/Groups/${group.id}`, { displayName: "Renamed" }],
      ["PATCH", `/Groups/${group.id}`, adding(plain)],
    ];
    for (const request of refused)
      expect((await acme.scim(...request)).body.detail, request.join()).toMatch(/owner must take it over/);
    const token = await service.token(guest.userName);
    expect((await service.anonymous.post("/invitations/preview", { token })).status).toBe(410);
    await ok(acme.scim("PUT", `/Users/${plain.id}`, { ...plain, title: "Engineer" }));
    await ok(acme.scim("PATCH", `/Groups/${group.id}`, removing(lead)));
    expect([await roleOf(admin), await roleOf(user)]).toEqual(["user", "user"]);

    expect((await heir.post(`/sponsorships/${acme.scim.token.id}/take-over`)).outcome).toBe("409 conflict");
    await ok((await connectDirectory(heir))("PATCH", `/Groups/${group.id}`, adding(plain)));
    expect(await roleOf(user)).toBe("admin");
  });
});

describe("what admits people is never raised as a side effect", () => {
  test.each([
    ["a domain", (acme, role) => openDomain(acme, role.id)],
    ["a mapping", (acme, role) => acme.map({ Staff: role.id })],
  ])("%s", async (_, give) => {
    const acme = await directed(service);
    const [role, less] = [await makeRole(acme.owner, "user", ["members:read"]), await makeRole(acme.owner, "user", [])];
    await give(acme, role);
    const answers = [
      await acme.owner.delete(`/roles/${role.id}?reassign_to=admin`),
      await acme.owner.patch(`/roles/${role.id}`, { rank: "admin" }),
    ];
    for (const { outcome, error } of answers)
      expect([outcome, error.message]).toEqual(["409 role_in_use", expect.stringMatching(/would then give more/)]);
    await must(acme.owner.delete(`/roles/${role.id}?reassign_to=${less.id}`));
    expect((await acme.owner.delete(`/roles/${less.id}`)).outcome).toBe("409 role_in_use");
  });
});

test.each([
  ["confirms it", (_, person) => must(person.post("/members/confirm"))],
  ["uses single sign-on", (acme, person) => signInBySso(acme, employee(person.email))],
])(
  "an owner cannot hand the workspace to someone whom the directory added, until that person %s",
  async (_, choose) => {
    const acme = await directed(service);
    const person = await verified(acme);
    await acme.hire(person.email);
    const transfer = () => acme.owner.post(`/workspaces/${acme.id}/transfer`, { user_id: person.id });
    expect([(await acme.member(person.email)).confirmed, (await transfer()).outcome]).toEqual([false, "409 conflict"]);
    const listed = async () => (await must(person.get("/workspaces")))[0].confirmed;
    expect(await listed()).toBe(false);
    await choose(acme, person);
    expect(await listed()).toBeUndefined();
    expect((await transfer()).outcome).toBe("200");
  },
);

describe("a provider's sessions end when what it was believed by is withdrawn", () => {
  test("another client, but not a renewed secret", async () => {
    const acme = await directed(service);
    const held = await signInBySso(acme);
    await must(acme.owner.put("/sso", { ...OIDC, client_secret: "renewed" }));
    expect(await roleOf(held)).toBe("user");
    await must(acme.owner.put("/sso", { ...OIDC, client_id: "another" }));
    expect(await roleOf(held)).toBe(ENDED);
  });

  test("trust in unverified addresses, with the accounts that those linked", async () => {
    const acme = await directed(service);
    const admin = await colleague(acme, "admin");
    await must(acme.owner.put("/sso", { ...OIDC, trusts_addresses: true }));
    const held = await signInBySso(acme, employee(admin.email, { sub: "mal", email_verified: false }));
    await must(acme.owner.put("/sso", { ...OIDC, trusts_addresses: false }));
    const again = await signInBySso(acme, employee(acme.at("mal"), { sub: "mal" })).catch(({ message }) => message);
    expect([await roleOf(held), again]).toEqual([ENDED, expect.stringMatching(/^409 already_member/)]);
  });
});
