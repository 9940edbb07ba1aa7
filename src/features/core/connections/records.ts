import { eq, gt, isNull, or, type SQL, sql } from "drizzle-orm";
import { connectionStands } from "../../../access/callers/connection-standing.ts";
import type { Connection } from "../../../contract/api/connections.ts";
import { type ConnectionRow, connections } from "../../../platform/db/schema/connections.ts";
import { all } from "../../../platform/db/sql.ts";
import { iso } from "../../../platform/time.ts";

export const holderEmail = sql<string>`(select holder.email from users as holder where holder.id = connections.user_id)`;

/** What a connection is shown with, beside its columns. */
export const connectionExtras = {
  userEmail: holderEmail,
  workspaceName: sql<string>`(select place.name from workspaces as place where place.id = connections.workspace_id)`,
};

/** On `connections`: it has not expired, and its workspace has not been deleted. */
export function isUnexpired(now: number): SQL {
  const hasWorkspace = sql`exists (select 1 from workspaces as place
    where place.id = connections.workspace_id and +place.deleted_at is null)`;
  return all(hasWorkspace, or(isNull(connections.expiresAt), gt(sql`+${connections.expiresAt}`, now)));
}

/** And nothing that it rests on has gone. */
export function isCurrent(now: number): SQL {
  return all(isUnexpired(now), connectionStands);
}

export function isConnectionOf(workspaceId: string, userId: string): SQL {
  return all(eq(connections.workspaceId, workspaceId), eq(connections.userId, userId));
}

/** Those that were allowed after single sign-on. `workspaceIds` is one id, or a query. */
export function isFromProviderOf(workspaceIds: string | SQL): SQL {
  return sql`${connections.workspaceId} in (${workspaceIds}) and ${connections.ssoWorkspaceId} is not null`;
}

export function presentConnection(row: ConnectionRow & { userEmail: string; workspaceName: string }): Connection {
  return {
    id: row.id,
    workspace_id: row.workspaceId,
    workspace_name: row.workspaceName,
    user_id: row.userId,
    user_email: row.userEmail,
    client_id: row.clientId,
    name: row.name,
    prefix: row.prefix,
    scopes: row.scopes,
    audience: row.audience,
    expires_at: iso(row.expiresAt),
    last_used_at: iso(row.lastUsedAt),
    created_at: iso(row.createdAt),
  };
}
