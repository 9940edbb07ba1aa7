// What each permission is and who holds it: the built-in ones, and what the configuration adds.
import { type Config, ConfigError, DEFAULT_CONFIG } from "./config.ts";
import { type Permission, type Reach, ROLES, type Role, type WorkspacePermission } from "./permissions.ts";
import { plainName, type ResourceTypes, readResourceTypes, rolesByPermission, type TypedRole } from "./resources.ts";
import { marked } from "./shown.ts";
import { isOn } from "./switches.ts";

interface Rule {
  description: string;
  roles: Record<Role, Reach>;
  /** Whether an API key can hold it. */
  scope: boolean;
}

/** How far a role reaches, for each permission that it holds. */
export type RolePermissions = Partial<Record<string, "all" | "own">>;

export interface RoleDefinition {
  id: string;
  name: string;
  description: string | null;
  source: "built_in" | "config" | "workspace";
  rank: Role;
  grants: RolePermissions;
  /** Only a configured role can be a guest's. */
  isGuest?: boolean;
}

/** The rule of each permission, and all else that the configuration says about access. */
export type RoleTable = ReadonlyMap<string, Rule> & {
  /** The roles that every workspace has, by id. */
  fixed: ReadonlyMap<string, RoleDefinition>;
  resourceTypes: ResourceTypes;
  /** For each permission that a grant on a resource can give: the roles that give it. */
  grantedBy: ReadonlyMap<string, readonly TypedRole[]>;
};

const EVERYONE: Rule["roles"] = { owner: "all", admin: "all", user: "all" };
const USERS_OWN: Rule["roles"] = { owner: "all", admin: "all", user: "own" };
const ADMINS: Rule["roles"] = { owner: "all", admin: "all", user: "none" };
const OWNER: Rule["roles"] = { owner: "all", admin: "none", user: "none" };

const WORKSPACE_RULES: Record<WorkspacePermission, Rule> = {
  "executions:read": { roles: EVERYONE, scope: true, description: marked("See executions") },
  "traces:read": { roles: EVERYONE, scope: true, description: marked("See traces") },
  "members:read": { roles: EVERYONE, scope: true, description: marked("See the members, the workspace and its seats") },
  "members:write": { roles: ADMINS, scope: true, description: marked("Invite, remove and change the role of members") },
  "credentials:read": { roles: ADMINS, scope: true, description: marked("See credentials, masked") },
  "credentials:write": { roles: ADMINS, scope: true, description: marked("Create, change and delete credentials") },
  "audit:read": { roles: ADMINS, scope: true, description: marked("Read the audit log") },
  "api_keys:manage": { roles: ADMINS, scope: false, description: marked("Manage API keys") },
  "billing:manage": { roles: ADMINS, scope: false, description: marked("Change the plan") },
  "webhooks:manage": {
    roles: ADMINS,
    scope: false,
    description: marked("Manage webhooks, and so see every change to the team"),
  },
  "workspace:update": { roles: ADMINS, scope: false, description: marked("Rename the workspace") },
  "workspace:roles": { roles: ADMINS, scope: false, description: marked("Create, change and delete roles") },
  "workspace:access": { roles: ADMINS, scope: false, description: marked("Manage groups, and share any resource") },
  "workspace:security": {
    roles: OWNER,
    scope: false,
    description: marked("Require two-factor, and set up domains, single sign-on and SCIM"),
  },
  "workspace:transfer": { roles: OWNER, scope: false, description: marked("Transfer ownership") },
  "workspace:delete": { roles: OWNER, scope: false, description: marked("Delete the workspace") },
};

const OF_AGENTS = new Map([
  ["agents", [marked("See agents"), marked("Create, change and delete agents"), marked("Run agents")] as const],
  ["prompts", [marked("See prompts"), marked("Create, change and delete prompts"), marked("Run prompts")] as const],
]);

function resourceRules(kind: string): [Permission, Rule][] {
  const [read, write, execute] = OF_AGENTS.get(kind) ?? [
    `See ${kind}`,
    `Create, change and delete ${kind}`,
    `Run ${kind}`,
  ];
  return [
    [`${kind}:read`, { roles: EVERYONE, scope: true, description: read }],
    [`${kind}:write`, { roles: USERS_OWN, scope: true, description: write }],
    [`${kind}:execute`, { roles: EVERYONE, scope: true, description: execute }],
  ];
}

const BUILT_IN_ROLES: Record<Role, [name: string, description: string]> = {
  owner: [marked("Owner"), marked("Holds every permission. A workspace has one.")],
  admin: [marked("Admin"), marked("Manages the workspace and its team.")],
  user: [marked("User"), marked("Does the everyday work.")],
};
const AGENT_KINDS = [...OF_AGENTS.keys()];
const isAboutAgents = (permission: string): boolean => /^(executions|traces|credentials):/.test(permission);

/** Names that a resource kind cannot take: it would hand every user, say, `credentials:read`. */
export function isReservedKind(kind: string): boolean {
  return Object.keys(WORKSPACE_RULES).some((permission) => permission.startsWith(`${kind}:`));
}

/** Whether no built-in role but the owner holds it. A product's own permission can be so too. */
export function isOwnerOnly({ roles }: Rule): boolean {
  return roles.admin === "none" && roles.user === "none";
}

