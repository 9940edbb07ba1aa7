// A product with no server of its own, whose page has the team pages under a strict Content-Security-Policy.
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { build } from "esbuild";
import { useServer } from "../support/outside.ts";

const { outputFiles } = await build({
  entryPoints: { app: "test/browser/fixtures/team-app.tsx" },
  outdir: "unwritten",
  format: "esm",
  bundle: true,
  splitting: true,
  jsx: "automatic",
  write: false,
});
const FILES = new Map([
  ...outputFiles.map(({ path, text }) => [`/${basename(path)}`, text]),
  ["/hostile.css", readFileSync("test/browser/fixtures/hostile.css", "utf8")],
  [
    "/plain.css",
    "html { background: Canvas } body { max-width: 1000px; margin: 16px; font-family: system-ui } .place { margin-top: 24px }",
  ],
]);

/** `rolecallUrl` is asked on each request. The page's `css` parameter names its style sheet. */
export async function useTeamHost(rolecallUrl) {
  const server = await useServer(({ url }) => {
    const { pathname, searchParams } = new URL(url, "http://app");
    const type = pathname.endsWith(".css") ? "text/css" : "text/javascript";
    if (FILES.has(pathname)) return [200, FILES.get(pathname), { "content-type": type }];
    const page = `<!doctype html><html lang="en" data-rolecall="${rolecallUrl()}"><title>The product</title>
      <meta name="viewport" content="width=device-width"><meta name="color-scheme" content="light dark">
      <link rel="stylesheet" href="/${searchParams.get("css") ?? "plain"}.css">
      <main><h1>The product</h1><div id="app"></div></main>
      <footer><p class="panel page table"><a href="/">Own link</a> <code>Own code</code></p></footer>
      <script type="module" src="/app.js"></script>`;
    const policy = `default-src 'none'; script-src 'self'; style-src 'self'; connect-src ${rolecallUrl()}`;
    return [200, page, { "content-type": "text/html", "content-security-policy": policy }];
  });
  const url = server.url.replace("127.0.0.1", "app.localhost");
  return {
    url,
    apps: [{ id: "static", name: "The product", url, redirect_uris: [`${url}/callback`] }],
    /** Signs someone in to the product, and opens one of its pages. */
    async visit(site, person, path) {
      const visitor = await site.visit("/health");
      visitor.origins.push(url);
      await visitor.open(url);
      await visitor.press("Sign in");
      await visitor.signIn(person.email);
      await visitor.page.locator(".rolecall-menu").waitFor();
      await visitor.open(url + path);
      return visitor;
    },
  };
}
