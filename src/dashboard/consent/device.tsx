// Where a person types the code that a command line or another device shows.

import { type ReactNode, useState } from "react";
import type { Question } from "../../contract/api/consent.ts";
import { OtherAccount } from "../apps/choose-workspace.tsx";
import { t } from "../lib/i18n.ts";
import { client } from "../lib/session.ts";
import { Note } from "../ui/feedback.tsx";
import { Input } from "../ui/fields.tsx";
import { Form, Submit, type Values } from "../ui/form.tsx";
import { AuthPage } from "../ui/page.tsx";
import { Ask } from "./ask.tsx";
import { SignInFirst } from "./gate.tsx";

function Warning(): ReactNode {
  return (
    <Note tone="warning">
      {t(
        "Use only a code that you see on your own device. If someone else sent you the code or this link, stop: they would get into your account.",
      )}
    </Note>
  );
}

function Steps(): ReactNode {
  const [typed, setTyped] = useState<{ user_code: string; question: Question }>();
  const [end, setEnd] = useState<string>();
  if (end) return <AuthPage title={end} description={t("You can close this page, and go back to your device.")} />;
  if (typed) {
    const { user_code, question } = typed;
    return (
      <Ask
        question={question}
        warning={<Warning />}
        facts={[[t("The device shows"), <code key="code">{user_code.toUpperCase()}</code>]]}
        onAllow={(choice) => client.consent.approve({ user_code, ...choice }).then(() => setEnd(t("Connected")))}
        onCancel={() => client.consent.deny({ user_code }).then(() => setEnd(t("Nothing was connected")))}
      />
    );
  }
  async function look(values: Values): Promise<void> {
    const user_code = values.text("user_code");
    setTyped({ user_code, question: await client.consent.previewDevice({ user_code }) });
  }
  return (
    <AuthPage title={t("Connect a device")} footer={<OtherAccount />}>
      <Warning />
      <Form onSubmit={look} footer={<Submit size="3">{t("Continue")}</Submit>}>
        <Input
          name="user_code"
          label={t("Code")}
          hint={t("The eight letters that your device shows.")}
          defaultValue={new URLSearchParams(location.search).get("user_code") ?? ""}
          autoCapitalize="characters"
          spellCheck={false}
          maxLength={40}
          autoFocus
          required
        />
      </Form>
    </AuthPage>
  );
}

export function Device(): ReactNode {
  return (
    <SignInFirst>
      <Steps />
    </SignInFirst>
  );
}
