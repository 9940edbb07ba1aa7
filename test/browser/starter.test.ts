// The starter's own page and Worker. The package's tests install it, and run it with its own command.
import { readFileSync } from "node:fs";
import { basename, resolve } from "node:path";
import { UnauthorizedError } from "@modelcontextprotocol/sdk/client/auth.js";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { workerBuild } from "../../scripts/build.ts";
import { withAppAt } from "../../src/cli/local-app.ts";
import { createClient } from "../../src/client/index.ts";
import { inHours, newEmail, PASSWORD, serviceKey } from "../support/callers.ts";
import { configured } from "../support/invoicing.ts";
import { mcpClient } from "../support/mcp.ts";
import { useServer } from "../support/outside.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { eventually, useSite } from "./site.ts";

const { outputFiles } = await build({
  entryPoints: ["template/src/page/main.tsx"],
  alias: { "rolecall/react": "./dist/client/react.js", "rolecall/react/team": "./dist/team/index.js" },
  outdir: "unwritten",
  format: "esm",
  splitting: true,
  bundle: true,
  minify: true,
  jsx: "automatic",
  write: false,
});
const worker = await build({
  ...workerBuild,
  entryPoints: ["template/src/worker/index.ts"],
  alias: { rolecall: "./dist/client", "rolecall/client": "./dist/client/index.js" },
  write: false,
});
const file = (name) => readFileSync(`template/public/${name}`, "utf8");
const FILES = {
  "/": [file("index.html"), "text/html"],
  "/styles.css": [file("styles.css"), "text/css"],
  ...Object.fromEntries(outputFiles.map(({ path, text }) => [`/build/${basename(path)}`, [text, "text/javascript"]])),
};
const WORKER_PATHS = JSON.parse(/^run_worker_first = (.*)/m.exec(readFileSync("template/wrangler.toml", "utf8"))[1]);
let service;
// As under `rolecall dev`, the Worker sees 127.0.0.1 whatever the browser asked for.
const server = await useServer(async ({ method, url, headers, body }) => {
  const { pathname } = new URL(url, APP);
  if (!WORKER_PATHS.some((path) => pathname.startsWith(path.replace("*", "")))) {
    const [content, type] = FILES[pathname] ?? FILES["/"];
    return [200, content, { "content-type": type }];
  }
  const { host: _, connection: __, "content-length": ___, ...sent } = headers;
  const init = {
    method,
    headers: { ...sent, "mf-original-url": APP + url },
    body: body || undefined,
    redirect: "manual",
  };
  const answer = await fetch(service.url + url, init);
  const kept = [...answer.headers].filter(([name]) => !/^(content-(length|encoding)|transfer-encoding)$/.test(name));
  return [
    answer.status,
    await answer.text(),
    { ...Object.fromEntries(kept), "set-cookie": answer.headers.getSetCookie() },
  ];
});
const APP = server.url;
const config = withAppAt(JSON.parse(readFileSync("template/rolecall.config.json", "utf8")), APP);
const { permissions, resources, roles, apps, connected_apps } = config;
const { features, limits, events } = config;
const selling = { features, limits, events, plans: [...config.plans, { id: "pro", name: "Pro", seats: 10 }] };
const starter = ({ name, compatibilityDate }) => ({
  name: "starter",
  routes: [
    "127.0.0.1/auth/*",
    "127.0.0.1/api/note*",
    "127.0.0.1/api/events",
    "127.0.0.1/mcp",
    "127.0.0.1/.well-known/oauth-protected*",
  ],
  modules: true,
  script: worker.outputFiles[0].text,
  compatibilityDate,
  durableObjects: { NOTEBOOKS: { className: "Notebook", useSQLite: true } },
  serviceBindings: { ROLECALL: { name, entrypoint: "Authorizer" } },
});
function workers(own) {
  // The site's front has the static assets.
  own.serviceBindings.ASSETS = ({ url }) => fetch(service.vars.PUBLIC_URL + new URL(url).pathname);
  return [starter(own)];
}
/** What a product's own style sheet might say, on top of the starter's. */
const HOSTILE = `
  html { font-size: 62.5% }
  * { box-sizing: content-box; --gray-12: lime; --space-2: 90px }
  main { overflow: hidden; transform: translateX(0); text-transform: uppercase; letter-spacing: 4px; line-height: 3 }
  main :is(div, span, td, label) { color: lime !important }
  table, dialog, [role=dialog], [role=menu], .panel, .page, .rt-Button, .rt-TextFieldRoot { display: none !important }
  nav { position: relative; z-index: 2147483647 }`;
