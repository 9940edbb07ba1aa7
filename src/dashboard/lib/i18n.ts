// A page is in one language at a time. Whoever draws the screens hands over its catalogue first.
import { createElement, Fragment, type ReactNode } from "react";
import {
  type Catalogue,
  type Message,
  type Translate,
  translator,
  type Values,
  withParts,
} from "../../contract/messages.ts";

export { type Message, msg } from "../../contract/messages.ts";

let catalogue: Catalogue = { locale: "en", messages: {} };
let translate = translator(catalogue);

export function setCatalogue(next: Catalogue): void {
  catalogue = next;
  translate = translator(next);
}

/** For `Intl`. The browser's own region counts where it has the page's language, as en-GB does for dates. */
export function locale(): string {
  const own = globalThis.navigator?.languages?.find((tag) => tag.startsWith(`${catalogue.locale}-`));
  return own ?? catalogue.locale;
}

export const currentCatalogue = (): Catalogue => catalogue;

export const isInCatalogue = (key: string): boolean => Object.hasOwn(catalogue.messages, key);

export const t: Translate = (message, values) => translate(message, values);

type Part = ReactNode | ((inner: ReactNode) => ReactNode);

function isPlain(part: Part): part is string | number {
  return typeof part === "number" || (typeof part === "string" && /^\w+$/.test(part));
}

/**
 * A message with elements in it. `{name}` takes any node, and `<link>…</link>` a function of what is inside. Only
 * numbers and single words, which `select` needs, go through the formatter, so that a tag in someone's name stays text.
 */
export function rich(message: string | Message, parts: Record<string, Part>): ReactNode {
  const values: Values = Object.fromEntries(
    Object.entries(parts).map(([name, part]) => [name, isPlain(part) ? part : `<${name}/>`]),
  );
  return withParts<ReactNode, ReactNode>(t(message, values), parts, (nodes) => createElement(Fragment, null, ...nodes));
}
