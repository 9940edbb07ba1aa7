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
  team,
  times,
} from "../support/callers.ts";
import { configured } from "../support/invoicing.ts";
import { useServer } from "../support/outside.ts";
import {
  addPasskey,
  assertion,
  Device,
  proveByPasskey,
  removePasskey,
  signInByPasskey,
  tryPasskey,
} from "../support/passkeys.ts";
import { useService } from "../support/service.ts";
import { codeFor, enrol } from "../support/world.ts";

const outside = await useServer(() => [200]);
const service = useService(configured(APPS));
const { anonymous } = service;
afterEach(() => service.set({ clockOffsetMs: 0, latencyMs: 0 }));

const subjects = async (email) => (await service.mail(email)).map(({ subject }) => subject);
const options = async (person, device) =>
  must(
    person.post(
      "/me/passkeys/options",
      device ? { proof: await proveByPasskey(person, device) } : { password: PASSWORD },
    ),
  );

async function verified() {
  const person = await register(service);
  await must(anonymous.post("/auth/verify-email", { token: await service.token(person.email, "verify-email") }));
  return person;
}

async function reset({ email }, fields) {
  await must(anonymous.post("/auth/forgot-password", { email }));
  const token = await service.token(email, "reset-password");
  const preview = await must(anonymous.post("/auth/reset-password/preview", { token }));
  await must(anonymous.post("/auth/reset-password", { token, password: "a new password", ...fields }));
  return preview;
}

test("a passkey is added, named, used with nothing typed and removed, and each is mailed or recorded", async () => {
  const ada = await register(service);
  const device = await addPasskey(ada);
  expect((await options(ada, device)).excludeCredentials).toHaveLength(1);
  await must(ada.patch(`/me/passkeys/${device.id}`, { name: "<b>Phone</b>" }));
  expect((await signInByPasskey(device)).id).toBe(ada.id);
  expect(await must(ada.get("/me/passkeys"))).toMatchObject([
    { name: "<b>Phone</b>", verifies_user: true, last_used_at: expect.any(String) },
  ]);
  await must(removePasskey(ada, device));
  expect((await tryPasskey(device)).outcome).toBe("400 sign_in_failed");
  expect(await subjects(ada.email)).toEqual(expect.arrayContaining(["A passkey was added", "A passkey was removed"]));
  const log = await must((await systemAdmin(service)).get(`/admin/audit-log?actor_id=${ada.id}`));
  expect(log.slice(0, 4).map(({ action, changes }) => [action, changes])).toEqual([
    ["user.passkey_removed", { name: { from: "<b>Phone</b>" } }],
    ["session.created", { method: { to: "passkey" } }],
    ["user.passkey_renamed", { name: { from: "Passkey", to: "<b>Phone</b>" } }],
    ["user.passkey_added", { name: { to: "Passkey" } }],
  ]);
});

describe("a challenge", () => {
  test("works once, of ten at once with D1 80 ms away, however its base64 is spelt", async () => {
    const device = await addPasskey(await register(service));
    const { challenge } = await must(anonymous.post("/auth/passkey/options"));
    const ticket = Buffer.from(challenge, "base64url").toString();
    await service.set({ latencyMs: 80 });
    const answers = await times(10, (n) => {
      const spelt = Buffer.from(ticket + "=".repeat(n)).toString("base64url");
      return anonymous.post("/auth/passkey", { credential: device.get({ challenge: spelt }) });
    });
    expect(tally(answers)).toEqual({ 200: 1, "400 invalid_token": 9 });
  });

  test("adds one passkey, and only in the session that gave the password", async () => {
    const ada = await register(service);
    const asked = await options(ada);
    const add = (person) => person.post("/me/passkeys", { credential: new Device().create(asked) });
    expect((await add(await signIn(ada))).outcome).toBe("400 invalid_token");
    expect(tally(await times(4, () => add(ada)))).toEqual({ 201: 1, "400 invalid_token": 3 });
  });

  test("that anyone can get adds no passkey and proves nothing, and stores nothing until it is used", async () => {
    const ada = await register(service);
    const device = await addPasskey(ada);
    const { data, trace } = await anonymous.post("/auth/passkey/options", {}, { trace: true });
    expect(trace.calls).toEqual([]);
    const made = new Device().create({ ...data, user: { id: "" } });
    expect((await ada.post("/me/passkeys", { credential: made })).outcome).toBe("400 invalid_token");
    expect((await ada.post("/me/proofs/passkey", { credential: device.get(data) })).outcome).toBe("400 invalid_token");
  });

  test("expires", async () => {
    const body = await assertion(await addPasskey(await register(service)));
    await service.advance(15 * 60_000);
    expect((await anonymous.post("/auth/passkey", body)).outcome).toBe("400 invalid_token");
  });
});

