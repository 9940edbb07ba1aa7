import type { ReactNode } from "react";
import { t } from "../lib/i18n.ts";
import { client, useUser } from "../lib/session.ts";
import { leaving } from "../members/dialogs.tsx";
import { FormDialog } from "../ui/dialog.tsx";

/** For a member who cannot get in without two-factor or single sign-on, and would rather go. */
export function LeaveLocked({ workspaceId }: { workspaceId: string }): ReactNode {
  const { id } = useUser();

  async function leave(): Promise<string> {
    await client.inWorkspace(workspaceId).members.remove({ user_id: id });
    return t("You left the workspace.");
  }

  return <FormDialog {...leaving()} title={t("Leave this workspace?")} isDestructive onSubmit={leave} />;
}
