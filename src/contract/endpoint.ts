import type * as z from "zod";
import type { CursorMeta, PageMeta } from "./fields.ts";
import type { Permission } from "./permissions.ts";
import type { SensitiveAct } from "./sensitive-acts.ts";
import type { Switch } from "./switches.ts";

export const API_PREFIX = "/api/v1";

/** Sent as `1` by a browser that wants its refresh token in an HttpOnly cookie. */
export const SESSION_COOKIE_HEADER = "X-Session-Cookie";

/** An answer's place in the database's history. Sent back, it lets a read go to a replica that has reached it. */
export const BOOKMARK_HEADER = "X-Bookmark";

/** On an answer of `POST /admin/authorize` that is about the end client, and not about the service key. */
export const ABOUT_CLIENT_HEADER = "X-About-Client";

/** An app's server that passes a person's request on names their address, and vouches for it with a service key. */
export const CLIENT_IP_HEADER = "X-Client-IP";
export const VOUCHER_HEADER = "X-Service-Key";

/** The files beside the API that the team pages read. They are the same for everyone. */
export const PUBLIC_FILE = /^\/(product|locales\/[\w-]{1,40})\.json$/;

/** Makes a create safe to repeat: the same key gives the same thing back, and makes no second one. */
export const IDEMPOTENCY_HEADER = "Idempotency-Key";

/** Sent as `NO_WAIT`, it has a change answered once it is committed. The answer then has the two headers below. */
export const PREFER_HEADER = "Prefer";
export const NO_WAIT = "wait=0";
export const APPLIED_HEADER = "Preference-Applied";
/** How long until the change holds everywhere. */
export const HOLDS_IN_HEADER = "X-Holds-In-Ms";

/** The most questions in one batch. */
export const MAX_CHECKS = 500;

export type AccessRule =
  /** Anyone. Credentials are ignored. */
  | "public"
  /** Anyone, but a bearer that is sent must be valid. */
  | "optional"
  /** A signed-in person, unless a workspace's single sign-on opened their session. */
  | "account"
  /** A signed-in person, however they came in. The route must show nothing of a workspace that they cannot reach. */
  | "session"
  /** A workspace's SCIM token. */
  | "directory"
  /** A system admin, or a service key. A read-only key is let through only to what changes nothing. */
  | "system_admin"
  /** A system admin, never a key: what they do is logged under their own name. */
  | "system_admin_in_person"
  /** A system admin's token for viewing as a member. */
  | "viewer"
  /** A service key, never a person: these routes would give a system admin a way into a workspace. */
  | "service_key"
  /** A person or key naming a workspace, member or not. The handler gives the decision. */
  | "caller"
  /** A member or key of the workspace. */
  | "member"
  /** A member, never a key. */
  | "person"
  /** A member or key with the permission, or the member whose id is in the path parameter `orSelf`. */
  | {
      permission: Permission;
      orSelf?: string;
      /** For leaving, that member gets in even while the workspace keeps them out. */
      isWayOut?: true;
      /** With this in the query, an outsider in their own session gets to the handler, which must judge them. */
      orOutsiderWith?: string;
    };

interface Signature {
  /** Under `API_PREFIX`, with `:name` parameters. `:workspace_id` takes the place of `X-Workspace-ID`. */
  path: string;
  summary: string;
  access: AccessRule;
  query?: z.ZodObject;
  body?: z.ZodType;
  /** The media type of a body that is handed over as bytes. */
  upload?: string;
  /** The media type of an answer that is streamed as a file, in place of the JSON envelope. */
  download?: string;
  /** What `data` holds; for a list, one item; for a download, one line. */
  data: z.ZodType;
  /** A list takes both `page` and `cursor`. The type of a `page` list promises totals when no cursor is given. */
  list?: "page" | "cursor";
  /** For a list that takes only `cursor`: what its `meta` holds. */
  meta?: z.ZodObject;
  /** It takes `IDEMPOTENCY_HEADER`. Its route must say how to answer a repeat. */
  idempotent?: true;
  /** The body's `workspace_id` takes the place of `X-Workspace-ID`. */
  namesWorkspaceInBody?: true;
  /** Success statuses, the usual one first. 200 when left out. */
  statuses?: readonly (200 | 201)[];
  /** A connected app or a personal token may call it, as they may a check, though it needs no permission. */
  isOpenToTokens?: true;
  /** It runs that endpoint's handler, and keeps nothing. */
  dryRunOf?: Endpoint;
  /** While this is off, there is no such route. `needing` sets it for a group. */
  needs?: Switch;
}

/**
 * What a route does to access. Only a GET may leave it out. On any route, a commit that touches someone waits out the
 * lease. This says which other answers wait, because they may be to the repeat of such a change.
 */
export type Effect =
  /** Changes nothing. */
  | "reads"
  /** Writes, but not in order to change what an existing member, session or key holds. */
  | "harmless"
  /** May take access away, or add to it. Every answer waits, unless its commit says `touches.nobody`. */
  | "narrows"
  /** Only a refusal does, such as of a refresh token that was used before. Refusals wait. */
  | "narrows_on_refusal"
  /** Makes something new, which now and then changes access too. A 409 waits. */
  | "narrows_if_touched";

/** A sensitive act takes its proofs in its body. One that demands any is the account's own, or an owner's. */
type Sensitivity =
  | { act?: undefined }
  | { act: SensitiveAct; access: "account"; body: z.ZodObject }
  | { act: "let_support_in"; access: { permission: "workspace:security" }; body: z.ZodObject }
  | { act: "delete_workspace"; body: z.ZodObject };

/** A route, declared once. The server, the OpenAPI document and the client's types all come from this. */
export type Endpoint = Signature &
  Sensitivity &
  ({ method: "GET"; effect?: undefined } | { method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE"; effect: Effect });

export function endpoint<const E extends Endpoint>(declaration: E): E {
  return declaration;
}

/** A group of routes that exist only while the configuration turns this feature on. */
export function needing<Group extends Record<string, Endpoint>>(needs: Switch, group: Group): Group {
  return Object.fromEntries(Object.entries(group).map(([name, each]) => [name, { ...each, needs }])) as Group;
}

type ParamNames<Path extends string> = Path extends `${string}:${infer Rest}`
  ? Rest extends `${infer Name}/${infer Tail}`
    ? Name | ParamNames<Tail>
    : Rest
  : never;

export type ParamsOf<E extends Endpoint> = Record<ParamNames<E["path"]>, string>;
export type DataOf<E extends Endpoint> = z.output<E["data"]>;

export interface Page<Item, Meta = PageMeta> {
  data: Item[];
  meta: Meta;
}

/** What a route answers: a page for a list, a download's text, or else the content of `data`. */
export type ResultOf<E extends Endpoint> = E extends { list: string }
  ? Page<DataOf<E>, E extends { meta: z.ZodObject } ? z.output<E["meta"]> : PageMeta | CursorMeta>
  : E extends { download: string }
    ? AsyncIterable<string>
    : DataOf<E>;
