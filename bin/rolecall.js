#!/usr/bin/env node
import { join } from "node:path";
import { checkoutNode, ensureInstalled, handOver, root } from "./bootstrap.js";

await ensureInstalled();
handOver(checkoutNode(), [join(root, "scripts/cli.ts"), ...process.argv.slice(2)]);
