// What clients other than Okta and Entra send.
import { randomUUID } from "node:crypto";
import { globSync, readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { must, serviceKey } from "../support/callers.ts";
import { LOCAL_DNS } from "../support/enterprise.ts";
import { useService } from "../support/service.ts";
import { storageDrift } from "../support/storage.ts";
import {
  directed,
  ENTERPRISE,
  ERROR,
  GROUP,
  ok,
  patchOf,
  removing,
  samples,
  setActive,
  USER,
  where,
} from "./directory.ts";

const CUSTOM = "urn:example:scim:1.1:Badge";
const service = useService(LOCAL_DNS);
let acme;
let scim;
let ada;
let grace;
let leads;
beforeAll(async () => {
  acme = await directed(service);
  scim = acme.scim;
  ada = await acme.hire(acme.at("ada"), {
    name: { givenName: "Ada", familyName: "King" },
    emails: [
      { type: "work", value: acme.at("ada") },
      { Type: "Home", Value: "Ada@Bücher.example" },
      { type: "other", value: "countess@example.org" },
    ],
    [ENTERPRISE]: { department: "Engines", manager: { value: "m", displayName: "M" } },
    [CUSTOM]: { colour: "red", floor: 2 },
  });
  grace = await acme.hire();
  leads = await acme.group("Leads", ada);
});

const idsOf = ({ Resources }) => Resources.map(({ id }) => id);
const matching = async (filter, by = scim) => idsOf(await ok(by("GET", `/Users${where(filter)}`)));
const refusal = ({ status, body }) => `${status} ${body?.scimType}`;

describe("a path", () => {
  const SPELLINGS = {
    "a slash at its end": (path) => `${path}/`,
    "two slashes after the base URL": (path) => `/${path}`,
    "lower case": (path) => path.toLowerCase(),
    "upper case": (path) => `/../../SCIM/V2${path.replace(/\/(?!dus_|dgr_)[^/]+/g, (part) => part.toUpperCase())}`,
  };

  test.each(Object.keys(SPELLINGS))("with %s is the same route, for the same callers", async (spelling) => {
    const own = await directed(service);
    const user = await own.hire();
    const routes = Object.entries(samples(user, await own.group("Team"), own.at()));
    const deletesLast = routes.toSorted(([a], [b]) => a.startsWith("DELETE") - b.startsWith("DELETE"));
    for (const [name, [target, body]] of deletesLast) {
      const [method] = name.split(" ");
      const path = target.replace(/^[^?]*/, SPELLINGS[spelling]);
      const stranger = await own.scim(method, path, body, { headers: { authorization: "" } });
      expect(stranger.body, name).toMatchObject({ schemas: [ERROR], status: "401" });
      const answer = await ok(own.scim(method, path, body));
      if (method === "GET") expect(answer, name).toEqual(await ok(own.scim(method, target)));
    }
    expect((await own.scim("GET", `/Users/${user.id}`)).status).toBe(404);
  });

  test("of the API is still spelt in one way", async () => {
    expect((await acme.owner.get("/MEMBERS")).status).toBe(404);
  });
});

describe("a search", () => {
  test("of the base URL pages through the users and then the groups", async () => {
    const page = (search) => ok(scim("GET", `?${search}`));
    expect(await page("")).toMatchObject({ totalResults: 3, Resources: [ada, grace, leads].map(({ id }) => ({ id })) });
    const pages = await Promise.all([1, 2, 3, 4].map((start) => page(`startIndex=${start}&count=2`)));
    expect(pages.map(idsOf)).toEqual([[ada.id, grace.id], [grace.id, leads.id], [leads.id], []]);
  });

  test("of the base URL takes the attributes of either kind, and no others", async () => {
    const found = async (filter) => idsOf(await ok(scim("POST", "/.search", { filter })));
    expect(await found(`userName eq "${grace.userName}" or members eq "${ada.id}"`)).toEqual([grace.id, leads.id]);
    expect(await found('emails[type eq "other"].value eq "countess@example.org"')).toEqual([ada.id]);
    expect(await found('meta.resourceType eq "Group"')).toEqual([leads.id]);
    expect(refusal(await scim("POST", "/.search", { filter: 'title eq "a"' }))).toBe("400 invalidFilter");
  });

  test.each(["", "/Users", "/Groups"])("by POST %s/.search answers as a GET does, and writes nothing", async (path) => {
    const filter = `id eq "${ada.id}" or id eq "${leads.id}"`;
    const asked = await ok(scim("GET", `${path}${where(filter)}&attributes=name.givenName,displayName&count=1`));
    await service.idle();
    const body = { Filter: filter, attributes: ["name.givenName", "displayName"], count: 1, startIndex: null };
    const { body: answer, trace } = await scim("POST", `${path}/.search`, body, { trace: true });
    expect([answer, answer.itemsPerPage]).toEqual([asked, 1]);
    const verbs = trace.calls.flatMap((call) => call.statements ?? []).map(({ sql }) => sql.split(" ")[0]);
    expect(new Set(verbs)).toEqual(new Set(["select"]));
  });

  test("takes its parameters in any letter case, so that a filter is never ignored", async () => {
    const filter = encodeURIComponent(`id eq "${grace.id}"`);
    expect(idsOf(await ok(scim("GET", `/Users?Filter=${filter}`)))).toEqual([grace.id]);
    expect(idsOf(await ok(scim("GET", "/Users?startindex=2&COUNT=1")))).toEqual([grace.id]);
  });

  test("by POST refuses what it cannot read, and does not list everyone", async () => {
    const odd = [7, true, [7], { toString: 1 }, "x".repeat(5000)];
    const bodies = [
      [],
      ...odd.flatMap((value) => [{ filter: value }, { attributes: value }]),
      ...odd.slice(1).map((count) => ({ count })),
    ];
    for (const body of bodies)
      expect((await scim("POST", "/Users/.search", body)).status, JSON.stringify(body)).toBe(400);
  });
});

describe("a user's groups", () => {
  test("are in every answer, as they are now", async () => {
    const own = await directed(service);
    const user = await own.hire();
    const path = `/Users/${user.id}`;
    const team = await own.group("Before", user);
    await ok(own.scim("PUT", `/Groups/${team.id}`, { displayName: "After" }));
    const answers = [
      await ok(own.scim("GET", path)),
      (await ok(own.scim("GET", "/Users"))).Resources[0],
      await ok(own.scim("PUT", path, { userName: user.userName })),
      await ok(own.scim("PATCH", path, setActive(true))),
    ];
    expect(answers.map(({ groups }) => groups)).toEqual(Array(4).fill([{ value: team.id, display: "After" }]));
    await ok(own.scim("PATCH", `/Groups/${team.id}`, removing(user)));
    expect([user.groups, (await ok(own.scim("GET", path))).groups]).toEqual([[], []]);
  });

  test("can be sent back, however many, and are never changed that way", async () => {
    const own = await directed(service);
    const { id } = await own.hire();
    const path = `/Users/${id}`;
    const [team, admins] = [await own.group("Team", { id }), await own.group("Admins")];
    const groups = Array(1000).fill({ value: admins.id, display: "Admins" });
    const echo = { ...(await ok(own.scim("GET", path))), groups, title: "Engineer" };
    const kept = { title: "Engineer", groups: [{ value: team.id, display: "Team" }] };
    expect(await ok(own.scim("PUT", path, echo))).toMatchObject(kept);
    expect(await ok(own.scim("PATCH", path, patchOf({ op: "replace", value: echo })))).toMatchObject(kept);
    expect((await own.hire(own.at(), { groups })).groups).toEqual([]);
    expect((await ok(own.scim("GET", `/Groups/${admins.id}`))).members).toEqual([]);
    const { attributes } = await ok(own.scim("GET", `/Schemas/${USER}`));
    expect(attributes.find(({ name }) => name === "groups")).toMatchObject({ mutability: "readOnly" });
  });
});

describe("attributes", () => {
  test.each([
    [`${ENTERPRISE}:department`, { [ENTERPRISE]: { department: "Engines" } }],
    [`${ENTERPRISE.toUpperCase()}:Manager.Value`, { [ENTERPRISE]: { manager: { value: "m" } } }],
    [CUSTOM, { [CUSTOM]: { colour: "red", floor: 2 } }],
    [`${CUSTOM}:floor, ${USER}:name.givenName`, { [CUSTOM]: { floor: 2 }, name: { givenName: "Ada" } }],
    ["groups.display", { groups: [{ display: "Leads" }] }],
    ["emails.type", { emails: [{ type: "work" }, { Type: "Home" }, { type: "other" }] }],
    [`${ENTERPRISE}:name,userName.first`, {}],
  ])("=%s gives just that", async (list, expected) => {
    const search = `?attributes=${encodeURIComponent(list)}`;
    const wanted = { schemas: ada.schemas, id: ada.id, ...expected };
    expect(await ok(scim("GET", `/Users/${ada.id}${search}`))).toEqual(wanted);
    expect(await ok(scim("PATCH", `/Users/${ada.id}${search}`, setActive(true)))).toEqual(wanted);
  });

  test("that are excluded can be an extension's, or a part of one", async () => {
    const answer = await ok(scim("GET", `/Users/${ada.id}?excludedAttributes=${ENTERPRISE}:manager,name.givenName`));
    expect([answer[ENTERPRISE], answer.name, answer[CUSTOM]]).toEqual([
      { department: "Engines" },
      { familyName: "King" },
      ada[CUSTOM],
    ]);
  });
});

describe("a group that is replaced", () => {
  test.each([
    ["members that are null", { members: null }],
    ["members under the schema's name", { [GROUP]: { members: [] } }],
    ["an externalId that is null", { externalId: null }],
  ])("with %s no longer gives its role", async (_, change) => {
    const own = await directed(service);
    await own.map({ "id-1": "admin" });
    const user = await own.hire();
    const team = { displayName: "Team", externalId: "id-1", members: [{ value: user.id }] };
    const { id } = await ok(own.scim("POST", "/Groups", team));
    expect(await own.roleOf(user)).toBe("admin");
    await ok(own.scim("PUT", `/Groups/${id}`, { displayName: "Team", ...change }));
    expect(await own.roleOf(user)).toBe("user");
  });
});

describe("a group's name and another's externalId", () => {
  const create = (own, displayName, more) => own.scim("POST", "/Groups", { displayName, ...more });

  test("are never the same, so that naming a group gives no role that is mapped to an id", async () => {
    const own = await directed(service);
    await own.map({ "id-1": "admin" });
    await ok(create(own, "Admins", { externalId: "id-1" }));
    const user = await own.hire();
    const club = await own.group("Club", user);
    const answers = [
      await create(own, "id-1", { members: [{ value: user.id }] }),
      await own.scim("PATCH", `/Groups/${club.id}`, patchOf({ op: "replace", path: "displayName", value: "id-1" })),
      await create(own, "Staff", { externalId: "Club" }),
    ];
    expect([await own.roleOf(user), ...answers.map(({ status }) => status)]).toEqual(["user", 409, 409, 409]);
    expect((await create(own, "id-2", { externalId: "id-2" })).status).toBe(201);
  });

  test("give no role by a name that copies the Object ID of a group that was never sent, or is gone", async () => {
    const own = await directed(service);
    const [unsent, gone, bare] = [randomUUID(), randomUUID(), randomUUID()];
    const lookalike = "engineer-team-west-prod-applications";
    await own.map({ [unsent]: "admin", [gone]: "admin", [bare]: "admin", [lookalike]: "admin" });
    await ok(own.scim("DELETE", `/Groups/${(await ok(create(own, "Admins", { externalId: gone }))).id}`));
    const roleBy = async (name, externalId) => {
      const user = await own.hire();
      await ok(create(own, name, { externalId, members: [{ value: user.id }] }));
      return own.roleOf(user);
    };
    expect([await roleBy(unsent, randomUUID()), await roleBy(gone, randomUUID())]).toEqual(["user", "user"]);
    expect([await roleBy(bare, undefined), await roleBy(lookalike, randomUUID())]).toEqual(["admin", "admin"]);
  });

  test("stop no removal where an earlier release let them be the same", async () => {
    const own = await directed(service);
    await own.map({ Club: "admin" });
    const user = await own.hire();
    const club = await own.group("Club", user);
    const other = await ok(create(own, "Other", { externalId: "id-1", members: [{ value: user.id }] }));
    await service.sql("update directory_groups set external_id = 'Club' where id = ?", other.id);
    await ok(own.scim("PUT", `/Groups/${club.id}`, { displayName: "Club", members: [] }));
    await ok(own.scim("PUT", `/Groups/${other.id}`, { displayName: "Other", externalId: "Club", members: [] }));
    expect(await own.roleOf(user)).toBe("user");
  });
});

describe("of several work addresses", () => {
  test("the primary one is the person's", async () => {
    const own = await directed(service);
    const emails = [
      { type: "work", value: own.at("alias"), primary: false },
      { type: "work", value: own.at("ada"), primary: true },
    ];
    await own.hire("ada", { emails });
    expect([await own.member(own.at("alias")), (await own.member(own.at("ada")))?.role]).toEqual([undefined, "user"]);
  });

  test("one that is made primary is the only one", async () => {
    const own = await directed(service);
    const [first, second] = [own.at(), own.at()].map((value) => ({ type: "work", value, primary: true }));
    const { id } = await own.hire("ada", { emails: [first] });
    const flags = async (operation) =>
      (await ok(own.scim("PATCH", `/Users/${id}`, patchOf(operation)))).emails.map(({ primary }) => primary);
    expect(await flags({ op: "add", path: "emails", value: [second] })).toEqual([false, true]);
    const path = `emails[value eq "${first.value}"].primary`;
    expect(await flags({ op: "replace", path, value: true })).toEqual([true, false]);
  });
});

test.each([CUSTOM, "urn:scim:schemas:extension:enterprise:1.0"])(
  "the extension %s is patched by its name",
  async (urn) => {
    const own = await directed(service);
    const { id, schemas } = await own.hire(own.at(), { [urn]: { colour: "red", floor: 2 } });
    const after = (operation) => ok(own.scim("PATCH", `/Users/${id}`, patchOf(operation)));
    const moved = await after({ op: "replace", value: { [urn]: { floor: 3 } } });
    expect([moved.schemas, moved[urn]]).toEqual([schemas, { colour: "red", floor: 3 }]);
    expect((await after({ op: "remove", path: urn })).schemas).toEqual([USER]);
  },
);

describe("an externalId that is a number", () => {
  test("is the same as its digits in text", async () => {
    const own = await directed(service);
    const user = await own.hire(own.at(), { externalId: 4711 });
    expect(user.externalId).toBe("4711");
    for (const filter of ["externalId eq 4711", 'externalId eq "4711"'])
      expect(await matching(filter, own.scim)).toEqual([user.id]);
    const zero = patchOf({ op: "replace", path: "externalId", value: 0 });
    expect((await ok(own.scim("PATCH", `/Users/${user.id}`, zero))).externalId).toBe("0");
    const team = await ok(own.scim("POST", "/Groups", { displayName: "Team", externalId: 12 }));
    expect([team.externalId, idsOf(await ok(own.scim("GET", `/Groups${where("externalId eq 12")}`)))]).toEqual([
      "12",
      [team.id],
    ]);
  });

  test("is refused if it is too long to keep its digits", async () => {
    const raw = `{"userName":"${acme.at()}","externalId":9007199254740993}`;
    expect((await scim("POST", "/Users", undefined, { raw })).body.detail).toMatch(/externalId must be sent as text/);
    expect(refusal(await scim("GET", `/Users${where("externalId eq 9007199254740993")}`))).toBe("400 invalidFilter");
  });
});

describe("a filter on addresses", () => {
  test.each([
    ['emails eq "COUNTESS@example.org"', true],
    ['emails.value eq "ada@xn--bcher-kva.example"', true],
    ['emails[type eq "home"].value eq "ada@bücher.example"', true],
    ['emails[type eq "home" or type eq "other"].value eq "countess@example.org"', true],
    ['emails[type eq "home"].value eq "countess@example.org"', false],
    ['emails[type eq "work" and value eq "countess@example.org"]', false],
    ['emails[type eq "home"] and emails eq "countess@example.org"', true],
  ])("%s matches: %s", async (filter, matches) => {
    expect(await matching(filter)).toEqual(matches ? [ada.id] : []);
  });

  test("follows each change, in its own workspace", async () => {
    const own = await directed(service);
    const { id } = await own.hire(own.at(), { emails: [{ type: "home", value: "countess@example.org" }] });
    const found = (name) => matching(`emails eq "${name}@example.org"`, own.scim);
    expect(await found("countess")).toEqual([id]);
    const change = { op: "replace", path: 'emails[type eq "home"].value', value: "moved@example.org" };
    await ok(own.scim("PATCH", `/Users/${id}`, patchOf(change)));
    expect([await found("countess"), await found("moved")]).toEqual([[], [id]]);
    await ok(own.scim("DELETE", `/Users/${id}`));
    expect(JSON.stringify(await service.dump())).not.toContain("moved@example.org");
  });

  test("finds those that were stored before it had an index, which count as storage", async () => {
    await acme.hire(acme.at(), { emails: ["odd", null, { value: 7 }, { value: "odd@example.org", type: {} }] });
    await acme.hire(acme.at(), { emails: "odd" });
    const [migration] = globSync("migrations/*_directory_addresses.sql");
    const bytes = "400 + octet_length(workspace_id || record_id || address || type)";
    await service.sql(`update workspaces set stored_bytes = stored_bytes -
      (select total(${bytes}) from directory_addresses where workspace_id = workspaces.id)`);
    await service.sql("drop table directory_addresses");
    for (const statement of readFileSync(migration, "utf8").split("--> statement-breakpoint"))
      await service.sql(statement);
    expect(await matching('emails[type eq "home"].value eq "ada@xn--bcher-kva.example"')).toEqual([ada.id]);
    expect(await matching('emails eq "odd@example.org"')).toHaveLength(1);
    expect(await storageDrift(service)).toEqual([]);
  });

  test("keeps none of someone who is erased", async () => {
    const own = await directed(service);
    const { userName } = await own.hire(own.at(), { emails: [{ type: "home", value: "private@example.org" }] });
    const backend = await serviceKey(service);
    await must(backend.delete(`/admin/users/${(await own.member(userName)).user_id}`));
    expect(JSON.stringify(await service.dump())).not.toContain("private@example.org");
  });
});
