import { globSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { expect, test } from "vitest";

const MAY_IMPORT = {
  features: ["access", "platform", "contract"],
  access: ["platform", "contract"],
  platform: ["contract", "locales"],
  contract: [],
  client: ["contract"],
  dashboard: ["client", "contract"],
  cli: ["features", "access", "platform", "contract"],
  testing: ["features", "access", "platform", "contract"],
  mailbox: ["platform"],
};

/** Each import between source files, as two paths below src/, split into their parts. */
const imports = globSync("**/*.{ts,tsx}", { cwd: "src" })
  .map((file) => file.replaceAll("\\", "/"))
  .flatMap((file) =>
    [...readFileSync(`src/${file}`, "utf8").matchAll(/(?:from |import\(?\s?)"(\.[^"]+)"/g)].map(([, target]) => [
      file.split("/"),
      posix.join(posix.dirname(file), target).split("/"),
    ]),
  );

test("imports run one way", () => {
  expect(imports.length).toBeGreaterThan(300);
  const backwards = imports.filter(
    ([from, to]) => from.length > 1 && from[0] !== to[0] && !MAY_IMPORT[from[0]].includes(to[0]),
  );
  expect(backwards.map((pair) => pair.map((parts) => parts.join("/")).join(" imports "))).toEqual([]);
});

test("the team pages reach none of the dashboard's session, address or title: their host hands them those", () => {
  const edges = imports.map((pair) => pair.map((parts) => parts.join("/")));
  const reached = new Set(["dashboard/embedded/mount.tsx"]);
  for (const file of reached)
    for (const [from, to] of edges) if (from === file && to.startsWith("dashboard/")) reached.add(to);
  expect([...reached]).toContain("dashboard/billing/plan-picker.tsx");
  // `personal.ts` has the dashboard's query client.
  const OWN = /^dashboard\/(lib\/(session|product|apps|personal|appearance)\.ts|shell\/host\.tsx)$/;
  const toOwn = edges.filter(([from, to]) => reached.has(from) && !OWN.test(from) && OWN.test(to));
  expect(toOwn.map((pair) => pair.join(" imports "))).toEqual([]);

  const OF_THE_TAB =
    /(?<![\w./])(?:window\.)?(?:location|history)\.\w+|\bdocument\.(?:title|body|activeElement|querySelector|getElementById)|<title|use-browser-location/;
  const shared = [...reached].filter((file) => !file.startsWith("dashboard/embedded/"));
  const uses = shared.flatMap((file) => {
    const code = readFileSync(`src/${file}`, "utf8").replace(/^\s*(\/\/|\/?\*).*/gm, "");
    return OF_THE_TAB.exec(code)?.map((found) => `${file} uses ${found}`) ?? [];
  });
  expect(uses).toEqual([]);
});

test("an area of features imports only those before it", () => {
  const order = [
    "core",
    "billing",
    "sharing",
    "integrations",
    "agents",
    "teams",
    "identity",
    "enterprise",
    "operations",
  ];
  const between = imports.filter((pair) => pair.every((parts) => parts[0] === "features" && parts.length > 2));
  expect(new Set(between.map(([from]) => from[1]))).toEqual(new Set(order));
  const backwards = between.filter(([from, to]) => order.indexOf(from[1]) < order.indexOf(to[1]));
  expect(backwards.map((pair) => pair.map((parts) => parts.join("/")).join(" imports "))).toEqual([]);
});

/** Peeling off whatever imports nothing leaves only circles. */
function inCircles(edges) {
  const importers = new Set(edges.map(([from]) => from));
  const left = edges.filter(([, to]) => importers.has(to));
  return left.length < edges.length ? inCircles(left) : left;
}

test("no features, and no files, import each other in a circle, not even for a type", () => {
  const features = imports
    .filter(([from, to]) => from[0] === "features" && to[0] === "features" && from[2] !== to[2])
    .map(([from, to]) => [from[2], to[2]]);
  expect(features.length).toBeGreaterThan(5);
  expect(inCircles(features)).toEqual([]);
  expect(inCircles(imports.map((pair) => pair.map((parts) => parts.join("/"))))).toEqual([]);
});

