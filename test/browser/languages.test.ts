import { expect, test } from "vitest";
import { newRequest } from "../support/apps.ts";
import { newEmail, PASSWORD } from "../support/callers.ts";
import { configured } from "../support/invoicing.ts";
import { useServer } from "../support/outside.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { useSite } from "./site.ts";

const { url } = await useServer(() => [200, "<!doctype html><title>App</title>", { "content-type": "text/html" }]);
const APP = { id: "web", url, redirect_uris: [`${url}/callback`] };
/** Added languages of a few words, so that the rest of each screen can be driven in English. */
const messages = {
  it: { "Welcome back.": "Bentornato.", Profile: "Profilo" },
  nl: {
    "Welcome back.": "Welkom terug.",
    Profile: "Profiel",
    "The email address or the password is wrong.": "Dat klopt niet.",
  },
  ar: { "Welcome back.": "مرحبًا بعودتك.", Profile: "الملف" },
};

/** Notes the catalogues that it fetches, and each language that the page had while it showed anything. */
async function visit(site, path, languages) {
  const visitor = await site.visit("/health");
  visitor.origins.push(url);
  const fetched = [];
  visitor.context.on("request", (request) =>
    fetched.push(...(request.url().match(/(?<=\/)(locales\/.*|product\.json)/g) ?? [])),
  );
  await visitor.page.addInitScript((languages) => {
    Object.defineProperty(navigator, "languages", { value: languages });
    window.drawnIn = new Set();
    const note = () => document.querySelector("#root *") && window.drawnIn.add(document.documentElement.lang);
    new MutationObserver(note).observe(document, { subtree: true, childList: true });
  }, languages);
  await visitor.open(path);
  return Object.assign(visitor, { fetched, drawnIn: () => visitor.page.evaluate(() => [...window.drawnIn]) });
}

describeInBrowser("with several languages", () => {
  const site = useSite(configured({ apps: [APP], locales: ["en", ...Object.keys(messages)], messages }));
  const localeOf = async (email) => (await site.sql("select locale from users where email = ?", email))[0]?.locale;

  test("the browser's language is drawn first, and is the only catalogue fetched", async () => {
    const ada = await visit(site, "/", ["pt", "nl-BE", "it"]);
    await ada.see("Welkom terug.");
    expect([ada.fetched, await ada.drawnIn()]).toEqual([["locales/nl.json"], ["nl"]]);
  });

  test("a refusal is said in that language", async () => {
    const ada = await visit(site, "/", ["nl"]);
    ada.expectRefusals("401 /auth/login");
    await ada.page.getByLabel("Email").fill("nobody@example.com");
    await ada.page.getByLabel("Password", { exact: true }).fill("not the password");
    await ada.page.keyboard.press("Enter");
    await ada.see("Dat klopt niet.");
  });

  test("ui_locales comes before the browser's, lasts the trip, and is the new account's", async () => {
    const { request } = newRequest({ response_type: "code", code_challenge_method: "S256", ui_locales: "pt it" });
    const ada = await visit(
      site,
      `/oauth/authorize?${new URLSearchParams({ ...request, redirect_uri: APP.redirect_uris[0] })}`,
      ["nl"],
    );
    await ada.see("Bentornato.");
    await ada.open("/sign-up");
    const email = newEmail();
    await ada.submit({ "Your name": "Ada", Email: email, Password: PASSWORD }, "Create account");
    await expect.poll(() => localeOf(email), { timeout: 20_000 }).toBe("it");
    expect([...new Set(ada.fetched)]).toEqual(["locales/it.json"]);
  });

  test("the person's own comes before both, and is changed on the account page", async () => {
    const { api, owner } = await site.workspace();
    await api.me.update({ locale: "nl" });
    const ada = await visit(site, "/account?ui_locales=it", ["ar"]);
    await ada.signIn(owner.email);
    await ada.seeHeading("Profiel");
    ada.fetched.length = 0;
    await ada.page.reload();
    await ada.seeHeading("Profiel");
    expect([ada.fetched, await ada.drawnIn()]).toEqual([["locales/nl.json"], ["nl"]]);

    await ada.field("Language").selectOption({ label: "English" });
    await ada.seeHeading("Profile");
    expect(await localeOf(owner.email)).toBe("en");
    await inspect(ada, "Account with languages");
    await ada.field("Language").selectOption({ label: "Automatic" });
    await ada.seeHeading("Profilo");
    expect(await localeOf(owner.email)).toBeNull();
  });

  test("a session from single sign-on, which cannot change the account, chooses for this browser", async () => {
    const { id, api, owner } = await site.workspace();
    await api.me.update({ locale: "nl" });
    const ada = await site.visit("/account", owner);
    await ada.seeHeading("Profiel");
    await ada.settle();
    await site.sql("update sessions set sso_workspace_id = ? where user_id = ?", id, owner.id);
    await ada.page.reload();
    await ada.see("For these pages, in this browser.");
    await ada.field("Language").selectOption({ label: "Italiano" });
    await ada.page.locator("html[lang=it]").waitFor();
    expect(await localeOf(owner.email)).toBe("nl");
  });

  test("a choice on the sign-in card keeps what was typed, sets the direction, and outlasts a reload", async () => {
    const ada = await visit(site, "/?ui_locales=it", ["en"]);
    await ada.fill({ Email: "ada@example.com" });
    await inspect(ada, "Sign in with languages");
    await ada.field("Language").selectOption({ label: "العربية" });
    await ada.see("مرحبًا بعودتك.");
    expect([await ada.field("Email").inputValue(), await ada.page.getAttribute("html", "dir")]).toEqual([
      "ada@example.com",
      "rtl",
    ]);
    await ada.page.reload();
    await ada.see("مرحبًا بعودتك.");
  });

  test("the sender picks an invitation's language, its link opens in it, and the new account keeps it", async () => {
    const [team, email] = [await site.workspace(), newEmail()];
    const ada = await site.visit(team.at("members"), team.owner);
    await ada.press("Invite people");
    await ada.fill({ Email: email });
    await ada.field("Language of the invitation").selectOption({ label: "Italiano" });
    await inspect(ada, "Invite with languages");
    await ada.confirm("Send invitation");
    const grace = await visit(site, await site.link(email, "invite\\?ui_locales=it"), ["nl"]);
    await grace.fill({ "Your name": "Grace", Password: PASSWORD });
    expect(await grace.drawnIn()).toEqual(["it"]);
    await grace.page.keyboard.press("Enter");
    await grace.page.waitForURL((address) => address.origin === new URL(url).origin);
    expect(await localeOf(email)).toBe("it");
  });

  test("English stands in for a catalogue that cannot be had", async () => {
    const ada = await visit(site, "/health", ["it"]);
    await ada.page.route("**/locales/*", (route) => route.fulfill({ body: "<!doctype html>" }));
    await ada.open("/");
    await ada.see("Welcome back.");
    expect(await ada.drawnIn()).toEqual(["en"]);
  });
});

describeInBrowser("with English alone", () => {
  const site = useSite();

  test("no catalogue is fetched, and no choice is shown", async () => {
    const { owner } = await site.workspace();
    const ada = await visit(site, "/account?ui_locales=de", ["de"]);
    await ada.see("Welcome back.");
    expect(await ada.field("Language").count()).toBe(0);
    await ada.signIn(owner.email);
    await ada.seeHeading("Profile");
    expect([ada.fetched, await ada.field("Language").count()]).toEqual([[], 0]);
  });
});
