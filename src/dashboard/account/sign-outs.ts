import { app, appName } from "../lib/apps.ts";
import { sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { product } from "../lib/product.ts";

/** What a new password, or turning two-factor on, does to the account's sessions and connections. */
export function signsOut(): string {
  return sentences(
    app
      ? t("You are signed out on your other devices, and {app} asks you to sign in again in this browser too.", {
          app: t(appName),
        })
      : t("Your other sessions end."),
    product.switches.includes("connections") && t("Your connected apps and personal tokens stop working."),
  );
}
