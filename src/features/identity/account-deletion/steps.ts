import { eq, type SQL, sql } from "drizzle-orm";
import { workspaceIsLive } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import type { Call } from "../../../access/requests/route.ts";
import { audit, type Target } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { ensure } from "../../../platform/db/batch.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { directoryUsers } from "../../../platform/db/schema/directory.ts";
import { members, workspaces } from "../../../platform/db/schema/teams.ts";
import { all, type Db, noRow } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { keepsASystemAdmin } from "../../core/accounts/users.ts";
import { restingOn, revokeInvitations } from "../../core/membership/open-invitations.ts";
import { removeMembers } from "../../core/membership/records.ts";
import { reviewSponsors, workspacesKnowing } from "../../core/membership/sponsor-review.ts";

const MAX_NAMED = 5;

async function stillOwns(db: Db, owned: SQL): Promise<ApiError> {
  const rows = await db
    .select({ id: workspaces.id, name: workspaces.name })
    .from(workspaces)
    .where(sql`${workspaces.id} in (select ${members.workspaceId} from ${members} where ${owned})`);
  const names = rows.slice(0, MAX_NAMED).map(({ name }) => `“${name}”`);
  if (rows.length > MAX_NAMED) names.push(`${rows.length - MAX_NAMED} more`);
  const list = new Intl.ListFormat("en").format(names) || "a workspace";
  const message = `This account owns ${list}. Transfer ownership, or delete ${rows.length > 1 ? "them" : "it"}, first.`;
  return new ApiError("owner_must_transfer", message, { workspaces: rows });
}

/** `target` is the account as the audit log is to name it. */
export function deleteAccount(call: Call, target: Target & { id: string }): Step[] {
  const { db } = call;
  const { id } = target;
  const owned = all(eq(members.userId, id), workspaceIsLive(members.workspaceId), sql`${members.role} = 'owner'`);
  return [
    ensure(noRow(members, owned), () => stillOwns(db, owned)),
    keepsASystemAdmin(id),
    ...removeMembers(call, eq(members.userId, id), "left", { name: target.name }),
    ...revokeInvitations(call, restingOn(id)),
    ...reviewSponsors(call, workspacesKnowing(sql`${id}`)),
    db.update(directoryUsers).set({ userId: null }).where(eq(directoryUsers.userId, id)),
    // Before the row goes, since its event carries the external id.
    audit("user.deleted", target),
    db.delete(users).where(eq(users.id, id)),
    touches.account(id),
  ];
}
