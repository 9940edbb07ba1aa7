// The `rolecall` command in a checkout: it builds what has changed, then runs from source.
import { ensureBuilt } from "./build.ts";

await ensureBuilt();
await import("../src/cli/main.ts");
