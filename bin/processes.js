// Starting other programs, from whatever Node the host has.
import { spawn, spawnSync } from "node:child_process";
import { constants } from "node:os";

// Read at once: npm may be stopped during an install, long before there is a child to stop.
const parent = process.ppid;

/**
 * Runs npm in a folder. The flags undo those that an outer npm command would pass down.
 * @param {string[]} args
 * @param {string} cwd
 * @param {Record<string, string>} [env]
 */
export function npm(args, cwd, env) {
  const flags = ["--no-global", "--no-dry-run", "--no-audit", "--no-fund", "--loglevel=error"];
  const { status } = spawnSync("npm", [...args, ...flags], {
    cwd,
    env: { ...process.env, ...env },
    stdio: ["ignore", 2, 2],
    shell: process.platform === "win32",
  });
  if (status === 0) return;
  throw new Error(`npm ${args.join(" ")} failed`);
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
  if (process.env.npm_lifecycle_event) setInterval(() => process.ppid !== parent && child.kill("SIGTERM"), 200).unref();
  child.on("exit", (code, signal) => process.exit(code ?? 128 + (signal ? constants.signals[signal] : 0)));
}
