import { execFileSync } from "node:child_process";
import { globSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { root } from "../../src/cli/project.ts";

const read = (path) => readFileSync(`${root}/${path}`, "utf8");
/** The static ones, in minified code too. */
const importsOf = (code) =>
  [...code.matchAll(/(?:^|[;}\n])import ?"([^"]+)"|[\s}]from ?"([\w@./-]+)"/g)].map(([, bare, name]) => bare ?? name);

const RENDER = `
import { createElement as h } from "react";
import { renderToString } from "react-dom/server";
import { RolecallProvider } from "rolecall/react";
import * as team from "rolecall/react/team";
const draw = (Component, props) => renderToString(h(RolecallProvider, null, h(Component, props)));
const all = Object.entries(team).map(([name, Component]) => [name, draw(Component, { className: "own" })]);
let refusal;
try { draw(team.TeamSettings, { sections: ["member"] }); } catch ({ message }) { refusal = message; }
console.log(JSON.stringify({ ...Object.fromEntries(all), refusal }));`;

test("a server renders each of the team's components as a placeholder, and an unknown section is named", () => {
  const output = execFileSync(process.execPath, ["--input-type=module", "-e", RENDER], { cwd: root });
  const { Share, refusal, ...pages } = JSON.parse(output);
  expect(Object.values(pages)).toEqual(Array(9).fill('<div aria-busy="true" class="own"></div>'));
  expect(Share).toBe("");
  expect(refusal).toMatch(/^"member" is no section. There are members, /);
});

test("the team's types need no package but React and zod", () => {
  const [files, packages] = [new Set(["dist/types/client/react/team.d.ts"]), new Set()];
  for (const file of files)
    for (const name of importsOf(read(file)))
      if (name.startsWith(".")) files.add(posix.join(posix.dirname(file), name.replace(/\.tsx?$/, ".d.ts")));
      else packages.add(name);
  expect([...packages].filter((name) => !name.startsWith("zod"))).toEqual(["react"]);
});

test("the team's entry is at most 4 kB gzipped, and the pages that it loads need no package", () => {
  const entry = read("dist/team/index.js");
  expect(entry).toMatch(/^"use client";/);
  expect(gzipSync(entry).length).toBeLessThanOrEqual(4000);
  expect([...new Set(importsOf(entry))].sort()).toEqual(["../client/react.js", "react", "react/jsx-runtime"]);
  const loaded = globSync("dist/team/*.js", { cwd: root, exclude: ["**/index.js"] }).flatMap((file) =>
    importsOf(read(file)),
  );
  expect(loaded.length).toBeGreaterThan(20);
  expect(loaded.filter((name) => !name.startsWith("./"))).toEqual([]);
  for (const name of ["react-dom", "@radix-ui/themes", "wouter"])
    expect(read("dist/NOTICES.md")).toContain(`## ${name} `);
});

test("the members page loads at most 250 kB gzipped, with its styles", async ({ annotate }) => {
  const files = new Set(["./pages.js"]);
  for (const file of files) for (const name of importsOf(read(`dist/team/${file}`))) files.add(name);
  const bytes = [...files].reduce((sum, file) => sum + gzipSync(read(`dist/team/${file}`)).length, 0);
  await annotate(`${bytes} bytes in ${files.size} files.`);
  expect(files.size).toBeGreaterThan(1);
  expect(bytes).toBeLessThanOrEqual(250_000);
});
