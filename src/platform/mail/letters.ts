import { html } from "hono/html";

export interface Mail {
  to: string;
  subject: string;
  text: string;
  html: string;
}

/** Every mail we send is a few sentences and one link. */
export interface Letter {
  to: string;
  subject: string;
  lead: string;
  action: string;
  url: string;
  footer: string;
}

/** A name with a line break in it must not start a header, or pose as a line of ours. */
function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, " ");
}

export function render({ to, action, url, footer, ...letter }: Letter): Mail {
  const subject = oneLine(letter.subject);
  const lead = oneLine(letter.lead);
  const page = html`<!doctype html>
<html lang="en">
<head><meta charset="utf-8"><title>${subject}</title></head>
<body style="margin:0;padding:32px 16px;background:#f6f6f7;font:15px/1.6 system-ui,sans-serif;color:#1c2024">
<div style="max-width:480px;margin:auto;padding:32px;background:#fff;border-radius:10px">
<p style="margin-top:0">${lead}</p>
<p style="margin:24px 0"><a href="${url}" style="padding:11px 18px;border-radius:6px;background:#3e63dd;color:#fff;text-decoration:none">${action}</a></p>
<p style="margin-bottom:0;font-size:13px;color:#60646c">${footer}</p>
</div>
</body>
</html>`;
  return { to, subject, text: `${lead}\n\n${action}:\n${url}\n\n${footer}\n`, html: String(page) };
}
