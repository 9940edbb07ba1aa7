import type { Workspace } from "../../contract/api/workspaces.ts";
import type { Role } from "../../contract/permissions.ts";
import type { WorkspaceRow } from "../../platform/db/schema/teams.ts";
import { iso } from "../../platform/time.ts";

export function presentWorkspace(row: WorkspaceRow, role: Role | null): Workspace {
  const { id, name, plan } = row;
  return { id, name, plan, role, require_mfa: row.requireMfa, created_at: iso(row.createdAt) };
}
