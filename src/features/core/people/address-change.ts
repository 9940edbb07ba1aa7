import { eq, isNull, sql } from "drizzle-orm";
import { people } from "../../../platform/db/schema/people.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { all, type Db, type Statement } from "../../../platform/db/sql.ts";
import { addressIds, formsOf } from "./identifiers.ts";
import { addIdentifiers, areRecordsOf, isRecord, recordMembers, recordsKnownBy } from "./records.ts";

/**
 * Comes before an account changes its address. Each workspace that it is in then knows it by both. Moving to the address
 * of someone who was removed there, even if they were brought back, is no way to the role that their groups give.
 */
export function recordAddressChange(db: Db, user: { id: string; email: string }, email: string): Statement[] {
  const theirs = eq(members.userId, user.id);
  const forms = JSON.stringify(formsOf(addressIds(email)));
  const wasBarred = sql`exists (select 1 from people as other where other.workspace_id = ${members.workspaceId}
    and other.id in (${recordsKnownBy(members.workspaceId, forms)}) 
    and (other.status in ('removed', 'deactivated') or other.ceiling_role is not null))`;
  return [
    ...recordMembers(db, theirs),
    db
      .update(people)
      .set({ ceilingRole: sql`${members.role}`, ceilingCustomRoleId: sql`${members.customRoleId}` })
      .from(members)
      .where(
        all(
          theirs,
          sql`+${members.role} <> 'owner'`,
          isRecord(members.workspaceId, members.personId),
          isNull(people.ceilingRole),
          wasBarred,
        ),
      ),
    addIdentifiers(db, areRecordsOf(theirs), addressIds(user.email, email)),
  ];
}
