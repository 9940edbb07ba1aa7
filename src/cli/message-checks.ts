// What can be wrong with a product's languages and messages, or with a shipped translation.
import { type CompiledMessage, compileMessageOrThrow } from "@lingui/message-utils/compileMessage";
import type { Config } from "../contract/config.ts";
import { isEnglish, lineageOf, localesOf } from "../contract/locales.ts";
import { ownNames, SHIPPED_LOCALES, shippedFor, type Wording } from "../contract/wording.ts";
import { messageOf } from "./project.ts";

const MAX_LENGTH = 2000;
const CHOICES = ["plural", "selectordinal", "select"];
/** Below this share of letter pairs, the nearest message is no help. */
const MIN_LIKENESS = 0.4;

type Token = CompiledMessage[number];

const quoted = (text: string): string => JSON.stringify(text.slice(0, 300));

function nearest(key: string, known: Iterable<string>): string | undefined {
  const pairsOf = (text: string) => new Set([...` ${text.toLowerCase()} `.matchAll(/(?=(..))/g)].map(([, two]) => two));
  const pairs = pairsOf(key.slice(0, MAX_LENGTH));
  let best = { likeness: MIN_LIKENESS, text: undefined as string | undefined };
  for (const text of known) {
    const others = pairsOf(text);
    const likeness = (2 * [...others].filter((pair) => pairs.has(pair)).length) / (pairs.size + others.size);
    if (likeness > best.likeness) best = { likeness, text };
  }
  return best.text;
}

function branchesOf(token: Token): CompiledMessage[] {
  if (typeof token === "string" || !CHOICES.includes(token[1] ?? "")) return [];
  return Object.values(token[2] ?? {}).filter(Array.isArray);
}

function tokensOf(message: CompiledMessage): Token[] {
  return message.flatMap((token) => [token, ...branchesOf(token).flatMap(tokensOf)]);
}

const valuesOf = (tokens: Token[]): string[] => tokens.flatMap((token) => (typeof token === "string" ? [] : token[0]));

/** Each branch of a choice must close what it opens, as only one of them is shown. */
function tagMistake(message: CompiledMessage, allowed: string[]): string | undefined {
  const open: string[] = [];
  for (const token of message) {
    const inner = branchesOf(token).flatMap((branch) => tagMistake(branch, allowed) ?? []);
    if (inner.length > 0) return inner[0];
    for (const [tag, closes, name = ""] of typeof token === "string" ? token.matchAll(/<(\/?)(\w+)\/?>/g) : []) {
      if (!allowed.includes(tag)) return `has ${tag}, which the English lacks`;
      if (!closes) open.push(name);
      else if (open.pop() !== name) return `has ${tag} where no <${name}> is open`;
    }
  }
  return open[0] && `does not close <${open[0]}>`;
}

function tokenMistake(token: Token, values: string[]): string | undefined {
  if (typeof token === "string") {
    const swallowed = values.find((name) => token.includes(`{${name}}`));
    return swallowed && `has an apostrophe that makes {${swallowed}} plain text. Write ’ or '' instead`;
  }
  const [name, type, format] = token;
  if (!values.includes(name)) return `has {${name}}, which the English lacks`;
  if (type === undefined || (type === "number" && format === undefined)) return undefined;
  if (!CHOICES.includes(type)) return `formats {${name}} in a way other than number, ${CHOICES.join(", ")}`;
  return "other" in Object(format) ? undefined : `has a ${type} of {${name}} without "other"`;
}

function icuMistake(english: string, text: string): string | undefined {
  let message: CompiledMessage;
  try {
    message = compileMessageOrThrow(text);
  } catch (error) {
    return `is not in ICU syntax: ${messageOf(error).split("\n")[0]?.replace(/:$/, "")}`;
  }
  const values = valuesOf(tokensOf(compileMessageOrThrow(english)));
  const [mistake] = tokensOf(message).flatMap((token) => tokenMistake(token, values) ?? []);
  return mistake ?? tagMistake(message, english.match(/<\/?\w+>/g) ?? []);
}

/** A name is plain text. An event's sentence is too, and the audit log then fills in its braces. */
function sentenceMistake(sentence: string, text: string): string | undefined {
  const stray = text.match(/\{[^{}]*\}|[{}]/g)?.find((part) => part.length === 1 || !sentence.includes(part));
  return stray && `has ${stray}, which the English lacks`;
}

/**
 * One line for each mistake, which starts with the message's key. `config` adds its own names to the keys. `shipped`
 * is what the pages say in this language, which whoever rewords one may take for its key.
 */
export function wordingMistakes(
  wording: Wording,
  messages: Iterable<string>,
  config?: Config,
  shipped: Wording = {},
): string[] {
  const english = new Set(messages);
  const names = new Set(config ? ownNames(config) : []);
  const sentences = Object.values(config?.events ?? {}).map(({ sentence }) => sentence);
  let suggestionsLeft = 20;
  const mistakeIn = (key: string, text: unknown): string | undefined => {
    if (!english.has(key) && !names.has(key)) {
      const source = Object.keys(shipped).find((each) => shipped[each] === key);
      if (source) return `is a translation. Its key is the English, ${quoted(source)}`;
      const meant = suggestionsLeft-- > 0 && nearest(key, [...english, ...names]);
      return `is not a message. ${meant ? `Did you mean ${quoted(meant)}?` : "`rolecall messages` lists them"}`;
    }
    if (typeof text !== "string" || text.trim() === "") return "must be some text";
    if (text.length > MAX_LENGTH) return `must be at most ${MAX_LENGTH} characters`;
    if (english.has(key)) return icuMistake(key, text);
    return sentences.includes(key) ? sentenceMistake(key, text) : undefined;
  };
  return Object.entries(wording).flatMap(([key, text]) => {
    const mistake = mistakeIn(key, text);
    return mistake ? `${quoted(key)}: ${mistake}` : [];
  });
}

function tagMisspelling(locale: string): string | undefined {
  let written: string | undefined;
  try {
    written = new Intl.Locale(locale.replaceAll("_", "-")).baseName;
  } catch {}
  if (!written || !/^[a-z]{2,3}(-|$)/.test(written)) return "is not a language tag such as de or pt-BR";
  return written === locale ? undefined : `must be written ${written}`;
}

/** Of `locales`, and of the locales that `messages` names. */
export function localeMistakes(config: Config): string[] {
  const offered = localesOf(config);
  const worded = Object.keys(config.messages ?? {});
  const ofOffered = offered.map((locale, index) => {
    const hasWords = isEnglish(locale) || shippedFor(locale) || lineageOf(locale).some((one) => worded.includes(one));
    const mistake =
      tagMisspelling(locale) ??
      (offered.indexOf(locale) < index ? "stands twice" : undefined) ??
      (hasWords ? undefined : `needs messages.${locale}, as only en, ${SHIPPED_LOCALES.join(", ")} are built in`);
    return mistake && `locales.${index}: ${locale} ${mistake}`;
  });
  const used = ["en", ...offered.flatMap(lineageOf)];
  const ofWorded = worded.map((locale) => {
    const mistake = tagMisspelling(locale) ?? (used.includes(locale) ? undefined : "is not offered. Add it to locales");
    return mistake && `messages.${locale}: ${mistake}`;
  });
  return [...ofOffered, ...ofWorded].filter((mistake) => mistake !== undefined);
}
