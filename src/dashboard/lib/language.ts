// The dashboard's language: the person's own, then what an app or a link asked for, then the browser's.

import { cataloguePath } from "../../contract/brand.ts";
import { chooseLocale, directionOf } from "../../contract/locales.ts";
import type { Catalogue } from "../../contract/messages.ts";
import { setCatalogue } from "./i18n.ts";
import { product } from "./product.ts";
import { isViewing, session } from "./session.ts";
import { slot } from "./storage.ts";
import { createStore } from "./store.ts";
import { rewordWith } from "./words.ts";

const GIVE_UP_MS = 10_000;

/** What someone picked for this browser. */
const picked = slot("locale");
/** Kept for the tab, as a sign-in goes by other pages and other sites. */
const asked = slot("ui-locales", "sessionStorage");

const isPlain = product.catalogues.length === 0 && product.locales.join() === "en";

/** Nothing is drawn until there is one. */
export const shownLocale = createStore(isPlain ? "en" : undefined);

/** English as it is written stands in for one that cannot be had. */
async function load(locale: string): Promise<Catalogue> {
  if (!product.catalogues.includes(locale)) return { locale, messages: {} };
  const fetched = fetch(cataloguePath(locale), { signal: AbortSignal.timeout(GIVE_UP_MS) });
  const reworder = import("./reword.ts").then(({ reword }) => rewordWith(reword));
  return Promise.all([fetched, reworder])
    .then(([response]) => response.json())
    .catch(() => ({ locale: "en", messages: {} }));
}

let latest: string | undefined;

async function update(): Promise<void> {
  const state = session.get();
  if (state.status === "restoring") return;
  // Support reads a member's pages in its own language.
  const user = state.status === "signed_in" && !isViewing ? state.user : undefined;
  // After single sign-on the account cannot be changed, so the choice is made for this browser.
  const chosen = user?.sso_workspace_id ? [picked.read(), user.locale] : [user?.locale, picked.read()];
  const wanted = [...chosen, ...(asked.read()?.split(" ", 10) ?? []), ...navigator.languages];
  const locale = chooseLocale(product.locales, wanted);
  if (locale === latest) return;
  latest = locale;
  const catalogue = await load(locale);
  if (locale !== latest) return;
  setCatalogue(catalogue);
  Object.assign(document.documentElement, { lang: catalogue.locale, dir: directionOf(catalogue.locale) });
  shownLocale.set(catalogue.locale);
}

export function pickLocale(locale: string | null): void {
  picked.write(locale);
  void update();
}

/** Runs before the session is restored. */
export function followLanguage(): void {
  if (isPlain) return;
  const given = new URLSearchParams(location.search).get("ui_locales");
  if (given) asked.write(given);
  session.subscribe(update);
}
