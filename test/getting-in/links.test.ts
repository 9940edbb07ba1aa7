// A join link lets in anyone who has it, so nobody has picked them: the admission rule does all the judging.
import { describe, expect, test } from "vitest";
import { directed, ok } from "../scim/directory.ts";
import {
  auditActions,
  inHours,
  invite,
  join,
  makeJoinLink,
  makeKey,
  makeRole,
  must,
  newEmail,
  register,
  serviceKey,
  tally,
  team,
  times,
  workspace,
} from "../support/callers.ts";
import { company, connectDirectory, LOCAL_DNS } from "../support/enterprise.ts";
import { useService } from "../support/service.ts";
import { SHARING } from "../support/sharing.ts";
import { enrol } from "../support/world.ts";
import { keepsItsBooks, leave, openDomain, roleOf, scenesOf } from "./scenes.ts";

const service = useService({ ...SHARING, ...LOCAL_DNS });
const { colleague, verified, move } = scenesOf(service);
keepsItsBooks(service);

const [GONE, REMOVED, UNPROVED] = ["410 invitation_gone", "403 not_a_member", "403 email_not_verified"];
const use = (person, { token }, options) => person.post("/join-links/accept", { token }, options);
const outcomeOf = async (person, link) => (await use(person, link)).outcome;
const tryAsNew = async (link) => outcomeOf(await register(service), link);
const preview = ({ token }) => service.anonymous.post("/join-links/preview", { token });
const linksOf = ({ owner }) => must(owner.get("/join-links?limit=100"));
const expire = ({ id }) => service.sql("update join_links set expires_at = 1 where id = ?", id);
const tagged = ({ email }) => email.replace("@", "+again@");
const operate = async (id, body) => must((await serviceKey(service)).patch(`/admin/users/${id}`, body));

async function joinBy(acme, link, person = undefined) {
  const joiner = person ?? (await register(service));
  await must(use(joiner, link));
  return joiner.in(acme.id);
}

