import { product } from "../lib/host.ts";
import type { Option } from "./select.tsx";

/** Each in its own language, so that whoever reads no other can find it. */
export function languageOptions(): Option[] {
  return product.locales.map((locale) => {
    const name = new Intl.DisplayNames(locale, { type: "language", languageDisplay: "standard" }).of(locale) ?? locale;
    return [locale, name.replace(/^./u, (first) => first.toLocaleUpperCase(locale))];
  });
}
