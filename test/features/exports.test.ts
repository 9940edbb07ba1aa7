import { getTableName } from "drizzle-orm";
import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { createClient } from "../../src/client/index.ts";
import { accountSections } from "../../src/features/operations/exports/account-sections.ts";
import { jsonLines } from "../../src/features/operations/exports/json-lines.ts";
import { chunksOf, readCursor } from "../../src/features/operations/exports/stream.ts";
import { workspaceSections } from "../../src/features/operations/exports/workspace-sections.ts";
import { TENANT_TABLES } from "../../src/platform/db/meter.ts";
import { ok } from "../scim/directory.ts";
import { openApp } from "../support/apps.ts";
import { join, must, tally, times } from "../support/callers.ts";
import { addCrowd } from "../support/crowd.ts";
import { exported, linesOf, ofType, reported, rowsOf } from "../support/downloads.ts";
import { employee, signInBySso } from "../support/enterprise.ts";
import { completion, useServer } from "../support/outside.ts";
import { CLIENT_SECRET } from "../support/providers.ts";
import { useService } from "../support/service.ts";
import { buildWorld, PROVIDER_SECRET, WORLD_SETTINGS } from "../support/world.ts";

const outside = await useServer(() => [200, completion("Hi")]);
const service = useService(WORLD_SETTINGS);
let world;
let restore;

beforeAll(async () => {
  world = await buildWorld(service, outside);
  restore = await service.snapshot();
});
beforeEach(() => restore());

const NOT_IN_A_WORKSPACES = {
  applicants: "empty outside a batch",
  directory_addresses: "an index of what a directory_user line has",
  idempotency_keys: "sealed answers, kept for a day",
  outbox: "sealed mail, and copies of audit entries on their way to webhooks",
  person_identifiers: "hashes, and addresses that only serve to know a person again",
  removals: "hashes, which the cron copies into people",
  stripe_customers: "the operator's own record at Stripe; the workspace line has the plan",
  support_access: "a leave of a few days, which the audit entries have",
  viewings: "tokens of an hour, whose audit entries have the reason",
  workspace_metadata: "the backend's notes",
};
const NOT_IN_AN_ACCOUNTS = {
  account_metadata: "the backend's notes",
  authenticators: "a secret",
  directory_users: "a workspace's own record, which is in its export",
  recovery_codes: "secrets",
  unlinked_identities: "only keeps a provider out; the audit entry has the fact",
  user_tokens: "secrets",
  workspace_deletions: "a workspace that is closed to everyone",
};

async function tablesThatHave(rows) {
  const query = `select name from sqlite_master as listed where type = 'table' and name not like 'saved_%'
    and name not glob '_*' and name not like 'sqlite_%' and exists (select 1 from ${rows})`;
  return (await service.sql(query)).map(({ name }) => name);
}

const namesOf = (sections, leftOut) => [...sections.map(({ name }) => name), ...Object.keys(leftOut)].sort();

test("every table of a workspace's data is exported, or left out for a reason", async () => {
  const stored = await tablesThatHave("pragma_table_info(listed.name) as field where field.name = 'workspace_id'");
  const tables = new Set(["workspaces", ...stored, ...TENANT_TABLES.map(getTableName)]);
  expect(
    namesOf(workspaceSections({ roles: { fixed: new Map() }, settings: service.vars }, "ws"), NOT_IN_A_WORKSPACES),
  ).toEqual([...tables].sort());
});

test("and so is every table that belongs to an account", async () => {
  const stored = await tablesThatHave(`pragma_foreign_key_list(listed.name) where "table" = 'users'`);
  const tables = new Set(["users", "connections", "grants", "group_links", "group_members", "audit_log", ...stored]);
  expect(namesOf(accountSections({ now: 0, caller: { id: "usr" } }), NOT_IN_AN_ACCOUNTS)).toEqual([...tables].sort());
});

