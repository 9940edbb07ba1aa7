// The dashboard's policy lets it post no form, so the POST binding has a page of its own.

import { html } from "hono/html";
import type { Config } from "../../../contract/config.ts";
import { selfSubmitting } from "../../../platform/http/document.ts";
import { sendPlainPage } from "../../../platform/http/error-page.ts";
import type { Reply } from "../../../platform/http/replies.ts";
import type { Words } from "../../../platform/language/types.ts";

export interface PostedRequest {
  config: Config;
  url: string;
  request: string;
  /** Otherwise it waits for a press. Any workspace can make this link, and it must not lead anywhere unasked. */
  isFromOurPage: boolean;
}

export function sendRequestPage(
  reply: Reply,
  words: Words,
  { config, url, request, isFromOurPage }: PostedRequest,
): Response {
  const { t } = words;
  const { host, protocol } = new URL(url);
  const { script, directive } = selfSubmitting();
  const body = html`<p>${t("You sign in at {host}. Go on only if that is your organization’s.", { host })}</p>
<form method="post" action="${url}">
<input type="hidden" name="SAMLRequest" value="${request}">
<button style="font:inherit;padding:8px 20px">${t("Continue")}</button>
</form>
${isFromOurPage && script}`;
  return sendPlainPage(reply, config, words, t("Single sign-on"), body, {
    // Not the provider's host alone: Chromium holds the redirects after a form to this too, and they may go anywhere.
    policy: [directive, `form-action ${protocol}`, "base-uri 'none'"],
    // With no referrer at all the form's Origin is "null", which a provider may refuse.
    referrer: "strict-origin",
  });
}
