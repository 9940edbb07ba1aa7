import { join } from "node:path";
import react from "@vitejs/plugin-react";
import { build } from "vite";
import { root } from "../bin/bootstrap.js";
import { messagesForVite } from "./messages.ts";
import { routeTableForVite } from "./route-table.ts";

const source = join(root, "src/dashboard");

export async function buildDashboard(outDir: string): Promise<void> {
  // Under a test runner NODE_ENV is "test", and Vite would then bundle React's development build.
  const { NODE_ENV } = process.env;
  process.env.NODE_ENV = "production";
  try {
    await build({
      configFile: false,
      root: source,
      plugins: [messagesForVite, react(), routeTableForVite],
      logLevel: "warn",
      resolve: { alias: { "react-style-singleton": join(source, "lib/adopted-style.ts") } },
      // Nothing is inlined, as the Content-Security-Policy allows no data: URL.
      build: {
        outDir,
        emptyOutDir: true,
        assetsDir: "static",
        assetsInlineLimit: 0,
        license: { fileName: "static/NOTICES.md" },
      },
    });
  } finally {
    if (NODE_ENV === undefined) delete process.env.NODE_ENV;
    else process.env.NODE_ENV = NODE_ENV;
  }
}
