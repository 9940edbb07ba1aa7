import { type SQL, sql } from "drizzle-orm";
import { type Assignment, roleIdOf } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";

/** Selected beside a row of this table. Null unless its role is one of the workspace's own. */
export function ownRoleNameIn(table: "members" | "invitations" | "join_links"): SQL<string | null> {
  const row = sql.raw(table);
  return sql`(select own.name from roles as own where own.id = ${row}.custom_role_id and own.workspace_id = ${row}.workspace_id)`;
}

export const ownRoleName = ownRoleNameIn("members");

export function roleNameOf({ roles }: Call, member: Assignment & { ownRoleName: string | null }): string | null {
  return roles.fixed.get(roleIdOf(member))?.name ?? member.ownRoleName;
}
