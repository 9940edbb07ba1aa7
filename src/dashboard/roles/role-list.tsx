import { Link as TextLink } from "@radix-ui/themes";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { RoleDetails } from "../../client/index.ts";
import { capitalize, plural } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace, type WorkspaceScope } from "../lib/workspace.ts";
import { Tag, Titled } from "../ui/cells.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { type Column, Table } from "../ui/table.tsx";
import { DeleteRole } from "./delete-role.tsx";
import { ranksBelow } from "./reach.ts";
import { RoleDialog } from "./role-dialog.tsx";
import { GUEST_SUMMARY } from "./use-roles.ts";

const SOURCES: Record<RoleDetails["source"], string> = {
  built_in: "Built in",
  config: "Preset",
  workspace: "Custom",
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
  return <RowMenu subject={role.name} items={items} />;
}

export function RoleList({ roles }: { roles: RoleDetails[] }): ReactNode {
  const { access, href } = useWorkspace();
  const columns: Column<RoleDetails>[] = [
    {
      title: t("Role"),
      cell: ({ id, name, description, permissions, guest }) => (
        <Titled
          title={name}
          detail={description ?? (guest ? GUEST_SUMMARY : plural(permissions.length, "permission"))}
          badge={id === access.role_id ? <Tag value="yours" /> : guest && <Tag value="guest" />}
        />
      ),
    },
    { title: t("Source"), cell: ({ source }) => SOURCES[source] },
    { title: t("Rank"), cell: ({ rank }) => capitalize(rank), isLabelled: true },
    {
      title: t("Members"),
      cell: ({ id, members }) =>
        members ? (
          <TextLink asChild highContrast underline="always">
            <Link href={href(`members?role_id=${encodeURIComponent(id)}`)}>{plural(members, "member")}</Link>
          </TextLink>
        ) : (
          members === 0 && t("No members")
        ),
    },
  ];
  return (
    <div className="panel role-list">
      <Table
        label={t("Roles")}
        columns={columns}
        items={roles}
        keyOf={({ id }) => id}
        actions={(role) => <RoleMenu role={role} />}
      />
    </div>
  );
}
