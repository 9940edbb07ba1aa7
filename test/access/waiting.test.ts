// Which answers wait out the lease. `Prefer: wait=0` shows that without the waiting.
import { describe, expect, test } from "vitest";
import { preference } from "../../src/platform/http/prefer.ts";
import { adding, directed, patchOf, removing, setActive } from "../scim/directory.ts";
import { join, makeKey, makeRole, must, register, serviceKey, team } from "../support/callers.ts";
import { useService, withWorkers } from "../support/service.ts";
import { WORLD_SETTINGS } from "../support/world.ts";

const ORIGIN = "https://app.example.com";
// With features or limits, a change of plan waits too. plan-leases.test.ts has that.
const { features: _, limits: __, ...config } = JSON.parse(WORLD_SETTINGS.CONFIG);
// The first Worker has no lease, and sets things up.
const service = useService(
  { ...WORLD_SETTINGS, CONFIG: JSON.stringify(config) },
  withWorkers({ leased: { ACCESS_LEASE_MS: "10000", CORS_ORIGINS: ORIGIN } }),
);
const NO_WAIT = { host: "leased.test", headers: { prefer: "wait=0" } };

async function waits(pending, status = 200) {
  const answer = await pending;
  expect(answer.status).toBe(status);
  return answer.headers.has("x-holds-in-ms");
}

const settle = () => service.sql("update access_changes set created_at = created_at - 10050");

describe("Prefer: wait=0", () => {
  test("a change is answered once it is committed, with when it will hold, and so is its repeat", async () => {
    const { owner, user } = await team(service);
    for (const status of [200, 404]) {
      const answer = await owner.with({ origin: ORIGIN }).delete(`/members/${user.id}`, NO_WAIT);
      const header = (name) => answer.headers.get(name);
      expect([answer.status, header("preference-applied"), header("x-holds-in-ms")]).toEqual([
        status,
        "wait=0",
        "10050",
      ]);
      expect(header("access-control-expose-headers")).toMatch(/Preference-Applied.*X-Holds-In-Ms/);
    }
  });

  test("so is the repeat of a sign-out, at an isolate that remembers that the session has ended", async () => {
    const user = await register(service);
    expect(await waits(user.post("/auth/logout", undefined, NO_WAIT))).toBe(true);
    expect(await waits(user.get("/me", NO_WAIT), 401)).toBe(false);
    expect(await waits(user.post("/auth/logout", undefined, NO_WAIT), 401)).toBe(true);
  });

  test("any other wait is not applied", async () => {
    const { owner, user } = await team(service);
    const { headers } = await owner.with({ prefer: "wait=10" }).delete(`/members/${user.id}`);
    expect(headers.has("preference-applied")).toBe(false);
  });

  test.each([
    ["WAIT = 0", "0"],
    ['respond-async, wait="0"; why="a, b"', "0"],
    ["wait=5, wait=0", "5"],
    ['note="a, wait=0"', undefined],
    ["return=minimal; wait=0", undefined],
    ["await=0,,wait", undefined],
    ["wait=0 1", undefined],
    [`wait=0, ${"a".repeat(1000)}`, undefined],
  ])("the header is read as RFC 7240 says (%#)", (prefer, expected) => {
    expect(preference(new Headers({ prefer }), "wait")).toBe(expected);
  });
});

