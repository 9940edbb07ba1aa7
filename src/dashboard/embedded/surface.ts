// The shadow root that the pages are drawn in. No selector crosses it, either way.
import styles from "./styles.css?inline";

export interface Surface {
  /** Stands where the dashboard has its `<html>`. */
  root: HTMLElement;
  page: HTMLElement;
  /** For dialogs, menus and toasts. It is in the top layer, where no ancestor can clip, move or cover it. */
  overlay: HTMLElement;
  /** The dialog in front, if one is open. */
  dialog(): HTMLElement | undefined;
  remove(): void;
}

// Not a style element, which a Content-Security-Policy may refuse.
const sheet = new CSSStyleSheet();
sheet.replaceSync(styles);

function div(className: string, more?: Partial<HTMLDivElement>): HTMLDivElement {
  return Object.assign(document.createElement("div"), { className }, more);
}

/** `onUse` is called whenever the person turns to it. */
export function createSurface(element: HTMLElement, lang: string, onUse: () => void): Surface {
  const shadow = element.shadowRoot ?? element.attachShadow({ mode: "open" });
  shadow.adoptedStyleSheets = [sheet];
  const root = div("root", { lang });
  const page = div("embedded-page", { tabIndex: -1 });
  const overlay = div("overlay", { popover: "manual" });
  root.append(page, overlay);
  shadow.append(root);
  const dialog = (): HTMLElement | undefined => [...overlay.querySelectorAll<HTMLElement>("[role=dialog]")].at(-1);

  function use(): void {
    onUse();
    // The top layer stacks in the order of showing, and the product may have shown something since.
    if (!overlay.isConnected || (overlay.matches(":popover-open") && overlay.matches(":focus-within"))) return;
    overlay.togglePopover(false);
    overlay.togglePopover(true);
  }
  use();

  // Radix watches the focus from the document, which is not told where it goes in a shadow root.
  function trapFocus(event: Event): void {
    if (!event.composedPath().includes(overlay)) dialog()?.focus({ preventScroll: true });
  }

  // To the product a key seems to be pressed on a plain element, so its shortcuts would take what is typed.
  function keepTyping(event: KeyboardEvent): void {
    const isField = event.target instanceof Element && event.target.matches("input, textarea, select");
    if (isField && event.key.length === 1 && !event.ctrlKey && !event.metaKey) event.stopPropagation();
  }

  const stop = new AbortController();
  const { signal } = stop;
  for (const type of ["pointerdown", "focusin"]) page.addEventListener(type, use, { capture: true });
  for (const target of [document, page]) target.addEventListener("focusin", trapFocus, { signal });
  for (const type of ["keydown", "keypress", "keyup"] as const) root.addEventListener(type, keepTyping);
  return {
    root,
    page,
    overlay,
    dialog,
    remove() {
      stop.abort();
      root.remove();
    },
  };
}
