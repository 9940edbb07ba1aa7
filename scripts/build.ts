import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { cpSync, globSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { join } from "node:path";
import { type BuildOptions, build, type Plugin } from "esbuild";
import * as z from "zod";
import { doOnce, root } from "../bin/bootstrap.js";
import { type MessageLists, messageLists } from "../src/cli/catalogues.ts";
import { PRODUCT_PATH } from "../src/contract/brand.ts";
import { DEFAULT_CONFIG } from "../src/contract/config.ts";
import { configSchema } from "../src/contract/config-schema.ts";
import { describeProduct } from "../src/contract/product.ts";
import { buildClientPackage } from "./build-client-package.ts";
import type { Teller } from "./messages.ts";
import { notices } from "./notices.ts";
import { routeTableForEsbuild } from "./route-table.ts";

const dist = join(root, "dist");

/** A Worker has no `require`, and the XML libraries ask for Node's modules with it. */
const requireAsImport: Plugin = {
  name: "require-as-import",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^(node:)?[a-z_]+$/ }, ({ kind, path }) =>
      kind === "require-call" && isBuiltin(path)
        ? { path: path.replace("node:", ""), namespace: "builtin" }
        : undefined,
    );
    onLoad({ filter: /./, namespace: "builtin" }, ({ path }) => ({
      contents: `import builtin from "node:${path}"; module.exports = builtin;`,
    }));
  },
};

/** Leaves the dashboard's messages out of the Worker's copy of each language. */
const workerCatalogues: Plugin = {
  name: "worker-catalogues",
  setup({ onLoad }) {
    onLoad({ filter: /src.locales.\w+\.json$/ }, ({ path }) => {
      const { worker, causes } = messageLists();
      return {
        contents: JSON.stringify(JSON.parse(readFileSync(path, "utf8")), [...worker, ...causes]),
        loader: "json",
      };
    });
  },
};

export const workerBuild = {
  plugins: [requireAsImport, workerCatalogues],
  absWorkingDir: root,
  bundle: true,
  format: "esm",
  target: "es2024",
  conditions: ["workerd", "worker", "browser"],
  external: ["node:*", "cloudflare:*"],
  minify: true,
  legalComments: "none",
} satisfies BuildOptions;

function fingerprint(): string {
  const hash = createHash("sha256");
  for (const file of globSync(["src/**", "scripts/**", "tsconfig*.json", "package*.json"], { cwd: root }).sort()) {
    if (statSync(join(root, file)).isFile()) hash.update(file).update(readFileSync(join(root, file)));
  }
  return hash.digest("hex");
}

// The document names PUBLIC_URL, which a page opened at another address of the service may not call.
const START_REFERENCE = `SwaggerUIBundle({
  url: "/openapi.json",
  dom_id: "#reference",
  validatorUrl: null,
  requestInterceptor(request) {
    const { pathname, search } = new URL(request.url, location.href);
    return Object.assign(request, { url: location.origin + pathname + search });
  },
});
`;

function copyReference(): void {
  const target = join(dist, "assets/reference");
  mkdirSync(target, { recursive: true });
  for (const file of ["swagger-ui.css", "swagger-ui-bundle.js", "LICENSE"]) {
    cpSync(join(root, "node_modules/swagger-ui-dist", file), join(target, file));
  }
  writeFileSync(join(target, "start.js"), START_REFERENCE);
}

/** For editors. Draft 7 is the one that all of them read. */
function writeConfigSchema(): void {
  const schema = z.toJSONSchema(configSchema(), { io: "input", target: "draft-7" });
  writeFileSync(join(dist, "config.schema.json"), `${JSON.stringify(schema, null, 2)}\n`);
}

/** The English is listed as a catalogue too, for a product to start its own from. */
async function writeCatalogues(): Promise<void> {
  const found = [...(await import("./messages.ts")).findMessages()];
  const english = found.map(([message]) => [message, message]);
  const of = (teller: Teller): string[] => found.flatMap(([message, by]) => (by.includes(teller) ? message : []));
  const causes = of("api").filter((message) => !message.includes("{"));
  const lists: MessageLists = { worker: of("worker"), causes, kit: of("kit") };
  writeFileSync(join(dist, "message-lists.json"), JSON.stringify(lists));
  cpSync(join(root, "src/locales"), join(dist, "locales"), { recursive: true });
  writeFileSync(join(dist, "locales/en.json"), `${JSON.stringify(Object.fromEntries(english), null, 2)}\n`);
}

/** What an installed package runs and imports: Node strips no types inside node_modules. Gives the source files. */
async function buildPackage(): Promise<string[]> {
  const shared = { absWorkingDir: root, bundle: true, format: "esm" } satisfies BuildOptions;
  const { metafile } = await build({
    ...shared,
    metafile: true,
    entryPoints: ["src/cli/main.ts"],
    outdir: join(dist, "cli"),
    platform: "node",
    target: "node22",
    external: ["miniflare", "zod"],
  });
  const testing = await build({
    ...shared,
    metafile: true,
    entryPoints: ["src/testing/index.ts"],
    outdir: join(dist, "testing"),
    platform: "node",
    target: "node20",
    external: ["zod"],
  });
  const client = await build({
    ...shared,
    metafile: true,
    entryPoints: ["index", "hono", "hono/team", "backend", "browser", "device", "react"].map(
      (name) => `src/client/${name}.ts`,
    ),
    outdir: join(dist, "client"),
    // So that RolecallError is one class, whichever entry throws it.
    splitting: true,
    plugins: [routeTableForEsbuild],
    platform: "neutral",
    target: "es2022",
    jsx: "automatic",
    external: ["react"],
  });
  const react = join(dist, "client/react.js");
  writeFileSync(react, `"use client";\n${readFileSync(react, "utf8")}`);
  const tsc = join(root, "node_modules/typescript/bin/tsc");
  execFileSync(process.execPath, [tsc, "-p", join(root, "tsconfig.package.json")], { stdio: ["ignore", 2, 2] });
  const clientInputs = Object.keys(client.metafile.inputs);
  buildClientPackage(dist, clientInputs);
  return [...Object.keys(metafile.inputs), ...Object.keys(testing.metafile.inputs), ...clientInputs];
}

async function buildAll(): Promise<void> {
  console.error("Building…");
  rmSync(dist, { recursive: true, force: true });
  mkdirSync(dist);
  await writeCatalogues();
  const worker = await build({
    ...workerBuild,
    metafile: true,
    entryPoints: ["src/index.ts"],
    outdir: join(dist, "worker"),
    // What is imported on first use gets a module of its own, which start-up does not even parse.
    splitting: true,
  });
  await build({ ...workerBuild, entryPoints: { index: "src/mailbox/worker.ts" }, outdir: join(dist, "mailbox") });
  await (await import("./build-dashboard.ts")).buildDashboard(join(dist, "assets"));
  copyReference();
  writeFileSync(join(dist, "assets", PRODUCT_PATH), JSON.stringify(describeProduct(DEFAULT_CONFIG)));
  writeConfigSchema();
  const team = await (await import("./build-team.ts")).buildTeam(join(dist, "team"));
  const inputs = [...Object.keys(worker.metafile.inputs), ...team, ...(await buildPackage())];
  writeFileSync(join(dist, "NOTICES.md"), notices("the Worker, the command, the client and the team pages", inputs));
}

/** Builds into dist/, unless it is already from these sources. */
export function ensureBuilt(): Promise<void> {
  return doOnce("build", join(dist, ".built"), fingerprint(), buildAll);
}

if (import.meta.main) await ensureBuilt();
