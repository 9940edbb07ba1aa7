import type { ReactNode } from "react";
import { useLocation } from "wouter";
import { capitalize } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { FormDialog } from "./dialog.tsx";

interface DeleteDialogProps {
  noun: string;
  name: string;
  consequence: string;
  confirmWith?: string;
  /** Where to go afterwards, when the page behind shows the thing itself. */
  exit?: string;
  onDelete(): Promise<unknown>;
}

export function DeleteDialog({ noun, name, consequence, confirmWith, exit, onDelete }: DeleteDialogProps): ReactNode {
  const [, navigate] = useLocation();

  async function remove(): Promise<string> {
    await onDelete();
    if (exit) navigate(exit, { replace: true });
    return `${capitalize(noun)} deleted.`;
  }

  return (
    <FormDialog
      title={t("Delete {name}?", { name })}
      description={`${consequence} This cannot be undone.`}
      submit={`Delete ${noun}`}
      isDestructive
      confirmWith={confirmWith}
      skipsRefresh={exit !== undefined}
      onSubmit={remove}
    />
  );
}
