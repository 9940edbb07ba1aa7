import type { ReactNode } from "react";
import { useLocation } from "wouter";
import { client, useUser } from "../lib/session.ts";
import { FormDialog } from "../ui/dialog.tsx";

/** For a member who cannot get in without two-factor, and would rather go. */
export function LeaveLocked({ workspaceId }: { workspaceId: string }): ReactNode {
  const { id } = useUser();
  const [, navigate] = useLocation();

  async function leave(): Promise<string> {
    await client.inWorkspace(workspaceId).members.remove({ user_id: id });
    navigate("/");
    return "You left the workspace.";
  }

  return (
    <FormDialog
      title="Leave this workspace?"
      description="You will need a new invitation to come back. What you created stays, under your name."
      submit="Leave workspace"
      isDestructive
      skipsRefresh
      onSubmit={leave}
    />
  );
}
