// An address has one code at a time. It is kept in `counters` whether or not there is an account, so the work and the
// answers are the same for both, and a stranger's address is not stored. An account's code also rests on a row of
// `user_tokens`, so that whatever ends its mailed links, in any release, ends the code.

import { eq, inArray, type SQL, sql } from "drizzle-orm";
import { customAlphabet } from "nanoid";
import type { Call } from "../../../access/requests/route.ts";
import { countGuess, noGuess } from "../../../access/writes/guesses.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { ensure } from "../../../platform/db/batch.ts";
import { bump, counterKey, countOf, hasUseLeft, spend } from "../../../platform/db/rate-limits.ts";
import { type UserRow, users, userTokens } from "../../../platform/db/schema/accounts.ts";
import { counters } from "../../../platform/db/schema/counters.ts";
import { all, anyRow, isOneOf, noRow, only } from "../../../platform/db/sql.ts";
import { addressKey, isAccountOf } from "../../../platform/email-addresses.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { isTrustedNetwork } from "../../core/accounts/guessing.ts";
import { LIFETIME_MS, newUserToken } from "../../core/accounts/tokens.ts";
import { mayBeAnothers } from "../password-reset/link.ts";
import { limitsOn, TRIES_OF_A_CODE } from "./limits.ts";

const sixDigits = customAlphabet("0123456789", 6);

export interface Mailbox<Holder = { id: string }> {
  email: string;
  /** The account that has the address. */
  holder: Holder | null;
  isKnownNetwork: boolean;
}

export async function readMailbox(call: Call, email: string): Promise<Mailbox<UserRow>> {
  const rows = await call.db
    .select({ holder: users, isKnownNetwork: isTrustedNetwork(call, email).mapWith(Boolean) })
    .from(sql`(select 1)`)
    .leftJoin(users, isAccountOf(email));
  return { email, ...only(rows) };
}

function keysOf({ email }: Mailbox): { digest: string; tries: string } {
  return { digest: counterKey("code", addressKey(email)), tries: counterKey("code-tries", addressKey(email)) };
}

/** It names the holder, so a code dies when its address gains, loses or changes an account. 48 bits fit a counter. */
function digestsOf({ runtime }: Call, { email, holder }: Mailbox, code: string): number[] {
  const text = JSON.stringify(["sign-in code", addressKey(email), holder?.id, code]);
  return runtime.vault.digests(text).map((digest) => digest.readUIntBE(0, 6));
}

function isCodeOf(userId: string): SQL {
  return all(eq(userTokens.userId, userId), sql`+${userTokens.purpose} = 'code'`);
}

function dropCode({ db }: Call, mailbox: Mailbox): Step[] {
  return [
    db.delete(counters).where(isOneOf(counters.key, Object.values(keysOf(mailbox)))),
    db.delete(userTokens).where(isCodeOf(mailbox.holder?.id ?? "")),
  ];
}

/** The steps put it in place of any earlier one. */
export function newCode(call: Call, mailbox: Mailbox): { code: string; ref: string; expiresAt: number; steps: Step[] } {
  const { db, now } = call;
  const code = sixDigits();
  const isHolder = all(eq(users.id, mailbox.holder?.id ?? ""), isAccountOf(mailbox.email));
  const { hash, expiresAt, store } = newUserToken(call, "code", isHolder);
  const [digest = 0] = digestsOf(call, mailbox, code);
  const steps = [
    // Nothing is counted. A code that could not be tried is not worth a mail.
    ...limitsOn("guesses", call, mailbox).map(([rule, subject]) => hasUseLeft(db, now, rule, subject)),
    ...limitsOn("sends", call, mailbox).flatMap(([rule, subject]) => spend(db, now, rule, [subject])),
    ...dropCode(call, mailbox),
    bump(db, [keysOf(mailbox).digest], digest, now, expiresAt),
    store,
  ];
  return { code, ref: hash, expiresAt, steps };
}

/** Counts a guess, and refuses a wrong one. Gives the steps that use the code up: of several requests, one commits. */
export async function takeCode(call: Call, mailbox: Mailbox, code: string): Promise<Step[]> {
  const { db, now } = call;
  const { email, holder } = mailbox;
  const keys = keysOf(mailbox);
  // For someone signed in, a 401 would say that their token is at fault.
  const wrong = (): ApiError =>
    new ApiError(
      call.caller ? "invalid_code" : "unauthenticated",
      "That code is wrong, or no longer works. Check the latest mail, or ask for a new code.",
    );
  const isLive = all(eq(counters.key, keys.digest), sql`${counters.expiresAt} > ${now}`);
  const isRight = all(
    isLive,
    inArray(counters.count, digestsOf(call, mailbox, code)),
    holder ? anyRow(userTokens, isCodeOf(holder.id)) : undefined,
  );
  const limits = limitsOn("guesses", call, mailbox);
  const match = db.select({ key: counters.key }).from(counters).where(isRight);
  const results = await countGuess(call, [
    // With no code to guess at, nothing is counted. So nobody uses up the guesses without the mailbox hearing of it.
    ensure(all(anyRow(counters, isLive), sql`${countOf(keys.tries, now)} < ${TRIES_OF_A_CODE}`), wrong),
    bump(db, [keys.tries], 1, now, now + LIFETIME_MS.code),
    ...limits.flatMap(([rule, subject]) => spend(db, now, rule, [subject])),
    match,
  ]);
  if (results(match).length === 0) throw wrong();
  const hasSameHolder = holder
    ? anyRow(users, all(eq(users.id, holder.id), isAccountOf(email)))
    : noRow(users, isAccountOf(email));
  const doubted = (): ApiError =>
    new ApiError(
      "email_not_verified",
      "A code cannot open this account, as someone else may have made it. Sign in another way and verify the address, or reset the password.",
    );
  return [
    ensure(all(anyRow(counters, isRight), hasSameHolder), wrong),
    ensure(noRow(users, all(isAccountOf(email), mayBeAnothers(email))), doubted),
    ...noGuess(call, [keys.tries, ...limits.map(([{ name }, subject]) => counterKey(name, subject))]),
    ...dropCode(call, mailbox),
  ];
}
