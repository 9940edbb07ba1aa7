// An address gets five reset links an hour. Whoever holds the account must not be able to use those up and then kill
// them, which would lock the mailbox's owner out. So the limit starts again when no link is live, three times an hour.
// Past that, the links are left alive. Either way there is a live link, and the mailbox gets at most twenty.

import { eq, gt, type SQL, sql } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { bump, counterKey, countOf, spend } from "../../../platform/db/rate-limits.ts";
import { users, userTokens } from "../../../platform/db/schema/accounts.ts";
import { counters } from "../../../platform/db/schema/counters.ts";
import { all, anyRow, noRow } from "../../../platform/db/sql.ts";
import { addressKey, isAccountOf } from "../../../platform/email-addresses.ts";
import { linkRateLimit } from "./links.ts";

const MAX_RESTARTS = 3;

function restartKey(email: string): string {
  return counterKey("mail-reset-restart", addressKey(email));
}

export function spendResetLink({ db, now }: Call, email: string): Step[] {
  const rule = linkRateLimit("reset");
  const [key, restarts] = [counterKey(rule.name, addressKey(email)), restartKey(email)];
  const liveLink = all(eq(userTokens.userId, users.id), eq(userTokens.purpose, "reset"), gt(userTokens.expiresAt, now));
  const isLockedOut = all(
    sql`${countOf(key, now)} >= ${rule.limit}`,
    anyRow(users, all(isAccountOf(email), eq(users.suspended, false), noRow(userTokens, liveLink))),
  );
  return [
    bump(db, [restarts], 1, now, now + rule.windowMs, isLockedOut),
    db
      .delete(counters)
      .where(all(eq(counters.key, key), isLockedOut, sql`${countOf(restarts, now)} <= ${MAX_RESTARTS}`)),
    ...spend(db, now, rule, [addressKey(email)]),
  ];
}

/** Whether the account's holder may still kill the reset links of this address. */
export function mayKillResetLinks(email: string, now: number): SQL {
  return sql`${countOf(restartKey(email), now)} < ${MAX_RESTARTS}`;
}
