// Apart from the dialogs themselves, whose code a page need not load until one opens.
import { createContext, type ReactElement, type ReactNode, use, useEffect, useMemo, useRef, useState } from "react";
import { focused } from "../lib/focus.ts";
import { useHost } from "../lib/host.ts";

interface Dialogs {
  open(dialog: ReactElement): void;
  close(): void;
  isOpen: boolean;
}

const DialogContext = createContext<Dialogs | undefined>(undefined);

export function useDialog(): Dialogs {
  const dialogs = use(DialogContext);
  if (!dialogs) throw new Error("A dialog needs a DialogHost above it.");
  return dialogs;
}

/** What has focus, or for a menu item, which is about to go, the button of its menu. */
function currentOpener(): Element | null {
  const element = focused();
  const menuButton = element?.closest("[role=menu]")?.getAttribute("aria-labelledby");
  return element && menuButton ? (element.getRootNode() as Document | ShadowRoot).getElementById(menuButton) : element;
}

/** Shows one dialog at a time. It lives here, so that it outlasts the row that opened it. */
export function DialogHost({ children }: { children: ReactNode }): ReactNode {
  const { onBack, focusPage } = useHost();
  const [shown, setShown] = useState<{ dialog: ReactElement; turn: number }>();
  const isOpen = shown !== undefined;
  const opener = useRef<Element | null>(null);
  const dialogs = useMemo<Dialogs>(
    () => ({
      open(dialog) {
        opener.current ??= currentOpener();
        setShown((before) => ({ dialog, turn: (before?.turn ?? 0) + 1 }));
      },
      close: () => setShown(undefined),
      isOpen,
    }),
    [isOpen],
  );

  useEffect(() => {
    if (shown) return onBack(dialogs.close);
    // The row that opened it may be what it deleted.
    if (opener.current?.isConnected === false) focusPage();
    else if (opener.current instanceof HTMLElement) opener.current.focus({ preventScroll: true });
    opener.current = null;
  }, [shown, dialogs, onBack, focusPage]);

  // A dialog that was dismissed while it worked must not close the one that came after it.
  const own = useMemo<Dialogs>(
    () => ({ ...dialogs, close: () => setShown((now) => (now === shown ? undefined : now)) }),
    [dialogs, shown],
  );

  return (
    <DialogContext value={dialogs}>
      {children}
      {shown && (
        <DialogContext key={shown.turn} value={own}>
          {shown.dialog}
        </DialogContext>
      )}
    </DialogContext>
  );
}
