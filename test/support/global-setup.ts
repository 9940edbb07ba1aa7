import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { build } from "esbuild";
import { ensureBuilt, workerBuild } from "../../scripts/build.ts";
import { mutate } from "../mutation/mutants.ts";

// The one difference from the real bundle: thousands of accounts at 170 ms each would take minutes.
const cheapPasswords = {
  name: "cheap-passwords",
  setup(bundler) {
    bundler.onLoad({ filter: /password-cost\.ts$/ }, () => ({
      contents: "export const SCRYPT_COST = { N: 16, r: 8, p: 1 }",
    }));
  },
};

const mutant = {
  name: "mutant",
  setup(bundler) {
    bundler.onLoad({ filter: /src.*\.ts$/ }, ({ path }) => {
      const contents = mutate(path);
      return contents && { contents, loader: "ts" };
    });
  },
};

export default async function setup(project) {
  const directory = mkdtempSync(join(tmpdir(), "rolecall-test-"));
  const outfile = join(directory, "probed.js");
  await ensureBuilt();
  await build({
    ...workerBuild,
    minify: false,
    entryPoints: ["test/support/probe.ts"],
    outfile,
    plugins: [cheapPasswords, mutant],
  });
  project.provide("probedBundle", outfile);
  return () => rmSync(directory, { recursive: true, force: true });
}
