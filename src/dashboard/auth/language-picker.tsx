import type { ReactNode } from "react";
import { t } from "../lib/i18n.ts";
import { pickLocale, shownLocale } from "../lib/language.ts";
import { useOptionalUser } from "../lib/session.ts";
import { useStore } from "../lib/store.ts";
import { languageOptions } from "../ui/languages.ts";
import { Select } from "../ui/select.tsx";

/** Chooses for this browser, so it is not shown where the account's language would come first. */
export function LanguagePicker(): ReactNode {
  const [shown, user] = [useStore(shownLocale), useOptionalUser()];
  if (user?.locale && !user.sso_workspace_id) return null;
  return (
    <Select
      aria-label={t("Language")}
      options={languageOptions()}
      value={shown}
      onChange={({ target }) => pickLocale(target.value)}
    />
  );
}
