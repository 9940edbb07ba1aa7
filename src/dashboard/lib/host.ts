// What the team pages are handed by whoever shows them: the dashboard, or the product's own page.
import { type ComponentType, createContext, use } from "react";
import type { Client } from "../../client/index.ts";
import { DEFAULT_ICON, DEFAULT_NAME } from "../../contract/brand.ts";
import type { Product } from "../../contract/product.ts";

export interface Host {
  /** In no workspace. */
  client: Client;
  /** Support is viewing as the member, and can only read. */
  isViewing: boolean;
  /** The tags of a page's heading, and of its sections'. */
  headings: readonly ["h1", "h2"] | readonly ["h2", "h3"];
  /** Names the browser's tab after a page. */
  Title: ComponentType<{ children: string }>;
  /** Stands under the card of a page with no navigation. */
  LanguagePicker?: ComponentType | undefined;
  /** Where toasts go. */
  overlay: Element;
  /** For when what had the focus is gone. */
  focusPage(): void;
  /** Whether a link to this path stays here. The rest lead to Rolecall's own pages. */
  shows(path: string): boolean;
  /** A page's filters, by its path. */
  kept: {
    read(path: string, name: string): unknown;
    write(path: string, name: string, value: unknown): void;
    /** The state for a link that leads back to the page. */
    stateFor?(path: string): object | undefined;
  };
  /** Keeps the person on this page, until the function that it gives is called. */
  hold(): () => void;
  /** Listens for Back and Forward, likewise. */
  onBack(listener: () => void): () => void;
  /** Told of a new role or plan that no request of this page brought about. */
  onNewStanding?(): void;
  /** Loads the whole page afresh. */
  reload(): void;
  /** Goes to another site. */
  leaveFor(url: string): void;
  /** Where that site sends the browser back to, if not to Rolecall. */
  returnUrl?(): string;
  /** Text of one person's, which outlasts such a trip. */
  slot(name: string): { read(): string | null; write(value: string | null): void };
}

export const HostContext = createContext<Host | undefined>(undefined);

export function useHost(): Host {
  const host = use(HostContext);
  if (!host) throw new Error("This screen needs a host above it.");
  return host;
}

/** One to a page, as the language is. It is set before anything is drawn, so never read it at a module's top level. */
export let product: Product = { name: DEFAULT_NAME, icon: DEFAULT_ICON, switches: [], locales: ["en"], catalogues: [] };

export function setProduct(next: Product): void {
  product = next;
}
