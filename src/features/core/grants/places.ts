// A resource and those above it, in SQL, for the rules that must hold inside a write.
import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { RESOURCE_ID, type ResourceType, WORKSPACE, workspaceResource } from "../../../contract/resources.ts";
import type { RoleTable } from "../../../contract/role-table.ts";
import { ApiError } from "../../../platform/http/errors.ts";

type Value = string | SQLWrapper;

/** A resource as a request names it. It may not exist. */
export interface NamedPlace {
  workspaceId: string;
  type: ResourceType;
  /** `type:id`. */
  key: string;
  /** What its grants name it by. Null if there is no such row. */
  id: SQL;
}

export function noSuchResource(): ApiError {
  return new ApiError("resource_not_found", "The workspace has no such resource. Check the type and the id.");
}

export function namePlace(table: RoleTable, workspaceId: string, typeId: string, ownId: string): NamedPlace {
  const type = table.resourceTypes.get(typeId);
  if (!type || !RESOURCE_ID.test(ownId)) throw noSuchResource();
  const key = `${typeId}:${ownId}`;
  const row = sql`(select named.id from product_resources as named where named.workspace_id = ${workspaceId} and named.key = ${key})`;
  return { workspaceId, type, key, id: key === workspaceResource(workspaceId) ? sql`${workspaceId}` : row };
}

/** Rows of `place_id` and `depth`, from this resource up. They reach the workspace only if the resource exists. */
export function placesAbove(workspaceId: Value, id: Value): SQL {
  return sql`(with recursive upward(place_id, depth) as (
    select ${id}, 0
    union all
    select below.parent_id, depth + 1 from upward cross join product_resources as below
      where below.id = place_id and +below.workspace_id = ${workspaceId} and +below.key is not null
  ) select place_id, depth from upward)`;
}

export function placeExists(workspaceId: Value, id: Value): SQL {
  return sql`exists (select 1 from ${placesAbove(workspaceId, id)} where place_id = ${workspaceId})`;
}

/** Of the resource that a row of `grants` under this alias is on. */
export function placeOfGrant(alias: string): { key: SQL<string>; name: SQL<string | null> } {
  const either = (
    ofWorkspace: string,
    column: string,
  ): string => `iif(${alias}.resource_id = ${alias}.workspace_id, ${ofWorkspace},
    (select named.${column} from product_resources as named where named.id = ${alias}.resource_id))`;
  const workspaceName = `(select named.name from workspaces as named where named.id = ${alias}.workspace_id)`;
  return {
    key: sql`${sql.raw(either(`'${WORKSPACE}:' || ${alias}.workspace_id`, "key"))}`,
    name: sql`${sql.raw(either(workspaceName, "name"))}`,
  };
}
