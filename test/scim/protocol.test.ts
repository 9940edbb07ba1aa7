import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { makeKey, must, serviceKey, tally, times } from "../support/callers.ts";
import { connectDirectory, LOCAL_DNS } from "../support/enterprise.ts";
import { useService } from "../support/service.ts";
import { directed, ENTERPRISE, ERROR, listing, ok, patchOf, samples, setActive, USER, where } from "./directory.ts";

const service = useService(LOCAL_DNS);
let acme;
let scim;
let ada;
let group;
let routes;
beforeAll(async () => {
  acme = await directed(service);
  scim = acme.scim;
  ada = await acme.hire('CORP\\Ada "the first"', {
    externalId: "Ext-1",
    displayName: "Ada",
    emails: [{ type: "work", value: acme.at("ada") }],
  });
  group = await acme.group("Leads", ada);
  routes = Object.entries(samples(ada, group, acme.at())).map(([name, sample]) => [
    name,
    name.split(" ")[0],
    ...sample,
  ]);
});

const idsOf = ({ Resources }) => Resources.map(({ id }) => id);
const refusal = ({ status, body }) => `${status} ${body?.scimType}`;

/** All that is stored, but for counts of use. */
async function stored() {
  const { counters: _, scim_tokens, ...tables } = await service.dump();
  return { ...tables, tokens: scim_tokens.map(({ id }) => id) };
}

describe("reading", () => {
  test.each([
    [String.raw`userName eq "corp\\ada \"THE first\""`, true],
    [String.raw`${USER}:USERNAME EQ "CORP\\Ada \"the first\""`, true],
    ['externalId eq "Ext-1"', true],
    ['externalId eq "ext-1"', false],
    ['displayName eq "ada" and active eq true', true],
    ['displayName eq "Ada" and active eq false', false],
    ['(externalId eq "x" or externalId eq "Ext-1") and active eq true', true],
    ['emails[type eq "work" and value eq "ADA@{}"]', true],
    ['emails.value eq "ada@{}"', true],
    ['emails[type eq "home"].value eq "ada@{}"', false],
    [`userName eq "' or 1=1 --"`, false],
  ])("the filter %s matches: %s", async (filter, matches) => {
    const found = await ok(scim("GET", `/Users${where(filter.replace("{}", acme.domain.domain))}`));
    expect([idsOf(found), found.totalResults]).toEqual(matches ? [[ada.id], 1] : [[], 0]);
  });

  test("a filter that is not understood is refused, never ignored", async () => {
    const filters = [
      'userName sw "a"',
      "userName pr",
      'not (userName eq "a")',
      'title eq "a"',
      'constructor eq "a"',
      "userName eq",
      "active eq 1",
      'active eq "yes" or id eq "a"',
      'userName eq "a',
      'userName eq "a" b',
      Array(11).fill('id eq "a"').join(" or "),
      "(".repeat(900),
      `"${"\n".repeat(200)}`,
    ];
    for (const filter of filters)
      expect(refusal(await scim("GET", `/Users${where(filter)}`)), filter).toBe("400 invalidFilter");
  });

  test("pages count from 1, and keep their order while users change", async () => {
    const other = await directed(service);
    const made = [];
    for (let n = 0; n < 5; n++) made.push((await other.hire()).id);
    const page = (search) => ok(other.scim("GET", `/Users?${search}`));
    const first = await page("startIndex=1&count=2");
    await other.deactivate({ id: made[0] });
    const [second, third] = [await page("startIndex=3&count=2"), await page("startIndex=5&count=2")];
    expect([first, second, third].flatMap(idsOf)).toEqual(made);
    expect(third).toMatchObject({ totalResults: 5, startIndex: 5, itemsPerPage: 1 });
    expect(await page("startIndex=-3&count=-1")).toMatchObject({ totalResults: 5, startIndex: 1, Resources: [] });
    expect(idsOf(await page("startIndex=6"))).toEqual([]);
  });

  test("an answer holds the attributes that were asked for, and always the id", async () => {
    const keys = async (search) => Object.keys(await ok(scim("GET", `/Users/${ada.id}?${search}`))).sort();
    expect(await keys("attributes=USERNAME,emails.value")).toEqual(["emails", "id", "schemas", "userName"]);
    expect(await keys("excludedAttributes=id,emails,meta,externalId,displayName")).toEqual([
      "active",
      "groups",
      "id",
      "schemas",
      "userName",
    ]);
  });

  test("discovery leads to each resource and its schema", async () => {
    const config = await ok(scim("GET", "/ServiceProviderConfig"));
    expect(config).toMatchObject({
      patch: { supported: true },
      bulk: { supported: false },
      changePassword: { supported: false },
    });
    const types = (await ok(scim("GET", "/ResourceTypes"))).Resources;
    const extensions = types.flatMap(({ schemaExtensions = [] }) => schemaExtensions);
    expect([...types, ...extensions].map(({ schema }) => schema)).toEqual(idsOf(await ok(scim("GET", "/Schemas"))));
    for (const { endpoint, schema } of types) {
      const [resource] = (await ok(scim("GET", endpoint))).Resources;
      const required = (await ok(scim("GET", `/Schemas/${schema}`))).attributes.find((each) => each.required);
      expect(resource).toMatchObject({ schemas: [schema], [required.name]: expect.any(String) });
    }
  });

  test.each(["/Users/dus_none", "/Groups/none", "/Schemas/none", "/Bulk"])(
    "%s is 404, in SCIM's format",
    async (path) => {
      const { body, headers } = await scim("GET", path);
      expect([headers.get("content-type"), body]).toEqual([
        "application/scim+json",
        { schemas: [ERROR], status: "404", detail: expect.any(String) },
      ]);
    },
  );
});

