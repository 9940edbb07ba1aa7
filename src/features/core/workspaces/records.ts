import { eq, isNull, type SQL, type SQLWrapper } from "drizzle-orm";
import { type Assignment, roleIdOf } from "../../../access/permissions/roles.ts";
import type { myInvitations } from "../../../contract/api/invitations.ts";
import type { Workspace } from "../../../contract/api/workspaces.ts";
import type { DataOf } from "../../../contract/endpoint.ts";
import { type WorkspaceRow, workspaces } from "../../../platform/db/schema/teams.ts";
import { all, type Db } from "../../../platform/db/sql.ts";
import { found } from "../../../platform/http/errors.ts";
import { iso } from "../../../platform/time.ts";

/** On `workspaces`: this one, unless it is deleted and waits to be purged. */
export function isLiveWorkspace(id: string | SQLWrapper): SQL {
  return all(eq(workspaces.id, id), isNull(workspaces.deletedAt));
}

export function presentWorkspace(row: WorkspaceRow, as: Assignment | null): Workspace {
  const { id, name, plan } = row;
  return {
    id,
    name,
    plan,
    role: as?.role ?? null,
    role_id: as && roleIdOf(as),
    require_mfa: row.requireMfa,
    require_sso: row.requireSso,
    ...(row.ssoExemptsGuests && { sso_exempts_guests: true }),
    created_at: iso(row.createdAt),
  };
}

/** For a route that names its workspace in the path, and whose caller belongs to none. */
export async function demandWorkspace(db: Db, id: string): Promise<void> {
  found(await db.select({ id: workspaces.id }).from(workspaces).where(isLiveWorkspace(id)).get(), "workspace");
}

/** For someone who has just joined it. */
export function presentJoined(row: WorkspaceRow, held: Assignment): DataOf<typeof myInvitations.accept> {
  return {
    workspace: presentWorkspace(row, held),
    workspace_id: row.id,
    role: held.role === "admin" ? "admin" : "user",
    role_id: roleIdOf(held),
  };
}
