import type { DenialReason, GrantableRole, Reach, Role } from "../../contract/permissions.ts";
import { isOwnerOnly, type RoleDefinition, type RolePermissions, type RoleTable } from "../../contract/role-table.ts";

/** All that a decision depends on. */
export type Subject =
  | {
      type: "user";
      id: string;
      role: Role | null;
      customRoleId?: string | null;
      /** What `customRoleId` names, if it is one of the workspace's own. */
      workspaceRole?: Pick<RoleDefinition, "rank" | "grants"> | null;
      lacksRequiredMfa: boolean;
      requiresSso?: boolean;
      isExemptFromSso?: boolean;
      /** Only of a member whom the backend asks about. A suspended account has no session. */
      isSuspended?: boolean;
      /** A session that has one has a role in that workspace alone. */
      ssoWorkspaceId?: string | null;
      /** Set when a program acts for them. It holds only what is among its scopes. */
      delegation?: { scopes: readonly string[] } | undefined;
    }
  | { type: "api_key"; id: string; scopes: readonly string[] };

export type Verdict = { allowed: true } | { allowed: false; reason: DenialReason };

/** Why the subject has no standing in the workspace at all, if it has none. */
export function exclusion(subject: Subject): DenialReason | undefined {
  if (subject.type === "api_key") return undefined;
  if (subject.role === null) return "not_a_member";
  if (subject.isSuspended) return "account_suspended";
  // The owner must be able to mend a provider that has broken.
  const isExempt = subject.role === "owner" || subject.isExemptFromSso;
  if (subject.requiresSso && !subject.ssoWorkspaceId && !isExempt) return "sso_required";
  return subject.lacksRequiredMfa ? "mfa_required" : undefined;
}

/** How a member or an invitation stores its role. */
export interface Assignment<Rank extends Role = Role> {
  role: Rank;
  customRoleId: string | null;
}

/** Release 0.1.0 can make an owner of someone who has a custom role. */
export function roleIdOf({ role, customRoleId }: Assignment): string {
  return role === "owner" ? role : (customRoleId ?? role);
}

export function isSameRole(one: Assignment | undefined, other: Assignment): boolean {
  return one?.role === other.role && one.customRoleId === other.customRoleId;
}

/** A workspace's provider can name the owner, so its word must not be enough for what only the owner can do. */
export function needsOwnSignIn(table: RoleTable, subject: Subject, permission: string): boolean {
  if (subject.type !== "user" || subject.role !== "owner" || !subject.ssoWorkspaceId) return false;
  const rule = table.get(permission);
  return rule !== undefined && isOwnerOnly(rule);
}

/** Undefined for a role that is gone, or is no longer of the rank at which it was given. That holds nothing. */
export function definitionOf(
  table: RoleTable,
  { role, customRoleId, workspaceRole }: Extract<Subject, { type: "user" }>,
): Pick<RoleDefinition, "rank" | "grants" | "isGuest"> | undefined {
  if (role === null) return undefined;
  if (role === "owner" || !customRoleId) return table.fixed.get(role);
  const definition = workspaceRole ?? table.fixed.get(customRoleId);
  return definition?.rank === role ? definition : undefined;
}

/** The scopes of a program, whether it acts for itself or for a person. A person has none, and needs none. */
function scopesOf(subject: Subject): readonly string[] | undefined {
  return subject.type === "api_key" ? subject.scopes : subject.delegation?.scopes;
}

export function isInScope(table: RoleTable, subject: Subject, permission: string): boolean {
  const scopes = scopesOf(subject);
  return !scopes || (table.get(permission)?.scope === true && scopes.includes(permission));
}

function reach(table: RoleTable, subject: Subject, permission: string): Reach {
  if (!table.has(permission) || !isInScope(table, subject, permission)) return "none";
  if (subject.type === "api_key") return "all";
  if (needsOwnSignIn(table, subject, permission)) return "none";
  return definitionOf(table, subject)?.grants[permission] ?? "none";
}

/** The decision by role or scope. `ownerId` is who created the resource, and matters only where a role reaches its own. */
export function decide(table: RoleTable, subject: Subject, permission: string, ownerId?: string | null): Verdict {
  const excluded = exclusion(subject);
  if (excluded) return { allowed: false, reason: excluded };
  const held = reach(table, subject, permission);
  if (held === "none") {
    const reason = needsOwnSignIn(table, subject, permission) ? "own_sign_in_required" : "missing_permission";
    return { allowed: false, reason };
  }
  if (held === "own" && ownerId !== subject.id) return { allowed: false, reason: "not_resource_owner" };
  return { allowed: true };
}

const RANK: Record<Role, number> = { owner: 3, admin: 2, user: 1 };

/** Rank only: the subject needs `members:write` as well. A person may change or remove those strictly below, and a program only users. */
export function outranks(subject: Subject, target: Role): boolean {
  if (scopesOf(subject) && target !== "user") return false;
  return subject.type === "api_key" || (subject.role !== null && RANK[target] < RANK[subject.role]);
}

/** Rank only. A person may grant up to their own rank. */
export function mayGrant(subject: Subject, role: GrantableRole): boolean {
  if (scopesOf(subject) && role !== "user") return false;
  return subject.type === "api_key" || (subject.role !== null && RANK[role] <= RANK[subject.role]);
}

/** The scopes that a name or a pattern (`*`, `agents:*`) stands for today. Empty if it stands for none. */
export function expandScope(table: RoleTable, pattern: string): string[] {
  const fits = (permission: string): boolean =>
    pattern === "*" || pattern === permission || pattern === permission.replace(/:.*/, ":*");
  return [...table].filter(([permission, rule]) => rule.scope && fits(permission)).map(([permission]) => permission);
}

/** A program hands out at most what a plain user could, whatever its own scopes. */
const PLAIN_USER: Subject = { type: "user", id: "", role: "user", lacksRequiredMfa: false };

/** The permissions among these that the subject cannot hand out, because it holds less of them. Own is less than all. */
export function beyond(table: RoleTable, subject: Subject, grants: RolePermissions): string[] {
  const givers: Subject[] = [
    ...(scopesOf(subject) ? [PLAIN_USER] : []),
    ...(subject.type === "user" ? [{ ...subject, delegation: undefined }] : []),
  ];
  const lacks = (permission: string): boolean =>
    givers.some((giver) => !["all", grants[permission]].includes(reach(table, giver, permission)));
  return Object.keys(grants).filter((permission) => table.has(permission) && lacks(permission));
}

/** What whoever holds a key with this scope has in hand. One that can invite can make its holder a user. */
export function grantsOfScope(table: RoleTable, scope: string): RolePermissions {
  return { ...(scope === "members:write" && table.fixed.get("user")?.grants), [scope]: "all" };
}