describe("a link", () => {
  test("says what it offers, gives its role, and is counted and audited", async () => {
    const acme = await workspace(service);
    const role = await makeRole(acme.owner, "user", ["members:read"]);
    const expires_at = inHours(2);
    const link = await makeJoinLink(acme.owner, { role_id: role.id, max_uses: 2, expires_at });
    expect(link.url).toMatch(/\/join#rcj_\w{40,}$/);
    const offer = { workspace: { id: acme.id, name: "Acme" }, role: "user", role_id: role.id, expires_at };
    expect(await must(preview(link))).toEqual({ ...offer, role_name: role.name });
    const member = await joinBy(acme, link);
    expect([await roleOf(member), await outcomeOf(member, link)]).toEqual([role.id, "409 already_member"]);
    const { url: _, token, ...listed } = link;
    expect(await linksOf(acme)).toEqual([{ ...listed, uses: 1, sponsor: { id: acme.owner.id, name: "Ada" } }]);
    expect((await must(acme.owner.get("/audit-log"))).slice(0, 2)).toMatchObject([
      { action: "member.added", actor: { id: member.id }, changes: { join_link: { to: link.prefix } } },
      { action: "join_link.created", target: { id: link.id }, changes: { max_uses: { to: 2 } } },
    ]);
    expect(JSON.stringify(await service.dump())).not.toContain(token);
  });

  test("lasts as long as an invitation, unless it is told otherwise", async () => {
    const { owner } = await workspace(service);
    const [usual, sent] = [await makeJoinLink(owner), await invite(owner)];
    const lifetime = ({ created_at, expires_at }) => Date.parse(expires_at) - Date.parse(created_at);
    expect([lifetime(usual), usual.max_uses]).toEqual([lifetime(sent), null]);
    const endless = await makeJoinLink(owner, { expires_at: null });
    expect([endless.expires_at, await tryAsNew(endless)]).toEqual([null, "200"]);
  });

  test("that is expired, used up, revoked or made up gets one answer", async () => {
    const acme = await workspace(service);
    const [old, spent, revoked] = await times(3, () => makeJoinLink(acme.owner, { max_uses: 1 }));
    await expire(old);
    const member = await joinBy(acme, spent);
    await must(acme.owner.delete(`/join-links/${revoked.id}`));
    await leave(member);
    for (const link of [old, spent, revoked, { token: "x" }])
      expect([(await preview(link)).outcome, await outcomeOf(member, link)]).toEqual([GONE, GONE]);
    expect((await linksOf(acme)).map(({ status }) => status).sort()).toEqual(["expired", "used_up"]);
  });

  test.each([
    ["role", { role_id: undefined }],
    ["role_id", { role_id: "owner" }],
    ["role_id", { role_id: "role_none" }],
    ["max_uses", { max_uses: 0 }],
    ["max_uses", { max_uses: 1.5 }],
    ["max_uses", { max_uses: 1_000_001 }],
    ["expires_at", { expires_at: inHours(-1) }],
  ])("with a bad %s is refused, and says so", async (field, fields) => {
    const acme = await workspace(service);
    const { outcome, error } = await acme.owner.post("/join-links", { role_id: "user", ...fields });
    expect([outcome, await linksOf(acme)]).toEqual(["400 validation_failed", []]);
    expect(error.message).toContain(field);
  });

  test("is one of 50 at most, however many are asked for at once, and one that has run out makes room", async () => {
    const acme = await workspace(service);
    const make = () => acme.owner.post("/join-links", { role_id: "user" });
    const answers = await times(53, make);
    expect(tally(answers)).toEqual({ 201: 50, "409 conflict": 3 });
    await expire(answers.find(({ data }) => data).data);
    expect(tally(await times(2, make))).toEqual({ 201: 1, "409 conflict": 1 });
    expect((await linksOf(acme)).map(({ status }) => status)).toEqual(Array(50).fill("active"));
  });

  test("gives no more than its maker holds, and is revoked only by someone of its rank", async () => {
    const { owner } = await workspace(service);
    const [link, key] = [await makeJoinLink(owner, { role_id: "admin" }), await makeKey(owner)];
    const answers = [await key.post("/join-links", { role_id: "admin" }), await key.delete(`/join-links/${link.id}`)];
    expect(tally(answers)).toEqual({ "403 forbidden": 2 });
  });
});

describe("in a race", () => {
  test("a link is used just as often as it may be", async () => {
    const acme = await workspace(service);
    const [link, people] = [await makeJoinLink(acme.owner, { max_uses: 3 }), await times(8, () => register(service))];
    expect(tally(await Promise.all(people.map((person) => use(person, link))))).toEqual({ 200: 3, [GONE]: 5 });
    expect([(await must(acme.owner.get("/members"))).length, (await linksOf(acme))[0].uses]).toEqual([4, 3]);
  });

  test("links take the free seats and no more, and a refusal uses nothing and tells nothing", async () => {
    const acme = await workspace(service, "pro");
    await invite(acme.owner);
    const { limit, used } = (await must(acme.owner.get("/billing"))).seats;
    const links = await times(2, () => makeJoinLink(acme.owner));
    const people = await times(limit - used + 3, () => register(service));
    const answers = await Promise.all(people.map((person, n) => use(person, links[n % 2])));
    expect(tally(answers)).toEqual({ 200: limit - used, "402 seat_limit_reached": 3 });
    expect(answers.filter(({ error }) => error?.details)).toEqual([]);
    expect((await linksOf(acme)).reduce((sum, { uses }) => sum + uses, 0)).toBe(limit - used);
  });

  test("one person takes one use", async () => {
    const acme = await workspace(service);
    const [link, person] = [await makeJoinLink(acme.owner), await register(service)];
    expect(tally(await times(4, () => use(person, link)))).toEqual({ 200: 1, "409 already_member": 3 });
    expect((await linksOf(acme))[0].uses).toBe(1);
  });

  test.each([
    ["it is revoked", ({ owner }, link) => must(owner.delete(`/join-links/${link.id}`)), GONE],
    ["its last use goes", (acme, link) => joinBy(acme, link), GONE],
    ["its sponsor is removed", ({ owner, admin }) => must(owner.delete(`/members/${admin.id}`)), GONE],
    ["its workspace is deleted", ({ id, owner }) => must(owner.delete(`/workspaces/${id}`)), GONE],
    ["they are barred", ({ owner, user }) => must(owner.delete(`/members/${user.id}`)), REMOVED],
  ])("nobody slips in just after %s", async (_, change, outcome) => {
    const acme = await team(service);
    const link = await makeJoinLink(acme.admin, { max_uses: 1 });
    await leave(acme.user);
    const [answer] = await service.interleave(
      (options) => use(acme.user, link, options),
      () => change(acme, link),
    );
    expect([answer.outcome, await roleOf(acme.user)]).toEqual([outcome, REMOVED]);
  });
});

describe("its sponsor", () => {
  test.each([
    ["is removed", ({ owner, admin }) => must(owner.delete(`/members/${admin.id}`))],
    ["is demoted", ({ owner, admin }) => must(owner.patch(`/members/${admin.id}`, { role: "user" }))],
    ["leaves", ({ admin }) => leave(admin)],
    ["deletes their account", ({ admin }) => must(admin.delete("/me"))],
    [
      "is suspended for a while",
      async ({ admin }) => [
        await operate(admin.id, { suspended: true }),
        await operate(admin.id, { suspended: false }),
      ],
    ],
  ])("takes it along when that person %s", async (_, fall) => {
    const acme = await team(service);
    const [theirs, owners] = [await makeJoinLink(acme.admin), await makeJoinLink(acme.owner)];
    await fall(acme);
    expect([await tryAsNew(theirs), (await linksOf(acme)).map(({ id }) => id)]).toEqual([GONE, [owners.id]]);
    expect(await auditActions(acme.owner)).toContain("join_link.revoked");
  });

  test("takes it along when the directory deactivates them", async () => {
    const acme = await directed(service);
    const admin = await colleague(acme, "admin");
    const link = await makeJoinLink(admin);
    await acme.deactivate(await acme.hire(admin.email));
    expect([await tryAsNew(link), await linksOf(acme)]).toEqual([GONE, []]);
  });

  test("stops it for good if an earlier release removes them and lets them in again", async () => {
    const acme = await team(service);
    const link = await makeJoinLink(acme.admin);
    await service.sql("update members set joined_at = joined_at + 1 where user_id = ?", acme.admin.id);
    expect([await tryAsNew(link), (await linksOf(acme))[0].status]).toEqual([GONE, "stopped"]);
  });

  test("has it in their footprint and among the ways in, where it cannot be taken over", async () => {
    const { owner, admin } = await team(service);
    const [{ id, prefix: name }] = [await makeJoinLink(admin), await expire(await makeJoinLink(admin))];
    expect((await must(owner.get(`/members/${admin.id}/footprint`))).join_links).toEqual([{ id, name }]);
    const way = { type: "join_link", id, name, sponsor_id: admin.id, is_yours: false, stands: true };
    expect(await must(owner.get("/sponsorships"))).toMatchObject([way]);
    expect((await owner.post(`/sponsorships/${id}/take-over`)).outcome).toBe("409 conflict");
    expect((await must(owner.delete(`/members/${admin.id}`))).join_links).toEqual([{ id, name }]);
  });

  test("is, for a key's link, whoever was shown the key, and it ends with either", async () => {
    const acme = await team(service);
    const [revoked, kept] = await times(2, () => makeKey(acme.admin, ["members:write"]));
    const [first, second] = [await makeJoinLink(revoked), await makeJoinLink(kept)];
    await must(acme.owner.delete(`/api-keys/${revoked.id}`));
    expect([await tryAsNew(first), await tryAsNew(second)]).toEqual([GONE, "200"]);
    expect(await linksOf(acme)).toMatchObject([{ id: second.id, sponsor: { id: acme.admin.id } }]);
    await must(acme.owner.delete(`/members/${acme.admin.id}`));
    const again = await kept.post("/join-links", { role_id: "user" });
    expect([await tryAsNew(second), again.outcome]).toEqual([GONE, "409 sponsor_required"]);
  });

  test("must still be able to invite, for their key to make one", async () => {
    const acme = await team(service);
    const key = await makeKey(acme.admin, ["members:write"]);
    await must(acme.owner.patch(`/members/${acme.admin.id}`, { role: "user" }));
    const { outcome } = await key.post("/join-links", { role_id: "user" });
    expect([outcome, await linksOf(acme)]).toEqual(["409 sponsor_required", []]);
  });

  test.each([
    ["deleted", (owner, path) => owner.delete(path)],
    ["replaced", (owner, path) => owner.delete(`${path}?reassign_to=admin`)],
    ["raised in rank", (owner, path) => owner.patch(path, { rank: "admin" })],
    ["widened past them", (owner, path) => owner.patch(path, { permissions: ["members:read", "audit:read"] })],
  ])("does not stand behind a role that is %s", async (_, change) => {
    const acme = await workspace(service);
    const lead = await join(acme.owner, (await makeRole(acme.owner, "admin", ["members:read", "members:write"])).id);
    const role = await makeRole(acme.owner, "user", ["members:read"]);
    const link = await makeJoinLink(lead, { role_id: role.id });
    await must(change(acme.owner, `/roles/${role.id}`));
    expect([await tryAsNew(link), await linksOf(acme)]).toEqual([GONE, []]);
  });
});

describe("whoever comes", () => {
  test("is kept out after a removal, by a new link, a new address, a second account or a new one", async () => {
    const acme = await workspace(service);
    const email = newEmail();
    const person = await joinBy(acme, await makeJoinLink(acme.owner), await verified(acme, email));
    await must(acme.owner.delete(`/members/${person.id}`));
    const link = await makeJoinLink(acme.owner);
    const outcomes = [await outcomeOf(person, link), await outcomeOf(await verified(acme, tagged(person)), link)];
    await move(person, newEmail());
    outcomes.push(await outcomeOf(person, link), await outcomeOf(await verified(acme, email), link));
    expect([outcomes, (await linksOf(acme))[0].uses]).toEqual([Array(4).fill(REMOVED), 0]);
  });

  test("is kept out while the directory has them deactivated", async () => {
    const acme = await directed(service);
    const [link, person] = [await makeJoinLink(acme.owner), await verified(acme)];
    await acme.deactivate(await acme.hire(person.email));
    expect(await outcomeOf(person, link)).toBe(REMOVED);
  });

  test("has one membership, and after leaving gets no more than they had", async () => {
    const acme = await team(service);
    const [link, twin] = [
      await makeJoinLink(acme.owner, { role_id: "admin" }),
      await verified(acme, tagged(acme.user)),
    ];
    expect(await outcomeOf(twin, link)).toBe("409 already_member");
    await leave(acme.user);
    expect((await must(use(twin, link))).role_id).toBe("user");
  });

  test("must have proved an address that means someone to the workspace", async () => {
    const acme = await directed(service);
    const link = await makeJoinLink(acme.owner, { role_id: "admin" });
    const [invited, member] = [await invite(acme.owner), await join(acme.owner)];
    for (const email of [invited.email, tagged(member), acme.at()])
      expect(await outcomeOf(await register(service, { email }), link)).toBe(UNPROVED);
    expect(await must(acme.owner.get("/invitations?status=pending"))).toMatchObject([{ id: invited.id }]);
  });

  test("gains nothing from an unproved address that the directory lists later", async () => {
    const acme = await workspace(service);
    const squatter = await joinBy(acme, await makeJoinLink(acme.owner));
    const scim = await connectDirectory(acme.owner);
    await must(acme.owner.put("/role-mappings", { mappings: [{ group: "IT", role_id: "admin" }] }));
    const listed = await ok(scim("POST", "/Users", { userName: squatter.email }));
    await ok(scim("POST", "/Groups", { displayName: "IT", members: [{ value: listed.id }] }));
    expect(await roleOf(squatter)).toBe("user");
  });

  test("takes the seat of an invitation that waits for them", async () => {
    const acme = await workspace(service);
    const person = await verified(acme, newEmail());
    await invite(acme.owner, "user", person.email);
    await joinBy(acme, await makeJoinLink(acme.owner), person);
    expect((await must(acme.owner.get("/billing"))).seats.used).toBe(2);
  });

  test("must be listed, at any address, where a domain is kept to the directory's people", async () => {
    const acme = await directed(service);
    await openDomain(acme, "user", { listed_only: true });
    const link = await makeJoinLink(acme.owner);
    const outcomes = [await tryAsNew(link), await outcomeOf(await verified(acme), link)];
    expect(outcomes).toEqual(Array(2).fill("409 managed_by_directory"));
  });

  test("is sent to single sign-on where that is required, unless guests are exempt and the link is for one", async () => {
    const acme = await company(service);
    const links = [await makeJoinLink(acme.owner), await makeJoinLink(acme.owner, { role_id: "freelancer" })];
    const outcomes = () => Promise.all(links.map(tryAsNew));
    await service.sql("update workspaces set require_sso = 1 where id = ?", acme.id);
    expect(await outcomes()).toEqual(["403 sso_required", "403 sso_required"]);
    await service.sql("update workspaces set sso_exempts_guests = 1 where id = ?", acme.id);
    expect(await outcomes()).toEqual(["403 sso_required", "200"]);
  });

  test("holds nothing until they have two-factor, where that is required", async () => {
    const acme = await workspace(service);
    await enrol(acme.owner);
    await must(acme.owner.patch(`/workspaces/${acme.id}`, { require_mfa: true }));
    const member = await joinBy(acme, await makeJoinLink(acme.owner));
    expect((await member.get("/members")).outcome).toBe("403 mfa_required");
  });
});

describe("with REQUIRE_VERIFIED_EMAIL", () => {
  const strict = useService({ REQUIRE_VERIFIED_EMAIL: "true" });

  test("nobody joins by a link without it", async () => {
    const { verified: proved } = scenesOf(strict);
    const founder = await proved({}, newEmail());
    const owner = founder.in((await must(founder.post("/workspaces", { name: "Acme" }))).id);
    await must(owner.put("/billing/plan", { plan: "pro" }));
    const link = await makeJoinLink(owner);
    const outcomes = [
      await outcomeOf(await register(strict), link),
      await outcomeOf(await proved({}, newEmail()), link),
    ];
    expect(outcomes).toEqual([UNPROVED, "200"]);
  });
});
