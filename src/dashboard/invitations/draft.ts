import { useMemo } from "react";
import { useHost } from "../lib/host.ts";
import { useWorkspace } from "../lib/workspace.ts";

export interface FirstGrant {
  resource: string;
  name: string;
  role: string;
}

/** What was typed into the invitation dialog. */
export interface Draft {
  mode: "one" | "many";
  email: string;
  /** Unset until a role is picked. */
  roleId?: string;
  grants?: FirstGrant[];
  list: string;
  locale?: string | undefined;
}

export const EMPTY_DRAFT: Draft = { mode: "one", email: "", list: "" };

/** Kept in the tab's storage, for one person, only while a larger plan is picked, which may mean a trip to Stripe. */
export function useKeptDraft(): { read(): Draft | null; write(draft: Draft | null): void } {
  const { slot } = useHost();
  const { id } = useWorkspace().workspace;
  return useMemo(() => {
    const { read, write } = slot(`draft.${id}`);
    return { read: () => JSON.parse(read() ?? "null"), write: (draft) => write(draft && JSON.stringify(draft)) };
  }, [slot, id]);
}