test("a workspace's export has one of everything, as the API shows it, and nothing of another workspace", async () => {
  const { owner, other } = world;
  await must(owner.delete(`/members/${world.holder.id}`));
  const answer = await owner.get("/export");
  const lines = linesOf(answer.data);
  expect(answer.headers.get("content-type")).toBe("application/x-ndjson; charset=utf-8");
  expect([lines[0], lines.at(-1)]).toMatchObject([{ type: "export", of: "workspace", id: world.id }, { type: "end" }]);
  expect([...new Set(lines.map(({ type }) => type))].join(" ")).toBe(
    "export workspace domain sso role_mapping connection_policy usage role member former_member invitation join_link " +
      "directory_user group group_member directory_group_member resource grant api_key connection scim_token " +
      "webhook credential agent prompt execution audit_entry end",
  );
  for (const [type, path] of Object.entries({
    member: "members",
    invitation: "invitations",
    connection: "connections",
  })) {
    const listed = (await must(owner.get(`/${path}?limit=100`))).map((item) => ({ type, ...item }));
    expect(listed).not.toEqual([]);
    expect(ofType(lines, type)).toEqual(expect.arrayContaining(listed));
  }
  expect(ofType(lines, "audit_entry")).toHaveLength((await owner.get("/audit-log")).meta.total);
  expect(ofType(lines, "former_member")).toMatchObject([{ user_id: world.holder.id, status: "removed" }]);
  expect(ofType(lines, "agent")).toMatchObject([{ name: "Helper", instructions: "Be brief." }]);
  expect(ofType(lines, "resource")).toContainEqual(
    expect.objectContaining({ resource: "folder:drafts", parent: "project:apollo" }),
  );
  for (const foreign of [other.id, other.owner.id, other.owner.email]) expect(answer.data).not.toContain(foreign);
});

test("what was inside a deleted resource is left out, with its grants", async () => {
  const tree = `/admin/workspaces/${world.id}/resources`;
  await must(world.serviceKey.put(`${tree}/folder/drafts/grants/everyone`, { role: "viewer" }));
  await must(world.serviceKey.delete(`${tree}/project/apollo`));
  const places = (await exported(world.owner)).filter(({ type }) => ["resource", "grant"].includes(type));
  expect(new Set(places.map(({ resource }) => resource))).toEqual(
    new Set(["project:gemini", "project:mercury", `workspace:${world.id}`]),
  );
});

test("no download has a hash, a sealed value, a token or the backend's metadata", async () => {
  const { owner, user, enrolled, serviceKey } = world;
  for (const path of [`users/${user.id}`, `workspaces/${world.id}`])
    await must(serviceKey.patch(`/admin/${path}`, { metadata: { note: "a late payer" } }));
  await must(owner.post("/webhooks", { url: `${outside.url}/receivers-secret`, events: ["role.created"] }));
  const stored = Object.values(await service.dump())
    .flat()
    .flatMap(Object.entries)
    .filter(([column, value]) => /hash|sealed|masked|public_key|txt_value/.test(column) && value?.length > 5);
  const shown = [world.key.key, world.token.token, world.webhook.secret, world.invitation.token, world.mfa.secret];
  const secrets = [...stored.map(([, value]) => value), ...shown, PROVIDER_SECRET, CLIENT_SECRET];
  const files = [owner.get("/export"), owner.get("/access-report"), user.get("/me/export"), enrolled.get("/me/export")];
  const text = (await Promise.all(files.map(must))).join();
  expect(stored.length).toBeGreaterThan(50);
  expect([...secrets, "late payer", "receivers-secret"].filter((secret) => text.includes(secret))).toEqual([]);
  expect(text).not.toMatch(/[0-9a-f]{64}/);
});

