import type { ReactNode } from "react";
import { useLocation } from "wouter";
import { sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { FormDialog } from "./dialog.tsx";

interface DeleteDialogProps {
  title: string;
  submit: string;
  /** What to say afterwards. */
  done: string;
  consequence: string;
  confirmWith?: string;
  /** Where to go afterwards, when the page behind shows the thing itself. */
  exit?: string;
  onDelete(): Promise<unknown>;
}

export function DeleteDialog({ done, consequence, exit, onDelete, ...dialog }: DeleteDialogProps): ReactNode {
  const [, navigate] = useLocation();

  async function remove(): Promise<string> {
    await onDelete();
    if (exit) navigate(exit, { replace: true });
    return done;
  }

  return (
    <FormDialog
      {...dialog}
      description={sentences(consequence, t("This cannot be undone."))}
      isDestructive
      skipsRefresh={exit !== undefined}
      onSubmit={remove}
    />
  );
}
