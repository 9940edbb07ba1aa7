import { createLocalJWKSet, decodeJwt, decodeProtectedHeader, importJWK, jwtVerify, SignJWT, UnsecuredJWT } from "jose";
import { describe, expect, test } from "vitest";
import { newSecrets } from "../../src/cli/secrets.ts";
import { must, PASSWORD, personFrom, register, signIn, times } from "../support/callers.ts";
import { useDirectory } from "../support/outside.ts";
import { PUBLIC_URL, useService } from "../support/service.ts";

const service = useService({}, { stateDir: useDirectory() });
const { anonymous } = service;
const refresh = (refresh_token, options) => anonymous.post("/auth/refresh", { refresh_token }, options);
const statusWith = async (token) => (await anonymous.with({ authorization: `Bearer ${token}` }).get("/me")).status;
const jwks = async () => (await fetch(`${service.url}/.well-known/jwks.json`)).json();

describe("access tokens", () => {
  test("they verify against the JWKS, last 15 minutes and carry no role", async () => {
    const person = await register(service);
    const keys = await jwks();
    const { payload, protectedHeader } = await jwtVerify(person.accessToken, createLocalJWKSet(keys), {
      audience: "rolecall",
    });
    expect(protectedHeader).toMatchObject({ alg: "ES256", kid: keys.keys[0].kid });
    expect(Object.keys(payload).sort()).toEqual(["aud", "exp", "iat", "iss", "sid", "sub"]);
    expect([payload.sub, payload.exp - payload.iat]).toEqual([person.id, 900]);
    expect(keys.keys[0]).not.toHaveProperty("d");
  });

  test("one that is altered, expired, from elsewhere or of another algorithm is refused", async () => {
    const { accessToken } = await register(service);
    const [claims, header] = [decodeJwt(accessToken), decodeProtectedHeader(accessToken)];
    const [own, foreign] = await Promise.all(
      [service.vars, newSecrets()].map(({ JWT_KEYS }) => importJWK(JSON.parse(JWT_KEYS)[0], "ES256")),
    );
    const sign = (changes, key = own, head = {}) =>
      new SignJWT({ ...claims, ...changes }).setProtectedHeader({ ...header, ...head }).sign(key);
    const [head, body, signature] = accessToken.split(".");
    const encode = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");
    expect(await statusWith(await sign({}))).toBe(200);
    const forged = await Promise.all([
      sign({ exp: claims.iat - 1 }),
      sign({ exp: undefined }),
      sign({ iss: "https://elsewhere.example" }),
      sign({ aud: "another" }),
      sign({ sid: undefined }),
      sign({}, foreign),
      sign({}, own, { kid: "unknown" }),
      sign({}, new TextEncoder().encode(JSON.stringify((await jwks()).keys[0])), { alg: "HS256" }),
      new UnsecuredJWT(claims).encode(),
      `${head}.${encode({ ...claims, sub: "usr_other" })}.${signature}`,
      `${head}.${body}.`,
      `${head}.${body}.${signature.slice(4)}`,
      `${head}.${body}.!!!`,
      `${head}.${body}.${signature.slice(0, 4)}    ${signature.slice(4)}`,
      `${encode({ ...header, crit: ["x"] })}.${body}.${signature}`,
      `${encode(null)}.${body}.${signature}`,
      "a.b.c",
      "x".repeat(8000),
    ]);
    for (const token of forged) expect(await statusWith(token), token).toBe(401);
    for (const authorization of [accessToken, `Basic ${accessToken}`, "Bearer"]) {
      expect((await anonymous.with({ authorization }).get("/me")).status).toBe(401);
    }
    expect((await anonymous.with({ authorization: `bearer  ${accessToken}` }).get("/me")).status).toBe(200);
  });

  test("rotating the signing key signs nobody out", async () => {
    const person = await register(service);
    const [oldKey, newKey] = [service.vars, newSecrets()].map(({ JWT_KEYS }) => JSON.parse(JWT_KEYS)[0]);
    await service.restart({ JWT_KEYS: JSON.stringify([newKey, oldKey]) });
    expect(await statusWith(person.accessToken)).toBe(200);
    await service.restart({ JWT_KEYS: JSON.stringify([newKey]) });
    expect(await statusWith(person.accessToken)).toBe(401);
    const { access_token } = await must(refresh(person.refreshToken));
    expect([decodeProtectedHeader(access_token).kid, await statusWith(access_token)]).toEqual([newKey.kid, 200]);
  });

  test("one that was verified before still expires", async () => {
    const { accessToken } = await register(service);
    expect(await statusWith(accessToken)).toBe(200);
    await service.advance(901_000);
    expect(await statusWith(accessToken)).toBe(401);
  });
});

