import { defineConfig } from "vitest/config";
import { mutate } from "./test/mutation/mutants.ts";

export default defineConfig({
  plugins: [{ name: "mutant", enforce: "pre", load: mutate }],
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: "test/support/global-setup.ts",
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // Most of a test's time is spent waiting for its own workerd.
    maxWorkers: 3,
    slowTestThreshold: 10_000,
  },
});
