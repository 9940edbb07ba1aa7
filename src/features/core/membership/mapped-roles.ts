// What a workspace's mappings say: which groups they name, and the role that they give for some.

import { eq, isNotNull, isNull, or, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { Assignment } from "../../../access/permissions/roles.ts";
import type { GrantableRole } from "../../../contract/permissions.ts";
import { type Precondition, unchanged } from "../../../platform/db/batch.ts";
import { roleMappings } from "../../../platform/db/schema/directory.ts";
import { all, anyRow, type Db, isOneOf } from "../../../platform/db/sql.ts";

function matching(workspaceId: string, groups: string[]): SQL {
  return all(
    eq(roleMappings.workspaceId, workspaceId),
    or(isOneOf(roleMappings.group, groups), isNull(roleMappings.group)),
  );
}

function namesGroup(workspaceId: string | SQLWrapper): SQL {
  return all(eq(roleMappings.workspaceId, workspaceId), isNotNull(roleMappings.group));
}

/** Whether any role depends on a group. The one for no match does not. */
export function mapsGroups(workspaceId: string | SQLWrapper): SQL {
  return anyRow(roleMappings, namesGroup(workspaceId));
}

/** In the order in which they are tried. */
export async function readMappedGroups(db: Db, workspaceId: string): Promise<string[]> {
  const { group, position } = roleMappings;
  const rows = await db.select({ group }).from(roleMappings).where(namesGroup(workspaceId)).orderBy(position);
  return rows.flatMap((row) => row.group ?? []);
}

/** The role for someone in these groups. No row when the workspace has no mappings. */
export function selectMappedRole(db: Db, workspaceId: string, groups: string[]) {
  const { role, customRoleId, position } = roleMappings;
  return db
    .select({ role, customRoleId })
    .from(roleMappings)
    .where(matching(workspaceId, groups))
    .orderBy(position)
    .limit(1);
}

/** The same, with a precondition that it still is. */
export async function readMappedRole(
  db: Db,
  workspaceId: string,
  groups: string[],
): Promise<{ role: Assignment<GrantableRole> | undefined; precondition: Precondition }> {
  const [role] = await selectMappedRole(db, workspaceId, groups);
  const current = sql`select role || ' ' || coalesce(custom_role_id, '') from ${selectMappedRole(db, workspaceId, groups)}`;
  return {
    role,
    precondition: unchanged(sql`(${current}) is ${role ? `${role.role} ${role.customRoleId ?? ""}` : null}`),
  };
}
