import { Flex } from "@radix-ui/themes";
import type { ReactNode } from "react";
import type { DeletedWorkspace, NotRestored } from "../../client/index.ts";
import { formatMoment, sentences } from "../lib/format.ts";
import { type Message, msg, t } from "../lib/i18n.ts";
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
  const counted = (count: number | null, known: Message, unknown: Message): string[] =>
    count === 0 ? [] : [count === null ? t(unknown) : t(known, { count })];
  const resend = t("Restart provisioning in your directory to bring back those who have not left.");
  return [
    ...counted(
      missing.directory_users,
      msg("{count, plural, one {# directory user is} other {# directory users are}} deactivated."),
      msg("Perhaps some directory users are deactivated."),
    ).map((text) => sentences(text, resend)),
    ...counted(
      missing.members,
      msg("{count, plural, one {# member has} other {# members have}} gone."),
      msg("Perhaps some members have gone."),
    ),
    ...counted(
      missing.suspended_members,
      msg("{count, plural, one {# member is} other {# members are}} suspended."),
      msg("Perhaps some members are suspended."),
    ),
    ...counted(
      missing.invitations,
      msg("{count, plural, one {# invitation has} other {# invitations have}} ended."),
      msg("Perhaps some invitations have ended."),
    ),
    ...counted(
      missing.api_keys,
      msg("{count, plural, one {# API key has} other {# API keys have}} ended."),
      msg("Perhaps some API keys have ended."),
    ),
    ...counted(
      missing.connections,
      msg("{count, plural, one {# connection has} other {# connections have}} ended."),
      msg("Perhaps some connections have ended."),
    ),
    ...counted(
      missing.grants,
      msg("{count, plural, one {# grant has} other {# grants have}} ended."),
      msg("Perhaps some grants have ended."),
    ),
    ...missing.domains.map((domain) => t("Another workspace has verified {domain}.", { domain })),
    ...(missing.external_id ? [t("Another workspace has taken its external ID.")] : []),
    ...(missing.subscription ? [t("Its subscription was cancelled. Choose a plan again under Billing.")] : []),
  ];
}

function outcomeOf(name: string, missing: NotRestored): Outcome {
  const losses = sentencesOf(missing);
  if (losses.length === 0) return t("{workspace} is restored.", { workspace: name });
  return (
    <Modal title={t("{workspace} is restored", { workspace: name })} description={t("This did not come back with it:")}>
      <ul>
        {losses.map((sentence) => (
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
      title={t("Restore {workspace}?", { workspace: name })}
      description={t("Its members get back in, and its keys work again. Whatever has ended meanwhile stays ended.")}
      submit={t("Restore")}
      onSubmit={async () => outcomeOf(name, (await restore(id)).not_restored)}
    />
  );
  const erasing = (
    <ProofDialog
      resume="erase-workspace"
      title={t("Erase {workspace} now?", { workspace: name })}
      description={t("All that it holds is erased. This cannot be undone.")}
      submit={t("Erase for good")}
      isDestructive
      confirmWith={name}
      onSubmit={(values) => withProof(values, purge(id)).then(() => t("{workspace} is erased.", { workspace: name }))}
    />
  );
  return (
    <Flex gap="2" align="center" justify="end">
      {!reason && (
        <QuietButton
          size="1"
          aria-label={t("Restore {workspace}", { workspace: name })}
          onClick={() => open(restoring)}
        >
          {t("Restore")}
        </QuietButton>
      )}
      <RowMenu
        subject={name}
        label={t("Actions for the deleted workspace {workspace}", { workspace: name })}
        items={[{ label: t("Erase now"), dialog: erasing, isDestructive: true }]}
        reason={reason}
      />
    </Flex>
  );
}

type Row = DeletedWorkspace & { owner_email?: string };

const columns = (): Column<Row>[] => [
  { title: t("Workspace"), cell: ({ name, owner_email: owner }) => <Titled title={name} detail={owner} /> },
  { title: t("Erased on"), cell: ({ purge_at: time }) => formatMoment(time), isLabelled: true },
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
        columns={columns()}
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
