import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { delimiter, join } from "node:path";
import { afterAll, inject, vi } from "vitest";
import { root } from "../../src/cli/project.ts";

export const PATIENCE = { timeout: 50_000, interval: 50 };

/** A user's shell: the host's own Node, nothing that npm set for this test run, and no Cloudflare account. */
export function shellEnvironment(extra = {}) {
  const set = /^(npm_(?!config_(registry|cache|userconfig))|INIT_CWD$|NODE_ENV$|VITEST|CLOUDFLARE_|CF_|WRANGLER_)/;
  const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => !set.test(name)));
  const path = process.env.PATH.split(delimiter).filter((folder) => !folder.includes("node_modules"));
  // Wrangler and Miniflare are large, and the tests start them many times.
  const cache = join(root, "node_modules/.cache/compiled");
  return { ...inherited, PATH: path.join(delimiter), NO_COLOR: "1", NODE_COMPILE_CACHE: cache, ...extra };
}

/** The live processes of a process group. */
export function processesIn(group) {
  const rows = execFileSync("ps", ["-A", "-o", "pgid=,stat=,args="], { encoding: "utf8" }).split("\n");
  return rows.map((row) => row.trim().split(/\s+/)).filter(([id, state]) => id === `${group}` && state[0] !== "Z");
}

/** Starts programs, each in a process group of its own, and ends what is left of them after the file's tests. */
export function useProcesses() {
  const started = [];
  afterAll(() => Promise.all(started.map((program) => program.kill())));

  function launch(command, args, { cwd = root, env } = {}) {
    const child = spawn(command, args, { cwd, env: shellEnvironment(env), detached: true, stdio: "pipe" });
    child.stdin.end();
    const program = {
      pid: child.pid,
      output: "",
      closed: once(child, "close").then(([status]) => Object.assign(program, { status, ended: true })),
      gone: () => vi.waitUntil(() => processesIn(child.pid).length === 0, PATIENCE),
      async stop() {
        child.kill("SIGTERM");
        await program.gone();
      },
      async kill() {
        if (!program.ended) process.kill(-child.pid, "SIGKILL");
        await program.closed;
      },
    };
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (program.output += chunk));
    started.push(program);
    return program;
  }

  const run = (...args) => launch(...args).closed;

  async function serve(command, args, options) {
    const program = launch(command, args, options);
    const timeout = options?.timeout ?? PATIENCE.timeout;
    await vi.waitUntil(() => program.ended || /^ +Data /m.test(program.output), { ...PATIENCE, timeout });
    if (program.ended) throw new Error(program.output);
    const address = (name) => new RegExp(`^ +${name} +(\\S+)/$`, "m").exec(program.output)?.[1];
    return Object.assign(program, { url: address("Dashboard"), app: address("App") });
  }

  // The built command, which starts sooner. The tests that go through npm cover the launcher.
  const built = (...args) => [...inject("nodeFlags"), join(root, "dist/cli/main.js"), ...args];
  return {
    run,
    serve,
    rolecall: (args, options) => run(process.execPath, built(...args), options),
    begin: (args) => launch(process.execPath, built(...args)),
    start: (state, ...flags) => serve(process.execPath, built("start", "--port", "0", "--state", state, ...flags)),
  };
}
