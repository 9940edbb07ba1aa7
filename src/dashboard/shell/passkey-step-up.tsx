import { Button } from "@radix-ui/themes";
import type { ReactNode } from "react";
import { usePasskeys } from "../account/confirm-identity.tsx";
import { AddPasskey } from "../account/passkeys.tsx";
import { askForPasskey, usePasskeyObstacle } from "../auth/webauthn.ts";
import { t } from "../lib/i18n.ts";
import { refresh } from "../lib/queries.ts";
import { client, useUser } from "../lib/session.ts";
import { useTask } from "../ui/buttons.tsx";
import { useDialog } from "../ui/dialog-host.tsx";

/** The other way past a workspace that requires two factors: a new session, opened with a passkey. */
export function PasskeyStepUp(): ReactNode {
  const { id } = useUser();
  const { open } = useDialog();
  const { run, isPending } = useTask();
  const hasOne = usePasskeys().data?.some((passkey) => passkey.verifies_user);
  const obstacle = usePasskeyObstacle();

  async function signInAgain(): Promise<undefined> {
    const answer = await client.passkeys.signIn({ credential: await askForPasskey(client.passkeys.beginSignIn()) });
    if ("user" in answer && answer.user.id !== id) location.reload();
    else await refresh();
  }

  if (obstacle || hasOne === undefined) return null;
  return (
    <Button
      variant="soft"
      highContrast
      loading={isPending}
      onClick={() => (hasOne ? run(signInAgain) : open(<AddPasskey />))}
    >
      {hasOne ? t("Sign in with a passkey") : t("Add a passkey")}
    </Button>
  );
}
