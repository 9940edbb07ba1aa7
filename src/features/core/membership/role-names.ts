import { sql } from "drizzle-orm";
import { type Assignment, roleIdOf } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";

/** Selected beside a row of `members`. */
export const ownRoleName = sql<string | null>`(select own.name from roles as own
  where own.id = members.custom_role_id and own.workspace_id = members.workspace_id)`;

export function roleNameOf({ roles }: Call, member: Assignment & { ownRoleName: string | null }): string | null {
  return roles.fixed.get(roleIdOf(member))?.name ?? member.ownRoleName;
}
