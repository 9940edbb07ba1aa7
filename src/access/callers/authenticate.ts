import QuickLRU from "quick-lru";
import { findApp } from "../../contract/apps.ts";
import { isOffered } from "../../contract/connected-apps.ts";
import { VIEWER_PREFIX } from "../../contract/viewing.ts";
import { inRanges } from "../../platform/addresses.ts";
import { hasValidChecksum, SCIM_TOKEN_PREFIX, SERVICE_KEY_PREFIX } from "../../platform/crypto/api-keys.ts";
import { shareWith } from "../../platform/http/cors.ts";
import { ApiError, invalid } from "../../platform/http/errors.ts";
import { once, type Runtime } from "../../platform/runtime.ts";
import { rememberEnded } from "../lease/refusals.ts";
import { limitAnonymous, limitBadCredentials, limitUnknownKeys, refuseGuessers } from "../limits/floods.ts";
import { Denial, isWorkspaceRule, serviceKeyElsewhere } from "../permissions/gate.ts";
import type { Incoming } from "../requests/incoming.ts";
import type { Route } from "../requests/route.ts";
import { bindingQuery } from "./binding.ts";
import { type Caller, connectionOf, type Key, WHILE_DELETED } from "./callers.ts";
import { connectionQuery } from "./connections.ts";
import { type CallerQuery, keyQuery, personQuery } from "./queries.ts";

const BAD_KEY = "The API key is unknown, revoked or expired. Check the key that you sent.";
const BAD_SESSION = "The access token is invalid or expired, or its session has ended. Refresh it, or sign in again.";

const BAD_TOKEN = "The token is unknown, revoked or expired. Refresh it, or get a new one.";

const DELEGATED_TOKEN = /^rc[pav]_/;

/** Keys that this isolate has seen work. They need no checksum, and are let through a flood of guesses. */
export const seenKeys = once((_: Runtime) => new QuickLRU<string, true>({ maxSize: 10_000 }));

async function refuse(incoming: Incoming, message: string): Promise<never> {
  await limitBadCredentials(incoming);
  throw new ApiError("unauthenticated", message);
}

export function credentialsIn({ headers }: Request): {
  authorization: string | null;
  token?: string;
  key: string | null;
} {
  const authorization = headers.get("authorization");
  const token = authorization?.slice(0, 7).toLowerCase() === "bearer " ? authorization.slice(7).trim() : undefined;
  return { authorization, token, key: headers.get("x-api-key") ?? (token && /^rc[spav]?_/.test(token) ? token : null) };
}

/** Good or not. No page may read the answer, so that a service key is of no use in one. */
export function sendsServiceKey(request: Request): boolean {
  return credentialsIn(request).key?.startsWith(SERVICE_KEY_PREFIX) ?? false;
}

function whyRefused({ type }: CallerQuery): string {
  if (type === "directory") return "This SCIM token was revoked.";
  if (type === "connection") return BAD_TOKEN;
  if (type === "viewing") return "This viewing has ended.";
  return type === "user" ? BAD_SESSION : BAD_KEY;
}

/** Checks all that needs no database, and gives the query for the rest. Null when the route takes anyone. */
export async function readCredential(incoming: Incoming, route: Route): Promise<CallerQuery | null> {
  const query = bindingQuery(incoming.request) ?? (await queryFor(incoming, route));
  incoming.queryId = query?.id;
  return query;
}

async function queryFor(incoming: Incoming, route: Route): Promise<CallerQuery | null> {
  const { request, runtime, params } = incoming;
  const { access } = route.endpoint;
  const { authorization, token, key } = credentialsIn(request);
  if (access === "public" || (access === "optional" && key === null && authorization === null)) {
    await limitAnonymous(incoming);
    return null;
  }
  if (route.directoryQuery) {
    if (!token?.startsWith(SCIM_TOKEN_PREFIX) || !hasValidChecksum(token))
      return refuse(incoming, "Send Authorization: Bearer with a SCIM token. The workspace's owner can make one.");
    if (!seenKeys(runtime).get(token)) refuseGuessers(incoming);
    return route.directoryQuery(incoming, token);
  }
  if (key !== null) {
    if (authorization !== null && token !== key)
      throw invalid("Authorization", "send either this or X-API-Key, not both");
    const isDelegated = DELEGATED_TOKEN.test(key);
    if (!seenKeys(runtime).get(key)) {
      if (!hasValidChecksum(key)) return refuse(incoming, isDelegated ? BAD_TOKEN : BAD_KEY);
      refuseGuessers(incoming);
    }
    if (key.startsWith(VIEWER_PREFIX)) return (await import("./viewers.ts")).viewerQuery(incoming, key);
    if (isDelegated) return connectionQuery(incoming.roles, key);
    if (!key.startsWith(SERVICE_KEY_PREFIX)) return keyQuery(key);
    if (!route.serviceKeyQuery) throw serviceKeyElsewhere();
    return route.serviceKeyQuery(key);
  }
  if (!token) return refuse(incoming, "Send Authorization: Bearer with an access token, or X-API-Key.");
  const claims = await runtime.accessTokens.verify(token, Date.now());
  if (!claims) return refuse(incoming, BAD_SESSION);
  return personQuery(
    incoming.roles,
    claims.sessionId,
    isWorkspaceRule(access) ? (params.workspace_id ?? incoming.namedWorkspace) : null,
  );
}

/** Whether a query's answer is someone whose credential has not expired, nor its app been taken away. */
export function isLive(incoming: Incoming, query: CallerQuery, caller: Caller): boolean {
  if (caller.expiresAtMs <= Date.now()) return false;
  if (caller.type === "user" && caller.appId !== null && !findApp(incoming.settings.config, caller.appId)) return false;
  const connection = connectionOf(caller);
  if (connection && !isOffered(incoming.settings.config, connection)) return false;
  if (query.type === "viewing" && !incoming.settings.config.support_access) return false;
  if (query.type !== "user") seenKeys(incoming.runtime).set(query.id, true);
  return true;
}

/** Takes the primary's answer to a query, and refuses the request if it names nobody. */
export async function demandCaller(
  incoming: Incoming,
  query: CallerQuery,
  caller: Caller | undefined,
): Promise<Caller> {
  if (caller && isLive(incoming, query, caller)) return caller;
  // An expired key can be given a new date.
  if (caller?.type !== "api_key" && caller?.expiresAtMs !== WHILE_DELETED) rememberEnded(incoming, query);
  if (query.type === "user") return refuseCredential(incoming, query);
  seenKeys(incoming.runtime).delete(query.id);
  await limitUnknownKeys(incoming);
  throw new ApiError("unauthenticated", whyRefused(query));
}

/** For a credential that is well formed, and does not work. */
export function refuseCredential(incoming: Incoming, query: CallerQuery): Promise<never> {
  return refuse(incoming, whyRefused(query));
}

/** These depend on the request, so they are checked on each one. */
export function checkRestrictions({ ip, origin, reply }: Incoming, key: Key): void {
  if (key.allowedOrigins.length > 0) {
    if (origin === null || !key.allowedOrigins.includes(origin)) {
      throw new Denial("origin_not_allowed", "This key works only from the origins in its allowed_origins.");
    }
    shareWith(reply, origin);
  }
  if (key.ranges && !inRanges(ip, key.ranges)) {
    throw new Denial("ip_not_allowed", "This key works only from the addresses in its allowed_ips.", { ip });
  }
}
