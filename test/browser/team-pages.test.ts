import { expect, test } from "vitest";
import { createBackend } from "../../src/client/backend.ts";
import { inHours, newEmail, serviceKey } from "../support/callers.ts";
import { configured } from "../support/invoicing.ts";
import { SHARING_CONFIG } from "../support/sharing.ts";
import { AGENCY_PLANS, AGENCY_PRICES, useStripe } from "../support/stripe.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { eventually, useSite } from "./site.ts";
import { useTeamHost } from "./team-host.ts";

let rolecallUrl;
const host = await useTeamHost(() => rolecallUrl);
const stripe = await useStripe();
const slow = { tags: "slow" };
const showing = (name, props = {}) => `/?show=${name}&props=${encodeURIComponent(JSON.stringify(props))}`;
const look = (visitor, name) => inspect(visitor, `team-${name}`, { hasThemeClass: false });
const styleOf = (locator, ...names) =>
  locator.evaluate((element, names) => names.map((name) => getComputedStyle(element).getPropertyValue(name)), names);
const hasFocus = (locator) => eventually(() => locator.evaluate((element) => element.matches(":focus-within")));

describeInBrowser("the team pages in a product's page", () => {
  const site = useSite(
    configured({
      ...SHARING_CONFIG,
      apps: host.apps,
      support_access: true,
      locales: ["en", "de"],
      messages: { de: { Members: "Leute", Share: "Hergeben" } },
    }),
  );

  async function newTeam() {
    rolecallUrl = site.url;
    const team = await site.workspace();
    return { ...team, grace: await site.join(team, "user", "Grace Hopper") };
  }

  async function addProject(team) {
    const backend = createBackend({ service: site.url, serviceKey: (await serviceKey(site.service)).key });
    await backend.putResource({ id: team.id, type: "project", resource_id: "a", name: "Apollo" });
  }

  test("invite and remove without touching its address or title, and show a change in every component", async () => {
    const team = await newTeam();
    const visitor = await host.visit(site, team.owner, "/?show=TeamSettings&show=AuditLog");
    const email = newEmail("new");
    await visitor.press("Invite people");
    await visitor.field("Email").pressSequentially(email);
    await visitor.confirm("Send invitation");
    await visitor.row(email).waitFor();
    expect(await visitor.page.locator(".toast").count()).toBe(1);
    await visitor.choose("Grace Hopper", "Remove from workspace");
    await visitor.confirm("Remove member");
    await visitor.see("Grace Hopper was removed.");
    expect((await team.api.members.list()).data.map(({ name }) => name)).toEqual(["Ada Lovelace"]);
    expect(await visitor.page.evaluate(() => [location.search, document.title, shortcuts])).toEqual([
      "?show=TeamSettings&show=AuditLog",
      "The product",
      [],
    ]);
  });

  test("each works alone, by axe and on a phone", slow, async () => {
    const team = await newTeam();
    const visitor = await host.visit(site, team.owner, "/");
    const titles = { ApiKeys: "API keys", AuditLog: "Audit log", TeamSettings: "Members" };
    for (const name of "TeamSettings Members Invitations Groups Roles ApiKeys Webhooks AuditLog Billing".split(" ")) {
      await visitor.open(host.url + showing(name));
      await visitor.page.getByRole("heading", { name: titles[name] ?? name, level: 2, exact: true }).waitFor();
      expect(await visitor.role("navigation", "Team").count(), name).toBe(name === "TeamSettings" ? 1 : 0);
      expect(await visitor.role("link", "People").count(), name).toBe(
        titles[name] === "Members" || name === "Members" ? 1 : 0,
      );
      await look(visitor, name);
    }
  });

  test("Share loads on its first press, and gives and takes a role", slow, async () => {
    const team = await newTeam();
    await addProject(team);
    const visitor = await host.visit(site, team.owner, showing("Share", { resource: "project:a" }));
    const button = visitor.page.locator(".place > button");
    await button.waitFor();
    const hasPages = () =>
      visitor.page.evaluate(() =>
        performance.getEntriesByType("resource").some(({ name }) => name.includes("/pages-")),
      );
    expect(await hasPages()).toBe(false);
    await button.click();
    await visitor.seeHeading("Share Apollo");
    expect(await hasPages()).toBe(true);
    await visitor.press("Share");
    await visitor.page.getByRole("radio", { name: /Grace Hopper/ }).click();
    await visitor.dialog.getByRole("button", { name: "Share", exact: true }).click();
    await visitor.role("table", "Grants").getByText("Grace Hopper").waitFor();
    const grants = async () => (await team.api.grants.list({ type: "project", id: "a" })).data;
    expect(await grants()).toMatchObject([{ subject: `user:${team.grace.id}` }]);
    await look(visitor, "Share");
    await visitor.choose("Grace Hopper", "Remove access");
    await visitor.press("Remove access");
    await visitor.see("Access removed.");
    await visitor.see("Not shared yet");
    expect(await grants()).toEqual([]);
    await hasFocus(visitor.dialog);
    await visitor.page.keyboard.press("Escape");
    await visitor.dialog.waitFor({ state: "detached" });
    await hasFocus(button);
    expect(await visitor.page.evaluate(() => rowClicks)).toBe(1);
    await button.click();
    await visitor.confirm("Done");
  });

  test("Share tells someone who may not share so, and asks once", slow, async () => {
    const team = await newTeam();
    await addProject(team);
    const visitor = await host.visit(site, team.grace, showing("Share", { resource: "project:a" }));
    visitor.expectRefusals("403 /resources/project/a");
    const asked = [];
    visitor.page.on("request", (request) => request.url().endsWith("/resources/project/a") && asked.push(request));
    await visitor.press("Share");
    await visitor.see("You cannot share this");
    expect(await visitor.dialog.getByRole("heading").first().innerText()).toBe("Share");
    await visitor.confirm("Done");
    expect(asked.filter((request) => request.method() === "GET")).toHaveLength(1);
  });

  test("Share opens when it is told to, over the product's own modal dialog", slow, async () => {
    const team = await newTeam();
    await addProject(team);
    const visitor = await host.visit(site, team.owner, showing("InDialog"));
    for (const close of [() => visitor.press("Done"), () => visitor.page.keyboard.press("Escape")]) {
      await visitor.press("Who has it?");
      await visitor.role("table", "Who can reach it").getByText("Ada Lovelace").click();
      await close();
      await visitor.role("heading", "Share Apollo").waitFor({ state: "detached" });
      await hasFocus(visitor.role("button", "Who has it?"));
    }
    expect(await visitor.page.locator("dialog button").count()).toBe(1);
  });

  test("a key's secret outlasts Back, and a report is saved", slow, async () => {
    const team = await newTeam();
    const visitor = await host.visit(site, team.owner, "/team/audit-log");
    expect((await visitor.download("Access report")).text).toContain(team.grace.email);
    await visitor.follow("API keys");
    await visitor.role("button", "New key").first().click();
    await visitor.fill({ Name: "Deploys" });
    await visitor.dialog.getByRole("checkbox").first().click();
    await visitor.press("Create key");
    const secret = await visitor.dialog.locator(".copyable code").innerText();
    await visitor.page.goBack();
    await visitor.page.locator("h2", { hasText: "Audit log" }).waitFor();
    expect(await visitor.dialog.locator(".copyable code").innerText()).toBe(secret);
    await visitor.confirm("Done");
  });

  test("a dialog holds the keyboard and the scroll, hides the rest, and gives all that back", slow, async () => {
    const team = await newTeam();
    const visitor = await host.visit(site, team.owner, showing("Members"));
    const { page } = visitor;
    const opener = visitor.role("button", "Actions for Grace Hopper");
    await opener.press("Enter");
    await hasFocus(visitor.role("menuitem", "Change role"));
    await page.keyboard.press("ArrowDown");
    await hasFocus(visitor.role("menuitem", "Check access"));
    await page.keyboard.press("Enter");
    await hasFocus(visitor.dialog);
    for (const key of [...Array(7).fill("Tab"), ...Array(9).fill("Shift+Tab")]) {
      await page.keyboard.press(key);
      expect(await visitor.dialog.evaluate((dialog) => dialog.matches(":focus-within")), key).toBe(true);
    }
    for (const outside of ["footer a", ".search input"]) {
      await page.locator(outside).evaluate((element) => element.focus());
      await hasFocus(visitor.dialog);
    }
    const exposed = async () => [
      await visitor.role("link", "Own link").count(),
      await visitor.role("table", "Members").count(),
      ...(await styleOf(page.locator("body"), "overflow-y", "pointer-events")),
    ];
    expect(await exposed()).toEqual([0, 0, "hidden", "none"]);
    await page.keyboard.press("Escape");
    await hasFocus(opener);
    expect(await exposed()).toEqual([1, 1, "visible", "auto"]);
  });

  test("take only the font from hostile styles, and give the page none of their own", slow, async () => {
    const team = await newTeam();
    const visitor = await host.visit(site, team.owner, "/");
    const { page } = visitor;
    const everything = (selector, skipped = "^$") =>
      page.locator(selector).evaluateAll(
        (elements, skipped) =>
          elements.map((element) => {
            const style = getComputedStyle(element);
            return [...style]
              .filter((name) => !RegExp(skipped).test(name))
              .map((name) => `${name}: ${style.getPropertyValue(name)}`)
              .sort();
          }),
        skipped,
      );
    // Sizes follow the font and the room that there is.
    const SIZES = "^--|font-family|width|height|-size$|origin$|^(top|right|bottom|left|inset)";
    const OURS = ".embedded-page :is(h2, h2 + p, .header button, input[type=search], .titled-name)";
    const theirs = await everything("html, footer *", "height|block-size|origin$");
    await visitor.open(host.url + showing("Members", { appearance: "light" }));
    await visitor.row("Grace Hopper").waitFor();
    expect(await everything("html, footer *", "height|block-size|origin$")).toEqual(theirs);
    const plain = await everything(OURS, SIZES);
    expect(plain.length).toBeGreaterThan(4);

    await visitor.open(`${host.url}${showing("Members", { appearance: "light" })}&css=hostile`);
    await visitor.row("Grace Hopper").waitFor();
    expect(await everything(OURS, SIZES)).toEqual(plain);
    expect(await styleOf(page.locator(".header button"), "font-family", "font-size")).toEqual([
      "Georgia, serif",
      "14px",
    ]);
    // A narrow column on a wide screen gets the phone's layout.
    expect(await page.locator("thead").isVisible()).toBe(false);
    await visitor.choose("Grace Hopper", "Change role");
    await visitor.seeHeading(/Grace Hopper/);
    await look(visitor, "hostile-dialog");
    const { x, width } = await visitor.dialog.boundingBox();
    expect(Math.abs(x + width / 2 - page.viewportSize().width / 2)).toBeLessThan(10);
    await visitor.confirm("Cancel");
    const { violations } = await page.evaluate(() => axe.run(".place", { preload: false }));
    expect(violations.map(({ id }) => id)).toEqual([]);
  });

  test("follow the page's variables, and its background into the dark", slow, async () => {
    const team = await newTeam();
    const style = { "--rolecall-accent": "rgb(0 100 0)", "--rolecall-radius": "0px", "--rolecall-text": "navy" };
    const visitor = await host.visit(site, team.owner, showing("Members", { style }));
    const button = visitor.role("button", "Invite people");
    expect(await styleOf(button, "background-color", "border-top-left-radius")).toEqual(["rgb(0, 100, 0)", "0px"]);
    expect(await styleOf(visitor.role("heading", "Members"), "color")).toEqual(["rgb(0, 0, 128)"]);
    expect(await styleOf(button, "color-scheme")).toEqual(["light"]);
    await visitor.page.evaluate(() => document.body.style.setProperty("background", "oklch(0.2 0.02 260)"));
    await expect.poll(() => styleOf(button, "color-scheme")).toEqual(["dark"]);
  });

  test("let a router keep the page, and lead to Rolecall's settings and back", slow, async () => {
    const team = await newTeam();
    const visitor = await host.visit(site, team.owner, "/team/no-such-page");
    const { page } = visitor;
    await page.waitForURL(`${host.url}/team/members`);
    expect(await visitor.role("link", "Roles").getAttribute("href")).toBe("/team/roles");
    await visitor.follow("Roles");
    await visitor.row(/^User/).getByRole("link", { name: "1 member" }).click();
    await page.waitForURL(`${host.url}/team/members?role_id=user`);
    await visitor.row("Grace Hopper").waitFor();
    expect(await visitor.row("Ada Lovelace").count()).toBe(0);
    await visitor.press("Invite people");
    await visitor.dialog.waitFor();
    await page.goBack();
    await visitor.seeHeading("Roles");
    expect(await visitor.dialog.count()).toBe(0);

    await visitor.follow("Settings");
    await visitor.seeHeading("Settings");
    expect(page.url()).toContain(site.url + team.at("settings"));
    await visitor.follow("Back to The product");
    await page.waitForURL(`${host.url}/team/roles`);
    await visitor.open(`${team.at("settings")}?app=static&back=${host.url}.example.com/`);
    expect(await visitor.role("link", "Back to The product").getAttribute("href")).toBe(host.url);
  });

  test("offer what the role allows, and drop a workspace that was switched from or left", slow, async () => {
    const team = await newTeam();
    const visitor = await host.visit(site, team.grace, showing("TeamSettings"));
    const own = await team.grace.api.workspaces.create({ name: "Own" });
    await visitor.row("Ada Lovelace").waitFor();
    const menu = () => visitor.role("navigation", "Team").getByRole("link").allInnerTexts();
    expect(await menu()).toEqual(["Members", "Groups", "Roles", "Sharing", "Billing", "Settings"]);
    await visitor.field("Search members").fill("Ada");
    await visitor.page.evaluate((id) => session.switchWorkspace(id), own.id);
    await visitor.see("Who is in Own");
    await visitor.row("Grace Hopper").waitFor();
    expect([await visitor.field("Search members").inputValue(), await visitor.row("Ada").count()]).toEqual(["", 0]);
    expect(await menu()).toContain("API keys");

    await visitor.page.evaluate((id) => session.switchWorkspace(id), team.id);
    await visitor.see("Who is in Acme");
    visitor.expectRefusals("403 /permissions");
    await visitor.choose("Grace Hopper", "Leave workspace");
    await visitor.confirm("Leave workspace");
    await eventually(() => visitor.page.evaluate((id) => session.state.workspace?.id !== id, team.id));
    expect(await visitor.row("Ada").count()).toBe(0);
    expect(await styleOf(visitor.page.locator("body"), "pointer-events")).toEqual(["auto"]);
  });

  test("speak the language of the prop, the person or the page, and fetch no other", slow, async () => {
    const team = await newTeam();
    const visitor = await host.visit(site, team.owner, `${showing("Members", { resource: "project:a" })}&show=Share`);
    const fetched = () =>
      visitor.page.evaluate(() =>
        performance.getEntriesByType("resource").flatMap(({ name }) => /locales\/[a-zA-Z-]+\.json/.exec(name) ?? []),
      );
    await visitor.seeHeading("Members");
    expect(await fetched()).toEqual([]);
    await visitor.page.evaluate(() => document.documentElement.setAttribute("lang", "de-AT"));
    await visitor.seeHeading("Leute");
    await visitor.role("button", "Hergeben").waitFor();
    expect(await fetched()).toEqual(["locales/de.json"]);
    await team.api.me.update({ locale: "de" });
    await visitor.page.reload();
    await visitor.seeHeading("Leute");
    await visitor.open(host.url + showing("Members", { locale: "en" }));
    await visitor.seeHeading("Members");
  });

  test("speak the page's language to support, and not the member's", slow, async () => {
    const [team, operator] = [await newTeam(), await site.register("Sam Support")];
    await site.makeSystemAdmin(operator);
    await team.api.me.update({ locale: "de" });
    await team.api.support.allow({ expires_at: inHours(1) });
    const viewing = await operator.api.support.viewAs({ id: team.id, user_id: team.owner.id, reason: "Why" });
    const visitor = await site.visit("/health");
    visitor.origins.push(host.url);
    await visitor.open(`${host.url}${showing("Members")}#rolecall_view=${viewing.access_token}`);
    await visitor.press("Start viewing");
    await visitor.see("Grace Hopper");
    expect(await visitor.role("heading", "Leute").count()).toBe(0);
    await visitor.seeHeading("Members");
  });
});

