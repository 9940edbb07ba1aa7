// The shape of the tree: no circle, and no branch too deep. Each rule reads one way up, however much lies below.
import { eq, type SQL, sql } from "drizzle-orm";
import { MAX_RESOURCE_DEPTH } from "../../../contract/resources.ts";
import { ensure, type Precondition } from "../../../platform/db/batch.ts";
import { resources } from "../../../platform/db/schema/sharing.ts";
import type { Db, Statement } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { type NamedPlace, placeExists, placesAbove } from "../../core/grants/places.ts";

const field = "parent";

export function noSuchParent(): ApiError {
  return new ApiError("resource_not_found", "parent: the workspace has no such resource. Make it first.", { field });
}

export const circle = (): ApiError =>
  new ApiError("conflict", "parent: a resource cannot be put inside itself, or inside anything in it.", { field });

export const tooDeep = (): ApiError =>
  new ApiError("conflict", `parent: resources can lie at most ${MAX_RESOURCE_DEPTH} deep.`, { field });

/** That there is such a parent, and that it can take a new resource, or the one with the id `movedId` and all in it. */
export function canHold(parent: NamedPlace, movedId?: string): Precondition[] {
  const { workspaceId } = parent;
  const above = placesAbove(workspaceId, parent.id);
  const height = movedId ? sql`(select height from product_resources where id = ${movedId})` : sql`0`;
  return [
    ensure(placeExists(workspaceId, parent.id), noSuchParent),
    ...(movedId ? [ensure(sql`not exists (select 1 from ${above} where place_id = ${movedId})`, circle)] : []),
    ensure(sql`(select max(depth) from ${above}) + 1 + ${height} <= ${MAX_RESOURCE_DEPTH}`, tooDeep),
  ];
}

/** Sets the heights above a resource, counting it as of this height. It stops at the first that is right already. */
function measureAbove(db: Db, which: SQL, height: SQL): Statement {
  const siblings = sql`product_resources as other where other.parent_id = above.id and other.id <> measured.place_id`;
  const bySiblings = sql`coalesce((select other.height + 1 from ${siblings} and other.height > 0 order by other.height desc limit 1),
    exists (select 1 from ${siblings}))`;
  const changed = sql`(with recursive measured(place_id, above_id, levels, was) as (
      select id, parent_id, ${height}, null from ${resources} where ${which}
      union all
      select above.id, above.parent_id, max(levels + 1, ${bySiblings}), above.height
        from measured cross join product_resources as above where above.id = above_id and levels is not was
    ) select place_id, levels from measured where levels <> was)`;
  return db.update(resources).set({ height: sql`levels` }).from(changed).where(eq(resources.id, sql`place_id`));
}

/** Comes before a resource is moved or deleted. */
export function measureWithout(db: Db, which: SQL): Statement {
  return measureAbove(db, which, sql`-1`);
}

/** Comes after one is made or moved. */
export function measureWith(db: Db, which: SQL): Statement {
  return measureAbove(db, which, sql`height`);
}
