import { mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { catalogueOf } from "../../src/cli/catalogues.ts";
import { configVars, loadConfig } from "../../src/cli/config-file.ts";
import { root } from "../../src/cli/project.ts";
import { chooseLocale, directionOf } from "../../src/contract/locales.ts";
import { translator } from "../../src/contract/messages.ts";
import { wordingOf } from "../../src/contract/wording.ts";
import { readConfig } from "../../src/platform/config.ts";
import { newEmail, PASSWORD } from "../support/callers.ts";
import { useDirectory } from "../support/outside.ts";
import { PSEUDO, pseudo, withPseudoLocale } from "../support/pseudo-locale.ts";
import { useCloudflare } from "./fake-cloudflare.ts";
import { useProcesses } from "./processes.ts";

const cloudflare = await useCloudflare();
const { rolecall, serve } = useProcesses();
const directory = useDirectory();

const JOIN = "Join {workspace} on {product}";
const VERIFY = "Verify your email address";
const WAY_BACK = "<link>Go to {product}</link>.";
const SENTENCE = "approved {target}";

function folderWith(config, files = {}) {
  const folder = mkdtempSync(join(directory, "project-"));
  for (const [name, content] of Object.entries({ "rolecall.config.json": config, ...files }))
    writeFileSync(join(folder, name), typeof content === "string" ? content : JSON.stringify(content));
  return folder;
}

const load = (config, files) => loadConfig(join(folderWith(config, files), "rolecall.config.json"));

test.each([
  [["en", "de"], ["de-AT"], "de"],
  [["en", "de", "de-AT"], ["DE-at"], "de-AT"],
  [["en", "de-CH", "de"], ["de-AT"], "de"],
  [["en", "pt-BR"], ["pt"], "pt-BR"],
  [["en", "de", "fr"], [null, "*", "no such tag", "it", "fr-CA", "de"], "fr"],
  [["en", "zh-Hans", "zh-Hant"], ["zh-TW"], "zh-Hant"],
  [["fr", "en"], ["it"], "fr"],
])("of %j, whoever wants %j gets %s", (offered, wanted, chosen) => {
  expect(chooseLocale(offered, wanted)).toBe(chosen);
});

test("a language's script says which way it is written", () => {
  expect(["ar", "he-IL", "fa", "ja", "en"].map(directionOf)).toEqual(["rtl", "rtl", "rtl", "ltr", "ltr"]);
});

describe("a mistake is named", () => {
  test.each([
    ["Verify your e-mail address", "Hi", 'is not a message. Did you mean "Verify your email address"?'],
    ["§§§", "Hi", "is not a message. `rolecall messages` lists them"],
    [JOIN, "Join {workspace", "is not in ICU syntax"],
    [JOIN, "Join {team}", "has {team}, which the English lacks"],
    [JOIN, "{workspace, select, a {{team}} other {b}}", "has {team}, which the English lacks"],
    [JOIN, "Join <b>{workspace}</b>", "has <b>, which the English lacks"],
    [JOIN, "{workspace, plural, one {a}}", 'has a plural of {workspace} without "other"'],
    [JOIN, "{workspace, date}", "formats {workspace} in a way other than"],
    [JOIN, "Rejoindre l'{workspace} d'ici", "has an apostrophe that makes {workspace} plain text"],
    [JOIN, " ", "must be some text"],
    [JOIN, "a".repeat(2001), "must be at most 2000 characters"],
    [WAY_BACK, "<link>Go", "does not close <link>"],
    [WAY_BACK, "</link>Go<link>", "has </link> where no <link> is open"],
    [SENTENCE, "signed {invoice}", "has {invoice}, which the English lacks"],
  ])("in the message %j, as %j", (key, text, mistake) => {
    const config = { events: { "invoice.approved": { sentence: SENTENCE } }, messages: { en: { [key]: text } } };
    expect(() => load(config)).toThrow(`messages.en.${JSON.stringify(key)}: ${mistake}`);
  });

  test.each([
    [{ locales: [] }, "locales: "],
    [{ locales: ["en", "pt_br"] }, "locales.1: pt_br must be written pt-BR"],
    [{ locales: ["German"] }, "locales.0: German is not a language tag"],
    [{ locales: ["../de"] }, "locales.0: ../de is not a language tag"],
    [{ locales: ["de", "de"] }, "locales.1: de stands twice"],
    [{ locales: ["en", "it"] }, "locales.1: it needs messages.it"],
    [{ messages: { "Invite people": "Add people" } }, "messages.Invite people: is not a language tag"],
    [{ locales: ["de-AT"], messages: { de: { Mitglieder: "Leute" } } }, 'Its key is the English, "Members"'],
    [{ messages: { de: {} } }, "messages.de: is not offered"],
    [{ messages: { en: { [JOIN]: 7 } } }, "messages.en: must be a path, or an object of texts"],
    [{ messages: { en: "gone.json" } }, /messages.en: .*gone.json: there is no such file/],
    [{ messages: { en: "list.json" } }, /messages.en: .*list.json: must hold an object/],
    [{ messages: { en: "cut.json" } }, /messages.en: .*cut.json: cannot be read as JSON/],
    [{ messages: { en: "nested.json" } }, `messages.en."${JOIN}": must be some text`],
  ])("in %j", (config, mistake) => {
    expect(() => load(config, { "list.json": [], "cut.json": "{", "nested.json": { [JOIN]: {} } })).toThrow(mistake);
  });

  test.each(["start --port 0", "deploy", "doctor"])("and stops `%s`", async (command) => {
    const cwd = folderWith({ messages: { en: { [JOIN]: "Join {team}" } } });
    const { status, output } = await rolecall(command.split(" "), { cwd, env: cloudflare.env });
    expect([status, output]).toEqual([1, expect.stringContaining(`"${JOIN}": has {team}`)]);
    expect(cloudflare.events).toEqual([]);
  });
});

test("a message is the locale's own, else its base language's, else the shipped one, else the product's English", () => {
  const each = (text, keys) => Object.fromEntries([...keys].map((key) => [key, text]));
  const messages = { en: each("en", "abcd"), de: each("de", "ab"), "de-AT": each("de-AT", "a") };
  const wording = wordingOf({ messages }, "de-AT", each("shipped", "abc"));
  expect(Object.fromEntries(wording)).toEqual({ a: "de-AT", b: "de", c: "shipped", d: "en" });
});

test("what a language lacks keeps its English plural", () => {
  const seats = { source: [["count", "plural", { one: ["#", " seat"], other: ["#", " seats"] }]] };
  expect(translator({ locale: "ja", messages: {} })(seats, { count: 1 })).toBe("1 seat");
});

test("a product's own name is a message, and its braces stay text", () => {
  const plans = [{ id: "solo", name: "Solo {beta}", seats: 1 }];
  const config = load({ plans, locales: ["de"], messages: { de: { "Solo {beta}": "Allein {l'essai" } } });
  const t = translator(catalogueOf(config, "de"));
  expect([t("Solo {beta}"), t("Other {name}")]).toEqual(["Allein {l'essai", "Other {name}"]);
});

test("of a whole language, the Worker's variables carry only what it sends itself", () => {
  const vars = configVars(load(withPseudoLocale()));
  const carried = Object.keys(readConfig(vars).messages[PSEUDO]);
  expect([carried.includes(JOIN), carried.includes("Invite people")]).toEqual([true, false]);
  expect(Object.keys(vars).length).toBeLessThanOrEqual(5);
});

test("`messages` prints every key, in a form that the configuration takes back", async () => {
  const config = {
    plans: [{ id: "solo", name: "Solo", seats: 1 }],
    messages: { en: { [JOIN]: "Come to {workspace}" } },
  };
  const { output } = await rolecall(["messages"], { cwd: folderWith(config) });
  const printed = JSON.parse(output.slice(output.indexOf("{")));
  expect(printed).toMatchObject({ Solo: "Solo", [JOIN]: "Come to {workspace}", "Invite people": "Invite people" });
  expect(load({ ...config, messages: { en: "en.json" } }, { "en.json": printed }).messages.en).toEqual(printed);
});

test("a name that is made from a key can be translated, and `messages --missing` lists those that are not", async () => {
  const roles = { site_manager: { permissions: ["sites:read"] }, surveyor: { permissions: ["sites:read"] } };
  const config = {
    permissions: { "sites:read": { admin: "all" } },
    resources: { building: { roles } },
    locales: ["de"],
    messages: { en: { Building: "House" }, de: { "Site manager": "Bauleitung" } },
  };
  expect(translator(catalogueOf(load(config), "de"))("Site manager")).toBe("Bauleitung");
  const cwd = folderWith(config);
  const { output } = await rolecall(["messages", "--locale", "de", "--missing"], { cwd });
  const printed = JSON.parse(output.slice(output.indexOf("{")));
  expect(printed).toMatchObject({ Building: "House", Surveyor: "Surveyor", Sites: "Sites" });
  expect(["Site manager", "Invite people"].filter((key) => key in printed)).toEqual([]);
  expect(await rolecall(["messages", "--missing"], { cwd })).toMatchObject({ status: 1 });
});

test("start serves each offered catalogue to any origin, and mails in a shipped language and one from a file", async () => {
  const config = { locales: ["en", "de", PSEUDO], messages: { [PSEUDO]: "added.json" } };
  const cwd = folderWith(config, { "added.json": withPseudoLocale().messages[PSEUDO] });
  const { url, stop } = await serve(process.execPath, [join(root, "dist/cli/main.js"), "start", "--port", "0"], {
    cwd,
  });
  const served = [];
  for (const path of ["/product.json", ...["en", "de", "fr", PSEUDO].map((locale) => `/locales/${locale}.json`)]) {
    const response = await fetch(url + path);
    if (!response.headers.get("content-type").includes("json")) continue;
    expect(Object.fromEntries(response.headers)).toMatchObject({
      "access-control-allow-origin": "*",
      "cache-control": expect.stringContaining("max-age=0"),
    });
    served.push(await response.json());
  }
  expect(served).toMatchObject([
    { locales: config.locales, catalogues: ["de", PSEUDO] },
    { locale: "de" },
    { locale: PSEUDO, messages: { "Invite people": [pseudo("Invite people")] } },
  ]);
  const subjects = [];
  for (const locale of [PSEUDO, "de"]) {
    const email = newEmail();
    const body = JSON.stringify({ email, password: PASSWORD, name: "Ada", locale });
    await fetch(`${url}/api/v1/auth/register`, { method: "POST", body });
    const mailbox = await fetch(`${url}/dev/mailbox?to=${email}`, { headers: { accept: "application/json" } });
    subjects.push((await mailbox.json()).data[0].subject);
  }
  const german = JSON.parse(readFileSync("src/locales/de.json", "utf8"));
  expect(subjects).toEqual([pseudo(VERIFY), german[VERIFY] ?? VERIFY]);
  await stop();
});
