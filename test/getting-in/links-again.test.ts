// Whoever has used a join link still has it, and can register any address.
import { describe, expect, test } from "vitest";
import { directed, ok } from "../scim/directory.ts";
import {
  inHours,
  invite,
  makeJoinLink,
  makeKey,
  must,
  newEmail,
  PASSWORD,
  register,
  serviceKey,
  times,
  workspace,
} from "../support/callers.ts";
import { LOCAL_DNS } from "../support/enterprise.ts";
import { useService } from "../support/service.ts";
import { keepsItsBooks, leave, roleOf, scenesOf } from "./scenes.ts";

const service = useService(LOCAL_DNS);
const { colleague, verified, move } = scenesOf(service);
keepsItsBooks(service);

const [GONE, OUT] = ["410 invitation_gone", "403 not_a_member"];
const use = (person, { token }, options) => person.post("/join-links/accept", { token }, options);
const tryAsNew = async (link) => (await use(await register(service), link)).outcome;
const named = ({ id, prefix }) => ({ id, name: prefix });
const openLink = async (email) =>
  must(service.anonymous.post("/auth/verify-email", { token: await service.token(email, "verify-email") }));

async function joinBy(acme, link, person = undefined) {
  const joiner = person ?? (await register(service));
  await must(use(joiner, link));
  return joiner.in(acme.id);
}

describe("the links that someone came by", () => {
  test("are named to whoever removes them, also from an earlier membership, and stay unless asked", async () => {
    const acme = await workspace(service);
    const [first, second] = await times(3, () => makeJoinLink(acme.owner));
    const person = await joinBy(acme, first);
    await leave(person);
    await joinBy(acme, second, person);
    const { used_join_links: listed } = await must(acme.owner.get(`/members/${person.id}/footprint`));
    expect(new Set(listed)).toEqual(new Set([first, second].map(named)));
    const removal = await must(acme.owner.delete(`/members/${person.id}`));
    expect(removal).toMatchObject({ used_join_links: listed, join_links_revoked: false });
    expect(await tryAsNew(first)).toBe("200");
  });

  test.each([
    ["a removal", ({ owner }, id) => owner.delete(`/members/${id}?revoke_join_links=true`), GONE],
    ["a removal with their keys", ({ owner }, id) => owner.delete(`/members/${id}?revoke_api_keys=true`), GONE],
    [
      "a removal that spares them",
      ({ owner }, id) => owner.delete(`/members/${id}?revoke_api_keys=true&revoke_join_links=false`),
      "200",
    ],
    ["a demotion", ({ owner }, id) => owner.patch(`/members/${id}`, { role: "user", revoke_join_links: true }), GONE],
    [
      "a removal of many",
      ({ owner }, id) => owner.post("/members/bulk", { action: "remove", user_ids: [id], revoke_join_links: true }),
      GONE,
    ],
    [
      "a suspension",
      async (_, id) =>
        (await serviceKey(service)).patch(`/admin/users/${id}`, { suspended: true, revoke_join_links: true }),
      GONE,
    ],
  ])("follow the flags of %s, and no other link does", async (_, change, outcome) => {
    const acme = await workspace(service);
    const [link, other] = await times(2, () => makeJoinLink(acme.owner, { role_id: "admin" }));
    await must(change(acme, (await joinBy(acme, link)).id));
    expect([await tryAsNew(link), await tryAsNew(other)]).toEqual([outcome, "200"]);
  });

  test("go with a deactivation, if the directory revokes footprints", async () => {
    const acme = await directed(service, { revoke_footprint: true });
    const link = await makeJoinLink(acme.owner);
    await acme.deactivate(await acme.hire((await joinBy(acme, link, await verified(acme))).email));
    expect(await tryAsNew(link)).toBe(GONE);
  });

  test("are not revoked by someone who leaves, nor by a key below their rank", async () => {
    const acme = await workspace(service);
    const link = await makeJoinLink(acme.owner, { role_id: "admin" });
    const [leaver, demoted] = await times(2, () => joinBy(acme, link));
    for (const { id } of [leaver, demoted]) await must(acme.owner.patch(`/members/${id}`, { role: "user" }));
    const left = await must(leaver.delete(`/members/${leaver.id}?revoke_join_links=true`));
    const key = await makeKey(acme.owner, ["members:write"]);
    const refused = await key.delete(`/members/${demoted.id}?revoke_join_links=true`);
    expect([left.used_join_links, left.join_links_revoked]).toEqual([undefined, undefined]);
    expect([refused.outcome, await roleOf(demoted), await tryAsNew(link)]).toEqual(["403 forbidden", "user", "200"]);
  });
});

