import type { Context, Env, MiddlewareHandler } from "hono";
import type { Principal } from "../../contract/api/access.ts";
import type { Role } from "../../contract/permissions.ts";
import type { AppFeature, AppPlan, AskedResource, AppPermission as Permission } from "../../contract/register.ts";
import type { AuthorizerRpc } from "../../contract/rpc.ts";
import type { Fetch } from "../transport.ts";

export const DEFAULT_TIMEOUT_MS = 5000;

/** Rolecall's URL, or a binding to its `Authorizer` entrypoint. `wrangler types` knows a binding only by its `fetch`. */
export type RolecallService = string | AuthorizerRpc | { fetch: unknown };

/** What a guard puts on the context. */
export interface RolecallVariables {
  principal: Principal;
  /** Scope every query by this. */
  workspaceId: string;
  /** Undefined for a key. */
  role: Role | undefined;
  /** The role itself, where `role` is its rank. */
  roleId?: string | undefined;
  /** The ids that your own tables know the person and the workspace by, where your backend has set them. */
  externalId?: string | undefined;
  workspaceExternalId?: string | undefined;
  /** Set when a connected app or a personal token acts for the person. It holds less than their `role` does. */
  connectionId?: string | undefined;
  /** That app's id. */
  clientId?: string | undefined;
  /** Set when a system admin views as the person: the admin's id. */
  viewerId?: string | undefined;
  /** What the person allowed it, whether or not they still hold it. */
  scopes?: string[] | undefined;
  /** The workspace's, if the configuration has features or limits of its own. */
  plan?: AppPlan | undefined;
  features?: AppFeature[] | undefined;
}

export type Guarded<E extends Env> = E & { Variables: RolecallVariables };

export interface GuardOptions<E extends Env> {
  /** Rolecall's URL, or a function that gives the URL or a service binding. */
  service: string | ((c: Context<E>) => RolecallService);
  /**
   * This server's URL in `connected_apps.resources`. In a Worker its path is enough. A connected app's token passes
   * only if it was issued for that URL, and refusals tell the client where to get one.
   */
  audience?: string;
  /** The workspace that a person acts in. `X-Workspace-ID` by default. */
  workspaceId?(c: Context<E>): string | undefined;
  /**
   * With a URL: lets Rolecall take this server's word for each client's address. A read-only key is enough, unless
   * a handler makes changes with `backendOf`.
   */
  serviceKey?: string | ((c: Context<E>) => string);
  /** The client's address. By default Cloudflare's word for it in a Worker, and the socket's under Node. */
  ip?(c: Context<E>): string | null | undefined;
  /** How long to wait for each answer. 5000 by default. */
  timeoutMs?: number;
  /** Told why a request got 503. `console.error` by default. */
  onUnavailable?(error: unknown, c: Context<E>): void;
  fetch?: Fetch;
}

type Found<Value> = Value | null | undefined | Promise<Value | null | undefined>;

export interface PermissionOptions<E extends Env> {
  /** What the workspace's plan must include as well. Without it the answer is 402, with what to upgrade to. */
  feature?: AppFeature;
  /**
   * What the permission is needed on, as `type:id`. A function is called once the caller is known, with the context's
   * variables set, so that a look-up can be scoped to the workspace. If it gives nothing, the answer is 404.
   */
  resource?: AskedResource | ((c: Context<Guarded<E>>) => Found<AskedResource>);
  /**
   * Who created the resource. Called only for a caller whose role reaches just their own, and with the context's
   * variables set, so that the look-up can be scoped to the workspace. For a create, give `c.var.principal.id`.
   */
  ownerId?(c: Context<Guarded<E>>): Found<string>;
}

export type Guard<E extends Env> = (
  permission: Permission,
  options?: PermissionOptions<E> &
    Pick<GuardOptions<E>, "audience"> & {
      /** For a POST that changes nothing, such as a search. Without it, support's viewer passes only a GET. */
      readOnly?: boolean;
    },
) => MiddlewareHandler<Guarded<E>>;

/** What the paths of Rolecall's follow. Over a binding, any host will do. */
export function rootOf(service: RolecallService): string {
  return typeof service === "string" ? service.replace(/\/$/, "") : "https://rolecall";
}

/** A binding's own `fetch`, or else the one given. */
export function fetchOf(service: RolecallService, fetcher: Fetch = fetch): Fetch {
  return typeof service === "string" ? fetcher : (url, init) => (service as { fetch: Fetch }).fetch(url, init);
}
