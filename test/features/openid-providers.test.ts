import { randomInt } from "node:crypto";
import { exportJWK } from "jose";
import { beforeAll, describe, expect, test } from "vitest";
import { parseConfig } from "../../src/platform/config.ts";
import { must, newEmail, personFrom } from "../support/callers.ts";
import { company, employee, LOCAL_DNS } from "../support/enterprise.ts";
import { configured } from "../support/invoicing.ts";
import { useServer } from "../support/outside.ts";
import { outsider } from "../support/providers.ts";
import { ec, otherRsa, rsa, SECRET, signed, useQuirkyProvider } from "../support/quirky-provider.ts";
import { useService } from "../support/service.ts";

const provider = await useQuirkyProvider();
const github = await useServer(({ url }) => github.answers[url.match(/access_token|emails|user$/)[0]]);
const own = (name, more) => ({ client_id: "the-client", issuer: provider.issuer({}, name).issuer, ...more });
// Discovery is cached, so each test that changes it takes another of these.
const spare = ["a", "b", "c", "d"].map((letter) => `spare${letter}`);
const providers = {
  ...Object.fromEntries(spare.map((id) => [id, own(id)])),
  social: own("social"),
  basic: own("basic", { token_endpoint_auth_method: "client_secret_basic" }),
  github: { client_id: "the-client", issuer: github.url },
};
const secrets = Object.keys(providers).map((id) => [`PROVIDER_${id.toUpperCase()}_SECRET`, SECRET]);
const service = useService({ ...LOCAL_DNS, ...configured({ providers }), ...Object.fromEntries(secrets) });
const { anonymous } = service;

let acme;
beforeAll(async () => {
  acme = await company(service, null);
});

/** Gives the workspace a new provider, and no mappings. */
async function connect(quirks, choices) {
  const { issuer, tried } = provider.issuer(quirks);
  await must(
    acme.owner.put("/sso", { type: "oidc", issuer, client_id: "the-client", client_secret: SECRET, ...choices }),
  );
  await map([]);
  return tried;
}

const map = (groups, default_role_id) =>
  must(
    acme.owner.put("/role-mappings", {
      mappings: groups.map((group) => ({ group, role_id: "admin" })),
      default_role_id,
    }),
  );
const start = (more) => must(anonymous.post("/auth/sso/start", { workspace_id: acme.id, ...more }));
const person = (more) => employee(acme.at(), { email_verified: true, ...more });
const finish = (away, claims) => anonymous.post("/auth/sso/finish", provider.comeBack(away, claims));
const bySso = async (claims = person()) => finish(await start(), claims);
const testAs = async (claims = person()) =>
  acme.owner.post("/sso/test", provider.comeBack(await must(acme.owner.post("/sso/test/start")), claims));
const roleIn = async (answer) =>
  (
    await must(
      personFrom(service, await must(answer))
        .in(acme.id)
        .get("/permissions"),
    )
  ).role_id;

async function bySocial(quirks, claims, { id = quirks.discovery ? spare.pop() : "social", fresh } = {}) {
  const { tried } = provider.issuer(quirks, id);
  const away = await must(anonymous.post("/auth/providers/start", { provider: id, fresh }));
  return { ...(await anonymous.post("/auth/providers/finish", provider.comeBack(away, claims))), tried };
}

const key = { ...rsa.jwk, kid: "1" };
const refusing = (status, body) => ({ userinfo: () => [status, body] });

test.each([
  ["of a usual size is kept", 1000, "/authorize"],
  ["that could fill the memory which all workspaces share is not kept", 30_000, "/moved"],
])("a configuration %s", async (_, values, path) => {
  const [name, padding] = [`size${values}`, Array(values).fill("a-claim")];
  const { issuer } = provider.issuer({ discovery: { padding } }, name);
  await must(acme.owner.put("/sso", { type: "oidc", issuer, client_id: "the-client", client_secret: SECRET }));
  provider.issuer({ discovery: { padding, authorization_endpoint: `${issuer}/moved` } }, name);
  expect((await start()).url.split("?")[0]).toBe(issuer + path);
});

