import type { Actor } from "../../../access/callers/callers.ts";
import { beyond, decide, mayGrant, outranks } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";
import { versionOf } from "../../../access/writes/versions.ts";
import type { RoleDetails } from "../../../contract/api/roles.ts";
import type { RolePermissions, RoleTable } from "../../../contract/role-table.ts";
import { readRoleCounts } from "../../../platform/db/tallies.ts";
import { isOffered, type KnownRole } from "../../core/membership/role-lookup.ts";

/** In the catalogue's order, and without what the configuration no longer has. */
export function listsOf(roles: RoleTable, grants: RolePermissions): Pick<RoleDetails, "permissions" | "own_only"> {
  const permissions = [...roles.keys()].filter((permission) => grants[permission]);
  return { permissions, own_only: permissions.filter((permission) => grants[permission] === "own") };
}

export function editableOf({ name, description, rank, grants }: KnownRole): object {
  return { name, description, rank, grants };
}

export function presentRole({ roles, caller }: Call<Actor>, role: KnownRole, holders: number): RoleDetails {
  const { id, name, description, source, rank, grants } = role;
  const holds = (permission: string): boolean => decide(roles, caller, permission).allowed;
  const isWithinReach = isOffered(role) && mayGrant(caller, role.rank) && beyond(roles, caller, grants).length === 0;
  return {
    id,
    name,
    description,
    source,
    rank,
    guest: role.isGuest || undefined,
    ...listsOf(roles, grants),
    version: versionOf(editableOf(role)),
    members: holds("members:read") ? holders : null,
    can_grant: isWithinReach && holds("members:write"),
    can_change: source === "workspace" && holds("workspace:roles") && outranks(caller, rank),
  };
}

/** How many members have each role. */
export async function countHolders({ db, roles, caller }: Call<Actor>): Promise<(role: KnownRole) => number> {
  if (!decide(roles, caller, "members:read").allowed) return () => 0;
  const counts = await readRoleCounts(db, caller.workspaceId);
  return ({ id }) =>
    counts
      .filter(({ rank, customRoleId }) => id === (rank === "owner" ? rank : (customRoleId ?? rank)))
      .reduce((sum, { total }) => sum + total, 0);
}
