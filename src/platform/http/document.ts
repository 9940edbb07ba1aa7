// What the Worker's own pages have in common.

import { createHash } from "node:crypto";
import { html, raw } from "hono/html";
import { directionOf } from "../../contract/locales.ts";
import { type Reply, sendText } from "./replies.ts";

export type Markup = ReturnType<typeof html>;

interface Document {
  locale: string;
  title: string;
  icon: string;
  /** With its `body` tag. */
  body: Markup;
  policy: string[];
  referrer: string;
}

export function sendDocument(reply: Reply, { locale, title, icon, body, policy, referrer }: Document): Response {
  Object.assign(reply.headers, {
    "content-type": "text/html; charset=utf-8",
    "content-security-policy": policy.join("; "),
    "referrer-policy": referrer,
  });
  const page = html`<!doctype html>
<html lang="${locale}" dir="${directionOf(locale)}">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>${title}</title>
<link rel="icon" href="${icon}">
</head>
${body}
</html>`;
  return sendText(reply, String(page));
}

const SUBMIT = "document.forms[0].submit()";

/** A script that posts the page's form, and the directive that lets it run. */
export function selfSubmitting(): { script: Markup; directive: string } {
  const hash = createHash("sha256").update(SUBMIT).digest("base64");
  return { script: html`<script>${raw(SUBMIT)}</script>`, directive: `script-src 'sha256-${hash}'` };
}
