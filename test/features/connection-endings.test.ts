import { describe, expect, test } from "vitest";
import {
  accept,
  invite,
  makeConnection,
  makeRole,
  makeToken,
  must,
  newEmail,
  PASSWORD,
  serviceKey,
  signIn,
  team,
} from "../support/callers.ts";
import { CONNECTION_ENDINGS, CONNECTION_REVOCATIONS } from "../support/connection-revocations.ts";
import { company, employee, signInBySso } from "../support/enterprise.ts";
import { addPasskey, signInByPasskey } from "../support/passkeys.ts";
import { isAdmitted } from "../support/revocations.ts";
import { useService, withWorkers } from "../support/service.ts";
import { storageDrift } from "../support/storage.ts";
import { sweep } from "../support/sweep.ts";
import { WORLD_SETTINGS } from "../support/world.ts";

const DAY_MS = 86_400_000;
const service = useService(WORLD_SETTINGS, withWorkers({ off: { CONFIG: "{}" } }));
const isStored = async ({ id }) => (await service.sql("select 1 from connections where id = ?", id)).length > 0;
const endingsIn = (reader) => must(reader.get("/audit-log?action=connection.revoked&limit=100"));

const SAMPLES = ["removal", "password reset", "removing the provider", "requiring two-factor"];

sweep(
  Object.keys(CONNECTION_REVOCATIONS),
  SAMPLES.map((kind) => `${kind}, for a token`),
)("%s holds in its own write, and leaves other people's connections alone", async (kind) => {
  const acme = { ...(await team(service)), service };
  const bystander = await makeToken(acme.owner);
  const [token, permission, change] = await CONNECTION_REVOCATIONS[kind](acme);
  const stoodBy = (await isStored(bystander)) && !kind.includes("policy");
  expect(await isAdmitted(token, permission)).toBe(true);
  await change();
  const ends = kind in CONNECTION_ENDINGS;
  const logged = await service.sql(
    "select 1 from audit_log where workspace_id = ? and changes ->> '$.connection_id.from' = ?",
    ...[acme.id, token.id],
  );
  expect([await isAdmitted(token, permission), await isStored(token), logged.length]).toEqual([false, !ends, +ends]);
  expect([await isStored(bystander), await storageDrift(service)]).toEqual([stoodBy, []]);
});

