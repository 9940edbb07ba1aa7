// A new profile starts a renderer and compiles every script again, so one that a test is done with serves the next.
import { sharedChromium } from "./chromium.ts";

const spare = [];

async function newProfile(url) {
  const context = await (await sharedChromium()).newContext({
    viewport: { width: 1280, height: 800 },
    reducedMotion: "reduce",
    permissions: ["clipboard-read", "clipboard-write"],
  });
  // A tab that runs nothing, and keeps the renderer alive between tests.
  const keeper = await context.newPage();
  await keeper.goto(`${url}/favicon.svg`);
  return { context, keeper, devtools: await context.newCDPSession(keeper) };
}

/** A profile with no cookies and no stored data. `giveBack` takes the origins that may have stored some since. */
export async function borrowProfile(url) {
  const profile = spare.pop() ?? (await newProfile(url));
  const { context, keeper, devtools } = profile;
  async function giveBack(origins) {
    for (const event of ["weberror", "console", "request", "page"]) context.removeAllListeners(event);
    await Promise.all(context.pages().map((page) => page !== keeper && page.close()));
    await Promise.all([
      context.clearCookies(),
      ...origins.map((origin) => devtools.send("Storage.clearDataForOrigin", { origin, storageTypes: "all" })),
    ]);
    spare.push(profile);
  }
  return { context, giveBack };
}
