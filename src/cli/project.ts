import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { parse } from "smol-toml";

/** The package's folder. This file is two levels below it, as source and when built. */
export const root = join(import.meta.dirname, "../..");

export const WORKER_ENTRY = join(root, "dist/worker/index.js");

/** A mistake of the user's, shown without a stack trace. */
export class UsageError extends Error {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** wrangler.toml. The local service is set up from it too, so that it matches a deployment. */
export interface WranglerConfig {
  [other: string]: unknown;
  vars?: Record<string, unknown>;
  d1_databases: [{ binding: string; database_name: string; database_id?: string; migrations_dir: string }];
  kv_namespaces: [{ binding: string; id?: string }];
  name: string;
  workers_dev?: boolean;
  compatibility_date: string;
  compatibility_flags: string[];
  assets: {
    directory: string;
    binding?: string;
    not_found_handling: "single-page-application";
    run_worker_first: string[];
  };
  durable_objects?: { bindings: { name: string; class_name: string }[] } | undefined;
  ratelimits: { name: string; namespace_id: string; simple: { limit: number; period: 10 | 60 } }[];
}

export function wranglerConfig(): WranglerConfig {
  return parse(readFileSync(join(root, "wrangler.toml"), "utf8")) as unknown as WranglerConfig;
}

/** Relative to where the user typed the command, which npm would otherwise hide. */
export function typedPath(path: string): string {
  return resolve(process.env.INIT_CWD ?? ".", path);
}

export function stateDirectory(flag: string | undefined): string {
  return flag === undefined ? resolve(".rolecall") : typedPath(flag);
}

/** A new folder, which lasts as long as this process. */
export function temporaryFolder(purpose: string): string {
  const folder = mkdtempSync(join(tmpdir(), `rolecall-${purpose}-`));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}
