// A directory's groups are read where they are, so whatever changes who is in one must touch them. That is only worth a
// wait where the group is used, and with resources off these add nothing to a batch.
import { type SQL, sql } from "drizzle-orm";
import type { RoleTable } from "../../contract/role-table.ts";
import { members } from "../../platform/db/schema/teams.ts";
import { type Touch, touches } from "../lease/touches.ts";
import { isUsed } from "./groups.ts";
import { isProvedMember } from "./listed.ts";

type WithRoles = { roles: RoleTable };

export function hasResources({ roles }: WithRoles): boolean {
  return roles.resourceTypes.size > 0;
}

/** For a change to how sure it is who they are, or to whose record it is. `which` is on a `record` and its `members`. */
export function touchListed(call: WithRoles, which: SQL): Touch[] {
  if (!hasResources(call)) return [];
  const isInUsedGroup = sql`exists (select 1 from group_members as listed where listed.workspace_id = record.workspace_id
    and listed.record_id = record.id and ${isUsed(sql`listed.group_id`)})`;
  const rows = sql`select ${members}.rowid from directory_users as record cross join ${members}
    on ${members.workspaceId} = record.workspace_id and ${members.userId} = record.user_id where ${which} and ${isInUsedGroup}`;
  return [touches.members(sql`${members}.rowid in (${rows})`)];
}

/** For a change to what a workspace's provider knows these accounts by. `userIds` goes inside IN (…). */
export function touchVouchedFor(call: WithRoles, workspaceId: string | SQL, userIds: SQL): Touch[] {
  const needsIt = sql`(record.doubted or not ${isProvedMember})`;
  return touchListed(call, sql`record.user_id in (${userIds}) and record.workspace_id = ${workspaceId} and ${needsIt}`);
}

/** For the directory's users who come into a group, or leave it. `recordIds` selects an `id`. */
export function touchComingOrGoing(call: WithRoles, workspaceId: string, groupId: string, recordIds: SQL): Touch[] {
  if (!hasResources(call)) return [];
  const userIds = sql`select record.user_id from (${recordIds}) as moved cross join directory_users as record
    where record.id = moved.id and +record.user_id is not null and record.active`;
  return [touches.groupsOf(workspaceId, userIds, isUsed(groupId))];
}

/** For a change that may reach any of the directory's users. */
export function touchAllListed(call: WithRoles, workspaceId: string, when: SQL = sql`true`): Touch[] {
  if (!hasResources(call)) return [];
  const isAnyUsed = sql`exists (select 1 from directory_groups as sent where sent.workspace_id = ${workspaceId} and sent.used)`;
  return [touches.groupsInIf(workspaceId, sql`iif(${when}, ${isAnyUsed}, false)`)];
}
