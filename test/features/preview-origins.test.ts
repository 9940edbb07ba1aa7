import { globSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Hono } from "hono";
import { expect, test } from "vitest";
import { loadConfig } from "../../src/cli/config-file.ts";
import { createAuth } from "../../src/client/hono.ts";
import { useProcesses } from "../cli/processes.ts";
import { codeFor, Jar, NATIVE, newRequest, sendForm, trade, WEB } from "../support/apps.ts";
import { must, workspace } from "../support/callers.ts";
import { useDirectory } from "../support/outside.ts";
import { PUBLIC_URL, useService } from "../support/service.ts";

const PREVIEW = "https://fix-12-acme.team.workers.dev";
const preview_origins = ["https://*-acme.team.workers.dev", "https://pr-*.preview.example.com"];
const service = useService({ CONFIG: JSON.stringify({ apps: [{ ...WEB, preview_origins }, NATIVE] }) });

const begin = (redirect_uri, client_id = WEB.id) => {
  const { request } = newRequest({ redirect_uri, client_id, response_type: "code", code_challenge_method: "S256" });
  return sendForm(service, "GET", "/oauth/authorize", request);
};
const leave = (to, client_id = WEB.id) =>
  sendForm(service, "GET", "/oauth/logout", { client_id, post_logout_redirect_uri: to, confirmed: "1" });

/** Whether a sign-in may end there, a sign-out may, and a page there may read an answer. */
async function reach(origin) {
  const { headers } = await service.anonymous.get("/me", { headers: { origin } });
  const [signIn, signOut] = [await begin(`${origin}/auth/callback`), await leave(`${origin}/bye`)];
  return [signIn.location !== null, signOut.location !== null, headers.has("access-control-allow-origin")];
}

test.each([PREVIEW, "https://pr-7.preview.example.com"])("%s is one of the app's own origins", async (origin) => {
  expect(await reach(origin)).toEqual([true, true, true]);
  expect((await leave(`${origin}/`)).location).toBe(`${origin}/`);
});

test.each([
  "http://a-acme.team.workers.dev",
  "https://a-acme.team.workers.dev:8443",
  "https://a-acme.team.workers.dev:443",
  "https://a-acme.team.workers.dev.",
  "https://a-acme.team.workers.dev.other.example",
  "https://a-acme.team.workers.dev@other.example",
  "https://someone@a-acme.team.workers.dev",
  "https://other.example/a-acme.team.workers.dev",
  "https://other.example\\a-acme.team.workers.dev",
  "https://other.example?a-acme.team.workers.dev",
  "https://other#a-acme.team.workers.dev",
  "https://a.b-acme.team.workers.dev",
  "https://a%2eb-acme.team.workers.dev",
  "https://a-acme.otherteam.workers.dev",
  "https://a-acme-team.workers.dev",
  "https://aacme.team.workers.dev",
  "https://-acme.team.workers.dev",
  "https://*-acme.team.workers.dev",
  "https://xpr-7.preview.example.com",
  "null",
])("%s only looks like a preview", async (origin) => {
  expect(await reach(origin)).toEqual([false, false, false]);
});

test("a preview has only the listed paths, of its own app, and its code works for no other preview", async () => {
  for (const path of ["", "/other", "/auth/callback/", "/auth/callback?x=1", "/auth/callback#x"])
    expect((await begin(PREVIEW + path)).status).toBe(400);
  expect((await leave(`${PREVIEW}/elsewhere`)).status).toBe(400);
  expect([(await begin(`${PREVIEW}/callback`, NATIVE.id)).status, (await leave(PREVIEW, NATIVE.id)).status]).toEqual([
    400, 400,
  ]);
  const form = await codeFor((await workspace(service)).owner, { redirect_uri: `${PREVIEW}/auth/callback` });
  const redirect_uri = "https://b-acme.team.workers.dev/auth/callback";
  expect((await trade(service, { ...form, redirect_uri })).outcome).toBe("400 invalid_grant");
});

