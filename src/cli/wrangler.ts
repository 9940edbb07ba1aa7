import { spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { join } from "node:path";
import { root, UsageError } from "./project.ts";

/** Runs statements on the deployed database, in one request. */
export function executeRemotely<Row>(statements: string[]): { results: Row[] }[] {
  const wrangler = join(createRequire(import.meta.url).resolve("wrangler/package.json"), "../bin/wrangler.js");
  const args = ["d1", "execute", "rolecall", "--remote", "--json", "--command", statements.join(";\n")];
  const { status, stdout, stderr } = spawnSync(process.execPath, [wrangler, ...args], { cwd: root, encoding: "utf8" });
  if (status !== 0) throw new UsageError(`wrangler failed:\n${stdout}${stderr}`);
  return JSON.parse(stdout) as { results: Row[] }[];
}
