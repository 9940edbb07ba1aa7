// Every word that a person reads is a message. Its English, in ICU syntax, is its key in each language's catalogue.
import { setupI18n } from "@lingui/core";
import type { CompiledMessage } from "@lingui/message-utils/compileMessage";

/** English as it is written. A browser has no ICU parser, so its build compiles whatever has a placeholder. */
type Source = string | CompiledMessage;

/** A message that is not yet in any language. */
export interface Message {
  source: Source;
}

export type Values = Record<string, string | number | null | undefined>;
export type Translate = (message: string | Message, values?: Values) => string;

export interface Catalogue {
  locale: string;
  /** By `keyOf`. One that is missing is shown in English. */
  messages: Record<string, CompiledMessage>;
}

/** Marks a message where no language is known yet, as in a constant. */
export function msg(source: string): Message {
  return { source };
}

export function keyOf(english: CompiledMessage): string {
  return english.length === 1 && typeof english[0] === "string" ? english[0] : JSON.stringify(english);
}

/** The names of a message's values and tags. */
export function placeholdersOf(message: CompiledMessage): string[] {
  return message.flatMap((token) => {
    if (typeof token === "string") return [...token.matchAll(/<(\w+)>/g)].map(([, tag]) => `${tag}`);
    const [name, , choices] = token;
    const inner = choices && typeof choices === "object" ? Object.values(choices).filter(Array.isArray) : [];
    return [name, ...inner.flatMap(placeholdersOf)];
  });
}

/** Lingui decodes `\x41` after it has put the values in, so a person's own backslash goes in as such an escape. */
function escaped(value: Values[string]): Values[string] {
  return typeof value === "string" ? value.replaceAll("\\", "\\x5c").replaceAll("%", "\\x25") : value;
}

export function translator(
  { locale, messages }: Catalogue,
  compile = (english: string): CompiledMessage => [english],
): Translate {
  const i18n = setupI18n({ locale, messages: { [locale]: {} } });
  return (message, values = {}) => {
    const source = typeof message === "object" && "source" in message ? message.source : message;
    const english = typeof source === "string" ? compile(source) : source;
    const key = keyOf(english);
    const text = Object.hasOwn(messages, key) ? messages[key] : undefined;
    // What is left in English keeps English plurals.
    const rules = text || locale.startsWith("en-") ? locale : "en";
    i18n.loadAndActivate({ locale: rules, messages: { message: text ?? english } });
    return i18n._("message", Object.fromEntries(Object.entries(values).map(([name, value]) => [name, escaped(value)])));
  };
}

const TAG = /<(\w+)>(.*?)<\/\1>|<(\w+)\/>/gs;

/** Puts a part in place of each `<name/>`, and hands a part that is a function what is inside its pair of tags. */
export function withParts<Node, Whole extends Node>(
  text: string,
  parts: Record<string, Node | ((inner: Whole) => Node)>,
  join: (nodes: (Node | string | undefined)[]) => Whole,
): Whole {
  const nodes: (Node | string | undefined)[] = [];
  let end = 0;
  for (const { 0: whole, 1: pair, 2: inner = "", 3: single, index } of text.matchAll(TAG)) {
    const part = parts[pair ?? single ?? ""];
    nodes.push(text.slice(end, index), part instanceof Function ? part(withParts(inner, parts, join)) : part);
    end = index + whole.length;
  }
  return join([...nodes, text.slice(end)]);
}
