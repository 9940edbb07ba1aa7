import { beforeAll, expect, test } from "vitest";
import { invite, makeKey, must, workspace } from "../support/callers.ts";
import { useService } from "../support/service.ts";

const service = useService();
let owner;
let key;
let invitation;
beforeAll(async () => {
  ({ owner } = await workspace(service));
  key = await makeKey(owner, ["members:write"]);
  await service.advance(60_000);
  invitation = await invite(key.with({ "cf-connecting-ip": "192.0.2.4" }));
  await must(owner.patch(`/api-keys/${key.id}`, { name: "Renamed", scopes: ["agents:read"] }));
});
const actions = async (search) => (await must(owner.get(`/audit-log?${search}`))).map(({ action }) => action);

test("an entry says who did what to whom, from where, newest first", async () => {
  expect(await must(owner.get("/audit-log"))).toMatchObject([
    {
      action: "api_key.updated",
      actor: { type: "user", id: owner.id, name: owner.email },
      changes: { name: { from: "A key", to: "Renamed" }, scopes: { from: ["members:write"], to: ["agents:read"] } },
    },
    {
      action: "invitation.created",
      actor: { type: "api_key", id: key.id, name: "A key" },
      target: { type: "invitation", id: invitation.id, name: invitation.email },
      ip: "192.0.2.4",
    },
    { action: "api_key.created" },
    { action: "plan.changed", changes: { plan: { from: "free", to: "enterprise" } } },
    { action: "workspace.created" },
  ]);
});

test("it filters by action, actor, target and time", async () => {
  expect(await actions("action=plan.changed")).toEqual(["plan.changed"]);
  expect(await actions(`actor_id=${key.id}`)).toEqual(["invitation.created"]);
  expect(await actions(`target_id=${key.id}`)).toEqual(["api_key.updated", "api_key.created"]);
  expect(await actions(`from=${invitation.created_at}`)).toEqual(["api_key.updated", "invitation.created"]);
  expect(await actions(`to=${invitation.created_at}`)).toEqual([
    "api_key.created",
    "plan.changed",
    "workspace.created",
  ]);
});

test("a cursor gives every entry once, while new ones arrive, and no totals", async () => {
  const before = (await must(owner.get("/audit-log"))).map(({ id }) => id);
  const seen = [];
  for (let cursor = ""; cursor !== null; ) {
    const { data, meta } = await owner.get(`/audit-log?limit=2&cursor=${cursor}`);
    expect(Object.keys(meta)).toEqual(["limit", "next_cursor"]);
    seen.push(...data.map(({ id }) => id));
    cursor = meta.next_cursor;
    await makeKey(owner);
  }
  expect(seen).toEqual(before);
  expect((await owner.get("/audit-log?limit=8&cursor=")).meta.next_cursor).toBe(null);
  expect((await owner.get("/audit-log?cursor=broken")).error.message).toMatch(/^cursor/);
});
