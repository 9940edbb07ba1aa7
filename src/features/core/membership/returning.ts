// What someone's past does to an admission: the role that they may have, their ceiling, and what does not come back.

import { eq, isNotNull, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { ensure } from "../../../platform/db/batch.ts";
import { userTokens } from "../../../platform/db/schema/accounts.ts";
import { scimTokens } from "../../../platform/db/schema/directory.ts";
import { applicants, people, personIdentifiers } from "../../../platform/db/schema/people.ts";
import { invitations } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, type Db, insertEach, noRow, type Statement } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { isBarredAccount, isRecord, recordOf } from "../people/records.ts";
import { type Applicant, recordsOf } from "./applicants.ts";
import { grantsOf, isGuests, isWithin, roleIn, withGrants } from "./grants.ts";
import { ceilingOf } from "./mappings.ts";
import { endProviderSessionsOf } from "./provider-sessions.ts";
import { NOBODY, ROLE_CHOOSER, SPONSORED, setSponsor, WITHDRAWABLE } from "./sponsors.ts";
import { ROLE, type Way } from "./ways-in.ts";

const EARLIER = roleIn("people");
const IS_THEIRS = isRecord(applicants.workspaceId, applicants.personId);

/** A column of the record that went last, of those that may be the applicant's and meet a condition on `past`. */
function latest(column: string, condition: string): SQL {
  return sql`(select past.${sql.raw(column)} from people as past where past.workspace_id = ${applicants.workspaceId}
    and past.id in (${recordsOf(applicants)}) and ${sql.raw(condition)} order by past.departed_at desc limit 1)`;
}

const HAS_CEILING = "past.ceiling_role is not null";

/** Coming back unaided gives the lesser of the last role and what the way offers, and nothing if neither is the lesser. */
export function keepToLastRole({ db, roles }: Call, { isMapped }: Way): Step[] {
  const isLast = isRecord(applicants.workspaceId, latest("id", "past.role is not null and past.status is not null"));
  // A guest comes back as one. Only then do their groups say whether they are more.
  const isHeldBack = sql`(${isNotNull(latest("id", HAS_CEILING))} or ${withGrants(roles, isGuests(EARLIER))})`;
  const isBound = all(isLast, isMapped ? isHeldBack : undefined);
  const isMore = all(isBound, sql`not ${withGrants(roles, isWithin(ROLE, EARLIER))}`);
  const isLess = sql`${grantsOf(EARLIER)} is not null and ${isWithin(EARLIER, ROLE)}`;
  const message = "Joining would give you more than the role that you had here. Ask one of its admins to invite you.";
  const last = (column: SQLWrapper): SQL => sql`(select ${column} from ${people} where ${isLast})`;
  return [
    ensure(
      noRow(applicants, anyRow(people, all(isMore, sql`not ${withGrants(roles, isLess)}`))),
      () => new ApiError("not_a_member", message),
    ),
    db
      .update(applicants)
      .set({ role: last(people.role), customRoleId: last(people.customRoleId) })
      .where(anyRow(people, isMore)),
  ];
}

/** Comes once they have a record. It takes in the names of whoever left and may be them, so that a removal finds both. */
export function inheritNames(db: Db): Statement {
  const from = sql`from ${applicants} cross join people as past cross join person_identifiers as name
    where past.workspace_id = ${applicants.workspaceId} and past.id in (${recordsOf(applicants)}) and past.status = 'left'
    and name.workspace_id = past.workspace_id and name.person_id = past.id and name.kind <> 'account'`;
  const { workspaceId, personId } = applicants;
  const name = { kind: sql`name.kind`, identifier: sql`name.identifier`, mailbox: sql`name.mailbox` };
  return insertEach(db, personIdentifiers, { workspaceId, personId, ...name }, from).onConflictDoNothing();
}

/** Whoever brings someone back after a removal answers for all that their groups go on to give them. */
function ceilingAfter({ isAided, invitationId }: Way): Record<"ceilingRole" | "ceilingCustomRoleId", SQL> {
  if (!isAided)
    return {
      ceilingRole: latest("ceiling_role", HAS_CEILING),
      ceilingCustomRoleId: latest("ceiling_custom_role_id", HAS_CEILING),
    };
  const chooser = sql`(select coalesce(${invitations.connectionId}, ${ROLE_CHOOSER}) from ${invitations}
    where ${invitations.id} = ${invitationId ?? null})`;
  return ceilingOf(applicants.workspaceId, chooser);
}

/** Comes once they are members. */
export function reopenRecords(db: Db, way: Way): Statement {
  const { ceilingRole, ceilingCustomRoleId } = ceilingAfter(way);
  return db
    .update(people)
    .set({
      ...{ status: null, departedAt: null, directoryUserId: null, directoryExternalId: null },
      ceilingRole: sql`iif(${applicants.isReturning}, ${ceilingRole}, null)`,
      ceilingCustomRoleId: sql`iif(${applicants.isReturning}, ${ceilingCustomRoleId}, null)`,
    })
    .from(applicants)
    .where(
      all(
        sql`${people}.rowid in (select ${people}.rowid from ${applicants} cross join ${people} where ${IS_THEIRS})`,
        IS_THEIRS,
        sql`(${people.status} is not null or ${applicants.isReturning})`,
      ),
    );
}

/**
 * Comes before an aided admission. An account that was shut out may be someone else's by now, so what it sponsored stays
 * stopped, its sessions from the provider do not wake, and its reset links and code end. A past address that a colleague has now is
 * no longer theirs.
 */
export function leaveThePast(db: Db, { workspaceId, userId }: Applicant): Step[] {
  const isBarred = isBarredAccount(workspaceId, userId);
  const sponsors = (type: keyof typeof SPONSORED): SQL =>
    all(eq(SPONSORED[type].table.workspaceId, workspaceId), sql`+${SPONSORED[type].sponsorId} = ${userId}`, isBarred);
  const { personId, identifier } = personIdentifiers;
  const isColleagues = sql`exists (select 1 from users as holder cross join members as other
    on other.workspace_id = ${workspaceId} and other.user_id = holder.id where holder.email = ${identifier})`;
  return [
    ...WITHDRAWABLE.map((type) => setSponsor(db, type, NOBODY, sponsors(type))),
    db.update(scimTokens).set({ createdById: NOBODY }).where(sponsors("scim_token")),
    ...endProviderSessionsOf(db, [userId], workspaceId),
    db
      .delete(userTokens)
      .where(all(eq(userTokens.userId, userId), sql`+${userTokens.purpose} in ('reset', 'code')`, isBarred)),
    db
      .delete(personIdentifiers)
      .where(
        all(eq(personIdentifiers.workspaceId, workspaceId), eq(personId, recordOf(workspaceId, userId)), isColleagues),
      ),
  ];
}
