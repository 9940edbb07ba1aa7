// The one rule for getting into a workspace, and the only code that adds a member. It takes the person's record, the
// way in and its sponsor, and gives a role or a refusal, inside the write.

import { type SQL, sql } from "drizzle-orm";
import { isMember, workspaceIsLive } from "../../../access/callers/callers.ts";
import { hasGuestRole, isGuest } from "../../../access/permissions/guests.ts";
import type { Assignment } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";
import { databaseHasRoom } from "../../../access/storage/database-size.ts";
import { type AuditDetails, audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import type { GrantableRole } from "../../../contract/permissions.ts";
import { ensure, type Precondition, unchanged } from "../../../platform/db/batch.ts";
import { directoryUsers } from "../../../platform/db/schema/directory.ts";
import { applicants, people } from "../../../platform/db/schema/people.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { anyRow, type Db, insertEach, isOneOf, noRow, rowsOf, type Statement } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import type { Settings } from "../../../platform/settings.ts";
import { accountTarget } from "../grants/subjects.ts";
import { forgetRemovals } from "../people/earlier-release.ts";
import { BARRED, noteMembers, recordOf, releaseIdentifiers } from "../people/records.ts";
import { allFitTheirPlans, expireInvitations, hasFreeSeats, noSeat } from "../plans/seats.ts";
import { type Applicant, describe } from "./applicants.ts";
import { isManaged, listingOf } from "./directory.ts";
import { giveFirstGrants } from "./first-grants.ts";
import { withGrants } from "./grants.ts";
import { applyMappings, BY_DIRECTORY, markListedMember } from "./mappings.ts";
import { pendingAmong, revokeInvitations } from "./open-invitations.ts";
import { adjustRoleCounts, searchTextOf } from "./records.ts";
import { hasRecord, refusalsOf } from "./refusals.ts";
import { inheritNames, keepToLastRole, leaveThePast, reopenRecords } from "./returning.ts";
import { type Way, ways } from "./ways-in.ts";

function forAll(holds: SQL, refusal: () => Error): Precondition {
  return ensure(noRow(applicants, sql`(${holds}) is not true`), refusal);
}

/** Each account has a record of its own, since an address may have been several people's. All that match are heeded. */
function findRecords(db: Db, isAided: boolean): Statement[] {
  const { workspaceId, userId, identifiers } = applicants;
  const personId = sql`coalesce(${recordOf(workspaceId, userId)}, ${userId})`;
  const given = sql`${applicants} cross join json_each(iif(${applicants.isReturning}, ${identifiers}, '[]'))`;
  const wasHeldBack = sql`(${BARRED} or ${people.ceilingRole} is not null)`;
  return [
    db.update(applicants).set({ personId, isReturning: hasRecord(applicants, wasHeldBack) }),
    ...(isAided ? releaseIdentifiers(db, workspaceId, given) : []),
  ];
}

/** The directory's user of their address is now theirs, unless they have one. */
function claimListings(db: Db): Statement {
  const claims = sql`select ${listingOf(applicants)} from ${applicants} where not ${isManaged(applicants.workspaceId, applicants.userId)}`;
  const claimant = sql`(select ${applicants.userId} from ${applicants} where ${listingOf(applicants)} = ${directoryUsers.id})`;
  return db
    .update(directoryUsers)
    .set({ userId: claimant, isDoubted: false })
    .where(sql`${directoryUsers.id} in (${claims})`);
}

type Admitter = Pick<Call, "db" | "now">;

/** `judgeRole` are the steps that settle each one's role, once their record is known. */
function admitEach(
  { db, now }: Admitter,
  way: Way,
  offers: readonly (Applicant & Assignment<GrantableRole>)[],
  details: AuditDetails,
  judgeRole: Step[],
): Step[] {
  const rows = rowsOf(
    offers.map((offer) => ({
      ...describe(offer, way.choosesAddress),
      role: offer.role,
      customRoleId: offer.customRoleId,
    })),
  );
  const { workspaceId, userId, role, customRoleId, personId } = applicants;
  const member = { workspaceId, userId, role, customRoleId, personId, joinedAt: now, search: searchTextOf(userId) };
  const admitted = sql`(${members.workspaceId}, ${members.userId}) in (select ${workspaceId}, ${userId} from ${applicants})`;
  // Naming the one workspace lets its events be sent at once.
  const place = typeof rows.fields.workspaceId === "string" ? rows.fields.workspaceId : workspaceId;
  const changes = { role: { to: role }, role_id: { to: sql`coalesce(${customRoleId}, ${role})` }, ...details.changes };
  return [
    insertEach(db, applicants, rows.fields, rows.from),
    unchanged(
      noRow(applicants, sql`not ${workspaceIsLive(workspaceId)} or ${anyRow(members, isMember(workspaceId, userId))}`),
    ),
    ...refusalsOf(applicants, way).map(({ applies, refusal }) => forAll(sql`not (${applies})`, refusal)),
    ...findRecords(db, way.isAided),
    ...judgeRole,
    ...(way.isAided ? [...offers.flatMap((offer) => leaveThePast(db, offer)), forgetRemovals(db)] : []),
    insertEach(
      db,
      members,
      { ...member, isUnconfirmed: way.isUnconfirmed, isByLink: way.isOpenToStrangers },
      sql`from ${applicants}`,
    ),
    adjustRoleCounts(db, admitted, 1),
    claimListings(db),
    ...noteMembers(db, admitted),
    reopenRecords(db, way),
    inheritNames(db),
    audit("member.added", accountTarget(userId), {
      ...details,
      workspaceId: place,
      each: [applicants, sql`true`],
      changes,
    }),
    db.delete(applicants),
  ];
}

/** Lets one person in. `role` is what the way offers. Their groups may then give them another. */
export function admit(
  call: Call,
  way: Way,
  applicant: Applicant,
  { role, customRoleId }: Assignment<GrantableRole>,
  details: AuditDetails = {},
): Step[] {
  const { db, now, roles } = call;
  const { workspaceId, userId, email } = applicant;
  // Their past may have made them a guest, whatever the way offers.
  const guests = sql`(select count(*) from ${applicants} where ${hasGuestRole(call.settings.config, applicants)})`;
  const fits = hasFreeSeats(call, workspaceId, { people: 1, guests, isInvited: way.invitationId !== undefined });
  const seat = way.invitationId
    ? [isGuest(roles, { role, customRoleId }) ? ensure(fits.holds, noSeat) : fits]
    : [
        databaseHasRoom(call.settings, now),
        expireInvitations(call, workspaceId),
        // An invitation to them gives up its seat.
        ...revokeInvitations(call, pendingAmong(workspaceId, [email], now)),
        way.isOpenToStrangers ? ensure(fits.holds, noSeat) : fits,
      ];
  return [
    ...admitEach(call, way, [{ ...applicant, role, customRoleId }], details, [
      ...(way.isAided ? [] : keepToLastRole(call, way)),
      ...(way.sponsors ?? []).map(({ holds, refusal }) => forAll(withGrants(roles, holds), refusal)),
      ...seat,
    ]),
    markListedMember(db, workspaceId, userId),
    ...applyMappings(call, workspaceId, { details: { actor: BY_DIRECTORY }, isNewcomer: true }),
    ...(way.invitationId && way.hasFirstGrants ? giveFirstGrants(call, way.invitationId, applicant, details) : []),
  ];
}

/** For an import, which has seen that none of them has an invitation. */
export function admitImported(
  job: Admitter & { settings: Pick<Settings, "config"> },
  offers: readonly (Applicant & Assignment<GrantableRole>)[],
): Step[] {
  const workspaceIds = [...new Set(offers.map(({ workspaceId }) => workspaceId))];
  return [
    expireInvitations(job, ...workspaceIds),
    ...admitEach(job, ways.import, offers, {}, []),
    unchanged(allFitTheirPlans(job, workspaceIds)),
  ];
}

/**
 * For a lost owner who has nobody to hand over to. It takes no free seat, since the smallest plan has none, and so is
 * only for a workspace with no other member who could be the owner.
 */
export function admitSuccessor(job: Admitter, applicant: Applicant, details: AuditDetails): Step[] {
  const { workspaceId } = applicant;
  const couldTakeOver = sql`${members.workspaceId} = ${workspaceId} and ${members.role} <> 'owner'
    and not (select named.suspended from users as named where named.id = ${members.userId})`;
  const message = "This workspace has another member. Hand it over to them in the backoffice.";
  return [
    ensure(noRow(members, couldTakeOver), () => new ApiError("conflict", message)),
    ...admitEach(job, ways.serviceKey, [{ ...applicant, role: "user", customRoleId: null }], details, []),
  ];
}

/** A new workspace has no past to judge its owner by. */
export function admitFounders({ db, now }: Admitter, made: readonly { id: string; ownerId: string }[]): Statement[] {
  const { fields, from } = rowsOf(made.map(({ id, ownerId }) => ({ workspaceId: id, userId: ownerId })));
  const owner = { ...fields, personId: fields.userId, role: "owner", joinedAt: now } as const;
  const ids = made.map(({ id }) => id);
  return [
    insertEach(db, members, { ...owner, search: searchTextOf(fields.userId) }, from),
    ...noteMembers(db, isOneOf(members.workspaceId, ids)),
  ];
}