test("a route writes through commit, which proves its caller's right, and not through a bare batch", () => {
  const bare = globSync("src/features/**/*.ts").filter((file) =>
    /\brun(Batch|Metered|WithinQuota)\(|\bdb\.batch\(/.test(readFileSync(file, "utf8")),
  );
  expect(bare.map((file) => file.replaceAll("\\", "/")).sort()).toEqual([
    // A run's result is stored even if its caller has been removed since it began.
    "src/features/agents/executions/running.ts",
    // The cron's part, which has no caller.
    "src/features/core/workspaces/purge.ts",
    // The same, and it queues webhook events as a route would.
    "src/features/enterprise/scim/remapping.ts",
    // The service's own key, which no caller's right decides.
    "src/features/identity/oauth/rsa-keys.ts",
    "src/features/operations/cron/prune.ts",
    "src/features/operations/cron/repair.ts",
    // This is commit's own batch, and is rolled back.
    "src/features/operations/dry-runs/effects.ts",
    // The cron's part again.
    "src/features/teams/deletion/expiry.ts",
  ]);
});

test("the command line writes audit entries, members and workspaces only with the Worker's builders", () => {
  const inSql =
    /\b(insert(?: or \w+)? into|replace into|delete from|update(?: or \w+)?(?=\s+\S+\s+set\b))\s+([^\s(]+)/gi;
  const byDrizzle = /\b(?:db\s*\.(insert|update|delete)\(|(insertEach|deleteSome)\(\s*[\w.]+,)\s*(\w+)/g;
  const writes = globSync("**/*.ts", { cwd: "src/cli" }).flatMap((file) => {
    const code = readFileSync(`src/cli/${file}`, "utf8");
    const found = [...code.matchAll(inSql), ...code.matchAll(byDrizzle)];
    return found.map(([, ...words]) => [file.replaceAll("\\", "/"), ...words.filter(Boolean)].join(" "));
  });
  expect(writes.sort()).toEqual([
    // A backup copies rows as they are. The two in export.ts are lines that it looks for in a file.
    `backup/backslashes.ts update \${table}`,
    "backup/copy.ts insert into d1_migrations",
    "backup/export.ts DELETE FROM sqlite_sequence|INSERT",
    'backup/export.ts INSERT INTO "sqlite_sequence"\';',
    "backup/file.ts insert into rolecall_backup",
    `backup/replace.ts insert into \${run}`,
    `backup/rows.ts insert into \${target}`,
    // The trial's account and credentials, which have no request behind them and leave no audit entry.
    "doctor/trial.ts delete counters",
    "doctor/trial.ts delete serviceKeys",
    "doctor/trial.ts delete users",
    "doctor/trial.ts insert apiKeySecrets",
    "doctor/trial.ts insert apiKeys",
    "doctor/trial.ts insert refreshTokens",
    "doctor/trial.ts insert sessions",
    "doctor/trial.ts insert users",
    // What no route makes: an import's marks, an authenticator that is not set up here, migrations and service keys.
    "import/marks.ts insertEach counters",
    "import/people.ts insertEach authenticators",
    "migrate.ts insert into d1_migrations",
    "service-keys.ts delete serviceKeys",
    "service-keys.ts insert serviceKeys",
  ]);
});

test("nothing but the admission rule adds a member", () => {
  const adds =
    /\binsert(?: or \w+)? into\s+(?:\$\{|[`"])?members\b|(?:\.insert\(|\binsertEach\(\s*[\w.]+,)\s*members\b/i;
  for (const code of ["db.insert(members)", "insertEach(\n  job.db,\n  members,", "insert or ignore into members"])
    expect(code).toMatch(adds);
  const sources = globSync("src/**/*.ts").map((file) => [file.replaceAll("\\", "/"), readFileSync(file, "utf8")]);
  // Under another name, or by moving a row to another account, it could not be seen here.
  const hidden =
    /\bmembers as \w+[^;`]*schema\/teams|\.update\(members\)\s*\.set\(\{([^}]*,)?\s*(userId|workspaceId)\s*[:,}]/;
  expect(sources.filter(([, code]) => adds.test(code) || hidden.test(code)).map(([file]) => file)).toEqual([
    "src/features/core/membership/admission.ts",
  ]);
});
