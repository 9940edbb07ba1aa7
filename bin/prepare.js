// npm runs this after installing a checkout's dependencies, before packing, and when installing from a git URL.
import { join } from "node:path";
import { ensureInstalled, INSTALLING, root } from "./bootstrap.js";
import { checkoutNode } from "./node.js";
import { handOver } from "./processes.js";

// An install that the bootstrap began holds its lock, and the command that began it builds what it needs.
if (!process.env[INSTALLING]) {
  await ensureInstalled();
  handOver(checkoutNode(), [join(root, "scripts/build.ts")]);
}
