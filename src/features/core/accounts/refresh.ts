import { eq, isNull, lt, ne, not, or, type SQL, sql } from "drizzle-orm";
import { sessionLimitSubject } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import type { Call } from "../../../access/requests/route.ts";
import { audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import type { SignedIn } from "../../../contract/api/accounts.ts";
import { findApp } from "../../../contract/apps.ts";
import { hashFamily } from "../../../platform/crypto/refresh-tokens.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { type RateLimitRule, spend } from "../../../platform/db/rate-limits.ts";
import { refreshTokens, type SessionRow, sessions, type UserRow, users } from "../../../platform/db/schema/accounts.ts";
import { connections } from "../../../platform/db/schema/connections.ts";
import { all, anyRow, type Statement } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { DAY_MS, SECOND_MS } from "../../../platform/time.ts";
import { endConnections } from "../connections/ending.ts";
import { hashRefreshToken, IDLE_MS, newTokens, ownOrKin, sessionTarget } from "./sessions.ts";
import { demandAddressFor } from "./users.ts";

/** Two tabs may refresh at once. A token that comes back later than this has been copied. */
export const REUSE_WINDOW_MS = 10 * SECOND_MS;

/** Tokens belong to no workspace, so this bounds them in place of the storage quota. */
const REFRESHES: RateLimitRule = {
  name: "refresh",
  limit: 5000,
  windowMs: DAY_MS,
  message: "One account can refresh its tokens 5,000 times in a day. Sign in again, or wait.",
};

export interface HeldToken {
  value: string;
  /** Its own row or, once that has gone, another of its family. */
  token: typeof refreshTokens.$inferSelect;
  session: SessionRow;
  user: UserRow;
}

export function sessionEnded(): ApiError {
  return new ApiError("unauthenticated", "This session has ended. Sign in again.");
}

export async function findRefreshToken({ db, now, settings }: Call, value: string): Promise<HeldToken | undefined> {
  const held = await db
    .select({ token: refreshTokens, session: sessions, user: users })
    .from(refreshTokens)
    .innerJoin(sessions, eq(sessions.id, refreshTokens.sessionId))
    .innerJoin(users, eq(users.id, sessions.userId))
    .where(all(eq(refreshTokens.hash, ownOrKin(value, now)), eq(users.suspended, false)))
    .get();
  if (!held || now >= (held.session.endsAt ?? Infinity)) return undefined;
  return held.session.grant && !findApp(settings.config, held.session.grant.appId) ? undefined : { ...held, value };
}

/** Ends a session whose secret has come back too late to be its holder's own repeat. */
export async function endReplayed(call: Call, sessionId: string, user: UserRow): Promise<void> {
  const isSession = eq(sessions.id, sessionId);
  await commit(call, [
    audit("session.replayed", sessionTarget(sessionId, user), { each: [sessions, isSession] }),
    call.db.delete(sessions).where(isSession),
    touches.session(sessionId),
    ...endConnections(call.db, all(eq(connections.userId, user.id), eq(connections.signInId, sessionId)), "signed_out"),
  ]);
}

/** Of the tokens that tabs were given at once, the cookie may hold any. */
function isAmongNewest(sessionId: string): SQL {
  return sql`rowid in (select rowid from ${refreshTokens} where session_id = ${sessionId} order by rowid desc limit 5)`;
}

/** Using an app is using the sign-in behind it, whose own cookie may not be sent for months. */
export function keepSignInAlive({ db, now }: Call, id: string): Statement[] {
  const expiresAt = now + IDLE_MS;
  return [
    db.update(sessions).set({ lastActiveAt: now, expiresAt }).where(eq(sessions.id, id)),
    db
      .update(refreshTokens)
      .set({ expiresAt })
      .where(all(isAmongNewest(id), isNull(refreshTokens.usedAt))),
  ];
}

/** Using a token spends the one that it replaced, and any others that were given for that one. */
function spendRivals({ db, now }: Call, { hash, sessionId, replaces }: HeldToken["token"]): Step[] {
  if (replaces === null) return [];
  const rivals = all(
    eq(refreshTokens.sessionId, sessionId),
    sql`rowid >= coalesce((select rowid from ${refreshTokens} where hash = ${replaces}), 0)`,
    or(eq(refreshTokens.hash, replaces), eq(refreshTokens.replaces, replaces)),
    ne(refreshTokens.hash, hash),
    isNull(refreshTokens.usedAt),
  );
  return [db.update(refreshTokens).set({ usedAt: now }).where(rivals)];
}

/** The newest stay, or a token that was abandoned long ago would count among them and be kept alive. */
function dropSpent({ db, now }: Call, value: string, sessionId: string): Step {
  const isSpent = all(eq(refreshTokens.familyHash, hashFamily(value)), lt(refreshTokens.usedAt, now - REUSE_WINDOW_MS));
  return db.delete(refreshTokens).where(all(isSpent, not(isAmongNewest(sessionId))));
}

/** Trades a refresh token for a new pair. */
export async function rotate(call: Call, { value, token, session, user }: HeldToken): Promise<SignedIn> {
  const { db, now } = call;
  if (token.hash !== hashRefreshToken(value) || now - (token.usedAt ?? now) > REUSE_WINDOW_MS) {
    await endReplayed(call, session.id, user);
    throw sessionEnded();
  }
  demandAddressFor(findApp(call.settings.config, session.grant?.appId), user);
  const isToken = eq(refreshTokens.hash, token.hash);
  const firstUse = sql`coalesce(${refreshTokens.usedAt}, ${now})`;
  const tokens = newTokens(call, user, session, { value, replaces: session.grant ? token.hash : null });
  await commit(call, [
    unchanged(anyRow(refreshTokens, all(isToken, sql`${now} - ${firstUse} <= ${REUSE_WINDOW_MS}`))),
    ...(session.grant?.rotatesOnUse ? [] : [db.update(refreshTokens).set({ usedAt: firstUse }).where(isToken)]),
    ...spendRivals(call, token),
    db
      .update(sessions)
      .set({ lastActiveAt: now, expiresAt: now + IDLE_MS, ip: call.ip })
      .where(eq(sessions.id, session.id)),
    ...(session.parentId ? keepSignInAlive(call, session.parentId) : []),
    ...spend(db, now, REFRESHES, [sessionLimitSubject(user.id, session)]),
    ...tokens.steps,
    dropSpent(call, value, session.id),
    touches.nobody,
  ]);
  return tokens.issue();
}
