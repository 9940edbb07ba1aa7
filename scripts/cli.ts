// The `rolecall` command in a checkout: it builds what has changed, then runs what the package ships.
import { ensureBuilt } from "./build.ts";

await ensureBuilt();
await import(new URL("../dist/cli/main.js", import.meta.url).href);
