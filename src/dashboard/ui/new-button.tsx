import { type LucideIcon, Plus } from "lucide-react";
import type { ReactElement, ReactNode } from "react";
import { GuardedButton } from "./buttons.tsx";
import { useDialog } from "./dialog-host.tsx";

interface NewButtonProps {
  label: string;
  icon?: LucideIcon;
  dialog: ReactElement;
  /** Why it is disabled, if it is. */
  reason?: string;
}

/** The main button of a list: it opens the dialog that adds to it. */
export function NewButton({ label, icon: Icon = Plus, dialog, reason }: NewButtonProps): ReactNode {
  const { open } = useDialog();
  return (
    <GuardedButton reason={reason} onClick={() => open(dialog)}>
      <Icon /> {label}
    </GuardedButton>
  );
}
