import type { ReactNode } from "react";
import type { AuditEntry } from "../../client/index.ts";
import { t } from "../lib/i18n.ts";
import { useList } from "../lib/queries.ts";
import { client } from "../lib/session.ts";
import { Titled, When } from "../ui/cells.tsx";
import { Section } from "../ui/page.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { type Column, ListTable } from "../ui/table.tsx";
import { Erase } from "./account-dialogs.tsx";

const columns = (): Column<AuditEntry>[] => [
  { title: t("Account"), cell: ({ target }) => <Titled title={target.name} detail={target.id} /> },
  { title: t("Deleted"), cell: (entry) => <When time={entry.created_at} />, isLabelled: true },
];

function menuOf({ target: { id, name: email } }: AuditEntry): ReactNode {
  const erase = { label: t("Erase account"), dialog: <Erase account={{ id, email }} isDeleted />, isDestructive: true };
  return <RowMenu subject={email} label={t("Actions for the deleted account {email}", { email })} items={[erase]} />;
}

/** The log is the only list of them. It names an account by its address until it is erased, and then has no @. */
export function DeletedAccounts({ q }: { q: string }): ReactNode {
  const filters = { action: "user.deleted", target_name: q.includes("@") ? q : "@" } as const;
  const list = useList(["deleted-accounts", filters], (at) => client.admin.auditLog({ ...at, ...filters }), {
    byCursor: true,
  });
  if ((q && !q.includes("@")) || (!list.error && !list.items?.length)) return null;
  return (
    <Section isBare title={t("Deleted, and not erased")} description={t("The audit logs still name these people.")}>
      <ListTable label={t("Deleted accounts")} list={list} columns={columns()} actions={menuOf} />
    </Section>
  );
}
