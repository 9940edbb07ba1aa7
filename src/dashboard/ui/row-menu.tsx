import { DropdownMenu, IconButton } from "@radix-ui/themes";
import { Ellipsis } from "lucide-react";
import type { ReactElement, ReactNode } from "react";
import { type Task, useTask } from "./buttons.tsx";
import { useDialog } from "./dialog.tsx";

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

  return (
    <DropdownMenu.Root modal={false}>
      <DropdownMenu.Trigger>
        <IconButton
          className="row-menu"
          variant="ghost"
          color="gray"
          aria-label={`Actions for ${subject}`}
          loading={isPending}
        >
          <Ellipsis />
        </IconButton>
      </DropdownMenu.Trigger>
      <DropdownMenu.Content align="end" variant="soft" color="gray" highContrast>
        {reason && <DropdownMenu.Label className="menu-note">{reason}</DropdownMenu.Label>}
        {offered.map((item) => (
          <DropdownMenu.Item
            key={item.label}
            color={item.isDestructive ? "red" : undefined}
            disabled={reason !== undefined}
            onSelect={() => choose(item)}
          >
            {item.label}
          </DropdownMenu.Item>
        ))}
      </DropdownMenu.Content>
    </DropdownMenu.Root>
  );
}