test("an answer for another site, from a frame, by another key or for another account is refused", async () => {
  const [ada, bob] = await times(2, () => register(service));
  const [device, other] = await Promise.all([addPasskey(ada), addPasskey(bob)]);
  const wrong = [{ origin: "https://team.example.com.evil.example" }, { host: "example.com" }, { crossOrigin: true }];
  for (const changes of wrong) {
    expect((await tryPasskey(device, changes)).outcome).toBe("400 sign_in_failed");
    const credential = new Device().create(await options(ada, device), changes);
    expect((await ada.post("/me/passkeys", { credential })).outcome).toBe("400 sign_in_failed");
  }
  const [{ credential: own }, { credential: theirs }] = [await assertion(device), await assertion(other)];
  for (const credential of [
    { ...own, response: { ...theirs.response, userHandle: null } },
    { ...own, response: { ...own.response, userHandle: theirs.response.userHandle } },
    { ...own, response: { ...own.response, authenticatorData: "AAAA" } },
  ])
    expect((await anonymous.post("/auth/passkey", { credential })).outcome).toBe("400 sign_in_failed");
  const borrowed = other.get(await must(ada.post("/me/proofs/passkey/options")));
  expect((await ada.post("/me/proofs/passkey", { credential: borrowed })).outcome).toBe("400 sign_in_failed");
  expect((await ada.post("/me/passkeys", { credential: other.create(await options(ada, device)) })).outcome).toBe(
    "409 conflict",
  );
});

test("a maker's attestation is neither checked nor followed", async () => {
  const ada = await register(service);
  const attStmt = new Map([["x5c", [new TextEncoder().encode(outside.url)]]]);
  const credential = new Device().create(await options(ada), { fmt: "packed", attStmt });
  expect([(await ada.post("/me/passkeys", { credential })).status, outside.requests]).toEqual([201, []]);
});

test("a counter that goes back is taken for a copy", async () => {
  const device = await addPasskey(await register(service));
  const outcomes = [];
  for (const counter of [5, 5, 4, 0, 6]) outcomes.push((await tryPasskey(device, { counter })).status);
  expect(outcomes).toEqual([200, 400, 400, 400, 200]);
});

describe("two factors", () => {
  async function strictTeam() {
    const acme = await team(service);
    const owner = (await signInByPasskey(await addPasskey(acme.owner))).in(acme.id);
    expect((await acme.owner.patch(`/workspaces/${acme.id}`, { require_mfa: true })).outcome).toBe("403 mfa_required");
    await must(owner.patch(`/workspaces/${acme.id}`, { require_mfa: true }));
    return { ...acme, owner };
  }

  test("a passkey that verified its holder passes require_mfa in its own session and apps, and in no other", async () => {
    const { id, user, owner } = await strictTeam();
    const device = await addPasskey(user);
    const strong = (await signInByPasskey(device)).in(id);
    const app = await openApp(strong);
    const write = async (person) => (await person.post("/agents", { name: "A" })).outcome;
    expect(await Promise.all([strong, app, user, await signIn(user)].map(write))).toEqual([
      "201",
      "201",
      "403 mfa_required",
      "403 mfa_required",
    ]);
    expect((await must(owner.get("/members"))).map(({ has_passkey }) => has_passkey).sort()).toEqual([
      false,
      true,
      true,
    ]);
    await must(removePasskey(strong, device));
    expect(await Promise.all([strong, app].map(write))).toEqual(["403 mfa_required", "403 mfa_required"]);
  });

  test("a passkey for another host is no second factor: not to the backend's check, a transfer or the list", async () => {
    const { id, user, owner } = await strictTeam();
    const [backend, device] = [await serviceKey(service), await addPasskey(user)];
    const question = { user_id: user.id, permission: "agents:read" };
    const standing = async () => [
      (await must(backend.post(`/admin/workspaces/${id}/authorize`, question))).reason,
      (await must(owner.get(`/members/${user.id}`))).has_passkey,
      (await owner.post(`/dry-run/workspaces/${id}/transfer`, { user_id: user.id })).outcome,
    ];
    expect(await standing()).toEqual([undefined, true, "200"]);
    await service.sql("update passkeys set host = 'old.example.com' where id = ?", device.id);
    expect(await standing()).toEqual(["mfa_required", false, "409 conflict"]);
  });

  test("where they are required, the password alone cannot add another factor beside a passkey, or remove it", async () => {
    const { user } = await strictTeam();
    const asked = await options(user);
    const device = await addPasskey(user);
    const answers = await Promise.all([
      user.post("/me/passkeys", { credential: new Device().create(asked) }),
      user.post("/me/mfa/setup", { password: PASSWORD }),
      user.delete(`/me/passkeys/${device.id}`),
      user.post("/me/email", { email: newEmail(), password: PASSWORD }),
    ]);
    expect(tally(answers)).toEqual({ "403 mfa_required": 4 });
    await addPasskey(user, { proof: await proveByPasskey(user, device) });
  });

  test("one that did not, now or when it was added, is a single factor", async () => {
    const { id, user, admin, owner } = await strictTeam();
    const [plain, lapsed] = await Promise.all([addPasskey(user, { verifies: false }), addPasskey(admin)]);
    [plain.verifies, lapsed.verifies] = [true, false];
    for (const device of [plain, lapsed])
      expect((await (await signInByPasskey(device)).in(id).get("/members")).outcome).toBe("403 mfa_required");
    expect((await owner.post(`/workspaces/${id}/transfer`, { user_id: user.id })).outcome).toBe("409 conflict");
    await must(owner.post(`/workspaces/${id}/transfer`, { user_id: admin.id }));
  });

  test("an account with an authenticator is asked for its code after a single factor, and not after two", async () => {
    const ada = await register(service);
    const { secret, recoveryCodes } = await enrol(ada);
    const strong = await addPasskey(ada, { code: recoveryCodes[0] });
    const plain = await addPasskey(ada, { code: recoveryCodes[1], verifies: false });
    expect((await signInByPasskey(strong)).id).toBe(ada.id);
    const [first, second] = await times(2, () => must(tryPasskey(plain)));
    const { access_token } = await must(anonymous.post("/auth/mfa", { ...first, code: codeFor(secret, 1) }));
    await must(removePasskey(ada, plain, strong));
    expect((await anonymous.with({ authorization: `Bearer ${access_token}` }).get("/me")).status).toBe(401);
    expect((await anonymous.post("/auth/mfa", { ...second, code: "000000" })).error.message).toMatch(/expired/);
  });
});

