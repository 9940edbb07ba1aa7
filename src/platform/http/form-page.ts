import { html } from "hono/html";
import type { Words } from "../language/types.ts";
import { selfSubmitting, sendDocument } from "./document.ts";
import type { Reply } from "./replies.ts";

/** A form for the browser to post to another site. Fields that are undefined are left out. */
export interface PostedForm {
  action: string;
  fields: Partial<Record<string, string>>;
}

/** A page that posts the form as it loads. The caller has checked that it may go to that address. */
export function sendFormPage(reply: Reply, { t, locale }: Words, { action, fields }: PostedForm): Response {
  const { script, directive } = selfSubmitting();
  const inputs = Object.entries(fields).map(
    ([name, value]) => value !== undefined && html`<input type="hidden" name="${name}" value="${value}">`,
  );
  const body = html`<body>
<form method="post" action="${action}">${inputs}<noscript><button>${t("Continue")}</button></noscript></form>
${script}
</body>`;
  return sendDocument(reply, {
    locale,
    title: t("Signing in"),
    icon: "data:,",
    body,
    // No form-action: Chromium would hold the receiver's own redirects to it.
    policy: ["default-src 'none'", directive, "img-src data:", "base-uri 'none'", "frame-ancestors 'none'"],
    // With no-referrer the post's Origin would be null, which a receiver's check against forgery cannot allow.
    referrer: "origin",
  });
}
