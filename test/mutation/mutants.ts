import { globSync, readFileSync } from "node:fs";
import { matchesGlob, relative } from "node:path";
import { parseSync, Visitor } from "vite";
import { traced } from "./trace.ts";

const ALWAYS = "mutantSql`1`";
const GRANTING = /features\/(enterprise|identity\/oauth|teams\/roles|core\/membership)\//;
const SHIFTED = { "<": "<=", "<=": "<", ">": ">=", ">=": ">" };

/**
 * In every feature: each precondition made to always hold, each `demand` left out, and each part of a precondition's condition
 * dropped. In the features that grant access, also each refusal. In src/access, also: each part of any SQL condition,
 * each branch, each side of `&&` and `||`, and each bound.
 */
function mutantsOf(file) {
  const source = readFileSync(file, "utf8");
  const isAccess = file.startsWith("src/access/");
  const found = [];
  /** `when` is the check of trace.ts that tells whether the change would matter, or several, each with its node. */
  const add = (node, replacement, when = "reached") => {
    const { start, end } = node;
    const line = source.slice(0, start).split("\n").length;
    found.push({
      id: `${file}#${found.length}`,
      file,
      start,
      end,
      replacement,
      checks: typeof when === "string" ? { [when]: node.type === "SpreadElement" ? node.argument : node } : when,
      label: `${file}:${line} ${source.slice(start, end).replace(/\s+/g, " ").slice(0, 70)} → ${replacement.slice(0, 70)}`,
    });
  };
  const isAll = (node) => node.callee?.name === "all";
  const preconditions = [];
  const inPrecondition = (node) => preconditions.some(({ start, end }) => start <= node.start && node.end <= end);
  const logic = {
    IfStatement: ({ test }) => add(test, "false", "truthy"),
    ConditionalExpression: ({ test }) => add(test, `!(${source.slice(test.start, test.end)})`),
    LogicalExpression({ operator, left, right }) {
      if (operator === "??") return;
      const change = operator === "&&" ? ["true", "falsy"] : ["false", "truthy"];
      for (const side of [left, right]) if (side.operator !== operator) add(side, ...change);
    },
    BinaryExpression({ operator, left, right }) {
      if (SHIFTED[operator])
        add({ start: left.end, end: right.start }, ` ${SHIFTED[operator]} `, { left, equal: right });
    },
  };
  const refusals = {
    IfStatement({ test, consequent }) {
      if ((consequent.body?.at(-1) ?? consequent).type === "ThrowStatement") add(test, "false", "truthy");
    },
  };
  new Visitor({
    CallExpression(node) {
      const name = node.callee.name ?? "";
      const condition = { ensure: node.arguments[0], unchanged: node.arguments[0], exists: node.arguments[1] }[name];
      if (condition) {
        preconditions.push(condition);
        add(condition, ALWAYS);
      }
      if (/^demand([A-Z]|$)/.test(name)) add(node, "undefined");
      if (isAll(node) && (isAccess || inPrecondition(node)))
        for (const part of node.arguments) if (!isAll(part)) add(part, ALWAYS);
    },
    ...(GRANTING.test(file) && refusals),
    ...(isAccess && logic),
  }).visit(parseSync(file, source).program);
  return found;
}

const SOURCES = ["src/access/**/*.ts", "src/features/**/*.ts", "src/platform/db/rate-limits.ts"];

export const allMutants = () => globSync(SOURCES).sort().flatMap(mutantsOf);

/** The source with each `[file, text, replacement]` that is for this file made. Each text must be there exactly once. */
export function edited(file, edits) {
  return edits
    .filter(([each]) => each === file)
    .reduce(
      (source, [, text, replacement]) => {
        const parts = source.split(text);
        if (parts.length !== 2) throw new Error(`${file} has this ${parts.length - 1} times, and not once: ${text}`);
        return parts.join(replacement);
      },
      readFileSync(file, "utf8"),
    );
}

/** The source with the mutant in the MUTANT variable applied, or traced if it names none. Nothing on disk changes. */
export function mutate(path) {
  if (!process.env.MUTANT) return undefined;
  const file = relative(".", path).replaceAll("\\", "/");
  const mutant = JSON.parse(process.env.MUTANT);
  if (mutant.edits) return mutant.edits.some(([each]) => each === file) ? edited(file, mutant.edits) : undefined;
  if (mutant.file ? mutant.file !== file : !SOURCES.some((pattern) => matchesGlob(file, pattern))) return undefined;
  const source = readFileSync(file, "utf8");
  if (!mutant.file) return traced(source, mutantsOf(file));
  const { start, end, replacement } = mutant;
  return `import { sql as mutantSql } from "drizzle-orm";${source.slice(0, start)}${replacement}${source.slice(end)}`;
}
