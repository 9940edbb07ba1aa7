// During a deploy, an earlier release's code serves on today's schema. Its clients go on calling for much longer.
import { readdirSync, readFileSync } from "node:fs";
import { Hono } from "hono";
import { beforeAll, describe, expect, test } from "vitest";
import { must, tally } from "../support/callers.ts";
import { askForCode, tryByCode } from "../support/email-code.ts";
import { configured } from "../support/invoicing.ts";
import { operationsOf } from "../support/openapi.ts";
import { completion, useDirectory, useServer } from "../support/outside.ts";
import { someAddress, useService, withWorkers } from "../support/service.ts";
import { sweep } from "../support/sweep.ts";
import { buildWorld, RELEASED_CONFIG, sampleOf, sendSample, WORLD_SETTINGS } from "../support/world.ts";
import { releasedClient, releasedWorker } from "./code.ts";
import { FIXTURES, isRepeatable } from "./record.ts";

const outside = await useServer(() => [200, completion("Hi")]);
const releases = await Promise.all(
  readdirSync(FIXTURES).map(async (file) => {
    const version = file.replace(".json", "");
    const { document } = JSON.parse(readFileSync(`${FIXTURES}/${file}`, "utf8"));
    return {
      version,
      document,
      bundle: await releasedWorker(version, useDirectory()),
      ...(await releasedClient(version)),
    };
  }),
);

