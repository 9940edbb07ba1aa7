import type { ReactNode } from "react";
import { t } from "../lib/i18n.ts";
import { pickLocale, shownLocale } from "../lib/language.ts";
import { useOptionalUser } from "../lib/session.ts";
import { useStore } from "../lib/store.ts";
import { Select } from "../ui/fields.tsx";
import { languageOptions } from "../ui/languages.ts";

/** For whoever has no language of their own to come first. */
export function LanguagePicker(): ReactNode {
  const shown = useStore(shownLocale);
  if (useOptionalUser()?.locale) return null;
  return (
    <Select
      aria-label={t("Language")}
      options={languageOptions()}
      value={shown}
      onChange={({ target }) => pickLocale(target.value)}
    />
  );
}
