import { Flex } from "@radix-ui/themes";
import type { ReactNode } from "react";
import type { DeletedWorkspace, NotRestored } from "../../client/index.ts";
import { formatMoment } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { type List, useList } from "../lib/queries.ts";
import { client } from "../lib/session.ts";
import type { SendProved } from "../settings/delete-workspace.tsx";
import { QuietButton } from "../ui/buttons.tsx";
import { Titled } from "../ui/cells.tsx";
import { DialogButtons, FormDialog, Modal, type Outcome } from "../ui/dialog.tsx";
import { useDialog } from "../ui/dialog-host.tsx";
import { Section } from "../ui/page.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { type Column, ListTable } from "../ui/table.tsx";
import { ProofDialog } from "./confirm-identity.tsx";
import { withProof } from "./held-proof.ts";

function sentencesOf(missing: NotRestored): string[] {
  const counted = (count: number | null, one: string, many: string): string[] =>
    count === 0 ? [] : [`${count?.toLocaleString() ?? t("Perhaps some")} ${count === 1 ? one : many}`];
  const resend = "deactivated. Restart provisioning in your directory to bring back those who have not left.";
  return [
    ...counted(missing.directory_users, `directory user is ${resend}`, `directory users are ${resend}`),
    ...counted(missing.members, "member has gone.", "members have gone."),
    ...counted(missing.suspended_members, "member is suspended.", "members are suspended."),
    ...counted(missing.invitations, "invitation has ended.", "invitations have ended."),
    ...counted(missing.api_keys, t("API key has ended."), t("API keys have ended.")),
    ...counted(missing.connections, "connection has ended.", "connections have ended."),
    ...counted(missing.grants, "grant has ended.", "grants have ended."),
    ...missing.domains.map((domain) => t("Another workspace has verified {domain}.", { domain })),
    ...(missing.external_id ? [t("Another workspace has taken its external ID.")] : []),
    ...(missing.subscription ? [t("Its subscription was cancelled. Choose a plan again under Billing.")] : []),
  ];
}

function outcomeOf(name: string, missing: NotRestored): Outcome {
  const sentences = sentencesOf(missing);
  if (sentences.length === 0) return t("{name} is restored.", { name });
  return (
    <Modal title={`${name} is restored`} description={t("This did not come back with it:")}>
      <ul>
        {sentences.map((sentence) => (
          <li key={sentence}>{sentence}</li>
        ))}
      </ul>
      <DialogButtons dismiss={t("Done")} />
    </Modal>
  );
}

interface Ways {
  restore(id: string): Promise<{ not_restored: NotRestored }>;
  purge(id: string): SendProved;
  /** Why this one is not the viewer's to restore or erase, if it is not. */
  whyNot?(workspace: DeletedWorkspace): string | undefined;
}

function Choices({ workspace, restore, purge, whyNot }: Ways & { workspace: DeletedWorkspace }): ReactNode {
  const { id, name } = workspace;
  const { open } = useDialog();
  const reason = whyNot?.(workspace);
  const restoring = (
    <FormDialog
      title={t("Restore {name}?", { name })}
      description={t("Its members get back in, and its keys work again. Whatever has ended meanwhile stays ended.")}
      submit={t("Restore")}
      onSubmit={async () => outcomeOf(name, (await restore(id)).not_restored)}
    />
  );
  const erasing = (
    <ProofDialog
      resume="erase-workspace"
      title={t("Erase {name} now?", { name })}
      description={t("All that it holds is erased. This cannot be undone.")}
      submit={t("Erase for good")}
      isDestructive
      confirmWith={name}
      onSubmit={(values) => withProof(values, purge(id)).then(() => t("{name} is erased.", { name }))}
    />
  );
  return (
    <Flex gap="2" align="center" justify="end">
      {!reason && (
        <QuietButton size="1" aria-label={t("Restore {name}", { name })} onClick={() => open(restoring)}>
          {t("Restore")}
        </QuietButton>
      )}
      <RowMenu
        subject={`the deleted workspace ${name}`}
        items={[{ label: t("Erase now"), dialog: erasing, isDestructive: true }]}
        reason={reason}
      />
    </Flex>
  );
}

type Row = DeletedWorkspace & { owner_email?: string };

const COLUMNS: Column<Row>[] = [
  { title: "Workspace", cell: ({ name, owner_email: owner }) => <Titled title={name} detail={owner} /> },
  { title: "Erased on", cell: ({ purge_at: time }) => formatMoment(time), isLabelled: true },
];

/** Shows nothing while there are none. */
export function DeletedWorkspaces({ list, ...ways }: Ways & { list: List<Row> }): ReactNode {
  if (!list.error && !list.items?.length) return null;
  return (
    <Section
      isBare
      title={t("Deleted workspaces")}
      description={t("One is erased sooner if its owner needs the storage, or deletes their account.")}
    >
      <ListTable
        label={t("Deleted workspaces")}
        list={list}
        columns={COLUMNS}
        keyOf={({ id }) => id}
        actions={(workspace) => <Choices workspace={workspace} {...ways} />}
      />
    </Section>
  );
}

export function OwnDeletedWorkspaces(): ReactNode {
  return (
    <DeletedWorkspaces
      list={useList(["deleted-workspaces"], (at) => client.workspaces.listDeleted(at))}
      restore={(id) => client.workspaces.restore({ workspace_id: id })}
      purge={(id) => (proof) => client.workspaces.delete({ workspace_id: id, purge: true, ...proof })}
      whyNot={({ deleted_by_operator: isTheirs }) =>
        isTheirs ? t("The operator deleted it. Only they can restore it.") : undefined
      }
    />
  );
}
