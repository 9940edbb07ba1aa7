import { DEFAULT_CONFIG } from "../../contract/config.ts";
import { sendErrorPage } from "../../platform/http/error-page.ts";
import { parseForm } from "../../platform/http/input.ts";
import { localeInUse } from "../../platform/http/locales.ts";
import { noteFailure, sendText } from "../../platform/http/replies.ts";
import { wordsIn } from "../../platform/language/readers.ts";
import type { Words } from "../../platform/language/types.ts";
import type { Format } from "./format.ts";
import type { Incoming } from "./incoming.ts";

/** For a page of the Worker's own, which knows no session: by `ui_locales`, else by the browser. */
export function wordsForPage(incoming: Incoming | undefined): Promise<Words> {
  if (!incoming) return wordsIn(DEFAULT_CONFIG);
  const asked = new URL(incoming.request.url).searchParams.get("ui_locales")?.split(" ", 10) ?? [];
  return wordsIn(incoming.settings.config, ...asked, localeInUse(incoming));
}

/** For routes that a browser is sent to. They take a query or a form, and give the address to go on to. */
export function pageFormat(prefix: string, errorTitle: (words: Words) => string): Format {
  return {
    prefix,
    parse: (bytes, { request }) => parseForm(request.method === "GET" ? new URL(request.url).search : bytes),
    send(reply, location) {
      reply.status = 303;
      Object.assign(reply.headers, { location, "referrer-policy": "no-referrer" });
      return sendText(reply, null);
    },
    async fail(reply, thrown, incoming) {
      const { message } = noteFailure(reply, thrown);
      const words = await wordsForPage(incoming);
      return sendErrorPage(reply, incoming?.settings.config ?? DEFAULT_CONFIG, words, errorTitle(words), message);
    },
  };
}
