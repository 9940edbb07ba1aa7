// Whether an account has a second factor, and which one a request has given.
// A factor is known by its row's id: a passkey's own, and for an authenticator app the account's.

import { eq, type SQL, sql } from "drizzle-orm";
import { hasTwoFactors, type Person } from "../../../access/callers/callers.ts";
import { hasVerifyingPasskey } from "../../../access/callers/passkeys.ts";
import type { Call } from "../../../access/requests/route.ts";
import { bump, counterKey, countOf } from "../../../platform/db/rate-limits.ts";
import { sessions, type TokenRow, users } from "../../../platform/db/schema/accounts.ts";
import { counters } from "../../../platform/db/schema/counters.ts";
import { passkeys } from "../../../platform/db/schema/sign-in-methods.ts";
import { all, anyRow, type Db, type Statement } from "../../../platform/db/sql.ts";
import { DAY_MS } from "../../../platform/time.ts";

const HOLD_MS = 3 * DAY_MS;

const given = new WeakMap<Request, string | undefined>();

/** This only names it. The act's commit proves that it is still the account's. */
export function noteSecondFactor({ request }: Call, factorId: string | undefined): void {
  given.set(request, factorId);
}

export function secondFactorOf({ request }: Partial<Pick<Call, "request">>): string | undefined {
  return request && given.get(request);
}

/** For a ticket or token from an earlier step: what was given then counts for this request. */
export function carrySecondFactor(call: Call, factorId: string | null | undefined): void {
  if (factorId) noteSecondFactor(call, secondFactorOf(call) ?? factorId);
}

export function secondFactorIn({ opening }: Pick<TokenRow, "opening">): string | undefined {
  return opening && "secondFactorId" in opening ? opening.secondFactorId : undefined;
}

/** Whether the caller's session would do for a workspace that requires two factors. */
export function isTwoFactorSession({ id, sessionId }: Person): SQL {
  return anyRow(sessions, all(eq(sessions.id, sessionId), anyRow(users, all(eq(users.id, id), hasTwoFactors))));
}

function hasAuthenticator(userId: string): SQL {
  return anyRow(users, all(eq(users.id, userId), eq(users.mfaEnabled, true)));
}

/** On `users`. Signing in to such an account takes no second factor, though it has one. */
export function restsOnPasskeys(call: Call): SQL {
  return sql`(not users.mfa_enabled and ${hasVerifyingPasskey(call.settings)})`;
}

const holdOf = (userId: string): string => counterKey("second-factor-hold", userId);

/**
 * For a mailed reset, before it removes the passkeys. Whoever has lost one, or finds a thief's, can shut it out at once.
 * But the mailbox is only one factor, so for some days the account goes on owing the second, and nobody can give it.
 */
export function beginHold(call: Call, userId: string, when: SQL | undefined): Statement {
  const losesIt = anyRow(users, all(eq(users.id, userId), restsOnPasskeys(call), when));
  return bump(call.db, [holdOf(userId)], 1, call.now, call.now + HOLD_MS, losesIt);
}

export function endHold(db: Db, userId: string): Statement {
  return db.delete(counters).where(eq(counters.key, holdOf(userId)));
}

export function isOnHold({ now }: Call, userId: string): SQL {
  return sql`${countOf(holdOf(userId), now)} > 0`;
}

export interface SecondFactors {
  hasAuthenticator: boolean;
  hasPasskey: boolean;
  heldUntilMs: number | null;
}

export function readSecondFactors(call: Call, userId: string): Promise<SecondFactors | undefined> {
  const heldUntilMs = sql<number | null>`(select expires_at from ${counters}
    where key = ${holdOf(userId)} and expires_at > ${call.now})`;
  const hasPasskey = sql`${hasVerifyingPasskey(call.settings, userId)}`.mapWith(Boolean);
  const columns = { hasAuthenticator: users.mfaEnabled, hasPasskey, heldUntilMs };
  return call.db.select(columns).from(users).where(eq(users.id, userId)).get();
}

/** True if the account has no second factor, or the request has given one that the account still has. */
export function owesNoSecondFactor(call: Call, userId: string): SQL {
  const id = secondFactorOf(call);
  const hasNone = sql`not (${hasAuthenticator(userId)} or ${hasVerifyingPasskey(call.settings, userId)} or ${isOnHold(call, userId)})`;
  if (id === undefined) return hasNone;
  const isHeld =
    id === userId ? hasAuthenticator(userId) : hasVerifyingPasskey(call.settings, userId, eq(passkeys.id, id));
  return sql`(${isHeld} or ${hasNone})`;
}
