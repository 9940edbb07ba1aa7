// The Worker's own words, for mail and pages. Only `wordsIn` loads this, as it holds an ICU parser.
import { compileMessageOrThrow } from "@lingui/message-utils/compileMessage";
import { html } from "hono/html";
import type { Config } from "../../contract/config.ts";
import { type Catalogue, keyOf, translator, withParts } from "../../contract/messages.ts";
import { type ShippedLocale, shippedFor, type Wording, wordingOf } from "../../contract/wording.ts";
import type { Markup } from "../http/document.ts";
import { writtenDate } from "../time.ts";
import type { Words } from "./types.ts";

export { render } from "../mail/letters.ts";

const SHIPPED: Record<ShippedLocale, () => Promise<{ default: Wording }>> = {
  de: () => import("../../locales/de.json", { with: { type: "json" } }),
  es: () => import("../../locales/es.json", { with: { type: "json" } }),
  fr: () => import("../../locales/fr.json", { with: { type: "json" } }),
  ja: () => import("../../locales/ja.json", { with: { type: "json" } }),
};

const compiled = new Map<string, ReturnType<typeof compileMessageOrThrow>>();

function compile(text: string): ReturnType<typeof compileMessageOrThrow> {
  const message = compiled.get(text) ?? compileMessageOrThrow(text);
  compiled.set(text, message);
  return message;
}

async function makeWords(config: Config, locale: string): Promise<Words> {
  const shipped = shippedFor(locale);
  const wording = wordingOf(config, locale, shipped && (await SHIPPED[shipped]()).default);
  // Of a whole language few messages are ever sent, so each is compiled at its first use.
  const messages: Catalogue["messages"] = {};
  const t = translator({ locale, messages }, (english) => {
    const [source, text] = [compile(english), wording.get(english)];
    if (text !== undefined) messages[keyOf(source)] = compile(text);
    return source;
  });
  return {
    locale,
    product: config.product.name,
    t,
    rich(message, parts) {
      const text = t(message, Object.fromEntries(Object.keys(parts).map((name) => [name, `<${name}/>`])));
      return withParts<string | Markup, Markup>(text, parts, (nodes) => html`${nodes}`);
    },
    find: (text) => wording.get(text),
    date: (ms) => writtenDate(ms, locale),
  };
}

const made = new WeakMap<Config, Map<string, Words>>();

export async function wordsOf(config: Config, locale: string): Promise<Words> {
  const known = made.get(config) ?? new Map<string, Words>();
  made.set(config, known);
  const words = known.get(locale) ?? (await makeWords(config, locale));
  known.set(locale, words);
  return words;
}
