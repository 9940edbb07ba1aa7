import { afterEach, describe, expect, test } from "vitest";
import { APPS, openApp } from "../support/apps.ts";
import {
  must,
  newEmail,
  PASSWORD,
  register,
  serviceKey,
  signIn,
  systemAdmin,
  tally,
  times,
} from "../support/callers.ts";
import {
  addDomain,
  claimDomain,
  company,
  connectDirectory,
  employee,
  LOCAL_DNS,
  newDomain,
  OIDC,
  signInBySso,
  trySso,
  verifyDomain,
} from "../support/enterprise.ts";
import { configured } from "../support/invoicing.ts";
import { dns } from "../support/providers.ts";
import { useService } from "../support/service.ts";
import { storageDrift } from "../support/storage.ts";
import { enrol } from "../support/world.ts";

const service = useService({ ...LOCAL_DNS, ...configured(APPS) });
afterEach(() => service.set({ latencyMs: 0 }));

async function verified(email) {
  const person = await register(service, { email });
  await service.sql("update users set email_verified = 1 where id = ?", person.id);
  return person;
}

const claim = ({ domain }) => claimDomain(service, domain);
const handOver = async (acme) => (await claim(acme)).verify();
const release = async ({ domain }, how) =>
  (await serviceKey(service)).post(`/admin/domains/${domain.id}/release`, undefined, how);
const verify = ({ owner, domain }) => owner.post(`/domains/${domain.id}/verify`);
/** Leaves only these workspaces' records in DNS. */
const publish = (...all) =>
  dns.set(
    all[0].domain.txt_name,
    all.map(({ domain }) => domain.txt_value),
  );
const rowOf = async ({ owner, domain }) => (await must(owner.get("/domains"))).find(({ id }) => id === domain.id);
const statuses = (...all) => Promise.all(all.map(async (each) => (await rowOf(each))?.status));
const stillIn = (...people) => Promise.all(people.map(async (person) => (await person.get("/me")).status === 200));
const entries = ({ owner }, action) => must(owner.get(`/audit-log?action=${action}`));
const notices = async ({ email }) =>
  (await service.mail(email)).filter(({ subject }) => subject.includes("no longer verified"));

describe.each([
  ["its owner removes", ({ owner, domain }) => owner.delete(`/domains/${domain.id}`)],
  ["is handed over", handOver],
  ["the operator releases", release],
])("a domain that %s", (_, lose) => {
  test("admits nobody, and ends what the provider opened by it and nothing else", async () => {
    const acme = await company(service);
    const other = `bücher.${newDomain()}`;
    await verifyDomain(acme.owner, other);
    await must(acme.owner.patch(`/domains/${acme.domain.id}`, { auto_join_role_id: "admin" }));
    const [ada, bob, outsider] = [await signInBySso(acme), await verified(acme.at()), await verified(acme.at())];
    const inApp = await openApp(ada);
    const colleague = employee(`eve@${other}`);
    const elsewhere = [await signInBySso(acme, colleague), await signInBySso(acme, colleague)];
    const [code] = (await enrol(bob)).recoveryCodes;
    const waiting = await must(trySso(acme, employee(bob.email)));
    const unproved = await register(service, { email: acme.at() });
    const { link_token } = await must(trySso(acme, employee(unproved.email)));

    await must(lose(acme));
    expect(await stillIn(ada, inApp, bob, ...elsewhere)).toEqual([false, false, true, true, true]);
    const attempts = [
      await service.anonymous.post("/auth/mfa", { ...waiting, code }),
      await (await signIn(unproved)).post("/me/identities", { link_token }),
      await trySso(acme, employee(ada.email)),
      await outsider.post(`/me/joinable-workspaces/${acme.id}/join`),
    ];
    expect(attempts.map(({ outcome }) => outcome)).toEqual([
      "400 invalid_token",
      "400 invalid_token",
      "400 sign_in_failed",
      "404 not_found",
    ]);
    const known =
      "select user_id from identities where connection_id in (select id from sso_connections where workspace_id = ?)";
    expect(await service.sql(known, acme.id)).toEqual([{ user_id: elsewhere[0].id }]);
    expect((await must(acme.owner.get("/members"))).map(({ user_id }) => user_id)).toContain(ada.id);
  });

  // By SQL, as release 0.2.0 left a session when its account moved.
  test.each([
    ["has passed to a new account", false, "1"],
    ["was made anew at another of the workspace's domains", true, "2"],
    ["now has the address at another of the workspace's domains", true, "1"],
  ])("ends the session of an account that has moved, whose identity %s", async (_, staysInside, sub) => {
    const acme = await company(service);
    const other = await verifyDomain(acme.owner);
    const first = await signInBySso(acme, employee(acme.at("ada"), { sub: "1" }));
    const email = staysInside ? `ada@${other.domain}` : newEmail();
    await service.sql("update users set email = ? where id = ?", email, first.id);
    if (sub === "1" && staysInside)
      await service.sql(
        `insert into audit_log (id, backoffice, action, actor_type, actor_id, actor_name, target_type, target_id, target_name, changes, created_at)
        values (?1, 1, 'user.email_changed', 'user', ?1, ?2, 'user', ?1, ?2, '{}', ?3)`,
        first.id,
        email,
        Date.now(),
      );
    if (staysInside) await service.sql("update identities set email = ? where user_id = ?", email, first.id);
    // Release 0.2.0 kept no record, and so let one person in twice.
    await service.sql("delete from person_identifiers where person_id = ? and kind <> 'account'", first.id);
    const { counted } = (await storageDrift(service)).find(({ id }) => id === acme.id);
    await service.sql("update workspaces set stored_bytes = ? where id = ?", counted, acme.id);
    const second = await signInBySso(acme, employee(staysInside ? email : first.email, { sub }));
    expect(await stillIn(first, second)).toEqual([true, true]);
    await must(lose(acme));
    expect(await stillIn(first, second)).toEqual([false, staysInside]);
  });
});

