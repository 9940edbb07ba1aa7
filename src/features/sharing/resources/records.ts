import { eq, type SQL, sql } from "drizzle-orm";
import type { Target } from "../../../access/writes/audit.ts";
import type { Resource } from "../../../contract/api/resources.ts";
import { type ResourceType, typeOf, WORKSPACE } from "../../../contract/resources.ts";
import type { RoleTable } from "../../../contract/role-table.ts";
import { resources } from "../../../platform/db/schema/sharing.ts";
import { all, type Db, fold } from "../../../platform/db/sql.ts";
import { invalid } from "../../../platform/http/errors.ts";
import { placeExists } from "../../core/grants/places.ts";

/** What a deleted row is left with. Nothing can reach it, or anything inside it, from above or from below. */
export const DELETED = { key: null, parentId: "" };

export function isResource(workspaceId: string, key: string): SQL {
  return all(eq(resources.workspaceId, workspaceId), eq(resources.key, key));
}

/** A type of which the backend can make resources. */
export function readType({ resourceTypes }: RoleTable, id: string): ResourceType {
  const type = id === WORKSPACE ? undefined : resourceTypes.get(id);
  if (type) return type;
  const offered = [...resourceTypes.keys()].filter((each) => each !== WORKSPACE);
  throw invalid("type", `must be one of the configuration's resources: ${offered.join(", ") || "it has none"}`);
}

export function ownIdOf(key: string): string {
  return key.slice(key.indexOf(":") + 1);
}

export function searchTextOf(key: string, name: string | null): string {
  return fold(name ?? "", ownIdOf(key));
}

export interface Placed {
  key: string;
  name: string | null;
  /** Null for the workspace. */
  parent: string | null;
}

export function presentResource({ key, name, parent }: Placed): Resource {
  return { type: typeOf(key), id: ownIdOf(key), name, parent };
}

export function resourceTarget({ key, name }: Omit<Placed, "parent">): Target {
  return { type: "resource", id: key, name: name ?? key };
}

export interface Stored extends Placed {
  id: string;
  parentId: string;
  /** False for one inside a deleted tree, which keeps its key until it is purged or the key is wanted. */
  isLive: boolean;
}

export async function readResource(db: Db, workspaceId: string, key: string): Promise<Stored | undefined> {
  const row = await db
    .select({
      id: resources.id,
      name: resources.name,
      parentId: resources.parentId,
      parent: sql<
        string | null
      >`(select above.key from product_resources as above where above.id = product_resources.parent_id)`,
      isLive: sql`${placeExists(workspaceId, sql`product_resources.parent_id`)}`.mapWith(Boolean),
    })
    .from(resources)
    .where(isResource(workspaceId, key))
    .get();
  return row && { ...row, key };
}