describe("a sign-in does not fail over", () => {
  test.each([
    ["userinfo that answers 401", refusing(401)],
    ["userinfo that is down", refusing(503)],
    ["userinfo that is a page", refusing(200, "<html>")],
    ["userinfo about someone else", refusing(200, { sub: "other", email_verified: false })],
    ["userinfo of 2 MB", refusing(200, { photo: "x".repeat(2e6) })],
    ["a userinfo address that may not be called", { discovery: { userinfo_endpoint: "javascript:1" } }],
    [
      "a groups scope that is listed and refused",
      { discovery: { scopes_supported: ["groups"] }, refusesScope: "groups" },
    ],
    [
      "a provider with no profile scope",
      { discovery: { scopes_supported: ["openid", "email"] }, refusesScope: "profile" },
    ],
    [
      "odd fields in discovery",
      {
        discovery: {
          userinfo_endpoint: {},
          scopes_supported: "openid",
          id_token_signing_alg_values_supported: null,
          token_endpoint_auth_methods_supported: 1,
          authorization_response_iss_parameter_supported: "false",
          end_session_endpoint: "\u0000",
        },
      },
    ],
    ["odd fields in the redirect", { callback: { token: "", id_token: "x", response: "y", session_state: "\u0000" } }],
    [
      "odd fields beside the ID token",
      { tokens: { token_type: "JWT", expires_in: null, refresh_token: "", scope: [] } },
    ],
    ["an ID token that comes alone", { tokens: { access_token: undefined, token_type: undefined } }],
    ["an access token that no header can carry", { tokens: { access_token: "a\nb" } }],
    ["odd keys beside the right one", { keys: [null, "x", { kty: "RSA", kid: "1" }, { kty: "oct" }, key, key] }],
    ["odd fields in the key", { keys: [{ ...key, alg: "", use: null, key_ops: ["sign", "verify"], ext: 0, x5c: 1 }] }],
    ["several keys and no key id", { header: { kid: undefined }, keys: [otherRsa.jwk, ec.jwk, rsa.jwk] }],
    ["an algorithm where discovery lists none", { signer: ec, keys: [{ ...ec.jwk, kid: "1" }] }],
    ["odd claims", {}, { auth_time: "today", iat: undefined, azp: 1, at_hash: null, name: {}, picture: "\ud800" }],
    ["odd groups", {}, { groups: [{ id: 1 }, null, "\u0000"], _claim_names: 1, hasgroups: "false" }],
    ["a flag as text", {}, { email_verified: "True" }],
  ])("%s", async (_, quirks, claims) => {
    await connect(quirks);
    const answers = [await bySso(person(claims)), await bySocial(quirks, outsider(newEmail(), claims))];
    expect(answers.map(({ error, data }) => error?.message ?? data.user.email_verified)).toEqual([true, true]);
  });

  test("a provider that was asked for a new sign-in and kept its old one", async () => {
    await connect();
    const old = { auth_time: 1 };
    const answers = [
      await finish(await start({ fresh: true }), person(old)),
      await bySocial({}, outsider(newEmail(), old), { fresh: true }),
    ];
    for (const { data } of answers)
      expect(await service.sql("select passed_on from sessions where user_id = ?", data.user.id)).toEqual([
        { passed_on: 1 },
      ]);
  });

  test("a missing address, for someone whom a social provider has let in before", async () => {
    const [claims, bare] = [outsider(newEmail()), { email: undefined, email_verified: undefined }];
    const first = await bySocial(refusing(503), { ...claims, ...bare });
    expect([first.status, first.error.message]).toEqual([503, expect.stringMatching(/no email address.*status 503/)]);
    const { user } = (await bySocial({}, claims)).data;
    expect((await bySocial(refusing(503), { ...claims, ...bare })).data.user.id).toBe(user.id);
  });

  test("what GitHub sends beside the id and the primary address", async () => {
    const [id, email] = [randomInt(1e9), newEmail()];
    async function byGitHub(emails) {
      const token = { access_token: "t", error_description: null, scope: 1 };
      github.answers = { access_token: [200, token], user: [200, { id, name: false }], emails };
      const { url, flow } = await must(anonymous.post("/auth/providers/start", { provider: "github" }));
      const asked = new URL(url).searchParams;
      const callback_url = `${asked.get("redirect_uri")}?code=1&state=${asked.get("state")}`;
      return anonymous.post("/auth/providers/finish", { flow, callback_url });
    }
    expect((await byGitHub([403, {}])).error.message).toMatch(/no email address.*status 403/);
    const { user } = await must(byGitHub([200, [null, { primary: null }, { email, primary: true, verified: true }]]));
    expect(user).toMatchObject({ email, email_verified: true });
    expect((await must(byGitHub([502]))).user.id).toBe(user.id);
  });
});

