import { randomUUID } from "node:crypto";
import { beforeEach, expect, test } from "vitest";
import { sendForm } from "../support/apps.ts";
import { must, register, tally, times, workspace } from "../support/callers.ts";
import { bearerOf, connect, consentRequest } from "../support/consent.ts";
import { configured } from "../support/invoicing.ts";
import { useServer } from "../support/outside.ts";
import { useService } from "../support/service.ts";

const answers = new Map();
const site = await useServer(({ url }, response) => answers.get(url)?.(response) ?? [404]);
const settings = configured({ connected_apps: { registration: ["metadata_document"] } });
const service = useService({ ...settings, ALLOW_LOOPBACK: "true" });
const strict = useService({ ...settings, ALLOW_LOOPBACK: "false" });

const redirect_uri = "https://agent.example.org/back";
const fieldsFor = (client_id, fields) => ({ client_id, redirect_uri, scope: "agents:read", ...fields });
const preview = (person, id, fields) =>
  person.post("/me/connections/preview", consentRequest(fieldsFor(id, fields)).request);

/** Gives the id of a client whose site answers so. */
function publish(answer = (document) => [200, document]) {
  const path = `/${randomUUID()}.json`;
  const document = { client_id: site.url + path, client_name: "Agent", redirect_uris: [redirect_uri, "data:,x"] };
  answers.set(path, (response) => answer(document, response));
  return document.client_id;
}

beforeEach(async () => {
  await service.advance(61_000);
  site.requests.length = 0;
});

test("a client connects by its document, which is fetched only for someone who is signed in", async () => {
  const [id, { owner }] = [publish(), await workspace(service)];
  const fields = { response_type: "code", code_challenge_method: "S256", ...consentRequest(fieldsFor(id)).request };
  expect((await sendForm(service, "GET", "/oauth/authorize", fields)).to.pathname).toBe("/connect");
  expect((await sendForm(service, "GET", "/oauth/authorize", { ...fields, scope: "no:such" })).location).toBe(null);
  expect([(await preview(service.anonymous, id)).status, site.requests]).toEqual([401, []]);
  expect(await must(preview(owner, id))).toMatchObject({
    name: "Agent",
    vouched: false,
    published_by: new URL(id).host,
    returns_to: "agent.example.org",
    cancels_unasked: false,
  });
  for (const address of [`${redirect_uri}/more`, "data:,x"])
    expect((await preview(owner, id, { redirect_uri: address })).error.message).toContain("redirect_uri");
  const token = bearerOf(service, await connect(owner, fieldsFor(id)));
  expect((await must(token.post("/authorize", { permission: "agents:read" }))).client_id).toBe(id);
  expect(site.requests).toHaveLength(1);
});

test("a document that cannot be used is refused with the cause", async () => {
  const person = await register(service);
  const moved = publish();
  const cases = [
    ["not its own URL", (document) => [200, { ...document, client_id: moved }]],
    ["answered 302", () => [302, "", { location: moved }]],
    ["answered 500", (document) => [500, document]],
    ["larger than", (document) => [200, { ...document, more: "x".repeat(10_000) }]],
    ["valid JSON", () => [200, "<html>"]],
    ["redirect_uris", (document) => [200, { ...document, redirect_uris: "x" }]],
    ["must be none", (document) => [200, { ...document, token_endpoint_auth_method: "private_key_jwt" }]],
    ["timed out", () => []],
  ];
  for (const [cause, answer] of cases) {
    const { outcome, error } = await preview(person, publish(answer));
    expect([outcome, error.message]).toEqual(["400 validation_failed", expect.stringContaining(cause)]);
  }
  expect(site.requests).toHaveLength(cases.length);
});

test("an id is held to the rules for customers' addresses, and to one spelling", async () => {
  const id = publish();
  expect((await preview(await register(strict), id)).error.message).toContain("loopback");
  const person = await register(service);
  for (const odd of [`${id}#x`, `${site.url}/`, id.replace(site.url, `${site.url}/a/..`), id.replace("//", "//a@")])
    expect((await preview(person, odd)).status, odd).toBe(400);
  const fields = { response_type: "code", code_challenge_method: "S256", ...consentRequest(fieldsFor(id)).request };
  expect(await sendForm(strict, "GET", "/oauth/authorize", fields)).toMatchObject({ status: 400, location: null });
  expect(site.requests).toEqual([]);
});

test("neither an account nor many can flood a site, or shut out a client that someone has allowed", async () => {
  const [good, people] = [publish(), await times(2, () => register(service))];
  await connect((await workspace(service)).owner, fieldsFor(good));
  await service.advance(61_000);
  const missing = (person, count) => times(count, () => preview(person, `${site.url}/${randomUUID()}`));
  expect(tally(await missing(people[0], 32))).toEqual({ "400 validation_failed": 30, "429 rate_limited": 2 });
  expect(tally(await missing(people[1], 2))).toEqual({ "429 rate_limited": 2 });
  expect([(await preview(people[1], good)).status, site.requests.length]).toEqual([200, 32]);
  await service.advance(61_000);
  expect([...(await missing(people[0], 1)), ...(await missing(people[1], 1))].map(({ status }) => status)).toEqual([
    429, 400,
  ]);
});
