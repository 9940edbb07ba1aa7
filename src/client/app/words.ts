// The kit's own few words, in the person's language. They come ready formatted, so that it needs no formatter.
import { chooseLocale, KIT_WORDS_PATH, type KitWords } from "../../contract/locales.ts";
import type { ServiceFetch } from "./service-fetch.ts";

/** The English is the key. Its only syntax is `{name}`. */
export type Translate = (english: string, values?: Record<string, string>) => string;

/** Marks a message for the catalogue, where it is not yet shown. */
export const msg = (english: string): string => english;

/** Undefined if there are none, or they cannot be read. English will do then. */
export function readWords(serviceFetch: ServiceFetch): Promise<KitWords | undefined> {
  return serviceFetch(KIT_WORDS_PATH)
    .then((response) => (response.ok ? (response.json() as Promise<KitWords>) : undefined))
    .catch(() => undefined);
}

export function wordsIn(
  all: KitWords | undefined,
  wanted: (string | null | undefined)[],
): { locale: string; t: Translate } {
  const locale = chooseLocale(Object.keys(all ?? {}), wanted);
  const own = new Map(Object.entries(all?.[locale] ?? {}));
  return {
    locale,
    t: (english, values) => (own.get(english) ?? english).replace(/\{(\w+)\}/g, (all, name) => values?.[name] ?? all),
  };
}
