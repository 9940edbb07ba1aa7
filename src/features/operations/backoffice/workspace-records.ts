import { getTableColumns, sql } from "drizzle-orm";
import { ownerOf } from "../../../access/storage/owners.ts";
import type { AdminWorkspace } from "../../../contract/api/backoffice.ts";
import { members, type WorkspaceRow, workspaces } from "../../../platform/db/schema/teams.ts";
import type { Db } from "../../../platform/db/sql.ts";
import { tallyOf } from "../../../platform/db/tallies.ts";
import { found } from "../../../platform/http/errors.ts";
import { iso } from "../../../platform/time.ts";
import { isLiveWorkspace } from "../../core/workspaces/records.ts";
import { presentMetadata, workspaceJson } from "./metadata.ts";

/** What an operator does to a workspace shows in its audit log, and in the backoffice's. */
export const IN_BOTH_LOGS = { backoffice: true } as const;

const ownerId = sql<string>`${ownerOf(sql`workspaces.id`)}`;

export const workspaceExtras = {
  ownerId,
  metadata: workspaceJson,
  ownerEmail: sql<string>`(select email from users where users.id = ${ownerId})`,
  members: tallyOf(members, sql`workspaces.id`, sql`(select count(*) from members where workspace_id = workspaces.id)`),
};

export function presentAdminWorkspace(
  row: WorkspaceRow & { ownerId: string; ownerEmail: string; members: number; metadata: string | null },
): AdminWorkspace {
  const { id, name, plan } = row;
  return {
    id,
    external_id: row.externalId,
    name,
    plan,
    owner_id: row.ownerId,
    owner_email: row.ownerEmail,
    members: row.members,
    metadata: presentMetadata(row.metadata),
    created_at: iso(row.createdAt),
  };
}

/** To await, or to put in a commit. */
export function selectWorkspace(db: Db, id: string) {
  return db
    .select({ ...getTableColumns(workspaces), ...workspaceExtras })
    .from(workspaces)
    .where(isLiveWorkspace(id));
}

/** Without the count of its members, which a change to one of them has no need of. */
export async function readWorkspace(db: Db, id: string): Promise<{ id: string; name: string; ownerId: string }> {
  const fields = { id: workspaces.id, name: workspaces.name, ownerId };
  return found(await db.select(fields).from(workspaces).where(isLiveWorkspace(id)).get(), "workspace");
}
