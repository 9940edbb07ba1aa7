import { beforeAll, expect, test } from "vitest";
import { join } from "../support/callers.ts";
import { WRITES } from "../support/operations.ts";
import { completion, useServer } from "../support/outside.ts";
import { useService } from "../support/service.ts";
import { sweep } from "../support/sweep.ts";
import { buildWorld, codeFor, sendSample, WORLD_SETTINGS } from "../support/world.ts";
import { shapeSince } from "./shape.ts";

const outside = await useServer(() => [200, completion("Hi")]);
const service = useService(WORLD_SETTINGS);
let world;
let restore;
let initial;
let shape;

beforeAll(async () => {
  world = await buildWorld(service, outside);
  // So that confirming and taking over have something to change.
  const sponsor = await join(world.owner, "admin");
  await service.sql("update role_mappings set sponsor_id = ?", sponsor.id);
  await service.sql("update members set unconfirmed = 1 where user_id = ?", world.holder.id);
  await service.idle();
  restore = await service.snapshot();
  const dump = await service.dump();
  shape = shapeSince(dump);
  initial = shape(dump);
});

test("a new row's time is taken for new, even on the millisecond of an old row's expiry", () => {
  const dump = (...api_keys) => ({ outbox: [], access_changes: [], api_keys });
  const old = { id: "old", created_at: 1798137576024, expires_at: 1798137636024 };
  const shapeOf = shapeSince(dump(old));
  const madeAt = (created_at) => shapeOf(dump(old, { id: "new", created_at }));
  expect(madeAt(old.expires_at)).toEqual(madeAt(old.expires_at + 1));
  expect(shapeOf(dump({ ...old, expires_at: old.expires_at + 1 }))).not.toEqual(shapeOf(dump(old)));
});

const RUNS = ["agents.execute", "prompts.run"];
/** Each call makes something new, so a retry after a lost reply makes a second one. */
const MAKES_ANOTHER =
  /^(auth\.(login|refresh|forgotPassword|resendVerification)|emailCode\.send|apps\.authorize|backend\.recordEvent|consent\.allow|support\.viewAs|exports\.\w+|me\.changeEmail|invitations\.resend|\w+\.rotate|\w+\.test|admin\.createWorkspace|backend\.countUsage|(?!invitations|roles|groups|domains)\w+\.create)$/;

/** What every try of a route is sent with, in place of its sample's own. */
function givenFor(route) {
  // These store nothing, so they are sent with a proof, which they use up.
  if (/beginAdding|beginLinking/.test(route)) return { body: { provider: "okta", proof: world.methods.proof } };
  if (route === "members.confirm") return { as: world.holder };
  // One code, as the time step that it is for is stored.
  return route === "mfa.confirm" ? { body: { code: codeFor(world.enrollingSecret, 1) } } : {};
}

async function* faultsOf(route) {
  const given = givenFor(route);
  await restore();
  const { trace, status } = await sendSample(world, route, given, { trace: true });
  const done = shape(await service.dump());
  expect(status).toBeLessThan(300);
  expect(done).not.toEqual(initial);
  for (const [failAt, { kind }] of trace.calls.entries()) {
    for (const failWhen of ["before", "after"]) {
      await restore();
      const answer = await sendSample(world, route, given, { probe: { failAt, failWhen } });
      const label = `${kind} call ${failAt} failing ${failWhen} it takes effect`;
      expect([status, 503], label).toContain(answer.status);
      yield { answer, done, given, label, status };
    }
  }
}

/** These use an answer up, or count towards a limit, and keep nothing else. */
const PREVIEWS = ["identities.previewLink", "consent.preview", "consent.previewDevice"];

const SAMPLES = [
  "auth.register",
  "invitations.accept",
  "members.remove",
  "members.bulk",
  "workspaces.transfer",
  "apiKeys.rotate",
];

sweep(
  WRITES.filter((route) => !RUNS.includes(route) && !PREVIEWS.includes(route)),
  SAMPLES,
)("%s is all or nothing whichever call fails, and a retry ends right", async (route) => {
  for await (const { answer, done, given, label, status } of faultsOf(route)) {
    const after = shape(await service.dump());
    const committed = answer.status !== 503 || after.join() !== initial.join();
    if (committed) expect(after, label).toEqual(done);
    if (answer.status !== 503) continue;

    const retry = await sendSample(world, route, given);
    if (!committed || MAKES_ANOTHER.test(route)) expect(retry.status, label).toBe(status);
    else expect(retry.status, label).toBeLessThan(500);
    if (!committed || !MAKES_ANOTHER.test(route)) expect(shape(await service.dump()), label).toEqual(done);
  }
});

test.each(PREVIEWS)("%s keeps nothing whichever call fails", async (route) => {
  await restore();
  const { trace } = await sendSample(world, route, {}, { trace: true });
  // A busy account's count is shared once a second, beside whichever request comes then, and fails none.
  const isOwn = (call) => call !== undefined && !call.isUsage;
  expect(trace.calls.filter(isOwn)).not.toEqual([]);
  for (const failAt of trace.calls.keys()) {
    for (const failWhen of ["before", "after"]) {
      await restore();
      const answer = await sendSample(world, route, {}, { trace: true, probe: { failAt, failWhen } });
      const expected = isOwn(answer.trace.calls[failAt]) ? 503 : 200;
      expect([answer.status, shape(await service.dump())]).toEqual([expected, initial]);
    }
  }
});

test.each([
  ["a service key's write", "admin.updateUser", "serviceKey", 200],
  ["a read-only key's read", "admin.getUser", "readOnlyKey", 200],
  ["a read-only key's write", "admin.deleteUser", "readOnlyKey", 403],
])("%s gets 503 and changes nothing when the database cannot vouch for the key", async (_, route, key, status) => {
  await restore();
  const send = (options) => sendSample(world, route, { as: world[key] }, options);
  for (const failWhen of ["before", "after"]) {
    const { outcome, data } = await send({ probe: { failAt: 0, failWhen } });
    expect([outcome, data]).toEqual(["503 unavailable", undefined]);
  }
  expect(shape(await service.dump())).toEqual(initial);
  expect((await send()).status).toBe(status);
});

sweep(RUNS, ["agents.execute"])(
  "%s never calls the provider without a stored execution, and stores what it answers",
  async (route) => {
    let calls = Number.POSITIVE_INFINITY;
    for await (const { answer, label } of faultsOf(route)) {
      const stored = await service.sql("select status from executions where id <> ?", world.run.execution_id);
      if (outside.requests.length > calls) expect(stored, label).toHaveLength(1);
      if (answer.status === 200) expect(stored, label).toEqual([{ status: answer.data.status }]);
      expect((await sendSample(world, route)).data.status, label).toBe("completed");
      calls = outside.requests.length;
    }
  },
);

test("mail and events are delivered in the end, whichever call of the request fails", async () => {
  for await (const { answer, label } of faultsOf("invitations.create")) {
    if (answer.status === 503) await sendSample(world, "invitations.create");
    await service.idle();
    await service.sql("update outbox set due_at = 0 where status = 'pending'");
    await service.cron();
    expect(await service.sql("select kind from outbox where status <> 'delivered'"), label).toEqual([]);
    const token = await service.token("new@example.com");
    expect((await service.anonymous.post("/invitations/preview", { token })).status, label).toBe(200);
  }
});
