import { beforeEach, expect, test } from "vitest";
import { createClient } from "../../src/client/index.ts";
import { makeKey, makeToken, must, serviceKey } from "../support/callers.ts";
import { configured } from "../support/invoicing.ts";
import { useService } from "../support/service.ts";
import { agency, allPages, resourcesOf, rowsReadBy, SHARING_CONFIG } from "../support/sharing.ts";

const service = useService(configured({ ...SHARING_CONFIG, personal_tokens: true }));
const FOLDERS = "/resources/folder?permission=invoices:read";
let acme;
let backend;
let tree;

beforeEach(async () => {
  [acme, backend] = await Promise.all([agency(service), serviceKey(service)]);
  tree = resourcesOf(backend, acme.id);
  await must(tree.put("project:secret", { name: "Takeover" }));
  const parents = {
    a: "project:secret",
    a1: "folder:a",
    a11: "folder:a1",
    a2: "folder:a",
    b: "project:secret",
    c: null,
  };
  for (const [id, parent] of Object.entries(parents))
    await must(tree.put(`folder:${id}`, { parent, name: `Été ${id}` }));
});

const share = (key, { id }, role = "viewer") => must(backend.put(`${tree.path(key)}/grants/user:${id}`, { role }));
const ids = async (caller, path) => (await allPages(caller, path)).map(({ id }) => id).sort();
const forged = (...place) => Buffer.from(JSON.stringify(place)).toString("base64url");

test("`all` is true by a role or a scope, and not by grants that happen to reach everything", async () => {
  await share(`workspace:${acme.id}`, acme.user, "approver");
  const keys = [await makeKey(acme.owner, ["invoices:read"]), await makeKey(acme.owner, ["members:read"])];
  const pages = await Promise.all([acme.owner, ...keys, acme.user, acme.guest].map((caller) => caller.get(FOLDERS)));
  expect(pages.map(({ data, meta }) => `${data.length} ${meta.all}`)).toEqual([
    "6 true",
    "6 true",
    "0 false",
    "6 false",
    "0 false",
  ]);
});

