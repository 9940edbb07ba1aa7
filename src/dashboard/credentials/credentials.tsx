import { LockKeyhole } from "lucide-react";
import type { ReactNode } from "react";
import type { Credential } from "../../client/index.ts";
import { t } from "../lib/i18n.ts";
import { refresh, useList } from "../lib/queries.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { Tag, Titled, When } from "../ui/cells.tsx";
import { DeleteDialog } from "../ui/delete-dialog.tsx";
import { NewButton } from "../ui/new-button.tsx";
import { Page } from "../ui/page.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { type Column, ListTable } from "../ui/table.tsx";
import { CredentialDialog } from "./credential-dialog.tsx";

const COLUMNS: Column<Credential>[] = [
  {
    title: "Name",
    cell: (row) => (
      <Titled
        title={row.name}
        detail={row.base_url}
        badge={
          <>
            {row.enabled ? row.is_default && <Tag value="default" /> : <Tag value="off" />}
            {row.set_by_former_member && <Tag value="set by a former member" />}
          </>
        }
      />
    ),
  },
  { title: "Type", cell: ({ type }) => type },
  { title: "Secret", cell: (row) => <code>{row.masked_content}</code> },
  { title: "Updated", cell: (row) => <When time={row.updated_at} />, isLabelled: true },
];

function usersOf({ is_default: isDefault }: Credential): string {
  return `Agents and prompts that name it${isDefault ? ", or name none," : ""}`;
}

export function Credentials(): ReactNode {
  const { workspace, api, whyNot } = useWorkspace();
  const list = useList([workspace.id, "credentials"], (at) => api.credentials.list(at));
  const reason = whyNot("credentials:write");

  function menuOf(credential: Credential): ReactNode {
    const remove = (
      <DeleteDialog
        title={t("Delete {name}?", { name: credential.name })}
        submit={t("Delete credential")}
        done={t("Credential deleted.")}
        consequence={`${usersOf(credential)} cannot run until they are given another.`}
        onDelete={() => api.credentials.delete({ id: credential.id })}
      />
    );
    async function toggle(): Promise<string> {
      await api.credentials.update({ id: credential.id, enabled: !credential.enabled });
      await refresh();
      return credential.enabled
        ? `Credential turned off. ${usersOf(credential)} cannot run.`
        : t("Credential turned on.");
    }
    const items = [
      { label: t("Edit"), dialog: <CredentialDialog credential={credential} /> },
      { label: credential.enabled ? t("Turn off") : t("Turn on"), task: toggle },
      { label: t("Delete"), dialog: remove, isDestructive: true },
    ];
    return <RowMenu subject={credential.name} items={items} reason={reason} />;
  }

  return (
    <Page
      title={t("Credentials")}
      description={t("The provider keys that agents and prompts run with.")}
      actions={
        <NewButton
          label={t("New credential")}
          reason={reason}
          dialog={<CredentialDialog isFirst={list.total === 0} />}
        />
      }
    >
      <ListTable
        label={t("Credentials")}
        list={list}
        columns={COLUMNS}
        keyOf={({ id }) => id}
        actions={menuOf}
        empty={{ icon: LockKeyhole, title: t("No credentials yet"), text: t("Add one before the first run.") }}
      />
    </Page>
  );
}