test("removing a lost passkey takes back the change of address that it began", async () => {
  const [ada, email] = [await register(service), newEmail()];
  const device = await addPasskey(ada);
  const thief = await signInByPasskey(device);
  await must(thief.post("/me/email", { email, proof: await proveByPasskey(thief, device) }));
  await must(removePasskey(ada, device));
  const token = await service.token(email, "verify-email");
  expect((await anonymous.post("/auth/verify-email", { token })).outcome).toBe("400 invalid_token");
});

test("a sign-in does not outrun the passkey's removal, or a suspension", async () => {
  const [ada, operator] = await Promise.all([register(service), systemAdmin(service)]);
  for (const [change, outcome] of [
    [(device) => removePasskey(ada, device), "400 sign_in_failed"],
    [() => operator.patch(`/admin/users/${ada.id}`, { suspended: true }), "403 account_suspended"],
  ]) {
    const device = await addPasskey(ada);
    const body = await assertion(device);
    const [answer] = await service.interleave(
      (how) => anonymous.post("/auth/passkey", body, how),
      () => must(change(device)),
    );
    expect(answer.outcome).toBe(outcome);
  }
});

test("adding one takes the password or a proof, which works once, soon, and for its own account", async () => {
  const [ada, bob] = await times(2, () => register(service));
  const device = await addPasskey(ada);
  const ask = async (person, body) => (await person.post("/me/passkeys/options", body)).outcome;
  expect([await ask(ada, {}), await ask(ada, { password: "wrong" })]).toEqual([
    "400 validation_failed",
    "403 wrong_password",
  ]);
  const [proof, late] = await times(2, () => proveByPasskey(ada, device));
  expect(await ask(bob, { proof })).toBe("403 sign_in_again");
  expect((await times(3, () => ask(ada, { proof }))).sort()).toEqual(["200", "403 sign_in_again", "403 sign_in_again"]);
  await service.advance(5 * 60_000);
  expect(await ask(ada, { proof: late })).toBe("403 sign_in_again");
});

test("an account has at most twenty, also under a race", async () => {
  const ada = await register(service);
  const asked = [];
  for (let n = 0; n < 22; n++) asked.push(await options(ada));
  const answers = await Promise.all(
    asked.map((each) => ada.post("/me/passkeys", { credential: new Device({ verifies: false }).create(each) })),
  );
  expect(tally(answers)).toEqual({ 201: 20, "409 conflict": 2 });
});

describe("a reset", () => {
  test.each([[{}], [{ start_fresh: true }]])(
    "of a squatted address (%o) shuts out the squatter's passkey",
    async (fields) => {
      const squatter = await register(service);
      const device = await addPasskey(squatter);
      const pending = new Device().create(await options(squatter, device));
      await enrol(squatter, { proof: await proveByPasskey(squatter, device) });
      await reset(squatter, fields);
      expect((await tryPasskey(device)).outcome).toBe("400 sign_in_failed");
      expect((await squatter.post("/me/passkeys", { credential: pending })).status).toBe(401);
    },
  );

  test("of a verified address keeps its passkeys, unless it is told not to", async () => {
    const ada = await verified();
    const device = await addPasskey(ada);
    expect((await reset(ada)).sign_in_methods).toBe(1);
    expect((await tryPasskey(device)).status).toBe(200);
    await reset(ada, { remove_sign_in_methods: true });
    expect((await tryPasskey(device)).outcome).toBe("400 sign_in_failed");
  });
});

describe("on an IP address", () => {
  const bare = useService({ PUBLIC_URL: "http://127.0.0.1:8787" });

  test("passkeys are not offered, and asking says why", async () => {
    expect((await must(bare.anonymous.get("/auth/options"))).passkeys).toBe(false);
    expect((await bare.anonymous.post("/auth/passkey/options")).error.message).toMatch(/host name/);
  });
});
