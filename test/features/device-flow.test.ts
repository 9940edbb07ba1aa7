import { expect, test } from "vitest";
import { APPS, openApp, trade, WEB } from "../support/apps.ts";
import { makeToken, must, register, tally, times, workspace } from "../support/callers.ts";
import { bearerOf, CLI, DEVICE_GRANT, startDevice } from "../support/consent.ts";
import { configured } from "../support/invoicing.ts";
import { someAddress, useService } from "../support/service.ts";

const clients = [CLI, { ...CLI, id: "tv" }, { id: "site", name: "Site" }];
const service = useService(
  configured({ ...APPS, personal_tokens: true, connected_apps: { clients, registration: ["dynamic"] } }),
);

const start = (fields, options) => startDevice(service, { scope: "agents:read agents:write", ...fields }, options);
const poll = ({ device_code }, fields) =>
  trade(service, { grant_type: DEVICE_GRANT, client_id: CLI.id, device_code, ...fields });
const approve = (person, { user_code }, fields, options) =>
  person.post(
    "/me/connections/approve",
    { user_code, workspace_id: person.headers["x-workspace-id"], ...fields },
    options,
  );
const deny = (person, { user_code }, options) => person.post("/me/connections/deny", { user_code }, options);
const look = (person, user_code, options) => person.post("/me/connections/preview-device", { user_code }, options);
const from = (address) => ({ headers: { "cf-connecting-ip": address } });

test("a device waits, is told to slow down, and gets what was allowed once", async () => {
  const { owner } = await workspace(service);
  const device = await start();
  expect(device).toMatchObject({ user_code: expect.stringMatching(/^[B-Z]{4}-[B-Z]{4}$/), interval: 5 });
  const stored = JSON.stringify(await service.dump());
  for (const code of [device.device_code, device.user_code.replace("-", "")]) expect(stored).not.toContain(code);
  expect([(await poll(device)).error, (await poll(device)).error]).toEqual(["authorization_pending", "slow_down"]);
  await service.advance(5000);
  expect((await poll(device)).outcome).toBe("400 authorization_pending");
  await must(approve(owner, { user_code: ` ${device.user_code.toLowerCase()}` }, { scopes: ["agents:read"] }));
  const asCode = { grant_type: "authorization_code", code: device.device_code };
  for (const fields of [{ client_id: "tv" }, asCode]) expect((await poll(device, fields)).error).toBe("invalid_grant");
  const answers = await times(3, () => poll(device));
  expect(tally(answers)).toEqual({ 200: 1, "400 invalid_grant": 2 });
  const token = bearerOf(
    service,
    answers.find(({ status }) => status === 200),
  );
  expect([await token.can("agents:read"), await token.can("agents:write")]).toEqual([true, false]);
});

test("it is only for a configured client that is marked for it", async () => {
  const registered = `dyn.${Buffer.from(JSON.stringify(["Agent", ...CLI.redirect_uris])).toString("base64url")}`;
  const errors = ["site", registered, WEB.id, undefined].map(async (client_id) => (await start({ client_id })).error);
  expect(await Promise.all(errors)).toEqual([
    "unauthorized_client",
    "unauthorized_client",
    "invalid_client",
    "invalid_client",
  ]);
  expect((await start({ scope: undefined })).error).toBe("invalid_scope");
});

test("a code has one answer, however two people race", async () => {
  const [{ owner }, other] = [await workspace(service), await workspace(service)];
  const meanwhile = [(device) => approve(other.owner, device), (device) => deny(other.owner, device)];
  const outcomes = [];
  for (const answer of meanwhile) {
    const device = await start();
    const late = (options) => approve(owner, device, {}, options);
    expect((await service.interleave(late, () => must(answer(device)), 2))[0].status).toBe(400);
    const { workspace_id, error } = await poll(device);
    outcomes.push(workspace_id ?? error);
  }
  expect([outcomes, await must(owner.get("/connections"))]).toEqual([[other.id, "access_denied"], []]);
});

test("someone who denies a code that has just been allowed is not told that it worked", async () => {
  const [{ owner }, device] = [await workspace(service), await start()];
  const [late] = await service.interleave(
    (options) => deny(owner, device, options),
    () => must(approve(owner, device)),
    2,
  );
  expect([late.status, (await poll(device)).status]).toEqual([400, 200]);
});

test("an app's session and a token cannot answer, and a refusal leaves the code to be used", async () => {
  const { id, owner } = await workspace(service);
  const device = await start();
  for (const caller of [await openApp(owner), await makeToken(owner)]) {
    const answers = [
      await look(caller, device.user_code),
      await approve(caller, device, { workspace_id: id }),
      await deny(caller, device),
    ];
    expect(tally(answers)).toEqual({ "403 forbidden": 3 });
  }
  await must(owner.put("/connection-policy", { allowed_clients: ["tv"], personal_tokens: true }));
  expect((await approve(owner, device)).error.details.reason).toBe("client_not_allowed");
  await must(approve((await workspace(service)).owner, device));
});

test("an account has ten wrong guesses and a network fifty, and a right code is no guess", async () => {
  const { owner } = await workspace(service);
  const device = await start();
  expect(tally(await times(12, () => look(owner, device.user_code)))).toEqual({ 200: 12 });
  const guesses = await times(14, (n) => (n % 2 ? look(owner, "AAAA") : approve(owner, { user_code: "AAAA" })));
  expect(tally(guesses)).toEqual({ "400 validation_failed": 10, "429 rate_limited": 4 });
  expect((await approve(owner, device)).status).toBe(429);
  const [network, people] = [from(someAddress()), await times(6, () => register(service))];
  const together = await times(54, (n) => look(people[n % 6], "AAAA", network));
  expect(tally(together)).toEqual({ "400 validation_failed": 50, "429 rate_limited": 4 });
});

test("strangers cannot fill the database: fifty wait for a network, and ten thousand in all", async () => {
  const network = from(someAddress());
  expect(tally(await times(53, () => start({}, network)))).toEqual({ 200: 50, "429 temporarily_unavailable": 3 });
  await service.sql(`with recursive n(i) as (select 1 union all select i + 1 from n where i < 10000)
    insert into device_requests (hash, user_code_hash, client_id, scopes, network_hash, expires_at)
    select i, i, 'cli', '[]', i, 9e15 from n`);
  expect((await poll(await start())).error).toBe("authorization_pending");
  expect(await service.sql("select count(*) as n from device_requests")).toEqual([{ n: 10_000 }]);
  await service.sql("delete from device_requests");
});

test("a code expires in ten minutes, and the cron takes it away", async () => {
  const { owner } = await workspace(service);
  const device = await start();
  await service.advance(10 * 60_000);
  expect([(await poll(device)).error, (await approve(owner, device)).status]).toEqual(["expired_token", 400]);
  await service.advance(61 * 60_000);
  await service.cron();
  expect(await service.sql("select hash from device_requests")).toEqual([]);
});
