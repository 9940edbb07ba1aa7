// A product's own resources, such as projects and folders: how they are written, and the roles that can be granted on them.
import { type Config, ConfigError } from "./config.ts";
import { isOn } from "./switches.ts";

/** The type of the one resource that holds all the others. */
export const WORKSPACE = "workspace";
export const EVERYONE_SUBJECT = "everyone";

export const MAX_RESOURCE_DEPTH = 20;
export const MAX_GROUP_DEPTH = 10;
export const MAX_RESOURCES = 1_000_000;
export const MAX_GROUPS = 1000;
/** Of one group inside another, in a workspace. Reading which groups a member is in may follow them all. */
export const MAX_GROUP_LINKS = 2000;

/** The product's own id: up to 255 characters on one line. */
export const RESOURCE_ID = /^[^\p{Cc}\p{Cs}]{1,255}$/u;
export const RESOURCE_NAME = /^[a-z][a-z0-9_-]{0,39}:[^\p{Cc}\p{Cs}]{1,255}$/u;

export function typeOf(resource: string): string {
  return resource.slice(0, resource.indexOf(":"));
}

export function workspaceResource(workspaceId: string): string {
  return `${WORKSPACE}:${workspaceId}`;
}

export interface ResourceRole {
  id: string;
  name: string;
  description: string | null;
  /** Held on the resource, and on everything inside it. */
  permissions: readonly string[];
  /** Its holder may grant roles there. */
  shares: boolean;
}

export interface ResourceType {
  id: string;
  name: string;
  /** The types that it can lie in. Any resource can lie directly in the workspace. */
  parents: readonly string[];
  roles: ReadonlyMap<string, ResourceRole>;
}

/** By id. Empty when the configuration has no resources, and otherwise the workspace is among them. */
export type ResourceTypes = ReadonlyMap<string, ResourceType>;

export function plainName(id: string): string {
  return `${id.charAt(0).toUpperCase()}${id.slice(1)}`.replace(/[_-]/g, " ");
}

/** `own` are the product's own permissions. Throws a `ConfigError` for what the file's schema alone cannot see. */
export function readResourceTypes(config: Config, own: ReadonlySet<string>): ResourceTypes {
  if (!isOn(config, "resources")) return new Map();
  const declared: NonNullable<Config["resources"]> = { [WORKSPACE]: { roles: {} }, ...config.resources };
  const types = Object.entries(declared).map(([type, { name, parents = [], roles }]): ResourceType => {
    const mistake = (path: string, problem: string): Error => new ConfigError(`resources.${type}.${path}: ${problem}`);
    if (type === WORKSPACE && parents.length > 0) throw mistake("parents", "the workspace is inside nothing");
    const unknown = parents.find((parent) => !Object.hasOwn(declared, parent));
    if (unknown !== undefined) throw mistake("parents", `${JSON.stringify(unknown)} is not a type of resource`);
    const entries = Object.entries(roles).map(([id, role]): [string, ResourceRole] => {
      const { permissions, shares = false, description = null } = role;
      const foreign = permissions.find((permission) => !own.has(permission));
      if (foreign !== undefined)
        throw mistake(`roles.${id}.permissions`, `${JSON.stringify(foreign)} is not one of your own permissions`);
      return [id, { id, name: role.name ?? plainName(id), description, permissions, shares }];
    });
    return { id: type, name: name ?? plainName(type), parents, roles: new Map(entries) };
  });
  return new Map(types.map((type) => [type.id, type]));
}

/** A role, with the type of resource that it is granted on. */
export interface TypedRole {
  type: string;
  role: string;
}

/** For each permission that a grant can give: the roles that give it. */
export function rolesByPermission(types: ResourceTypes): ReadonlyMap<string, readonly TypedRole[]> {
  const giving = new Map<string, TypedRole[]>();
  for (const { id: type, roles } of types.values())
    for (const { id: role, permissions } of roles.values())
      for (const permission of new Set(permissions))
        giving.set(permission, [...(giving.get(permission) ?? []), { type, role }]);
  return giving;
}