describe("PATCH", () => {
  const [work, home] = [
    { type: "work", value: "1" },
    { type: "home", value: "2" },
  ];
  test.each([
    [{ op: "add", path: "phoneNumbers", value: [work, { value: "3" }] }, "phoneNumbers", [work, home, { value: "3" }]],
    [{ op: "replace", path: "phoneNumbers", value: [home] }, "phoneNumbers", [home]],
    [{ op: "remove", path: 'phoneNumbers[type eq "WORK"]' }, "phoneNumbers", [home]],
    [{ op: "remove", path: "phoneNumbers", value: [{ value: "2" }] }, "phoneNumbers", [work]],
    [{ op: "replace", path: "NAME", value: { GIVENNAME: "C", familyName: null } }, "name", { givenName: "C" }],
    [{ op: "remove", path: "name.givenName" }, "name", { familyName: "B" }],
    [{ op: "add", value: { [ENTERPRISE]: { department: "D" } } }, ENTERPRISE, { department: "D" }],
    [{ op: "replace", path: "id", value: "mine" }, "id", expect.stringMatching(/^dus_/)],
    [{ OP: "ADD", Path: "Active", Value: "FALSE" }, "active", false],
    [{ op: "replace", path: `${USER}:active`, value: false }, "active", false],
    [{ op: "replace", path: `${USER}.active`, value: false }, "active", false],
    [{ op: "replace", path: USER, value: { active: false } }, "active", false],
    [{ op: "replace", value: { [USER]: { active: false } } }, "active", false],
  ])("%j", async (operation, name, value) => {
    const { id } = await acme.hire(acme.at(), {
      name: { givenName: "A", familyName: "B" },
      phoneNumbers: [work, home],
    });
    expect((await ok(scim("PATCH", `/Users/${id}`, patchOf(operation))))[name]).toEqual(value);
  });

  test("changes that are made at once are all kept", async () => {
    const path = `/Users/${(await acme.hire()).id}`;
    await times(4, (n) => ok(scim("PATCH", path, patchOf({ op: "add", path: `field${n}`, value: n }))));
    expect(await ok(scim("GET", path))).toMatchObject({ field0: 0, field1: 1, field2: 2, field3: 3 });
  });

  test("a group's operations count in order, and only a remove with no value empties it", async () => {
    const grace = await acme.hire();
    const path = `/Groups/${(await acme.group("Order", ada)).id}`;
    const after = async (...operations) => {
      await ok(scim("PATCH", path, patchOf(...operations.map(([op, value]) => ({ op, path: "members", value })))));
      return (await ok(scim("GET", path))).members;
    };
    expect(await after(["add", listing(grace)], ["remove", listing(grace)], ["remove", []])).toEqual(listing(ada));
    expect(await after(["remove"], ["add", listing(grace)])).toEqual(listing(grace));
    expect((await ok(scim("PUT", path, { displayName: "Order" }))).members).toEqual(listing(grace));
    expect(await after(["remove"])).toEqual([]);
  });
});

