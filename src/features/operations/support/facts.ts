// The names and settings that an explanation mentions. None of them decides anything, and all are this workspace's.
import { eq, type SQL, sql } from "drizzle-orm";
import { isMember } from "../../../access/callers/callers.ts";
import type { Via } from "../../../contract/api/access.ts";
import { members, workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, type Db, only } from "../../../platform/db/sql.ts";
import { found } from "../../../platform/http/errors.ts";
import { groupName } from "../../core/grants/subjects.ts";
import { isManaged, isRoleFromDirectory, isSurelyListed } from "../../core/membership/directory.ts";
import { ownRoleName } from "../../core/membership/role-names.ts";

export interface Facts {
  requiresMfa: boolean;
  requiresSso: boolean;
  /** Of one of the workspace's own roles. */
  roleName: string | null;
  isManaged: boolean;
  isDeactivated: boolean;
  isSurelyListed: boolean;
  isRoleFromDirectory: boolean;
  hasCeiling: boolean;
}

export async function readFacts(db: Db, workspaceId: string, id: string): Promise<Facts> {
  const holds = (condition: SQL) => sql`${condition}`.mapWith(Boolean);
  const asMember = (condition: SQL) => holds(anyRow(members, all(isMember(workspaceId, id), condition)));
  const row = await db
    .select({
      requiresMfa: workspaces.requireMfa,
      requiresSso: workspaces.requireSso,
      roleName: sql<string | null>`(select ${ownRoleName} from ${members} where ${isMember(workspaceId, id)})`,
      isManaged: holds(isManaged(workspaceId, id)),
      isDeactivated: holds(sql`exists (select 1 from directory_users as record
        where record.user_id = ${id} and record.workspace_id = ${workspaceId} and not record.active)`),
      isSurelyListed: asMember(isSurelyListed),
      isRoleFromDirectory: asMember(isRoleFromDirectory),
      hasCeiling: asMember(sql`exists (select 1 from people as own
        where own.workspace_id = ${workspaceId} and own.id = members.person_id and own.ceiling_role is not null)`),
    })
    .from(workspaces)
    .where(eq(workspaces.id, workspaceId))
    .get();
  return found(row, "workspace");
}

export interface GrantNames {
  resource: string | null;
  /** From the member's own group up to the grant's. */
  groups: string[];
}

/** Undefined unless it is a grant that allows. */
export async function readGrantNames(
  db: Db,
  workspaceId: string,
  via: Via | undefined,
): Promise<GrantNames | undefined> {
  if (via?.type !== "grant") return undefined;
  const name = sql`coalesce(${groupName(workspaceId, sql`json_each.value`)}, json_each.value)`;
  const rows = await db
    .select({
      resource: sql<string | null>`(select place.name from product_resources as place
        where place.workspace_id = ${workspaceId} and place.key = ${via.resource})`,
      groups: sql`(select json_group_array(${name}) from json_each(${JSON.stringify(via.groups)}))`.mapWith(
        (list: string) => JSON.parse(list) as string[],
      ),
    })
    .from(sql`(select 1)`);
  return only(rows);
}
