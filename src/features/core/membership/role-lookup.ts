import { eq, type SQL, sql } from "drizzle-orm";
import { type Actor, isRole } from "../../../access/callers/callers.ts";
import { demandGrant } from "../../../access/permissions/gate.ts";
import type { Assignment } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";
import type { RoleChoice } from "../../../contract/api/members.ts";
import { type GrantableRole, ROLE_ID_PREFIX, ROLES } from "../../../contract/permissions.ts";
import type { RoleDefinition } from "../../../contract/role-table.ts";
import { type Precondition, unchanged } from "../../../platform/db/batch.ts";
import { type WorkspaceRoleRow, workspaceRoles } from "../../../platform/db/schema/roles.ts";
import type { invitations, members } from "../../../platform/db/schema/teams.ts";
import { all, eachOf, itemField, noRow } from "../../../platform/db/sql.ts";
import { invalid } from "../../../platform/http/errors.ts";

/** A role as it was read. A workspace's own has a version. */
export type KnownRole = RoleDefinition & { version?: number };
export type OfferedRole = KnownRole & { rank: GrantableRole };

export function isOffered(role: KnownRole): role is OfferedRole {
  return role.rank !== "owner";
}

export function definitionOf({ id, name, description, rank, grants, version }: WorkspaceRoleRow): OfferedRole {
  return { id, name, description, source: "workspace", rank, grants, version };
}

async function findRoleIn({ db, roles }: Call, workspaceId: string, id: string): Promise<KnownRole | undefined> {
  if (!id.startsWith(ROLE_ID_PREFIX)) return roles.fixed.get(id);
  const row = await db.select().from(workspaceRoles).where(isRole(workspaceId, id)).get();
  return row && definitionOf(row);
}

export function findRole(call: Call<Actor>, id: string): Promise<KnownRole | undefined> {
  return findRoleIn(call, call.caller.workspaceId, id);
}

export async function readAllRoles({ db, roles, caller }: Call<Actor>): Promise<KnownRole[]> {
  const own = await db.select().from(workspaceRoles).where(eq(workspaceRoles.workspaceId, caller.workspaceId));
  return [...roles.fixed.values(), ...own.map(definitionOf)];
}

/** The role that a request names, whoever may grant it. */
export async function namedRole(
  call: Call,
  workspaceId: string,
  choice: RoleChoice,
  field = "role_id",
): Promise<OfferedRole> {
  const role = await findRoleIn(call, workspaceId, choice.role_id ?? choice.role ?? "user");
  if (!role) throw invalid(field, "is not a role of this workspace; GET /roles lists them");
  if (!isOffered(role)) throw invalid(field, "cannot be owner; ownership moves only by transfer");
  if (choice.role && choice.role !== role.rank)
    throw invalid("role", `must be ${role.rank}, the rank of that role_id, or left out`);
  return role;
}

/** The role that a request names, if the caller may grant it. Its commit needs `stillAsRead`. */
export async function chooseRole(call: Call<Actor>, choice: RoleChoice, field = "role_id"): Promise<OfferedRole> {
  const role = await namedRole(call, call.caller.workspaceId, choice, field);
  demandGrant(call.roles, call.caller, role);
  return role;
}

/** So that a role is never granted as it was, while it is being widened. */
export function stillAsRead({ caller }: Call<Actor>, ...roles: KnownRole[]): Precondition[] {
  const own = roles.flatMap(({ id, version }) => (version === undefined ? [] : [{ id, version }]));
  if (own.length === 0) return [];
  const isCurrent = all(isRole(caller.workspaceId, itemField("id")), eq(workspaceRoles.version, itemField("version")));
  return [unchanged(noRow(eachOf(own), noRow(workspaceRoles, isCurrent)))];
}

export function assignmentOf({ id, rank, source }: OfferedRole): Assignment<GrantableRole> {
  return { role: rank, customRoleId: source === "built_in" ? null : id };
}

type Holders = typeof members | typeof invitations;

/** `roleIdOf`, for the current row. */
export function roleIdIn(table: Holders): SQL<string> {
  return sql`iif(${table.role} = 'owner', 'owner', coalesce(${table.customRoleId}, ${table.role}))`;
}

export function hasRoleId(table: Holders, id: string): SQL {
  if (!ROLES.some((rank) => rank === id)) return sql`${table.customRoleId} = ${id} and +${table.role} <> 'owner'`;
  return sql`${table.role} = ${id} and (${table.role} = 'owner' or ${table.customRoleId} is null)`;
}
