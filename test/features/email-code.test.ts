import { describe, expect, test } from "vitest";
import { newSecrets } from "../../src/cli/secrets.ts";
import { Vault } from "../../src/platform/crypto/vault.ts";
import {
  must,
  newEmail,
  PASSWORD,
  personFrom,
  register,
  signIn,
  systemAdmin,
  tally,
  team,
  times,
} from "../support/callers.ts";
import { askForCode, mailedCodes, signInByCode, tryByCode } from "../support/email-code.ts";
import { configured } from "../support/invoicing.ts";
import { addPasskey, Device } from "../support/passkeys.ts";
import { someAddress, useService, withWorkers } from "../support/service.ts";
import { codeFor, enrol } from "../support/world.ts";

const keys = [newSecrets().ENCRYPTION_KEYS, newSecrets().ENCRYPTION_KEYS];
const service = useService(
  { ...configured({ email_code: true }), ENCRYPTION_KEYS: keys[0] },
  withWorkers({
    closed: { SIGNUP: "closed" },
    off: configured({}),
    mailless: { MAIL_TRANSPORT: "none" },
    rotated: { ENCRYPTION_KEYS: keys.toReversed().join() },
    rekeyed: { ENCRYPTION_KEYS: keys[1] },
  }),
);
const { anonymous } = service;

const WRONG = "401 unauthenticated";
const LIMITED = "429 rate_limited";
const MINUTE_MS = 60_000;
const from = (ip) => ({ headers: { "cf-connecting-ip": ip } });
const send = (email, options) => anonymous.post("/auth/code/send", { email }, options);
const enter = (email, code, options) => anonymous.post("/auth/code", { email, code }, options);
const other = (code, by = 0) => String((Number(code) + by + 1) % 1e6).padStart(6, "0");
const openLink = async (email, headers) =>
  must(anonymous.post("/auth/verify-email", { token: await service.token(email, "verify-email") }, { headers }));

async function proved(options) {
  const person = await register(service, {}, options);
  await openLink(person.email);
  return person;
}

describe("signing in", () => {
  test("a code opens a proved account once, and the audit log says how", async () => {
    const { id, email } = await proved();
    const code = await askForCode(service, email);
    const person = personFrom(service, await must(enter(email.toUpperCase(), code)));
    expect((await must(person.get("/me"))).id).toBe(id);
    expect((await enter(email, code)).outcome).toBe(WRONG);
    const entries = await service.sql(
      "select changes from audit_log where action = 'session.created' and actor_id = ?",
      id,
    );
    expect(entries.map(({ changes }) => JSON.parse(changes).method.to)).toEqual(["email_code"]);
  });

  test("it makes a proved account with no password for an address that has none", async () => {
    const email = newEmail();
    const body = { email, code: await askForCode(service, email), name: "Grace" };
    const person = personFrom(service, await must(anonymous.post("/auth/code", body)));
    expect(person.facts).toMatchObject({ email, name: "Grace", email_verified: true, has_password: false });
    expect((await must(person.get("/me/email"))).proved).toBe(true);
    const again = { email, code: await askForCode(service, email), name: "Other" };
    expect((await must(anonymous.post("/auth/code", again))).user).toMatchObject({ id: person.id, name: "Grace" });
  });

  test("with sign-up closed it makes no account, even by a code from before", async () => {
    const email = newEmail();
    const code = await askForCode(service, email);
    expect((await enter(email, code, { host: "closed.test" })).outcome).toBe("403 signup_closed");
    expect(await service.sql("select 1 from users where email = ?", email)).toEqual([]);
  });

  test("spaces, dashes and full-width digits are taken, and what is not six digits costs no try", async () => {
    const email = newEmail();
    const code = await askForCode(service, email);
    for (const bad of ["", "12345", "1234567", "abcdef", 123456, "1".repeat(65)])
      expect((await enter(email, bad)).outcome).toBe("400 validation_failed");
    const wide = code.slice(3).replace(/\d/g, (digit) => String.fromCodePoint(0xff10 + Number(digit)));
    expect((await enter(email, ` ${code.slice(0, 3)}\u00a0-\u200b${wide}\n`)).status).toBe(200);
  });

  test("it is one factor", async () => {
    const person = await proved();
    const { secret } = await enrol(person);
    const first = await must(tryByCode(service, person.email));
    expect(Object.keys(first)).toEqual(["mfa_token"]);
    expect((await must(anonymous.post("/auth/mfa", { ...first, code: codeFor(secret, 1) }))).user.id).toBe(person.id);

    const { id, owner, user } = await team(service);
    await enrol(owner);
    await must(owner.patch(`/workspaces/${id}`, { require_mfa: true }));
    await addPasskey(user);
    const byCode = (await signInByCode(service, user.email)).in(id);
    expect((await byCode.get("/permissions")).outcome).toBe("403 mfa_required");
    expect((await byCode.delete("/me")).outcome).toBe("403 mfa_required");
  });

  test("a suspended account is refused", async () => {
    const [person, operator] = [await proved(), await systemAdmin(service)];
    await must(operator.patch(`/admin/users/${person.id}`, { suspended: true }));
    expect((await tryByCode(service, person.email)).outcome).toBe("403 account_suspended");
  });

  test("it is off until configured, and needs mail", async () => {
    const options = async (host) => (await must(anonymous.get("/auth/options", { host }))).email_code;
    expect([await options(), await options("off.test")]).toEqual([true, false]);
    expect((await send(newEmail(), { host: "off.test" })).status).toBe(404);
    expect((await send(newEmail(), { host: "mailless.test" })).error.message).toMatch(/email_code: needs a MAIL_T/);
  });
});

