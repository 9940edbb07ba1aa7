// Between the small entry `rolecall/react/team`, in the app's React, and the pages that it loads, in their own.

import type { Workspace } from "../../contract/api/workspaces.ts";
import type { Catalogue } from "../../contract/messages.ts";
import type { Product } from "../../contract/product.ts";
import type { AppSession } from "../page/session.ts";
import type { Look, Routing, TeamSection } from "./team-props.ts";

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
