import { join } from "node:path";
import { expect, test } from "vitest";
import { DEFAULT_PLANS } from "../../src/contract/plans.ts";
import { PASSWORD } from "../support/callers.ts";
import { completion, useServer } from "../support/outside.ts";
import { PSEUDO, pseudoSettings } from "../support/pseudo-locale.ts";
import { buildWorld, WORLD_SETTINGS } from "../support/world.ts";
import { describeInBrowser } from "./chromium.ts";
import { seriousViolations } from "./inspect.ts";
import { useSite } from "./site.ts";
import { tour } from "./tour.ts";

const outside = await useServer(() => [200, completion("Γεια")]);

/** The fields of an answer that hold what people typed, and identifiers. Its prose is in others. */
const DATA =
  /^(.*_)?(names?|emails?|ids?|urls?|domains?|groups?|prefix|issuer|instructions|template|input|model|ip|hint|scopes?|events?|permissions?|masked_content|variables|user_agent)$/;
/** Data too, in other fields: support's reason, a prompt's variables, a limit's id, and the name that a passkey has. */
const OTHER_DATA = ["Ticket 12", "who", "{{ name }}", "invoices 10", ": Passkey"];
const BUILT_IN_NAMES = ["Owner", "Admin", "User", ...DEFAULT_PLANS.map(({ name }) => name)];

function dataIn(value, key = "") {
  if (typeof value === "string") return DATA.test(key) ? [value] : [];
  if (Array.isArray(value)) return value.flatMap((each) => dataIn(each, key));
  return Object.entries(value ?? {}).flatMap(([inner, each]) => dataIn(each, inner));
}

/** Runs in the page: all that is read or spoken, but for code, which is the same in every language. */
function wordsOnScreen() {
  const texts = [document.title];
  for (const element of document.querySelectorAll("body *:not(script, noscript, style, code, code *, pre, textarea)")) {
    for (const name of ["aria-label", "title", "alt", "placeholder", "data-label"])
      texts.push(element.getAttribute(name) ?? "");
    for (const { nodeType, data } of element.childNodes) if (nodeType === Node.TEXT_NODE) texts.push(data);
  }
  return texts;
}

/** Addresses, identifiers such as `members:read`, and names that are the same in every language. */
const NO_WORD =
  /\S*\w[@_:./-]\w\S*|\b(Rolecall|OpenID Connect|SAML|OpenAI|Anthropic|GitHub|Google|Microsoft|Chrome|Linux|[kMG]B)\b/g;

async function everyScreen(site, look, prepare = () => {}) {
  const world = await buildWorld(site.service, outside);
  await site.makeSystemAdmin(world.owner);
  const visitor = await site.visit("about:blank");
  await prepare(visitor);
  const { page } = visitor;
  await visitor.open("/sign-in");
  const open = ["/sign-in", `/invite#${world.invitation.token}`, `/reset-password#${world.resetToken}`];
  const before = await tour(visitor, open, (name) => look(visitor, name));
  await visitor.open("/account");
  await page.locator("[name=email]").fill(world.owner.email);
  await page.locator("[name=password]").fill(PASSWORD);
  await page.keyboard.press("Enter");
  await page.locator("[name=password]").waitFor({ state: "detached" });
  const inside = [`/w/${world.id}/members`, "/account", "/new", "/device", "/nowhere"];
  return [...before, ...(await tour(visitor, inside, (name) => look(visitor, name)))];
}

describeInBrowser("in a pseudo-locale", () => {
  const site = useSite(pseudoSettings(WORLD_SETTINGS), { document: true, host: "localhost" });

  test("no page, menu or dialog has a word of English", { tags: "slow", timeout: 600_000 }, async () => {
    const [data, shown] = [new Set(OTHER_DATA), new Map()];
    const collectData = ({ page }) =>
      page.on("response", async (response) => {
        if (!response.url().includes("/api/")) return;
        for (const text of dataIn(await response.json().catch(() => null))) data.add(text);
      });
    async function look({ page }, name) {
      expect(await page.locator("html").getAttribute("lang")).toBe(PSEUDO);
      for (const text of await page.evaluate(wordsOnScreen)) if (!shown.has(text)) shown.set(text, name);
    }
    expect((await everyScreen(site, look, collectData)).length).toBeGreaterThan(200);
    const typed = [...data].filter((text) => !BUILT_IN_NAMES.includes(text)).sort((a, b) => b.length - a.length);
    const rest = (text) => typed.reduce((left, each) => left.replaceAll(each, " "), text.replace(NO_WORD, " "));
    expect(Object.fromEntries([...shown].filter(([text]) => /[a-z]{2}/i.test(rest(text))))).toEqual({});
  });
});

describeInBrowser("in the shipped languages", () => {
  const config = { ...JSON.parse(WORLD_SETTINGS.CONFIG), locales: ["de", "ja"] };
  for (const locale of config.locales) {
    describeInBrowser(locale, () => {
      const vars = { ...WORLD_SETTINGS, CONFIG: JSON.stringify({ ...config, locales: [locale] }) };
      const site = useSite(vars, { document: true, host: "localhost" });

      test("every screen fits a phone, and each page passes axe", { tags: "slow", timeout: 600_000 }, async () => {
        const width = 375;
        async function look({ page }, name) {
          const widest = () =>
            Math.max(...[...document.querySelectorAll("html, [role=dialog]")].map((box) => box.scrollWidth));
          expect.soft(await page.evaluate(widest), name).toBeLessThanOrEqual(width);
          if (!/button|menu/.test(name)) expect.soft(await seriousViolations(page, {}), name).toEqual([]);
          const directory = process.env.SCREENSHOTS;
          if (directory) await page.screenshot({ path: join(directory, `${locale} ${name}.png`) });
        }
        const seen = await everyScreen(site, look, ({ page }) => page.setViewportSize({ width, height: 760 }));
        expect(seen.length).toBeGreaterThan(200);
      });
    });
  }
});