describe("a squatter's account", () => {
  test("is neither opened nor verified, and its address can still start afresh", async () => {
    const { id, email } = await register(service);
    expect((await tryByCode(service, email)).outcome).toBe("403 email_not_verified");
    expect(await service.sql("select email_verified from users where id = ?", id)).toEqual([{ email_verified: 0 }]);
    await must(anonymous.post("/auth/forgot-password", { email }));
    const token = await service.token(email, "reset-password");
    await must(anonymous.post("/auth/reset-password", { token, password: PASSWORD, start_fresh: true }));
    expect((await signInByCode(service, email)).id).not.toBe(id);
  });

  test("is not opened after its victim has opened the verification link", async () => {
    const { email } = await register(service);
    expect((await openLink(email, { "x-session-cookie": "1" })).proved).toBe(false);
    expect((await tryByCode(service, email)).outcome).toBe("403 email_not_verified");
  });

  test("is not opened if it is made while the code is checked", async () => {
    const email = newEmail();
    const code = await askForCode(service, email);
    const [answer] = await service.interleave(
      (how) => enter(email, code, how),
      () => register(service, { email }),
      2,
    );
    expect(answer.outcome).toBe(WRONG);
  });
});

describe("a code ends", () => {
  const move = async (person) => {
    const email = newEmail();
    await must(person.post("/me/email", { email, password: PASSWORD }));
    await openLink(email);
    return email;
  };
  const ENDINGS = {
    "a change of address": move,
    "a change of password": (person) =>
      must(person.post("/auth/change-password", { current_password: PASSWORD, password: "another password" })),
    "turning two-factor on": (person) => enrol(person),
    "deleting the account": (person) => must(person.delete("/me")),
    "a newer code": ({ email }) => askForCode(service, email),
  };

  test.each(Object.keys(ENDINGS))("with %s, even while it is checked", async (name) => {
    const person = await proved();
    const code = await askForCode(service, person.email);
    const [answer] = await service.interleave(
      (how) => enter(person.email, code, how),
      () => ENDINGS[name](person),
      2,
    );
    expect([answer.outcome, (await enter(person.email, code)).outcome]).toEqual([WRONG, WRONG]);
  });

  test("for the new address too, as does a sign-in that it began", async () => {
    const person = await proved();
    const { recoveryCodes } = await enrol(person);
    const begun = await must(tryByCode(service, person.email));
    const [code, email] = [await askForCode(service, person.email), newEmail()];
    await must(person.post("/me/email", { email, password: PASSWORD, code: recoveryCodes[0] }));
    await openLink(email);
    expect((await enter(email, code)).outcome).toBe(WRONG);
    expect((await anonymous.post("/auth/mfa", { ...begun, code: recoveryCodes[1] })).outcome).toBe(WRONG);
  });

  test.each([
    ["an account", async () => (await proved()).email],
    ["a new address", newEmail],
  ])("with the first of many requests at once, for %s", async (_, address) => {
    const email = await address();
    const code = await askForCode(service, email);
    expect(tally(await times(10, () => enter(email, code)))).toEqual({ 200: 1, [WRONG]: 9 });
  });

  test("after three wrong tries, and not two", async () => {
    const outcomeAfter = async (tries) => {
      const email = newEmail();
      const code = await askForCode(service, email);
      await times(tries, (n) => enter(email, other(code, n)));
      return (await enter(email, code)).outcome;
    };
    expect([await outcomeAfter(2), await outcomeAfter(3)]).toEqual(["200", WRONG]);
  });

  test("when others take its last tries first", async () => {
    const email = newEmail();
    const code = await askForCode(service, email);
    const guesses = () => times(3, (n) => enter(email, other(code, n)));
    expect((await service.interleave((how) => enter(email, code, how), guesses))[0].outcome).toBe(WRONG);
  });
});

