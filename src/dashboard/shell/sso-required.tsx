import { Button, Flex } from "@radix-ui/themes";
import { Building2 } from "lucide-react";
import type { ReactNode } from "react";
import { leaveForSso } from "../auth/trips.ts";
import { t } from "../lib/i18n.ts";
import { useTask } from "../ui/buttons.tsx";
import { useDialog } from "../ui/dialog-host.tsx";
import { Blank } from "../ui/feedback.tsx";
import { LeaveLocked } from "./leave-locked.tsx";

export function SsoRequired({ workspaceId }: { workspaceId: string }): ReactNode {
  const { open } = useDialog();
  const { run, isPending } = useTask();
  const choices = (
    <Flex gap="2" wrap="wrap" justify="center">
      <Button loading={isPending} onClick={() => run(() => leaveForSso({ workspace_id: workspaceId }))}>
        {t("Continue with single sign-on")}
      </Button>
      <Button variant="soft" color="gray" highContrast onClick={() => open(<LeaveLocked workspaceId={workspaceId} />)}>
        {t("Leave instead")}
      </Button>
    </Flex>
  );
  const text = t(
    "Sign in at the organization’s own provider. If you have no account there, ask the workspace’s owner.",
  );
  return (
    <Blank isPage icon={Building2} title={t("This workspace requires single sign-on")} text={text} action={choices} />
  );
}