describe("a person's own export", () => {
  test("has their account, and nobody else", async () => {
    const { user } = world;
    const lines = await exported(user, "/me/export");
    expect([...new Set(lines.map(({ type }) => type))].join(" ")).toBe(
      "export user membership session passkey identity connection audit_entry end",
    );
    expect(ofType(lines, "membership")).toMatchObject([{ workspace_id: world.id, role_id: "user" }]);
    expect(ofType(lines, "audit_entry").at(-1)).toMatchObject({ action: "user.exported", actor: { id: user.id } });
    expect(new Set(JSON.stringify(lines).match(/usr_\w+/g))).toEqual(new Set([user.id]));
  });

  test("has their own grants and groups, unless the workspace keeps this sign-in out", async () => {
    const { id, owner } = world;
    const [person, colleague] = [await join(owner), await join(owner)];
    await service.sql("update users set email_verified = 1, verified_blind = 0 where id = ?", person.id);
    const group = await must(owner.post("/groups", { name: "Auditors" }));
    for (const each of [person, colleague]) {
      await must(owner.put(`/groups/${group.id}/members/user:${each.id}`));
      await must(owner.put(`/resources/project/apollo/grants/user:${each.id}`, { role: "viewer" }));
    }
    const record = await ok(world.enterprise.scim("POST", "/Users", { userName: person.email }));
    await ok(world.enterprise.scim("POST", "/Groups", { displayName: "Night shift", members: [{ value: record.id }] }));
    const held = async () => (await exported(person, "/me/export")).filter(({ type }) => /^(grant|group)$/.test(type));
    expect(await held()).toMatchObject([
      { type: "grant", workspace_id: id, resource: "project:apollo", role: "viewer" },
      { type: "group", workspace_id: id, id: group.id, name: "Auditors", managed_by_directory: false },
      { type: "group", workspace_id: id, name: "Night shift", managed_by_directory: true },
    ]);
    for (const closed of ["require_sso", "require_mfa", "deleted_at"]) {
      await service.sql(`update workspaces set ${closed} = 1 where id = ?`, id);
      const asked = await Promise.all(["grants", "groups"].map((kind) => person.get(`/members/${person.id}/${kind}`)));
      expect([await held(), asked.map(({ status }) => status)], closed).toEqual([[], [403, 403]]);
      await service.sql(`update workspaces set require_sso = 0, require_mfa = 0 where id = ?`, id);
    }
  });

  test("has each of many grants once, across workspaces", async () => {
    const person = await join(world.owner);
    await must(world.serviceKey.put(`/admin/workspaces/${world.other.id}/members/${person.id}`, { role: "user" }));
    const many = `with recursive each(n) as (select 1 union all select n + 1 from each where n < 700)`;
    for (const id of [world.other.id, world.id]) {
      await service.sql(
        `${many} insert into product_resources (id, workspace_id, key, search, parent_id, created_at)
          select ?1 || n, ?1, 'project:' || n, '', ?1, 1 from each`,
        id,
      );
      await service.sql(
        `${many} insert into grants (workspace_id, resource_id, subject, user_id, resource_type, role, granted_by_id, created_at)
          select ?1, ?1 || n, 'user:' || ?2, ?2, 'project', 'viewer', ?2, 1 from each`,
        ...[id, person.id],
      );
    }
    const found = ofType(await exported(person, "/me/export"), "grant").map(
      (line) => line.workspace_id + line.resource,
    );
    expect([found.length, new Set(found).size]).toEqual([1400, 1400]);
  });

  test("leaves out what they did to others as a system admin", async () => {
    await must(world.systemAdmin.patch(`/admin/users/${world.target.id}`, { suspended: true }));
    expect(await must(world.systemAdmin.get("/me/export"))).not.toContain(world.target.id);
  });

  test("leaves out a deleted workspace", async () => {
    await must(world.owner.delete(`/workspaces/${world.id}`));
    expect(await must(world.user.get("/me/export"))).not.toContain(world.id);
  });

  test("is refused to an app's session and to single sign-on, which is not enough for the workspace's either", async () => {
    const email = `boss@${world.enterprise.domain.domain}`;
    const inApp = await openApp(world.owner);
    await service.sql("update users set email = ?, email_verified = 1 where id = ?", email, world.owner.id);
    const boss = await signInBySso(world, employee(email));
    const answers = [inApp, boss].flatMap((each) => [each.get("/me/export"), each.in(world.id).get("/export")]);
    expect(tally(await Promise.all(answers))).toEqual({ "403 forbidden": 4 });
  });
});