describe("a competing claim", () => {
  test("wins only by an answer from DNS that has its record and lacks the holder's", async () => {
    const acme = await company(service);
    const [ada, rival] = [await signInBySso(acme), await claim(acme)];
    const [ours, theirs] = [acme, rival].map(({ domain }) => domain.txt_value);
    for (const [records, outcome] of [
      [[ours, theirs], "409 conflict"],
      [[theirs, `"${ours.slice(0, 9)}" "${ours.slice(9)}"`], "409 conflict"],
      [2, "503 unavailable"],
      [3, "200"],
      [["v=spf1"], "200"],
    ]) {
      dns.set(acme.domain.txt_name, records);
      expect([(await rival.verify()).outcome, await statuses(acme, rival)]).toEqual([outcome, ["verified", "pending"]]);
    }
    expect([await stillIn(ada), await notices(acme.owner)]).toEqual([[true], []]);
    publish(rival);
    expect([(await must(rival.verify())).status, await statuses(acme, rival)]).toEqual([
      "verified",
      ["pending", "verified"],
    ]);
  });

  test("is told to the old owner and in both logs, and neither workspace learns of the other", async () => {
    const acme = await company(service);
    const rival = await claim(acme);
    await must(rival.owner.patch(`/workspaces/${rival.id}`, { name: "Globex" }));
    await must(rival.verify());
    const [mail, lost, won] = [
      await notices(acme.owner),
      await entries(acme, "domain.released"),
      await entries(rival, "domain.verified"),
    ];
    const changes = { reason: { to: "claimed" } };
    expect(lost).toMatchObject([{ actor: { type: "system" }, ip: null, target: { id: acme.domain.id }, changes }]);
    expect(won).toMatchObject([{ actor: { id: rival.owner.id }, target: { id: rival.domain.id }, changes }]);
    expect(mail).toMatchObject([{ text: expect.stringContaining(`${acme.domain.domain} is no longer in DNS`) }]);
    expect(mail[0].text).not.toContain("only you");
    const traces = ({ id, owner, domain }) => new RegExp([id, owner.id, owner.email, domain.id].join("|"));
    expect(JSON.stringify([mail, lost])).not.toMatch(traces(rival));
    expect(JSON.stringify([mail, lost])).not.toContain("Globex");
    expect(JSON.stringify(won)).not.toMatch(traces(acme));
  });

  test("leaves the old holder a row to verify again, which brings back neither joining nor a session", async () => {
    const acme = await company(service);
    await must(acme.owner.patch(`/domains/${acme.domain.id}`, { auto_join_role_id: "admin" }));
    const [ada, rival] = [await signInBySso(acme), await claim(acme)];
    await must(rival.verify());
    publish(acme, rival);
    expect((await verify(acme)).outcome).toBe("409 conflict");
    publish(acme);
    expect(await must(verify(acme))).toMatchObject({ status: "verified", auto_join_role_id: null });
    expect([await stillIn(ada), await statuses(rival)]).toEqual([[false], ["pending"]]);
    expect((await signInBySso(acme, employee(ada.email))).id).toBe(ada.id);
  });

  test("is refused by neither workspace's quota, and is counted in both", { tags: "slow" }, async () => {
    const acme = await company(service);
    const rival = await claim(acme);
    const fill = (bytes) =>
      service.sql("update workspaces set stored_bytes = stored_bytes + ? where id in (?, ?)", bytes, acme.id, rival.id);
    await fill(5e9);
    // More than the day's reserve for changes to access would hold.
    await service.sql("update users set storage_quota_mb = 1 where id in (?, ?)", acme.owner.id, rival.owner.id);
    for (let n = 0; n < 100; n++) {
      const next = n % 2 ? acme : rival;
      publish(next);
      expect((await must(verify(next))).status).toBe("verified");
    }
    publish(rival);
    expect([(await rival.verify()).outcome, await statuses(acme)]).toEqual(["429 rate_limited", ["verified"]]);
    await fill(-5e9);
    expect(await storageDrift(service)).toEqual([]);
  });

  test("does not lift a requirement of single sign-on, and the owner is told how to", async () => {
    const acme = await company(service);
    await signInBySso(acme);
    const require = (require_sso) => must(acme.owner.patch(`/workspaces/${acme.id}`, { require_sso }));
    await require(true);
    await must(handOver(acme));
    expect((await acme.admin.get("/members")).outcome).toBe("403 sso_required");
    expect((await notices(acme.owner))[0].text).toMatch(/only you can get in. Verify a domain, or stop requiring/);
    await must(acme.owner.delete(`/domains/${acme.domain.id}`));
    await require(false);
    expect((await acme.admin.get("/members")).status).toBe(200);
  });
});

