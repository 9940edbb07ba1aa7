// Coming into a directory's group, or leaving it, changes access only where the group is used. Only there is it recorded.
import { type SQL, sql } from "drizzle-orm";
import type { Directory } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import { hasResources, touchComingOrGoing } from "../../../access/resources/directory-touches.ts";
import { isUsed } from "../../../access/resources/groups.ts";
import { audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { groupName, targetOf } from "../../core/grants/subjects.ts";

/** Comes before the write. `recordIds` selects an `id`. */
export function noteMoves(call: Call<Directory>, groupId: string, recordIds: SQL, how: "added" | "removed"): Step[] {
  if (!hasResources(call)) return [];
  const { workspaceId } = call.caller;
  const side = how === "added" ? "to" : "from";
  const moved = sql`(select record.user_id as mover from (select id from (${recordIds}) limit iif(${isUsed(groupId)}, -1, 0)) as moved
    cross join directory_users as record cross join members as inside on inside.workspace_id = record.workspace_id
    where record.id = moved.id and record.active and inside.user_id = record.user_id)`;
  return [
    ...touchComingOrGoing(call, workspaceId, groupId, recordIds),
    audit(`group.member_${how}`, targetOf(workspaceId, { type: "user", id: sql`mover` }), {
      each: [moved, sql`true`],
      mayBeBulk: true,
      changes: { group_id: { [side]: groupId }, group: { [side]: groupName(workspaceId, groupId) } },
    }),
  ];
}
