import { type ChildProcess, type StdioOptions, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { text } from "node:stream/consumers";
import { npmTookDryRun } from "./npm.ts";
import { root, UsageError, WORKER_ENTRY, type WranglerConfig, wranglerConfig } from "./project.ts";

/** A line of the file in which wrangler reports to other programs. */
interface Report {
  type: string;
  code?: unknown;
  version_id?: string | null;
  targets?: string[];
}

export class WranglerError extends UsageError {
  /** Cloudflare's error code, if it was Cloudflare that refused. */
  readonly apiCode: unknown;

  constructor(message: string, apiCode: unknown) {
    super(message);
    this.apiCode = apiCode;
  }
}

/** Keeps wrangler off the network, but for what it was asked to do. */
const QUIET = {
  // The banner asks the registry for a newer wrangler, and this one is pinned.
  WRANGLER_HIDE_BANNER: "true",
  WRANGLER_SEND_METRICS: "false",
  WRANGLER_SEND_ERROR_REPORTS: "false",
  WRANGLER_NO_SKILLS_UPDATE_PROMPTS: "true",
  CLOUDFLARE_CF_FETCH_ENABLED: "false",
};

const ENVIRONMENT = {
  ...QUIET,
  // Set for the user's own Worker, these would aim the command at it.
  WRANGLER_CI_OVERRIDE_NAME: undefined,
  CLOUDFLARE_ENV: undefined,
};

/** Not through its launcher, which is one more Node to start, and crashes if this process ends while it passes messages on. */
function program(): string[] {
  return ["--no-warnings", createRequire(import.meta.url).resolve("wrangler")];
}

/** wrangler.toml for the Worker `name`, deploying the bundle that `rolecall start` runs. Valid in any folder. */
export function configFor(name: string | undefined): WranglerConfig {
  if (name !== undefined && !/^[a-z0-9]([a-z0-9-]{0,52}[a-z0-9])?$/.test(name))
    throw new UsageError("--name takes up to 54 lower-case letters, digits and dashes");
  const config = wranglerConfig();
  const [database] = config.d1_databases;
  // Another name is another service, which must not share the data that wrangler.toml names.
  const own = name === undefined || name === config.name;
  const migrations_dir = join(root, database.migrations_dir);
  return {
    ...config,
    name: name ?? config.name,
    main: WORKER_ENTRY,
    no_bundle: true,
    find_additional_modules: true,
    rules: [{ type: "ESModule", globs: ["*.js"] }],
    minify: undefined,
    assets: { ...config.assets, directory: join(root, config.assets.directory) },
    d1_databases: [own ? { ...database, migrations_dir } : { binding: "DB", database_name: name, migrations_dir }],
    ...(own ? {} : { kv_namespaces: [{ binding: "INVITATIONS" }], vars: {}, routes: undefined, route: undefined }),
  };
}

/** Wrangler picks its login profile by where the config file is, so the file goes under the folder that the user is in. */
function configFolder(): string {
  try {
    const folder = mkdtempSync(resolve(".rolecall-wrangler-"));
    writeFileSync(join(folder, ".gitignore"), "*\n");
    return folder;
  } catch {
    // A token comes before any profile.
    if (process.env.CLOUDFLARE_API_TOKEN) return mkdtempSync(join(tmpdir(), "rolecall-wrangler-"));
    throw new UsageError("This folder cannot be written to. Run the command in another, or set CLOUDFLARE_API_TOKEN.");
  }
}

async function invoke(
  config: WranglerConfig,
  args: string[],
  capture: boolean,
): Promise<{ stdout: string; reports: Report[] }> {
  const folder = configFolder();
  const [configFile, reportFile] = [join(folder, "wrangler.json"), join(folder, "reports")];
  writeFileSync(configFile, JSON.stringify(config));
  const child = spawn(process.execPath, [...program(), ...args, "--config", configFile], {
    // What is captured is parsed, so it takes neither more nor less than the usual output.
    env: {
      ...process.env,
      ...ENVIRONMENT,
      WRANGLER_OUTPUT_FILE_PATH: reportFile,
      ...(capture && { WRANGLER_LOG: "log" }),
    },
    stdio: capture ? ["ignore", "pipe", "pipe"] : "inherit",
  });
  const remove = (): void => rmSync(folder, { recursive: true, force: true });
  const stop = (): void => {
    child.kill();
    remove();
  };
  process.on("exit", stop);
  try {
    const [stdout = "", stderr = "", [status]] = await Promise.all([
      child.stdout ? text(child.stdout) : undefined,
      child.stderr ? text(child.stderr) : undefined,
      once(child, "close"),
    ]);
    const lines = existsSync(reportFile) ? readFileSync(reportFile, "utf8").split("\n").filter(Boolean) : [];
    const reports = lines.map((line) => JSON.parse(line) as Report);
    if (status === 0) return { stdout, reports };
    const message = `${stdout}${stderr}wrangler ${args.slice(0, 2).join(" ")} failed.`;
    throw new WranglerError(message, reports.find(({ type }) => type === "command-failed")?.code);
  } finally {
    process.off("exit", stop);
    remove();
  }
}

/** Runs wrangler on the user's terminal, where it can ask questions. */
export async function runWrangler(config: WranglerConfig, args: string[]): Promise<Report[]> {
  return (await invoke(config, args, false)).reports;
}

/** Runs wrangler unseen, and gives what it printed. */
export async function readWrangler(config: WranglerConfig, args: string[]): Promise<string> {
  return (await invoke(config, args, true)).stdout;
}

/** Wrangler would otherwise look in the folders above, or offer to set up a new project here. */
export function requireAppWorker(): void {
  if (realpathSync(".") === realpathSync(root))
    throw new UsageError("This folder is Rolecall itself. Run the command in your app's, which rolecall init makes.");
  if (!["toml", "json", "jsonc"].some((ending) => existsSync(`wrangler.${ending}`)))
    throw new UsageError("This folder has no wrangler.toml or wrangler.jsonc. Make a project with rolecall init DIR.");
}

/** Starts wrangler on the user's own Worker, in this folder. It is stopped when this process ends. */
export function spawnOnApp(args: string[], stdio: StdioOptions, env: Record<string, string> = {}): ChildProcess {
  // As in an npm script, so that the Worker's build command finds the project's tools.
  const PATH = [resolve("node_modules/.bin"), process.env.PATH].join(delimiter);
  const child = spawn(process.execPath, [...program(), ...args], {
    env: { ...process.env, ...QUIET, PATH, ...env },
    stdio,
  });
  process.on("exit", () => child.kill());
  return child;
}

async function runOnApp(args: string[]): Promise<void> {
  if (args.length === 0) throw new UsageError(WRANGLER_HELP);
  requireAppWorker();
  const dryRun = npmTookDryRun() && !args.includes("--dry-run") ? ["--dry-run"] : [];
  const [status] = await once(spawnOnApp([...args, ...dryRun], "inherit"), "exit");
  process.exitCode = status ?? 1;
}

export const WRANGLER_HELP = `Usage: rolecall wrangler [--app] COMMAND...

Runs the wrangler that comes with Rolecall, on Rolecall's Worker. With --app, it runs on the Worker in this folder.

  rolecall wrangler login
  rolecall wrangler secret put RESEND_API_KEY
  rolecall wrangler d1 time-travel info rolecall
  rolecall wrangler --app deploy`;

export async function wrangler(args: string[]): Promise<void> {
  if (args.length === 0) throw new UsageError(WRANGLER_HELP);
  if (args[0] === "--app") return runOnApp(args.slice(1));
  if (args.includes("--app")) throw new UsageError("--app goes first, as in rolecall wrangler --app deploy");
  if (args[0] === "deploy" || (args[0] === "versions" && args[1] === "upload"))
    throw new UsageError("That would drop the settings and skip the migrations. Use rolecall deploy.");
  await runWrangler(configFor(undefined), args);
}
