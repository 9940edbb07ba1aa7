// Finds the messages in the source: the literal that a call of `t`, `rich` or `msg` starts with.
import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { compileMessageOrThrow } from "@lingui/message-utils/compileMessage";
import { type ESTree, type Plugin, parseSync, Visitor } from "vite";
import { root } from "../bin/bootstrap.js";
import { SERVICE_EVENTS } from "../src/contract/events.ts";
import { placeholdersOf } from "../src/contract/messages.ts";
import { buildRoleTable } from "../src/contract/role-table.ts";
import { halvesOf, humanize, STATUSES } from "../src/contract/shown.ts";
import { findServerMessages } from "./server-messages.ts";

const MARKERS = ["t", "rich", "msg"];
const MAY_HAVE_ONE = /\b(t|rich|msg)\(/;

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
  if (marker !== "msg" && !isInFunction) return "runs before the language is known: use msg";
  if (["TemplateLiteral", "BinaryExpression", "ConditionalExpression"].includes(first?.type ?? ""))
    return "takes one plain literal";
  if (first?.type !== "Literal") return undefined;
  const needed = placeholdersOf(compileMessageOrThrow(String(first.value)));
  const given = marker === "msg" ? undefined : namesGiven(values);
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

/** Each message's English, with the files that use it. */
export function findMessages(): Map<string, string[]> {
  const halves = [...SERVICE_EVENTS, ...buildRoleTable([]).keys(), "workspace:access"].flatMap(halvesOf);
  const messages = new Map(
    [...halves, ...STATUSES.map(humanize)].map((label) => [label, ["src/dashboard/lib/labels.ts"]]),
  );
  for (const file of globSync("src/**/*.{ts,tsx}", { cwd: root }).sort()) {
    for (const { english } of messagesIn(file, readFileSync(join(root, file), "utf8")))
      messages.set(english, [...(messages.get(english) ?? []), file]);
  }
  // A screen shows these, so that is where they are used.
  for (const english of findServerMessages().keys())
    messages.set(english, [...(messages.get(english) ?? []), "src/dashboard/lib/words.ts"]);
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
