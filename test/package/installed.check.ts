import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { root } from "../../src/cli/project.ts";
import { useProcesses } from "../cli/processes.ts";
import { useDirectory } from "../support/outside.ts";

const directory = useDirectory();
const { run, serve } = useProcesses();
const { devDependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const env = { XDG_CACHE_HOME: join(directory, "cache"), npm_config_prefer_offline: "true" };
const offline = { ...env, npm_config_offline: "true", npm_config_cache: join(directory, "empty-cache") };

async function shell(cwd, [command, ...args], options = { env }) {
  const { status, output } = await run(command, args, { cwd, ...options });
  expect(status, `${command} ${args.join(" ")}\n${output}`).toBe(0);
  return output;
}

async function clone(name) {
  await shell(directory, ["git", "clone", "--quiet", root, name]);
  return join(directory, name);
}

async function expectDashboard(url) {
  const page = await (await fetch(`${url}/`)).text();
  expect(page).toMatch(/<title>[^<]*Rolecall/);
  for (const [, script] of page.matchAll(/<script[^>]* src="([^"]+)"/g))
    expect((await fetch(new URL(script, url))).headers.get("content-type")).toContain("javascript");
}

async function expectInstallWorks(name, source, flags) {
  const cwd = join(directory, name);
  mkdirSync(cwd);
  writeFileSync(join(cwd, "package.json"), JSON.stringify({ type: "module" }));
  await shell(cwd, ["npm", "install", ...flags, source, `hono@${devDependencies.hono}`]);
  expect(readdirSync(join(cwd, "node_modules/.bin"))).not.toContain("node");

  cpSync(join(import.meta.dirname, "fixtures/consumer.ts"), join(cwd, "consumer.ts"));
  const tsc = [process.execPath, join(root, "node_modules/typescript/bin/tsc"), "consumer.ts", "--strict"];
  await shell(cwd, [...tsc, "--module", "preserve", "--moduleResolution", "bundler", "--noEmit"]);
  await shell(cwd, [...tsc, "--module", "nodenext", "--target", "es2022"]);

  for (const command of ["start", "admin", "deploy"])
    expect(await shell(cwd, ["npx", "rolecall", command, "--help"])).toContain(`Usage: rolecall ${command}`);

  const service = await serve("npx", ["rolecall", "start", "--port", "0"], { cwd, env: offline });
  await expectDashboard(service.url);
  const program = `import { main } from "./consumer.js"; console.log(JSON.stringify(await main("${service.url}")))`;
  expect(JSON.parse(await shell(cwd, ["node", "--input-type=module", "--eval", program]))).toEqual({
    refusal: "seat_limit_reached",
    members: ["Ada", "Grace"],
    guarded: { role: "admin" },
  });
  expect(await shell(cwd, ["npx", "rolecall", "admin", "grant", "ada@example.com"])).toContain("now a system admin");
  await service.stop();
  expect(existsSync(join(cwd, ".rolecall/secrets.json"))).toBe(true);
  expect(await shell(cwd, ["npx", "rolecall", "deploy", "--dry-run"], { env: offline })).toContain("Total Upload");
}

test.concurrent("a fresh clone starts with one command, and its tarball works with no install scripts", async () => {
  const cwd = await clone("fresh");
  for (const options of [{ env, timeout: 300_000 }, { env: offline }]) {
    const service = await serve("npm", ["start", "--", "--port", "0"], { cwd, ...options });
    await expectDashboard(service.url);
    await service.stop();
    expect(service.output.includes("Installing")).toBe(options.env !== offline);
  }
  await shell(cwd, ["npm", "pack"]);
  expect(await shell(cwd, ["git", "status", "--porcelain"])).toBe("");
  const tarball = readdirSync(cwd).find((name) => name.endsWith(".tgz"));
  await expectInstallWorks("from-tarball", join(cwd, tarball), ["--ignore-scripts"]);
});

test.concurrent("a git URL builds as it installs, and works", async () => {
  await expectInstallWorks("from-git", `git+${pathToFileURL(await clone("remote"))}`, []);
});
