import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { root } from "../../src/cli/project.ts";
import { createClient } from "../../src/client/index.ts";
import { FIXTURES } from "../releases/record.ts";
import { operationsOf } from "../support/openapi.ts";
import { OPERATIONS } from "../support/operations.ts";

const read = (path) => readFileSync(join(root, path), "utf8");
const manifest = JSON.parse(read("package.json"));

function namesIn(declarations) {
  const lists = [...declarations.matchAll(/^export (?:type )?\{([^}]*)\}/gm)].flatMap(([, list]) => list.split(","));
  const declared = [...declarations.matchAll(/^export (?:declare )?\w+ (\w+)/gm)].map(([, name]) => name);
  return [...lists.map((item) => item.trim().split(" ").at(-1)), ...declared].filter(Boolean);
}

async function bundle(entry) {
  const stdin = { contents: `export * from "${entry}"`, resolveDir: root };
  const options = { bundle: true, minify: true, format: "esm", external: ["react", "node:*"], tsconfigRaw: {} };
  return build({ stdin, ...options, write: false, metafile: true });
}

test("every released export and client method is still there", async () => {
  const present = Object.keys(manifest.bin).map((name) => `bin ${name}`);
  for (const [path, { types }] of Object.entries(manifest.exports).filter(([, target]) => target.types)) {
    const entry = path.replace(".", "rolecall");
    const [{ exports }] = Object.values((await bundle(entry)).metafile.outputs);
    present.push(...exports.map((name) => `${entry} value ${name}`));
    present.push(...namesIn(read(types)).map((name) => `${entry} type ${name}`));
  }
  for (const [group, methods] of Object.entries(createClient({ baseUrl: "" })))
    present.push(`client.${group}`, ...Object.keys(methods).map((name) => `client.${group}.${name}`));

  // A route's method needs no line: it must be there from its declaration on, and for good once it is released.
  const released = readdirSync(FIXTURES).flatMap((file) =>
    operationsOf(JSON.parse(read(`${FIXTURES}/${file}`)).document),
  );
  const ofRoutes = [...released, ...OPERATIONS].flatMap(({ operationId }) => [
    `client.${operationId.split(".")[0]}`,
    `client.${operationId}`,
  ]);
  // Not a vitest snapshot, which `--update` would rewrite without a thought. Add lines, and never remove one.
  const listed = read("test/package/exports.txt").trim().split("\n");
  expect(present.sort()).toEqual([...new Set([...listed, ...ofRoutes])].sort());
});

test.each([
  "rolecall/client",
  "rolecall/hono",
  "rolecall/hono/team",
  "rolecall/backend",
  "rolecall/browser",
  "rolecall/device",
  "rolecall/react",
])("%s is at most 10 kB gzipped, and imports nothing but React", async (entry) => {
  const { outputFiles, metafile } = await bundle(entry);
  expect(gzipSync(outputFiles[0].contents).length).toBeLessThanOrEqual(10_000);
  expect(Object.keys(metafile.inputs).filter((path) => path.includes("node_modules"))).toEqual([]);
  const imported = Object.values(metafile.outputs).flatMap(({ imports }) => imports.map(({ path }) => path));
  expect([...new Set(imported)].sort()).toEqual(entry === "rolecall/react" ? ["react", "react/jsx-runtime"] : []);
});

test("the lockfile names no registry", () => {
  expect(read("package-lock.json")).not.toContain('"resolved"');
});
