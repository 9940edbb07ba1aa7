import { LockKeyhole } from "lucide-react";
import type { ReactNode } from "react";
import type { Credential } from "../../client/index.ts";
import { sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { refresh, useList } from "../lib/queries.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { Tag, Titled, When } from "../ui/cells.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { NewButton } from "../ui/new-button.tsx";
import { Page } from "../ui/page.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { type Column, ListTable } from "../ui/table.tsx";
import { CredentialDialog } from "./credential-dialog.tsx";

const columns = (): Column<Credential>[] => [
  {
    title: t("Name"),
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
  { title: t("Type"), cell: ({ type }) => <code>{type}</code> },
  { title: t("Secret"), cell: (row) => <code>{row.masked_content}</code> },
  { title: t("Updated"), cell: (row) => <When time={row.updated_at} />, isLabelled: true },
];

export function Credentials(): ReactNode {
  const { workspace, api, whyNot } = useWorkspace();
  const list = useList([workspace.id, "credentials"], (at) => api.credentials.list(at));
  const reason = whyNot("credentials:write");

  function menuOf(credential: Credential): ReactNode {
    const remove = (
      <FormDialog
        title={t("Delete {name}?", { name: credential.name })}
        submit={t("Delete credential")}
        description={sentences(
          credential.is_default
            ? t("Agents and prompts that name it, or name none, cannot run until they are given another.")
            : t("Agents and prompts that name it cannot run until they are given another."),
          t("This cannot be undone."),
        )}
        isDestructive
        onSubmit={() => api.credentials.delete({ id: credential.id }).then(() => t("Credential deleted."))}
      />
    );
    async function toggle(): Promise<string> {
      await api.credentials.update({ id: credential.id, enabled: !credential.enabled });
      await refresh();
      if (!credential.enabled) return t("Credential turned on.");
      return credential.is_default
        ? t("Credential turned off. Agents and prompts that name it, or name none, cannot run.")
        : t("Credential turned off. Agents and prompts that name it cannot run.");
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
        columns={columns()}
        actions={menuOf}
        empty={{ icon: LockKeyhole, title: t("No credentials yet"), text: t("Add one before the first run.") }}
      />
    </Page>
  );
}
