// The dashboard as the host of its screens. It has the whole tab: the address, the history and the title.
import type { Host } from "../lib/host.ts";
import { askBeforeLeaving, listen } from "../lib/listen.ts";
import { personalSlot } from "../lib/personal.ts";
import { product } from "../lib/product.ts";
import { client, isViewing } from "../lib/session.ts";
import { deferred } from "../ui/deferred.tsx";

let heldAt: { url: string; state: unknown } | undefined;

/** Runs before the first render: only a listener that came before the router's can keep an event from it. */
export function guardHistory(): void {
  addEventListener("popstate", (event) => {
    if (!heldAt) return;
    event.stopImmediatePropagation();
    history.pushState(heldAt.state, "", heldAt.url);
  });
}

const lastKept = new Map<string, object>();

export const dashboard: Host = {
  client,
  isViewing,
  headings: ["h1", "h2"],
  Title: ({ children }) => <title>{`${children} · ${product.name}`}</title>,
  LanguagePicker:
    product.locales.length > 1
      ? deferred<object>(async () => (await import("../auth/language-picker.tsx")).LanguagePicker)
      : undefined,
  overlay: document.body,
  focusPage: () => document.querySelector("main")?.focus({ preventScroll: true }),
  shows: () => true,
  // In the history's entry, so that it outlasts Back and a reload.
  kept: {
    read: (_, name) => history.state?.[name],
    write(path, name, value) {
      if (location.pathname !== path) return;
      const isStored = JSON.stringify(history.state?.[name]) === JSON.stringify(value);
      if (!isStored) history.replaceState({ ...history.state, [name]: value }, "");
      lastKept.set(path, history.state);
    },
    stateFor: (path) => lastKept.get(path),
  },
  hold() {
    const stopAsking = askBeforeLeaving();
    heldAt = { url: location.href, state: history.state };
    return () => {
      heldAt = undefined;
      stopAsking();
    };
  },
  onBack: (listener) => listen("popstate", listener),
  reload: () => location.reload(),
  leaveFor: (url) => location.assign(url),
  slot: personalSlot,
};
