import { Button } from "@radix-ui/themes";
import type { ReactNode } from "react";
import type { User } from "../../client/index.ts";
import { t } from "../lib/i18n.ts";
import { client } from "../lib/session.ts";
import { CodeInput } from "../ui/fields.tsx";
import { Form, Submit, type Values } from "../ui/form.tsx";
import { toast } from "../ui/toast.tsx";

/** What a password, a passkey or a provider leads to. */
export type FirstFactor = { user: User } | { mfa_token: string };

export function CodeStep({
  token,
  onDone,
  onRestart,
}: {
  token: string;
  onDone(user: User): void;
  onRestart(): void;
}): ReactNode {
  async function verify(values: Values): Promise<void> {
    const { user, recovery_codes_left: left } = await client.mfa.signIn({
      mfa_token: token,
      code: values.text("code"),
    });
    onDone(user);
    if (left !== undefined)
      toast(
        t(
          "{count, plural, one {# recovery code} other {# recovery codes}} left. You can make new ones on your account page.",
          { count: left },
        ),
      );
  }
  const footer = (
    <>
      <Submit size="3">{t("Verify")}</Submit>
      <Button type="button" variant="ghost" color="gray" onClick={onRestart}>
        {t("Start again")}
      </Button>
    </>
  );
  return (
    <Form onSubmit={verify} footer={footer}>
      <CodeInput hint={t("The six digits from your authenticator app, or one of your recovery codes.")} />
    </Form>
  );
}
