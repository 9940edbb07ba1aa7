import { Mail } from "lucide-react";
import { type ReactNode, useEffect, useState } from "react";
import type { Invitation } from "../../client/index.ts";
import { newcomers } from "../billing/seats.tsx";
import { PlanBoundDialog, type Refused, UpgradeDialog, unlessRefused } from "../billing/upgrade.tsx";
import { useKept } from "../lib/history.ts";
import { msg, t } from "../lib/i18n.ts";
import { useList } from "../lib/queries.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { RoleChoice } from "../members/role-choice.tsx";
import { TeamPage } from "../members/team-page.tsx";
import { RoleFilter } from "../roles/role-filter.tsx";
import { RoleTag } from "../roles/role-tag.tsx";
import { useRoles } from "../roles/use-roles.ts";
import { Tag, Titled, When } from "../ui/cells.tsx";
import { FormDialog, useFinish } from "../ui/dialog.tsx";
import { useDialog } from "../ui/dialog-host.tsx";
import { Filter, SearchBox } from "../ui/filters.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { type Column, ListTable } from "../ui/table.tsx";
import { EMPTY_DRAFT, useKeptDraft } from "./draft.ts";
import { JoinLinks } from "./join-links.tsx";
import { sentOutcome } from "./outcome.tsx";

const STATUSES = ["pending", "accepted", "expired", "declined", "revoked"] as const;
const MAIL_REMARKS = {
  sent: undefined,
  queued: msg("Mail not sent yet"),
  failed: msg("The mail was refused: check the address"),
  not_configured: msg("Shared by link"),
};

const isOpen = ({ status }: Invitation): boolean => status === "pending" || status === "expired";

function detailOf({ invited_by: inviter, status, email_status: mail, grants }: Invitation): string {
  const { name } = inviter;
  const by = grants
    ? t("Invited by {name}, with {count, plural, one {# grant} other {# grants}}", { name, count: grants.length })
    : t("Invited by {name}", { name });
  const remark = status === "pending" && MAIL_REMARKS[mail];
  return remark ? `${by} · ${t(remark)}` : by;
}

function columns(): Column<Invitation>[] {
  return [
    { title: t("Address"), cell: (invitation) => <Titled title={invitation.email} detail={detailOf(invitation)} /> },
    { title: t("Role"), cell: (invitation) => <RoleTag holder={invitation} /> },
    {
      title: t("Status"),
      cell: ({ status, email_status: mail }) => (
        <Tag value={status === "pending" && mail === "failed" ? "undelivered" : status} />
      ),
    },
    {
      title: t("Expires"),
      cell: (invitation) => isOpen(invitation) && <When time={invitation.expires_at} />,
      isLabelled: true,
    },
  ];
}

function ChangeRole({ invitation }: { invitation: Invitation }): ReactNode {
  const { api } = useWorkspace();
  const roles = useRoles().data;
  const [roleId, setRoleId] = useState(invitation.role_id);
  return (
    <PlanBoundDialog
      guests={newcomers(roles, [invitation.role_id]).guests}
      title={t("Change the invitation’s role")}
      description={
        invitation.status === "pending"
          ? t("The link that {email} has goes on working.", { email: invitation.email })
          : t("It has expired, so {email} can join only once you resend it.", { email: invitation.email })
      }
      submit={t("Change role")}
      isIncomplete={!roleId || roleId === invitation.role_id}
      onSubmit={() =>
        api.invitations.update({ id: invitation.id, role_id: roleId }).then(() => t("Invitation changed."))
      }
    >
      <RoleChoice roleId={roleId} onChange={setRoleId} />
    </PlanBoundDialog>
  );
}

function SeatToResend({ invitation, ...refused }: Refused & { invitation: Invitation }): ReactNode {
  const kept = useKeptDraft();
  const { email, role_id: roleId } = invitation;
  // For the way back from Stripe, which runs no clean-up.
  useEffect(() => {
    kept.write({ ...EMPTY_DRAFT, email, roleId });
    return () => kept.write(null);
  }, [kept, email, roleId]);
  return <UpgradeDialog {...refused} onBack={useDialog().close} />;
}

function InvitationMenu({ invitation }: { invitation: Invitation }): ReactNode {
  const { id, email } = invitation;
  const isLive = invitation.status === "pending";
  const { api } = useWorkspace();
  const { open } = useDialog();
  const finish = useFinish();
  const invitee = newcomers(useRoles().data, [invitation.role_id]);

  async function resend(): Promise<undefined> {
    // An expired invitation gave up its seat.
    const refused = await unlessRefused(
      async () => finish(sentOutcome(await api.invitations.resend({ id }), true)),
      invitee,
    );
    if (refused) open(<SeatToResend {...refused} invitation={invitation} />);
  }

  const ending = invitee.guests
    ? t("The link for {email} stops working.", { email })
    : t("The link for {email} stops working, and its seat is freed.", { email });
  const revoke = (
    <FormDialog
      title={t("Revoke this invitation?")}
      description={
        isLive
          ? ending
          : t("The invitation to {email} has expired, and holds no seat. It can then no longer be resent.", { email })
      }
      submit={t("Revoke invitation")}
      isDestructive
      onSubmit={() => api.invitations.revoke({ id }).then(() => t("Invitation revoked."))}
    />
  );
  const items = [
    { label: t("Resend"), task: resend },
    { label: t("Change role"), dialog: <ChangeRole invitation={invitation} /> },
    { label: t("Revoke"), dialog: revoke, isDestructive: true },
  ];
  return <RowMenu subject={email} items={items} />;
}

export function Invitations(): ReactNode {
  const { workspace, api } = useWorkspace();
  const [status, setStatus] = useKept<Invitation["status"] | undefined>("status", undefined);
  const [q, setQ] = useKept("q", "");
  const [roleId, setRoleId] = useKept<string | undefined>("roleId", undefined);
  const filters = { status, q, role_id: roleId };
  const list = useList([workspace.id, "invitations", filters], (at) => api.invitations.list({ ...at, ...filters }), {
    byCursor: true,
  });
  return (
    <TeamPage>
      <div className="toolbar">
        <SearchBox label={t("Search invitations")} initial={q} onSearch={setQ} />
        <Filter label={t("Status")} all={t("Any status")} values={STATUSES} picked={status} onChange={setStatus} />
        <RoleFilter roleId={roleId} onChange={setRoleId} />
      </div>
      <ListTable
        label={t("Invitations")}
        list={list}
        columns={columns()}
        actions={(invitation) => isOpen(invitation) && <InvitationMenu invitation={invitation} />}
        isFiltered={Object.values(filters).some(Boolean)}
        empty={{ icon: Mail, title: t("No invitations yet"), text: t("Invite one person, or a whole list at once.") }}
      />
      <JoinLinks />
    </TeamPage>
  );
}