describe("secrecy", () => {
  test("sending and guessing get the same answers and database calls, with an account or without", async () => {
    const host = "closed.test";
    const story = async (email) => {
      const answers = [await enter(email, "000000", { host, trace: true })];
      for (let round = 0; round < 5; round++) {
        answers.push(await send(email, { host }));
        const [code = "000000"] = await mailedCodes(service, email);
        for (let n = 0; n < 4; n++) answers.push(await enter(email, other(code, n), { host, trace: true }));
      }
      return answers.map(({ outcome, data, error, trace }) => [outcome, data, error?.message, trace?.calls.length]);
    };
    const [{ email }, nobody] = [await proved(), newEmail()];
    expect(await story(nobody)).toEqual(await story(email));
    expect([(await mailedCodes(service, email)).length, await service.mail(nobody)]).toEqual([4, []]);
  });

  test("neither the code nor a stranger's address is stored or logged, and the subject has no code", async () => {
    const email = newEmail();
    const code = await askForCode(service, email);
    const kept = JSON.stringify([await service.dump(), service.logs]);
    expect(kept).not.toMatch(new RegExp(`\\b${code}\\b|${email}`));
    const [{ subject, html }] = await service.mail(email);
    expect([subject.includes(code), html.includes(`>${code}<`), html.includes("<a ")]).toEqual([false, true, false]);
  });

  test("what is stored takes the key to check, and outlasts a rotation", async () => {
    expect(new Vault([keys[0]]).digests("1")).not.toEqual(new Vault([keys[1]]).digests("1"));
    const email = newEmail();
    const code = await askForCode(service, email);
    expect((await enter(email, code, { host: "rekeyed.test" })).outcome).toBe(WRONG);
    expect((await enter(email, code, { host: "rotated.test" })).outcome).toBe("200");
  });
});

