// npm run mutate [-- PATTERN]: breaks the access layer and the guards one small way at a time, and lists the breaks
// that no test notices. PATTERN is a regular expression for the mutants' labels.
import { execFile } from "node:child_process";
import { availableParallelism } from "node:os";
import { promisify } from "node:util";
import { ensureBuilt } from "../../scripts/build.ts";
import { allMutants } from "./mutants.ts";

/** The tests that should notice a break in each part of the source, the likeliest first. */
const WATCHERS = [
  ["access/roles", "access/roles features/mfa features/api-keys platform/settings"],
  ["access/gate", "access/roles features/members features/backoffice features/mfa"],
  ["access/callers", "access/races features/api-keys access/roles"],
  ["access/leases", "access/leases"],
  ["access/floods", "faults/floods"],
  ["access/authenticate", "access/roles features/api-keys features/sessions faults/floods access/leases"],
  ["access/key-usage", "features/api-keys access/leases"],
  ["access/serve", "access/roles access/serve features/api-keys access/leases access/races"],
  ["access/(audit|commit)", "features/audit features/webhooks features/backoffice features/api-keys access/races"],
  ["access/visit", "platform/settings"],
  ["accounts?\\b|quotas", "features/accounts access/races features/sessions features/backoffice"],
  ["invitation-import", "features/invitation-import access/races"],
  ["invitations", "features/invitations access/races access/roles"],
  ["billing", "features/billing features/invitations"],
  ["members|workspaces", "features/members access/roles access/races features/mfa"],
  ["credentials|resources|executions", "features/executions access/roles access/races access/matrix"],
  ["features/([\\w-]+)", "features/$1 access/races access/matrix"],
];

function watchersOf(file) {
  const [pattern, tests] = WATCHERS.find(([candidate]) => new RegExp(candidate).test(file));
  return tests.replace("$1", new RegExp(pattern).exec(file)[1]).split(" ");
}

async function passes(test, mutant) {
  const args = ["node_modules/vitest/vitest.mjs", "run", `test/${test}.test.ts`, "--bail=1"];
  const env = { ...process.env, MUTANT: JSON.stringify(mutant) };
  return promisify(execFile)(process.execPath, args, { env }).then(
    () => true,
    () => false,
  );
}

async function eachInParallel(items, work) {
  const queue = items.values();
  await Promise.all(
    Array.from({ length: availableParallelism() + 1 }, async () => {
      for (const item of queue) await work(item);
    }),
  );
}

await ensureBuilt();
const mutants = allMutants().filter(({ label }) => new RegExp(process.argv[2] ?? "").test(label));
// A test that fails by itself would seem to kill every mutant.
await eachInParallel([...new Set(mutants.flatMap(({ file }) => watchersOf(file)))], async (test) => {
  if (!(await passes(test, {}))) throw new Error(`${test} fails with no mutant`);
});

let killed = 0;
await eachInParallel(mutants, async (mutant) => {
  for (const test of watchersOf(mutant.file)) {
    if (await passes(test, mutant)) continue;
    killed++;
    return console.log(`killed    ${mutant.label}`);
  }
  console.log(`SURVIVED  ${mutant.label}`);
});
console.log(`${killed} of ${mutants.length} mutants killed`);