describe("a write waits only if it changed someone's access, or may repeat one that did", () => {
  test("names and new things do not, and what a member or key holds does, each time", async () => {
    const { id, owner, user } = await team(service);
    const [key, role] = [await makeKey(owner, ["agents:read"]), await makeRole(owner, "user", [])];
    const patch = (path, body) => waits(owner.patch(path, body, NO_WAIT));
    for (const path of [`/api-keys/${key.id}`, `/roles/${role.id}`, `/workspaces/${id}`])
      expect(await patch(path, { name: "Renamed" }), path).toBe(false);
    for (const [path, body] of [
      [`/api-keys/${key.id}`, { scopes: ["*"] }],
      [`/api-keys/${key.id}`, { rate_limit_per_minute: 100 }],
      [`/roles/${role.id}`, { permissions: ["audit:read"] }],
      [`/members/${user.id}`, { role: "admin" }],
      [`/workspaces/${id}`, { require_mfa: false }],
    ])
      expect([await patch(path, body), await patch(path, body)], path).toEqual([true, true]);
    expect(await waits(owner.delete(`/roles/${role.id}`, NO_WAIT))).toBe(false);
    expect(await waits(owner.patch(`/members/${user.id}`, { role: "king" }, NO_WAIT), 400)).toBe(false);
  });

  test("the backend's new member, plan and quota do not", async () => {
    const [{ id }, backend, person] = await Promise.all([team(service), serviceKey(service), register(service)]);
    const put = (role) => waits(backend.put(`/admin/workspaces/${id}/members/${person.id}`, { role }, NO_WAIT));
    expect([await put("user"), await put("admin"), await put("admin")]).toEqual([false, true, true]);
    expect(await waits(backend.patch(`/admin/workspaces/${id}`, { plan: "pro" }, NO_WAIT))).toBe(false);
    expect(await waits(backend.patch(`/admin/users/${person.id}`, { max_workspaces: 3 }, NO_WAIT))).toBe(false);
    expect(await waits(backend.patch(`/admin/users/${person.id}`, { suspended: false }, NO_WAIT))).toBe(true);
  });

  test("a route that is declared harmless does when it ends a session", async () => {
    const { user } = await team(service);
    const logIn = (headers) =>
      service.anonymous
        .with({ "x-session-cookie": "1", prefer: "wait=0", ...headers })
        .post("/auth/login", { email: user.email, password: "correct horse battery" });
    const first = await logIn();
    const cookie = first.headers.getSetCookie().map((each) => each.split(";")[0]);
    expect([await waits(first), await waits(logIn({ cookie: cookie.join("; ") }))]).toEqual([false, true]);
  });

  test("a directory waits for a role or a leaver, and for a repeat only until that holds", async () => {
    const acme = await directed(service);
    const send = (method, path, body, status) => waits(acme.scim(method, path, body, NO_WAIT), status);
    await acme.map({ Admins: "admin" });
    const [ada, staff, admins] = [await acme.hire(), await acme.group("Staff"), await acme.group("Admins")];
    await join(acme.owner);
    const titled = patchOf({ op: "replace", path: "title", value: "Engineer" });
    expect([
      await send("POST", "/Users", { userName: acme.at() }, 201),
      await send("PATCH", `/Users/${ada.id}`, titled),
      await send("PATCH", `/Users/${ada.id}`, titled),
      await send("POST", "/Groups", { displayName: "Empty" }, 201),
      await send("PATCH", `/Groups/${staff.id}`, adding(ada), 204),
      await send("DELETE", `/Groups/${staff.id}`, undefined, 204),
    ]).toEqual(Array(6).fill(false));

    for (const change of [adding(ada), removing(ada)]) {
      const regroup = () => send("PATCH", `/Groups/${admins.id}`, change, 204);
      expect([await regroup(), await regroup()]).toEqual([true, true]);
      await settle();
      expect(await regroup()).toBe(false);
    }
    const deactivate = () => send("PATCH", `/Users/${ada.id}`, setActive(false));
    expect([await deactivate(), await deactivate()]).toEqual([true, true]);
  });

  test("a deactivation waits for a removal by hand that does not hold yet, and for no other workspace's", async () => {
    const [acme, other] = await Promise.all([directed(service), directed(service)]);
    const [ada, grace] = [await acme.hire(), await other.hire()];
    await must(acme.owner.delete(`/members/${(await acme.member(ada.userName)).user_id}`));
    expect(await waits(acme.scim("PATCH", `/Users/${ada.id}`, setActive(false), NO_WAIT))).toBe(true);
    expect(await waits(other.scim("PATCH", `/Users/${grace.id}`, setActive(true), NO_WAIT))).toBe(false);
  });
});
