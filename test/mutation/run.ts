// npm run mutate [-- MUTANTS [TESTS]]: breaks the access layer and the preconditions one small way at a time, and lists the
// breaks that no test notices. The two regular expressions narrow it, by the mutants' labels and the test files' names.
import { globSync } from "node:fs";
import { availableParallelism } from "node:os";
import { ensureBuilt } from "../../scripts/build.ts";
import { mapConcurrently } from "../../src/platform/concurrency.ts";
import { allMutants } from "./mutants.ts";
import { TRACE_LINE } from "./trace.ts";
import { run } from "./vitest.ts";
import { watchersOf } from "./watchers.ts";

const [mutantPattern, testPattern] = [2, 3].map((n) => new RegExp(process.argv[n] ?? ""));
/** How many test files are tried beside a mutant's watchers. */
const OTHERS = 3;
const AT_ONCE = availableParallelism() + 1;

/** The test files, quickest first, each with the mutants that matter to it. */
async function traceTests() {
  const names = globSync([
    "test/{access,features,getting-in,platform,scim,sharing}/*.test.ts",
    "test/{faults/floods,releases/connections,client/team-proxy}.test.ts",
  ])
    .map((file) => file.replaceAll("\\", "/").slice("test/".length, -".test.ts".length))
    .filter((name) => testPattern.test(name));
  const tests = await mapConcurrently(AT_ONCE, names, async (name) => {
    const startedAt = Date.now();
    const { failed, stdout, stderr } = await run([name], {});
    // It would seem to kill every mutant.
    if (failed) throw new Error(`${name} fails with no mutant:\n${stderr}`);
    return {
      name,
      ms: Date.now() - startedAt,
      ids: new Set([...stdout.matchAll(TRACE_LINE)].map(([, id]) => id)),
    };
  });
  return tests.sort((a, b) => a.ms - b.ms);
}

await ensureBuilt();
const mutants = allMutants().filter(({ label }) => mutantPattern.test(label));
const tests = await traceTests();
/** For each source file, the test that last killed one of its mutants. */
const killers = new Map();

function testsFor({ id, file }) {
  const able = tests.filter(({ ids }) => ids.has(id)).map(({ name }) => name);
  const likely = [killers.get(file), ...watchersOf(file)].filter((name) => able.includes(name));
  return [...new Set([...likely, ...able.filter((name) => !likely.includes(name)).slice(0, OTHERS)])];
}

let killed = 0;
await mapConcurrently(AT_ONCE, mutants, async (mutant) => {
  const names = testsFor(mutant);
  if (names.length === 0) return console.log(`UNTRIED   ${mutant.label}`);
  const { failed } = await run(names, { ...mutant, checks: undefined });
  if (!failed) return console.log(`SURVIVED  ${mutant.label}  (${names.join(" ")})`);
  killed++;
  killers.set(mutant.file, failed);
  console.log(`killed    ${mutant.label}  (${failed})`);
});
console.log(`${killed} of ${mutants.length} mutants killed`);
