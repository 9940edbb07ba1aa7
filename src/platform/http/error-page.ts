import { html } from "hono/html";
import type { Config } from "../../contract/config.ts";
import { isEnglish } from "../../contract/locales.ts";
import { describeProduct } from "../../contract/product.ts";
import type { Words } from "../language/types.ts";
import { type Markup, sendDocument } from "./document.ts";
import type { Reply } from "./replies.ts";

const STYLE =
  "margin:14vh auto;max-width:420px;padding:0 20px;font:15px/24px system-ui,sans-serif;overflow-wrap:anywhere";

const POLICY = ["default-src 'none'", "img-src 'self'", "style-src 'unsafe-inline'", "frame-ancestors 'none'"];

/** A page that needs nothing of the dashboard. `policy` adds to what it may do. */
export function sendPlainPage(
  reply: Reply,
  config: Config,
  { locale }: Words,
  title: string,
  body: Markup,
  { policy = [], referrer = "no-referrer" }: { policy?: string[]; referrer?: string } = {},
): Response {
  const { name, icon } = describeProduct(config);
  const page = html`<body style="background:Canvas">
<main style="${STYLE}">
<p style="display:flex;align-items:center;gap:10px;font-size:18px;font-weight:600"><img src="${icon}" alt="" height="28"><bdi>${name}</bdi></p>
<h1 style="margin:32px 0 12px;font-size:24px;line-height:30px;font-weight:500">${title}</h1>
${body}
</main>
</body>`;
  return sendDocument(reply, {
    locale,
    title: `${title} · ${name}`,
    icon,
    body: page,
    policy: [...POLICY, ...policy],
    referrer,
  });
}

/** A cause that has no translation is one for the app's developers. */
function causeIn({ locale, t, find }: Words, message: string): Markup {
  const text = find(message) ?? (isEnglish(locale) ? message : undefined);
  if (text) return html`<p>${text}</p>`;
  return html`<p>${t("Start again. If this comes back, pass on this message:")}</p><p lang="en" dir="ltr">${message}</p>`;
}

/** For a person whose browser was sent here, and cannot be sent on. */
export function sendErrorPage(reply: Reply, config: Config, words: Words, title: string, message: string): Response {
  const { rich, product } = words;
  const support = config.product.support_email;
  const link = (text: Markup): Markup => html`<a href="/sign-in">${text}</a>`;
  const address = html`<a href="mailto:${support}">${support}</a>`;
  const way = support
    ? rich("<link>Go to {product}</link> or write to {address}.", { link, product, address })
    : rich("<link>Go to {product}</link>.", { link, product });
  return sendPlainPage(reply, config, words, title, html`${causeIn(words, message)}\n<p>${way}</p>`);
}
