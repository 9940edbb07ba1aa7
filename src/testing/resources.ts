import { Buffer } from "node:buffer";
import { decide } from "../access/permissions/roles.ts";
import { findGrant, isInEveryone } from "../access/resources/rule.ts";
import type { Resource, resources } from "../contract/api/resources.ts";
import type { ResultOf } from "../contract/endpoint.ts";
import { MAX_RESOURCE_DEPTH, typeOf, WORKSPACE, workspaceResource } from "../contract/resources.ts";
import type { Asked } from "../features/core/authorize/decision.ts";
import { noSuchResource } from "../features/core/grants/places.ts";
import { type Listing, readCursor } from "../features/sharing/lists/paging.ts";
import { outcomeOf } from "../features/sharing/resources/changes.ts";
import { presentResource, searchTextOf } from "../features/sharing/resources/records.ts";
import { circle, noSuchParent, tooDeep } from "../features/sharing/resources/tree.ts";
import { keyIn, readWanted } from "../features/sharing/resources/wanted.ts";
import { fold } from "../platform/db/sql.ts";
import { demandSubject } from "./grants.ts";
import { judge, NO_GROUPS, pathOf, type Stored, type Workspace, type World, workspaceOf } from "./world.ts";

type Put = Parameters<typeof readWanted>[0];

/** A resource and all that is inside it, each with how far below it lies. */
function treeOf(workspace: Workspace, key: string): [key: string, depth: number][] {
  return [...workspace.resources.keys()]
    .map((each): [string, number] => [each, pathOf(workspace, each).findIndex((place) => place.key === key)])
    .filter(([, depth]) => depth >= 0);
}

export function putResource(world: World, params: Put["params"], body: Put["body"]): Resource {
  const wanted = readWanted({ roles: world.roles, params, body });
  const workspace = workspaceOf(world, params.id);
  const { key } = wanted.place;
  const stored = workspace.resources.get(key);
  if (wanted.parent) {
    const above = pathOf(workspace, wanted.parent.key);
    if (above.length === 0) throw noSuchParent();
    if (above.some((place) => place.key === key)) throw circle();
    if (
      treeOf(workspace, key)
        .concat([[key, 0]])
        .some(([, depth]) => above.length + depth > MAX_RESOURCE_DEPTH)
    )
      throw tooDeep();
  }
  const grants =
    stored?.grants ??
    wanted.grants.map(({ subject, role }) => ({
      subject: demandSubject(workspace, subject),
      role: role.id,
      expiresAtMs: null,
      createdAt: Date.now(),
    }));
  const placed = outcomeOf(wanted, stored);
  workspace.resources.set(key, { ...placed, grants });
  return presentResource(placed);
}

export function getResource(world: World, params: Put["params"]): Stored {
  const stored = workspaceOf(world, params.id).resources.get(keyIn(params));
  if (!stored || params.type === WORKSPACE) throw noSuchResource();
  return stored;
}

export function deleteResource(world: World, params: Put["params"]): { ok: true } {
  const workspace = workspaceOf(world, params.id);
  for (const [key] of treeOf(workspace, getResource(world, params).key)) workspace.resources.delete(key);
  return { ok: true };
}

/** Those of these that a check allows. A guest is told of a parent only if some grant gives them a role there. */
function reached(world: World, who: Asked, permission: string, among: Stored[]): Stored[] {
  const { rulings } = judge(
    world,
    who,
    among.map(({ key }) => ({ permission, resource: key })),
  );
  return among.flatMap((stored, n) => {
    const { allowed, path = [] } = rulings[n] ?? {};
    if (!allowed) return [];
    if (who.type !== "user" || isInEveryone(world.roles, who)) return stored;
    const above = { path: path.slice(1), groups: NO_GROUPS, now: Date.now() };
    return findGrant(world.roles, who, above, () => true) ? stored : { ...stored, parent: null };
  });
}

/** In the order of their ids. With no `holder`, every resource of the type. */
export function listResources(
  world: World,
  listing: Listing,
  holder?: { who: Asked; permission: string },
): ResultOf<typeof resources.list> {
  const { workspaceId, type, parent, q = "", limit } = listing;
  const [after = ""] = readCursor(listing);
  const among = [...workspaceOf(world, workspaceId).resources.values()].filter(
    ({ key, name }) => typeOf(key) === type && key > after && searchTextOf(key, name).includes(fold(q.trim())),
  );
  const items = (holder ? reached(world, holder.who, holder.permission, among) : among)
    .filter((each) => parent === undefined || parent === (each.parent ?? workspaceResource(workspaceId)))
    .sort((one, other) => (one.key < other.key ? -1 : 1));
  const end = items.length > limit ? items[limit - 1] : undefined;
  return {
    data: items.slice(0, limit).map(presentResource),
    meta: {
      limit,
      next_cursor: end ? Buffer.from(JSON.stringify([end.key])).toString("base64url") : null,
      all: !holder || decide(world.roles, holder.who, holder.permission).allowed,
    },
  };
}
