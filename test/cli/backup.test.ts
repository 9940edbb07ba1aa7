import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { gunzipSync, gzipSync } from "node:zlib";
import { beforeAll, describe, expect, test } from "vitest";
import { withDatabaseFile } from "../../src/cli/local-database.ts";
import { migrationNames } from "../../src/cli/migrate.ts";
import { newSecrets, writeSecrets } from "../../src/cli/secrets.ts";
import { createClient } from "../../src/client/index.ts";
import { FIXTURES, readRelease } from "../releases/record.ts";
import { must, PASSWORD } from "../support/callers.ts";
import { useDirectory } from "../support/outside.ts";
import { expectRestored, localContents, refused, succeeded, useFullService } from "./backups.ts";
import { useProcesses } from "./processes.ts";

const directory = useDirectory();
const at = (name) => join(directory, name);
const { rolecall, start } = useProcesses();
const full = await useFullService(at("source"));
const file = at("full.backup");
const restore = (from, state, ...flags) => rolecall(["restore", from, "--state", at(state), ...flags]);
const withSecrets = ["--secrets", full.secretsFile];

let before;
beforeAll(async () => {
  before = await localContents(full.state);
  await succeeded(rolecall(["backup", file, "--state", full.state]));
}, 120_000);

/** The backup, with its database changed. */
function altered(name, script) {
  writeFileSync(at(name), gunzipSync(readFileSync(file)));
  const db = new DatabaseSync(at(name), { enableForeignKeyConstraints: false });
  db.exec(script);
  db.close();
  return gzipSync(readFileSync(at(name)));
}

describe("a local backup", { timeout: 180_000 }, () => {
  test("brings back every row of every table, and people sign in", async () => {
    expect(Object.keys(before).filter((table) => before[table].length === 0)).toEqual(["guards"]);
    await succeeded(restore(file, "restored", ...withSecrets));
    expectRestored(await localContents(at("restored")), before);
    const service = await start(at("restored"));
    await full.expectToWork(service.url);
    // By a path that the dashboard's files must leave to the Worker.
    const headers = { authorization: `Bearer ${full.world.enterprise.scim.token.token}` };
    expect(await (await fetch(`${service.url}/SCIM/V2/groups/`, { headers })).json()).toMatchObject({
      totalResults: 1,
    });
    await service.stop();
  });

  test("is private, and is never written over another file", async () => {
    const bytes = readFileSync(file);
    expect(await rolecall(["backup", file, "--state", full.state])).toMatchObject(refused("exists"));
    expect([statSync(file).mode & 0o777, readFileSync(file).equals(bytes)]).toEqual([0o600, true]);
    expect(readdirSync(directory).filter((name) => name.includes("partial"))).toEqual([]);
  });

  test("does not replace a service's data unless it is told to", async () => {
    const now = await localContents(full.state);
    expect(await restore(file, "source")).toMatchObject(refused("pass --replace"));
    expect(await localContents(full.state)).toEqual(now);
  });

  const flipped = (bytes) =>
    Buffer.from(bytes).fill(bytes[bytes.length >> 1] ^ 1, bytes.length >> 1, (bytes.length >> 1) + 1);
  test.for([
    ["cut in half", (bytes) => bytes.subarray(0, bytes.length / 2), "cut short"],
    ["short of its last byte", (bytes) => bytes.subarray(0, -1), "cut short"],
    ["changed in one bit", flipped, "damaged"],
    ["empty", () => "", "not a backup"],
    ["some other archive", () => gzipSync("Hello"), "not a backup"],
    ["in a newer format", () => altered("format", "update rolecall_backup set format = 2"), "Upgrade Rolecall"],
    ["of a newer release", () => altered("newer", "insert into d1_migrations (name) values ('9999')"), "newer release"],
    ["without rows that others need", () => altered("orphans", "delete from users"), "not whole"],
  ])("that is %s is refused before anything is written", async ([name, change, message]) => {
    writeFileSync(at(name), change(readFileSync(file)));
    expect(await restore(at(name), "untouched", ...withSecrets)).toMatchObject(refused(message));
    expect(existsSync(at("untouched"))).toBe(false);
  });

  test("needs the keys that sealed its values, unless they are given up", { tags: "slow" }, async () => {
    expect(await restore(file, "keyless")).toMatchObject(refused("encrypted values need a key"));
    mkdirSync(at("keyless"));
    writeSecrets(at("keyless/secrets.json"), newSecrets(), "wx");
    expect(await restore(file, "keyless")).toMatchObject(refused("that the secrets lack"));
    expect(await restore(file, "keyless", ...withSecrets)).toMatchObject(refused("other secrets"));
    expect(readdirSync(at("keyless"))).toEqual(["secrets.json"]);
    await succeeded(restore(file, "keyless", "--allow-unreadable"));
  });

  test("is one moment, while the service is written to", { tags: "slow" }, async () => {
    let isWriting = true;
    const writing = (async () => {
      while (isWriting) await must(full.world.owner.post("/prompts", { name: "Busy", template: "Hi" }));
    })();
    await succeeded(rolecall(["backup", at("busy.backup"), "--state", full.state])).finally(() => (isWriting = false));
    await writing;
    await succeeded(restore(at("busy.backup"), "busy", ...withSecrets));
    const counts = `select (select count(*) from resources where name = 'Busy') as made,
      (select count(*) from audit_log where target_name = 'Busy') as audited`;
    const [{ made, audited }] = await withDatabaseFile(at("busy"), (query) => query([counts]));
    expect([made > 0, audited]).toEqual([true, made]);
  });

  test("replaces the data of a running service, which forgets the callers that it held", { tags: "slow" }, async () => {
    await succeeded(restore(file, "running", ...withSecrets));
    const service = await start(at("running"), "--var", "ACCESS_LEASE_MS=10000");
    const ask = (path, headers, body) =>
      fetch(`${service.url}/api/v1${path}`, { method: "POST", headers, body: JSON.stringify(body) });
    const check = async ({ key }) =>
      (await ask("/authorize", { "x-api-key": key }, { permission: "agents:read" })).status;
    const { owner, id, key: earlier } = full.world;
    const { access_token } = await createClient({ baseUrl: service.url }).auth.login({
      email: owner.email,
      password: PASSWORD,
    });
    const asOwner = { authorization: `Bearer ${access_token}`, "x-workspace-id": id };
    const { data: later } = await (await ask("/api-keys", asOwner, { name: "Later", scopes: ["agents:read"] })).json();
    const checking = setInterval(() => check(later), 200);
    expect([await check(later), await check(later)]).toEqual([200, 200]);
    await succeeded(restore(file, "running", "--replace")).finally(() => clearInterval(checking));
    expect([await check(later), await check(earlier)]).toEqual([401, 200]);
    await full.expectToWork(service.url);
    await service.stop();
  });
});

