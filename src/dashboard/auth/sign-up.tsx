import { type ReactNode, useState } from "react";
import { app, appName } from "../lib/apps.ts";
import { rich, t } from "../lib/i18n.ts";
import { client, setUser, useAuthOptions } from "../lib/session.ts";
import { EmailInput, Input, PasswordInput } from "../ui/fields.tsx";
import { Form, Submit, type Values } from "../ui/form.tsx";
import { AuthPage } from "../ui/page.tsx";
import { AddressLink, hintedEmail } from "./known-address.tsx";
import { MailedCode, OtherWays } from "./other-ways.tsx";

/** `email` fixes the address, as an invitation does. */
export function NewAccountFields({ email, onEmail }: { email?: string; onEmail?(typed: string): void }): ReactNode {
  return (
    <>
      <Input name="name" label={t("Your name")} autoComplete="name" maxLength={200} autoFocus required />
      <EmailInput
        autoComplete="username"
        defaultValue={email ?? hintedEmail()}
        readOnly={Boolean(email)}
        onChange={({ target }) => onEmail?.(target.value)}
      />
      <PasswordInput isNew />
    </>
  );
}

export async function register(values: Values): Promise<void> {
  const fields = { name: values.text("name"), email: values.text("email"), password: values.text("password") };
  setUser((await client.auth.register(fields)).user);
}

export function SignUp(): ReactNode {
  const [typed, setTyped] = useState(hintedEmail());
  const [wantsCode, setWantsCode] = useState(false);
  const footer = rich("Have an account? <link>Sign in</link>", {
    link: (text) => (
      <AddressLink href="/sign-in" email={typed}>
        {text}
      </AddressLink>
    ),
  });
  if (useAuthOptions()?.signup_open === false) {
    const description = t(
      "Ask an owner or admin of your team to invite you. The link in the invitation makes your account.",
    );
    return <AuthPage title={t("Sign-up is by invitation")} description={description} footer={footer} />;
  }
  const next = app
    ? t("Then you go on to {app}.", { app: t(appName) })
    : t("Then name a workspace and invite your team.");
  return (
    <AuthPage title={t("Create your account")} description={next} footer={footer}>
      {wantsCode ? (
        <MailedCode email={typed} asksName onDone={setUser} onBack={() => setWantsCode(false)} />
      ) : (
        <>
          <Form onSubmit={register} footer={<Submit size="3">{t("Create account")}</Submit>}>
            <NewAccountFields onEmail={setTyped} />
          </Form>
          <OtherWays email={typed} onCode={() => setWantsCode(true)} />
        </>
      )}
    </AuthPage>
  );
}