describe("refresh tokens", () => {
  test("two tabs that refresh at once both stay signed in", async () => {
    const { refreshToken } = await register(service);
    const tabs = await times(2, () => must(refresh(refreshToken)));
    for (const tab of tabs) {
      await service.advance(11_000);
      expect(await statusWith((await must(refresh(tab.refresh_token))).access_token)).toBe(200);
    }
  });

  test("a replay after 10 s ends that session and no other", async () => {
    const person = await register(service);
    const other = await signIn(person);
    const next = await must(refresh(person.refreshToken));
    await service.advance(6000);
    await must(refresh(person.refreshToken));
    await service.advance(5000);
    const statuses = [
      (await refresh(person.refreshToken)).status,
      (await refresh(next.refresh_token)).status,
      await statusWith(next.access_token),
    ];
    expect(statuses).toEqual([401, 401, 401]);
    expect((await other.get("/me")).status).toBe(200);
    expect(await service.sql("select actor_type from audit_log where action = 'session.replayed'")).toEqual([
      { actor_type: "system" },
    ]);
  });

  /** Refreshes so many times, each past the last one's grace. Gives every token, the oldest first. */
  async function chain(first, length) {
    const tokens = [first];
    while (tokens.length <= length) {
      tokens.push((await must(refresh(tokens.at(-1)))).refresh_token);
      await service.advance(11_000);
    }
    return tokens;
  }
  const rowsOf = ({ accessToken }) =>
    service.sql("select * from refresh_tokens where session_id = ?", decodeJwt(accessToken).sid);

  test("a session keeps five rows however often it refreshes, and a token whose row has gone still ends it", async () => {
    const person = await register(service);
    const tokens = await chain(person.refreshToken, 12);
    expect(await rowsOf(person)).toHaveLength(5);
    expect(await statusWith(person.accessToken)).toBe(200);
    expect([(await refresh(tokens[1])).status, (await refresh(tokens.at(-1))).status]).toEqual([401, 401]);
    expect(await statusWith(person.accessToken)).toBe(401);
  });

  test("a tab's unused token, and one within its 10 s, outlast any number of newer ones", async () => {
    const { refreshToken } = await register(service);
    const [idle, busy] = await times(2, () => must(refresh(refreshToken)));
    const recent = (await chain(busy.refresh_token, 6)).at(-1);
    let token = recent;
    for (let round = 0; round < 6; round++) token = (await must(refresh(token))).refresh_token;
    expect([(await refresh(recent)).status, (await refresh(idle.refresh_token)).status]).toEqual([200, 200]);
  });

  test("nothing that is stored, and no token that is cut short, passes for a replay", async () => {
    const person = await register(service);
    const token = (await chain(person.refreshToken, 1)).at(-1);
    const [{ hash, family_hash, session_id }] = await rowsOf(person);
    const guesses = [hash, family_hash, session_id, ""].flatMap((text) => [`${text}x`, text + "x".repeat(22)]);
    for (const guess of [hash, family_hash, ...guesses, token.slice(0, -1)])
      expect((await refresh(guess)).status).toBe(401);
    expect((await refresh(token)).status).toBe(200);
  });

  test("a session lasts while it is used, and ends after 30 idle days", async () => {
    let token = (await register(service)).refreshToken;
    for (let round = 0; round < 2; round++) {
      await service.advance(29 * 86_400_000);
      const pair = await must(refresh(token));
      expect(await statusWith(pair.access_token)).toBe(200);
      token = pair.refresh_token;
    }
    await service.advance(31 * 86_400_000);
    expect((await refresh(token)).status).toBe(401);
  });

  test("a missing token is a 400, and an access token is no refresh token", async () => {
    expect((await refresh(undefined)).outcome).toBe("400 validation_failed");
    expect((await refresh((await register(service)).accessToken)).status).toBe(401);
  });
});

