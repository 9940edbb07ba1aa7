import { IconButton } from "@radix-ui/themes";
import { Ellipsis } from "lucide-react";
import type { ReactElement, ReactNode } from "react";
import { t } from "../lib/i18n.ts";
import { recheckAccess } from "../lib/queries.ts";
import { type Task, useTask } from "./buttons.tsx";
import { useDialog } from "./dialog-host.tsx";
import { Menu } from "./menu.tsx";

export interface MenuItem {
  label: string;
  isDestructive?: boolean;
  /** Disables this item, and is shown above them all. */
  reason?: string;
  /** One of these three says what choosing it does. */
  dialog?: ReactElement;
  task?: Task;
  onSelect?(): void;
}

interface RowMenuProps {
  /** What the row is about. */
  subject: string;
  /** The button's whole name, where the subject alone would not tell it from another. */
  label?: string;
  items: (MenuItem | false)[];
  /** Disables every item, and is shown above them. */
  reason?: string;
}

export function RowMenu({ subject, label, items, reason }: RowMenuProps): ReactNode {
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
      aria-label={label ?? t("Actions for {name}", { name: subject })}
      loading={isPending}
      onKeyDown={recheckAccess}
      onPointerDown={recheckAccess}
    >
      <Ellipsis />
    </IconButton>
  );
  const entries = offered.map((item) => ({
    ...item,
    isDisabled: (reason ?? item.reason) !== undefined,
    onSelect: () => choose(item),
  }));
  const note = reason ?? offered.find((item) => item.reason)?.reason;
  return <Menu button={button} entries={[note !== undefined && { note }, ...entries]} align="end" />;
}
