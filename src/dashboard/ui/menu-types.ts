import type { LucideIcon } from "lucide-react";
import type { ComponentProps, ReactElement } from "react";
import type { Option } from "./select.tsx";

export type MenuEntry =
  | "separator"
  | { note: string }
  | { choices: Option[]; chosen: string | undefined; onChoose(value: string): void }
  | { label: string; icon?: LucideIcon; isDestructive?: boolean; isDisabled?: boolean; onSelect(): void };

export interface MenuProps {
  button: ReactElement<ComponentProps<"button">>;
  entries: (MenuEntry | false)[];
  align: "start" | "end";
}

export interface PopupProps extends MenuProps {
  /** How the menu was first opened. */
  byKeyboard: boolean;
}
