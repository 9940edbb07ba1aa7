// Finds the messages in the source: the literal that a call of `t`, `rich`, `msg` or `marked` starts with.
import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { compileMessageOrThrow } from "@lingui/message-utils/compileMessage";
import { type ESTree, type Plugin, parseSync, Visitor } from "vite";
import { root } from "../bin/bootstrap.js";
import { placeholdersOf } from "../src/contract/messages.ts";
import { LABELS } from "./labels.ts";
import { findServerMessages } from "./server-messages.ts";

const TRANSLATING = ["t", "rich"];
const MARKERS = [...TRANSLATING, "msg", "marked"];
const MAY_HAVE_ONE = new RegExp(`\\b(${MARKERS.join("|")})\\(`);

interface Found {
  english: string;
  start: number;
  end: number;
}

/** Undefined where the values are not spelled out. */
function namesGiven(values: ESTree.Argument | undefined): string[] | undefined {
  if (!values) return [];
  if (values.type !== "ObjectExpression") return undefined;
  const names = values.properties.map(
    (each) => each.type === "Property" && each.key.type === "Identifier" && each.key.name,
  );
  return names.every((name) => name !== false) ? names : undefined;
}

function mistakeIn(marker: string, [first, values]: ESTree.Argument[], isInFunction: boolean): string | undefined {
  const translates = TRANSLATING.includes(marker);
  if (translates && !isInFunction) return "runs before the language is known: use msg";
  if (["TemplateLiteral", "BinaryExpression", "ConditionalExpression"].includes(first?.type ?? ""))
    return "takes one plain literal";
  if (first?.type !== "Literal") return undefined;
  const needed = placeholdersOf(compileMessageOrThrow(String(first.value)));
  const given = translates ? namesGiven(values) : undefined;
  const missing = needed.find((name) => given && !given.includes(name));
  return missing && `is not given ${missing}`;
}

function messagesIn(file: string, code: string): Found[] {
  const found: Found[] = [];
  if (!MAY_HAVE_ONE.test(code)) return found;
  let depth = 0;
  const [enter, leave] = [() => void depth++, () => void depth--];
  new Visitor({
    FunctionDeclaration: enter,
    FunctionExpression: enter,
    ArrowFunctionExpression: enter,
    "FunctionDeclaration:exit": leave,
    "FunctionExpression:exit": leave,
    "ArrowFunctionExpression:exit": leave,
    CallExpression({ callee, arguments: given, start, end }) {
      if (callee.type !== "Identifier" || !MARKERS.includes(callee.name)) return;
      let mistake: string | undefined;
      try {
        mistake = mistakeIn(callee.name, given, depth > 0);
      } catch (error) {
        mistake = `is not in ICU syntax: ${error}`;
      }
      if (mistake) throw new Error(`${file}: ${code.slice(start, end)} ${mistake}`);
      const [first] = given;
      if (first?.type === "Literal") found.push({ english: String(first.value), start: first.start, end: first.end });
    },
  }).visit(parseSync(file, code).program);
  return found;
}

/** Who shows a message. The `api` sends it in English, and a screen looks it up. */
export type Teller = "worker" | "api" | "kit" | "screen";

function tellerIn(file: string): Teller {
  if (/^src.(access|features|platform)\b/.test(file)) return "worker";
  return /^src.client\b/.test(file) ? "kit" : "screen";
}

/** Each message's English, with those who show it. */
export function findMessages(): Map<string, Teller[]> {
  const messages = new Map<string, Teller[]>();
  const add = (english: string, teller: Teller): void =>
    void messages.set(english, [...(messages.get(english) ?? []), teller]);
  for (const label of LABELS) add(label, "screen");
  for (const file of globSync("src/**/*.{ts,tsx}", { cwd: root }).sort()) {
    for (const { english } of messagesIn(file, readFileSync(join(root, file), "utf8"))) add(english, tellerIn(file));
  }
  for (const english of findServerMessages()) add(english, "api");
  return messages;
}

/** Compiles each message that has a placeholder, so that a browser needs no ICU parser. */
export function withCompiledMessages(file: string, code: string): string {
  return messagesIn(file, code)
    .filter(({ english }) => english.includes("{"))
    .reduceRight(
      (text, { english, start, end }) =>
        text.slice(0, start) + JSON.stringify(compileMessageOrThrow(english)) + text.slice(end),
      code,
    );
}

export const messagesForVite: Plugin = {
  name: "messages",
  enforce: "pre",
  transform: {
    filter: { id: { include: /[\\/]src[\\/].*\.tsx?$/, exclude: /node_modules/ }, code: MAY_HAVE_ONE },
    handler: (code, file) => withCompiledMessages(file, code),
  },
};

if (import.meta.main) console.log(`${findMessages().size} messages`);
