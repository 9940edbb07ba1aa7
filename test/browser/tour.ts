// Walks the dashboard by its shape and not by its words, so in any language, and onto screens that are added later.

const OPEN = "[role=dialog]";
/** What a page may ask while it only shows something. */
const HARMLESS = /\/(auth\/refresh|authorize(\/\w+)?|preview|explain)$|\/dry-run\//;

/** Also waits for a heading, and for whatever fades in. */
async function quiet(visitor) {
  await visitor.settle();
  await visitor.page.waitForFunction(
    () => document.querySelector("h1") && document.getAnimations().every(({ playState }) => playState !== "running"),
  );
}

/** Two addresses with the same shape are the same screen. */
const shapeOf = (path) => path.replace(/\b[a-z]+_[\w-]{10,}/g, "*").replace(/=[^&]*/g, "");

async function go(visitor, path) {
  await visitor.page.evaluate((path) => history.pushState(null, "", path), path);
  await quiet(visitor);
}

async function lookAtWhatOpens(visitor, press, name, look) {
  const { page } = visitor;
  const path = page.url();
  await press();
  await quiet(visitor);
  if (await page.locator(OPEN).count()) {
    await page.evaluate(() => {
      for (const folded of document.querySelectorAll("details")) folded.open = true;
    });
    await look(name);
    for (const [place, choice] of (await page.locator(`${OPEN} .rt-SegmentedControlItem`).all()).entries()) {
      await choice.click();
      await quiet(visitor);
      await look(`${name} choice ${place}`);
    }
    await page.keyboard.press("Escape");
    await page.locator(OPEN).waitFor({ state: "detached" });
  }
  if (page.url() !== path) await go(visitor, path);
}

async function lookAtDialogs(visitor, name, look, seen) {
  const { page } = visitor;
  const isNew = (key) => !seen.has(key) && seen.add(key);
  const buttons = page.locator("main button.rt-Button:not([type=submit], :disabled, [aria-disabled]):visible");
  for (let place = 0; place < (await buttons.count()); place++) {
    const button = buttons.nth(place);
    if (isNew(`${name} ${await button.innerText()}`))
      await lookAtWhatOpens(visitor, () => button.click(), `${name} button ${place}`, look);
  }
  const menus = page.locator("main .row-menu");
  const items = page.locator("[role=menuitem]:not([data-disabled])");
  for (let row = 0; row < (await menus.count()); row++) {
    async function open() {
      await menus.nth(row).click();
      await page.getByRole("menu").waitFor();
      await quiet(visitor);
    }
    await open();
    await look(`${name} menu ${row}`);
    const labels = await items.allInnerTexts();
    await page.keyboard.press("Escape");
    await page.getByRole("menu").waitFor({ state: "detached" });
    for (const [place, label] of labels.entries()) {
      const choose = () => open().then(() => items.nth(place).click());
      if (isNew(`${name} ${label}`)) await lookAtWhatOpens(visitor, choose, `${name} menu ${row} item ${place}`, look);
    }
  }
}

/**
 * Calls `look` on every page that links lead to from `starts`, and on every menu and dialog of each. Nothing is
 * changed: the browser's writes are answered here, with nothing. Gives the names of what it looked at.
 */
export async function tour(visitor, starts, look) {
  const { page } = visitor;
  await page.route("**/api/v1/**", (route) =>
    route.request().method() === "GET" || HARMLESS.test(route.request().url())
      ? route.fallback()
      : route.fulfill({ json: {} }),
  );
  const [queue, seen, names] = [[...starts], new Set(starts.map(shapeOf)), []];
  const lookAt = (name) => names.push(name) && look(name);
  for (const path of queue) {
    const name = shapeOf(path).replace(/#.*/, "").replace(/\W+/g, " ").trim();
    await go(visitor, path);
    await lookAt(name);
    const links = await page
      .locator("a[href^='/']:not([target])")
      .evaluateAll((all) => all.map((a) => a.getAttribute("href")));
    for (const link of links) if (!seen.has(shapeOf(link)) && seen.add(shapeOf(link))) queue.push(link);
    await lookAtDialogs(visitor, name, lookAt, seen);
  }
  await page.unroute("**/api/v1/**");
  return names;
}
