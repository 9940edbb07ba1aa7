// What waits for the person's word, shown above whichever page they are on.

import { Flex } from "@radix-ui/themes";
import { type ReactNode, use } from "react";
import { useLocation } from "wouter";
import type { Workspace } from "../../client/index.ts";
import { rich, t } from "../lib/i18n.ts";
import { refresh } from "../lib/queries.ts";
import { useWorkspaces } from "../lib/session.ts";
import { useWorkspace, WorkspaceContext } from "../lib/workspace.ts";
import { Leave } from "../members/dialogs.tsx";
import { QuietButton, QuietLink, TaskButton } from "../ui/buttons.tsx";
import { useDialog } from "../ui/dialog-host.tsx";
import { Note } from "../ui/feedback.tsx";

function Stopped({ workspace: { id, name } }: { workspace: Workspace }): ReactNode {
  const [path] = useLocation();
  const security = `/w/${id}/security`;
  const link = path !== security && (
    <QuietLink size="1" href={security}>
      {t("See what has stopped")}
    </QuietLink>
  );
  return (
    <Note tone="warning" action={link}>
      {rich("Some people cannot get into {workspace}, as a way in depends on a former owner.", {
        workspace: <bdi className="strong">{name}</bdi>,
      })}
    </Note>
  );
}

function Unconfirmed(): ReactNode {
  const { workspace, api } = useWorkspace();
  const { open } = useDialog();

  async function stay(): Promise<string> {
    await api.members.confirm();
    await refresh();
    return t("You are staying in {workspace}.", { workspace: workspace.name });
  }

  const choices = (
    <Flex gap="2">
      <TaskButton size="1" task={stay} aria-label={t("Stay in {workspace}", { workspace: workspace.name })}>
        {t("Stay")}
      </TaskButton>
      <QuietButton
        size="1"
        aria-label={t("Leave {workspace}", { workspace: workspace.name })}
        onClick={() => open(<Leave />)}
      >
        {t("Leave")}
      </QuietButton>
    </Flex>
  );
  return (
    <Note action={choices}>
      {rich("The directory of {workspace} added you. If you choose to stay, you can also be made its owner.", {
        workspace: <bdi className="strong">{workspace.name}</bdi>,
      })}
    </Note>
  );
}

export function Waiting(): ReactNode {
  const workspaces = useWorkspaces().data ?? [];
  const currentId = use(WorkspaceContext)?.workspace.id;
  return (
    <>
      {workspaces.map((each) => each.sponsor_required && <Stopped key={each.id} workspace={each} />)}
      {workspaces.some(({ id, confirmed }) => id === currentId && confirmed === false) && <Unconfirmed />}
    </>
  );
}
