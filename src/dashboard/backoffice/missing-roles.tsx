import type { ReactNode } from "react";
import type { Client } from "../../client/index.ts";
import { capitalize } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { Section } from "../ui/page.tsx";
import { type Column, PanelTable } from "../ui/table.tsx";

type MissingRole = Awaited<ReturnType<Client["admin"]["stats"]>>["missing_roles"][number];

const COLUMNS: Column<MissingRole>[] = [
  { title: "Role", cell: ({ role_id: id }) => <code>{id}</code> },
  { title: "Rank", cell: ({ rank }) => capitalize(rank), isLabelled: true },
  { title: "Members", cell: ({ members }) => members.toLocaleString(), isLabelled: true },
  { title: "Workspaces", cell: ({ workspaces }) => workspaces.toLocaleString(), isLabelled: true },
];

export function MissingRoles({ roles }: { roles: MissingRole[] }): ReactNode {
  if (roles.length === 0) return null;
  return (
    <Section
      isBare
      title={t("Missing roles")}
      description={t(
        "The configuration no longer has these roles at this rank, so their members can do nothing. Put each back, or have its members given another role.",
      )}
    >
      <PanelTable
        label={t("Missing roles")}
        columns={COLUMNS}
        items={roles}
        keyOf={(role) => `${role.role_id} ${role.rank}`}
      />
    </Section>
  );
}
