// Runs before anything is installed, on whatever Node the host has, so it is plain JavaScript with no dependencies.
import { spawn, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));

/** @param {string} path */
function readIfThere(path) {
  return existsSync(path) ? readFileSync(path, "utf8") : undefined;
}

/** @param {number} pid */
function isRunning(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/**
 * Does `work` unless the stamp file says it was done for this version. Two commands may start at once on a fresh
 * clone, so the second waits for the first.
 * @param {string} name
 * @param {string} stamp
 * @param {string} version
 * @param {() => void | Promise<void>} work
 */
export async function doOnce(name, stamp, version, work) {
  const lock = join(root, `.${name}.lock`);
  while (readIfThere(stamp) !== version) {
    try {
      writeFileSync(lock, String(process.pid), { flag: "wx" });
    } catch (error) {
      if (/** @type {NodeJS.ErrnoException} */ (error).code !== "EEXIST") throw error;
      await sleep(200);
      const holder = Number(readIfThere(lock));
      if (holder && !isRunning(holder)) rmSync(lock, { force: true });
      continue;
    }
    try {
      if (readIfThere(stamp) === version) return;
      await work();
      mkdirSync(join(stamp, ".."), { recursive: true });
      writeFileSync(stamp, version);
    } finally {
      rmSync(lock, { force: true });
    }
  }
}

/** Installs a checkout's dependencies, unless they match the lockfile already. */
export async function ensureInstalled() {
  const version = createHash("sha256")
    .update(readFileSync(join(root, "package-lock.json")))
    .digest("hex");
  await doOnce("install", join(root, "node_modules/.rolecall-installed"), version, () => {
    console.error("Installing dependencies…");
    const args = ["install", "--no-save", "--include=dev", "--no-audit", "--no-fund", "--loglevel=error"];
    const { status } = spawnSync("npm", args, {
      cwd: root,
      stdio: ["ignore", 2, 2],
      shell: process.platform === "win32",
    });
    if (status !== 0) throw new Error("npm install failed");
  });
}

/** The Node that a checkout installs for itself: wrangler, Miniflare and vitest need a newer one than many hosts have. */
export function checkoutNode() {
  return join(root, "node_modules/node/bin", process.platform === "win32" ? "node.exe" : "node");
}

/**
 * Runs a command in this process's place: it gets the signals, and gives the exit code.
 * @param {string} command
 * @param {string[]} args
 */
export function handOver(command, args) {
  const child = spawn(command, args, { stdio: "inherit" });
  for (const signal of /** @type {const} */ (["SIGINT", "SIGTERM", "SIGHUP"]))
    process.on(signal, () => child.kill(signal));
  // npm signals the shell that runs a script, and some shells die without passing that on.
  const parent = process.ppid;
  if (process.env.npm_lifecycle_event) setInterval(() => process.ppid !== parent && child.kill("SIGTERM"), 200).unref();
  child.on("exit", (code) => process.exit(code ?? 1));
}