describe("a hand-over in a race", () => {
  test("goes to one of two claimants, once", async () => {
    const acme = await company(service, null);
    const rivals = [await claim(acme), await claim(acme)];
    await service.set({ latencyMs: 30 });
    expect(tally(await times(2, (n) => rivals[n].verify()))).toEqual({ 200: 1, "409 conflict": 1 });
    expect((await statuses(acme, ...rivals)).sort()).toEqual(["pending", "pending", "verified"]);
    expect([(await entries(acme, "domain.released")).length, (await notices(acme.owner)).length]).toEqual([1, 1]);
  });

  test("is a plain verification if the holder has just removed the domain", async () => {
    const acme = await company(service, null);
    const rival = await claim(acme);
    const [answer] = await service.interleave(rival.verify, () =>
      must(acme.owner.delete(`/domains/${acme.domain.id}`)),
    );
    expect([answer.data.status, await entries(acme, "domain.released"), await notices(acme.owner)]).toEqual([
      "verified",
      [],
      [],
    ]);
  });

  test("takes nothing if the claimant has just removed its own", async () => {
    const acme = await company(service, null);
    const rival = await claim(acme);
    const [answer] = await service.interleave(rival.verify, () =>
      must(rival.owner.delete(`/domains/${rival.domain.id}`)),
    );
    expect([answer.status, await statuses(acme)]).toEqual([404, ["verified"]]);
  });

  test("takes nothing from a holder that has verified the domain again since DNS was asked", async () => {
    const acme = await company(service, null);
    const rival = await claim(acme);
    const [answer] = await service.interleave(rival.verify, async () => {
      await must(release(acme));
      publish(acme, rival);
      await must(verify(acme));
    });
    expect([answer.outcome, await statuses(acme, rival)]).toEqual(["409 conflict", ["verified", "pending"]]);
  });

  test("is told to whoever owns the workspace by then", async () => {
    const acme = await company(service, null);
    await service.interleave((await claim(acme)).verify, () =>
      must(acme.owner.post(`/workspaces/${acme.id}/transfer`, { user_id: acme.admin.id })),
    );
    expect([(await notices(acme.owner)).length, (await notices(acme.admin)).length]).toEqual([0, 1]);
  });
});

test("removing a domain that was pending a moment ago ends the sessions that it has opened since", async () => {
  const acme = await company(service);
  const domain = await addDomain(acme.owner);
  const [answer, ada] = await service.interleave(
    (how) => acme.owner.delete(`/domains/${domain.id}`, how),
    async () => {
      await must(verify({ ...acme, domain }));
      return signInBySso(acme, employee(`ada@${domain.domain}`));
    },
  );
  expect([answer.status, await stillIn(ada)]).toEqual([200, [false]]);
});

