import { Plus } from "lucide-react";
import type { ReactElement, ReactNode } from "react";
import { GuardedButton } from "./buttons.tsx";
import { useDialog } from "./dialog-host.tsx";

/** The main button of a list: it opens the dialog that adds to it. */
export function NewButton({
  label,
  dialog,
  reason,
}: {
  label: string;
  dialog: ReactElement;
  reason?: string;
}): ReactNode {
  const { open } = useDialog();
  return (
    <GuardedButton reason={reason} onClick={() => open(dialog)}>
      <Plus /> {label}
    </GuardedButton>
  );
}