describeInBrowser("buying a plan in a product's page", () => {
  const config = configured({ plans: AGENCY_PLANS, apps: host.apps });
  const site = useSite({ ...stripe.settings, ...config, STRIPE_PRICES: AGENCY_PRICES });

  test("goes to Stripe and comes back to that page, on its billing", slow, async () => {
    rolecallUrl = site.url;
    const team = await site.workspace({ plan: "free" });
    const visitor = await host.visit(site, team.owner, "/?show=TeamSettings");
    visitor.origins.push(stripe.settings.STRIPE_API_URL);
    await visitor.follow("Billing");
    await visitor.press("Choose Agency");
    await visitor.page.waitForURL(/pages\/cs_/);
    const { session, subscription } = stripe.pay(visitor.page.url());
    expect(session.cancel_url).toBe(`${host.url}/?show=TeamSettings`);
    await visitor.open(session.success_url);
    await visitor.see("Waiting for Stripe");
    const file = stripe.update(subscription, {});
    await team.api.stripe.event({ file }, { headers: { "stripe-signature": stripe.sign(file) } });
    await visitor.see("Your Agency subscription is active");
    expect(visitor.page.url()).toBe(`${host.url}/?show=TeamSettings&checkout=done`);
    await eventually(() => visitor.page.evaluate(() => session.state.workspace.plan === "agency"));
  });
});
