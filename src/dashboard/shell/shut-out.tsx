// What stands in the place of a workspace that the person cannot get into.

import { Button, Flex } from "@radix-ui/themes";
import { Building2, DoorClosed, ShieldCheck } from "lucide-react";
import type { ReactNode } from "react";
import { MfaSetup } from "../account/mfa-setup.tsx";
import { ReceivedInvitations } from "../account/received-invitations.tsx";
import { Confined } from "../auth/confined.tsx";
import { leaveForSso } from "../auth/trips.ts";
import { t } from "../lib/i18n.ts";
import { client, useUser } from "../lib/session.ts";
import { leaving } from "../members/dialogs.tsx";
import { useTask } from "../ui/buttons.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { useDialog } from "../ui/dialog-host.tsx";
import { Blank } from "../ui/feedback.tsx";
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

/** The ways to meet a requirement, and one for a member who would rather go. */
function Choices({ workspaceId, children }: { workspaceId: string; children: ReactNode }): ReactNode {
  const { id } = useUser();
  const { open } = useDialog();
  async function leave(): Promise<string> {
    await client.inWorkspace(workspaceId).members.remove({ user_id: id });
    return t("You left the workspace.");
  }
  const dialog = <FormDialog {...leaving()} title={t("Leave this workspace?")} isDestructive onSubmit={leave} />;
  return (
    <Flex gap="2" wrap="wrap" justify="center">
      {children}
      <Button variant="soft" color="gray" highContrast onClick={() => open(dialog)}>
        {t("Leave instead")}
      </Button>
    </Flex>
  );
}

function MfaRequired({ workspaceId }: { workspaceId: string }): ReactNode {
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
        <Choices workspaceId={workspaceId}>
          <Button onClick={() => open(<MfaSetup />)}>{t("Set up two-factor")}</Button>
          <PasskeyStepUp />
        </Choices>
      }
    />
  );
}

function SsoRequired({ workspaceId }: { workspaceId: string }): ReactNode {
  const { run, isPending } = useTask();
  const choices = (
    <Choices workspaceId={workspaceId}>
      <Button loading={isPending} onClick={() => run(() => leaveForSso({ workspace_id: workspaceId }))}>
        {t("Continue with single sign-on")}
      </Button>
    </Choices>
  );
  const text = t(
    "Sign in at the organization’s own provider. If you have no account there, ask the workspace’s owner.",
  );
  return (
    <Blank isPage icon={Building2} title={t("This workspace requires single sign-on")} text={text} action={choices} />
  );
}

/** What the workspace requires of a sign-in, by the code of its refusal. */
export function Requirement({ code, workspaceId }: { code: string; workspaceId: string }): ReactNode {
  return code === "sso_required" ? (
    <SsoRequired workspaceId={workspaceId} />
  ) : (
    <MfaRequired workspaceId={workspaceId} />
  );
}
