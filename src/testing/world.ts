// What the stand-in keeps in place of a database.
import type { Key, Person } from "../access/callers/callers.ts";
import type { Configured } from "../access/requests/incoming.ts";
import { type Check, type Rulings, ruleBy } from "../access/resources/checks.ts";
import type { Grant, Groups, Place } from "../access/resources/rule.ts";
import type { AuditEntry } from "../contract/api/audit.ts";
import { typeOf, workspaceResource } from "../contract/resources.ts";
import type { Asked } from "../features/core/authorize/decision.ts";
import type { Placed } from "../features/sharing/resources/records.ts";
import { found } from "../platform/http/errors.ts";

export interface Stored extends Placed {
  grants: (Grant & { createdAt: number })[];
}

export interface Workspace {
  id: string;
  name: string;
  plan: string;
  members: Map<string, Person>;
  /** By `type:id`. The workspace itself is among them. */
  resources: Map<string, Stored>;
  /** By limit and the start of its period. */
  used: Map<string, number>;
  events: AuditEntry[];
}

export interface World extends Configured {
  workspaces: Map<string, Workspace>;
  /** By secret. */
  credentials: Map<string, Person | Key>;
}

/** It makes no groups. */
export const NO_GROUPS: Groups = new Map();

export function workspaceOf(world: World, id: string): Workspace {
  return found(world.workspaces.get(id), "workspace");
}

/** Someone who is in no workspace. */
export function newPerson(id: string): Person {
  return {
    type: "user",
    id,
    email: `${id}@example.com`,
    name: id,
    externalId: null,
    isProved: true,
    systemRole: "user",
    sessionId: id,
    signInId: id,
    appId: null,
    expiresAtMs: Infinity,
    workspaceId: null,
    workspaceName: null,
    workspaceExternalId: null,
    role: null,
    customRoleId: null,
    workspaceRole: null,
    lacksRequiredMfa: false,
    ssoWorkspaceId: null,
    requiresSso: false,
    isExemptFromSso: false,
    plan: null,
    dealFeatures: null,
  };
}

/** An account as it stands in a workspace, member or not. */
export function personIn(world: World, workspaceId: string, id: string): Person & { workspaceId: string } {
  const workspace = world.workspaces.get(workspaceId);
  return { ...(workspace?.members.get(id) ?? newPerson(id)), workspaceId, plan: workspace?.plan ?? null };
}

/** From a resource up to the workspace. Empty if there is no such resource. */
export function pathOf(workspace: Workspace, key: string): (Stored & Place)[] {
  const [stored, top] = [workspace.resources.get(key), workspaceResource(workspace.id)];
  if (!stored) return [];
  return [{ ...stored, type: typeOf(key) }, ...(key === top ? [] : pathOf(workspace, stored.parent ?? top))];
}

export function judge(world: World, who: Asked, checks: readonly Check[]): Rulings {
  const workspace = world.workspaces.get(who.workspaceId);
  const paths = new Map<string, Place[]>();
  for (const { resource = workspaceResource(who.workspaceId) } of checks)
    if (workspace?.resources.has(resource)) paths.set(resource, pathOf(workspace, resource));
  return ruleBy(world.roles, who, checks, { paths, groups: NO_GROUPS });
}
