import { cpSync, readdirSync } from "node:fs";
import { TOTP } from "otpauth";
import { Webhook } from "standardwebhooks";
import { beforeAll, describe, expect, test } from "vitest";
import { englishMessages } from "../../src/cli/catalogues.ts";
import { databaseOf } from "../../src/cli/local.ts";
import { migrate } from "../../src/cli/migrate.ts";
import { SETTING_NAMES } from "../../src/platform/settings.ts";
import { trade, WEB } from "../support/apps.ts";
import { must } from "../support/callers.ts";
import { employee, signInBySso } from "../support/enterprise.ts";
import { completion, useDirectory, useServer } from "../support/outside.ts";
import { Device, signInByPasskey } from "../support/passkeys.ts";
import { signInByProvider } from "../support/providers.ts";
import { useService } from "../support/service.ts";
import { PROVIDER_SECRET } from "../support/world.ts";
import { breakingChanges } from "./breaking.ts";
import { FIXTURES, migrationHashes, readRelease, recordRelease } from "./record.ts";

const outside = await useServer(() => [200, completion("Hi")]);

// RECORD_RELEASE=0.2.0 npm test -- releases
if (process.env.RECORD_RELEASE) await recordRelease(process.env.RECORD_RELEASE, outside);

describe.each(readdirSync(FIXTURES))("the release in %s", (file) => {
  const release = readRelease(file);
  const service = useService(release.vars, { migrate: false });
  const itsMigrations = useDirectory();

  beforeAll(async () => {
    const db = await databaseOf(service.miniflare);
    for (const name of Object.keys(release.migrations)) cpSync(`migrations/${name}`, `${itsMigrations}/${name}`);
    await migrate(db, itsMigrations);
    const inserts = Object.entries(release.tables).flatMap(([table, rows]) =>
      rows.map((row) => [
        `insert into ${table} (${Object.keys(row)}) values (${Object.keys(row).map(() => "?")})`,
        ...Object.values(row),
      ]),
    );
    await service.control("sql", [["pragma defer_foreign_keys = on"], ...inserts]);
    await migrate(db);
    await service.set({ clockOffsetMs: release.recordedAt - Date.now() });
  });

  test("its migrations are unedited, and its settings, API and messages still hold", () => {
    expect(migrationHashes()).toMatchObject(release.migrations);
    expect(SETTING_NAMES).toEqual(expect.arrayContaining(release.settings));
    expect(breakingChanges(release.document, service.document)).toEqual([]);
    // A product's wording is keyed by these, and an unknown key stops its deploy.
    const messages = new Set(englishMessages());
    expect((release.messages ?? []).filter((message) => !messages.has(message))).toEqual([]);
  });

  test("every row of every table is there after the migrations, and reads as it did", async () => {
    // These hold rows only inside a batch.
    const empty = ["guards", "applicants"].filter((table) => table in release.tables);
    expect(Object.keys(release.tables).filter((table) => release.tables[table].length === 0)).toEqual(empty);
    expect(await service.dump()).toMatchObject(release.tables);
    for (const { url, headers, data } of release.reads) {
      const now = await must(service.anonymous.with(headers).get(url));
      // The database's file grows with each new table.
      const { database_bytes: then } = data;
      if (then) data.database_bytes = expect.toSatisfy((bytes) => bytes >= then);
      // Lists of what the product offers may grow.
      if (url !== "/permissions" && url !== "/plans") expect(now, url).toMatchObject(data);
    }
  });

  test.runIf(release.live.passkey)(
    "its passkeys, identities, apps, providers and machine tokens still work",
    async () => {
      const { serviceKey, scimToken, appRefreshToken, passkey, identity, sso, email } = release.live;
      // The local provider dates its tokens by the real clock.
      const now = Math.floor(release.recordedAt / 1000);
      const dated = (claims) => ({ ...claims, iat: now, auth_time: now, exp: now + 600 });
      await must(service.anonymous.with({ "x-api-key": serviceKey }).get("/admin/users"));
      const users = await fetch(`${service.url}/scim/v2/Users`, { headers: { authorization: `Bearer ${scimToken}` } });
      expect(await users.json()).toMatchObject({ totalResults: 1 });
      const refresh = { grant_type: "refresh_token", refresh_token: appRefreshToken, client_id: WEB.id };
      expect((await trade(service, refresh)).outcome).toBe("200");
      expect((await signInByPasskey(Device.from(passkey, service))).email).toBe(email);
      expect((await signInByProvider(service, dated(identity))).email).toBe(email);
      const emma = await signInBySso({ service, id: sso.workspaceId }, dated(employee(sso.email)));
      expect(await emma.can("members:read")).toBe(true);
    },
  );

  test.runIf(release.live.join)("its signing keys, grants, tokens and join links still work", async () => {
    const { personalToken, connectionToken, join, granted, keySet } = release.live;
    expect(await (await fetch(`${service.url}/.well-known/jwks.json`)).json()).toEqual(keySet);
    const ask = (headers, check) => must(service.anonymous.with(headers).post("/authorize", check));
    for (const token of [personalToken, connectionToken])
      await ask({ authorization: `Bearer ${token}` }, { permission: "agents:read" });
    await ask(granted, { permission: "invoices:approve" });
    const joiner = service.anonymous.with(join.headers);
    await must(joiner.post("/join-links/accept", { token: join.token }));
    await must(joiner.get("/members"));
  });

  test("its passwords, tokens, keys and sealed secrets still work", async () => {
    const { live } = release;
    const post = (path, body, headers = {}) => must(service.anonymous.with(headers).post(path, body));
    await service.sql("update credentials set base_url = ?", outside.url);
    await service.sql("update webhooks set url = ?", `${outside.url}/hook`);
    await post("/auth/login", { email: live.email, password: live.password });
    await post("/auth/refresh", { refresh_token: live.refreshToken });
    await post("/auth/reset-password", { token: live.resetToken, password: "a new password" });
    await post(`/agents/${live.agentId}/execute`, { input: "Hello" }, { "x-api-key": live.key });
    expect(outside.requests.at(-1).headers.authorization).toBe(`Bearer ${PROVIDER_SECRET}`);
    for (const code of [
      live.recoveryCodes[0],
      new TOTP({ secret: live.secret }).generate({ timestamp: release.recordedAt + 30_000 }),
    ]) {
      const { mfa_token } = await post("/auth/login", { email: live.enrolledEmail, password: live.password });
      await post("/auth/mfa", { mfa_token, code });
    }
    await post("/invitations/accept", { token: live.invitationToken, name: "New", password: live.password });
    await service.idle();
    const { headers, body } = outside.requests.at(-1);
    expect(headers["webhook-signature"]).toBe(
      new Webhook(live.webhookSecret).sign(headers["webhook-id"], new Date(headers["webhook-timestamp"] * 1000), body),
    );
    await service.advance(6000);
    await service.cron();
    await post("/invitations/preview", { token: await service.token("queued@example.com") });
  });

  const register = (document) => document.paths["/api/v1/auth/register"].post;
  const bodyOf = (document) => register(document).requestBody.content["application/json"].schema;

  test.each([
    ["a route", (document) => delete document.paths["/api/v1/me"].patch],
    ["a status", (document) => delete register(document).responses[201]],
    ["an answer's field", (document) => delete document.components.schemas.Member.properties.joined_at],
    [
      "an answer's type",
      (document) =>
        Object.assign(document.components.schemas.Member.properties, { name: { type: ["string", "null"] } }),
    ],
    ["a request's required fields", (document) => bodyOf(document).required.push("company")],
    ["a request's bounds", (document) => Object.assign(bodyOf(document).properties.name, { maxLength: 10 })],
    ["a query parameter", (document) => document.paths["/api/v1/members"].get.parameters.shift()],
  ])("a change to %s would be seen as a break", (_, change) => {
    const changed = structuredClone(release.document);
    change(changed);
    expect(breakingChanges(release.document, changed)).not.toEqual([]);
  });
});
