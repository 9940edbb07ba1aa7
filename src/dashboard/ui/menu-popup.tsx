import { DropdownMenu } from "@radix-ui/themes";
import { createElement, type FocusEvent, Fragment, type ReactNode, useRef } from "react";
import type { MenuEntry, PopupProps } from "./menu-types.ts";

function draw(entry: MenuEntry | false): ReactNode {
  if (entry === false) return null;
  if (entry === "separator") return <DropdownMenu.Separator />;
  if ("note" in entry) return <DropdownMenu.Label className="menu-note">{entry.note}</DropdownMenu.Label>;
  if ("choices" in entry) {
    return (
      <DropdownMenu.RadioGroup value={entry.chosen} onValueChange={entry.onChoose}>
        {entry.choices.map(([value, label]) => (
          <DropdownMenu.RadioItem key={value} value={value}>
            <bdi>{label}</bdi>
          </DropdownMenu.RadioItem>
        ))}
      </DropdownMenu.RadioGroup>
    );
  }
  const { label, icon: Icon, isDestructive, isDisabled, onSelect } = entry;
  return (
    <DropdownMenu.Item color={isDestructive ? "red" : undefined} disabled={isDisabled} onSelect={onSelect}>
      {Icon && <Icon />}
      {label}
    </DropdownMenu.Item>
  );
}

export function MenuPopup({ button, entries, align, byKeyboard }: PopupProps): ReactNode {
  // Radix starts a keyboard on the first item, but was not yet there to see the key that first opened this.
  const owesFocus = useRef(byKeyboard);
  function focusFirstItem({ currentTarget }: FocusEvent): void {
    if (!owesFocus.current) return;
    owesFocus.current = false;
    currentTarget.querySelector<HTMLElement>("[role^=menuitem]:not([data-disabled])")?.focus();
  }

  return (
    <DropdownMenu.Root modal={false} defaultOpen>
      <DropdownMenu.Trigger>{button}</DropdownMenu.Trigger>
      <DropdownMenu.Content className="menu" align={align} variant="soft" color="gray" onFocus={focusFirstItem}>
        {/* Spread, as the entries are fixed in place and so need no keys. */}
        {createElement(Fragment, null, ...entries.map(draw))}
      </DropdownMenu.Content>
    </DropdownMenu.Root>
  );
}
