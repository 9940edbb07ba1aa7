// What goes with a member or a group, in the same write: their grants, and their places in groups.
import { eq, isNotNull, isNull, type SQL, sql } from "drizzle-orm";
import { type AuditDetails, audit, type Target } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { grants, groupLinks } from "../../../platform/db/schema/sharing.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { all, type Db } from "../../../platform/db/sql.ts";
import { endGrants } from "./changes.ts";
import { accountTarget, groupIdIn, groupName, targetOf } from "./subjects.ts";

/** Deletes and records the links that match, which are all of one type of subject. It touches nobody. */
export function endLinks(db: Db, which: SQL, target: Target, details: AuditDetails = {}): Step[] {
  const { workspaceId, groupId } = groupLinks;
  return [
    audit("group.member_removed", target, {
      workspaceId,
      ...details,
      each: [groupLinks, which],
      changes: { group_id: { from: groupId }, group: { from: groupName(workspaceId, groupId) } },
    }),
    db.delete(groupLinks).where(which),
  ];
}

/** Comes before a group of either kind is deleted. Its id is never used again, so no resource needs a touch. */
export function endWhatGroupHolds(db: Db, workspaceId: string, id: string): Step[] {
  const [subject, target, details] = [`group:${id}`, targetOf(workspaceId, { type: "group", id }), { workspaceId }];
  return [
    ...endGrants(db, all(eq(grants.workspaceId, workspaceId), eq(grants.subject, subject)), target, details),
    ...endLinks(db, all(eq(groupLinks.workspaceId, workspaceId), eq(groupLinks.subject, subject)), target, details),
  ];
}

export function emptyGroup(db: Db, workspaceId: string, id: string): Step[] {
  const isInside = all(eq(groupLinks.workspaceId, workspaceId), eq(groupLinks.groupId, id));
  const person = accountTarget(groupLinks.userId);
  const group = targetOf(workspaceId, { type: "group", id: groupIdIn(groupLinks.subject) });
  const userId = sql`+${groupLinks.userId}`;
  return [
    ...endLinks(db, all(isInside, isNotNull(userId)), person, { workspaceId }),
    ...endLinks(db, all(isInside, isNull(userId)), group, { workspaceId }),
  ];
}

/** Comes before the members that match are deleted, whose touch reaches all that named them. `name` is for the log. */
export function endWhatMembersHold(
  db: Db,
  which: SQL,
  name: Target["name"] | undefined,
  details: AuditDetails,
): Step[] {
  const theirs = (table: typeof grants | typeof groupLinks): [SQL, Target] => {
    const rows = sql`select theirs.rowid from ${members} cross join ${table} as theirs
      on theirs.workspace_id = ${members.workspaceId} and theirs.user_id = ${members.userId} where ${which}`;
    const target = accountTarget(table.userId);
    return [sql`${table}.rowid in (${rows})`, { ...target, name: name ?? target.name }];
  };
  return [...endGrants(db, ...theirs(grants), details), ...endLinks(db, ...theirs(groupLinks), details)];
}
