import { useMutation } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { findLocale } from "../../contract/locales.ts";
import { LanguagePicker } from "../auth/language-picker.tsx";
import { t } from "../lib/i18n.ts";
import { pickLocale } from "../lib/language.ts";
import { product } from "../lib/product.ts";
import { client, setUser, useUser } from "../lib/session.ts";
import { Problem } from "../ui/feedback.tsx";
import { languageOptions } from "../ui/languages.ts";
import { Section } from "../ui/page.tsx";
import { Select } from "../ui/select.tsx";

export function Language(): ReactNode {
  const user = useUser();
  const save = useMutation({
    async mutationFn(locale: string | null) {
      setUser(await client.me.update({ locale }));
      pickLocale(null);
    },
  });
  if (product.locales.length < 2) return null;
  if (user.sso_workspace_id)
    return (
      <Section
        title={t("Language")}
        description={t("For these pages, in this browser.")}
        actions={<LanguagePicker />}
      />
    );
  const choice = (
    <Select
      aria-label={t("Language")}
      options={[["", t("Automatic")], ...languageOptions()]}
      value={(save.isPending ? save.variables : findLocale(product.locales, [user.locale])) ?? ""}
      onChange={({ target }) => save.mutate(target.value || null)}
    />
  );
  return (
    <Section title={t("Language")} description={t("For these pages, and for the mail that you get.")} actions={choice}>
      <Problem error={save.error} />
    </Section>
  );
}
