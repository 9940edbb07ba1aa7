// Finds the server's English in the catalogue. Its messages are the keys whose placeholders are in capitals.

import type { Catalogue, Message, Values } from "../../contract/messages.ts";
import { humanize } from "../../contract/shown.ts";
import { formatList, formatMoment, listed, sentences } from "./format.ts";
import { currentCatalogue, isInCatalogue, msg, t } from "./i18n.ts";
import type { Reword } from "./words.ts";

/** Longer text is mostly a provider's own, and is shown as it came. */
const MAX_LENGTH = 2000;
const MAX_SENTENCES = 12;

interface Template {
  message: Message;
  pattern: RegExp;
}

/** `weight` is how much of the English the catalogue knew, so that the most specific message wins. */
interface Reading {
  text: string;
  weight: number;
}

const templates = new WeakMap<Catalogue, Template[]>();

const IS_DATE = /^(DATE|EXPIRES_AT)$/;
/** Just as the server writes one. `Date` would read a name that only begins like one, and drop the rest. */
const DATE = String.raw`\d[\d:.TZ-]*|\d+ \w+ \d+ at [\d:]+ UTC`;

const literal = (text: string): string => text.replace(/\W/g, "\\$&");

/** `next` is the text between this value and another. */
function valuePattern(name: string, next: unknown): string {
  if (IS_DATE.test(name)) return `(?<${name}>${DATE})`;
  if (typeof next !== "string") return `(?<${name}>.*?)`;
  // A group's name may hold the words that follow it. Nothing backtracks into a lookahead, so no text runs away.
  return `(?=(?<${name}>${name === "GROUP" ? ".*" : ".*?"})${literal(next)})\\k<${name}>`;
}

/** The other keys are compiled messages, which a name could spell. */
const isPlainKey = (text: string): boolean => !text.startsWith("[") && isInCatalogue(text);

function templateOf(key: string): Template[] {
  if (!/^\[.*\["[A-Z][A-Z_\d]+"\]/.test(key)) return [];
  const source: (string | [string])[] = JSON.parse(key);
  const parts = source.map((part, at) =>
    typeof part === "string" ? literal(part) : valuePattern(part[0], source[at + 2] && source[at + 1]),
  );
  return [{ message: { source }, pattern: new RegExp(`^${parts.join("")}$`, "s") }];
}

/** A role, a plan or a feature, by its name or its id. */
function nameOf(value: string): string {
  const key = [value, humanize(value)].find(isPlainKey);
  return key ? t(key) : value;
}

function wayOf(way: string): string {
  const [role = "", type = ""] = way.split(/ on the (.*)/s);
  return t("{role} on the {type}", { role: nameOf(role), type: nameOf(type) });
}

/** Dates, lists and names come in English too. */
function shownValue(name: string, value: string): Values[string] {
  if (/^(0|[1-9]\d{0,2}(,?\d{3}){0,4})$/.test(value)) return Number(value.replaceAll(",", ""));
  if (IS_DATE.test(name)) return formatMoment(value.replace(" at ", " "));
  if (/^((THEIR_)?ROLE|RANK|TARGET|SAID|(PLAN|FEATURE)(_NAME)?)$/.test(name)) return nameOf(value);
  if (name === "PLANS") return formatList(value.split(" or ").map(nameOf), "disjunction");
  if (name === "WAYS") return formatList(value.split(", or ").map(wayOf), "disjunction");
  if (name === "GROUPS") return value.replaceAll(", which is in ", " → ");
  const [, list = value, more = 0] = /^(.*?),? and (\d+) more$/.exec(value) ?? [];
  return listed([list.replace(/”,? and “/, "”, “")], Number(more));
}

function readingsOf(english: string, known: Template[]): Reading[] {
  if (isPlainKey(english)) return [{ text: t(english), weight: english.length }];
  return known.flatMap(({ message, pattern }) => {
    const found = pattern.exec(english);
    if (!found) return [];
    const values = Object.entries({ ...found.groups }).map(([name, value]) => [name, shownValue(name, value)]);
    return { text: t(message, Object.fromEntries(values)), weight: english.length - found.slice(1).join("").length };
  });
}

/** The text may be several messages in a row. Undefined where the catalogue has none of them. */
function lookUp(english: string): string | undefined {
  const catalogue = currentCatalogue();
  const known = templates.get(catalogue) ?? Object.keys(catalogue.messages).flatMap(templateOf);
  templates.set(catalogue, known);
  const parts = english.split(/(?<=\.) /);
  if (english.length > MAX_LENGTH || parts.length > MAX_SENTENCES) return undefined;
  // For each sentence, from the last, the best reading of it and all that follows.
  const best: Reading[] = [];
  for (let from = parts.length - 1; from >= 0; from--) {
    for (let to = from + 1; to <= parts.length; to++) {
      const text = parts.slice(from, to).join(" ");
      for (const head of [{ text, weight: 0 }, ...readingsOf(text, known)]) {
        const weight = head.weight + (best[to]?.weight ?? 0);
        if (weight > (best[from]?.weight ?? -1)) best[from] = { text: sentences(head.text, best[to]?.text), weight };
      }
    }
  }
  return best[0]?.weight ? best[0].text : undefined;
}

const UNKNOWN = msg("Something went wrong. Reload the page, then try again.");

/** For a refusal that the catalogue lacks. Its code decides its status. */
const GENERAL: Record<string, Message> = {
  field: msg("Is not valid."),
  401: msg("This session has ended. Sign in again."),
  402: msg("This workspace’s plan does not allow this."),
  403: msg("You are not allowed to do this."),
  429: msg("Too many tries. Wait, then try again."),
};

export const reword: Reword = (english, refusal) => {
  const general = GENERAL[`${refusal}`] ?? UNKNOWN;
  const isBetter = refusal && currentCatalogue().locale !== "en" && isInCatalogue(`${general.source}`);
  return lookUp(english) ?? (isBetter ? t(general) : english);
};
