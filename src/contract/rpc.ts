import type { Decision } from "./api/access.ts";
import type { backend } from "./api/backend.ts";
import type { ResultOf } from "./endpoint.ts";
import type { ErrorBody } from "./errors.ts";
import type { AppFeature, AskedPermission, AskedResource } from "./register.ts";
import type { InputOf } from "./requests.ts";

/** The id of the service key that a call over the binding stands as. */
export const BINDING_ID = "binding";

/** True on the binding of `rolecall/testing`. */
export const IS_STAND_IN = Symbol.for("rolecall.isStandIn");

/** As in a request's `cf`. */
export interface Whereabouts {
  continent?: string | undefined;
  longitude?: string | undefined;
}

/** What another Worker asks about a request that it received. */
export interface AuthorizeQuestion {
  permission: AskedPermission;
  /** What it is asked about. The workspace itself when left out. */
  resource?: AskedResource;
  /** What the workspace's plan must include as well. */
  feature?: AppFeature;
  /** Who created the resource, for permissions that reach only one's own. */
  ownerId?: string | null;
  /** The client's `Authorization` header, whole. */
  authorization?: string | null;
  apiKey?: string | null;
  workspaceId?: string | null;
  /** The client's address and `Origin`, for a key's lists. */
  ip?: string | null;
  origin?: string | null;
  /** The URL of the server that asks, for a connected app's token. */
  audience?: string;
  /** Asks for a key's `scopes` in the answer. */
  withScopes?: boolean;
  /** Asks for `via` in the answer. */
  explain?: boolean;
  /** Where the request came from, by which Rolecall picks a relay nearby. It decides no access. */
  cf?: Whereabouts | undefined;
}

/** A route's status and body. An error thrown over RPC would lose its class. */
export type RpcAnswer<Data> = { status: number; retryAfter?: number | undefined; bookmark?: string | undefined } & (
  | { data: Data; error?: undefined }
  | { data?: undefined; error: ErrorBody["error"] }
);

/** What `POST /authorize` gives. */
export type AuthorizeAnswer = RpcAnswer<Decision>;

/** A service binding to Rolecall's `Authorizer` entrypoint. */
export interface AuthorizerRpc {
  authorize(question: AuthorizeQuestion): Promise<AuthorizeAnswer>;
}

/** A delivery's three `webhook-…` headers, and its body. */
export interface SignedDelivery {
  app: string;
  id: string;
  timestamp: string;
  signature: string;
  body: string;
}

type Backend = typeof backend;

export interface RpcOptions {
  idempotencyKey?: string;
}

/** The same binding's methods for the backend's part. Each takes what the client's method of that name takes. */
export type BackendRpc = {
  [Name in keyof Backend]: (
    input: InputOf<Backend[Name]>,
    options?: RpcOptions,
  ) => Promise<RpcAnswer<ResultOf<Backend[Name]>>>;
};

/** All that the binding has. Its `fetch` takes any request of the API. */
export interface RolecallBinding extends AuthorizerRpc, BackendRpc {
  /** Whether Rolecall signed this for the app's `webhook`, within five minutes. */
  verifyEvent(delivery: SignedDelivery): Promise<boolean>;
  fetch(input: string | Request, init?: RequestInit): Promise<Response>;
}

/** The part of a question that says whom it is about, and the part that says what is asked. */
export type Credentials = Pick<AuthorizeQuestion, "authorization" | "apiKey" | "workspaceId" | "ip" | "origin" | "cf">;
export type Asked = Omit<AuthorizeQuestion, keyof Credentials>;

/** The address is not among them: over HTTP, only a service key's word for that counts. */
export function credentialHeaders({ authorization, apiKey, workspaceId, origin }: Credentials): Record<string, string> {
  const given = { authorization, "x-api-key": apiKey, "x-workspace-id": workspaceId, origin };
  const headers: Record<string, string> = { "content-type": "application/json" };
  for (const [name, value] of Object.entries(given)) if (typeof value === "string") headers[name] = value;
  return headers;
}

/** What is asked, as the API names it. */
export function questionFields(question: Asked): Record<string, unknown> {
  const { permission, resource, feature, ownerId, audience, withScopes, explain } = question;
  return { permission, resource, feature, owner_id: ownerId, audience, with_scopes: withScopes, explain };
}

/** A question as `POST /authorize` takes it. */
export function authorizeRequest(question: AuthorizeQuestion): { headers: Record<string, string>; body: string } {
  return { headers: credentialHeaders(question), body: JSON.stringify(questionFields(question)) };
}
