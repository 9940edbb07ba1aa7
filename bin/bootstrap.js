// Runs before anything is installed, on whatever Node the host has, so it is plain JavaScript with no dependencies.
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { npm } from "./processes.js";

export const root = fileURLToPath(new URL("..", import.meta.url));

/** Set during the install below, which runs this package's `prepare` script in turn. */
export const INSTALLING = "ROLECALL_INSTALLING";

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
 * Does `work` unless it is done. Two commands may start at once on a fresh clone, so the second waits for the first.
 * @param {string} name
 * @param {() => boolean} isDone
 * @param {() => void | Promise<void>} work
 */
async function doUnless(name, isDone, work) {
  const lock = join(root, `.${name}.lock`);
  while (!isDone()) {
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
      if (!isDone()) await work();
      return;
    } finally {
      rmSync(lock, { force: true });
    }
  }
}

/**
 * Does `work` unless the stamp file says it was done for this version.
 * @param {string} name
 * @param {string} stamp
 * @param {string} version
 * @param {() => void | Promise<void>} work
 */
export function doOnce(name, stamp, version, work) {
  return doUnless(
    name,
    () => readIfThere(stamp) === version,
    async () => {
      await work();
      mkdirSync(join(stamp, ".."), { recursive: true });
      writeFileSync(stamp, version);
    },
  );
}

/**
 * @param {string} lockfile
 * @returns {Record<string, { version?: string, optional?: boolean }>}
 */
function packagesIn(lockfile) {
  try {
    return JSON.parse(readFileSync(join(root, lockfile), "utf8")).packages;
  } catch {
    return {};
  }
}

/** Goes by npm's own record, written when an install ends, so that a plain `npm ci` counts too. */
function isInstalled() {
  const present = packagesIn("node_modules/.package-lock.json");
  const wanted = Object.entries(packagesIn("package-lock.json")).filter(([path, { optional }]) => path && !optional);
  return wanted.length > 0 && wanted.every(([path, { version }]) => present[path]?.version === version);
}

/** Installs a checkout's dependencies, unless they match the lockfile already. */
export function ensureInstalled() {
  return doUnless("install", isInstalled, () => {
    console.error("Installing dependencies…");
    npm(["install", "--no-save", "--include=dev"], root, { [INSTALLING]: "1" });
  });
}
