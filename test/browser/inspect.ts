import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect } from "vitest";

const require = createRequire(import.meta.resolve("@axe-core/playwright"));
const AXE = readFileSync(require.resolve("axe-core/axe.min.js"), "utf8");

const WIDE = { width: 1280, height: 800 };
const NARROW = { width: 375, height: 760 };

/** Gives the page `findAll`, which also looks in the shadow roots of the team pages. */
function lookInShadows() {
  window.roots = () => [document, ...[...document.querySelectorAll("*")].flatMap(({ shadowRoot }) => shadowRoot ?? [])];
  window.findAll = (selector) => window.roots().flatMap((root) => [...root.querySelectorAll(selector)]);
}

/** Waits until nothing is loading or fading: axe would judge the colours half-way. */
async function settle(page, theme) {
  await page.evaluate(lookInShadows);
  // A page hears of a new colour scheme only with its next frame.
  if (!theme) await page.evaluate(() => new Promise(requestAnimationFrame));
  return page.waitForFunction(
    (theme) =>
      (!theme || document.documentElement.className === theme) &&
      window.findAll("[aria-busy=true]").length === 0 &&
      window
        .roots()
        .flatMap((root) => root.getAnimations())
        .every(({ playState }) => playState !== "running"),
    theme,
  );
}

/** Loads axe once a page. AxeBuilder would open another page and load it afresh for every run. */
export async function seriousViolations(page, options) {
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(AXE);
  await page.evaluate(lookInShadows);
  const violations = await page.evaluate(async (options) => {
    // The page behind a dialog cannot be used, and is judged when it is in front.
    const scope = window.findAll("[role=dialog]").at(-1) ?? document;
    return (await window.axe.run(scope, { ...options, preload: false, resultTypes: ["violations"] })).violations;
  }, options);
  return violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .flatMap(({ id, nodes }) => nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`));
}

/**
 * Holds what is on screen to axe, in light and dark, and to the width of a phone.
 * With SCREENSHOTS=DIR, also saves it there in all four ways. A concurrent test must pass its own `check`.
 */
export async function inspect({ page }, name, { hasThemeClass = true, check = expect.soft } = {}) {
  const directory = process.env.SCREENSHOTS;
  const save = (variant) =>
    directory && page.screenshot({ path: join(directory, `${name}.${variant}.png`), caret: "initial" });
  for (const theme of ["dark", "light"]) {
    await page.emulateMedia({ colorScheme: theme });
    await settle(page, hasThemeClass && theme);
    // A theme changes only colours, so the other rules need run only once.
    const rules =
      theme === "dark"
        ? { runOnly: { type: "tag", values: ["cat.color"] }, rules: { "color-contrast-enhanced": { enabled: false } } }
        : {};
    check(await seriousViolations(page, rules), `${name}, ${theme}`).toEqual([]);
    await save(`wide-${theme}`);
    if (theme === "dark" && !directory) continue;
    await page.setViewportSize(NARROW);
    const overflow = () =>
      Math.max(...[document.documentElement, ...window.findAll("[role=dialog]")].map((box) => box.scrollWidth));
    check(await page.evaluate(overflow), `the width of ${name} on a phone`).toBeLessThanOrEqual(NARROW.width);
    await save(`narrow-${theme}`);
    await page.setViewportSize(WIDE);
  }
}
