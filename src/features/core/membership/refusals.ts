// Whom the rule for getting in refuses, as conditions on a person's record and the way that they come by.

import { eq, isNotNull, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { PROVED } from "../../../access/callers/callers.ts";
import type { ErrorCode } from "../../../contract/errors.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { people } from "../../../platform/db/schema/people.ts";
import { invitations } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, noRow } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { hasUncopiedRemoval } from "../people/earlier-release.ts";
import { BARRED, isBarredAccount, isRecordAmong, recordOf, recordsKnownBy, WAS_MEMBER } from "../people/records.ts";
import { type ApplicantInSql, recordsOf } from "./applicants.ts";
import { hasDirectory, hasGroups, isManaged, listingOf } from "./directory.ts";
import { shallow } from "./grants.ts";
import { mapsGroups } from "./mapped-roles.ts";
import type { Way } from "./ways-in.ts";

export function hasRecord(applicant: ApplicantInSql, condition: SQL, among = recordsOf(applicant)): SQL {
  return shallow(anyRow(people, all(isRecordAmong(applicant.workspaceId, among), condition)));
}

type Standing = Pick<Way, "proof" | "isAided" | "choosesAddress">;

/** On `people`: the directory has deactivated this record, and now lists the applicant as someone who is not in it. */
function isSuperseded(applicant: ApplicantInSql, { proof, isAided }: Standing): SQL {
  if (!isAided && !proof) return sql`false`;
  const isOwn = sql`${people.id} is ${recordOf(applicant.workspaceId, applicant.userId)}`;
  return sql`(${people.status} = 'deactivated' and ${listingOf(applicant)} is not null and ${proof === "mailbox" ? sql`true` : sql`not ${isOwn}`})`;
}

/** The same as `isDeactivated`, for what release 0.2.0 has done and the cron has yet to copy. */
function isLatelyDeactivated(applicant: ApplicantInSql, { isAided }: Standing): SQL {
  const { workspaceId, userId, identifiers, untagged } = applicant;
  const isNoted = (names: SQLWrapper): SQL => hasUncopiedRemoval(workspaceId, names, { byDirectory: true });
  const isNobodys = sql`${listingOf(applicant)} is null`;
  // Whoever comes unaided is refused for any removal of their own that is not yet copied.
  if (!isAided) return sql`(${isNoted(untagged)} and ${isNobodys})`;
  // A newcomer at their address does not bring their account back.
  return sql`(((${isNoted(identifiers)} or ${isNoted(untagged)}) and ${isNobodys})
    or (${isNoted(sql`json_array(${userId})`)} and not ${isManaged(workspaceId, userId)}))`;
}

/** Only the directory undoes what it did. A workspace that has revoked all its SCIM tokens has none to ask. */
export function isDeactivated(applicant: ApplicantInSql, way: Standing): SQL {
  const { workspaceId, identifiers, untagged } = applicant;
  // No admin could let a colleague in past a deactivated user that only adds a +tag to their address.
  const own = way.choosesAddress ? recordsOf(applicant) : recordsKnownBy(workspaceId, identifiers);
  const among = sql`${own} union all ${recordsKnownBy(workspaceId, untagged)}`;
  const isSo = sql`${people.status} = 'deactivated' and not ${isSuperseded(applicant, way)}`;
  const isLatelySo = shallow(isLatelyDeactivated(applicant, way));
  return all(hasDirectory(workspaceId), sql`(${hasRecord(applicant, isSo, among)} or ${isLatelySo})`);
}

export function deactivated(): ApiError {
  const message = "This workspace's directory has deactivated this person. Only the directory can bring them back.";
  return new ApiError("managed_by_directory", message);
}

export const NEEDS_THE_LINK =
  "Someone with this address was removed from the workspace before. Open the link in the invitation's mail.";

function removed(): ApiError {
  const message = "You were removed from this workspace. Ask one of its admins to let you in again.";
  return new ApiError("not_a_member", message);
}

const domainIn = (email: SQLWrapper): SQL => sql`substr(${email}, instr(${email}, '@') + 1)`;

/** An owner can keep a domain to those whom the directory lists. A way that takes any address would lead around that. */
function isUnlisted(applicant: ApplicantInSql, { isOpenToStrangers }: Way): SQL {
  const { workspaceId, email } = applicant;
  const isLimited = sql`exists (select 1 from domains as limited where limited.workspace_id = ${workspaceId}
    and ${isOpenToStrangers ? sql`true` : sql`limited.domain = ${domainIn(email)}`} and limited.listed_only)`;
  return sql`(${isLimited} and ${listingOf(applicant)} is null)`;
}

/** Anyone can register an address. One that means someone to the workspace would bring their place, or their name, with it. */
function claimsKnownAddress(applicant: ApplicantInSql): SQL {
  const { workspaceId, userId, email, identifiers } = applicant;
  const isKnown = sql`${hasRecord(applicant, sql`${people.id} is not ${recordOf(workspaceId, userId)}`)}
    or ${listingOf(applicant)} is not null
    or exists (select 1 from json_each(${identifiers}) cross join invitations as sent indexed by invitations_one_pending
      on sent.workspace_id = ${workspaceId} and sent.email = value and sent.status = 'pending')
    or exists (select 1 from domains as own where own.workspace_id = ${workspaceId} and own.domain = ${domainIn(email)})`;
  return sql`${noRow(users, all(eq(users.id, userId), PROVED))} and (${isKnown})`;
}

