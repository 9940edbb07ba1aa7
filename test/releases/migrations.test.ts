import { execFileSync } from "node:child_process";
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { relative } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { expect, test } from "vitest";
import { useDirectory } from "../support/outside.ts";

const names = readdirSync("migrations").filter((name) => name.endsWith(".sql"));
const migrations = names.sort().map((name) => readFileSync(`migrations/${name}`, "utf8"));

/**
 * The tables that a list of migrations drops while others cascade from them. That is how drizzle-kit rebuilds a
 * table, and D1 ignores its `foreign_keys=OFF`, so the children's rows would go.
 */
function dangerousDrops(files) {
  const db = new DatabaseSync(":memory:");
  const cascadesFrom = db.prepare(
    `select 1 from sqlite_master, pragma_foreign_key_list(name) as link where link."table" = ? collate nocase and on_delete <> 'NO ACTION'`,
  );
  return files
    .flatMap((file) => file.split("--> statement-breakpoint"))
    .flatMap((statement) => {
      const dropped = [...statement.matchAll(/drop\s+table\s+(?:if\s+exists\s+)?\W?(\w+)/gi)]
        .map(([, table]) => table)
        .filter((table) => cascadesFrom.get(table));
      db.exec(statement);
      return dropped;
    });
}

test("no migration rebuilds a table that has cascading children, or makes a trigger", () => {
  expect(dangerousDrops(migrations)).toEqual([]);
  expect(migrations.join()).not.toMatch(/create\s+trigger/i);
});

test("a migration that did would be refused", () => {
  const rebuild = (table) =>
    `create table __new (id text);--> statement-breakpoint\nDROP TABLE \`${table}\`;--> statement-breakpoint\nalter table __new rename to ${table};`;
  expect(dangerousDrops([...migrations, rebuild("counters"), rebuild("sessions")])).toEqual(["sessions"]);
});

const copy = useDirectory();

test("the migrations are up to date with the schema", () => {
  cpSync("migrations", copy, { recursive: true });
  const flags = ["--dialect=sqlite", "--schema=./src/platform/db/schema/*.ts", `--out=${relative(".", copy)}`];
  expect(
    execFileSync(process.execPath, ["node_modules/drizzle-kit/bin.cjs", "generate", ...flags], { encoding: "utf8" }),
  ).toContain("No schema changes");
});
