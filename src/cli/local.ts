import { existsSync, globSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import type { Miniflare, V4SharedOptions, V4WorkerOptions } from "miniflare";
import { type Quotas, readQuotas } from "../platform/settings.ts";
import { root, WORKER_ENTRY, wranglerConfig } from "./project.ts";

export type Vars = Record<string, string>;

/** An entry module, then the modules beside it. */
export function modulesOf(entry: string): { type: "ESModule"; path: string }[] {
  const beside = globSync("*.js", { cwd: dirname(entry) }).map((name) => join(dirname(entry), name));
  return [...new Set([entry, ...beside])].map((path) => ({ type: "ESModule", path }));
}

function script(path: string): V4WorkerOptions {
  const config = wranglerConfig();
  return {
    modules: modulesOf(path),
    modulesRoot: dirname(path),
    compatibilityDate: config.compatibility_date,
    compatibilityFlags: config.compatibility_flags,
    // Nothing uses it, and Miniflare's stand-in for it slows each start.
    cacheAPI: false,
  };
}

/** The Worker with the bindings of wrangler.toml, static assets aside. */
export function serviceWorker(vars: Vars, bundle = WORKER_ENTRY): V4WorkerOptions {
  const config = wranglerConfig();
  return {
    ...script(bundle),
    name: config.name,
    bindings: vars,
    d1Databases: { DB: "rolecall" },
    kvNamespaces: { INVITATIONS: "invitations" },
    durableObjects: Object.fromEntries(
      (config.durable_objects?.bindings ?? []).map(({ name, class_name }) => [
        name,
        { className: class_name, useSQLite: true },
      ]),
    ),
    ratelimits: Object.fromEntries(config.ratelimits.map(({ name, ...limit }) => [name, limit])),
  };
}

/** The service as `rolecall start` runs it: with its assets, and the mailbox in place of the email binding. */
export function localWorkers(vars: Vars, bundle?: string, assetsFolder?: string): [V4WorkerOptions, V4WorkerOptions] {
  const { assets } = wranglerConfig();
  const defaults = {
    MAIL_TRANSPORT: "cloudflare",
    MAIL_FROM: "rolecall@example.com",
    // Not the URL, so that tokens outlive a change of port.
    JWT_ISSUER: "urn:rolecall:local",
    ALLOW_LOOPBACK: "true",
  };
  const service = {
    ...serviceWorker({ ...defaults, ...vars }, bundle),
    serviceBindings: { EMAIL: "mailbox" },
    assets: {
      directory: assetsFolder ?? join(root, assets.directory),
      binding: assets.binding,
      run_worker_first: assets.run_worker_first,
      routerConfig: { has_user_worker: true },
      assetConfig: { not_found_handling: assets.not_found_handling },
    },
  };
  const mailbox = {
    ...script(join(root, "dist/mailbox/index.js")),
    name: "mailbox",
    routes: ["*/dev/mailbox*"],
    bindings: { ENCRYPTION_KEYS: vars.ENCRYPTION_KEYS ?? "" },
    d1Databases: { MAIL: "mailbox" },
  };
  return [service, mailbox];
}

/** Serves the first worker on loopback. `cf: false` keeps Miniflare from going to the network. */
export function launch(workers: V4WorkerOptions[], options: V4SharedOptions = {}): Miniflare {
  // It takes half a second to load, which the commands that run no Worker need not wait for.
  const { convertV4MiniflareOptions, Miniflare }: typeof import("miniflare") = createRequire(import.meta.url)(
    "miniflare",
  );
  const shared = { host: "127.0.0.1", port: 0, cf: false, logRequests: false, telemetry: { enabled: false } };
  return new Miniflare(convertV4MiniflareOptions({ ...shared, ...options, workers }));
}

/** What the Worker says is wrong with its settings, if anything is. */
export async function settingsProblem(miniflare: Miniflare): Promise<string | undefined> {
  const health = await miniflare.dispatchFetch("http://127.0.0.1/health");
  return ((await health.json()) as { error?: { message: string } }).error?.message;
}

export function dataDirectory(stateDir: string): string {
  return join(stateDir, "data");
}

/** So that other commands can print links to a local service, whose address is chosen when it starts. */
export function rememberUrl(stateDir: string, url: string): void {
  writeFileSync(join(stateDir, "url"), new URL(url).origin);
}

export function lastUrl(stateDir: string): string {
  const file = join(stateDir, "url");
  return existsSync(file) ? readFileSync(file, "utf8") : "http://localhost:8787";
}

/** So that other commands hold their writes to the quotas that a local service was started with. */
export function rememberQuotas(stateDir: string, vars: Vars): void {
  writeFileSync(join(stateDir, "quotas.json"), JSON.stringify(readQuotas(vars)));
}

export function lastQuotas(stateDir: string): Quotas {
  const file = join(stateDir, "quotas.json");
  return readQuotas(existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : {});
}

/** Each start writes the address anew. */
export function lastStartedAt(stateDir: string): number {
  return statSync(join(stateDir, "url"), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

export async function databaseOf(miniflare: Miniflare): Promise<D1Database> {
  return (await miniflare.getD1Database("DB")) as D1Database;
}
