import { gt, gte, type SQL, sql } from "drizzle-orm";
import { sha256 } from "../crypto/tokens.ts";
import { rateLimited } from "../http/errors.ts";
import { ensure, type Precondition } from "./batch.ts";
import { counters } from "./schema/counters.ts";
import { all, type Db, eachOf, insertEach, isOneOf, itemField, noRow, type Statement } from "./sql.ts";

/** At most `limit` uses for each subject, in a window that opens at the first. */
export interface RateLimitRule {
  name: string;
  limit: number;
  windowMs: number;
  message: string;
}

/** Hashed, so that the table holds nobody's address. */
export function counterKey(name: string, subject: string): string {
  return sha256(`${name}\n${subject}`);
}

type Counting = Statement & { _: { result: { key: string; count: number; expiresAt: number }[] } };

/** Adds to counters, restarting those whose window has ended. Returns their new counts. */
function addToCounters(db: Db, row: Record<"key" | "count" | "expiresAt", SQL>, from: SQL, now: number): Counting {
  const live = gt(counters.expiresAt, now);
  return insertEach(db, counters, row, from)
    .onConflictDoUpdate({
      target: counters.key,
      set: {
        count: sql`excluded.count + iif(${live}, ${counters.count}, 0)`,
        expiresAt: sql`iif(${live}, ${counters.expiresAt}, excluded.expires_at)`,
      },
    })
    .returning();
}

/** Adds the same to each of these counters, if `when` holds. A lone key may be worked out in SQL. */
export function bump(
  db: Db,
  keys: string[] | [SQL],
  amount: number | SQL,
  now: number,
  expiresAt: number,
  when = sql`true`,
): Statement {
  // As in `listOfValues`, a lone key is bound as it is.
  const [key, from] = keys.length === 1 ? [sql`${keys[0]}`, sql``] : [sql`value`, sql`from ${eachOf(keys)}`];
  const row = { key, count: sql`${amount}`, expiresAt: sql`${expiresAt}` };
  return addToCounters(db, row, sql`${from} where ${when}`, now);
}

export function bumpEach(
  db: Db,
  additions: { key: string; amount: number; expiresAt: number }[],
  now: number,
): Counting {
  const row = { key: itemField("key"), count: itemField("amount"), expiresAt: itemField("expiresAt") };
  return addToCounters(db, row, sql`from ${eachOf(additions)} where true`, now);
}

/** A counter's value in its current window, or 0. */
export function countOf(key: string | SQL, now: number): SQL {
  return sql`coalesce((select ${counters.count} from ${counters} where ${counters.key} = ${key} and ${counters.expiresAt} > ${now}), 0)`;
}

/** Steps that count a use and refuse the whole batch past the limit. A refused use is not counted. */
export function spend(
  db: Db,
  now: number,
  rule: RateLimitRule,
  subjects: string[],
  amount = 1,
): [Statement, Precondition] {
  const keys = subjects.map((subject) => counterKey(rule.name, subject));
  const over = all(isOneOf(counters.key, keys), gt(counters.count, rule.limit));
  return [
    bump(db, keys, amount, now, now + rule.windowMs),
    ensure(noRow(counters, over), () => refusal(db, now, rule, keys, amount)),
  ];
}

/** Refuses as `spend` would, and counts nothing. */
export function hasUseLeft(db: Db, now: number, rule: RateLimitRule, subject: string): Precondition {
  const key = counterKey(rule.name, subject);
  return ensure(sql`${countOf(key, now)} < ${rule.limit}`, () => refusal(db, now, rule, [key], 1));
}

async function refusal(db: Db, now: number, rule: RateLimitRule, keys: string[], amount: number): Promise<Error> {
  const full = all(isOneOf(counters.key, keys), gt(counters.count, rule.limit - amount));
  const window = await db.select({ endsAt: counters.expiresAt }).from(counters).where(full).get();
  return rateLimited(rule.message, (window?.endsAt ?? now + rule.windowMs) - now);
}

/** The subjects that have no use left. Only a forecast: `spend` is what holds the limit. */
export async function exhausted(db: Db, now: number, rule: RateLimitRule, subjects: string[]): Promise<Set<string>> {
  const byKey = new Map(subjects.map((subject) => [counterKey(rule.name, subject), subject]));
  const full = all(
    isOneOf(counters.key, [...byKey.keys()]),
    gte(counters.count, rule.limit),
    gt(counters.expiresAt, now),
  );
  const rows = await db.select({ key: counters.key }).from(counters).where(full);
  return new Set(rows.flatMap(({ key }) => byKey.get(key) ?? []));
}

/** Gives back one use, for an attempt that turned out to be legitimate. */
export function refund(db: Db, keys: string[], when?: SQL): Statement {
  return db
    .update(counters)
    .set({ count: sql`max(${counters.count} - 1, 0)` })
    .where(all(isOneOf(counters.key, keys), when));
}
