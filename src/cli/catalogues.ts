// From the built lists of messages and a configuration, to what the browser and the Worker are given.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { compileMessageOrThrow } from "@lingui/message-utils/compileMessage";
import type { Config } from "../contract/config.ts";
import { type KitWords, localesOf } from "../contract/locales.ts";
import { type Catalogue, keyOf, placeholdersOf, translator } from "../contract/messages.ts";
import { ownNames, shippedFor, type Wording, wordingOf } from "../contract/wording.ts";
import { root } from "./project.ts";

function readBuilt<Content>(file: string): Content {
  return JSON.parse(readFileSync(join(root, "dist", file), "utf8"));
}

/** Which messages each part needs. `causes` are the refusals that the Worker's error page looks up. */
export type MessageLists = Record<"worker" | "causes" | "kit", string[]>;

export function messageLists(): MessageLists {
  return readBuilt("message-lists.json");
}

export function englishMessages(): string[] {
  return Object.keys(readBuilt<Wording>("locales/en.json"));
}

export function shippedWording(locale: string): Wording {
  const shipped = shippedFor(locale);
  return shipped ? readBuilt<Wording>(`locales/${shipped}.json`) : {};
}

export function fullWording(config: Config, locale: string): Map<string, string> {
  return wordingOf(config, locale, shippedWording(locale));
}

export function catalogueOf(config: Config, locale: string): Catalogue {
  const wording = fullWording(config, locale);
  const names = ownNames(config).flatMap((name) => {
    const text = wording.get(name);
    return text ? [[name, [text]]] : [];
  });
  const messages = englishMessages().flatMap((english) => {
    const text = wording.get(english);
    return text ? [[keyOf(compileMessageOrThrow(english)), compileMessageOrThrow(text)]] : [];
  });
  return { locale, messages: Object.fromEntries([...names, ...messages]) };
}

/** Formatted here, with each value standing for itself. */
export function kitWordsOf(config: Config): KitWords {
  const messages = messageLists().kit;
  const wordsOf = (locale: string): Wording => {
    const t = translator(catalogueOf(config, locale), compileMessageOrThrow);
    const valuesOf = (english: string) =>
      placeholdersOf(compileMessageOrThrow(english)).map((name) => [name, `{${name}}`]);
    const texts = messages.map((english) => [english, t(english, Object.fromEntries(valuesOf(english)))]);
    return Object.fromEntries(texts.filter(([english, text]) => english !== text));
  };
  return Object.fromEntries(localesOf(config).map((locale) => [locale, wordsOf(locale)]));
}

/** Only those of its mail and its own pages, as a whole language would crowd the variables. */
export function messagesForWorker(config: Config): Config["messages"] {
  if (!config.messages) return undefined;
  const names = [...Object.values(config.roles), ...Object.values(config.providers)].map(({ name }) => name);
  const used = new Set([...messageLists().worker, ...names]);
  const kept = (wording: object): Wording =>
    Object.fromEntries(Object.entries(wording).filter(([key]) => used.has(key)));
  return Object.fromEntries(
    Object.entries(config.messages).map(([locale, wording]) => [locale, kept(Object(wording))]),
  );
}
