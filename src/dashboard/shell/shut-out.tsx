// What stands in the place of a workspace that the person cannot get into.
import { Button, Flex } from "@radix-ui/themes";
import { DoorClosed, ShieldCheck } from "lucide-react";
import type { ReactNode } from "react";
import { MfaSetup } from "../account/mfa-setup.tsx";
import { ReceivedInvitations } from "../account/received-invitations.tsx";
import { Confined } from "../auth/confined.tsx";
import { t } from "../lib/i18n.ts";
import { useUser } from "../lib/session.ts";
import { useDialog } from "../ui/dialog-host.tsx";
import { Blank } from "../ui/feedback.tsx";
import { LeaveLocked } from "./leave-locked.tsx";
import { GoHome } from "./not-found.tsx";
import { PasskeyStepUp } from "./passkey-step-up.tsx";

/** `name` is known only if the person was inside a moment ago. */
export function NoAccess({ workspaceId, name }: { workspaceId: string; name: string | undefined }): ReactNode {
  const title = name
    ? t("You no longer have access to {workspace}", { workspace: name })
    : t("You are not a member of this workspace");
  const text = name
    ? t("You were removed from it, or it was deleted. An owner or admin can invite you again.")
    : t("Check the address and which account you are signed in to, or ask for an invitation.");
  const isElsewhere = ![undefined, workspaceId].includes(useUser().sso_workspace_id);
  if (isElsewhere)
    return (
      <Blank
        isPage
        icon={DoorClosed}
        title={t("This is another workspace")}
        text={t("Your sign-in does not reach it.")}
        action={<Confined />}
      />
    );
  return (
    <>
      {!name && <ReceivedInvitations workspaceId={workspaceId} />}
      <Blank isPage icon={DoorClosed} title={title} text={text} action={<GoHome />} />
    </>
  );
}

export function MfaRequired({ workspaceId }: { workspaceId: string }): ReactNode {
  const { open } = useDialog();
  const title = t("This workspace requires two-factor sign-in");
  if (useUser().sso_workspace_id) {
    const text = t("Add an authenticator app to your account, or ask the owner to count the provider as two factors.");
    return <Blank isPage icon={ShieldCheck} title={title} text={text} action={<Confined />} />;
  }
  return (
    <Blank
      isPage
      icon={ShieldCheck}
      title={title}
      text={t("Add an authenticator app to your account, and you are straight back in.")}
      action={
        <Flex gap="2" wrap="wrap" justify="center">
          <Button onClick={() => open(<MfaSetup />)}>{t("Set up two-factor")}</Button>
          <PasskeyStepUp />
          <Button
            variant="soft"
            color="gray"
            highContrast
            onClick={() => open(<LeaveLocked workspaceId={workspaceId} />)}
          >
            {t("Leave instead")}
          </Button>
        </Flex>
      }
    />
  );
}
