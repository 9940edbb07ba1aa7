import { type ReactNode, useState } from "react";
import { Link } from "wouter";
import type { User } from "../../client/index.ts";
import { rich, t } from "../lib/i18n.ts";
import { client, session, setUser, useAuthOptions } from "../lib/session.ts";
import { useStore } from "../lib/store.ts";
import { QuietButton } from "../ui/buttons.tsx";
import { Note } from "../ui/feedback.tsx";
import { EmailInput, PasswordInput } from "../ui/fields.tsx";
import { Form, Submit, type Values } from "../ui/form.tsx";
import { AuthPage } from "../ui/page.tsx";
import { AddressLink, useKnownAddress } from "./known-address.tsx";
import { MailedCode, OtherWays } from "./other-ways.tsx";
import { CodeStep, type FirstFactor } from "./second-factor.tsx";
import { leaveForSso, type Trip } from "./trips.ts";
import { useHasSso } from "./use-has-sso.ts";

interface SignInFormProps {
  /** Fixes whose account it is. */
  email?: string;
  /** For a sign-in that leaves for a provider. */
  trip?: Partial<Trip>;
  onDone?(): unknown;
}

/** The password or another way in, then the code if the account has two-factor. */
export function SignInForm({ email, trip, onDone }: SignInFormProps): ReactNode {
  const [mfaToken, setMfaToken] = useState<string>();
  const known = useKnownAddress();
  const [typed, setTyped] = useState(email ?? known ?? "");
  // Whoever has a password in the field, or comes back from resetting one, means to use it.
  const [wantsPassword, setWantsPassword] = useState(Boolean(email ?? known));
  const [wantsCode, setWantsCode] = useState(false);
  const goesToSso = useHasSso(typed) && !wantsPassword;

  function goOn(answer: FirstFactor): void {
    if ("mfa_token" in answer) {
      setMfaToken(answer.mfa_token);
    } else {
      setUser(answer.user);
      onDone?.();
    }
  }

  async function signIn(values: Values): Promise<void> {
    if (goesToSso) return leaveForSso({ email: typed }, trip);
    goOn(await client.auth.login({ email: values.text("email"), password: values.text("password") }));
  }

  if (mfaToken)
    return <CodeStep token={mfaToken} onDone={(user) => goOn({ user })} onRestart={() => setMfaToken(undefined)} />;
  if (wantsCode) {
    const steps = { onDone: (user: User) => goOn({ user }), onBack: () => setWantsCode(false) };
    return <MailedCode email={typed} isEmailFixed={Boolean(email)} {...steps} />;
  }
  const footer = goesToSso ? (
    <>
      <Submit size="3">{t("Continue with single sign-on")}</Submit>
      <QuietButton variant="ghost" highContrast={false} onClick={() => setWantsPassword(true)}>
        {t("Use a password instead")}
      </QuietButton>
    </>
  ) : (
    <Submit size="3">{t("Sign in")}</Submit>
  );
  return (
    <>
      <Form onSubmit={signIn} footer={footer}>
        <EmailInput
          autoComplete="username webauthn"
          defaultValue={typed}
          readOnly={Boolean(email)}
          autoFocus={!email}
          onChange={({ target }) => setTyped(target.value)}
        />
        {!goesToSso && (
          <PasswordInput
            hint={
              <AddressLink href="/forgot-password" email={typed}>
                {t("Forgot your password?")}
              </AddressLink>
            }
            onChange={() => setWantsPassword(true)}
          />
        )}
      </Form>
      <OtherWays
        onPasskey={goOn}
        onCode={() => setWantsCode(true)}
        hasAutofill={!email}
        trip={trip}
        email={wantsPassword && !trip?.linkToken ? typed : undefined}
      />
    </>
  );
}

export function SignIn(): ReactNode {
  const state = useStore(session);
  // On the way into an app, the session may have ended because they signed out there.
  const expired = state.status === "signed_out" && state.expired && location.pathname !== "/continue";
  const footer =
    useAuthOptions()?.signup_open &&
    rich("New here? <link>Create an account</link>", { link: (text) => <Link href="/sign-up">{text}</Link> });
  return (
    <AuthPage title={t("Sign in")} description={t("Welcome back.")} footer={footer}>
      {expired && <Note>{t("Your session has ended. Sign in to carry on.")}</Note>}
      <SignInForm />
    </AuthPage>
  );
}