describe("limits", () => {
  const entries = () => service.sql("select action from audit_log where action = 'workspace.exported'");

  test("a loop is stopped after 20 in an hour, and each of those is in the log", async () => {
    expect(tally(await times(22, () => world.owner.get("/export")))).toEqual({ 200: 20, "429 rate_limited": 2 });
    expect(await entries()).toHaveLength(20);
    expect((await world.other.owner.get("/export")).status).toBe(200);
  });

  test("more people cannot take a workspace past 60 reports in an hour", async () => {
    await reported(world.owner);
    await service.sql("update counters set count = 60 where count = 1");
    expect((await world.admin.get("/access-report")).error.message).toMatch(/60 times in an hour/);
  });

  test("a workspace that is over its quota can be exported, and loses no history by it", async () => {
    await service.sql("update workspaces set stored_bytes = 5e9 where id = ?", world.id);
    expect(ofType(await exported(world.owner), "execution")).toHaveLength(1);
    await service.sql("update counters set count = 20 where count = 1");
    expect((await world.owner.get("/access-report")).error.message).toMatch(/no storage left/);
  });

  test("a cursor that no answer gave is refused, and leaves no entry", async () => {
    const written = [["users"], ["members", "a", "b"], ["members", null], ["members", 0.5], [], {}];
    for (const cursor of ["x", ...written.map((parts) => Buffer.from(JSON.stringify(parts)).toString("base64url"))])
      expect((await world.owner.get(`/export?cursor=${cursor}`)).error.details.fields[0].field).toBe("cursor");
    expect(await entries()).toEqual([]);
  });

  test("an answer stops well short of D1's 1,000 queries, and the next goes on from there", async () => {
    let queries = 0;
    async function read(_db, [n] = [0]) {
      queries++;
      return { items: [{ type: "row", n }], next: n < 1199 ? [n + 1] : undefined, isAllowed: true };
    }
    const sections = [{ name: "rows", keys: 1, read }];
    const part = async (cursor) => {
      const chunks = chunksOf(
        { caller: { isValid: true } },
        sections,
        jsonLines("", "", 0),
        readCursor(sections, cursor),
      );
      return linesOf((await Array.fromAsync(chunks)).join(""));
    };
    const first = await part();
    expect([queries, first.at(-1)]).toEqual([800, { type: "incomplete", cursor: expect.any(String) }]);
    const second = await part(first.at(-1).cursor);
    expect(ofType([...first, ...second], "row").map(({ n }) => n)).toEqual([...Array(1200).keys()]);
    expect(second.at(-1)).toEqual({ type: "end" });
  });
});

