import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { configFor, readWrangler } from "../src/cli/wrangler.ts";

/** Start-up CPU in milliseconds, as wrangler's local profiler measures it on what a deploy would upload. */
export async function startupTimes(runs: number): Promise<number[]> {
  process.env.CLOUDFLARE_CF_FETCH_ENABLED = "false";
  const config = configFor(undefined);
  const folder = mkdtempSync(join(tmpdir(), "rolecall-startup-"));
  const [upload, profile] = [join(folder, "upload"), join(folder, "profile")];
  try {
    await readWrangler(config, ["deploy", "--dry-run", "--outfile", upload]);
    const times: number[] = [];
    while (times.length < runs) {
      const report = await readWrangler(config, ["check", "startup", "--worker", upload, "--outfile", profile]);
      times.push(Number(/Active: ([\d.]+) ms/.exec(report)?.[1]));
    }
    return times;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
