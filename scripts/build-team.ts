// `rolecall/react/team`: a small entry, and the dashboard's team pages with all that they need, which it loads.
import { readFileSync } from "node:fs";
import { join, sep } from "node:path";
import { type BuildOptions, build, type Plugin } from "esbuild";
import { root } from "../bin/bootstrap.js";
import { withCompiledMessages } from "./messages.ts";
import { routeTableForEsbuild } from "./route-table.ts";

const source = join(root, "src/dashboard");
const shared = {
  absWorkingDir: root,
  bundle: true,
  format: "esm",
  metafile: true,
  target: "es2022",
  jsx: "automatic",
} satisfies BuildOptions;

/** Radix's widths at which a prop may differ. The pages use only the first, `xs`, and the rest is most of its CSS. */
const WIDER_SCREENS = /^@media \(min-width: (?:768|1024|1280|1640)px\) \{\n.*?^\}\n/gms;

const FOR_WIDER_SCREENS = /\{\s*initial:[^}]*\b(sm|md|lg|xl):/;

function compiled(file: string): string {
  const code = readFileSync(file, "utf8");
  if (FOR_WIDER_SCREENS.test(code))
    throw new Error(`${file} has a prop for a width that the team pages have no CSS for.`);
  return withCompiledMessages(file, code);
}

/** The dashboard's styles, for a shadow root that may be narrow on a wide screen. */
async function shadowStyles(file: string): Promise<string> {
  const { outputFiles } = await build({ absWorkingDir: root, entryPoints: [file], bundle: true, write: false });
  const contents = `${outputFiles[0]?.text}`
    .replace(WIDER_SCREENS, "")
    .replaceAll(":root", ".root")
    .replaceAll("@media (max-width:", "@container (max-width:");
  const small = await build({ stdin: { contents, loader: "css" }, minify: true, write: false });
  return `${small.outputFiles[0]?.text}`;
}

const forShadowRoot: Plugin = {
  name: "for-shadow-root",
  setup({ onLoad }) {
    onLoad({ filter: /\.css$/ }, async ({ path }) => ({ contents: await shadowStyles(path), loader: "text" }));
    // The product's Content-Security-Policy does not know this style element's hash.
    onLoad({ filter: /react-scroll-area[\\/]dist[\\/]index\.mjs$/ }, ({ path }) => {
      const code = readFileSync(path, "utf8");
      if (!code.includes('"style",')) throw new Error("Radix's scroll area has changed how it writes its styles.");
      return { contents: code.replace('"style",', "() => null,") };
    });
    onLoad({ filter: /\.tsx?$/ }, ({ path }) =>
      path.startsWith(join(root, "src") + sep) ? { contents: compiled(path), loader: "default" } : undefined,
    );
  },
};

/** The entry shares the provider of `rolecall/react`, and leaves the pages to the product's bundler to split off. */
const besideTheEntry: Plugin = {
  name: "beside-the-entry",
  setup({ onResolve }) {
    onResolve({ filter: /^\.\.\/react\.ts$/ }, () => ({ path: "../client/react.js", external: true }));
    onResolve({ filter: /^\.\/team-pages\.js$/ }, () => ({ path: "./pages.js", external: true }));
  },
};

/** Gives the source files. */
export async function buildTeam(outdir: string): Promise<string[]> {
  const builds = await Promise.all([
    build({
      ...shared,
      entryPoints: { index: "src/client/react/team.ts" },
      outdir,
      plugins: [besideTheEntry],
      external: ["react"],
      banner: { js: '"use client";' },
    }),
    build({
      ...shared,
      entryPoints: { pages: join(source, "embedded/mount.tsx") },
      outdir,
      splitting: true,
      minify: true,
      legalComments: "none",
      plugins: [routeTableForEsbuild, forShadowRoot],
      alias: { "react-style-singleton": join(source, "embedded/scroll-lock.ts") },
      inject: [join(source, "embedded/active-element.ts")],
      define: { "process.env.NODE_ENV": '"production"', "document.activeElement": "throughShadows.activeElement" },
    }),
  ]);
  return builds.flatMap(({ metafile }) => Object.values(metafile.outputs).flatMap(({ inputs }) => Object.keys(inputs)));
}
