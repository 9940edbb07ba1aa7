// Someone who has left can come back unaided. So they can still be removed, or they could step out ahead of each removal.

import { eq, isNotNull, type SQL, sql } from "drizzle-orm";
import { isMember } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import { type AuditDetails, audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import type { Role } from "../../../contract/permissions.ts";
import { type Precondition, unchanged } from "../../../platform/db/batch.ts";
import { joinLinks } from "../../../platform/db/schema/join-links.ts";
import { people } from "../../../platform/db/schema/people.ts";
import { domains, ssoConnections } from "../../../platform/db/schema/sso.ts";
import { members, workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, type Db, eachOf, itemField, noRow } from "../../../platform/db/sql.ts";
import { accountField } from "../../core/grants/subjects.ts";
import { revokeInvitationsTo } from "../../core/membership/open-invitations.ts";
import { NOBODY } from "../../core/membership/sponsors.ts";
import { noteRemovals } from "../../core/people/earlier-release.ts";
import { isRecord, isRecordOfAny, recordOf } from "../../core/people/records.ts";

export interface Leaver {
  id: string;
  /** The rank that they left with. */
  role: Role;
}

/** On `people`. */
function couldComeBack(workspaceId: string, userId: SQL): SQL {
  const hasOpenDomain = anyRow(domains, all(eq(domains.workspaceId, workspaceId), isNotNull(domains.role)));
  const hasProvider = anyRow(ssoConnections, eq(ssoConnections.workspaceId, workspaceId));
  const hasLink = anyRow(joinLinks, eq(joinLinks.workspaceId, workspaceId));
  // A token whose sponsor has gone can step out for them, and the directory's next update then brings them back.
  const hasFallenSponsor = anyRow(
    workspaces,
    all(eq(workspaces.id, workspaceId), isNotNull(workspaces.sponsorWarning)),
  );
  return all(
    isRecord(workspaceId, recordOf(workspaceId, userId)),
    noRow(members, isMember(workspaceId, userId)),
    sql`case ${people.status} when 'left' then ${hasOpenDomain} or ${hasProvider} or ${hasLink} when 'deactivated' then ${hasFallenSponsor} end`,
  );
}

export async function findLeavers(db: Db, workspaceId: string, ids: string[]): Promise<Leaver[]> {
  if (ids.length === 0) return [];
  const rank = sql<Role | null>`(select ${people.role} from ${people} where ${couldComeBack(workspaceId, sql`value`)})`;
  const rows = await db.select({ id: sql<string>`value`, role: rank }).from(eachOf(ids));
  return rows.flatMap(({ id, role }) => (role ? { id, role } : []));
}

export function areStillLeavers(workspaceId: string, leavers: Leaver[]): Precondition {
  const isAsRead = all(couldComeBack(workspaceId, itemField("id")), eq(people.role, itemField("role")));
  return unchanged(noRow(eachOf(leavers), noRow(people, isAsRead)));
}

export function barLeavers(call: Call, workspaceId: string, ids: string[], details: AuditDetails = {}): Step[] {
  const areTheirs = isRecordOfAny(workspaceId, ids);
  const name = sql`coalesce(${accountField("email", sql`leaver`)}, 'A deleted account')`;
  const each: AuditDetails["each"] = [sql`(select value as leaver from ${eachOf(ids)})`, sql`true`];
  return [
    call.db
      .update(people)
      .set({ status: "removed", directoryUserId: sql`iif(${people.status} = 'deactivated', ${NOBODY}, null)` })
      .where(areTheirs),
    noteRemovals(call.db, areTheirs),
    ...revokeInvitationsTo(call, workspaceId, areTheirs),
    audit("member.barred", { type: "user", id: sql`leaver`, name }, { ...details, workspaceId, each }),
  ];
}
