import { eq, lt } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import { countGuess, noGuess } from "../../../access/writes/guesses.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { ensure, type Precondition, unchanged } from "../../../platform/db/batch.ts";
import { counterKey, type RateLimitRule, spend } from "../../../platform/db/rate-limits.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { authenticators, recoveryCodes } from "../../../platform/db/schema/mfa.ts";
import { sealed } from "../../../platform/db/sealed.ts";
import { all, anyRow } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { DAY_MS, MINUTE_MS } from "../../../platform/time.ts";
import { hashRecoveryCode, matchStep, tidy } from "./codes.ts";

const message = "Too many wrong codes for this account. Wait, then try again.";
const GUESSES: RateLimitRule[] = [
  { name: "mfa-burst", limit: 10, windowMs: 15 * MINUTE_MS, message },
  { name: "mfa-day", limit: 30, windowMs: DAY_MS, message },
];

export function mfaIs(userId: string, enabled: boolean): Precondition {
  return ensure(
    anyRow(users, all(eq(users.id, userId), eq(users.mfaEnabled, enabled))),
    () => new ApiError("conflict", enabled ? "Two-factor sign-in is not on." : "Two-factor sign-in is already on."),
  );
}

interface CodeUse {
  steps: Step[];
  /** For a recovery code: how many the account has besides it. */
  recoveryCodesLeft?: number;
}

/** Counts a guess, then gives the steps that use the code up. Of several requests with one code, one commits. */
export async function useCode(call: Call, id: string, typed: string, enabled: boolean, guesser = id): Promise<CodeUse> {
  const { db, now } = call;
  const isOwn = eq(authenticators.id, id);
  const lookup = db.select().from(authenticators).where(isOwn);
  const listing = db.select().from(recoveryCodes).where(eq(recoveryCodes.userId, id));
  const results = await countGuess(call, [
    mfaIs(id, enabled),
    ...GUESSES.flatMap((rule) => spend(db, now, rule, [guesser])),
    lookup,
    listing,
  ]);
  const [row] = results(lookup);
  if (!row) throw new ApiError("conflict", "Set two-factor up first, with POST /me/mfa/setup.");

  // For someone signed in, a 401 would say that their token is at fault.
  const wrong = (): ApiError =>
    new ApiError(call.caller ? "invalid_code" : "unauthenticated", "That code is wrong, or was already used.");
  const secret = await sealed.authenticator.open(call.runtime, row, row.sealedSecret);
  const step = secret === undefined ? undefined : matchStep(secret, tidy(typed), now);
  const hash = hashRecoveryCode(id, typed);
  const isRight = step === undefined ? results(listing).some((each) => each.hash === hash) : step > row.lastStep;
  const keys = GUESSES.map(({ name }) => counterKey(name, guesser));
  const common = [
    unchanged(anyRow(authenticators, all(isOwn, eq(authenticators.sealedSecret, row.sealedSecret)))),
    mfaIs(id, enabled),
    ...(isRight ? noGuess(call, keys) : []),
  ];
  if (step !== undefined) {
    const unused = all(isOwn, lt(authenticators.lastStep, step));
    return {
      steps: [
        ...common,
        ensure(anyRow(authenticators, unused), wrong),
        db.update(authenticators).set({ lastStep: step }).where(isOwn),
      ],
    };
  }
  const isCode = all(eq(recoveryCodes.userId, id), eq(recoveryCodes.hash, hash));
  return {
    steps: [...common, ensure(anyRow(recoveryCodes, isCode), wrong), db.delete(recoveryCodes).where(isCode)],
    recoveryCodesLeft: results(listing).length - 1,
  };
}
