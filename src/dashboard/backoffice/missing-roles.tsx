import type { ReactNode } from "react";
import type { Client } from "../../client/index.ts";
import { formatNumber } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { labelOf } from "../lib/labels.ts";
import { Section } from "../ui/page.tsx";
import { type Column, PanelTable } from "../ui/table.tsx";

type MissingRole = Awaited<ReturnType<Client["admin"]["stats"]>>["missing_roles"][number];

const columns = (): Column<MissingRole>[] => [
  { title: t("Role"), cell: ({ role_id: id }) => <code>{id}</code> },
  { title: t("Rank"), cell: ({ rank }) => labelOf(rank), isLabelled: true },
  { title: t("Members"), cell: ({ members }) => formatNumber(members), isLabelled: true },
  { title: t("Workspaces"), cell: ({ workspaces }) => formatNumber(workspaces), isLabelled: true },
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
      <PanelTable label={t("Missing roles")} columns={columns()} items={roles} />
    </Section>
  );
}
