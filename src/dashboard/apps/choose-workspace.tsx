import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { User, Workspace } from "../../client/index.ts";
import { idsOf, offersQuery } from "../account/offers.ts";
import { ReceivedInvitations } from "../account/received-invitations.tsx";
import { t } from "../lib/i18n.ts";
import { queryClient } from "../lib/personal.ts";
import { client, signOut, useUser } from "../lib/session.ts";
import { WorkspaceForm } from "../shell/new-workspace.tsx";
import { QuietButton, TaskButton } from "../ui/buttons.tsx";
import { Initials } from "../ui/cells.tsx";
import { Loading } from "../ui/feedback.tsx";
import { AuthPage } from "../ui/page.tsx";

type Pick = (workspaceId: string) => Promise<void>;

export function OtherAccount(): ReactNode {
  return (
    <>
      {t("You are signed in as {email}.", { email: useUser().email })}{" "}
      <TaskButton size="1" task={signOut}>
        {t("Use another account")}
      </TaskButton>
    </>
  );
}

interface ChooseProps {
  workspaces: Workspace[];
  onPick: Pick;
  /** Takes the place of going back to the list. */
  onCancel?(): void;
  startsNew: boolean;
}

export function ChooseWorkspace({ workspaces, onPick, onCancel, startsNew }: ChooseProps): ReactNode {
  const [isNew, setNew] = useState(startsNew);
  if (isNew || workspaces.length === 0) {
    return (
      <AuthPage
        title={t("Create a workspace")}
        description={t("It holds your team and its work.")}
        footer={<OtherAccount />}
      >
        {workspaces.length === 0 && <ReceivedInvitations onJoin={onPick} />}
        <WorkspaceForm onMade={onPick} />
        {workspaces.length > 0 && (
          <QuietButton size="3" onClick={onCancel ?? (() => setNew(false))}>
            {t("Cancel")}
          </QuietButton>
        )}
      </AuthPage>
    );
  }
  return (
    <AuthPage title={t("Choose a workspace")} description={t("You can switch later.")} footer={<OtherAccount />}>
      <ReceivedInvitations onJoin={onPick} />
      <ul className="choices">
        {workspaces.map(({ id, name }) => (
          <li key={id}>
            <button type="button" onClick={() => onPick(id)}>
              <Initials name={name} isSquare />
              <bdi>{name}</bdi>
            </button>
          </li>
        ))}
      </ul>
      <QuietButton onClick={() => setNew(true)}>{t("New workspace")}</QuietButton>
    </AuthPage>
  );
}

/** False for someone who was invited, or may join by their domain, and probably came for that team. */
async function makeFirst(user: User, onPick: Pick): Promise<boolean> {
  if (user.sso_workspace_id) return false;
  if (idsOf(await queryClient.ensureQueryData(offersQuery)).length > 0) return false;
  const name = t("{name}’s workspace", { name: user.name.slice(0, 150).toWellFormed() });
  // Two tabs may get here at once.
  await onPick((await client.workspaces.create({ name }, { idempotencyKey: "first-workspace" })).id);
  return true;
}

/** Makes a workspace for someone who has none. When that cannot be done unasked, the form says why. */
export function FirstWorkspace({ onPick, otherwise }: { onPick: Pick; otherwise: ReactNode }): ReactNode {
  const user = useUser();
  const { isPending } = useQuery({
    queryKey: ["first-workspace"],
    queryFn: () => makeFirst(user, onPick).catch(() => false),
    staleTime: "static",
    gcTime: 0,
  });
  return isPending ? <Loading /> : otherwise;
}
