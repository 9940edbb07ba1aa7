import { eq, type SQL, sql } from "drizzle-orm";
import type { Group } from "../../../contract/api/groups.ts";
import { ensure, exists, type Precondition } from "../../../platform/db/batch.ts";
import { directoryGroups } from "../../../platform/db/schema/directory.ts";
import { groups } from "../../../platform/db/schema/sharing.ts";
import { all, type Db, noRow } from "../../../platform/db/sql.ts";
import { ApiError, found } from "../../../platform/http/errors.ts";
import { iso } from "../../../platform/time.ts";
import { isDirectoryGroup } from "../../core/grants/subjects.ts";

export interface GroupRow {
  id: string;
  name: string;
  createdAt: number;
}

export function presentGroup({ id, name, createdAt }: GroupRow): Group {
  return { id, name, managed_by_directory: isDirectoryGroup(id), created_at: iso(createdAt) };
}

export function isGroup(workspaceId: string, id: string, table: typeof groups | typeof directoryGroups = groups): SQL {
  return all(eq(table.id, id), eq(table.workspaceId, workspaceId));
}

export async function readGroup(db: Db, workspaceId: string, id: string): Promise<Group> {
  const table = isDirectoryGroup(id) ? directoryGroups : groups;
  const fields = { id: table.id, name: table.name, createdAt: table.createdAt };
  return presentGroup(
    found(
      await db
        .select(fields)
        .from(table)
        .where(isGroup(workspaceId, id, table))
        .get(),
      "group",
    ),
  );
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

/** A workspace's groups of both tables, as what follows FROM. `ids` is a query. */
export function eitherKindById(workspaceId: string, ids: SQL): SQL {
  // The + keeps SQLite from reading all of the workspace's to find them.
  const from = (table: typeof groups | typeof directoryGroups): SQL =>
    sql`select id, name, created_at from ${table} where ${table.id} in (${ids}) and +${table.workspaceId} = ${workspaceId}`;
  return sql`(${from(groups)} union all ${from(directoryGroups)})`;
}

/** The same for a condition on the columns that they share. */
export function eitherKind(workspaceId: string, which: (id: SQL, search: SQL) => SQL | undefined): SQL {
  const from = (table: typeof groups | typeof directoryGroups): SQL => sql`select id, name, created_at from ${table}
    where ${all(eq(table.workspaceId, workspaceId), which(sql`${table.id}`, sql`${table.search}`))}`;
  return sql`(${from(groups)} union all ${from(directoryGroups)})`;
}
