import type { ReactNode } from "react";
import { t } from "../lib/i18n.ts";
import { client, reloadUser, useUser } from "../lib/session.ts";
import { EmailInput, PasswordInput } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";
import { CancelsChange } from "./address.tsx";
import { ProofDialog } from "./confirm-identity.tsx";
import { withProof } from "./held-proof.ts";
import { signsOut } from "./sign-outs.ts";

export function ChangePassword(): ReactNode {
  const { has_password: hasOne } = useUser();
  async function change(values: Values): Promise<string> {
    await withProof(
      values,
      ({ password: current, ...given }) =>
        client.auth.changePassword({ current_password: current, ...given, password: values.text("password") }),
      "current_password",
    );
    await reloadUser();
    return hasOne ? t("Password changed.") : t("Password set.");
  }
  const action = hasOne ? t("Change password") : t("Set password");
  return (
    <ProofDialog
      resume="password"
      passwordField={{ name: "current_password", label: t("Current password") }}
      title={action}
      description={signsOut()}
      submit={action}
      onSubmit={change}
    >
      <PasswordInput label={t("New password")} isNew />
      <CancelsChange />
    </ProofDialog>
  );
}

export function ChangeEmail(): ReactNode {
  async function change(values: Values): Promise<string> {
    await withProof(values, (given) => client.me.changeEmail({ email: values.text("email"), ...given }));
    return t("Open the link that was sent to {email}.", { email: values.text("email") });
  }
  return (
    <ProofDialog
      resume="address"
      title={t("Change email address")}
      description={t(
        "Nothing changes until you open the link that we mail to the new address. Any sessions from single sign-on then end.",
      )}
      submit={t("Send link")}
      onSubmit={change}
    >
      <EmailInput autoComplete="email" />
      <CancelsChange />
    </ProofDialog>
  );
}
