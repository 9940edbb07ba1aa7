import { UserPlus } from "lucide-react";
import type { ReactNode } from "react";
import { SeatMeter } from "../billing/seats.tsx";
import { useHost } from "../lib/host.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { QuietLink } from "../ui/buttons.tsx";
import { deferred } from "../ui/deferred.tsx";
import { NewButton } from "../ui/new-button.tsx";
import { Page } from "../ui/page.tsx";
import { Tabs } from "../ui/tabs.tsx";

const InviteDialog = deferred<object>(async () => (await import("../invitations/invite-dialog.tsx")).InviteDialog);

/** What the list of members and the list of invitations have in common. */
export function TeamPage({ children }: { children: ReactNode }): ReactNode {
  const { workspace, can, whyNot, href } = useWorkspace();
  const { shows } = useHost();
  const hasPeople = can("members:read") && shows(href("members"));
  const hasInvitations = can("members:write") && shows(href("members/invitations"));
  const invite = (
    <NewButton label={t("Invite people")} icon={UserPlus} dialog={<InviteDialog />} reason={whyNot("members:write")} />
  );
  const changePlan = can("billing:manage") && <QuietLink href={href("billing")}>{t("See plans")}</QuietLink>;
  const tabs: [string, string][] = [
    [href("members"), t("People")],
    [href("members/invitations"), t("Invitations")],
  ];
  const heading = hasPeople
    ? {
        title: t("Members"),
        description: t("Who is in {workspace}, and in which role.", { workspace: workspace.name }),
      }
    : { title: t("Invitations"), description: t("Who is invited to {workspace}.", { workspace: workspace.name }) };
  return (
    <Page {...heading} actions={invite}>
      <SeatMeter action={changePlan} />
      {hasPeople && hasInvitations && <Tabs label={t("Members")} tabs={tabs} />}
      {children}
    </Page>
  );
}
