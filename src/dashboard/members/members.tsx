import { ShieldCheck, ShieldOff } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useSearchParams } from "wouter";
import type { Member } from "../../client/index.ts";
import { formatDate } from "../lib/format.ts";
import { useKept } from "../lib/history.ts";
import { useHost } from "../lib/host.ts";
import { t } from "../lib/i18n.ts";
import { useList } from "../lib/queries.ts";
import { OWNER_STAYS, useWorkspace } from "../lib/workspace.ts";
import { RoleFilter } from "../roles/role-filter.tsx";
import { RoleTag } from "../roles/role-tag.tsx";
import { useHasGuests } from "../roles/use-roles.ts";
import { Tag, Titled } from "../ui/cells.tsx";
import { deferred } from "../ui/deferred.tsx";
import { Filter, SearchBox } from "../ui/filters.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { type Column, ListTable } from "../ui/table.tsx";
import { useSelection } from "./selection.tsx";
import { TeamPage } from "./team-page.tsx";

const ChangeRole = deferred(async () => (await import("./change-role.tsx")).ChangeRole);
const RemoveMember = deferred(async () => (await import("./dialogs.tsx")).RemoveMember);
const CheckAccess = deferred(async () => (await import("../support/why.tsx")).CheckAccess);
const Leave = deferred<object>(async () => (await import("./dialogs.tsx")).Leave);

const KINDS = ["full_members", "guests"] as const;

function MemberMenu({ member, onRemoved }: { member: Member; onRemoved(): void }): ReactNode {
  const { access, can } = useWorkspace();
  if (useHost().isViewing) return null;
  const mayAsk = can("workspace:roles") && (!access.resource_types || can("workspace:access"));
  const check = mayAsk && { label: t("Check access"), dialog: <CheckAccess member={member} /> };
  if (member.user_id === access.principal.id) {
    const reason = member.role === "owner" ? t(OWNER_STAYS) : undefined;
    const leave = { label: t("Leave workspace"), dialog: <Leave />, isDestructive: true, reason };
    return <RowMenu subject={member.name} items={[check, leave]} />;
  }
  if (!can("members:write")) return <RowMenu subject={member.name} items={[check]} />;
  const isBelow = access.manageable_roles.includes(member.role);
  const reason = isBelow ? undefined : t("You can change only members below your own role.");
  const remove = <RemoveMember member={member} onRemoved={onRemoved} />;
  const items = [
    {
      label: t("Change role"),
      dialog: <ChangeRole member={member} />,
      reason:
        reason ?? (member.role_from_directory ? t("Their groups in the directory decide their role.") : undefined),
    },
    check,
    { label: t("Remove from workspace"), dialog: remove, isDestructive: true, reason },
  ];
  return <RowMenu subject={member.name} items={items} />;
}

function RoleCell({ member }: { member: Member }): ReactNode {
  const { managed_by_directory: isListed, role_ceiling_id: ceilingId } = member;
  // Everyone whom an admin invites back has that ceiling, in workspaces that use no groups too.
  const isLimited = ceilingId !== null && (isListed || ceilingId !== "admin");
  return (
    <>
      <span className="with-icon">
        <RoleTag holder={member} />
        {isListed && <Tag value={member.role_from_directory ? "from the directory" : "in the directory"} />}
      </span>
      {isLimited && <span className="titled-detail">{t("Limited until their role is set by hand")}</span>}
    </>
  );
}

function TwoFactor({ member }: { member: Member }): ReactNode {
  const isOn = member.mfa_enabled || member.has_passkey;
  return (
    <span className="with-icon">
      {isOn ? <ShieldCheck className="yes" /> : <ShieldOff />}
      {member.mfa_enabled ? t("On") : member.has_passkey ? t("Passkey") : t("Off")}
    </span>
  );
}

export function Members(): ReactNode {
  const { workspace, access, api, can, href } = useWorkspace();
  const [q, setQ] = useKept("q", "");
  // In the address, so that the Roles page can link to a role's members.
  const [search, setSearch] = useSearchParams();
  const roleId = search.get("role_id") || undefined;
  const setRoleId = (id: string | undefined): void => setSearch(id ? { role_id: id } : {}, { replace: true });
  const [kind, setKind] = useKept<(typeof KINDS)[number] | undefined>("kind", undefined);
  const hasGuests = useHasGuests();
  const filters = { q, role_id: roleId, guest: kind && kind === "guests" };
  const list = useList([workspace.id, "members", filters], (at) => api.members.list({ ...at, ...filters }), {
    byCursor: true,
  });
  const titleOf = ({ user_id: id, name }: Member): ReactNode =>
    access.resource_types && can("workspace:access") ? <Link href={href(`members/${id}/access`)}>{name}</Link> : name;
  const selection = useSelection(list.items);
  const columns: Column<Member>[] = [
    {
      title: t("Name"),
      cell: (member) => (
        <div className="titled">
          {selection.box(member)}
          <Titled
            avatar={member.name}
            title={titleOf(member)}
            detail={member.email}
            badge={
              member.user_id === access.principal.id ? (
                <Tag value="you" />
              ) : member.suspended ? (
                <Tag value="suspended" />
              ) : (
                member.email_unproved && <Tag value="unverified" />
              )
            }
          />
        </div>
      ),
    },
    { title: t("Role"), cell: (member) => <RoleCell member={member} /> },
    { title: t("Two-factor"), cell: (member) => <TwoFactor member={member} />, isLabelled: true },
    { title: t("Joined"), cell: ({ joined_at: time }) => <time dateTime={time}>{formatDate(time)}</time> },
  ];
  return (
    <TeamPage>
      <div className="toolbar">
        <SearchBox label={t("Search members")} initial={q} onSearch={setQ} />
        <RoleFilter roleId={roleId} onChange={setRoleId} />
        {hasGuests && (
          <Filter
            label={t("Filter guests")}
            all={t("Members and guests")}
            values={KINDS}
            picked={kind}
            onChange={setKind}
          />
        )}
      </div>
      <ListTable
        label={t("Members")}
        list={list}
        columns={columns}
        keyOf={(member) => member.user_id}
        actions={(member) => <MemberMenu member={member} onRemoved={() => selection.drop(member)} />}
      />
      {selection.bar}
    </TeamPage>
  );
}