describe("after a hand-over", () => {
  test("the old holder's directory can only invite people there, and remove its own members", async () => {
    const acme = await company(service);
    const scim = await connectDirectory(acme.owner);
    const { body: record } = await scim("POST", "/Users", { userName: acme.at("ada") });
    const rival = await claim(acme);
    await must(rival.verify());
    await must(rival.owner.put("/sso", OIDC));
    const [ada, bob] = [
      await signInBySso(rival, employee(acme.at("ada"))),
      await signInBySso(rival, employee(acme.at("bob"))),
    ];
    for (const userName of [bob.email, acme.at("new")]) await scim("POST", "/Users", { userName });
    for (const active of [false, true]) await scim("PUT", `/Users/${record.id}`, { userName: ada.email, active });
    const emails = async (path) => (await must(acme.owner.get(path))).map(({ email }) => email).sort();
    expect(await emails("/invitations?status=pending")).toEqual([ada.email, bob.email, acme.at("new")]);
    expect(await emails(`/members?q=${acme.domain.domain}`)).toEqual([]);
    expect(await service.sql("select id from users where email = ?", acme.at("new"))).toEqual([]);
    expect(await stillIn(ada, bob)).toEqual([true, true]);
  });

  test("an account that the old provider made is the mailbox's, and the new provider opens no old workspace with it", async () => {
    const acme = await company(service);
    const made = await signInBySso(acme);
    const rival = await claim(acme);
    await must(rival.verify());
    await must(rival.owner.put("/sso", OIDC));
    const ada = await signInBySso(rival, employee(made.email));
    expect([ada.id, (await ada.get("/members")).status, (await ada.in(acme.id).get("/members")).status]).toEqual([
      made.id,
      200,
      403,
    ]);
    await must(service.anonymous.post("/auth/forgot-password", { email: made.email }));
    const token = await service.token(made.email, "reset-password");
    await must(service.anonymous.post("/auth/reset-password", { token, password: PASSWORD }));
    expect((await signIn(made)).id).toBe(made.id);
  });
});

describe("the operator", () => {
  test("finds who holds a domain, by a part of it or in any spelling, and sees none that is pending", async () => {
    const [acme, operator, name] = [await company(service, null), await systemAdmin(service), newDomain()];
    const held = await verifyDomain(acme.owner, `bücher.${name}`);
    await addDomain(acme.owner, `pending.${name}`);
    const find = (query) => must(operator.get(`/admin/domains?${new URLSearchParams(query)}`));
    for (const query of [{ q: name.toUpperCase() }, { q: `bücher.${name}` }, { domain: ` @Bücher.${name}. ` }])
      expect(await find(query)).toEqual([
        {
          id: held.id,
          domain: held.domain,
          workspace_id: acme.id,
          workspace_name: "Acme",
          owner_email: acme.owner.email,
          verified_at: expect.any(String),
        },
      ]);
    for (const domain of [name, `pending.${name}`, "no domain"]) expect(await find({ domain })).toEqual([]);
  });

  test("releases it once, with mail and in both logs, and gains neither the workspace nor the domain", async () => {
    const [acme, operator] = [await company(service), await systemAdmin(service)];
    await service.sql("update workspaces set require_sso = 1 where id = ?", acme.id);
    const path = `/admin/domains/${acme.domain.id}/release`;
    expect(tally(await times(2, () => operator.post(path)))).toEqual({ 200: 1, "404 not_found": 1 });
    const entry = {
      actor: { id: operator.id },
      target: { id: acme.domain.id },
      changes: { reason: { to: "operator" } },
    };
    expect(await entries(acme, "domain.released")).toMatchObject([entry]);
    expect(await must(operator.get("/admin/audit-log?action=domain.released&limit=1"))).toMatchObject([entry]);
    expect(await notices(acme.owner)).toMatchObject([
      { text: expect.stringMatching(/operator .* released .*only you/) },
    ]);
    expect([(await operator.in(acme.id).get("/members")).outcome, (await acme.admin.get("/members")).outcome]).toEqual([
      "403 not_a_member",
      "403 sso_required",
    ]);
    const own = operator.in((await must(operator.post("/workspaces", { name: "Own" }))).id);
    const domain = await must(own.post("/domains", { domain: acme.domain.domain }));
    expect((await must(verify({ owner: own, domain }))).status).toBe("pending");
  });

  test("settles a claim that both records are there for", async () => {
    const acme = await company(service, null);
    const rival = await claim(acme);
    publish(acme, rival);
    await must(release(acme));
    expect([(await must(rival.verify())).status, (await verify(acme)).outcome]).toEqual(["verified", "409 conflict"]);
  });
});
