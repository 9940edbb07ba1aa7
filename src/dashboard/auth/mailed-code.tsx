import { type ReactNode, useState } from "react";
import type { User } from "../../client/index.ts";
import { hasCode } from "../lib/errors.ts";
import { t } from "../lib/i18n.ts";
import { client, useAuthOptions } from "../lib/session.ts";
import { QuietButton, TaskButton } from "../ui/buttons.tsx";
import { Problem } from "../ui/feedback.tsx";
import { CodeInput, EmailInput, Input } from "../ui/fields.tsx";
import { Form, Submit, type Values } from "../ui/form.tsx";
import { AddressLink } from "./known-address.tsx";
import { CodeStep } from "./second-factor.tsx";
import { Terms } from "./terms.tsx";

interface MailedCodeProps {
  email: string | undefined;
  isEmailFixed?: boolean;
  asksName?: boolean;
  onDone(user: User): void;
  onBack(): void;
}

interface Asked {
  email: string;
  name?: string;
  /** Why no new code was sent. An earlier one may still work. */
  refusal?: Error;
}

const GHOST = { variant: "ghost", highContrast: false } as const;

function EnterCode({ asked, onDone, onBack }: { asked: Asked } & Omit<MailedCodeProps, "email">): ReactNode {
  const { email, name } = asked;
  const [mfaToken, setMfaToken] = useState<string>();
  const [refusal, setRefusal] = useState(asked.refusal);
  const [isUnproved, setUnproved] = useState(false);
  const [resends, setResends] = useState(0);
  const hint = useAuthOptions()?.signup_open
    ? t("Enter the six digits that were mailed to {email}.", { email })
    : t("If {email} has an account, six digits were mailed to it.", { email });

  async function signIn(values: Values): Promise<void> {
    setRefusal(undefined);
    try {
      const answer = await client.emailCode.signIn({ email, name, code: values.text("code") });
      if ("mfa_token" in answer) setMfaToken(answer.mfa_token);
      else onDone(answer.user);
    } catch (error) {
      setUnproved(hasCode(error, "email_not_verified"));
      throw error;
    }
  }

  async function resend(): Promise<string> {
    await client.emailCode.send({ email });
    setRefusal(undefined);
    setResends(resends + 1);
    return t("A new code is on its way. The earlier one no longer works.");
  }

  if (mfaToken) return <CodeStep token={mfaToken} onDone={onDone} onRestart={onBack} />;
  const footer = (
    <>
      <Submit size="3">{t("Continue")}</Submit>
      {isUnproved ? (
        <QuietButton size="3" asChild>
          <AddressLink href="/forgot-password" email={email}>
            {t("Reset your password")}
          </AddressLink>
        </QuietButton>
      ) : (
        <TaskButton {...GHOST} task={resend}>
          {t("Send a new code")}
        </TaskButton>
      )}
      <QuietButton {...GHOST} onClick={onBack}>
        {t("Start again")}
      </QuietButton>
    </>
  );
  return (
    <Form key={resends} onSubmit={signIn} footer={footer}>
      <CodeInput hint={hint} inputMode="numeric" />
      <Problem error={refusal} />
    </Form>
  );
}

/** The address, then the code. It makes an account for an address that has none. */
export function MailedCode({ email, isEmailFixed, asksName, onDone, onBack }: MailedCodeProps): ReactNode {
  const [asked, setAsked] = useState<Asked>();
  const [isSent, setSent] = useState(false);

  async function send(values: Values): Promise<void> {
    const given: Asked = { email: values.text("email").trim(), name: values.optional("name") ?? undefined };
    await client.emailCode.send({ email: given.email }).catch((error: unknown) => {
      if (!hasCode(error, "rate_limited")) throw error;
      given.refusal = error;
    });
    setAsked(given);
    setSent(true);
  }

  const footer = (
    <>
      <Submit size="3">{t("Send code")}</Submit>
      <QuietButton {...GHOST} onClick={onBack}>
        {t("Choose another way")}
      </QuietButton>
    </>
  );
  return (
    <>
      {asked && isSent ? (
        <EnterCode asked={asked} onDone={onDone} onBack={() => setSent(false)} />
      ) : (
        <Form onSubmit={send} footer={footer}>
          {asksName && (
            <Input
              name="name"
              label={t("Your name")}
              autoComplete="name"
              defaultValue={asked?.name}
              maxLength={200}
              autoFocus
              required
            />
          )}
          <EmailInput
            autoComplete="username"
            defaultValue={asked?.email ?? email}
            readOnly={isEmailFixed}
            autoFocus={!asksName}
          />
        </Form>
      )}
      <Terms />
    </>
  );
}