describe("an ID token is refused", async () => {
  const secretKey = { alg: "HS256", privateKey: Buffer.from(rsa.jwk.n) };
  const unsigned = `${Buffer.from('{"alg":"none"}').toString("base64url")}.e30.`;
  test.each([
    ["that no listed key signed", { header: { kid: undefined }, keys: [otherRsa.jwk, otherRsa.jwk] }, {}, /signature/],
    ["for another client, among several keys", { keys: [key, key] }, { aud: "other" }, /"aud"/],
    ["whose key is for encryption", { keys: [{ ...key, use: "enc" }] }, {}, /no applicable key/],
    ["whose key may not verify", { keys: [{ ...key, key_ops: ["encrypt"] }] }, {}, /no applicable key/],
    [
      "whose key's secret is published",
      { keys: [{ ...(await exportJWK(rsa.privateKey)), kid: "1" }] },
      {},
      /no applicable/,
    ],
    ["with no signature", { tokens: { id_token: unsigned } }, {}, /signature is none/],
    ["signed with a shared secret", { signer: secretKey }, {}, /signature is HS256/],
    ["in an unlisted algorithm", { discovery: { id_token_signing_alg_values_supported: ["ES256"] } }, {}, /not list/],
    ["that is not a token", { tokens: { id_token: "x" } }, {}, /cannot be trusted/],
    ["that is missing", { tokens: { id_token: null } }, {}, /no ID token/],
    ["with no end", {}, { exp: undefined }, /"exp"/],
    ["that is not yet valid", {}, { nbf: 4e9 }, /"nbf"/],
    ["with no nonce", {}, { nonce: undefined }, /"nonce"/],
    ["with no issuer", {}, { iss: undefined }, /"iss"/],
    ["that was given to another of its audiences", {}, { aud: ["the-client", "other"], azp: "other" }, /"azp"/],
    ["whose code names another issuer", { callback: { iss: "https://other.example" } }, {}, /"iss"/],
    [
      "whose code should name its issuer",
      { discovery: { authorization_response_iss_parameter_supported: true } },
      {},
      /"iss"/,
    ],
  ])("%s", async (_, quirks, claims, reason) => {
    await connect(quirks);
    const { outcome, error } = await bySso(person(claims));
    expect([outcome, error.message]).toEqual(["400 sign_in_failed", expect.stringMatching(reason)]);
  });
});

describe("userinfo", () => {
  const unflagged = () => person({ email_verified: undefined });

  test("that fails does not hide a flag: only a provider that lists its claims without one goes on", async () => {
    const outcomes = [];
    for (const [claims_supported, trusts_addresses] of [
      [["sub", "email_verified"]],
      [],
      [[], true],
      [["sub", "upn"]],
    ]) {
      await connect({ ...refusing(401), discovery: { claims_supported } }, { trusts_addresses });
      outcomes.push((await bySso(unflagged())).error?.message ?? "in");
    }
    const refusal = expect.stringMatching(/whether this address is verified.*status 401/);
    expect(outcomes).toEqual([refusal, refusal, "in", "in"]);
    expect((await bySocial(refusing(401), unflagged())).data.user.email_verified).toBe(false);
  });

  test.each([
    ["is down", refusing(503)],
    ["is asked too often", refusing(429)],
    ["is too large to read", { userinfo: (sub) => [200, { sub, email_verified: false, photo: "x".repeat(2e6) }] }],
  ])("that %s may hold a flag, even one that discovery does not list", async (_, quirks) => {
    await connect({ ...quirks, discovery: { claims_supported: ["sub", "email"] } });
    expect((await bySso(unflagged())).error?.message).toMatch(/whether this address is verified/);
  });

  test("is heard when it doubts the address, however it spells it", async () => {
    for (const spell of [(sub) => sub.toUpperCase(), () => undefined]) {
      await connect({ userinfo: (sub) => [200, { sub, email: spell(sub), email_verified: false }] });
      expect((await bySso(unflagged())).error.message).toMatch(/calls this address unverified/);
    }
  });

  test("fills what the ID token leaves empty, also when it is signed, and only with the provider's key", async () => {
    const userinfo = (signer) => async (sub) => [200, await signed({ sub, email: sub, groups: ["IT"] }, { signer })];
    await connect({ userinfo: userinfo(rsa) });
    await map(["IT"]);
    expect(await roleIn(bySso(person({ email: "", groups: null })))).toBe("admin");
    await connect({ userinfo: userinfo(otherRsa) });
    expect((await bySso(person({ email: "" }))).error.message).toMatch(/no email address.*signature/);
  });
});

