// An operator's change to an account, from the backoffice or the command line.

import { eq } from "drizzle-orm";
import { touches } from "../../../access/lease/touches.ts";
import { account, audit, edit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { type Precondition, unchanged } from "../../../platform/db/batch.ts";
import { type UserRow, users } from "../../../platform/db/schema/accounts.ts";
import { all, anyRow, type Db, differsFrom } from "../../../platform/db/sql.ts";
import { keepsASystemAdmin } from "../../core/accounts/users.ts";
import { endViewingsBy, endViewingsOf } from "../../core/support-access/ending.ts";

type Values = Partial<
  Pick<UserRow, "externalId" | "systemRole" | "suspended" | "mfaEnabled" | "storageQuotaMb" | "maxWorkspaces">
>;

/** `rules` are those of this kind of operator. `effects` follow from the change, and see the account as it was. */
export function updateAccount(
  db: Db,
  user: Pick<UserRow, "id" | "email">,
  values: Values,
  { rules = [], effects = [] }: { rules?: Precondition[]; effects?: Step[] } = {},
): Step[] {
  const isUser = eq(users.id, user.id);
  const { externalId, systemRole, suspended, mfaEnabled } = values;
  const isOnlyQuotas = [externalId, systemRole, suspended, mfaEnabled].every((value) => value === undefined);
  return [
    unchanged(anyRow(users, all(isUser, eq(users.email, user.email)))),
    ...(values.suspended || values.systemRole === "user" ? [keepsASystemAdmin(user.id)] : []),
    ...rules,
    audit("user.updated", account(user), {
      each: [users, all(isUser, differsFrom(users, values))],
      changes: {
        system_role: edit(users.systemRole, values.systemRole),
        external_id: edit(users.externalId, values.externalId),
        suspended: edit(users.suspended, values.suspended),
        mfa_enabled: edit(users.mfaEnabled, values.mfaEnabled),
        storage_quota_mb: edit(users.storageQuotaMb, values.storageQuotaMb),
        max_workspaces: edit(users.maxWorkspaces, values.maxWorkspaces),
      },
    }),
    ...effects,
    ...(systemRole === "user" ? [endViewingsBy(db, user.id)] : []),
    ...(suspended ? [endViewingsOf(db, user.id)] : []),
    isOnlyQuotas ? touches.nobody : touches.account(user.id),
    ...(Object.values(values).some((value) => value !== undefined) ? [db.update(users).set(values).where(isUser)] : []),
  ];
}