test("logout and the session list end one session each", async () => {
  const person = await register(service, {}, { headers: { "user-agent": "Firefox", "cf-connecting-ip": "192.0.2.9" } });
  const [second, third] = [await signIn(person), await signIn(person)];
  const listed = await must(person.get("/me/sessions"));
  expect(listed).toMatchObject([
    { current: false },
    { current: false },
    { current: true, user_agent: "Firefox", ip: "192.0.2.9" },
  ]);
  expect((await (await register(service)).delete(`/me/sessions/${listed[1].id}`)).outcome).toBe("404 not_found");
  await must(person.delete(`/me/sessions/${listed[0].id}`));
  await must(person.post("/auth/logout"));
  expect(await Promise.all([person, second, third].map(({ accessToken }) => statusWith(accessToken)))).toEqual([
    401, 200, 401,
  ]);
  expect((await refresh(person.refreshToken)).status).toBe(401);
});

describe("the session cookie", () => {
  const browser = anonymous.with({ "x-session-cookie": "1", "sec-fetch-site": "same-origin" });
  const signInBrowser = async () => {
    const answer = await browser.post("/auth/login", { email: (await register(service)).email, password: PASSWORD });
    return { answer, cookie: answer.headers.get("set-cookie").split(";")[0] };
  };

  test("it holds the refresh token where no script can read it, until logout", async () => {
    const { answer, cookie } = await signInBrowser();
    expect(answer.data).not.toHaveProperty("refresh_token");
    expect(answer.headers.get("set-cookie")).toMatch(
      /^__Host-rolecall_session=\w{43}; Max-Age=2592000; Path=\/; HttpOnly; Secure; SameSite=Strict$/,
    );
    const renewed = await browser.with({ cookie }).post("/auth/refresh");
    expect(renewed.headers.get("set-cookie")).not.toContain(cookie);
    const left = await personFrom(service, renewed.data).with(browser.headers).post("/auth/logout");
    expect(left.headers.get("set-cookie")).toContain("Max-Age=0");
  });

  test("signing in again ends its session, however far a copy of it has been refreshed", async () => {
    const { answer, cookie } = await signInBrowser();
    let copy = cookie.split("=")[1];
    for (let round = 0; round < 6; round++) {
      copy = (await must(refresh(copy))).refresh_token;
      await service.advance(11_000);
    }
    await must(browser.with({ cookie }).post("/auth/login", { email: answer.data.user.email, password: PASSWORD }));
    expect((await refresh(copy)).status).toBe(401);
  });

  test("another site cannot use it", async () => {
    const { cookie } = await signInBrowser();
    const attempt = async (caller, headers) => (await caller.with({ cookie, ...headers }).post("/auth/refresh")).status;
    expect(await attempt(anonymous, {})).toBe(400);
    expect(await attempt(browser, { "sec-fetch-site": "same-site" })).toBe(403);
    expect(await attempt(browser, { "sec-fetch-site": undefined, origin: `${PUBLIC_URL}.evil.example` })).toBe(403);
    const { headers } = await fetch(`${service.url}/api/v1/auth/refresh`, {
      method: "OPTIONS",
      headers: { origin: "https://evil.example" },
    });
    expect(headers.get("access-control-allow-headers")).not.toMatch(/cookie/i);
    expect(headers.has("access-control-allow-credentials")).toBe(false);
  });
});