test("a guest is not told of a parent that is not shared with them, and cannot find it by guessing", async () => {
  for (const person of [acme.user, acme.guest]) await share("folder:a1", person);
  const parents = async (caller) => (await must(caller.get(FOLDERS))).map(({ parent }) => parent);
  expect([await parents(acme.user), await parents(acme.guest)]).toEqual([
    ["folder:a", "folder:a1"],
    [null, "folder:a1"],
  ]);
  const within = (caller, parent) => ids(caller, `${FOLDERS}&parent=${parent}`);
  expect([await within(acme.user, "folder:a"), await within(acme.guest, "folder:a")]).toEqual([["a1"], []]);
  expect(await within(acme.guest, `workspace:${acme.id}`)).toEqual(["a1"]);
  const { meta } = await acme.guest.get(`${FOLDERS}&limit=1`);
  expect(Buffer.from(meta.next_cursor, "base64url").toString()).not.toMatch(/secret|folder:a"/);
});

test("a token that acts for a person lists only within its scopes", async () => {
  await share("project:secret", acme.user);
  const program = await makeToken(acme.user, ["projects:read"]);
  expect([await ids(program, "/resources/project?permission=projects:read"), await ids(program, FOLDERS)]).toEqual([
    ["secret"],
    [],
  ]);
});

test("a forged cursor leads to nothing that is not shared", async () => {
  await share("folder:c", acme.guest);
  const [{ id: root }] = await service.sql(
    "select id from product_resources where workspace_id = ? and key = 'folder:a'",
    acme.id,
  );
  await share("folder:a", acme.user);
  for (const { id } of [acme.guest, acme.user]) {
    const { data } = await acme.guest.get(
      `${FOLDERS}&cursor=${forged(`user:${id} folder viewer`, root, "folder:a1", "")}`,
    );
    expect(data.filter((item) => item.id !== "c")).toEqual([]);
  }
  for (const cursor of ["nonsense", forged(), forged(1), forged(...Array(30).fill(""))])
    expect((await acme.guest.get(`${FOLDERS}&cursor=${cursor}`)).error.message).toMatch(/^cursor/);
});

test.each(["owner", "user"])("deleting each as .all() gives it to the %s skips no other", async (who) => {
  await share("project:secret", acme.user);
  await share("folder:c", acme.user);
  const client = createClient({ baseUrl: service.url, accessToken: acme[who].accessToken, workspaceId: acme.id });
  const seen = [];
  for await (const { id } of client.resources.list.all({ type: "folder", permission: "invoices:read", limit: 1 })) {
    seen.push(id);
    if (id !== "a") await must(tree.delete(`folder:${id}`));
  }
  expect(seen.sort()).toEqual(["a", "a1", "a2", "b", "c"]);
});

test("a search finds a name or an id, whatever its case and accents, and follows a rename", async () => {
  await share("folder:a", acme.user);
  await must(tree.put("folder:a2", { name: "Hiver" }));
  expect(await ids(acme.owner, "/resources/folder?permission=workspace:access&q=ETE%20A")).toEqual(["a", "a1", "a11"]);
  expect([await ids(acme.user, `${FOLDERS}&q=hiv`), await ids(acme.user, `${FOLDERS}&q=a2`)]).toEqual([["a2"], ["a2"]]);
});

test("the backend lists them all, or what one member holds a permission on", async () => {
  await share("folder:a1", acme.guest);
  const path = `/admin/workspaces/${acme.id}/resources/folder?limit=4`;
  const about = (userId) => ids(backend, `${path}&permission=invoices:read&user_id=${userId}`);
  expect([(await ids(backend, path)).length, await about(acme.guest.id), await about("nobody")]).toEqual([
    6,
    ["a1", "a11"],
    [],
  ]);
  expect((await backend.get(`${path}&user_id=${acme.guest.id}`)).error.message).toMatch(/^permission/);
});

test("a misspelt permission is refused, and does not give an empty list", async () => {
  const path = "/resources/folder?permission=invoice:read";
  const answers = [acme.guest.get(path), backend.get(`/admin/workspaces/${acme.id}${path}&user_id=${acme.guest.id}`)];
  for (const { outcome } of await Promise.all(answers)) expect(outcome).toBe("400 validation_failed");
});

/** Projects, each with four folders. The user has a grant on every other project, and on each project's first folder. */
async function grow(from, to) {
  const numbers = `with recursive n(i) as (select ${from} union all select i + 1 from n where i < ${to - 1})`;
  const fill = (text) => service.sql(`${numbers} ${text}`.replaceAll("WS", `'${acme.id}'`), acme.user.id);
  const resources = "insert into product_resources (id, workspace_id, key, parent_id, height, created_at)";
  await fill(`${resources} select WS || i, WS, 'project:' || i, WS, 1, 1 from n where ? <> ''`);
  await fill(
    `${resources} select WS || i || '.' || value, WS, 'folder:' || i || '.' || value, WS || i, 0, 1 from n, json_each('[1,2,3,4]') where ? <> ''`,
  );
  await fill(`insert into grants (workspace_id, resource_id, subject, user_id, resource_type, role, granted_by_id, created_at)
    select WS, WS || i || iif(value = 'folder', '.1', ''), 'user:' || ?1, ?1, value, 'viewer', '', 1
    from n, json_each('["project","folder"]') where value = 'folder' or i % 2 = 0`);
}

test("a first page reads no more rows among ten times the resources and grants", async () => {
  const paths = [FOLDERS, "/resources/project?permission=projects:read", `${FOLDERS}&parent=project:1002`];
  const costs = async () => {
    const rows = [];
    for (const caller of [acme.owner, acme.user])
      for (const path of paths) rows.push(await rowsReadBy((options) => caller.get(path, options)));
    return rows;
  };
  await grow(1000, 1200);
  const before = await costs();
  await grow(1200, 3000);
  for (const [n, rows] of (await costs()).entries()) {
    expect(rows).toBeLessThanOrEqual(before[n] + 5);
    expect(rows).toBeLessThan(1000);
  }
});

test("a page that runs out of steps says where to go on, and none is lost or repeated", { tags: "slow" }, async () => {
  await grow(1000, 2000);
  await service.sql("update product_resources set search = 'needle' where key in ('folder:1000.2', 'folder:1998.4')");
  for (const caller of [acme.owner, acme.user]) {
    const { data, meta } = await caller.get(`${FOLDERS}&q=needle`);
    expect([data.length < 2, meta.next_cursor === null]).toEqual([true, false]);
    expect(await ids(caller, `${FOLDERS}&q=needle`)).toEqual(["1000.2", "1998.4"]);
  }
  const listed = await ids(acme.user, `${FOLDERS}&limit=100`);
  expect([listed.length, new Set(listed).size]).toEqual([2500, 2500]);
});
