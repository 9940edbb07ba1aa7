// Between the small entry `rolecall/react/team`, in the app's React, and the pages that it loads, in their own.

import type { Workspace } from "../../contract/api/workspaces.ts";
import type { Catalogue } from "../../contract/messages.ts";
import type { Product } from "../../contract/product.ts";
import type { AppSession } from "../page/session.ts";

export const SECTIONS = [
  "members",
  "invitations",
  "groups",
  "roles",
  "sharing",
  "api-keys",
  "webhooks",
  "billing",
  "audit-log",
] as const;

export type TeamSection = (typeof SECTIONS)[number];

export interface Look {
  /** By default, whichever suits the colour behind it. */
  appearance?: "light" | "dark" | undefined;
  /** By default the person's own language, then the page's `lang`, then the browser's. A page has one at a time. */
  locale?: string | undefined;
}

export interface Routing {
  /** The page to show, such as `members/invitations`, if your router keeps it. An empty one is the first. */
  page?: string | undefined;
  /** Told of each move, with the new `page`. It may end in a query. */
  onNavigate?: ((page: string, options: { replace: boolean }) => void) | undefined;
  /** Your own address for a page, for a link that is opened in a new tab. By default, Rolecall's. */
  pageHref?: ((page: string) => string) | undefined;
}

/** Pages, or one resource's sharing dialog. */
export type View =
  (Routing & { sections: readonly TeamSection[]; hasSettings: boolean }) | { resource: string; onClose(): void };

export interface Words {
  product: Product;
  catalogue: Catalogue;
  accent: string | undefined;
}

export interface Drawing extends Words, Pick<Look, "appearance"> {
  session: Pick<AppSession, "api" | "reload">;
  userId: string;
  isViewing: boolean;
  workspace: Workspace;
  /** A page of Rolecall's, with the app's id in its query. */
  accountUrl: string;
  view: View;
}

export interface Mounted {
  draw(drawing: Drawing): void;
  remove(): void;
}

/** Takes over an element, for one person in one workspace and language. */
export type Mount = (element: HTMLElement, first: Drawing) => Mounted;
