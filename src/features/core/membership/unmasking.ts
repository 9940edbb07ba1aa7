// A join link takes any address, so someone who was shut out can come under a new one. Moving to theirs shows who it is.

import { eq, sql } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { people } from "../../../platform/db/schema/people.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, noRow } from "../../../platform/db/sql.ts";
import { hasUncopiedRemoval } from "../people/earlier-release.ts";
import { BARRED, isRecordAmong, recordsKnownBy } from "../people/records.ts";
import { describe } from "./applicants.ts";
import { restingOn, revokeInvitations } from "./open-invitations.ts";
import { removeMembers } from "./records.ts";
import { reviewSponsors, workspacesKnowing } from "./sponsor-review.ts";
import { isBacked } from "./sponsors.ts";

/** For an account that moves to this address: removes it wherever it came by a link that would have refused the address. */
export async function removeUnmasked(call: Call, userId: string, email: string): Promise<Step[]> {
  const { identifiers, mailboxes } = describe({ workspaceId: "", userId, email }, true);
  const { workspaceId, personId } = members;
  const isBarred = all(
    isRecordAmong(workspaceId, recordsKnownBy(workspaceId, identifiers, mailboxes)),
    sql`${people.id} is not ${personId}`,
    BARRED,
  );
  const unmasked = all(
    eq(members.userId, userId),
    sql`${members.isByLink} and +${members.role} <> 'owner'`,
    sql`(${anyRow(people, isBarred)} or ${hasUncopiedRemoval(workspaceId, sql`${identifiers}`)})`,
  );
  if ((await call.db.$count(members, unmasked)) === 0) return [unchanged(noRow(members, unmasked))];
  return [
    ...removeMembers(call, unmasked, "removed"),
    ...revokeInvitations(call, all(restingOn(userId), sql`not ${isBacked(call)}`)),
    ...reviewSponsors(call, workspacesKnowing(sql`${userId}`)),
  ];
}
