// Which languages are offered, and which of them someone gets.
import type { Config } from "./config.ts";

/** The messages of `src/client`, by language and then by their English. The first language is the fallback. */
export type KitWords = Record<string, Record<string, string>>;
export const KIT_WORDS_PATH = "/locales/kit_words.json";

/** The first is for whoever wants none of them. */
export function localesOf({ locales }: Pick<Config, "locales">): string[] {
  return locales ?? ["en"];
}

/** Itself, then each wider one: de-AT, de. */
export function lineageOf(locale: string): string[] {
  return locale.split("-").map((_, dropped, parts) => parts.slice(0, parts.length - dropped).join("-"));
}

/** The language with its script, since a reader of zh-TW cannot use zh-Hans. */
function writingOf(tag: string): string | undefined {
  try {
    const { language, script } = new Intl.Locale(tag).maximize();
    return `${language}-${script}`;
  } catch {
    return undefined;
  }
}

type Wanted = readonly (string | null | undefined)[];

const MAX_WANTED = 20;

/** What is offered for the first wanted tag that has a match. de-AT finds de-AT, else de, else de-CH. */
export function findLocale(offered: readonly string[], wanted: Wanted): string | undefined {
  for (const tag of wanted.slice(0, MAX_WANTED)) {
    const writing = tag && writingOf(tag);
    if (!writing) continue;
    const kin = offered.filter((locale) => writingOf(locale) === writing);
    const nearest = lineageOf(tag.toLowerCase()).flatMap((wider) => kin.filter((one) => one.toLowerCase() === wider));
    if (kin.length > 0) return nearest[0] ?? kin[0];
  }
  return undefined;
}

export function chooseLocale(offered: readonly string[], wanted: Wanted): string {
  return findLocale(offered, wanted) ?? offered[0] ?? "en";
}

const RIGHT_TO_LEFT = /-(Arab|Hebr|Thaa|Syrc|Nkoo|Adlm|Rohg)$/;

/** For `dir`. Not every browser has `Intl.Locale`'s own answer. */
export function directionOf(locale: string): "ltr" | "rtl" {
  return RIGHT_TO_LEFT.test(writingOf(locale) ?? "") ? "rtl" : "ltr";
}

export function isEnglish(locale: string): boolean {
  return /^en(-|$)/.test(locale);
}
