// How a code or an error goes back to an app: in the query of its address, or in a form that the browser posts there.
import * as z from "zod";
import type { Format } from "../../../access/requests/format.ts";
import { pageFormat, wordsForPage } from "../../../access/requests/page-format.ts";
import { type Call, route } from "../../../access/requests/route.ts";
import { endpoint } from "../../../contract/endpoint.ts";
import { type PostedForm, sendFormPage } from "../../../platform/http/form-page.ts";
import { openTicket, sealTicket } from "../../core/accounts/tickets.ts";
import { type Fields, withQuery } from "./request.ts";

/** Where the browser goes: to an address, or by a form. */
export type Next = string | PostedForm;

const PURPOSE = "app-answer";
const page = pageFormat("/oauth", ({ t }) => t("This sign-in cannot go on"));

export const ANSWER_FORMAT: Format = {
  ...page,
  send: async (reply, next, endpoint, incoming) =>
    typeof next === "string"
      ? page.send(reply, next, endpoint, incoming)
      : sendFormPage(reply, await wordsForPage(incoming), next as PostedForm),
};

/** A native app's own scheme does not. */
export function takesForms(redirectUri: string): boolean {
  return /^https?:/i.test(redirectUri);
}

export function answer({ settings }: Call, redirectUri: string, mode: string | undefined, given: Fields): Next {
  const fields = { ...given, iss: settings.PUBLIC_URL };
  return mode === "form_post" && takesForms(redirectUri)
    ? { action: redirectUri, fields }
    : withQuery(redirectUri, fields);
}

/** The dashboard's policy lets it post no form, so it is sent to a page that can. The code is sealed on the way. */
export async function addressOf(call: Call, next: Next): Promise<string> {
  if (typeof next === "string") return next;
  return withQuery(`${call.settings.PUBLIC_URL}/oauth/answer`, { ticket: await sealTicket(call, PURPOSE, next) });
}

export const answerPage = route(
  endpoint({
    method: "GET",
    path: "/answer",
    summary: "Post a code to its app",
    access: "public",
    body: z.object({ ticket: z.string() }),
    data: z.custom<Next>(),
  }),
  // The code works once, so the ticket need not be used up.
  async (call) => (await openTicket<PostedForm>(call, PURPOSE, call.body.ticket)).content,
  { format: ANSWER_FORMAT },
);
