import { join } from "node:path";
import react from "@vitejs/plugin-react";
import { build } from "vite";
import { root } from "../bin/bootstrap.js";

export async function buildDashboard(outDir: string): Promise<void> {
  await build({
    configFile: false,
    root: join(root, "src/dashboard"),
    plugins: [react()],
    logLevel: "warn",
    build: { outDir, emptyOutDir: true },
  });
}
