import { inRanges } from "../platform/addresses.ts";
import { hasValidChecksum } from "../platform/crypto/api-keys.ts";
import { sha256 } from "../platform/crypto/tokens.ts";
import { shareWith } from "../platform/http/cors.ts";
import { ApiError, invalid } from "../platform/http/errors.ts";
import { defer, once, type Runtime } from "../platform/runtime.ts";
import { type Caller, type Key, loadKey, loadPerson } from "./callers.ts";
import { limitBadCredentials, limitUnknownKeys, refuseGuessers } from "./floods.ts";
import { type Keeping, Leases } from "./leases.ts";
import type { Visit } from "./visit.ts";

/** Credentials that are well-formed, and worth asking the database about. */
export interface Credential {
  type: Caller["type"];
  leaseId: string;
  read(): Promise<Caller | undefined>;
}

/** A key's lists can take 45 kB, so only a few with more entries than this are held. */
const MAX_SMALL_LISTS = 8;

function keeping(caller: Caller): Keeping {
  // A non-member is only ever refused, and refusals are not served from leases.
  if (caller.type === "user") return caller.role === null ? "no" : "yes";
  return (caller.ranges?.length ?? 0) + caller.allowedOrigins.length > MAX_SMALL_LISTS ? "bulky" : "yes";
}

// Apart, so that no text sent as a key can ever name a session's lease.
const leasesFor = once(({ settings }: Runtime) => ({
  user: new Leases(settings.ACCESS_LEASE_MS, keeping),
  api_key: new Leases(settings.ACCESS_LEASE_MS, keeping),
}));

const BAD_KEY = "The API key is unknown, revoked or expired. Check X-API-Key.";
const BAD_SESSION = "The access token is invalid or expired, or its session has ended. Refresh it, or sign in again.";

async function refuse(visit: Visit, message: string): Promise<never> {
  await limitBadCredentials(visit);
  throw new ApiError("unauthenticated", message);
}

export function hasCredentials({ request }: Visit): boolean {
  return request.headers.has("authorization") || request.headers.has("x-api-key");
}

/** Everything that can be checked without the database. `workspaceId` is the one a person wants to act in. */
export async function readCredential(visit: Visit, workspaceId: string | null): Promise<Credential> {
  const { request, runtime, db } = visit;
  const key = request.headers.get("x-api-key");
  const authorization = request.headers.get("authorization");
  if (key !== null) {
    if (authorization !== null) throw invalid("Authorization", "send either this or X-API-Key, not both");
    if (!leasesFor(runtime).api_key.hasSeen(key)) {
      if (!hasValidChecksum(key)) return refuse(visit, BAD_KEY);
      refuseGuessers(visit);
    }
    return { type: "api_key", leaseId: key, read: () => loadKey(db, sha256(key)) };
  }
  const token = authorization?.slice(0, 7).toLowerCase() === "bearer " ? authorization.slice(7).trim() : undefined;
  if (!token) return refuse(visit, "Send Authorization: Bearer with an access token, or X-API-Key.");
  const claims = await runtime.accessTokens.verify(token, Date.now());
  if (!claims) return refuse(visit, BAD_SESSION);
  const { sessionId } = claims;
  const leaseId = `${sessionId} ${workspaceId ?? ""}`;
  return { type: "user", leaseId, read: () => loadPerson(db, sessionId, workspaceId) };
}

function load(visit: Visit, credential: Credential): Promise<Caller | undefined> {
  return leasesFor(visit.runtime)[credential.type].load(credential.leaseId, credential.read);
}

/** The caller as this isolate last read them, if that is within the lease. */
export function leasedCaller(visit: Visit, credential: Credential): Caller | undefined {
  const renew = (): void => defer(visit.context, load(visit, credential));
  return leasesFor(visit.runtime)[credential.type].get(credential.leaseId, Date.now(), renew);
}

export async function freshCaller(visit: Visit, credential: Credential): Promise<Caller> {
  const caller = await load(visit, credential);
  if (caller && caller.expiresAtMs > Date.now()) return caller;
  if (credential.type === "user") return refuse(visit, BAD_SESSION);
  await limitUnknownKeys(visit);
  throw new ApiError("unauthenticated", BAD_KEY);
}

/** What holds for this request only, and so is checked on each one, leased or not. */
export function checkRequest(visit: Visit, caller: Caller, now: number): void {
  if (caller.expiresAtMs <= now) throw new ApiError("unauthenticated", caller.type === "user" ? BAD_SESSION : BAD_KEY);
  if (caller.type === "api_key") checkRestrictions(visit, caller);
}

function checkRestrictions({ ip, origin, reply }: Visit, key: Key): void {
  if (key.allowedOrigins.length > 0) {
    if (origin === null || !key.allowedOrigins.includes(origin)) {
      throw new ApiError("origin_not_allowed", "This key works only from the origins in its allowed_origins.");
    }
    shareWith(reply, origin);
  }
  if (key.ranges && !inRanges(ip, key.ranges)) {
    throw new ApiError("ip_not_allowed", "This key works only from the addresses in its allowed_ips.", { ip });
  }
}
