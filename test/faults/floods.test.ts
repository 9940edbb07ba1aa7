import { beforeAll, expect, test } from "vitest";
import { newApiKey } from "../../src/platform/crypto/api-keys.ts";
import { makeJoinLink, makeKey, must, register, times, workspace } from "../support/callers.ts";
import { connectDirectory } from "../support/enterprise.ts";
import { someAddress, useService } from "../support/service.ts";

const service = useService({ LOG_LEVEL: "error" });
let owner;
beforeAll(async () => {
  ({ owner } = await workspace(service));
});

/** Sends until a request is limited. Gives that answer, and how many got through before it. */
async function flood(send) {
  for (let sent = 0; sent < 3000; sent += 50) {
    const answers = await times(50, send);
    const limited = answers.find(({ status }) => status === 429);
    if (limited) return { limited, passed: sent + answers.filter(({ status }) => status !== 429).length };
  }
  throw new Error("No request was limited");
}

test("routes that need no credentials are limited by address", async () => {
  const flooder = service.anonymous.with({ "cf-connecting-ip": someAddress() });
  const { limited, passed } = await flood(() => flooder.post("/auth/login", {}));
  expect([limited.outcome, limited.headers.get("retry-after"), passed >= 300]).toEqual([
    "429 rate_limited",
    "10",
    true,
  ]);
  expect((await service.anonymous.get("/plans")).status).toBe(200);
});

test.each([{ authorization: "Bearer a.b.c" }, { "x-api-key": "rc_nonsense" }])(
  "bad credentials (%j) are limited, and good ones from that address are not",
  async (bad) => {
    const from = { "cf-connecting-ip": someAddress() };
    const key = await makeKey(owner);
    await flood(() => service.anonymous.with({ ...from, ...bad }).get("/members"));
    expect([(await owner.with(from).get("/members")).status, (await key.with(from).get("/members")).status]).toEqual([
      200, 200,
    ]);
  },
);

test("well-formed guesses at keys stop reaching D1, while a key in use and other addresses go on", async () => {
  const from = { "cf-connecting-ip": someAddress() };
  const [inUse, unused] = [await makeKey(owner), await makeKey(owner)];
  await must(inUse.get("/members"));
  const guess = (options) =>
    service.anonymous.with({ ...from, "x-api-key": newApiKey().value }).get("/members", options);
  expect((await guess()).status).toBe(401);
  await flood(() => guess());
  const { status, trace } = await guess({ trace: true });
  expect([status, trace.calls]).toEqual([429, []]);
  const statuses = await Promise.all(
    [inUse.with(from), owner.with(from), unused].map(async (caller) => (await caller.get("/members")).status),
  );
  expect(statuses).toEqual([200, 200, 200]);
});

test.each(["preview", "accept"])(
  "guesses at join links by %s stop reaching them, and other addresses go on",
  async (route) => {
    const [{ token }, stranger] = [await makeJoinLink(owner), await register(service)];
    const guesser = stranger.with({ "cf-connecting-ip": someAddress() });
    const send = (caller, guess) => caller.post(`/join-links/${route}`, { token: guess });
    expect((await send(guesser, "wrong")).status).toBe(410);
    await flood(() => send(guesser, "wrong"));
    expect([(await send(guesser, token)).status, (await send(stranger, token)).status]).toEqual([429, 200]);
  },
);

test("a malformed SCIM token never reaches D1, and well-formed guesses stop, while a token in use goes on", async () => {
  const from = { "cf-connecting-ip": someAddress() };
  const scim = await connectDirectory(owner);
  const { token } = scim.token;
  const send = (bearer, options) =>
    scim("GET", "/Users", undefined, { ...options, headers: { ...from, authorization: `Bearer ${bearer}` } });
  for (const malformed of [`${token}x`, newApiKey().value]) {
    const { status, trace } = await send(malformed, { trace: true });
    expect([status, trace.calls]).toEqual([401, []]);
  }
  expect((await send(token)).status).toBe(200);
  await flood(() => send(newApiKey("rcd_").value));
  const { status, trace } = await send(newApiKey("rcd_").value, { trace: true });
  expect([status, trace.calls, (await send(token)).status]).toEqual([429, [], 200]);
});
