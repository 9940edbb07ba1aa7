import { eq } from "drizzle-orm";
import { users } from "../../platform/db/schema/accounts.ts";
import { authenticators, recoveryCodes } from "../../platform/db/schema/mfa.ts";
import type { Db, Statement } from "../../platform/db/sql.ts";

export function clearMfa(db: Db, userId: string): Statement[] {
  return [
    db.update(users).set({ mfaEnabled: false }).where(eq(users.id, userId)),
    db.delete(authenticators).where(eq(authenticators.id, userId)),
    db.delete(recoveryCodes).where(eq(recoveryCodes.userId, userId)),
  ];
}