describe("a large workspace", () => {
  /** CROWD=20000 tries it at that size. */
  const SIZE = Number(process.env.CROWD ?? 520);
  const withoutOwnEntries = (lines) =>
    lines.filter(({ type, action }) => type !== "export" && action !== "workspace.exported");
  let crowded;

  beforeAll(async () => {
    await restore();
    await addCrowd(service, world.id, SIZE);
    crowded = await service.snapshot("crowd");
  });
  beforeEach(() => crowded());

  /** Sends a request, and does something just before its last page of members. */
  async function during(caller, path, meanwhile) {
    const { trace } = await caller.get(path, { trace: true });
    const at = trace.calls.findLastIndex(({ statements }) =>
      /from "members" inner join "users"/.test(statements[0].sql),
    );
    let calls = 0;
    service.gate = async () => calls++ === at && (await must(meanwhile()));
    return must(caller.get(path, { probe: { gated: "download" } }));
  }

  test("has each member once in the export and in the report", async () => {
    const ids = (await service.sql("select user_id from members where workspace_id = ? order by 1", world.id)).map(
      (row) => row.user_id,
    );
    expect(ofType(await exported(world.owner), "member").map((line) => line.user_id)).toEqual(ids);
    const rows = await reported(world.owner);
    expect(ofType(rows, "member").map(({ id }) => id)).toEqual(ids);
    expect([ofType(rows, "api_key").length, rows.at(-1).type]).toEqual([SIZE + 1, "end"]);
    expect(rows.find(({ id }) => id === "usr_512").groups).toBe("Staff, Team 510");
  });

  test("reads large rows a few at a time, and loses none", async () => {
    await restore();
    await times(12, (n) => must(world.owner.post("/agents", { name: `${n}`, instructions: "x".repeat(100_000) })));
    const { data, trace } = await world.owner.get("/export", { trace: true });
    expect(trace.calls.filter(({ statements }) => statements[0].sql.includes('from "resources"'))).toHaveLength(3);
    expect(new Set(ofType(linesOf(data), "agent").map(({ id }) => id)).size).toBe(13);
  });

  test("says so when a query fails, and its cursor gives just the rest", async () => {
    const { data, trace } = await world.owner.get("/export", { trace: true });
    const whole = withoutOwnEntries(linesOf(data));
    for (const failAt of [2, 10, 15, 20, trace.calls.length - 1]) {
      const first = await exported(world.owner, "/export", { probe: { failAt, failWhen: "before" } });
      const last = first.pop();
      expect(last).toMatchObject({ type: "incomplete", error: { code: "unavailable" } });
      const rest = await exported(world.owner, `/export?cursor=${last.cursor}`);
      expect(withoutOwnEntries([...first, ...rest])).toEqual(whole);
    }
  });

  test.each([
    ["signing out", ({ owner }) => owner.post("/auth/logout")],
    ["a transfer", ({ owner, id, admin }) => owner.post(`/workspaces/${id}/transfer`, { user_id: admin.id })],
    ["deleting the workspace", ({ serviceKey, id }) => serviceKey.delete(`/admin/workspaces/${id}`)],
  ])("%s stops an export that is under way", { tags: "slow" }, async (name, end) => {
    const lines = linesOf(await during(world.owner, "/export", () => end(world)));
    expect(ofType(lines, "member").length).toBeLessThan(SIZE);
    expect([ofType(lines, "audit_entry"), lines.at(-1).type], name).toEqual([[], "incomplete"]);
  });

  test("a removal stops a report that is under way, and its cursor is of no use", async () => {
    const { owner, admin } = world;
    const rows = rowsOf(await during(admin, "/access-report", () => owner.delete(`/members/${admin.id}`)));
    expect([ofType(rows, "api_key"), rows.at(-1)]).toMatchObject([[], { type: "incomplete", name: "forbidden" }]);
    expect((await admin.get(`/access-report?cursor=${rows.at(-1).id}`)).outcome).toBe("403 not_a_member");
  });

  describe("through the client", () => {
    const textOf = async (pending) =>
      (await Array.fromAsync((await pending).pipeThrough(new TextDecoderStream()))).join("");
    const clientWith = (fetch) =>
      createClient({ baseUrl: service.url, accessToken: world.owner.accessToken, workspaceId: world.id, fetch });
    const failingAt = (failAt) => (url, init) =>
      fetch(url, { ...init, headers: { ...init.headers, "x-probe": JSON.stringify({ failAt, failWhen: "before" }) } });

    test("the parts are joined into one file", async () => {
      const [lines, rows] = [await exported(world.owner), await reported(world.owner)];
      const joined = linesOf(await textOf(clientWith(failingAt(12)).exports.workspace()));
      const ofFirst = ({ action }) => action !== "access.reported";
      expect(withoutOwnEntries(joined).filter(ofFirst)).toEqual(withoutOwnEntries(lines));
      const report = rowsOf(await textOf(clientWith(failingAt(5)).exports.accessReport()));
      expect(report.map(({ type, id }) => [type, id])).toEqual(rows.map(({ type, id }) => [type, id]));
    });

    test("a file that is cut off, or gets no further, fails", async () => {
      const cutting = (bytes) => async (url, init) => {
        const response = await fetch(url, init);
        return new Response((await response.text()).slice(0, -bytes), response);
      };
      for (const fetcher of [cutting(1), cutting('{"type":"end"}\n'.length), failingAt(2)])
        await expect(textOf(clientWith(fetcher).exports.account())).rejects.toMatchObject({ code: "network_error" });
    });
  });
});