describe.each(readdirSync(FIXTURES))("a backup of the release in %s", { tags: "slow", timeout: 180_000 }, (name) => {
  test("is migrated as it is restored", async () => {
    const { migrations, tables, vars, live } = readRelease(name);
    const state = at(`state-${name}`);
    mkdirSync(join(state, "data/d1/objects"), { recursive: true });
    writeSecrets(join(state, "secrets.json"), { JWT_KEYS: vars.JWT_KEYS, ENCRYPTION_KEYS: vars.ENCRYPTION_KEYS }, "wx");
    const db = new DatabaseSync(join(state, "data/d1/objects/old.sqlite"), { enableForeignKeyConstraints: false });
    db.exec(
      "create table d1_migrations (id integer primary key autoincrement, name text unique, applied_at timestamp)",
    );
    for (const each of Object.keys(migrations))
      db.exec(`${readFileSync(`migrations/${each}`, "utf8")}\n; insert into d1_migrations (name) values ('${each}')`);
    for (const [table, rows] of Object.entries(tables))
      for (const row of rows) {
        const columns = Object.keys(row);
        db.prepare(`insert into ${table} (${columns}) values (${columns.map(() => "?")})`).run(...Object.values(row));
      }
    db.close();

    await succeeded(rolecall(["backup", at(`${name}.backup`), "--state", state]));
    const [from, secrets] = [at(`${name}.backup`), join(state, "secrets.json")];
    const said = await succeeded(restore(from, `new-${name}`, "--secrets", secrets));
    expect(said.includes("migrated")).toBe(Object.keys(migrations).length < migrationNames().length);
    await withDatabaseFile(at(`new-${name}`), async (query) => {
      expect((await query(["select name from d1_migrations"])).map((row) => row.name)).toEqual(migrationNames());
      // The restore's own audit entry moves the tallies' scratch row.
      const kept = (rows) => rows.filter(({ kind }) => kind !== "inserted");
      for (const [table, rows] of Object.entries(tables)) {
        const restored = await query([`select * from ${table} order by rowid limit ${rows.length}`]);
        expect(kept(restored), table).toMatchObject(kept(rows));
      }
    });
    const service = await start(at(`new-${name}`));
    const session = await createClient({ baseUrl: service.url }).auth.login({
      email: live.email,
      password: live.password,
    });
    expect(session.user.email).toBe(live.email);
    await service.stop();
  });
});
