import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { releasedWorker } from "../releases/code.ts";
import { makeKey, must, serviceKey, times, workspace } from "../support/callers.ts";
import { DIRECTORY_REVOCATIONS } from "../support/directory-revocations.ts";
import { admittedAfter, ISOLATES, inEachIsolate, KINDS, NOBODY } from "../support/far-isolates.ts";
import { configured } from "../support/invoicing.ts";
import { declarationOf, OPERATIONS } from "../support/operations.ts";
import { useDirectory } from "../support/outside.ts";
import { APP_REVOCATIONS, isAdmitted, REVOCATIONS, SSO_REVOCATIONS } from "../support/revocations.ts";
import { useService, withWorkers } from "../support/service.ts";
import { sweep } from "../support/sweep.ts";
import { RELEASED_CONFIG, WORLD_SETTINGS } from "../support/world.ts";

const LEASE = { ACCESS_LEASE_MS: "400", ...WORLD_SETTINGS };

function useIsolates(vars, replica, workers = {}) {
  const service = useService(vars, withWorkers({ ...ISOLATES, ...workers }));
  beforeAll(() => inEachIsolate(service, "set", { replica }));
  beforeEach(() => inEachIsolate(service, "leaveBehind"));
  return service;
}

describe("Workers on one D1, whose replicas are as stale as their bookmarks allow", async () => {
  const released = { bundle: await releasedWorker("0.1.0", useDirectory()) };
  const service = useIsolates(LEASE, "stale", { hasty: { ACCESS_LEASE_MS: "0" }, released });

  // A member, a session, a key, an account, a workspace, a change that comes by SCIM, a connection and a viewing.
  const SAMPLES = [
    "removal",
    "logout",
    "key revoke",
    "suspension",
    "editing a role",
    "deactivation by the directory",
    "revoking a token",
    "ending support's leave",
  ];

  sweep(KINDS, SAMPLES)("no request that starts after the answer to %s is judged by the old state", async (kind) => {
    expect(await admittedAfter(service, kind)).toEqual(NOBODY);
  });

  sweep(["removal", "demotion", "key revoke", "logout", "workspace deletion"], ["removal"])(
    "nor after the repeat of %s, whose first answer was lost",
    async (kind) => {
      expect(await admittedAfter(service, kind, { before: "hasty" })).toEqual(NOBODY);
    },
  );

  sweep(["removal", "key revoke", "rotation", "logout", "workspace deletion", "suspension"], ["removal"])(
    "nor when release 0.1.0, running beside them, answers %s",
    async (kind) => {
      expect(await admittedAfter(service, kind, { via: "released" })).toEqual(NOBODY);
    },
  );

  test("release 0.1.0 admits nobody after this one has answered", async () => {
    const { owner } = await workspace(service);
    const key = await makeKey(owner);
    expect(await isAdmitted(key.at("released"))).toBe(true);
    await must(owner.delete(`/api-keys/${key.id}`));
    expect(await isAdmitted(key.at("released"))).toBe(false);
  });

  test("no isolate lets a service key in once its row is gone, though nothing waited and nothing was recorded", async () => {
    const backend = await serviceKey(service);
    const { owner } = await workspace(service);
    const statuses = () =>
      Promise.all(
        Object.keys(ISOLATES).map(async (name) => {
          await isAdmitted(owner.at(name));
          return (await backend.at(name).get("/admin/users?limit=1")).status;
        }),
      );
    expect([await statuses(), await statuses()].flat()).toEqual(Array(6).fill(200));
    await service.sql("delete from service_keys where id = ?", backend.id);
    expect(await statuses()).toEqual([401, 401, 401]);
  });

  test("a check gives an external id from the moment that setting it is answered", async () => {
    const [backend, { id, owner }] = await Promise.all([serviceKey(service), workspace(service)]);
    const check = () => must(owner.at("busy").post("/authorize", { permission: "agents:read" }));
    await check();
    await check();
    await must(backend.patch(`/admin/workspaces/${id}`, { external_id: "org-1" }));
    expect((await check()).workspace_external_id).toBe("org-1");
    await must(backend.patch(`/admin/users/${owner.id}`, { external_id: "person-1" }));
    expect((await check()).principal.external_id).toBe("person-1");
  });

  test("a key's own limit is shared between them", async () => {
    const key = await makeKey((await workspace(service)).owner, ["*"], { rate_limit_per_minute: 6 });
    await times(6, () => must(key.get("/permissions")));
    expect((await key.get("/permissions", { trace: true })).status).toBe(429);
    expect((await key.at("idle").get("/permissions", { trace: true })).status).toBe(200);
    expect((await key.at("idle").get("/permissions")).status).toBe(429);
  });
});

