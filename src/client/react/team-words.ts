import { useEffect, useState, useSyncExternalStore } from "react";
import { cataloguePath, PRODUCT_PATH } from "../../contract/brand.ts";
import { chooseLocale } from "../../contract/locales.ts";
import type { Catalogue } from "../../contract/messages.ts";
import type { Product } from "../../contract/product.ts";
import type { AppSession, SessionApi } from "../page/session.ts";
import { useSession } from "../react.ts";
import type { Words } from "./team-mount.ts";

/** So that a page of many components asks for each thing once. */
const asked = new WeakMap<SessionApi, Map<string, Promise<unknown>>>();

function once<Value>(api: SessionApi, name: string, ask: () => Promise<Value>): Promise<Value> {
  const all = asked.get(api) ?? new Map<string, Promise<unknown>>();
  const answer = (all.get(name) as Promise<Value> | undefined) ?? ask();
  asked.set(api, all.set(name, answer));
  answer.catch(() => all.delete(name));
  return answer;
}

function file<Content>(api: SessionApi, path: string): Promise<Content> {
  return once(api, path, async () => {
    const response = await api.fetch(api.baseUrl + path);
    if (response.ok) return response.json();
    const advice = "With the cookie, give createAuth `team: teamProxy`, from rolecall/hono/team.";
    throw new Error(`${api.baseUrl}${path} gave ${response.status}. ${response.status === 404 ? advice : ""}`.trim());
  });
}

async function readWords(api: SessionApi, brand: AppSession["brand"], wanted: string[]): Promise<Words> {
  // The pages can do without the accent.
  const colours = once(api, "brand", brand).catch(() => undefined);
  const product = await file<Product>(api, PRODUCT_PATH);
  const locale = chooseLocale(product.locales, wanted);
  const isWritten = product.catalogues.includes(locale);
  const catalogue = isWritten ? await file<Catalogue>(api, cataloguePath(locale)) : { locale, messages: {} };
  return { product, catalogue, accent: (await colours)?.accent };
}

function followLang(listener: () => void): () => void {
  const observer = new MutationObserver(listener);
  observer.observe(document.documentElement, { attributeFilter: ["lang"] });
  return () => observer.disconnect();
}

/** What the pages need to know of the product, in the person's language. `say` gives a message that has no values. */
export function useWords(locale: string | undefined): {
  words: Words | undefined;
  hasFailed: boolean;
  say(english: string): string;
} {
  const { api, brand, state } = useSession();
  const lang = useSyncExternalStore(
    followLang,
    () => document.documentElement.lang,
    () => "",
  );
  // During a viewing, the reader is not the member.
  const wanted = state.user && [locale, !state.viewing && state.user.locale, lang].filter(Boolean).join();
  const [read, setRead] = useState<{ words?: Words }>();
  useEffect(() => {
    if (wanted === undefined) return;
    let isCurrent = true;
    readWords(api, brand, [...wanted.split(","), ...navigator.languages]).then(
      (words) => isCurrent && setRead({ words }),
      (error: unknown) => {
        console.error(error);
        // The language that is on screen is better than none.
        if (isCurrent) setRead((before) => before ?? {});
      },
    );
    return () => {
      isCurrent = false;
    };
  }, [api, brand, wanted]);
  const words = read?.words;
  return {
    words,
    hasFailed: Boolean(read) && !words,
    say: (english) => `${words?.catalogue.messages[english] ?? english}`,
  };
}
