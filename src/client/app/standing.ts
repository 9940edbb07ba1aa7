import type { Permissions } from "../../contract/api/access.ts";
import type { Brand, User } from "../../contract/api/accounts.ts";
import type { Viewing } from "../../contract/api/support.ts";
import type { Workspace } from "../../contract/api/workspaces.ts";
import { API_PREFIX } from "../../contract/endpoint.ts";
import type { AppFeature, AppPlan } from "../../contract/register.ts";
import { VIEWER_PREFIX } from "../../contract/viewing.ts";
import { isUnauthenticated, RolecallError } from "../errors.ts";
import { type Envelope, send } from "../transport.ts";
import type { ServiceFetch } from "./service-fetch.ts";

/** Who is signed in to an app, where, and what they may do there. It is for drawing a page: the guard decides. */
export interface Standing {
  user: User;
  /** Null when they can no longer get into the one that they were in. */
  workspace: Workspace | null;
  workspaces: Workspace[];
  permissions: string[];
  /** Those that reach only what they created. */
  ownOnly: string[];
  /** The workspace's, if the configuration has features or limits of its own. */
  plan?: AppPlan | undefined;
  features?: AppFeature[] | undefined;
  /** The languages offered, if the configuration has `locales` or `messages`. */
  locales?: string[] | undefined;
  /** Set while a system admin views as `user`, and can only read. */
  viewing?: Viewing | undefined;
  /** Pages of Rolecall's, each with a way back to the app. */
  links: { account: string; team?: string; billing?: string };
}

export async function readBrand(serviceFetch: ServiceFetch): Promise<Brand> {
  return ((await send(serviceFetch, `${API_PREFIX}/auth/options`, {}, 1)).data as { product: Brand }).product;
}

/** Reads the viewing that a token is for, or ends it. */
export async function askViewing(serviceFetch: ServiceFetch, token: string, method?: "DELETE"): Promise<Viewing> {
  const init = { method, headers: { authorization: `Bearer ${token}` } };
  const { data } = await send(serviceFetch, `${API_PREFIX}/viewing`, init, 1).catch((error: unknown) => {
    // Once the member is kept out there is nothing to view, and the page must get back to its own session.
    if (!(error instanceof RolecallError) || error.status !== 403) throw error;
    throw new RolecallError(401, { code: "unauthenticated", message: error.message });
  });
  return data as Viewing;
}

export async function endViewing(serviceFetch: ServiceFetch, token: string): Promise<void> {
  await askViewing(serviceFetch, token, "DELETE").catch((error: unknown) => {
    if (!isUnauthenticated(error)) throw error;
  });
}

export async function readStanding(
  serviceFetch: ServiceFetch,
  appId: string,
  { issuer, locales }: { issuer: string; locales: string[] | undefined },
  accessToken: string,
  wantedId: string,
): Promise<Standing> {
  const viewing = accessToken.startsWith(VIEWER_PREFIX) ? await askViewing(serviceFetch, accessToken) : undefined;
  const workspaceId = viewing?.workspace.id ?? wantedId;
  const headers = { authorization: `Bearer ${accessToken}`, "x-workspace-id": workspaceId };
  const get = (path: string): Promise<Envelope> => send(serviceFetch, API_PREFIX + path, { headers }, 1);
  async function listFrom(cursor: string): Promise<Workspace[]> {
    const { data, meta } = await get(`/workspaces?limit=100&cursor=${cursor}`);
    return [...(data as Workspace[]), ...(meta?.next_cursor ? await listFrom(meta.next_cursor) : [])];
  }
  const [user, workspaces, access] = await Promise.all([
    viewing ? { data: viewing.user } : get("/me"),
    viewing ? [viewing.workspace] : listFrom(""),
    get("/permissions").catch((error: unknown) => {
      if (!(error instanceof RolecallError) || ![400, 403].includes(error.status)) throw error;
    }),
  ]);
  const { permissions = [], own_only: ownOnly = [], plan, features } = (access?.data ?? {}) as Partial<Permissions>;
  const workspace = (access && workspaces.find(({ id }) => id === workspaceId)) ?? null;
  const page = (path: string): string => `${issuer}${path}?app=${appId}`;
  const links = {
    account: page("/account"),
    ...(workspace &&
      !viewing && { team: page(`/w/${workspace.id}/members`), billing: page(`/w/${workspace.id}/billing`) }),
  };
  return {
    user: user.data as User,
    workspace,
    workspaces,
    permissions,
    ownOnly,
    plan,
    features,
    locales,
    viewing,
    links,
  };
}
