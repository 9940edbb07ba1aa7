// Every resource of a type, or every one in a parent, in the order of their ids.
import { sql } from "drizzle-orm";
import { workspaceResource } from "../../../contract/resources.ts";
import type { Db } from "../../../platform/db/sql.ts";
import { placeExists } from "../../core/grants/places.ts";
import { type Found, goesOn, keysOf, type Listing, matchesSearch, readCursor, readPage } from "./paging.ts";

export function listEvery(db: Db, listing: Listing): Promise<Found> {
  const { workspaceId, parent } = listing;
  const { first, beyond } = keysOf(listing.type);
  const cursor = readCursor(listing);
  // A longer one is from before the caller's role changed.
  const after = cursor.length === 1 ? cursor[0] : "";
  const parentId =
    parent === workspaceResource(workspaceId)
      ? workspaceId
      : sql`(select id from product_resources where workspace_id = ${workspaceId} and key = ${parent ?? ""}
          and ${placeExists(workspaceId, sql`product_resources.parent_id`)})`;
  const among = parent === undefined ? sql`workspace_id = ${workspaceId}` : sql`parent_id = ${parentId}`;
  // Most of the time nothing waits to be purged, and no way up need be read.
  const isWhole = sql`not exists (select 1 from product_resources where workspace_id = ${workspaceId} and key is null)`;
  const isLive =
    parent === undefined ? sql`iif(${isWhole}, true, ${placeExists(workspaceId, sql`next.parent_id`)})` : sql`true`;
  const parentKey = sql`(select above.key from product_resources as above where above.id = next.parent_id)`;
  // Each step's `item` is counted by the next, so that it is worked out once.
  const walk = sql`walk(after, item, spent, hits) as (
    select max(${after}, ${first}), null, 0, 0
    union all
    select next.key, iif(${matchesSearch(listing)}, iif(${isLive}, json_array(next.key, next.name, ${parentKey}), null), null),
      spent + 1, hits + (item is not null)
    from walk cross join product_resources as next
    where ${goesOn(listing)} and next.rowid = (select rowid from product_resources
      where ${among} and key > walk.after and key < ${beyond} order by key limit 1))`;
  return readPage(db, listing, walk, sql`json_array(after)`);
}
