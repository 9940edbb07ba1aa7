import { beforeAll, expect, test } from "vitest";
import { must } from "../support/callers.ts";
import { completion, useServer } from "../support/outside.ts";
import { useService } from "../support/service.ts";
import { tallyDrift } from "../support/storage.ts";
import { buildWorld, sendSample, WORLD_SETTINGS } from "../support/world.ts";

const outside = await useServer(() => [200, completion("Hi")]);
const service = useService(WORLD_SETTINGS);
let world;
let restore;
beforeAll(async () => {
  world = await buildWorld(service, outside, { hasDeleted: false });
  await service.sql("insert into stripe_customers (workspace_id, customer_id) values (?, 'cus_1')", world.id);
  restore = await service.snapshot();
});
const sizes = async () =>
  Object.fromEntries(Object.entries(await service.dump()).map(([table, rows]) => [table, rows.length]));

test("purging a workspace takes every row of it, in every table, and nothing else", async () => {
  const rowsOf = (dump, id) =>
    Object.entries(dump).flatMap(([table, rows]) => rows.filter((row) => row.workspace_id === id).map(() => table));
  const before = await service.dump();
  const tenantTables = Object.keys(before).filter((table) => before[table].some((row) => "workspace_id" in row));
  expect([...new Set(rowsOf(before, world.id))]).toEqual(tenantTables);
  await must(world.owner.delete(`/workspaces/${world.id}?purge=true`));
  const after = await service.dump();
  expect([rowsOf(after, world.id), after.workspaces.map(({ id }) => id), after.api_key_secrets]).toEqual([
    [],
    [world.other.id],
    [],
  ]);
  expect([rowsOf(after, world.other.id), after.users]).toEqual([rowsOf(before, world.other.id), before.users]);
  expect((await sendSample(world, "invitations.accept")).outcome).toBe("410 invitation_gone");
  await restore();
});

test("the cron leaves what is live", async () => {
  const before = await sizes();
  await service.cron();
  // The one more is the record of its own run. Tallies come and go as it counts, and must stay right.
  expect(await sizes()).toEqual({ ...before, counters: before.counters + 1, tallies: expect.any(Number) });
  expect(tallyDrift(await service.dump())).toEqual([]);
});

test("it records when it ran, at most once in a minute", async () => {
  const lastRun = async () => (await service.sql("select count from counters where key = 'cron-last-run'"))[0].count;
  const first = await lastRun();
  // To the start of a later minute, so that the next two runs fall within one.
  await service.advance(120_000 - (Date.now() % 60_000));
  await service.cron();
  const second = await lastRun();
  await service.advance(5000);
  await service.cron();
  expect([second > first, await lastRun()]).toEqual([true, second]);
});

test("it prunes in bounded steps", async () => {
  const dead = async () => (await service.sql("select count(*) as n from counters where expires_at = 1"))[0].n;
  await service.sql(
    "with recursive n(i) as (select 1 union all select i + 1 from n where i < 12000) insert into counters select i, 1, 1 from n",
  );
  await service.cron();
  expect(await dead()).toBe(2000);
  await service.cron();
  expect(await dead()).toBe(0);
});

test("in time, only what people made on purpose is left, and the newest record of a change", async () => {
  await must(sendSample(world, "apiKeys.rotate"));
  await service.idle();
  await service.advance(731 * 86_400_000);
  await service.cron();
  const left = Object.entries(await sizes()).filter(([, rows]) => rows > 0);
  const kept = `access_changes account_metadata api_key_secrets api_keys authenticators connection_policies counters
    credentials directory_addresses directory_groups directory_users domains grants group_links
    group_members identities join_links manual_groups members passkeys people person_identifiers product_resources
    recovery_codes resources role_mappings roles scim_tokens service_keys sso_connections stripe_customers
    tallies usage_counts user_tokens users webhooks workspace_metadata workspaces`;
  expect(left.map(([table]) => table).sort()).toEqual(kept.split(/\s+/));
  expect(await service.sql("select distinct purpose from user_tokens")).toEqual([{ purpose: "anchor" }]);
  expect(Object.fromEntries(left)).toMatchObject({ api_key_secrets: 1, access_changes: 1, counters: 1 });
});
