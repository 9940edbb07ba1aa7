import type { ReactNode } from "react";
import { ProofDialog } from "../account/confirm-identity.tsx";
import { withProof } from "../account/held-proof.ts";
import { sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";

export type SendProved = Parameters<typeof withProof>[1];

interface DeleteWorkspaceProps {
  name: string;
  /** What comes before the consequences, and after them. */
  lead?: string;
  undo: string;
  /** Where to go afterwards, when the page behind shows the workspace itself. */
  exit?: string | undefined;
  onDelete: SendProved;
}

export function DeleteWorkspace({ name, lead, undo, exit, onDelete }: DeleteWorkspaceProps): ReactNode {
  return (
    <ProofDialog
      resume="delete-workspace"
      title={t("Delete {name}?", { name })}
      description={sentences(
        lead,
        t("Everyone loses access at once, its keys stop working, and any subscription ends."),
        undo,
      )}
      submit={t("Delete workspace")}
      isDestructive
      confirmWith={name}
      exit={exit}
      onSubmit={(values) => withProof(values, onDelete).then(() => t("Workspace deleted."))}
    />
  );
}
