#!/usr/bin/env node
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { checkoutNode, packageNode } from "./node.js";
import { handOver } from "./processes.js";

const source = fileURLToPath(new URL("../scripts/cli.ts", import.meta.url));
const built = fileURLToPath(new URL("../dist/cli/main.js", import.meta.url));
const args = process.argv.slice(2);

if (existsSync(source)) {
  await (await import("./bootstrap.js")).ensureInstalled();
  handOver(checkoutNode(), [source, ...args]);
} else {
  handOver(packageNode(), [built, ...args]);
}
