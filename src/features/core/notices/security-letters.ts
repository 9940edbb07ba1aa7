// No name appears in these: whoever registers an address can have them sent to it.
import type { Config } from "../../../contract/config.ts";
import type { Words } from "../../../platform/language/types.ts";
import type { Notice } from "./notify.ts";

const changes = ({ t, product }: Words) =>
  ({
    password_changed: [
      t("Your password was changed"),
      t("The password of your {product} account was changed.", { product }),
    ],
    email_changed: [
      t("Your email address was changed"),
      t("Your {product} account no longer uses this address.", { product }),
    ],
    mfa_enabled: [
      t("Two-factor sign-in was turned on"),
      t("Signing in to your {product} account now takes a code.", { product }),
    ],
    mfa_disabled: [
      t("Two-factor sign-in was turned off"),
      t("Signing in to your {product} account no longer takes a code.", { product }),
    ],
    codes_renewed: [
      t("You have new recovery codes"),
      t("The earlier recovery codes of your {product} account no longer work.", { product }),
    ],
    passkey_added: [
      t("A passkey was added"),
      t("A new passkey can now sign in to your {product} account.", { product }),
    ],
    passkey_removed: [
      t("A passkey was removed"),
      t("One of the passkeys of your {product} account no longer works.", { product }),
    ],
    identity_linked: [
      t("A sign-in provider was linked"),
      t("An account elsewhere can now sign in to your {product} account.", { product }),
    ],
    identity_unlinked: [
      t("A sign-in provider was unlinked"),
      t("An account elsewhere can no longer sign in to your {product} account.", { product }),
    ],
    token_made: [
      t("A personal token was made"),
      t("A new token can now act for you in one of your {product} workspaces.", { product }),
    ],
    app_connected: [
      t("An app was connected"),
      t("An app can now act for you in one of your {product} workspaces.", { product }),
    ],
    account_deleted: [
      t("Your account was deleted"),
      t("Your {product} account was deleted, and has left its workspaces.", { product }),
    ],
    code_used: [
      t("A recovery code was used"),
      t("Someone signed in to your {product} account with a recovery code.", { product }),
    ],
  }) as const;

export type Kind = keyof ReturnType<typeof changes>;

function remedy({ t }: Words, kind: Kind, address: string | undefined): string {
  switch (kind) {
    case "email_changed":
    case "account_deleted":
      return address
        ? t("If this was you, there is nothing to do. If it was not, tell {address} at once.", { address })
        : t("If this was you, there is nothing to do. If it was not, tell whoever runs the service at once.");
    case "passkey_added":
      return t(
        "If this was you, there is nothing to do. If it was not, reset your password, and have that remove your passkeys, at once.",
      );
    case "token_made":
      return t(
        "If this was you, there is nothing to do. If it was not, revoke it on your account page and change your password at once.",
      );
    case "app_connected":
      return t(
        "If this was you, there is nothing to do. If it was not, disconnect it on your account page and change your password at once.",
      );
    case "identity_linked":
      return t(
        "If this was you, there is nothing to do. If it was not, unlink it on your account page and change your password at once.",
      );
    default:
      return t("If this was you, there is nothing to do. If it was not, reset your password at once.");
  }
}

export function securityLetter(words: Words, kind: Kind, config: Config, more?: string): ReturnType<Notice> {
  const { t, product } = words;
  const [subject, lead] = changes(words)[kind];
  return {
    subject,
    lead: more ? `${lead} ${more}` : lead,
    ...(kind === "account_deleted"
      ? { action: t("Go to {product}", { product }), path: "/" }
      : { action: t("See your account"), path: "/account" }),
    footer: remedy(words, kind, config.product.support_email),
  };
}
