import type {
  DenialReason,
  GrantableRole,
  Permission,
  Reach,
  Role,
  WorkspacePermission,
} from "../contract/permissions.ts";

export interface Rule {
  description: string;
  roles: Record<Role, Reach>;
  /** Whether an API key can hold it. */
  scope: boolean;
}

export type RoleTable = ReadonlyMap<string, Rule>;

const EVERYONE: Rule["roles"] = { owner: "all", admin: "all", user: "all" };
const USERS_OWN: Rule["roles"] = { owner: "all", admin: "all", user: "own" };
const ADMINS: Rule["roles"] = { owner: "all", admin: "all", user: "none" };
const OWNER: Rule["roles"] = { owner: "all", admin: "none", user: "none" };

const WORKSPACE_RULES: Record<WorkspacePermission, Rule> = {
  "executions:read": { roles: EVERYONE, scope: true, description: "See executions" },
  "traces:read": { roles: EVERYONE, scope: true, description: "See traces" },
  "members:read": { roles: EVERYONE, scope: true, description: "See the members, the workspace and its seats" },
  "members:write": { roles: ADMINS, scope: true, description: "Invite, remove and change the role of members" },
  "credentials:read": { roles: ADMINS, scope: true, description: "See credentials, masked" },
  "credentials:write": { roles: ADMINS, scope: true, description: "Create, change and delete credentials" },
  "audit:read": { roles: ADMINS, scope: true, description: "Read the audit log" },
  "api_keys:manage": { roles: ADMINS, scope: false, description: "Manage API keys" },
  "billing:manage": { roles: ADMINS, scope: false, description: "Change the plan" },
  "webhooks:manage": { roles: ADMINS, scope: false, description: "Manage webhooks" },
  "workspace:update": { roles: ADMINS, scope: false, description: "Rename the workspace" },
  "workspace:security": { roles: OWNER, scope: false, description: "Require two-factor sign-in" },
  "workspace:transfer": { roles: OWNER, scope: false, description: "Transfer ownership" },
  "workspace:delete": { roles: OWNER, scope: false, description: "Delete the workspace" },
};

function resourceRules(kind: string): [Permission, Rule][] {
  return [
    [`${kind}:read`, { roles: EVERYONE, scope: true, description: `See ${kind}` }],
    [`${kind}:write`, { roles: USERS_OWN, scope: true, description: `Create, change and delete ${kind}` }],
    [`${kind}:execute`, { roles: EVERYONE, scope: true, description: `Run ${kind}` }],
  ];
}

/** Names that a resource kind cannot take: it would hand every user, say, `credentials:read`. */
export function isReservedKind(kind: string): boolean {
  return Object.keys(WORKSPACE_RULES).some((permission) => permission.startsWith(`${kind}:`));
}

export function buildRoleTable(extraKinds: readonly string[]): RoleTable {
  return new Map([...["agents", "prompts", ...extraKinds].flatMap(resourceRules), ...Object.entries(WORKSPACE_RULES)]);
}

/** All that a decision depends on. */
export type Subject =
  | { type: "user"; id: string; role: Role | null; lacksRequiredMfa: boolean }
  | { type: "api_key"; id: string; scopes: readonly string[] };

export type Verdict = { allowed: true } | { allowed: false; reason: DenialReason };

/** Why the subject has no standing in the workspace at all, if it has none. */
export function exclusion(subject: Subject): DenialReason | undefined {
  if (subject.type === "api_key") return undefined;
  if (subject.role === null) return "not_a_member";
  return subject.lacksRequiredMfa ? "mfa_required" : undefined;
}

function reach(rule: Rule, subject: Subject, permission: string): Reach {
  if (subject.type === "api_key") return rule.scope && subject.scopes.includes(permission) ? "all" : "none";
  return subject.role === null ? "none" : rule.roles[subject.role];
}

/** The one decision. `ownerId` is who created the resource, and matters only where a role reaches its own. */
export function decide(table: RoleTable, subject: Subject, permission: string, ownerId?: string | null): Verdict {
  const excluded = exclusion(subject);
  if (excluded) return { allowed: false, reason: excluded };
  const rule = table.get(permission);
  const held = rule ? reach(rule, subject, permission) : "none";
  if (held === "none") return { allowed: false, reason: "missing_permission" };
  if (held === "own" && ownerId !== subject.id) return { allowed: false, reason: "not_resource_owner" };
  return { allowed: true };
}

const RANK: Record<Role, number> = { owner: 3, admin: 2, user: 1 };

/** Rank only: the subject needs `members:write` as well. A person may change or remove those strictly below. */
export function outranks(subject: Subject, target: Role): boolean {
  if (subject.type === "api_key") return target === "user";
  return subject.role !== null && RANK[target] < RANK[subject.role];
}

/** Rank only. A person may grant up to their own rank. */
export function mayGrant(subject: Subject, role: GrantableRole): boolean {
  if (subject.type === "api_key") return role === "user";
  return subject.role !== null && RANK[role] <= RANK[subject.role];
}

/** The scopes that a name or a pattern (`*`, `agents:*`) stands for today. Empty if it stands for none. */
export function expandScope(table: RoleTable, pattern: string): string[] {
  const fits = (permission: string): boolean =>
    pattern === "*" || pattern === permission || pattern === permission.replace(/:.*/, ":*");
  return [...table].filter(([permission, rule]) => rule.scope && fits(permission)).map(([permission]) => permission);
}
