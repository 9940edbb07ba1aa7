import { html } from "hono/html";
import { MAIL_LOGO } from "../../contract/brand.ts";
import { buttonColours, DEFAULT_ACCENT, standingOut } from "../../contract/colours.ts";
import type { Config } from "../../contract/config.ts";
import { directionOf } from "../../contract/locales.ts";

import type { Words } from "../language/types.ts";

export interface Mail {
  to: string;
  subject: string;
  text: string;
  html: string;
}

/** Every mail we send is a few sentences and one link or code. */
export interface Letter {
  to: string;
  subject: string;
  lead: string;
  action: string;
  /** The action is a code to type, and is shown with no link. Release 0.2.0 sends it as the link's text. */
  isCode?: true;
  url: string;
  footer: string;
  /** For the words around these. Release 0.2.0 neither writes nor reads it, and has those in English. */
  locale?: string;
}

/** A name with a line break in it must not start a header, or pose as a line of ours. */
function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, " ");
}

const FONT = "font-family:system-ui,-apple-system,Segoe UI,Roboto,Helvetica,Arial,sans-serif";
const SMALL = "font-size:13px;line-height:20px;color:#60646c";
const DARK_CARD = "#18191b";

/** Inline styles cannot ask for the theme. A client that drops this sheet shows the light ones. */
function darkSheet(accent: string): string {
  const button = buttonColours(accent, DARK_CARD);
  const rules = {
    body: "background:#111113;color:#edeef0",
    ".card": `background:${DARK_CARD};border-color:#363a3f`,
    ".small": "color:#b0b4ba;border-color:#363a3f",
    ".small a": `color:${standingOut(accent, DARK_CARD, 4.5)}`,
    ".button": `background:${button.fill}`,
    ".button a": `color:${button.text}`,
  };
  const overriding = Object.entries(rules).map(([at, style]) => `${at}{${style.replace(/;|$/g, "!important;")}}`);
  return `@media (prefers-color-scheme:dark){${overriding.join("")}}`;
}

/** Tables and inline styles, which are what mail clients agree on. The name is text, for those that show no images. */
export function render(
  { to, action, url, ...letter }: Letter,
  { PUBLIC_URL, config }: { PUBLIC_URL: string; config: Config },
  { locale, t, rich }: Words,
): Mail {
  const { name, logo, accent = DEFAULT_ACCENT, support_email: support } = config.product;
  const [subject, lead, footer] = [oneLine(letter.subject), oneLine(letter.lead), oneLine(letter.footer)];
  const button = buttonColours(accent);
  const link = `color:${standingOut(accent, "#f6f6f7", 4.5)}`;
  const task = letter.isCode
    ? html`<p style="margin:0;font:600 32px/40px ui-monospace,Menlo,Consolas,monospace;letter-spacing:6px">${action}</p>`
    : html`<table role="presentation" cellpadding="0" cellspacing="0"><tr><td class="button" style="border-radius:6px;background:${button.fill}"><a href="${url}" style="display:inline-block;padding:11px 20px;font-size:15px;font-weight:600;color:${button.text};text-decoration:none">${action}</a></td></tr></table>
<p class="small" style="margin:24px 0 0;${SMALL}">${t("If the button does not work, paste this address into your browser:")}<br><a href="${url}" style="${link};word-break:break-all">${url}</a></p>`;
  const page = html`<!doctype html>
<html lang="${locale}" dir="${directionOf(locale)}">
<head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1"><title>${subject}</title>
<meta name="color-scheme" content="light dark"><style>${darkSheet(accent)}</style></head>
<body style="margin:0;padding:32px 16px;background:#f6f6f7;color:#1c2024">
<table role="presentation" align="center" cellpadding="0" cellspacing="0" style="width:100%;max-width:520px;table-layout:fixed;overflow-wrap:anywhere;${FONT}">
<tr><td style="padding:0 4px 20px;font-size:18px;font-weight:600">${
    logo &&
    html`<img src="${PUBLIC_URL}${MAIL_LOGO}" alt="" height="40" style="margin-right:12px;border:0;vertical-align:middle">`
  }<span style="vertical-align:middle">${name}</span></td></tr>
<tr><td class="card" style="padding:32px;border:1px solid #e0e1e6;border-radius:10px;background:#fff">
<h1 style="margin:0 0 12px;font-size:21px;line-height:28px;font-weight:600">${subject}</h1>
<p style="margin:0 0 24px;font-size:15px;line-height:24px">${lead}</p>
${task}
<p class="small" style="margin:24px 0 0;padding-top:20px;border-top:1px solid #e8e8ec;${SMALL}">${footer}</p>
</td></tr>
${support && html`<tr><td class="small" style="padding:20px 4px 0;${SMALL}">${rich("Questions? Write to {address}.", { address: html`<a href="mailto:${support}" style="${link}">${support}</a>` })}</td></tr>`}
</table>
</body>
</html>`;
  const signature = support ? `${name}\n${t("Questions? Write to {address}.", { address: support })}` : name;
  const plainTask = letter.isCode ? action : `${action}:\n${url}`;
  return { to, subject, text: `${lead}\n\n${plainTask}\n\n${footer}\n\n${signature}\n`, html: String(page) };
}