describe("callers", () => {
  test("the table below has every route", () => {
    const declared = readFileSync("src/features/enterprise/scim/endpoints.ts", "utf8").match(/method: "/g).length;
    expect(routes.filter(([name]) => /Users|Groups/.test(name))).toHaveLength(2 * declared);
  });

  test("only a live SCIM token gets in, on every route", async () => {
    const [key, backend, revoked] = [
      await makeKey(acme.owner),
      await serviceKey(service),
      await connectDirectory(acme.owner),
    ];
    await ok(revoked("GET", "/Users"));
    await must(acme.owner.delete(`/scim-tokens/${revoked.token.id}`));
    const callers = [
      { authorization: "" },
      acme.owner.headers,
      ...[key.key, backend.key, revoked.token.token].map((secret) => ({ authorization: `Bearer ${secret}` })),
      ...[key.key, backend.key].map((secret) => ({ authorization: "", "x-api-key": secret })),
    ];
    const before = await stored();
    for (const [name, method, path, body] of routes)
      for (const [n, headers] of callers.entries())
        expect((await scim(method, path, body, { headers })).body, `${name} by caller ${n}`).toMatchObject({
          schemas: [ERROR],
          status: "401",
        });
    expect(await stored()).toEqual(before);
  });

  test("another workspace's token finds nothing of this one's, and changes nothing", async () => {
    const other = (await directed(service)).scim;
    const headers = { "x-workspace-id": acme.id };
    const before = await stored();
    for (const [name, method, path, body] of routes.filter(([name]) => /(Users|Groups)\/:id/.test(name)))
      expect((await other(method, path, body, { headers })).status, name).toBe(404);
    for (const path of [
      "",
      "/Users",
      "/Groups",
      `/Users${where(`emails eq "${acme.at("ada")}"`)}`,
      `/Users${where(`id eq "x" or id eq "${ada.id}"`)}`,
      `/Groups${where(`id eq "x" or members eq "${ada.id}"`)}`,
    ])
      expect((await ok(other("GET", path, undefined, { headers }))).totalResults, path).toBe(0);
    expect(await stored()).toEqual(before);
  });

  test("a workspace has at most ten tokens, and changes only its own", async () => {
    const { owner } = await directed(service);
    const path = `/scim-tokens/${scim.token.id}`;
    expect(tally([await owner.patch(path, { name: "Mine" }), await owner.delete(path)])).toEqual({
      "404 not_found": 2,
    });
    const more = await times(10, () => owner.post("/scim-tokens", { name: "More" }));
    expect(tally(more)).toEqual({ 201: 9, "409 conflict": 1 });
  });

  test("a SCIM token opens nothing in the API", async () => {
    const { token } = scim.token;
    const callers = [{ authorization: `Bearer ${token}` }, { "x-api-key": token }].map((headers) =>
      service.anonymous.with(headers).in(acme.id),
    );
    const answers = callers.flatMap((caller) => [
      ...["/members", "/me", "/scim-tokens", "/admin/users"].map((path) => caller.get(path)),
      caller.post("/authorize", { permission: "members:read" }),
    ]);
    expect(tally(await Promise.all(answers))).toEqual({ "401 unauthenticated": 10 });
  });

  test("a token that is revoked while its request is under way changes nothing", async () => {
    const doomed = await connectDirectory(acme.owner);
    const [answer] = await service.interleave(
      (options) => doomed("PATCH", `/Users/${ada.id}`, setActive(false), options),
      () => must(acme.owner.delete(`/scim-tokens/${doomed.token.id}`)),
    );
    expect([answer.status, (await ok(scim("GET", `/Users/${ada.id}`))).active]).toEqual([401, true]);
  });
});

describe("bad input", () => {
  test("is refused by name, and nothing is written", async () => {
    const [user, team] = [`/Users/${ada.id}`, `/Groups/${group.id}`];
    const long = `/Users/${(await acme.hire(acme.at(), { roles: Array(4000).fill({}) })).id}`;
    await acme.group("Taken");
    const rename = { op: "replace", path: "displayName", value: "Changed" };
    const manyKeys = Object.fromEntries(Array.from({ length: 50_000 }, (_, n) => [`k${n}`, 0]));
    const addingThousands = (batch) => ({
      op: "add",
      path: "members",
      value: Array.from({ length: 25_001 }, (_, n) => ({ value: `dus_${batch}${String(n).padStart(23, "0")}` })),
    });
    const cases = [
      ["400 invalidValue", "POST", "/Users", {}],
      ["400 invalidValue", "POST", "/Users", { userName: "no address" }],
      ["400 invalidValue", "POST", "/Users", { userName: acme.at(), active: "no" }],
      ["400 invalidValue", "POST", "/Users", { userName: acme.at(), title: "é".repeat(9000) }],
      ["400 invalidSyntax", "POST", "/Users", undefined, { raw: "{" }],
      ["400 invalidSyntax", "PATCH", user, { active: false }],
      ["400 invalidSyntax", "PATCH", user, patchOf(rename, { op: "move", path: "active" })],
      ["400 invalidValue", "PATCH", user, patchOf(rename, { op: "replace", path: "active" })],
      ["400 noTarget", "PATCH", user, patchOf(rename, { op: "remove" })],
      ["400 invalidPath", "PATCH", user, patchOf(rename, { op: "add", path: "__proto__.x", value: 1 })],
      ["400 invalidValue", "PATCH", user, patchOf(rename, { op: "remove", path: "userName" })],
      ["400 invalidValue", "PATCH", user, patchOf({ op: "replace", path: "name", value: manyKeys })],
      ["400 invalidPath", "PATCH", long, patchOf({ op: "add", path: "roles.value", value: "x".repeat(15_000) })],
      ["400 invalidValue", "PATCH", team, patchOf(rename, { op: "remove", path: "members", value: [ada.id] })],
      ["400 invalidPath", "PATCH", team, patchOf({ op: "remove", path: 'members[display eq "Ada"]' })],
      ["400 invalidPath", "PATCH", team, patchOf({ op: "remove", path: "members.display" })],
      ["400 invalidPath", "PATCH", team, patchOf({ op: "add", path: `members[value eq "${ada.id}"]` })],
      ["400 invalidValue", "PATCH", team, patchOf({ ...rename, value: " " })],
      ["400 invalidValue", "PATCH", team, patchOf(...[0, 1].map(addingThousands))],
      ["400 invalidSyntax", "PATCH", user, patchOf(...Array(201).fill(rename))],
      [
        "400 invalidValue",
        "PATCH",
        user,
        patchOf(...Array(2).fill({ op: "add", path: "title", value: "x".repeat(9000) })),
      ],
      ["409 uniqueness", "POST", "/Groups", { displayName: "TAKEN" }],
      ["409 uniqueness", "PUT", team, { displayName: "Taken", members: [] }],
      ["413 undefined", "PUT", team, undefined, { raw: " ".repeat(4 * 2 ** 20 + 1) }],
    ];
    const before = await stored();
    for (const [n, [expected, ...request]] of cases.entries())
      expect(refusal(await scim(...request)), `case ${n}`).toBe(expected);
    expect(await stored()).toEqual(before);
  });

  test("never gets a 5xx, wherever it is put", async () => {
    const [user, team] = [`/Users/${(await acme.hire()).id}`, `/Groups/${(await acme.group("Odd")).id}`];
    const odd = [null, 7, "", "\u0000", "\ud800", "x".repeat(300), [null, []], { toString: 1, value: {}, type: {} }];
    const names = ["userName", "externalId", "displayName", "name", "emails", "active", "members"];
    const paths = ["emails", 'emails[type eq "work"].value', "name.toString", 'members[value eq "\\u0000"]'];
    const requests = odd.flatMap((value) => [
      ["POST", "/Users", value],
      ["PATCH", user, { Operations: [value] }],
      ["PATCH", team, patchOf({ op: "add", path: value, value })],
      ...names.map((name) => [
        "POST",
        name === "members" ? "/Groups" : "/Users",
        { userName: acme.at(), displayName: acme.at(), [name]: value },
      ]),
      ["PUT", team, { displayName: value, externalId: value }],
      ...paths.flatMap((path) =>
        ["add", "remove"].map((op) => ["PATCH", path.startsWith("m") ? team : user, patchOf({ op, path, value })]),
      ),
    ]);
    const searches = [
      "count=x",
      "count=1.5",
      "startIndex=1e99",
      "attributes=%00",
      "filter=%FF",
      "filter=id+eq+null",
      "filter=emails+eq+%22%5Cud800%22",
      "filter=manager+eq+1",
    ];
    for (const request of [
      ...requests,
      ...searches.map((search) => ["GET", `/Users?${search}`]),
      ["GET", "/Users/%00%FF"],
    ])
      expect((await scim(...request)).status, JSON.stringify(request)).toBeLessThan(500);
  });
});