/** How far a custom role can hold a permission. */
export function reachesInRoles(permission: string, rule: Rule): Reach[] {
  if (rule.roles === OWNER) return ["none"];
  // The routes behind these never ask who created a thing, so "own" would mean all.
  const hasNoCreator = permission in WORKSPACE_RULES || /^(agents|prompts):(read|execute)$/.test(permission);
  return hasNoCreator ? ["all", "none"] : ["all", "own", "none"];
}

/** What a role with these permissions holds. One that is named in `own_only` alone is held so too. */
export function readGrants(
  rules: ReadonlyMap<string, Rule>,
  lists: { permissions: readonly string[]; own_only: readonly string[] },
  refusal: (field: string, problem: string) => Error,
): RolePermissions {
  const grants: RolePermissions = {};
  for (const field of ["permissions", "own_only"] as const) {
    for (const permission of lists[field]) {
      const rule = rules.get(permission);
      const refuse = (problem: string): Error => refusal(field, `${JSON.stringify(permission)} ${problem}`);
      if (!rule) throw refuse("is not a permission");
      const reaches = reachesInRoles(permission, rule);
      if (!reaches.includes("all")) throw refuse("is the owner's alone, and can go in no role");
      if (field === "own_only" && !reaches.includes("own")) throw refuse("cannot be limited to one's own");
      grants[permission] = field === "own_only" ? "own" : "all";
    }
  }
  return grants;
}

/** For a permission that is declared with none. */
export function plainDescription(permission: string): string {
  const [kind = "", action = ""] = permission.split(":");
  return plainName(`${action} ${kind}`);
}

function declaredRules({ permissions }: Config): [string, Rule][] {
  return Object.entries(permissions).map(([permission, { description, admin, user }]) => {
    const [kind = ""] = permission.split(":");
    // Keys and roles that are already stored may hold these names, with their built-in meaning.
    if (isReservedKind(kind) || AGENT_KINDS.includes(kind))
      throw new ConfigError(`permissions.${permission}: ${kind} is a built-in name`);
    return [
      permission,
      { roles: { owner: "all", admin, user }, scope: true, description: description ?? plainDescription(permission) },
    ];
  });
}

function checkConnectedApps({ connected_apps: offer, apps }: Config, rules: ReadonlyMap<string, Rule>): void {
  const taken = new Set(apps.map(({ id }) => id));
  for (const [n, { id }] of offer?.clients.entries() ?? []) {
    if (taken.has(id))
      throw new ConfigError(`connected_apps.clients.${n}.id: another client, or an app, has the id ${id}`);
    taken.add(id);
  }
  for (const [n, { url, default_scopes: scopes }] of offer?.resources.entries() ?? []) {
    const refusal = (problem: string): Error => new ConfigError(`connected_apps.resources.${n}.${problem}`);
    if (offer?.resources.findIndex((other) => other.url === url) !== n) throw refusal("url: is listed twice");
    const unknown = scopes.find((scope) => !rules.get(scope)?.scope);
    if (unknown !== undefined)
      throw refusal(`default_scopes: ${JSON.stringify(unknown)} is not a permission that a key can hold`);
  }
}

/** Throws a `ConfigError` for what the file's schema alone cannot see. */
export function buildRoleTable(extraKinds: readonly string[], config: Config = DEFAULT_CONFIG): RoleTable {
  const isOffered = (permission: string): boolean =>
    permission === "workspace:access" ? isOn(config, "resources") : config.agents || !isAboutAgents(permission);
  const own = [
    ...extraKinds.filter((kind) => !config.agents || !AGENT_KINDS.includes(kind)).flatMap(resourceRules),
    ...declaredRules(config),
  ];
  const rules = new Map([
    ...(config.agents ? AGENT_KINDS : []).flatMap(resourceRules),
    ...own,
    ...Object.entries(WORKSPACE_RULES).filter(([permission]) => isOffered(permission)),
  ]);
  const builtIn = ROLES.map((rank): RoleDefinition => {
    const [name, description] = BUILT_IN_ROLES[rank];
    const held = [...rules].flatMap(([permission, { roles }]) =>
      roles[rank] === "none" ? [] : [[permission, roles[rank]]],
    );
    return { id: rank, name, description, source: "built_in", rank, grants: Object.fromEntries(held) };
  });
  const configured = Object.entries(config.roles).map(([id, role]): RoleDefinition => {
    const grants = readGrants(rules, role, (field, problem) => new ConfigError(`roles.${id}.${field}: ${problem}`));
    const { name, description = null, rank, guest: isGuest } = role;
    if (isGuest && (rank !== "user" || Object.keys(grants).length > 0))
      throw new ConfigError(`roles.${id}: a guest's role has the rank user and no permissions. Grants give it those`);
    return { id, name, description, source: "config", rank, grants, ...(isGuest && { isGuest }) };
  });
  checkConnectedApps(config, rules);
  const resourceTypes = readResourceTypes(config, new Set(own.map(([permission]) => permission)));
  return Object.assign(rules, {
    fixed: new Map([...builtIn, ...configured].map((role) => [role.id, role])),
    resourceTypes,
    grantedBy: rolesByPermission(resourceTypes),
  });
}