describe("release 0.2.0, which holds a lease too", async () => {
  const released = { bundle: await releasedWorker("0.2.0", useDirectory()), ...configured(RELEASED_CONFIG) };
  const ITS_KINDS = Object.keys({ ...REVOCATIONS, ...APP_REVOCATIONS, ...SSO_REVOCATIONS, ...DIRECTORY_REVOCATIONS });

  describe("in the far isolates", () => {
    const isolates = Object.entries(ISOLATES).map(([name, vars]) => [name, { ...vars, ...released }]);
    const service = useService(LEASE, withWorkers(Object.fromEntries(isolates)));

    sweep(ITS_KINDS, ["removal"])("admits nobody after this one has answered %s", async (kind) => {
      expect(await admittedAfter(service, kind, { isProbed: false })).toEqual(NOBODY);
    });
  });

  describe("making the change", () => {
    const service = useIsolates(LEASE, "stale", { released });
    // `via` does not move a directory's requests.
    const newer = ["removing many", "demoting many", "handing a domain over", "releasing a domain"];
    const kinds = Object.keys({ ...REVOCATIONS, ...SSO_REVOCATIONS }).filter((kind) => !newer.includes(kind));

    sweep(kinds, ["key revoke"])("is heeded by this one from its answer to %s", async (kind) => {
      expect(await admittedAfter(service, kind, { via: "released" })).toEqual(NOBODY);
    });
  });
});

describe("the tests above can fail", () => {
  describe("when replicas are not given the bookmark", () => {
    const service = useIsolates({ ACCESS_LEASE_MS: "1000" }, "unbookmarked");

    sweep(["removal", "logout", "key revoke", "editing a role"], ["editing a role"])(
      "%s lets stale requests in",
      async (kind) => {
        // On a slow machine one of the two may find its lease run out, and go to the primary.
        const { busy, stranger } = await admittedAfter(service, kind);
        expect(busy || stranger).toBe(true);
      },
    );
  });

  describe("when the Worker that makes the change does not wait", () => {
    const service = useIsolates({ ACCESS_LEASE_MS: "10000" }, "stale", { hasty: { ACCESS_LEASE_MS: "0" } });

    sweep(["removal", "logout", "key revoke"], ["removal"])("%s lets stale requests in", async (kind) => {
      expect(Object.values(await admittedAfter(service, kind, { via: "hasty" }))).toContain(true);
    });
  });
});

describe("lowering the lease across a deploy, with ACCESS_SETTLE_MS at the old length", () => {
  const service = useIsolates({ ACCESS_LEASE_MS: "600" }, "stale", {
    lowered: { ACCESS_LEASE_MS: "0", ACCESS_SETTLE_MS: "600" },
  });

  test("lets no stale request in", async () => {
    expect(await admittedAfter(service, "key revoke", { via: "lowered" })).toEqual(NOBODY);
  });
});

test("each write that can narrow access is declared to wait", () => {
  const waiting = OPERATIONS.map(({ operationId }) => operationId).filter((route) =>
    declarationOf(route).effect?.startsWith("narrows"),
  );
  expect(waiting.sort().join(" ")).toBe(
    "admin.bulkMembers admin.deleteUser admin.deleteWorkspace admin.releaseDomain admin.removeMember admin.restoreWorkspace admin.setDeal admin.setMember admin.transfer admin.updateUser admin.updateWorkspace " +
      "apiKeys.revoke apiKeys.rotate apiKeys.update auth.changePassword auth.logout auth.refresh auth.resetPassword " +
      "backend.deleteResource backend.putResource backend.removeGrant backend.setGrant connections.revoke connections.setPolicy " +
      "domains.delete domains.verify grants.remove grants.set groups.addMember groups.delete groups.removeMember " +
      "identities.unlink me.delete members.bulk members.remove members.update mfa.confirm mfa.disable myConnections.revoke passkeys.remove personalTokens.revoke " +
      "roleMappings.set roles.delete roles.update scimTokens.revoke sessions.delete sponsorships.takeOver sso.delete sso.set sso.signIn " +
      "support.allow support.endViewing support.revoke " +
      "workspaces.delete workspaces.restore workspaces.transfer workspaces.update",
  );
});
