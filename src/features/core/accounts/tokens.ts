import { eq, gt, inArray, type SQL, sql } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { newToken, sha256 } from "../../../platform/crypto/tokens.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { type Opening, type TokenRow, type UserRow, users, userTokens } from "../../../platform/db/schema/accounts.ts";
import { all, anyRow, insertEach, type Statement } from "../../../platform/db/sql.ts";
import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../../platform/time.ts";
import { carrySecondFactor, secondFactorIn, secondFactorOf } from "./second-factor.ts";

export type Purpose = Exclude<TokenRow["purpose"], "anchor">;

export const LIFETIME_MS: Record<Purpose, number> = {
  verify: DAY_MS,
  change_email: DAY_MS,
  reset: HOUR_MS,
  recover: HOUR_MS,
  code: 10 * MINUTE_MS,
  mfa: 5 * MINUTE_MS,
  proof: 5 * MINUTE_MS,
  mfa_setup: HOUR_MS,
};

export interface UserToken {
  value: string;
  hash: string;
  expiresAt: number;
  /** Stores it, if the account exists. Returns a row if it did. */
  store: Statement & { _: { result: unknown[] } };
}

/** It keeps the second factor that the request gave, for the request that redeems it. */
export function newUserToken(
  call: Pick<Call, "db" | "now"> & Partial<Pick<Call, "request">>,
  purpose: Purpose,
  whose: SQL,
  details: { email?: string; opening?: Opening } = {},
): UserToken {
  const { db, now } = call;
  const { value, hash } = newToken();
  const expiresAt = now + LIFETIME_MS[purpose];
  const secondFactorId = secondFactorOf(call);
  const opening = secondFactorId === undefined ? undefined : { secondFactorId };
  const row = { hash, userId: users.id, purpose, expiresAt, opening, ...details };
  const store = insertEach(db, userTokens, row, sql`from ${users} where ${whose}`).returning({ hash: userTokens.hash });
  return { value, hash, expiresAt, store };
}

export interface Redemption {
  user: UserRow;
  token: TokenRow;
  steps: Step[];
}

/** The account that a live token is for, with the steps that use the token up. */
export async function redeem(call: Call, purposes: Purpose[], value: string): Promise<Redemption | undefined> {
  const { db, now } = call;
  const live = all(
    eq(userTokens.hash, sha256(value)),
    inArray(userTokens.purpose, purposes),
    gt(userTokens.expiresAt, now),
  );
  const held = await db
    .select({ user: users, token: userTokens })
    .from(userTokens)
    .innerJoin(users, eq(users.id, userTokens.userId))
    .where(live)
    .get();
  carrySecondFactor(call, held && secondFactorIn(held.token));
  return held && { ...held, steps: [unchanged(anyRow(userTokens, live)), db.delete(userTokens).where(live)] };
}
