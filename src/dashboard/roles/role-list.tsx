import { Link as TextLink } from "@radix-ui/themes";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { RoleDetails } from "../../client/index.ts";
import { type Message, msg, t } from "../lib/i18n.ts";
import { labelOf, roleName } from "../lib/labels.ts";
import { useWorkspace, type WorkspaceScope } from "../lib/workspace.ts";
import { Tag, Titled } from "../ui/cells.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { type Column, Table } from "../ui/table.tsx";
import { DeleteRole } from "./delete-role.tsx";
import { ranksBelow } from "./reach.ts";
import { RoleDialog } from "./role-dialog.tsx";
import { descriptionOf, GUEST_SUMMARY } from "./use-roles.ts";

const SOURCES: Record<RoleDetails["source"], Message> = {
  built_in: msg("Built in"),
  config: msg("Preset"),
  workspace: msg("Custom"),
};

export function whyNoNewRole({ access, whyNot }: WorkspaceScope): string | undefined {
  const isLowest = ranksBelow(access).length === 0;
  return whyNot("workspace:roles") ?? (isLowest ? t("You can make only roles ranked below your own.") : undefined);
}

function RoleMenu({ role }: { role: RoleDetails }): ReactNode {
  if (whyNoNewRole(useWorkspace())) return null;
  const items = [
    role.can_change && { label: t("Edit"), dialog: <RoleDialog role={role} /> },
    // A copy would be a full member's.
    !role.guest && { label: t("Copy"), dialog: <RoleDialog original={role} /> },
    role.can_change && { label: t("Delete"), dialog: <DeleteRole role={role} />, isDestructive: true },
  ];
  return <RowMenu subject={roleName(role.id, role.name)} items={items} />;
}

export function RoleList({ roles }: { roles: RoleDetails[] }): ReactNode {
  const { access, href } = useWorkspace();
  const columns: Column<RoleDetails>[] = [
    {
      title: t("Role"),
      cell: (role) => (
        <Titled
          title={roleName(role.id, role.name)}
          detail={
            descriptionOf(role) ??
            (role.guest
              ? t(GUEST_SUMMARY)
              : t("{count, plural, one {# permission} other {# permissions}}", { count: role.permissions.length }))
          }
          badge={role.id === access.role_id ? <Tag value="yours" /> : role.guest && <Tag value="guest" />}
        />
      ),
    },
    { title: t("Source"), cell: ({ source }) => t(SOURCES[source]) },
    { title: t("Rank"), cell: ({ rank }) => labelOf(rank), isLabelled: true },
    {
      title: t("Members"),
      cell: ({ id, members }) =>
        members ? (
          <TextLink asChild highContrast underline="always">
            <Link href={href(`members?role_id=${encodeURIComponent(id)}`)}>
              {t("{count, plural, one {# member} other {# members}}", { count: members })}
            </Link>
          </TextLink>
        ) : (
          members === 0 && t("No members")
        ),
    },
  ];
  return (
    <div className="panel role-list">
      <Table label={t("Roles")} columns={columns} items={roles} actions={(role) => <RoleMenu role={role} />} />
    </div>
  );
}
