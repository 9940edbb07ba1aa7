import { html } from "hono/html";
import { DEFAULT_ACCENT } from "../../../contract/colours.ts";
import type { Config } from "../../../contract/config.ts";
import { describeProduct, isBranded } from "../../../contract/product.ts";

// Swagger UI, from this Worker's own assets: the build copies it to /reference.
function page(config: Config): unknown {
  const product = describeProduct(config);
  const banner = html`<header style="display:flex;align-items:center;gap:10px;padding:12px 20px;border-bottom:3px solid ${config.product.accent ?? DEFAULT_ACCENT};font:600 18px system-ui,sans-serif"><img src="${product.icon}" alt="" height="28">${product.name}</header>`;
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${product.name} API reference</title>
<link rel="icon" href="${product.icon}">
<link rel="stylesheet" href="/reference/swagger-ui.css">
</head>
<body>
${isBranded(product) && banner}
<main id="reference"><noscript>The reference is also at <a href="/openapi.json">/openapi.json</a>.</noscript></main>
<script src="/reference/swagger-ui-bundle.js"></script>
<script src="/reference/start.js"></script>
</body>
</html>`;
}

const POLICY =
  "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; base-uri 'none'; frame-ancestors 'none'";

export function referencePage(config: Config): Response {
  return new Response(String(page(config)), {
    headers: {
      "content-type": "text/html; charset=utf-8",
      "content-security-policy": POLICY,
      "x-content-type-options": "nosniff",
    },
  });
}