test("the kit's cookie session works on a preview, and another preview's page cannot use it", async () => {
  const { owner } = await workspace(service);
  const auth = createAuth({
    app: WEB.id,
    service: PUBLIC_URL,
    fetch: (url, init) => fetch(String(url).replace(PUBLIC_URL, service.originFor()), init),
  });
  const app = new Hono().use(auth.routes).post("/me", auth.authenticated, (c) => c.text(c.var.principal.id));
  const jar = new Jar();
  const visit = async (path, method = "GET", origin = PREVIEW) =>
    jar.take(await app.request(new URL(path, PREVIEW).href, { method, headers: { cookie: jar.header, origin } }));
  const request = Object.fromEntries(new URL((await visit("/auth/sign-in")).headers.get("location")).searchParams);
  const back = await visit((await must(owner.post("/apps/authorize", request))).redirect_to);
  expect(back.headers.get("location")).toBe(`${PREVIEW}/`);
  expect(await (await visit("/me", "POST")).text()).toBe(owner.id);
  expect((await visit("/me", "POST", "https://b-acme.team.workers.dev")).status).toBe(403);
  await visit("/auth/sign-out", "POST");
  expect((await visit("/me", "POST")).status).toBe(401);
});

const directory = useDirectory();
const { rolecall } = useProcesses();

function fileWith(pattern) {
  const file = join(directory, "rolecall.config.json");
  writeFileSync(file, JSON.stringify({ apps: [{ ...WEB, preview_origins: [pattern] }] }));
  return file;
}

test.each([
  "*-acme.team.workers.dev",
  "*.acme.pages.dev",
  "*.example.com",
  "pr-*.example.co.uk",
  "*.own-1.westeurope.azurecontainerapps.io",
])("%s lies below a name with one owner, and is taken", (host) => {
  expect(loadConfig(fileWith(`https://${host}`)).apps[0].preview_origins).toEqual([`https://${host}`]);
});

test.each([
  ...["*.workers.dev", "*-acme.vercel.app", "*--acme.netlify.app", "acme-*.pages.dev", "*.github.io"],
  ...["*.com", "acme*.co.uk", "*.eu-west-1.compute.amazonaws.com", "*.compute.amazonaws.com"],
  ...["acme-*.westeurope.1.azurestaticapps.net", "*.westeurope.azurecontainerapps.io", "acme-*.app.github.dev"],
  ...["*-acme.koyeb.app", "*.euw.devtunnels.ms", "acme-*.nip.io"],
])("a stranger could match %s, so it is refused", (host) => {
  expect(() => loadConfig(fileWith(`https://${host}`))).toThrow(
    `apps.0.preview_origins.0: anyone can get a name under ${host.replace(/.*?\./, "")}, so a stranger could match`,
  );
});

test.each([
  ...["*", "https://*", "http://*.example.com", "https://app.example.com", "https://a.*.example.com"],
  ...["https://*-*.example.com", "https://*.example.com/", "https://*.example.com:8443", "https://*@example.com"],
  ...["https://*.Workers.dev", "https://*.workers.dev.", "https://*..workers.dev", "https://*.0.2.1"],
])("%s is no pattern", (pattern) => {
  expect(() => loadConfig(fileWith(pattern))).toThrow("apps.0.preview_origins.0: must be like https://*-app");
});

test.each([[["start", "--port", "0"]], [["deploy", "--dry-run"]]])("%s stops at a stranger's pattern", async (args) => {
  const { status, output } = await rolecall([...args, "--config", fileWith("https://*.workers.dev")], {
    cwd: directory,
  });
  expect([status, output]).toEqual([1, expect.stringContaining("anyone can get a name under workers.dev")]);
});

test("the command carries the public suffix list, and the Worker does not", () => {
  const hasList = (files) => globSync(files).some((file) => readFileSync(file, "utf8").includes("allowPrivateDomains"));
  expect([hasList("dist/cli/*.js"), hasList("dist/worker/**/*.js")]).toEqual([true, false]);
});