describe("a connection", () => {
  test("is not revived by a return, and its person's other workspaces keep theirs", async () => {
    const { owner, user } = await team(service);
    const own = await must(user.post("/workspaces", { name: "Own" }));
    const [here, there] = [await makeToken(user), await makeToken(user.in(own.id))];
    await must(owner.delete(`/members/${user.id}`));
    await must(user.post("/invitations/accept", { token: (await invite(owner, "user", user.email)).token }));
    expect([await isAdmitted(user), await isAdmitted(here), await isAdmitted(there)]).toEqual([true, false, true]);
  });

  test("that ended while connections were off is not revived when they are on again", async () => {
    const [{ user }, backend] = [await team(service), await serviceKey(service)];
    const token = await makeToken(user);
    await must(backend.at("off").patch(`/admin/users/${user.id}`, { suspended: true }));
    expect([await isStored(token), await storageDrift(service)]).toEqual([false, []]);
  });

  test("is not revived by the end of a suspension, even one that left it stored", async () => {
    const [{ user }, backend] = [await team(service), await serviceKey(service)];
    const token = await makeToken(user);
    await must(backend.patch(`/admin/users/${user.id}`, { suspended: false }));
    expect(await isAdmitted(token)).toBe(true);
    await service.sql("update users set suspended = 1 where id = ?", user.id);
    expect(await isAdmitted(token)).toBe(false);
    await must(backend.patch(`/admin/users/${user.id}`, { suspended: false }));
    expect(await isAdmitted(token)).toBe(false);
  });

  test.each([
    ["revoked", ({ admin }, token) => admin.delete(`/me/tokens/${token.id}`)],
    ["barred", ({ owner }) => owner.put("/connection-policy", { allowed_clients: ["cli"], personal_tokens: false })],
  ])("that is %s takes the invitations that it sent or changed, and no others", async (_, end) => {
    const acme = await team(service);
    const { owner, admin } = acme;
    const [token, app] = [await makeToken(admin), await makeConnection(admin)];
    const [sent, takenOver, changed] = [await invite(token), await invite(token), await invite(admin)];
    const [imported, kept] = [newEmail(), [takenOver, await invite(admin), await invite(app)]];
    await must(token.post("/invitations/import", undefined, { raw: imported }));
    await must(token.patch(`/invitations/${changed.id}`, { role_id: (await makeRole(owner, "user", [])).id }));
    await must(admin.post(`/invitations/${takenOver.id}/resend`));
    await must(end(acme, token));
    const withStatus = async (status) =>
      (await must(owner.get(`/invitations?status=${status}`))).map(({ email }) => email).sort();
    expect(await withStatus("revoked")).toEqual([sent.email, changed.email, imported].sort());
    expect(await withStatus("pending")).toEqual(kept.map(({ email }) => email).sort());
    expect([(await accept(service, sent.token)).status, await storageDrift(service)]).toEqual([410, []]);
  });

  test("that a password change ends takes its invitations, and the workspace is not told from where", async () => {
    const { owner, admin } = await team(service);
    const { token: link } = await invite(await makeToken(admin));
    await must(admin.post("/auth/change-password", { current_password: PASSWORD, password: `new ${PASSWORD}` }));
    expect((await accept(service, link)).status).toBe(410);
    const entries = await must(owner.get("/audit-log?action=invitation.revoked"));
    expect(entries).toMatchObject([{ actor: { type: "system" }, ip: null }]);
  });

  test("stays when a passkey that did not allow it is removed", async () => {
    const { id, user } = await team(service);
    const [lost, kept] = [await addPasskey(user, { verifies: false }), await addPasskey(user, { verifies: false })];
    const tokens = [await makeToken(user), await makeToken((await signInByPasskey(kept)).in(id))];
    await must(user.delete(`/me/passkeys/${lost.id}`));
    expect(await Promise.all(tokens.map((token) => isAdmitted(token)))).toEqual([true, true]);
  });

  test("can be made by a session that has outlasted its passkey", async () => {
    const { id, user } = await team(service);
    const device = await addPasskey(user, { verifies: false });
    const here = (await signInByPasskey(device)).in(id);
    await must(here.delete(`/me/passkeys/${device.id}`));
    expect(await isAdmitted(await makeToken(here))).toBe(true);
  });

  test("cannot be made by a session of someone whose address the provider has given to another id", async () => {
    const acme = await company(service);
    const leaver = await signInBySso(acme);
    const newcomer = await signInBySso(acme, employee(leaver.email, { sub: "a newcomer" }));
    await expect(makeToken(leaver)).rejects.toThrow("Sign in again");
    expect(await isAdmitted(await makeToken(newcomer))).toBe(true);
  });

  test("outlasts a change of address", async () => {
    const [{ user }, email] = [await team(service), newEmail()];
    const token = await makeToken(user);
    await must(user.post("/me/email", { email, password: PASSWORD }));
    await must(service.anonymous.post("/auth/verify-email", { token: await service.token(email, "verify-email") }));
    await service.cron();
    expect([(await must(user.get("/me"))).email, await isAdmitted(token)]).toEqual([email, true]);
  });

  test("that ends for its account's sake tells the workspace neither who did it nor from where", async () => {
    const [{ owner, user }, backend] = [await team(service), await serviceKey(service)];
    await makeConnection(user);
    await must(backend.patch(`/admin/users/${user.id}`, { suspended: true }));
    expect(await endingsIn(owner)).toMatchObject([
      { actor: { type: "system" }, ip: null, changes: { client_id: { from: "cli" }, reason: { to: "signed_out" } } },
    ]);
  });

  test("leaves no address behind an erasure", async () => {
    const [{ user }, backend] = [await team(service), await serviceKey(service)];
    await must((await makeToken(user)).post("/agents", { name: "Made" }));
    await must(backend.delete(`/admin/users/${user.id}`));
    await service.cron();
    expect(JSON.stringify((await service.dump()).audit_log)).not.toContain(user.email);
  });

  test("is named in its person's footprint, in the dry run of their removal, and in its answer", async () => {
    const { owner, user } = await team(service);
    const app = await makeConnection(user);
    const connections = [{ id: app.id, name: "Acme CLI", client_id: "cli" }];
    expect(await must(owner.get(`/members/${user.id}/footprint`))).toMatchObject({ connections });
    expect((await must(owner.delete(`/dry-run/members/${user.id}`))).changes).toContainEqual(
      expect.objectContaining({ action: "connection.revoked", count: 1, names: [user.email] }),
    );
    expect(await isAdmitted(app)).toBe(true);
    expect(await must(owner.delete(`/members/${user.id}`))).toMatchObject({ connections });
  });
});

test("after single sign-on a person sees that workspace's tokens alone, and a new one lasts 30 days, then is pruned", async () => {
  const acme = await company(service);
  const email = acme.at();
  const { token: link } = await invite(acme.owner, "user", email);
  await must(accept(service, link));
  const own = await signIn({ service, email, headers: {} });
  const elsewhere = await makeToken(own.in((await must(own.post("/workspaces", { name: "Own" }))).id));
  const emma = await signInBySso(acme, { sub: newEmail(), email });
  await must(acme.owner.patch(`/workspaces/${acme.id}`, { require_sso: true }));
  const token = await makeToken(emma, ["*"], { expires_at: null });
  expect(Date.parse(token.expires_at) - Date.parse(token.created_at)).toBe(30 * DAY_MS);
  expect((await must(emma.get("/me/tokens"))).map(({ id }) => id)).toEqual([token.id]);
  expect((await emma.delete(`/me/tokens/${elsewhere.id}`)).status).toBe(404);
  await expect(makeToken(emma.in(elsewhere.workspace_id))).rejects.toThrow("not_a_member");
  await expect(makeToken(own.in(acme.id))).rejects.toThrow("sso_required");
  await service.advance(29 * DAY_MS);
  await service.cron();
  expect(await isAdmitted(token)).toBe(true);
  await service.advance(DAY_MS + 1);
  expect(await isAdmitted(token)).toBe(false);
  await service.cron();
  expect([await isStored(token), await storageDrift(service)]).toEqual([false, []]);
});
