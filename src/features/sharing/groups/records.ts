import { eq, type SQL, sql } from "drizzle-orm";
import type { Group } from "../../../contract/api/groups.ts";
import { ensure, exists, type Precondition } from "../../../platform/db/batch.ts";
import { directoryGroups } from "../../../platform/db/schema/directory.ts";
import { groups } from "../../../platform/db/schema/sharing.ts";
import { all, type Db, noRow } from "../../../platform/db/sql.ts";
import { ApiError, found } from "../../../platform/http/errors.ts";
import { iso } from "../../../platform/time.ts";
import { isDirectoryGroup } from "../../core/grants/subjects.ts";

export type GroupTable = typeof groups | typeof directoryGroups;

interface GroupRow {
  id: string;
  name: string;
  createdAt: number;
}

export function presentGroup({ id, name, createdAt }: GroupRow): Group {
  return { id, name, managed_by_directory: isDirectoryGroup(id), created_at: iso(createdAt) };
}

export function isGroup(workspaceId: string, id: string, table: GroupTable = groups): SQL {
  return all(eq(table.id, id), eq(table.workspaceId, workspaceId));
}

export async function readGroup(db: Db, workspaceId: string, id: string): Promise<Group> {
  const table = isDirectoryGroup(id) ? directoryGroups : groups;
  const fields = { id: table.id, name: table.name, createdAt: table.createdAt };
  const where = isGroup(workspaceId, id, table);
  return presentGroup(found(await db.select(fields).from(table).where(where).get(), "group"));
}

export function isChangeable(workspaceId: string, id: string): Precondition[] {
  const message = "This group comes from the workspace's directory. Change it there.";
  return [
    ensure(
      noRow(directoryGroups, isGroup(workspaceId, id, directoryGroups)),
      () => new ApiError("managed_by_directory", message),
    ),
    exists(groups, isGroup(workspaceId, id), "group"),
  ];
}

/** The groups of both tables that match, as what follows FROM. */
export function eitherKind(which: (table: GroupTable) => SQL): SQL {
  const from = (table: GroupTable): SQL => sql`select id, name, created_at from ${table} where ${which(table)}`;
  return sql`(${from(groups)} union all ${from(directoryGroups)})`;
}
