// Runs a script of this checkout on its own Node, installing first if need be.
import { checkoutNode, ensureInstalled, handOver } from "./bootstrap.js";

await ensureInstalled();
handOver(checkoutNode(), process.argv.slice(2));
