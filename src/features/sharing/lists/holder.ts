import type { RoleTable } from "../../../contract/role-table.ts";
import { invalid } from "../../../platform/http/errors.ts";
import { demandPermissionName } from "../../core/authorize/decision.ts";

/** Whose resources the backend asks for. Undefined if it asks for all. */
export function readHolder(
  table: RoleTable,
  { user_id: userId, permission }: { user_id?: string | undefined; permission?: string | undefined },
): { userId: string; permission: string } | undefined {
  if (userId === undefined && permission === undefined) return undefined;
  if (userId === undefined) throw invalid("user_id", "is required with permission");
  if (permission === undefined) throw invalid("permission", "is required with user_id");
  demandPermissionName(table, permission);
  return { userId, permission };
}
