import { eq, isNull, ne, or, type SQL, sql } from "drizzle-orm";
import type { Person } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import type { Call } from "../../../access/requests/route.ts";
import { account, audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import type { SignedIn } from "../../../contract/api/accounts.ts";
import { ACCESS_TOKEN_SECONDS, CONFINED } from "../../../platform/crypto/access-tokens.ts";
import { hashFamily, nextInFamily } from "../../../platform/crypto/refresh-tokens.ts";
import { newId, newToken, sha256 } from "../../../platform/crypto/tokens.ts";
import {
  refreshTokens,
  type SessionRow,
  sessions,
  type UserRow,
  users,
  userTokens,
} from "../../../platform/db/schema/accounts.ts";
import { connections } from "../../../platform/db/schema/connections.ts";
import { authenticators } from "../../../platform/db/schema/mfa.ts";
import { all, anyRow, type Db, type Statement } from "../../../platform/db/sql.ts";
import { DAY_MS } from "../../../platform/time.ts";
import { endConnections } from "../connections/ending.ts";
import { readCookie, setCookie, usesCookie } from "./cookie.ts";
import { mayKillResetLinks } from "./reset-limit.ts";
import { presentUser } from "./users.ts";

/** A session ends after this long without a refresh. */
export const IDLE_MS = 30 * DAY_MS;
/** Sessions belong to no workspace, so this bounds them in place of the storage quota. */
const MAX_SESSIONS = 1000;

export interface SessionTokens {
  sessionId: string;
  steps: Statement[];
  /** The tokens, to be handed out once the steps are committed. */
  issue(): Promise<SignedIn>;
}

export function hashRefreshToken(value: string): string {
  return (value.startsWith(`${CONFINED}_`) ? CONFINED : "") + sha256(value);
}

/** The hash of a token's own row or, once that has gone, of another in its family. */
export function ownOrKin(value: string, now: number): SQL {
  const live = sql`select kin.hash from ${refreshTokens} as kin where +kin.expires_at > ${now}`;
  return sql`coalesce((${live} and kin.hash = ${hashRefreshToken(value)}), (${live} and kin.family_hash = ${hashFamily(value)}))`;
}

export function newTokens(
  call: Call,
  user: UserRow,
  { id: sessionId, ssoWorkspaceId }: { id: string; ssoWorkspaceId?: string | null },
  traded?: { value: string; replaces: string | null },
): SessionTokens {
  const inCookie = usesCookie(call);
  const value = traded ? nextInFamily(traded.value) : (ssoWorkspaceId ? `${CONFINED}_` : "") + newToken().value;
  const hashes = { hash: hashRefreshToken(value), familyHash: hashFamily(value), replaces: traded?.replaces };
  return {
    sessionId,
    steps: [call.db.insert(refreshTokens).values({ ...hashes, sessionId, expiresAt: call.now + IDLE_MS })],
    async issue() {
      if (inCookie) setCookie(call, value, IDLE_MS);
      return {
        user: presentUser(user, { ssoWorkspaceId }),
        access_token: await call.runtime.accessTokens.sign(user.id, sessionId, call.now),
        refresh_token: inCookie ? undefined : value,
        token_type: "Bearer",
        expires_in: ACCESS_TOKEN_SECONDS,
      };
    },
  };
}

export function openSession(call: Call, user: UserRow, more: Partial<SessionRow> = {}): SessionTokens {
  const { db, ip, now } = call;
  const tokens = newTokens(call, user, { ...more, id: newId(more.ssoWorkspaceId ? CONFINED : "ses") });
  const userAgent = call.request.headers.get("user-agent")?.slice(0, 300).toWellFormed();
  const times = { createdAt: now, lastActiveAt: now, expiresAt: now + IDLE_MS };
  const row = { ...more, id: tokens.sessionId, userId: user.id, ip, userAgent, ...times };
  return { ...tokens, steps: [db.insert(sessions).values(row), ...tokens.steps] };
}

/**
 * For someone who signs in again in a browser where they are signed in. The new session takes over the apps of the one
 * in the cookie, which nobody could sign out of any more. One from single sign-on takes only apps that are as
 * confined as it is, and the others end.
 */
export function replaceCookieSession(
  call: Call,
  userId: string,
  sessionId: string,
  ssoWorkspaceId: string | null,
): Step[] {
  const token = usesCookie(call) ? readCookie(call) : undefined;
  if (token === undefined) return [];
  const { db } = call;
  const inCookie = sql`(select session_id from ${refreshTokens} where hash = ${ownOrKin(token, call.now)})`;
  const isAsConfined = ssoWorkspaceId === null ? undefined : sql`+sso_workspace_id = ${ssoWorkspaceId}`;
  const isOld = all(eq(sessions.id, inCookie), eq(sessions.userId, userId), isNull(sessions.parentId));
  return [
    db
      .update(sessions)
      .set({ parentId: sessionId })
      .where(all(eq(sessions.parentId, inCookie), eq(sessions.userId, userId), isAsConfined)),
    touches.sessions(isOld),
    db.delete(sessions).where(isOld),
  ];
}

/** Ends a sign-in, and with it the sessions of the apps that rest on it. */
export function endSignIn(db: Db, id: string, user: { id: string; email: string }): Step[] {
  const own = isSignIn(id, user.id);
  return [
    audit("session.ended", sessionTarget(id, user), { each: [sessions, own], actor: account(user), workspaceId: null }),
    db.delete(sessions).where(own),
    touches.session(id),
  ];
}

export function isSignIn(id: string, userId: string): SQL {
  return all(eq(sessions.id, id), eq(sessions.userId, userId), isNull(sessions.parentId));
}

/** Whoever began it holds its secret, and would need only a session to turn it on and lock the owner out. */
function dropUnconfirmedSetUp(db: Db, userId: string): Step {
  const isOff = anyRow(users, all(eq(users.id, userId), eq(users.mfaEnabled, false)));
  return db.delete(authenticators).where(all(eq(authenticators.id, userId), isOff));
}

/** Ends an account's sessions and connections, with the links and half-done sign-ins that could open another or move it. */
export function signOutEverywhere(db: Db, userId: string): Step[] {
  return [
    touches.account(userId),
    ...endConnections(db, eq(connections.userId, userId), "signed_out"),
    db.delete(sessions).where(eq(sessions.userId, userId)),
    db.delete(userTokens).where(all(eq(userTokens.userId, userId), ne(userTokens.purpose, "verify"))),
    dropUnconfirmedSetUp(db, userId),
  ];
}

/** The same for someone who stays signed in where they are. Their other apps end: a stolen token may have opened one. */
export function signOutElsewhere({ db, caller, now }: Call<Person>): Step[] {
  const mayKill = or(ne(userTokens.purpose, "reset"), mayKillResetLinks(caller.email, now));
  const signIn = sql`(select coalesce(own.parent_id, own.id) from ${sessions} as own where own.id = ${caller.sessionId})`;
  return [
    touches.account(caller.id),
    ...endConnections(db, eq(connections.userId, caller.id), "signed_out"),
    db
      .delete(sessions)
      .where(all(eq(sessions.userId, caller.id), sql`${sessions.id} not in (${caller.sessionId}, ${signIn})`)),
    db.delete(userTokens).where(all(eq(userTokens.userId, caller.id), ne(userTokens.purpose, "verify"), mayKill)),
    dropUnconfirmedSetUp(db, caller.id),
  ];
}

/** For a sign-in: past the most that an account may have, its longest idle sessions end. A provider's count apart. */
export function endSurplusSessions(db: Db, userId: string, ssoWorkspaceId: string | null = null): Step[] {
  const surplus = sql`${sessions.id} in (select own.id from ${sessions} as own where own.user_id = ${userId}
    and +own.sso_workspace_id is ${ssoWorkspaceId} order by own.last_active_at desc, own.rowid desc limit 10 offset ${MAX_SESSIONS})`;
  return [touches.sessions(surplus), db.delete(sessions).where(surplus)];
}

export function sessionTarget(id: string, user: { email: string }): { type: string; id: string; name: string } {
  return { type: "session", id, name: user.email };
}
