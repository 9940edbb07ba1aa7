import type { Words } from "../../../platform/language/types.ts";

// No name appears in these: anyone can have them sent to any address, so they must carry no text of the sender's.
export const letters = ({ t, product }: Words) => ({
  verify: {
    path: "/verify-email",
    subject: t("Verify your email address"),
    lead: t("Confirm that this address belongs to your {product} account.", { product }),
    action: t("Verify address"),
    footer: t("The link works for a day. If you did not sign up, ignore this message."),
  },
  change_email: {
    path: "/verify-email",
    subject: t("Confirm your new email address"),
    lead: t("Someone asked to move their {product} account to this address.", { product }),
    action: t("Use this address"),
    footer: t("The link works for a day. If it was not you, do not open it: it would give them your address."),
  },
  reset: {
    path: "/reset-password",
    subject: t("Reset your password"),
    lead: t("Someone asked to reset the password of your {product} account.", { product }),
    action: t("Choose a new password"),
    footer: t("The link works once, for an hour. If it was not you, ignore this message: nothing has changed."),
  },
});

export type LinkPurpose = keyof ReturnType<typeof letters>;