describe("groups that cannot be learnt", () => {
  test.each([
    ["userinfo refuses", refusing(401), {}, /could not be learnt.*status 401/],
    ["userinfo is someone else's", refusing(200, { sub: "other", groups: ["IT"] }), {}, /not about this person/],
    ["they are not text", {}, { groups: [{ name: "IT" }] }, /another form than text/],
  ])("refuse a sign-in only once a group is mapped, and lower nobody, when %s", async (_, quirks, more, reason) => {
    await connect(quirks);
    const claims = person(more);
    const ada = personFrom(service, await must(bySso(claims))).in(acme.id);
    await must(acme.owner.patch(`/members/${ada.id}`, { role: "admin" }));
    await map(["IT"]);
    for (const attempt of [bySso, testAs]) expect((await attempt(claims)).error.message).toMatch(reason);
    expect((await must(ada.get("/permissions"))).role_id).toBe("admin");
    expect(await roleIn(bySso(person({ groups: ["IT"] })))).toBe("admin");
    await map([], "user");
    expect(await roleIn(bySso(claims))).toBe("user");
  });

  test("refuse a sign-in that a first mapped group overtakes", async () => {
    await connect(refusing(401));
    await map([], "user");
    const body = provider.comeBack(await start(), person());
    const [late] = await service.interleave(
      (how) => anonymous.post("/auth/sso/finish", body, how),
      () => map(["IT"], "user"),
    );
    expect(late.error.message).toMatch(/could not be learnt/);
  });
});

test("the groups scope is asked for once a group is mapped, unless the owner says not to", async () => {
  const keycloak = {
    discovery: { scopes_supported: ["openid", "email", "profile", "groups"] },
    refusesScope: "groups",
  };
  const scopeOf = ({ url }) => new URL(url).searchParams.get("scope");
  await connect(keycloak, { extra_scopes: ["roles", "email"] });
  const early = await start();
  await map(["IT"]);
  expect([early, await start()].map(scopeOf)).toEqual([
    "openid email profile roles",
    "openid email profile roles groups",
  ]);
  expect((await finish(early, person())).error.message).toMatch(/groups scope was not asked for/);
  expect((await bySso()).error.message).toMatch(/refused a scope/);
  await connect(keycloak, { asks_for_groups: false });
  await map(["IT"]);
  expect(await roleIn(bySso(person({ groups: ["IT"] })))).toBe("admin");
});

describe("the client secret", () => {
  const [BASIC, POST] = ["client_secret_basic", "client_secret_post"];

  test("is sent the other way when the first is refused, and the test says which was taken", async () => {
    const tried = await connect({ takes: BASIC });
    expect([(await must(testAs())).token_endpoint_auth_method, tried]).toEqual([BASIC, [POST, BASIC]]);
    expect((await bySso()).status).toBe(200);
    expect((await bySocial({ takes: BASIC }, outsider(newEmail()))).status).toBe(200);
  });

  test("is sent only in the way that the owner or the operator sets", async () => {
    const strict = { takes: BASIC, burnsCodes: true };
    await connect(strict);
    expect((await testAs()).error.message).toMatch(
      /in the form .* or in a Basic header .* set the way to send the secret/,
    );
    const tried = await connect(strict, { token_endpoint_auth_method: BASIC });
    expect([(await bySso()).status, tried]).toEqual([200, [BASIC]]);
    expect(await bySocial(strict, outsider(newEmail()), { id: "basic" })).toMatchObject({
      status: 200,
      tried: [BASIC],
    });
    await connect({ takes: BASIC }, { token_endpoint_auth_method: POST });
    expect((await bySso()).error.message).toMatch(/secret in the form \(invalid_client\)\./);
  });

  test("has only what a provider would misread escaped in Basic", async () => {
    const client = { client_id: "urn:a-b", client_secret: "-_.~*/=: %+é" };
    await connect({ takes: BASIC, basic: "urn%3Aa-b:-_.~*/=: %25%2B%C3%A9" }, client);
    expect((await bySso()).status).toBe(200);
  });

  test("has no unknown way in the configuration, and none for GitHub", () => {
    const parse = (id, way) => () =>
      parseConfig({ providers: { [id]: { client_id: "a", token_endpoint_auth_method: way } } });
    expect(parse("google", "basic")).toThrow("providers.google.token_endpoint_auth_method");
    expect(parse("github", BASIC)).toThrow("is not for github");
  });
});
