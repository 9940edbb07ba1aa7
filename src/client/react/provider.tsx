import { createContext, type ReactNode, useContext, useEffect, useState, useSyncExternalStore } from "react";
import type { Brand, User } from "../../contract/api/accounts.ts";
import type { Workspace } from "../../contract/api/workspaces.ts";
import type { AppFeature, AppPlan } from "../../contract/register.ts";
import type { Translate } from "../app/words.ts";
import { cookieSession } from "../page/cookie-session.ts";
import type { AppSession, SessionState } from "../page/session.ts";
import { adoptStyles } from "./styles.ts";

const SessionContext = createContext<AppSession | undefined>(undefined);
const LOADING: SessionState = { status: "loading" };
let usual: AppSession | undefined;

interface ProviderProps {
  /** From `rolecall/browser`. By default, the cookie of `rolecall/hono` at `/auth`. */
  session?: AppSession;
  /** Leaves out the default styles. The class names stay. */
  unstyled?: boolean;
  children?: ReactNode;
}

export function RolecallProvider({ session, unstyled, children }: ProviderProps): ReactNode {
  useEffect(() => (unstyled ? undefined : adoptStyles()), [unstyled]);
  if (!session) usual ??= cookieSession();
  return <SessionContext.Provider value={session ?? usual}>{children}</SessionContext.Provider>;
}

/** The whole session. The component is drawn again whenever its state changes. */
export function useSession(): AppSession {
  const session = useContext(SessionContext);
  if (!session) throw new Error("Put <RolecallProvider> above this component.");
  const state = useSyncExternalStore(
    session.subscribe,
    () => session.state,
    () => LOADING,
  );
  return { ...session, state };
}

export function useTranslate(): Translate {
  const { state, translate } = useSession();
  // A server renders English, and the page must begin with the same.
  return (state.status !== "loading" && translate) || String;
}

/** Undefined while loading, and when signed out. */
export function useUser(): User | undefined {
  return useSession().state.user;
}

/** Undefined while loading, and if it cannot be read. */
export function useBrand(): Brand | undefined {
  const { brand: read } = useSession();
  const [brand, setBrand] = useState<Brand>();
  useEffect(() => void read().then(setBrand, () => {}), [read]);
  return brand;
}

export function useWorkspace(): {
  workspace: Workspace | undefined;
  workspaces: Workspace[];
  switchWorkspace: AppSession["switchWorkspace"];
} {
  const { state, switchWorkspace } = useSession();
  return { workspace: state.workspace ?? undefined, workspaces: state.workspaces ?? [], switchWorkspace };
}

export function usePermissions(): { permissions: string[]; can: AppSession["can"] } {
  const { state, can } = useSession();
  return { permissions: state.permissions ?? [], can };
}

/** For showing and hiding. `billingUrl` is the page on which to upgrade. */
export function usePlan(): {
  plan: AppPlan | undefined;
  features: AppFeature[];
  has(feature: AppFeature): boolean;
  billingUrl: string | undefined;
} {
  const { plan, features = [], links } = useSession().state;
  return { plan, features, has: (feature) => features.includes(feature), billingUrl: links?.billing };
}
