import type { ReactNode } from "react";
import type { ImportRow } from "../../client/index.ts";
import { formatNumber, sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { fromServer } from "../lib/words.ts";
import { RoleTag } from "../roles/role-tag.tsx";
import { Tag, Titled } from "../ui/cells.tsx";
import { type Column, Table } from "../ui/table.tsx";

function detailOf({ message, accept_url: url }: ImportRow): string | undefined {
  return sentences(message && fromServer(message), url) || undefined;
}

export function ImportRows({ rows, isDone }: { rows: ImportRow[]; isDone?: boolean }): ReactNode {
  const columns: Column<ImportRow>[] = [
    {
      title: t("Address"),
      cell: (row) => <Titled title={row.email || t("No address")} detail={detailOf(row)} />,
    },
    { title: t("Line"), cell: (row) => formatNumber(row.line), isLabelled: true },
    { title: t("Role"), cell: ({ role, role_id }) => role && role_id && <RoleTag holder={{ role, role_id }} /> },
    {
      title: t("Outcome"),
      cell: ({ outcome }) => <Tag value={outcome === "invited" && !isDone ? "ready" : outcome} />,
    },
  ];
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it
    <section className="panel preview" aria-label={t("Rows")} tabIndex={0}>
      <Table label={t("Rows of the list")} columns={columns} items={rows} />
    </section>
  );
}
