import { spawnSync } from "node:child_process";
import { cpSync, globSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root, temporaryFolder, UsageError } from "./project.ts";

/** Runs npm in a folder, and shows only its errors. The flags undo those that an outer npm command would pass down. */
export function npm(command: string, cwd: string, advice = ""): void {
  const flags = ["--prefix=.", "--no-global", "--no-dry-run", "--no-audit", "--no-fund", "--loglevel=error"];
  const { status, error } = spawnSync("npm", [...command.split(" "), ...flags], {
    cwd,
    stdio: ["ignore", "ignore", "inherit"],
    shell: process.platform === "win32",
  });
  if (error) throw new UsageError(`npm could not be run: ${error.message}`);
  if (status !== 0) throw new UsageError(`npm ${command} failed. ${advice}`.trim());
}

type Manifest = Record<string, unknown> & { name: string; version: string; files: string[] };

/** Packs the package that is running into a folder, and gives the tarball's name. */
export function packSelf(destination: string): string {
  // From a copy with no scripts: npm 10 runs `prepare` whatever it is told, and only a checkout has that file.
  const { scripts, devDependencies, ...manifest }: Manifest = JSON.parse(
    readFileSync(join(root, "package.json"), "utf8"),
  );
  const copy = temporaryFolder("pack");
  const shipped = ["README.md", "LICENSE", ...manifest.files.filter((pattern) => !pattern.startsWith("!"))];
  for (const path of globSync(shipped, { cwd: root })) cpSync(join(root, path), join(copy, path), { recursive: true });
  writeFileSync(join(copy, "package.json"), `${JSON.stringify(manifest, null, 2)}\n`);
  npm("pack --pack-destination=.", copy);
  const name = `${manifest.name}-${manifest.version}.tgz`;
  cpSync(join(copy, name), join(destination, name));
  return name;
}

/** `npm run deploy --dry-run`, with no `--`, hands the flag to npm, which passes it on only in this way. */
export function npmTookDryRun(): boolean {
  return process.env.npm_config_dry_run === "true";
}