describe("an account with no password", () => {
  const prove = async (person) => person.post("/me/proofs/code", { code: await askForCode(service, person.email) });

  test("confirms with a code until it has something better, and can remove its only passkey", async () => {
    const person = await signInByCode(service, newEmail());
    expect((await person.post("/me/passkeys/options", {})).outcome).toBe("400 validation_failed");
    const { proof, second_factor } = await must(prove(person));
    expect(second_factor).toBe(false);
    const credential = new Device({ verifies: false }).create(
      await must(person.post("/me/passkeys/options", { proof })),
    );
    const { id } = await must(person.post("/me/passkeys", { credential }));
    expect((await prove(person)).outcome).toBe("400 sign_in_failed");
    expect((await person.at("off").delete(`/me/passkeys/${id}`)).outcome).toBe("409 last_sign_in_method");
    await must(person.delete(`/me/passkeys/${id}`));
    expect((await prove(await proved())).outcome).toBe("400 sign_in_failed");
  });

  test("gets one by a reset once codes are turned off", async () => {
    const { id, email } = await signInByCode(service, newEmail());
    const off = { host: "off.test" };
    await must(anonymous.post("/auth/forgot-password", { email }, off));
    const token = await service.token(email, "reset-password");
    await must(anonymous.post("/auth/reset-password", { token, password: PASSWORD }, off));
    expect((await must(anonymous.post("/auth/login", { email, password: PASSWORD }, off))).user.id).toBe(id);
  });

  test("uses a code once, only its own, and not in place of its second factor", async () => {
    const [person, stranger] = await times(2, () => signInByCode(service, newEmail()));
    const code = await askForCode(service, person.email);
    expect((await stranger.post("/me/proofs/code", { code })).outcome).toBe("400 invalid_code");
    const answers = await times(3, () => person.post("/me/proofs/code", { code }));
    expect(tally(answers)).toEqual({ 200: 1, "400 invalid_code": 2 });
    await enrol(person, { proof: answers.find(({ data }) => data).data.proof });
    const { proof } = await must(prove(person));
    expect((await person.post("/auth/change-password", { proof, password: PASSWORD })).outcome).toBe(
      "403 mfa_required",
    );
  });
});

// These come last, since they move the clock.
describe("limits", () => {
  test("an address gets five codes an hour from strangers, and its owner's network five more", async () => {
    const home = from(someAddress());
    const { email } = await proved(home);
    expect(tally(await times(8, () => send(email)))).toEqual({ 200: 5, [LIMITED]: 3 });
    expect(tally(await times(8, () => send(email, home)))).toEqual({ 200: 5, [LIMITED]: 3 });
    expect(await mailedCodes(service, email)).toHaveLength(10);
  });

  test("one network gets a hundred codes an hour and a hundred wrong guesses a day, over all addresses", async () => {
    const office = from(someAddress());
    const regular = await signInByCode(service, newEmail(), office);
    const quiet = { ...office, host: "closed.test" };
    const emails = await times(102, () => newEmail());
    const sent = await Promise.all(emails.map((email) => send(email, quiet)));
    expect(tally(sent)).toEqual({ 200: 99, [LIMITED]: 3 });
    const live = emails.filter((_, n) => sent[n].status === 200);
    expect(tally(await times(102, (n) => enter(live[n % 99], "000000", quiet)))).toEqual({
      [WRONG]: 100,
      [LIMITED]: 2,
    });
    expect((await tryByCode(service, regular.email, office)).status).toBe(200);
  });

  test("a code lasts ten minutes", async () => {
    const emails = [newEmail(), (await proved()).email, newEmail()];
    const codes = await Promise.all(emails.map((email) => askForCode(service, email)));
    await service.advance(9 * MINUTE_MS);
    expect((await enter(emails[2], codes[2])).status).toBe(200);
    await service.advance(MINUTE_MS);
    expect(tally(await times(2, (n) => enter(emails[n], codes[n])))).toEqual({ [WRONG]: 2 });
  });

  test("strangers get ten guesses a day over all codes, and lock the owner out of nothing", async () => {
    const home = from(someAddress());
    const person = await proved(home);
    const { email } = person;
    // With no code out, these are not counted.
    expect(tally(await times(12, () => enter(email, "000000")))).toEqual({ [WRONG]: 12 });
    for (let round = 0; round < 3; round++) {
      const code = await askForCode(service, email);
      await times(6, (n) => enter(email, other(code, n)));
      await service.advance(120 * MINUTE_MS);
    }
    const code = await askForCode(service, email);
    expect(tally(await times(6, (n) => enter(email, other(code, n))))).toEqual({ [WRONG]: 1, [LIMITED]: 5 });
    expect([(await enter(email, code)).outcome, (await send(email)).outcome]).toEqual([LIMITED, LIMITED]);

    expect((await enter(email, code, home)).status).toBe(200);
    await signIn(person);
    await must(anonymous.post("/auth/forgot-password", { email }));
    await service.advance(18 * 60 * MINUTE_MS);
    expect((await tryByCode(service, email)).status).toBe(200);
  });
});
