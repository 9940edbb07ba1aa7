import { eq } from "drizzle-orm";
import { touches } from "../../../access/lease/touches.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { authenticators, recoveryCodes } from "../../../platform/db/schema/mfa.ts";
import type { Db } from "../../../platform/db/sql.ts";
import { endHold } from "../../core/accounts/second-factor.ts";

export function clearMfa(db: Db, userId: string): Step[] {
  return [
    touches.account(userId),
    db.update(users).set({ mfaEnabled: false }).where(eq(users.id, userId)),
    db.delete(authenticators).where(eq(authenticators.id, userId)),
    db.delete(recoveryCodes).where(eq(recoveryCodes.userId, userId)),
    endHold(db, userId),
  ];
}
