// Making, changing and deleting a resource. None of them writes to what lies inside it.
import { eq, sql } from "drizzle-orm";
import type { ServiceKey } from "../../../access/callers/callers.ts";
import { type Touch, touches } from "../../../access/lease/touches.ts";
import { holdsInMs } from "../../../access/lease/wait.ts";
import type { Call } from "../../../access/requests/route.ts";
import { audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { MAX_RESOURCES, WORKSPACE, workspaceResource } from "../../../contract/resources.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { ensure, unchanged } from "../../../platform/db/batch.ts";
import { resources } from "../../../platform/db/schema/sharing.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, insertEach } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { addGrants, type NewGrant } from "../../core/grants/changes.ts";
import { type NamedPlace, noSuchResource, placeExists } from "../../core/grants/places.ts";
import { DELETED, isResource, type Placed, resourceTarget, type Stored, searchTextOf } from "./records.ts";
import { canHold, measureWith, measureWithout } from "./tree.ts";

/** What a PUT asks for. What is undefined stays as it is. */
export interface Wanted {
  place: NamedPlace;
  name: string | null | undefined;
  parent: NamedPlace | undefined;
  grants: NewGrant[];
}

const tooMany = (): ApiError =>
  new ApiError("quota_exceeded", `A workspace can have ${MAX_RESOURCES.toLocaleString("en")} resources. Delete some.`);

/** The resource as the PUT leaves it. */
export function outcomeOf({ place, name, parent }: Wanted, stored?: Placed): Placed {
  return {
    key: place.key,
    name: name === undefined ? (stored?.name ?? null) : name,
    parent: parent ? (parent.type.id === WORKSPACE ? null : parent.key) : (stored?.parent ?? null),
  };
}

/** An earlier request may have moved or deleted this resource, and not yet have waited for that to hold. */
function unlessJustChanged({ settings }: Call, { workspaceId, key }: NamedPlace): Touch {
  return touches.nobodyUnlessLately(workspaceId, holdsInMs(settings), key);
}

/** For a key that no row has. */
export function make(call: Call<ServiceKey>, wanted: Wanted): Step[] {
  const { db, now } = call;
  const { workspaceId, key } = wanted.place;
  const made = outcomeOf(wanted);
  const parent = made.parent === null ? undefined : wanted.parent;
  const id = newId("rsc");
  const { name } = made;
  const row = { id, workspaceId, key, name, search: searchTextOf(key, name), parentId: parent?.id ?? workspaceId };
  const isOwn = eq(workspaces.id, workspaceId);
  return [
    ...(parent ? canHold(parent) : []),
    ensure(anyRow(workspaces, all(isOwn, sql`${workspaces.resourceCount} < ${MAX_RESOURCES}`)), tooMany),
    db
      .update(workspaces)
      .set({ resourceCount: sql`${workspaces.resourceCount} + 1` })
      .where(isOwn),
    insertEach(db, resources, { ...row, createdAt: now }, sql``),
    ...(parent ? [measureWith(db, eq(resources.id, id))] : []),
    audit("resource.created", resourceTarget(made), { changes: { parent: parent && { to: parent.key } } }),
    ...addGrants(call, call.caller.id, wanted.grants),
    unlessJustChanged(call, wanted.place),
  ];
}

/** Takes its key from a row inside a deleted tree, so that a new resource can have it. */
export function freeKey({ db, settings }: Call, { workspaceId, key }: NamedPlace, { id }: Stored): Step[] {
  const isThis = all(isResource(workspaceId, key), eq(resources.id, id));
  return [
    unchanged(anyRow(resources, isThis)),
    db.update(resources).set(DELETED).where(isThis),
    // The deletion may not hold everywhere yet, and the row that it deleted no longer says what its key was.
    touches.nobodyUnlessLately(workspaceId, holdsInMs(settings)),
  ];
}

export function change(call: Call, wanted: Wanted, stored: Stored): Step[] {
  const { db } = call;
  const { workspaceId, key } = wanted.place;
  const changed = outcomeOf(wanted, stored);
  const [isThis, target, top] = [eq(resources.id, stored.id), resourceTarget(changed), workspaceResource(workspaceId)];
  const isAsRead = all(isThis, eq(resources.parentId, stored.parentId), sql`${resources.name} is ${stored.name}`);
  const renaming = (name: string | null): Step[] => [
    db
      .update(resources)
      .set({ name, search: searchTextOf(key, name) })
      .where(isThis),
    audit("resource.renamed", target, { changes: { name: { from: stored.name ?? key, to: name } } }),
  ];
  const moving = (parent: NamedPlace): Step[] => [
    ...canHold(parent, stored.id),
    measureWithout(db, isThis),
    db.update(resources).set({ parentId: parent.id }).where(isThis),
    measureWith(db, isThis),
    audit("resource.moved", target, { changes: { parent: { from: stored.parent ?? top, to: parent.key } } }),
    touches.resource(workspaceId, key),
  ];
  const staying = wanted.parent ? unlessJustChanged(call, wanted.place) : touches.nobody;
  return [
    unchanged(all(anyRow(resources, isAsRead), placeExists(workspaceId, stored.id))),
    ...(changed.name === stored.name ? [] : renaming(changed.name)),
    ...(wanted.parent && changed.parent !== stored.parent ? moving(wanted.parent) : [staying]),
  ];
}

export function remove({ db }: Call, workspaceId: string, key: string): Step[] {
  const isThis = isResource(workspaceId, key);
  const target = { ...resourceTarget({ key, name: null }), name: sql`coalesce(${resources.name}, ${key})` };
  return [
    ensure(placeExists(workspaceId, sql`(select id from ${resources} where ${isThis})`), noSuchResource),
    audit("resource.deleted", target, { each: [resources, isThis] }),
    measureWithout(db, isThis),
    db.update(resources).set(DELETED).where(isThis),
    touches.resource(workspaceId, key),
  ];
}