describe("a change of address", () => {
  test.each([
    ["removed", (acme, { id }) => must(acme.owner.delete(`/members/${id}`)), (email) => email],
    [
      "removed, with a tag",
      (acme, { id }) => must(acme.owner.delete(`/members/${id}`)),
      (email) => email.replace("@", "+x@"),
    ],
    ["deactivated", async (acme, { email }) => acme.deactivate(await acme.hire(email)), (email) => email],
  ])("puts out whoever came by a link and turns out to be someone who was %s", async (_, shutOut, addressOf) => {
    const [acme, elsewhere] = [await directed(service), await workspace(service)];
    const [link, old] = [await makeJoinLink(acme.owner, { role_id: "admin" }), await colleague(acme)];
    await shutOut(acme, old);
    await must(old.delete("/me"));
    const throwaway = await joinBy(acme, link);
    const welcome = await joinBy(elsewhere, await makeJoinLink(elsewhere.owner), throwaway);
    const theirs = await makeJoinLink(throwaway);
    await invite(throwaway);
    await move(throwaway, addressOf(old.email));
    expect([await roleOf(throwaway), await roleOf(welcome), await tryAsNew(theirs)]).toEqual([OUT, "user", GONE]);
    expect(await must(acme.owner.get("/invitations?status=pending"))).toEqual([]);
    await move(throwaway, newEmail());
    expect((await use(throwaway, link)).outcome).toBe(OUT);
  });

  test("puts them out too if they come by the link while the change is on its way", async () => {
    const acme = await workspace(service);
    const link = await makeJoinLink(acme.owner);
    const [old, throwaway] = [await joinBy(acme, link, await verified(acme, newEmail())), await register(service)];
    await must(acme.owner.delete(`/members/${old.id}`));
    await must(old.delete("/me"));
    await must(throwaway.post("/me/email", { email: old.email, password: PASSWORD }));
    const token = await service.token(old.email, "verify-email");
    const [moved, joined] = await service.interleave(
      (options) => service.anonymous.post("/auth/verify-email", { token }, options),
      () => use(throwaway, link),
    );
    expect([moved.status, joined.status, await roleOf(throwaway.in(acme.id))]).toEqual([200, 200, OUT]);
  });

  test("does not prove the address under which someone is joining at that moment", async () => {
    const acme = await directed(service);
    await acme.map({ IT: "admin" });
    const [link, squatter, own] = [
      await makeJoinLink(acme.owner),
      await register(service, { email: acme.at() }),
      newEmail(),
    ];
    const listed = await acme.hire(squatter.email);
    await ok(acme.scim("POST", "/Groups", { displayName: "IT", members: [{ value: listed.id }] }));
    await must(squatter.post("/me/email", { email: own, password: PASSWORD }));
    await service.interleave(
      (options) => use(squatter, link, options),
      () => openLink(own),
    );
    expect(await roleOf(squatter.in(acme.id))).toBe("user");
    expect((await must(acme.owner.get(`/members/${squatter.id}`))).managed_by_directory).toBe(false);
  });
});

test("a member who came by a link under an unproved address is marked, also to whoever invites it", async () => {
  const acme = await workspace(service);
  const { id, email } = await joinBy(acme, await makeJoinLink(acme.owner));
  const marked = async () => (await must(acme.owner.get("/members"))).filter((each) => each.email_unproved);
  const refusal = async () => (await acme.owner.post("/invitations", { email, role: "admin" })).error.message;
  expect(await marked()).toMatchObject([{ user_id: id }]);
  expect(await refusal()).toMatch(/has not verified/);
  await openLink(email);
  expect([await marked(), await refusal()]).toEqual([[], "This address already belongs to a member."]);
});

// This comes last, since it moves the clock.
test("a key's link stops when the key loses its scope, or expires", async () => {
  const { owner } = await workspace(service);
  const [narrowed, expiring] = await times(2, () => makeKey(owner, ["members:read", "members:write"]));
  const links = await Promise.all([narrowed, expiring].map((key) => makeJoinLink(key, { expires_at: null })));
  await must(owner.patch(`/api-keys/${narrowed.id}`, { scopes: ["members:read"] }));
  await must(owner.patch(`/api-keys/${expiring.id}`, { expires_at: inHours(1) }));
  expect.soft([await tryAsNew(links[0]), await tryAsNew(links[1])]).toEqual([GONE, "200"]);
  await service.advance(2 * 3_600_000);
  expect(await tryAsNew(links[1])).toBe(GONE);
});
