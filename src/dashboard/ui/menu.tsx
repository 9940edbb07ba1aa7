import { cloneElement, type ReactNode, useState } from "react";
import { deferred } from "./deferred.tsx";
import type { MenuProps } from "./menu-types.ts";

const Popup = deferred<MenuProps>(
  async () => (await import("./menu-popup.tsx")).MenuPopup,
  ({ button }) => button,
);

/** Only a button until it is first pressed, which keeps the weight of menus off the first screen. */
export function Menu(props: MenuProps): ReactNode {
  const [isWanted, setWanted] = useState(false);
  if (isWanted) return <Popup {...props} />;
  return cloneElement(props.button, {
    "aria-haspopup": "menu",
    "aria-expanded": false,
    onClick: () => setWanted(true),
  });
}
