import { type ReactNode, useState } from "react";
import { useLocation } from "wouter";
import { hasCode } from "../lib/errors.ts";
import { t } from "../lib/i18n.ts";
import { client, session, signOut } from "../lib/session.ts";
import { Note } from "../ui/feedback.tsx";
import { Check, Input, PasswordInput } from "../ui/fields.tsx";
import { Form, Submit, type Values } from "../ui/form.tsx";
import { AuthPage } from "../ui/page.tsx";
import { toast } from "../ui/toast.tsx";
import { AddressLink } from "./known-address.tsx";
import { Ending, LinkPreview } from "./links.tsx";
import { Terms } from "./terms.tsx";

function Dead(): ReactNode {
  const text = t("It has expired, has been used, or was cut short when it was copied.");
  return <Ending title={t("This link no longer works")} text={text} next={["/forgot-password", t("Get a new link")]} />;
}

interface ResetFormProps {
  token: string;
  link: Awaited<ReturnType<typeof client.auth.previewReset>>;
}

function ResetForm({ token, link }: ResetFormProps): ReactNode {
  const [isFresh, setFresh] = useState(!link.can_reset);
  const [isDead, setDead] = useState(false);
  const [, navigate] = useLocation();

  async function reset(values: Values): Promise<void> {
    const fresh = isFresh ? { start_fresh: true, name: values.text("name") } : {};
    try {
      await client.auth.resetPassword({
        token,
        password: values.text("password"),
        ...fresh,
        remove_sign_in_methods: values.checked("remove"),
      });
    } catch (error) {
      if (hasCode(error, "invalid_token")) return setDead(true);
      throw error;
    }
    // The link may be another account's, and then this browser's session has not ended with the rest.
    if (session.get().status === "signed_in") await signOut();
    navigate("/sign-in", { replace: true, state: { email: link.email } });
    toast(isFresh ? t("Your new account is ready. Sign in to it.") : t("Password changed. Sign in with the new one."));
  }

  if (isDead) return <Dead />;
  const description = isFresh
    ? t("You get a new, empty account for {email}.", { email: link.email })
    : t("For {email}. This signs that account out on every device.", { email: link.email });
  const footer = !link.can_reset && (
    <AddressLink href="/forgot-password" email={link.email}>
      {t("It is my account: send a new reset link")}
    </AddressLink>
  );
  return (
    <AuthPage
      title={isFresh ? t("Start afresh") : t("Choose a new password")}
      description={description}
      footer={footer}
    >
      <Form onSubmit={reset} footer={<Submit size="3">{isFresh ? t("Start afresh") : t("Set password")}</Submit>}>
        {link.can_reset && link.can_start_fresh && (
          <Check checked={isFresh} onCheckedChange={(isOn) => setFresh(isOn === true)}>
            {t("I did not make this account")}
            <span className="titled-detail">
              {t(
                "Someone else may have signed up with your address, or had it before you. A new password alone leaves their authenticator app and API keys on the account.",
              )}
            </span>
          </Check>
        )}
        {isFresh && (
          <>
            <Note tone="warning">
              {t("The account that has this address now loses it. None of its workspaces comes with you.")}
            </Note>
            <Input name="name" label={t("Your name")} autoComplete="name" required />
          </>
        )}
        {/* So that a password manager knows whose password it is. */}
        <input hidden readOnly autoComplete="username" value={link.email} />
        <PasswordInput label={t("New password")} isNew />
        {!isFresh && link.sign_in_methods > 0 && link.removes_them && (
          <Note>{t("Its passkeys and linked providers are removed, as someone else may have added them.")}</Note>
        )}
        {link.sign_in_methods > 0 && !link.removes_them && (
          <Check name="remove">
            {t("Also remove my passkeys and linked providers")}
            <span className="titled-detail">
              {t("Do this if a passkey is lost, or someone else may have been in your account.")}
            </span>
          </Check>
        )}
        {!isFresh && link.holds_account && (
          <Note tone="warning">
            {t(
              "A passkey is this account’s only second factor. For three days after a reset removes it, you cannot add another, change how you sign in, or enter a workspace that requires two factors.",
            )}
          </Note>
        )}
      </Form>
      {isFresh && <Terms />}
    </AuthPage>
  );
}

export function ResetPassword(): ReactNode {
  return (
    <LinkPreview read={client.auth.previewReset} dead={<Dead />}>
      {(link, token) => <ResetForm token={token} link={link} />}
    </LinkPreview>
  );
}
