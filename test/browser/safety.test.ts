import { gzipSync } from "node:zlib";
import Papa from "papaparse";
import { expect, test } from "vitest";
import { describeInBrowser } from "./chromium.ts";
import { useSite } from "./site.ts";

const BUDGET_BYTES = 150_000;

describeInBrowser("safety and weight", () => {
  const site = useSite();

  /** Loads a page afresh, and adds up every script that the browser fetched to draw it, each gzipped by itself. */
  async function weigh(visitor, path, text) {
    const scripts = new Set();
    visitor.context.on("request", (request) => request.resourceType() === "script" && scripts.add(request.url()));
    await visitor.newTab(path);
    await visitor.see(text);
    const bodies = await Promise.all([...scripts].map(async (url) => (await fetch(url)).arrayBuffer()));
    return bodies.reduce((sum, body) => sum + gzipSync(body).length, 0);
  }

  test("the first screen loads at most 150 kB of gzipped JavaScript, signed out or in", async ({ annotate }) => {
    const team = await site.workspace();
    const visitor = await site.visit("/health");
    const signIn = await weigh(visitor, "/", "Create an account");
    await visitor.signIn(team.owner.email);
    await visitor.see("1 of 10 seats used");
    const members = await weigh(visitor, "/", team.owner.email);
    await annotate(`Sign-in: ${signIn} bytes. Members: ${members} bytes.`);
    expect(signIn).toBeGreaterThan(0);
    expect(signIn).toBeLessThanOrEqual(BUDGET_BYTES);
    expect(members).toBeLessThanOrEqual(BUDGET_BYTES);
  });

  test.each(["/", "/w/some/members", "/invite", "/favicon.svg"])("%s is served with a strict policy", async (path) => {
    const { headers } = await fetch(site.url + path);
    const policy = headers.get("content-security-policy");
    expect(policy.split("; ")).toEqual(
      expect.arrayContaining([
        "default-src 'none'",
        "script-src 'self'",
        "connect-src 'self'",
        "frame-ancestors 'none'",
      ]),
    );
    expect(policy).not.toMatch(/unsafe|\*|https?:|data:/);
    expect(headers.get("x-frame-options")).toBe("DENY");
    expect(headers.get("x-content-type-options")).toBe("nosniff");
    expect(headers.get("referrer-policy")).toBe("no-referrer");
  });

  test("no script can read a token from storage or cookies, yet a reload stays signed in", async () => {
    const team = await site.workspace();
    const ada = await site.visit("/", team.owner);
    await ada.seeHeading("Members");
    await ada.page.reload();
    await ada.seeHeading("Members");
    expect(await ada.context.cookies()).toMatchObject([{ httpOnly: true, sameSite: "Strict" }]);
    const readable = await ada.page.evaluate(() => [document.cookie, { ...localStorage }, { ...sessionStorage }]);
    expect(readable).toEqual([
      "",
      { "rolecall.user": team.owner.id, "rolecall.workspace": team.id },
      { "rolecall.owner": team.owner.id },
    ]);
  });

  test("markup in names stays text", async () => {
    const markup = '<img src="/x" onerror="alert(1)"><b>{target}';
    const team = await site.workspace({ name: markup, owner: await site.register(markup, "markup@example.com") });
    await team.api.agents.create({ name: markup });
    await team.api.invitations.create({ email: "reader@example.com" });
    const ada = await site.visit(team.at("members"), team.owner);
    const pages = [
      [() => {}, `Who is in ${markup}`],
      [() => ada.follow("Agents"), markup],
      [() => ada.follow("Audit log"), `created the agent ${markup}`],
      [async () => ada.open(await site.link("reader@example.com")), `${markup} invited you`],
    ];
    for (const [go, text] of pages) {
      await go();
      await ada.page.getByRole("main").getByText(text).first().waitFor();
      expect(await ada.page.locator('b, img[src="/x"]').count()).toBe(0);
    }
  });

  test("the audit export holds every matching page, and no cell can become a formula", async () => {
    const team = await site.workspace({ plan: "enterprise" });
    const names = ["=1+1", "+1", "-1", "@SUM(A1)", "=A1\nmore", "a;=1+1", 'Zoë, "quoted"'];
    await Promise.all(names.map((name) => team.api.agents.create({ name })));
    await team.api.invitations.import({ file: Array.from({ length: 101 }, (_, n) => `p${n}@example.com`).join("\n") });
    const ada = await site.visit(team.at("audit-log"), team.owner);
    async function exported() {
      const csv = await ada.download("Export CSV");
      return Papa.parse(csv.text, { header: true }).data;
    }
    await ada.press("Show more");
    await ada.see("50 shown");
    expect(await exported()).toHaveLength((await team.api.audit.list()).meta.total);

    await ada.field("Event").selectOption("agent.created");
    const targets = (await exported()).map(({ target }) => target);
    expect(targets.sort()).toEqual(
      ["'=1+1", "'+1", "'-1", "'@SUM(A1)", "'=A1\nmore", "a;'=1+1", 'Zoë, "quoted"'].sort(),
    );

    await ada.choose("Agent created, +1", "Only this target");
    expect(await exported()).toMatchObject([{ target: "'+1" }]);
    await ada.fill({ To: "2020-01-01" });
    await ada.see("Nothing matches");
  });
});
