import { cloneElement, type ReactNode, useState } from "react";
import { deferred } from "./deferred.tsx";
import type { MenuProps, PopupProps } from "./menu-types.ts";

const Popup = deferred<PopupProps>(
  async () => (await import("./menu-popup.tsx")).MenuPopup,
  ({ button }) => button,
);

/** Only a button until it is first pressed, which keeps the weight of menus off the first screen. */
export function Menu(props: MenuProps): ReactNode {
  const [firstPress, setFirstPress] = useState<{ byKeyboard: boolean }>();
  if (firstPress) return <Popup {...props} {...firstPress} />;
  return cloneElement(props.button, {
    "aria-haspopup": "menu",
    "aria-expanded": false,
    onClick: ({ detail: clicks }) => setFirstPress({ byKeyboard: clicks === 0 }),
  });
}
