import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import { createClient, type User } from "../../client/index.ts";
import type { ListedWorkspace } from "../../contract/api/workspaces.ts";
import { APP_HEADER, SIGNED_IN_MARK } from "../../contract/apps.ts";
import { app } from "./apps.ts";
import { hasCode } from "./errors.ts";
import { handTabTo, queryClient } from "./personal.ts";
import { product } from "./product.ts";
import { collect } from "./queries.ts";
import { slot } from "./storage.ts";
import { createStore, useStore } from "./store.ts";
import { fetchOnce } from "./tries.ts";

type SessionState =
  | { status: "restoring" }
  | { status: "unreachable"; error: unknown }
  | { status: "signed_out"; expired?: boolean }
  | { status: "signed_in"; user: User };

/** Whose session the cookie holds. Scripts cannot see the cookie, and without this every visitor would get a 401. */
const hint = slot("user");

/** In this tab, and nobody has signed in since. */
export const hasSignedOut = slot("signed-out", "sessionStorage");

/** Support's token for viewing as a member. A tab that has one leaves the cookie, and the other tabs, alone. */
export const viewToken = slot("view", "sessionStorage");
const viewingWith = viewToken.read() ?? undefined;
export const isViewing = viewingWith !== undefined;

export const session = createStore<SessionState>({ status: "restoring" });

export const client = createClient({
  baseUrl: location.origin,
  cookie: !isViewing,
  accessToken: viewingWith,
  async fetch(url, init) {
    // A new account is given this language, and so is an invitation.
    const language = product.locales.length > 1 && { "accept-language": document.documentElement.lang };
    const headers = { ...init.headers, ...(app && { [APP_HEADER]: app.id }), ...language };
    const response = await fetchOnce(url, { ...init, headers });
    if (isViewing && response.status === 401) leaveViewing();
    return response;
  },
  onTokens(tokens) {
    if (tokens === null) forgetSession(true);
  },
});

/** Loads the page afresh, so that nothing of the member's stays in it. */
function leaveViewing(): void {
  viewToken.write(null);
  location.replace("/view-as");
}

export function setUser(user: User): void {
  handTabTo(user.id);
  hint.write(user.id);
  hasSignedOut.write(null);
  session.set({ status: "signed_in", user });
}

export function forgetSession(expired = false): void {
  handTabTo(null);
  hint.write(null);
  session.set({ status: "signed_out", expired });
  queryClient.clear();
}

export async function signOut(): Promise<void> {
  if (isViewing) return client.support.endViewing().then(leaveViewing);
  await client.auth.logout().catch((error: unknown) => {
    if (!hasCode(error, "unauthenticated")) throw error;
  });
  hasSignedOut.write("1");
  forgetSession();
}

async function restoreViewing(): Promise<void> {
  try {
    session.set({ status: "signed_in", user: (await client.support.viewing()).user });
  } catch (error) {
    if (hasCode(error, "unauthenticated", "mfa_required", "sso_required")) leaveViewing();
    else session.set({ status: "unreachable", error });
  }
}

export async function restoreSession(): Promise<void> {
  if (isViewing) return restoreViewing();
  // A browser may clear the storage of a site that is only passed through on the way to an app.
  if (hint.read() === null && !document.cookie.includes(SIGNED_IN_MARK)) return forgetSession();
  session.set({ status: "restoring" });
  try {
    setUser((await client.auth.refresh()).user);
  } catch (error) {
    if (hasCode(error, "unauthenticated")) forgetSession(true);
    else session.set({ status: "unreachable", error });
  }
}

/** Tabs share the cookie, so one that stayed as it was could go on under another person's name. */
export function followOtherTabs(): void {
  addEventListener("storage", ({ key }) => {
    if (key === hint.key) location.reload();
  });
}

export async function reloadUser(): Promise<void> {
  const user = await client.me.get();
  // An answer that arrives after signing out must not undo it.
  if (session.get().status === "signed_in") setUser(user);
}

export function useOptionalUser(): User | undefined {
  const state = useStore(session);
  return state.status === "signed_in" ? state.user : undefined;
}

export function useUser(): User {
  const user = useOptionalUser();
  if (!user) throw new Error("This screen is for someone who is signed in.");
  return user;
}

/** Single sign-on never opens the backoffice. */
export function isSystemAdmin(user: User): boolean {
  return user.system_role === "admin" && !user.sso_workspace_id;
}

export const optionsQuery = { queryKey: ["options"], queryFn: () => client.auth.options(), staleTime: Infinity };

export function useAuthOptions(): Awaited<ReturnType<typeof client.auth.options>> | undefined {
  return useQuery(optionsQuery).data;
}

export async function listWorkspaces(): Promise<ListedWorkspace[]> {
  return isViewing ? [(await client.support.viewing()).workspace] : collect(client.workspaces.list.all());
}

export function useWorkspaces(): UseQueryResult<ListedWorkspace[]> {
  return useQuery({ queryKey: ["workspaces"], queryFn: listWorkspaces });
}
