import { Theme } from "@radix-ui/themes";
import { CircleAlert, CircleCheck } from "lucide-react";
import type { ReactNode } from "react";
import { createPortal } from "react-dom";
import { useHost } from "../lib/host.ts";
import { createStore, type Store, useStore } from "../lib/store.ts";

interface Toast {
  id: number;
  text: string;
  tone: "done" | "problem";
}

const SHOWN_MS = { done: 4000, problem: 8000 };
const MOST_SHOWN = 3;

export type ToastList = Store<Toast[]>;

let current: ToastList = createStore<Toast[]>([]);
let lastId = 0;

/** Each component in a product's page has a list of its own. A toast goes to the one that was last used. */
export function sendToastsTo(list: ToastList): void {
  current = list;
}

export function toast(text: string, tone: Toast["tone"] = "done"): void {
  const [toasts, id] = [current, ++lastId];
  toasts.set([...toasts.get().filter((other) => other.text !== text), { id, text, tone }].slice(-MOST_SHOWN));
  setTimeout(() => toasts.set(toasts.get().filter((other) => other.id !== id)), SHOWN_MS[tone]);
}

export function Toasts({ list = current }: { list?: ToastList }): ReactNode {
  // In a portal, as dialogs are, or their backdrop would cover it.
  return createPortal(
    <Theme hasBackground={false} className="toasts" role="status" aria-live="polite" aria-atomic="false">
      {useStore(list).map(({ id, text, tone }) => (
        <div key={id} className="toast" data-tone={tone}>
          {tone === "done" ? <CircleCheck /> : <CircleAlert />}
          <span>{text}</span>
        </div>
      ))}
    </Theme>,
    useHost().overlay,
  );
}
