import { IconButton } from "@radix-ui/themes";
import { Ellipsis } from "lucide-react";
import type { ReactElement, ReactNode } from "react";
import { type Task, useTask } from "./buttons.tsx";
import { useDialog } from "./dialog.tsx";
import { Menu } from "./menu.tsx";

export interface MenuItem {
  label: string;
  isDestructive?: boolean;
  /** One of these three says what choosing it does. */
  dialog?: ReactElement;
  task?: Task;
  onSelect?(): void;
}

interface RowMenuProps {
  /** What the row is about. */
  subject: string;
  items: (MenuItem | false)[];
  /** Disables every item, and is shown above them. */
  reason?: string;
}

export function RowMenu({ subject, items, reason }: RowMenuProps): ReactNode {
  const { open } = useDialog();
  const { run, isPending } = useTask();
  const offered = items.filter((item) => item !== false);
  if (offered.length === 0) return null;

  function choose({ dialog, task, onSelect }: MenuItem): void {
    if (dialog) open(dialog);
    if (task) run(task);
    onSelect?.();
  }

  const button = (
    <IconButton
      className="row-menu"
      variant="ghost"
      color="gray"
      aria-label={`Actions for ${subject}`}
      loading={isPending}
    >
      <Ellipsis />
    </IconButton>
  );
  const entries = offered.map((item) => ({ ...item, isDisabled: reason !== undefined, onSelect: () => choose(item) }));
  return <Menu button={button} entries={[reason !== undefined && { note: reason }, ...entries]} align="end" />;
}
