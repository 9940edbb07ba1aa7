import { createHash, randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import type { Miniflare, V4ModuleDefinition, V4WorkerOptions } from "miniflare";
import { doOnce, root } from "../bin/bootstrap.js";
import { npm } from "../bin/processes.js";
import { ensureBuilt, workerBuild } from "../scripts/build.ts";
import { databaseOf, launch, modulesOf, serviceWorker, type Vars } from "../src/cli/local.ts";
import { migrate } from "../src/cli/migrate.ts";
import { WORKER_ENTRY } from "../src/cli/project.ts";
import { newSecrets } from "../src/cli/secrets.ts";

export const PEER_FOLDER = join(root, "bench/peer");
export const DISTANCE_MS = 80;

/** Each is a Worker of its own. */
export type Contender = "hot" | "cold" | "peer" | "floor" | "distant" | "distant-peer";

async function installPeer(): Promise<void> {
  const version = createHash("sha256")
    .update(readFileSync(join(PEER_FOLDER, "package-lock.json")))
    .digest("hex");
  await doOnce("peer", join(PEER_FOLDER, "node_modules/.installed"), version, () =>
    npm(["ci", "--prefix", PEER_FOLDER, "--ignore-scripts"], PEER_FOLDER),
  );
}

/** Beside Rolecall's modules, but in memory only. */
function moduleNamed(name: string, contents: string): V4ModuleDefinition {
  return { type: "ESModule", path: join(WORKER_ENTRY, "..", name), contents };
}

async function bundle(entry: string): Promise<V4ModuleDefinition> {
  const { outputFiles } = await build({ ...workerBuild, entryPoints: [entry], write: false });
  return moduleNamed("index.js", outputFiles[0]?.text ?? "");
}

/** All contenders in one workerd, on one D1 database. */
export async function openArena(): Promise<Miniflare> {
  await Promise.all([installPeer(), ensureBuilt()]);
  const rolecall = modulesOf(WORKER_ENTRY);
  const [peer, floor] = await Promise.all([bundle("bench/peer/worker.js"), bundle("bench/workers/floor.js")]);
  const distant = moduleNamed("distant.js", readFileSync(join(root, "bench/workers/distant.js"), "utf8"));
  const shared = {
    PUBLIC_URL: "https://team.example.com",
    ...newSecrets(),
    SECRET: randomUUID(),
    DELAY_MS: `${DISTANCE_MS}`,
  };

  const worker = (name: Contender, modules: V4ModuleDefinition[], vars: Vars = {}): V4WorkerOptions => ({
    ...serviceWorker({ ...shared, ...vars }),
    name,
    // A socket of its own. Miniflare's front Worker, which no deployment has, would cost more than a whole check.
    unsafeDirectSockets: [{ host: "127.0.0.1", port: 0 }],
    modules,
  });
  const miniflare = launch(
    [
      worker("hot", rolecall),
      worker("cold", rolecall, { ACCESS_LEASE_MS: "0" }),
      worker("distant", [distant, ...rolecall]),
      worker("peer", [peer]),
      worker("distant-peer", [distant, peer]),
      worker("floor", [floor]),
    ],
    { handleStructuredLogs: ({ level, message }) => level === "error" && console.error(message) },
  );
  await migrate(await databaseOf(miniflare));
  return miniflare;
}