/** On `other`, a member: its mailbox's owner has started afresh, and nobody can sign in to it. */
const IS_SHUT = sql`exists (select 1 from users as shut where shut.id = other.user_id and shut.suspended and shut.email glob '*@shut.invalid')`;

/** A second membership would outlast a removal of the first. An address can pass on, if the provider or directory says so. */
function isMemberOtherwise(applicant: ApplicantInSql, way: Way): SQL {
  const { workspaceId, userId, identifiers } = applicant;
  const hasOtherId = sql`exists (select 1 from identities as known cross join sso_connections as provider on provider.id = +known.connection_id
    where known.user_id = other.user_id and provider.workspace_id = ${workspaceId}
    and known.issuer || ' ' || known.subject not in (select value from json_each(${identifiers})))`;
  const isListedApart = sql`${listingOf(applicant)} is not null and ${isManaged(workspaceId, sql`other.user_id`)}`;
  return shallow(sql`exists (select 1 from members as other where other.person_id in (${recordsOf(applicant)})
    and other.workspace_id = ${workspaceId} and other.user_id <> ${userId} and not ${IS_SHUT}
    and not (${way.choosesAddress ? sql`false` : hasOtherId} or ${isListedApart}))`);
}

/** A key that a removed person has seen brings nobody back. */
function mayBringBack({ workspaceId }: ApplicantInSql, { isAided, invitationId }: Way): SQL {
  if (!isAided || !invitationId) return isAided ? sql`true` : sql`false`;
  const isHolderOut = isBarredAccount(workspaceId, invitations.keyHolderId);
  return shallow(noRow(invitations, all(eq(invitations.id, invitationId), isHolderOut)));
}

/**
 * An account that was made after an invitation was sent, and has proved the address by mail, is as good as the link. A
 * provider may have seen the proof long ago.
 */
function proofMayPredate(userId: SQLWrapper, invitationId: string): SQL {
  return sql`((select made.created_at from users as made where made.id = ${userId})
    < (select sent.created_at from invitations as sent where sent.id = ${invitationId})
    or exists (select 1 from identities as known where known.user_id = ${userId} and +known.connection_id is null)
    or exists (select 1 from unlinked_identities as known where known.user_id = ${userId}))`;
}

export interface Refusal {
  applies: SQL;
  refusal(): ApiError;
}

/** Who is kept out, whatever the role. The first that applies is the answer. */
export function refusalsOf(applicant: ApplicantInSql, way: Way): Refusal[] {
  const { workspaceId, userId } = applicant;
  const { isAided, isImport, proof, invitationId } = way;
  const wentBefore = isImport ? isNotNull(people.departedAt) : sql`false`;
  const isOut = sql`((${BARRED} and not ${isSuperseded(applicant, way)}) or ${wentBefore})`;
  const isLatelyOut = isAided ? sql`false` : hasUncopiedRemoval(workspaceId, applicant.identifiers);
  const isTaken = sql`exists (select 1 from directory_users as listed cross join members as other
    on other.workspace_id = listed.workspace_id and other.user_id = listed.user_id
    where listed.id = ${listingOf(applicant)} and listed.user_id <> ${userId} and not ${IS_SHUT})`;
  const sharedAt = sql`(select holder.shared_at from users as holder where holder.id = ${userId})`;
  const refuse = (applies: SQL, code: ErrorCode, message: string): Refusal => ({
    applies,
    refusal: () => new ApiError(code, message),
  });
  const rules: (Refusal | false)[] = [
    way.isOpenToStrangers === true &&
      refuse(claimsKnownAddress(applicant), "email_not_verified", "Verify your email address to join this workspace."),
    isAided &&
      !proof &&
      refuse(
        invitationId
          ? all(hasRecord(applicant, BARRED), proofMayPredate(userId, invitationId))
          : isBarredAccount(workspaceId, userId),
        "not_a_member",
        NEEDS_THE_LINK,
      ),
    proof === "mailbox" &&
      refuse(
        hasRecord(applicant, sql`${BARRED} and ${WAS_MEMBER} and ${people.departedAt} <= ${sharedAt}`),
        "not_a_member",
        "Someone with this address was removed from the workspace, and may still be able to sign in to this account. Reset its password, which removes their ways in, and try again.",
      ),
    isImport === true &&
      refuse(
        all(isNotNull(listingOf(applicant)), hasGroups(workspaceId), mapsGroups(workspaceId)),
        "managed_by_directory",
        "This workspace's directory lists this person, and its groups decide their role. They join by its invitation.",
      ),
    // Anyone at a domain can ask, and is not told what its directory did.
    { applies: isDeactivated(applicant, way), refusal: way.choosesAddress ? removed : deactivated },
    {
      applies: sql`((${hasRecord(applicant, isOut)} or ${isLatelyOut}) and not ${mayBringBack(applicant, way)})`,
      refusal: removed,
    },
    refuse(
      isTaken,
      "managed_by_directory",
      "The person whom this workspace's directory lists at this address is a member with another account.",
    ),
    !isAided &&
      !isImport &&
      refuse(
        isMemberOtherwise(applicant, way),
        "already_member",
        "You are a member of this workspace with another account. Use that one, or ask one of its admins to invite this one.",
      ),
    !isAided &&
      !isImport &&
      refuse(
        isUnlisted(applicant, way),
        "managed_by_directory",
        "Only people whom this workspace's directory lists can join it. Ask whoever runs the directory to add you.",
      ),
  ];
  return rules.filter((rule) => rule !== false);
}
