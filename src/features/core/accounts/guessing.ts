import { eq, type SQL, sql } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import { countGuess, noGuess } from "../../../access/writes/guesses.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { networkOf } from "../../../platform/addresses.ts";
import { FAMILIES } from "../../../platform/crypto/imported-hashes.ts";
import { verifyInEvenTime } from "../../../platform/crypto/password-timing.ts";
import { ensure, unchanged } from "../../../platform/db/batch.ts";
import { bump, counterKey, countOf, type RateLimitRule, spend } from "../../../platform/db/rate-limits.ts";
import { type UserRow, users } from "../../../platform/db/schema/accounts.ts";
import { counters } from "../../../platform/db/schema/counters.ts";
import { all, anyRow, type Db, eachOf, insertEach, type Reading, type Statement } from "../../../platform/db/sql.ts";
import { addressKey, isAccountOf } from "../../../platform/email-addresses.ts";
import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../../platform/time.ts";
import { isFromUnlistedPage } from "./cookie.ts";

const message = "Too many wrong passwords. Wait, or reset the password.";
/** For one address from one network. It stops a guesser, and nobody elsewhere. */
const FROM_NETWORK: RateLimitRule = { name: "password-network", limit: 10, windowMs: 15 * MINUTE_MS, message };
/** For one address from anywhere. It stops a botnet, but not the networks its owner has signed in from. */
const FROM_ANYWHERE: RateLimitRule = { name: "password-account", limit: 50, windowMs: HOUR_MS, message };
const TRUSTED_MS = 90 * DAY_MS;

function subject(call: Call, email: string): string {
  return `${addressKey(email)} ${networkOf(call.ip)}`;
}

/** On `users`: what a trusted network's counter holds. An address can pass to another account, and a password to a thief. */
const TRUST_MARK = sql`${users.createdAt} + ${users.passwordChanges}`;

/** Whether the account's holder has signed in from this network lately. Release 0.1.0 wrote 1 for any account. */
export function isTrustedNetwork(call: Call, email: string): SQL {
  const held = countOf(counterKey("trusted", subject(call, email)), call.now);
  const isTheirs = sql`${held} in (${TRUST_MARK}, iif(${users.passwordChanges} = 0, 1, -1))`;
  return sql`coalesce((select ${isTheirs} from ${users} where ${isAccountOf(email)}), ${held} = 1)`;
}

export function trustNetwork(call: Call, email: string, when?: SQL): Statement {
  const expiresAt = call.now + TRUSTED_MS;
  const row = { key: counterKey("trusted", subject(call, email)), count: TRUST_MARK, expiresAt };
  const holder = isFromUnlistedPage(call) ? sql`false` : all(isAccountOf(email), when);
  return insertEach(call.db, counters, row, sql`from ${users} where ${holder}`).onConflictDoUpdate({
    target: counters.key,
    set: { count: sql`excluded.count`, expiresAt },
  });
}

/** For a link that was opened blind: whoever next signs in from that network has both the mailbox and the account. */
export function noteLinkOpened(call: Call, email: string, when: SQL): Statement {
  return bump(call.db, [counterKey("link-opened", subject(call, email))], 1, call.now, call.now + DAY_MS, when);
}

export function openedLinkHere(call: Call, email: string): SQL {
  if (isFromUnlistedPage(call)) return sql`false`;
  return sql`${countOf(counterKey("link-opened", subject(call, email)), call.now)} > 0`;
}

/** For someone who has proved that the account is theirs. */
export function forgiveGuesses(call: Call, email: string): Statement[] {
  const key = counterKey(FROM_NETWORK.name, subject(call, email));
  return [call.db.delete(counters).where(eq(counters.key, key)), trustNetwork(call, email)];
}

/** From then on only this network is trusted, until the new password is given from others. */
export function setPassword(call: Call, user: { id: string; email: string }, passwordHash: string): Statement[] {
  const changed = { passwordHash, passwordChanges: sql`${users.passwordChanges} + 1` };
  return [call.db.update(users).set(changed).where(eq(users.id, user.id)), ...forgiveGuesses(call, user.email)];
}

/** The costliest imported hash of each family that any account still has, or null. */
function costliestHashes(db: Db): Reading<{ hash: string | null }> {
  const inFamily = sql`password_hash between 'imported:' || value || ':' and 'imported:' || value || ';'`;
  // The glob is the index's own condition.
  const hash = sql<
    string | null
  >`(select max(password_hash) from ${users} where password_hash glob 'imported:*' and ${inFamily})`;
  return db.select({ hash: hash.as("hash") }).from(eachOf(FAMILIES));
}

export interface Proof {
  user: UserRow;
  /** For the commit that relies on the password: it must still be the password, and the guess is given back. */
  steps: Step[];
}

export async function tryPassword(call: Call, email: string, password: string): Promise<Proof | undefined> {
  const { db, now } = call;
  const trusted = isTrustedNetwork(call, email);
  const [countAnywhere, limitAnywhere] = spend(db, now, FROM_ANYWHERE, [addressKey(email)]);
  const lookup = db.select().from(users).where(isAccountOf(email));
  const costliest = costliestHashes(db);
  const results = await countGuess(call, [
    ...spend(db, now, FROM_NETWORK, [subject(call, email)]),
    countAnywhere,
    ensure(sql`${trusted} or ${limitAnywhere.holds}`, limitAnywhere.refusal),
    lookup,
    costliest,
  ]);
  const [user] = results(lookup);
  const others = results(costliest).flatMap(({ hash }) => hash ?? []);
  const correct = await verifyInEvenTime(password, user?.passwordHash, others);
  if (!user || !correct) return undefined;
  const same = all(
    eq(users.id, user.id),
    eq(users.email, user.email),
    eq(users.passwordHash, user.passwordHash),
    eq(users.suspended, user.suspended),
    eq(users.mfaEnabled, user.mfaEnabled),
  );
  const giveBack = noGuess(call, [
    counterKey(FROM_ANYWHERE.name, addressKey(email)),
    counterKey(FROM_NETWORK.name, subject(call, email)),
  ]);
  return { user, steps: [unchanged(anyRow(users, same)), ...giveBack, ...forgiveGuesses(call, email)] };
}
