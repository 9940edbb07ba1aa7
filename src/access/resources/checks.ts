// Answers checks by the rule, and reads only what the caller's role leaves open.
import { typeOf, WORKSPACE, workspaceResource } from "../../contract/resources.ts";
import type { RoleTable } from "../../contract/role-table.ts";
import { decide, exclusion, type Subject } from "../permissions/roles.ts";
import type { Call } from "../requests/route.ts";
import { decideOn, type Groups, NO_GROUPS, type Place, type Question, type Ruling } from "./rule.ts";

export interface Check {
  permission: string;
  /** The workspace itself when left out. */
  resource?: string | undefined;
  owner_id?: string | null | undefined;
}

/** Enough to explain each ruling. */
export interface Rulings {
  rulings: (Ruling & { path: Question["path"] })[];
  groups: Groups;
}

function grantsMatter(table: RoleTable, who: Subject, { permission, resource, owner_id }: Check): boolean {
  const roles = table.grantedBy.get(permission);
  if (!roles || who.type !== "user" || decide(table, who, permission, owner_id).allowed) return false;
  return resource !== undefined || roles.some(({ type }) => type === WORKSPACE);
}

/** Loaded by the first check that needs it, and kept, so that no later one waits for an import. */
let reader: typeof import("./paths.ts") | undefined;

/** In the order of `checks`. However many they are, it takes at most one read of a replica and one of the primary. */
export async function ruleOn(
  call: Call,
  who: Subject & { workspaceId: string },
  checks: readonly Check[],
): Promise<Rulings> {
  const { roles: table } = call;
  const { workspaceId } = who;
  const top = workspaceResource(workspaceId);
  const needsGrants = checks.some((check) => grantsMatter(table, who, check));
  const keys = checks.flatMap(({ resource }) =>
    resource && typeOf(resource) !== WORKSPACE && table.resourceTypes.has(typeOf(resource)) ? [resource] : [],
  );
  if (!(needsGrants || keys.length > 0) || exclusion(who)) {
    const paths = new Map([[top, [{ key: top, type: WORKSPACE, grants: [] }]]]);
    return ruleBy(table, who, checks, { paths, groups: NO_GROUPS });
  }
  reader ??= await import("./paths.ts");
  const found = await reader.findPaths(call, { workspaceId, userId: needsGrants ? who.id : null }, keys);
  return ruleBy(table, who, checks, found);
}

/** The same, from what has been read. */
export function ruleBy(
  table: RoleTable,
  who: Subject & { workspaceId: string },
  checks: readonly Check[],
  { paths, groups }: { paths: ReadonlyMap<string, readonly Place[]>; groups: Groups },
): Rulings {
  const [top, now] = [workspaceResource(who.workspaceId), Date.now()];
  const rulings = checks.map(({ permission, resource = top, owner_id: ownerId }) => {
    const path = paths.get(resource);
    return { ...decideOn(table, who, { permission, ownerId, path }, groups, now), path };
  });
  return { rulings, groups };
}