const product = { name: "Jotter", accent: "#7a0b55", logo: resolve("test/support/logo.svg") };
const agentHome = await useServer(() => [200, "Connected", { "content-type": "text/plain" }]);
const slow = { tags: "slow" };

describeInBrowser("the starter", () => {
  const site = useSite(
    configured({ ...selling, product, permissions, resources, roles, apps, connected_apps, support_access: true }),
    {
      host: "localhost",
      workers,
    },
  );
  const ALIAS = APP.replace("127.0.0.1", "localhost");
  const seeWorkspace = (visitor, name) => visitor.role("button", `Switch workspace: ${name}`).waitFor();

  async function begin(address = APP) {
    service = site.service;
    const visitor = await site.visit("/health");
    visitor.origins.push(APP, ALIAS);
    await visitor.open(address);
    await visitor.press("Sign in or sign up");
    return visitor;
  }

  test("support opens it from a viewing's link as the member, with no token in any request's address", async () => {
    service = site.service;
    const [team, operator] = [await site.workspace(), await site.register("Sam Support")];
    await site.makeSystemAdmin(operator);
    await team.api.support.allow({ expires_at: inHours(1) });
    const { url } = await operator.api.support.viewAs({ id: team.id, user_id: team.owner.id, reason: "Why" });
    const visitor = await site.visit("/health");
    visitor.origins.push(APP);
    const asked = [];
    visitor.context.on("request", (request) => asked.push(request.url().replace(/#.*/, "")));
    await visitor.open(url);
    await visitor.signIn(operator.email);
    [visitor.page] = await Promise.all([visitor.context.waitForEvent("page"), visitor.press("Open Jotter")]);
    await visitor.press("Start viewing");
    await seeWorkspace(visitor, "Acme");
    await inspect(visitor, "Starter, viewed by support", { hasThemeClass: false });
    await visitor.settle();
    await team.api.support.revoke();
    await visitor.comeBack();
    await visitor.see("The viewing has ended.");
    await visitor.role("button", "Sign in or sign up").waitFor();
    expect(asked.filter((address) => address.includes("rcv_"))).toEqual([]);
  });

  async function signUp(visitor, email) {
    await visitor.follow("Create an account");
    await visitor.see("Then you go on to Jotter.");
    await visitor.submit({ "Your name": "Ada", Email: email, Password: PASSWORD }, "Create account");
  }

  test("has the configured brand, and neither Back, Cancel nor an abandoned form leads astray", slow, async () => {
    const email = newEmail();
    const visitor = await begin();
    await signUp(visitor, email);
    await seeWorkspace(visitor, "Ada’s workspace");
    await visitor.seeHeading("Jotter");
    await visitor.page.waitForFunction(() => document.title === "Jotter" && document.images[0]?.naturalWidth > 0);
    const fill = await visitor.role("button", "Add").evaluate((button) => getComputedStyle(button).backgroundColor);
    expect(fill).toBe("rgb(122, 11, 85)");
    await inspect(visitor, "starter-brand", { hasThemeClass: false });

    const stray = visitor.page.waitForResponse(`${APP}/auth/callback?*`);
    await visitor.page.evaluate(() => history.back());
    expect((await stray).status()).toBe(302);
    await seeWorkspace(visitor, "Ada’s workspace");

    async function askForNew() {
      await visitor.press("Switch workspace: Ada’s workspace");
      await visitor.press("New workspace");
      await visitor.seeHeading("Create a workspace");
    }
    await askForNew();
    await inspect(visitor, "new-workspace-cancel");
    await visitor.press("Cancel");
    await askForNew();
    await (await site.workspace({ name: "Invited" })).api.invitations.create({ email });
    await visitor.open(await site.link(email));
    await visitor.press("Accept invitation");
    await seeWorkspace(visitor, "Invited");

    await visitor.press("Your account: Ada");
    await visitor.follow("Account");
    await visitor.press("Change");
    await visitor.see("Jotter asks you to sign in again in this browser too");
  });

  test("erases a workspace's notes when it is purged, and on nobody else's word", slow, async () => {
    const team = await site.workspace();
    service = site.service;
    const headers = {
      authorization: `Bearer ${(await team.api.auth.login({ email: team.owner.email, password: PASSWORD })).access_token}`,
      "x-workspace-id": team.id,
    };
    const post = (path, body, more) =>
      fetch(APP + path, { method: "POST", headers: { ...headers, ...more }, body: JSON.stringify(body) });
    const notebook = (await (await post("/api/notebooks", { name: "Plans" })).json()).data.id;
    for (const search of ["", `?notebook=${notebook}`]) await post(`/api/notes${search}`, { text: "Secret" });
    const notebooks = await service.miniflare.getDurableObjectNamespace("NOTEBOOKS", "starter");
    const kept = () =>
      Promise.all(
        [`workspace:${team.id}`, `notebook:${notebook}`].map(
          async (key) => (await notebooks.get(notebooks.idFromName(`${team.id} ${key}`)).list()).length,
        ),
      );
    await service.cron();
    await team.api.workspaces.delete({ workspace_id: team.id });
    const forged = {
      "webhook-id": "msg_1",
      "webhook-timestamp": `${Math.floor(Date.now() / 1000)}`,
      "webhook-signature": "v1,AAAA",
    };
    const refused = await post("/api/events", { type: "workspace.purged", data: { workspace_id: team.id } }, forged);
    expect([refused.status, await kept()]).toEqual([401, [1, 1]]);
    await team.api.workspaces.delete({ workspace_id: team.id, purge: true });
    await service.idle();
    expect(await kept()).toEqual([0, 0]);
  });

  test("a guest sees only the notebook that is shared with them, and loses it on removal", slow, async () => {
    const [team, email] = [await site.workspace(), newEmail()];
    const ada = await begin();
    await ada.signIn(team.owner.email);
    async function write(visitor, text) {
      await visitor.submit({ "New note": text }, "Add");
      await visitor.role("button", `Delete ${text}`).waitFor();
    }
    await write(ada, "For the team");
    await write(ada, "A slip");
    await ada.press("Delete A slip");
    await ada.role("button", "Delete A slip").waitFor({ state: "detached" });
    const deleted = () => team.api.audit.list({ action: "note.deleted" }).then(({ data }) => data[0]);
    expect((await eventually(deleted)).actor.id).toBe(team.owner.id);
    for (const name of ["Payroll", "Launch"]) {
      await ada.submit({ "Notebook name": name }, "Create notebook");
      await ada.see("No notes yet.");
      await write(ada, `About ${name}`);
    }
    await ada.submit({ "Guest’s email": email }, "Invite guest");
    await ada.see(`${email} is invited to this notebook only.`);
    await inspect(ada, "starter-notebook", { hasThemeClass: false });

    const guest = await site.visit("/health");
    guest.origins.push(APP);
    await guest.open(await site.link(email));
    await guest.submit({ "Your name": "Grace", Password: PASSWORD }, "Create account and join");
    await guest.see("About Launch");
    await write(guest, "From a guest");
    expect(await guest.page.locator("main button").allTextContents()).toEqual(["Launch", "Add", "Delete", "Delete"]);
    const notebooks = (await team.api.resources.list({ type: "notebook", permission: "notes:read" })).data;
    const idOf = (name) => notebooks.find((each) => each.name === name).id;
    for (const query of ["", `?notebook=${idOf("Payroll")}`])
      expect((await guest.page.request.get(`${APP}/api/notes${query}`)).status()).toBe(403);

    const [{ subject }] = (await team.api.grants.list({ type: "notebook", id: idOf("Launch") })).data;
    await guest.settle();
    await team.api.grants.remove({ type: "notebook", id: idOf("Launch"), subject });
    guest.expectRefusals("403 /api/notes");
    await guest.submit({ "New note": "Still here?" }, "Add");
    await guest.see("You have no access to this workspace’s notes.");
    expect(await guest.page.getByText(/Launch/).count()).toBe(0);
  });

  test.for([
    ["as it is", ""],
    ["under hostile styles", HOSTILE],
  ])("invites, shares and removes without leaving the app, %s", slow, async ([name, css]) => {
    const [team, email] = [await site.workspace(), newEmail()];
    const ada = await begin();
    await ada.signIn(team.owner.email);
    await seeWorkspace(ada, "Acme");
    const [asked, isTeamCode] = [[], (url) => url.includes("/build/pages-")];
    ada.page.on("request", (request) => asked.push(request.url()));
    await ada.page.route("**/styles.css", (route) =>
      route.fulfill({ contentType: "text/css", body: file("styles.css") + css }),
    );
    const look = (screen) => inspect(ada, `starter-${screen}-${name.replaceAll(" ", "-")}`, { hasThemeClass: false });
    await ada.page.reload();
    await ada.submit({ "Notebook name": "Launch" }, "Create notebook");
    await ada.role("button", "Share notebook").waitFor();
    await ada.submit({ "New note": "For Grace" }, "Add");
    await ada.role("button", "Delete For Grace").waitFor();
    expect(asked.filter(isTeamCode)).toEqual([]);

    await ada.press("Your account: Ada Lovelace");
    await ada.follow("Team settings");
    await ada.row("Ada Lovelace").waitFor();
    const place = () => ada.page.locator("#root > main").boundingBox();
    const before = await place();
    await ada.press("Invite people");
    await ada.fill({ Email: email });
    expect(await place()).toEqual(before);
    await ada.page.getByRole("radio", { name: /^Guest/ }).click();
    await look("invite");
    await ada.confirm("Send invitation");
    await ada.follow("Invitations");
    await ada.row(email).waitFor();
    const grace = await site.visit("/health");
    grace.origins.push(APP);
    await grace.open(await site.link(email));
    await grace.submit({ "Your name": "Grace", Password: PASSWORD }, "Create account and join");
    await grace.see("You have no access to this workspace’s notes.");

    await ada.follow("Back to the notes");
    await ada.press("Launch");
    await ada.press("Share notebook");
    await ada.press("Share");
    await ada.page.getByRole("radio", { name: /Grace/ }).click();
    await ada.dialog.getByRole("button", { name: "Share", exact: true }).click();
    await ada.role("table", "Grants").getByText("Grace").waitFor();
    await look("share");
    await ada.confirm("Done");
    await grace.page.reload();
    await grace.see("For Grace");
    await grace.settle();

    await ada.open(`${APP}/team/audit-log`);
    await ada.seeHeading("Audit log");
    await ada.follow("Members");
    await ada.row(email).waitFor();
    expect(ada.page.url()).toBe(`${APP}/team/members`);
    await look("members");
    await ada.choose("Grace", "Remove from workspace");
    await ada.confirm("Remove member");
    expect((await grace.page.request.get(`${APP}/api/notebooks`)).status()).toBe(403);
    await ada.page.goBack();
    await ada.seeHeading("Audit log");
    expect(asked.filter((url) => !url.startsWith(`${APP}/`) && !url.includes("/brand/logo"))).toEqual([]);
    expect(asked.filter(isTeamCode)).not.toEqual([]);
  });

  test("opens every team page, and asks the proxy for nothing that it refuses", slow, async () => {
    const team = await site.workspace({ plan: "free" });
    const ada = await begin(`${APP}/team/billing`);
    await ada.signIn(team.owner.email);
    await ada.press("Choose Team");
    await ada.see("You are now on the Team plan.");
    await inspect(ada, "starter-billing", { hasThemeClass: false });
    const links = await ada.role("navigation", "Team").locator(`a[href^="/team/"]`).all();
    expect(links.length).toBeGreaterThan(6);
    for (const link of links) {
      await link.click();
      await ada.page.getByRole("heading", { level: 2, name: await link.textContent() }).waitFor();
      await ada.settle();
    }
  });

  test("limits notes by plan, and prints them only after an upgrade", slow, async () => {
    const team = await site.workspace({ plan: "free" });
    const { backend } = createClient({ baseUrl: site.url, apiKey: (await serviceKey(site.service)).key });
    await backend.countUsage({ id: team.id, limit: "notes", amount: 99 });
    const ada = await begin();
    await ada.signIn(team.owner.email);
    ada.expectRefusals("402 /api/notes");
    await ada.submit({ "New note": "The last" }, "Add");
    await ada.role("link", "Upgrade to print").waitFor();
    await ada.submit({ "New note": "One more" }, "Add");
    await ada.see("Notes: 100 of 100 used. Upgrade to Team");
    await inspect(ada, "starter-limit", { hasThemeClass: false });
    await ada.press("Delete The last");
    await ada.see("No notes yet.");
    expect((await ada.page.request.delete(`${APP}/api/notes/none`, { headers: { origin: APP } })).status()).toBe(200);
    expect(await team.api.usage.get()).toMatchObject([{ used: 99 }]);
    await ada.press("Add");
    await ada.role("button", "Delete One more").waitFor();

    expect((await ada.page.request.get(`${APP}/api/notes/print`)).status()).toBe(402);
    await team.api.billing.setPlan({ plan: "team" });
    await ada.comeBack();
    await ada.follow("Print");
    await ada.page.waitForURL(`${APP}/api/notes/print?*`);
    await ada.see("One more");
  });

  /** The official client, which knows only the address. `before` is done on the consent page. */
  async function connectAgent(person, before) {
    service = site.service;
    const agent = mcpClient(`${APP}/mcp`, `${agentHome.url}/callback`);
    await expect(agent.connect()).rejects.toThrow(UnauthorizedError);
    const visitor = await site.visit("/health");
    visitor.origins.push(agentHome.url);
    await visitor.open(agent.sentTo.href);
    await visitor.signIn(person.email);
    await visitor.role("button", "Allow").waitFor();
    await before?.(visitor);
    await visitor.press("Allow");
    await visitor.see("Connected");
    await agent.finish(new URL(visitor.page.url()).searchParams.get("code"));
    return agent;
  }

  async function createNotebook(token, team, name) {
    const headers = { authorization: `Bearer ${token}`, "x-workspace-id": team.id };
    const response = await fetch(`${APP}/api/notebooks`, { method: "POST", headers, body: JSON.stringify({ name }) });
    return (await response.json()).data.id;
  }

  test(
    "an MCP client connects as a guest, keeps to their notebook, and is refused once they are removed",
    slow,
    async () => {
      service = site.service;
      const team = await site.workspace();
      const { access_token: token } = await team.api.auth.login({ email: team.owner.email, password: PASSWORD });
      const [launch, payroll] = await Promise.all(
        ["Launch", "Payroll"].map((name) => createNotebook(token, team, name)),
      );
      const grace = await site.join(team, "user", "Grace");
      await team.api.members.update({ user_id: grace.id, role_id: "guest" });
      await team.api.grants.set({ type: "notebook", id: launch, subject: `user:${grace.id}`, role: "editor" });

      const agent = await connectAgent(grace);
      expect((await agent.client.listTools()).tools.map(({ name }) => name)).toEqual(["list_notes", "add_note"]);
      const note = await agent.call("add_note", { text: "From an agent", notebook: launch });
      expect(await agent.call("list_notes")).toEqual([{ id: launch, name: "Launch", notes: [note] }]);
      for (const notebook of [payroll, undefined])
        await expect(agent.call("add_note", { text: "No", notebook })).rejects.toThrow(
          "needs the notes:write permission",
        );
      const headers = { authorization: `Bearer ${agent.tokens().access_token}` };
      expect((await fetch(`${APP}/api/notes?notebook=${launch}`, { headers })).status).toBe(401);

      await team.api.members.remove({ user_id: grace.id });
      await expect(agent.call("list_notes")).rejects.toThrow(UnauthorizedError);
      await agent.client.close();
    },
  );

  test("an MCP client is asked for the scope that its person unticked", slow, async () => {
    const { owner } = await site.workspace();
    const agent = await connectAgent(owner, (visitor) => visitor.page.getByLabel("Add notes").uncheck());
    await expect(agent.call("add_note", { text: "No" })).rejects.toThrow();
    expect(agent.challenges.at(-1)).toMatch(/insufficient_scope.*scope="notes:read notes:write".*resource_metadata=/);
    expect(await agent.call("list_notes")).toEqual([{ id: "", name: "Team", notes: [] }]);
    await agent.client.close();
  });

  test("signs in from localhost, and keeps a note while another tab switches workspace", slow, async () => {
    const { owner } = await site.workspace({ name: "First" });
    const visitor = await begin(ALIAS);
    await visitor.signIn(owner.email);
    await seeWorkspace(visitor, "First");
    await visitor.fill({ "New note": "Half a thought" });
    const typing = visitor.page;
    await owner.api.workspaces.create({ name: "Second" });
    await visitor.newTab(APP);
    await visitor.press("Switch workspace: First");
    await visitor.press("Second");
    await typing.getByText("Your unsent note is kept in First.").waitFor();
    expect(await typing.getByLabel("New note").inputValue()).toBe("");
    await visitor.press("Switch workspace: Second");
    await visitor.press("First");
    await expect.poll(() => typing.getByLabel("New note").inputValue(), { timeout: 20_000 }).toBe("Half a thought");
  });

  test(
    "an invited colleague who signs up gets no empty workspace, and one who has their own is asked",
    slow,
    async () => {
      const [team, email] = [await site.workspace(), newEmail()];
      await team.api.invitations.create({ email });
      const visitor = await begin();
      await signUp(visitor, email);
      await visitor.see("An invitation waits for it.");
      await inspect(visitor, "invitation-waits");
      await visitor.open(await site.link(email, "verify-email"));
      await visitor.follow("Continue to Jotter");
      await visitor.press("Join Acme");
      await seeWorkspace(visitor, "Acme");
      const { data: own } = await (await visitor.page.request.get(`${APP}/auth/session`)).json();
      expect(own.workspaces.map(({ name }) => name)).toEqual(["Acme"]);

      await (await site.workspace({ name: "Other" })).api.invitations.create({ email });
      await visitor.open(`${APP}/auth/sign-in`);
      await visitor.role("button", "Join Other").waitFor();
      await inspect(visitor, "choose-or-join");
      await visitor.press("Acme");
      await seeWorkspace(visitor, "Acme");
      await visitor.open(`${APP}/auth/sign-in`);
      await seeWorkspace(visitor, "Acme");
    },
  );
});
