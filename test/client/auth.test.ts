import { build } from "esbuild";
import { describe, expect, test } from "vitest";
import { workerBuild } from "../../scripts/build.ts";
import { browserAt } from "../support/app-browser.ts";
import { APPS, WEB } from "../support/apps.ts";
import { letSupportIn, makeKey, must, systemAdmin, team, times, viewAs, workspace } from "../support/callers.ts";
import { configured } from "../support/invoicing.ts";
import { PUBLIC_URL, useService } from "../support/service.ts";

const { outputFiles } = await build({
  ...workerBuild,
  entryPoints: ["test/client/fixtures/signed-in-app.ts"],
  write: false,
});
const EXPIRED_MS = 16 * 60_000;

const SECRET = "a secret of the app's";
const CONFIDENTIAL = {
  ...configured({ apps: [{ ...WEB, confidential: true }], support_access: true }),
  APP_WEB_SECRET: SECRET,
};

describe.each([
  ["a binding", "public"],
  ["HTTP", "public"],
  ["a binding", "confidential"],
])("rolecall/hono's sign-in, over %s, for a %s app", (way, kind) => {
  const service = useService(kind === "public" ? configured({ ...APPS, support_access: true }) : CONFIDENTIAL, {
    workers: ({ name, compatibilityDate }) => [
      {
        name: "app",
        routes: ["app.example.com/*"],
        modules: true,
        script: outputFiles[0].text,
        compatibilityDate,
        bindings: kind === "public" ? {} : { SECRET },
        ...(way === "HTTP"
          ? { bindings: { ROLECALL_URL: PUBLIC_URL }, outboundService: name }
          : { serviceBindings: { ROLECALL: { name, entrypoint: "Authorizer" } } }),
      },
    ],
  });

  const browser = () => browserAt(service);

  test("keeps the session in an HttpOnly cookie that the guard takes, and comes back to the page", async () => {
    const { id, user } = await team(service);
    const { send, signIn } = browser();
    expect((await send("/whoami")).outcome).toBe("401 unauthenticated");
    expect((await send("/auth/session")).data).toBeNull();
    const { location: toSignIn } = await send("/whoami?tab=2", { headers: { accept: "text/html" } });
    const { location, cookies } = await signIn(user, toSignIn.replace("/auth/sign-in", ""));
    expect(location).toBe(`${WEB.url}/whoami?tab=2`);
    expect(cookies).toHaveLength(3);
    for (const cookie of cookies) expect(cookie).toMatch(/^__Host-.*; Path=\/; HttpOnly; SameSite=Lax; Secure$/);
    expect(await send("/whoami")).toMatchObject({ id: user.id, workspace: id, hasToken: true });
    expect((await send("/audit")).outcome).toBe("403 forbidden");
    const session = await send("/auth/session");
    expect(session.data).toMatchObject({
      user: { id: user.id },
      workspace: { id },
      links: { team: `${PUBLIC_URL}/w/${id}/members?app=web` },
    });
    expect(session.text).not.toMatch(/eyJ/);
  });

  test("keeps a viewing only when its own page asks, reads as the member, and then goes back to its own session", async () => {
    const [{ id, owner, user }, home, operator] = await Promise.all([
      team(service),
      workspace(service),
      systemAdmin(service),
    ]);
    await letSupportIn(owner);
    const { send, signIn } = browser();
    await signIn(home.owner);
    const view = (token, start, headers) =>
      send("/auth/view", { method: "POST", body: JSON.stringify({ token, start }), headers });
    const { access_token: token } = await viewAs(operator, user);
    expect((await view(token, true, { "sec-fetch-site": "cross-site" })).outcome).toBe("403 origin_not_allowed");
    expect((await view(user.accessToken, true)).outcome).toBe("401 unauthenticated");
    expect((await view((await makeKey(owner)).key, true)).outcome).toBe("401 unauthenticated");
    expect(await view(token, false)).toMatchObject({ data: { viewer_id: operator.id }, cookies: [] });
    await view(token, true);
    expect(await send("/whoami")).toMatchObject({ id: user.id, workspace: id });
    expect((await send("/whoami", { method: "POST" })).outcome).toBe("403 forbidden");
    expect((await send("/auth/session")).data).toMatchObject({
      workspaces: [{ id }],
      viewing: { viewer_id: operator.id },
    });
    await send("/auth/sign-out", { method: "POST" });
    expect(await send("/whoami")).toMatchObject({ id: home.owner.id, workspace: home.id });
    expect((await view(token, true)).outcome).toBe("401 unauthenticated");

    await view((await viewAs(operator, user)).access_token, true);
    await must(owner.delete("/support-access"));
    expect((await send("/whoami", { method: "POST" })).outcome).toBe("401 unauthenticated");
    expect((await send("/whoami")).id).toBe(home.owner.id);
  });

  test("never returns to another site, and takes a callback only once and in the browser that began it", async () => {
    const { owner } = await workspace(service);
    const [own, other] = [browser(), browser()];
    for (const target of ["//elsewhere.example", "/\\elsewhere.example", "javascript:alert(1)", `blob:${WEB.url}/x`])
      expect((await own.signIn(owner, `?return_to=${encodeURIComponent(target)}`)).location).toBe(`${WEB.url}/`);
    const [first, second] = [await own.leave(owner), await own.leave(owner)];
    const again = new URL((await other.send(first)).location);
    expect([again.origin, other.jar.header.includes("session")]).toEqual([PUBLIC_URL, false]);
    for (const answer of [first, second]) expect((await own.send(answer)).cookies).toHaveLength(3);
    expect(await own.send(first)).toMatchObject({ location: `${WEB.url}/`, cookies: [] });
    // A browser that refuses cookies is sent round once, and no more.
    const { redirect_to } = await must(owner.post("/apps/authorize", Object.fromEntries(again.searchParams)));
    expect(await browser().send(redirect_to)).toMatchObject({ outcome: "400", cookies: [] });
    for (let count = 0; count < 8; count++) await other.send("/auth/sign-in");
    expect(other.jar.cookies.size).toBe(5);
  });

  test("refuses an old sign-in where a fresh one was asked for, and an answer that is not whole", async () => {
    const { owner } = await workspace(service);
    const { send, leave, signIn } = browser();
    await service.sql("update sessions set created_at = ? where user_id = ?", Date.now() - 600_000, owner.id);
    const outcomes = [];
    for (const query of ["?prompt=login", "?max_age=60", "?max_age=3600"])
      outcomes.push((await signIn(owner, query)).outcome);
    for (const part of [/code=\w+/, /iss=/])
      outcomes.push((await send((await leave(owner)).replace(part, "x="))).outcome);
    expect(outcomes).toEqual(["400", "400", "302", "400", "400"]);
  });

  test("refuses a change that another site's page could have sent, but not a key's", async () => {
    const { owner } = await workspace(service);
    const { send, signIn } = browser();
    await signIn(owner);
    const post = async (path, headers) => (await send(path, { method: "POST", headers })).outcome;
    for (const headers of [
      { "sec-fetch-site": "cross-site" },
      { "sec-fetch-site": "same-site" },
      { "sec-fetch-site": undefined, origin: "https://elsewhere.example" },
      { "sec-fetch-site": undefined },
    ])
      for (const path of ["/whoami", "/auth/sign-out", "/auth/session"])
        expect(await post(path, headers)).toBe("403 origin_not_allowed");
    expect(await post("/whoami", { "sec-fetch-site": undefined, origin: WEB.url })).toBe("200");
    expect(await post("/whoami", { "sec-fetch-site": "cross-site", ...(await makeKey(owner)).headers })).toBe("200");
  });

  test("signs nobody out for simultaneous requests at a refresh, a lost answer, or a database that is down", async () => {
    const { send, signIn } = browser();
    await signIn((await workspace(service)).owner);
    await service.advance(EXPIRED_MS);
    expect(new Set((await times(8, () => send("/whoami"))).map(({ outcome }) => outcome))).toEqual(new Set(["200"]));
    await service.advance(EXPIRED_MS);
    expect((await send("/whoami", { keeps: false })).cookies).toHaveLength(1);
    await service.advance(12_000);
    await service.set({ databaseDown: true });
    expect(await send("/whoami")).toMatchObject({ outcome: "503 unavailable", cookies: [] });
    expect(await send("/auth/sign-out", { method: "POST" })).toMatchObject({ outcome: "503 unavailable", cookies: [] });
    await service.set({ databaseDown: false });
    expect((await send("/whoami")).outcome).toBe("200");
    await service.advance(EXPIRED_MS);
    expect((await send("/auth/session")).data.workspace).not.toBeNull();
  });

  test("switches only to a workspace that lets the person in, and shows none after a removal", async () => {
    const { id, owner, user } = await team(service);
    const own = await must(user.post("/workspaces", { name: "Own" }));
    const { send, signIn } = browser();
    await signIn(user);
    const moveTo = (workspace_id) => send("/auth/session", { method: "POST", body: JSON.stringify({ workspace_id }) });
    expect((await moveTo((await workspace(service)).id)).data.workspace).toBeNull();
    expect((await moveTo("a; Domain=example.com")).outcome).toBe("400 validation_failed");
    expect((await send("/whoami")).workspace).toBe(id);
    await moveTo(own.id);
    expect((await send("/audit")).workspace).toBe(own.id);
    expect((await send("/whoami", { headers: { "x-workspace-id": id } })).workspace).toBe(id);
    await moveTo(id);
    await must(owner.delete(`/members/${user.id}`));
    expect((await send("/whoami")).outcome).toBe("403 not_a_member");
    expect((await send("/whoami", { headers: { accept: "text/html" } })).location).toBe(
      "/auth/sign-in?return_to=%2Fwhoami",
    );
    expect((await send("/auth/session")).data).toMatchObject({
      workspace: null,
      permissions: [],
      workspaces: [{ id: own.id }],
    });
  });

  test("signing out ends the sign-in too, and a copy of the cookie", async () => {
    const { owner } = await workspace(service);
    const { jar, send, signIn } = browser();
    await signIn(owner);
    const cookie = jar.header;
    expect((await send("/auth/sign-out", { method: "POST" })).outcome).toBe("200");
    expect(jar.header).not.toContain("session");
    expect((await send("/whoami", { headers: { cookie } })).outcome).toBe("401 unauthenticated");
    expect((await owner.get("/me")).status).toBe(401);
  });

  test("someone who arrives from a mailed link begins a sign-in", async () => {
    const { location } = await browser().send(`/?tab=2&iss=${PUBLIC_URL}`, { headers: { accept: "text/html" } });
    expect(location).toBe("/auth/sign-in?return_to=%2F%3Ftab%3D2");
  });
});
