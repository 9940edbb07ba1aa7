import type { UseQueryResult } from "@tanstack/react-query";
import type { ComponentProps, ReactNode } from "react";
import { t } from "../lib/i18n.ts";
import { ActionSection } from "../ui/action-section.tsx";
import { When } from "../ui/cells.tsx";
import { Problem } from "../ui/feedback.tsx";
import { type Column, PanelTable } from "../ui/table.tsx";

interface Method {
  id: string;
  created_at: string;
  last_used_at: string | null;
}

interface MethodListProps<Item> extends ComponentProps<typeof ActionSection> {
  query: UseQueryResult<Item[]>;
  column: Column<Item>;
  actions(item: Item): ReactNode;
}

/** The passkeys, or the linked providers, with the button that adds one. */
export function MethodList<Item extends Method>({
  query,
  column,
  actions,
  ...section
}: MethodListProps<Item>): ReactNode {
  const columns: Column<Item>[] = [
    column,
    { title: t("Added"), cell: (item) => <When time={item.created_at} />, isLabelled: true },
    { title: t("Last used"), cell: (item) => <When time={item.last_used_at} />, isLabelled: true },
  ];
  return (
    <ActionSection {...section}>
      <Problem error={query.error} />
      <PanelTable label={section.title} items={query.data} columns={columns} actions={actions} />
    </ActionSection>
  );
}