describe.each(releases)("release $version", ({ version, document, bundle, createClient, createGuard }) => {
  // These know nothing of events, connections, codes or restoring.
  const isEarly = ["0.1.0", "0.2.0"].includes(version);
  const ifEarly = test.runIf(isEarly);
  // A release keeps the configuration that it was deployed with.
  const asDeployed = isEarly ? configured(RELEASED_CONFIG) : {};
  const service = useService(
    WORLD_SETTINGS,
    withWorkers({ released: { bundle, ...asDeployed }, upgraded: asDeployed }),
  );
  let world;
  let restore;

  beforeAll(async () => {
    world = await buildWorld(service, outside);
    restore = await service.snapshot();
  });

  const fetchAt = (host) => async (url, init) => {
    const { pathname, search } = new URL(url);
    const headers = new Headers(init.headers);
    headers.set("cf-connecting-ip", someAddress());
    return fetch(service.originFor(host) + pathname + search, { ...init, headers });
  };

  function call(operationId, host, more) {
    const { as = world.owner, body, raw, search, ...params } = sampleOf(world, operationId);
    const input = { ...params, ...body, ...Object.fromEntries(new URLSearchParams(search)), file: raw, ...more };
    const [group, name] = operationId.split(".");
    const client = createClient({ baseUrl: service.url, retries: 0, fetch: fetchAt(host) });
    return client[group][name](input, { headers: as.headers });
  }

  ifEarly("its Worker shows nothing of the product's own events", async () => {
    for (const path of ["/audit-log", `/webhooks/${world.webhook.id}/deliveries`]) {
      const shown = async (reader) => JSON.stringify(await must(reader.get(`${path}?limit=100`)));
      expect(await shown(world.owner)).toContain('"source":"product"');
      expect(await shown(world.owner.at("released"))).not.toContain('"source":"product"');
    }
  });

  test("a password change by its Worker ends a mailed code", async ({ onTestFinished }) => {
    onTestFinished(() => restore());
    const { email } = world.user;
    const code = await askForCode(service, email);
    await call("auth.changePassword", "released.test");
    expect((await service.anonymous.post("/auth/code", { email, code })).outcome).toBe("401 unauthenticated");
    expect((await tryByCode(service, email)).status).toBe(200);
  });

  ifEarly.each(["audit.list", "webhooks.deliveries"])(
    "its client reads %s with the product's events, and its Worker never misreads a cursor at one",
    async (id) => {
      const isAccess = (item) => !JSON.stringify(item).includes('"source":"product"');
      const { data: released } = await call(id, "released.test", { limit: 100 });
      const { data: today } = await call(id, undefined, { limit: 100 });
      expect(today.length).toBeGreaterThan(today.filter(isAccess).length);
      const access = today.filter(isAccess);
      expect(access).toMatchObject(released.slice(0, access.length));
      const limit = today.findIndex((item) => !isAccess(item)) + 1;
      const { next_cursor: cursor } = (await call(id, undefined, { limit, cursor: "" })).meta;
      const next = async (host) => (await call(id, host, { limit: 1, cursor })).data[0].id;
      expect(await next(undefined)).toBe(today[limit].id);
      // It has no place for an event in the log, and says so.
      const expected = id === "audit.list" ? "validation_failed" : today.slice(limit).find(isAccess).id;
      expect(await next("released.test").catch(({ code }) => code)).toBe(expected);
    },
  );

  test("today's Worker gives all that its own gives, for every read", async ({ onTestFinished }) => {
    // They would move the rest of a page along. The test above reads them.
    await service.sql("delete from product_events");
    onTestFinished(() => restore());
    // These say what the product offers, which grows.
    const offers = ["access.permissions", "billing.plans"];
    for (const { operationId: id } of operationsOf(document).filter(isRepeatable)) {
      if (offers.includes(id)) continue;
      const released = await call(id, "released.test");
      expect(await call(id, "upgraded.test"), id).toMatchObject(released);
      // The world's configuration declares more roles and permissions, and changes no other answer.
      if (id !== "roles.list") expect(await call(id), id).toMatchObject(released);
    }
  });

  sweep(
    [
      ["today's Worker", undefined],
      ["its own Worker, on today's schema and data", "released.test"],
    ],
    ["today's Worker"],
  )(
    "every method of its client works with %s",
    async (_, host) => {
      const refused = {};
      for (const { operationId, method } of operationsOf(document)) {
        await call(operationId, host).catch((error) => {
          refused[operationId] = error.code ?? error.message;
        });
        if (method !== "GET") await restore();
      }
      // Stripe is not set up here.
      const ofStripe = operationsOf(document).filter(({ tags }) => tags[0] === "stripe");
      expect(refused).toEqual(Object.fromEntries(ofStripe.map(({ operationId }) => [operationId, "conflict"])));
    },
    { timeout: 120_000 },
  );

  ifEarly("its Worker refuses a connection's token, and a member whom it removes loses theirs", async () => {
    const ask = (token) => token.post("/authorize", { permission: "agents:read" });
    for (const token of [world.token, world.connection]) {
      const asKey = token.with({ authorization: undefined, "x-api-key": token.token });
      const refused = [token, asKey].flatMap((each) => [
        ask(each.in(world.id).at("released")),
        each.at("released").get("/me"),
      ]);
      expect([(await ask(token)).status, tally(await Promise.all(refused))]).toEqual([
        200,
        { "401 unauthenticated": 4 },
      ]);
    }
    await must(world.owner.at("released").delete(`/members/${world.user.id}`));
    expect(await service.sql("select id from connections where user_id = ?", world.user.id)).toEqual([]);
    await restore();
  });

  ifEarly(
    "its Worker lets nobody into a deleted workspace, and one that its cron has begun on is not restored",
    async () => {
      const { id, owner, user, key, serviceKey } = world;
      const restoring = async () => (await owner.post(`/workspaces/${id}/restore`)).status;
      // More than one run of its cron purges.
      const names = "with recursive n(i) as (select 1 union all select i + 1 from n where i < 30000) select i from n";
      await service.sql(
        `insert into invitations (id, workspace_id, email, role, status, token_hash, email_status, invited_by_id, invited_by_name, created_at, expires_at)
        select 'i' || i, ?, i, 'user', 'revoked', 'h' || i, 'sent', '', '', 9e15, 9e15 from (${names})`,
        id,
      );
      await must(owner.delete(`/workspaces/${id}`));
      const old = service.anonymous.at("released");
      const tries = [
        ...[owner, user, key].map((each) => each.at("released").get("/members")),
        old.post("/invitations/accept", { token: world.invitation.token, name: "New", password: "a long password" }),
        world.enterprise.scim("GET", "/Users", undefined, { host: "released.test" }),
        sendSample(world, "joinable.join", { as: world.enterprise.colleague.at("released") }),
        sendSample(world, "sso.signIn", { as: old }),
      ];
      expect((await Promise.all(tries)).filter(({ status }) => status < 400)).toEqual([]);
      expect(await must(owner.at("released").get("/workspaces"))).toEqual([]);

      await (await service.miniflare.getWorker("released")).scheduled();
      const left = () => service.sql("select id from workspaces where id = ?", id);
      const listed = (await must(owner.get("/me/deleted-workspaces"))).map((each) => each.id);
      expect([await left(), await restoring(), listed.includes(id)]).toEqual([[{ id }], 404, false]);
      await service.cron();
      expect([await left(), await must(serviceKey.get("/admin/audit-log?action=workspace.purged"))]).toMatchObject([
        [],
        expect.arrayContaining([expect.objectContaining({ target: expect.objectContaining({ id }) })]),
      ]);
      await restore();

      await must(owner.at("released").delete(`/workspaces/${id}`));
      expect(await restoring()).toBe(404);
      await restore();
    },
  );

  test("its guard lets a member in, and keeps them out once its Worker has removed them", async () => {
    const guard = createGuard({ service: service.url });
    const app = new Hono().get("/", guard("members:read"), (c) => c.text(c.var.role));
    const ask = () => app.request("/", { headers: world.target.headers });
    expect(await (await ask()).text()).toBe("user");
    await must(world.owner.at("released").delete(`/members/${world.target.id}`));
    expect((await ask()).status).toBe(403);
  });
});
