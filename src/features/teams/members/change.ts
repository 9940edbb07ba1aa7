// Changing or removing members, whoever asks. The caller's right to do so is for the route to judge.

import { isNotNull, sql } from "drizzle-orm";
import { connectionIdOf, isMember } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import { type Assignment, isSameRole, roleIdOf } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";
import { touchListed } from "../../../access/resources/directory-touches.ts";
import { noteNarrowing } from "../../../access/storage/quota.ts";
import { type AuditDetails, audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import type { BulkResult, Removal } from "../../../contract/api/members.ts";
import { ensure, type Precondition, StaleRead, unchanged } from "../../../platform/db/batch.ts";
import { people } from "../../../platform/db/schema/people.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, isOneOf, noRow, rowsOf } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { accountTarget } from "../../core/grants/subjects.ts";
import { isRoleFromDirectory } from "../../core/membership/directory.ts";
import { isDemotion, roleIn, withGrants } from "../../core/membership/grants.ts";
import { applyMappings, BY_DIRECTORY, ceilingOf, markListedMember } from "../../core/membership/mappings.ts";
import { revokeInvitationsTo } from "../../core/membership/open-invitations.ts";
import { areMembers, assignRole, type MemberRow, presentMember, removeMembers } from "../../core/membership/records.ts";
import { roleIdIn } from "../../core/membership/role-lookup.ts";
import { reviewAfterRoleChange } from "../../core/membership/sponsor-review.ts";
import { isRecord, isRecordOfAny, recordOf } from "../../core/people/records.ts";
import { type CleanUp, cleanUp } from "../footprint/clean-up.ts";
import { footprintFrom, footprintReads, tracesOf } from "../footprint/footprint.ts";
import { areStillLeavers, barLeavers } from "./leavers.ts";
import { refusalAbout, selectMembers, type Targets } from "./targets.ts";

export interface Change extends Targets {
  /** Undefined removes them. */
  to: Assignment | undefined;
  choice: CleanUp;
  preconditions?: Precondition[];
  details?: AuditDetails;
}

export interface Changed {
  /** Everyone whom it was aimed at. */
  userIds: string[];
  /** As they now are. */
  members: MemberRow[];
  /** Their footprint from just before, and what became of it. */
  left: Omit<Removal, "user_id">;
}

export function presentBulk(call: Call, { userIds, members: changed, left }: Changed): BulkResult {
  return { user_ids: userIds, members: changed.map((row) => presentMember(call, row)), ...left };
}

function idsOf(targets: { id: string }[]): string[] {
  return targets.map(({ id }) => id);
}

function stillHaveTheirRoles(workspaceId: string, targets: MemberRow[]): Precondition {
  const { fields, each } = rowsOf(targets.map(({ id, role, customRoleId }) => ({ id, role, customRoleId })));
  const isSame = sql`+${members.role} = ${fields.role} and +${members.customRoleId} is ${fields.customRoleId}`;
  const holds = anyRow(members, all(isMember(workspaceId, fields.id), isSame));
  return unchanged(each ? noRow(each[0], sql`not ${holds}`) : holds);
}

function removal(call: Call, { workspaceId, members: targets, details }: Change): Step[] {
  const ids = idsOf(targets);
  const hasLeft = ids.every((id) => id === call.caller?.id);
  return [
    ...removeMembers(call, areMembers(workspaceId, ids), hasLeft ? "left" : "removed", { ...details, workspaceId }),
    ...(hasLeft ? [] : revokeInvitationsTo(call, workspaceId, isRecordOfAny(workspaceId, ids))),
  ];
}

function roleChangeByHand(call: Call, change: Change, targets: MemberRow[], to: Assignment): Step[] {
  const { db, roles } = call;
  const { workspaceId, details } = change;
  const which = areMembers(workspaceId, idsOf(targets));
  const directed = targets.find((target) => target.isRoleFromDirectory);
  const message =
    "This member's role comes from the workspace's directory. Change their groups there, or the mappings.";
  const given = { workspace: sql`${members.workspaceId}`, rank: sql`${to.role}`, custom: sql`${to.customRoleId}` };
  const changes = { role: { from: members.role, to: to.role }, role_id: { from: roleIdIn(members), to: roleIdOf(to) } };
  return [
    ensure(noRow(members, all(which, isRoleFromDirectory)), () =>
      directed ? refusalAbout(change, directed.id, new ApiError("managed_by_directory", message)) : new StaleRead(),
    ),
    noteNarrowing(db, workspaceId, [members, which], withGrants(roles, isDemotion(roleIn("members"), given))),
    audit("member.role_changed", accountTarget(members.userId), {
      ...details,
      workspaceId,
      each: [members, which],
      changes,
    }),
    ...assignRole(call, workspaceId, which, to),
    touches.members(which),
  ];
}

/** Whoever sets the role of someone who was brought back now answers for them, and their groups may then give more. */
function replaceCeilings(call: Call, { workspaceId, details }: Change, ids: string[]): Step[] {
  const { db, caller } = call;
  const isLimited = isNotNull(people.ceilingRole);
  const ceiling = ceilingOf(workspaceId, connectionIdOf(caller) ?? caller?.id ?? "");
  const from = sql`coalesce(${people.ceilingCustomRoleId}, ${people.ceilingRole})`;
  const to = sql`coalesce(${ceiling.ceilingCustomRoleId}, ${ceiling.ceilingRole})`;
  const isTheirs = all(areMembers(workspaceId, ids), isRecord(workspaceId, recordOf(workspaceId, members.userId)));
  return [
    audit("member.ceiling_changed", accountTarget(members.userId), {
      ...details,
      workspaceId,
      each: [sql`${members} cross join ${people}`, all(isTheirs, isLimited, sql`${from} is not ${to}`)],
      changes: { role_ceiling_id: { from, to } },
    }),
    db
      .update(people)
      .set(ceiling)
      .where(all(isRecordOfAny(workspaceId, ids), isLimited)),
    ...touchListed(call, sql`record.workspace_id = ${workspaceId} and ${isOneOf(sql`record.user_id`, ids)}`),
    markListedMember(db, workspaceId, ...ids),
    ...applyMappings(call, workspaceId, { details: { actor: BY_DIRECTORY } }),
  ];
}

/** Commits a change that someone made by hand, in the same statements for one member as for hundreds. */
export async function changeMembers(call: Call, change: Change): Promise<Changed> {
  const { now } = call;
  const { workspaceId, members: targets, leavers, to, choice, details, preconditions = [] } = change;
  const userIds = idsOf([...targets, ...leavers]);
  const traces = tracesOf({ userIds, workspaceId }, now);
  const reads = footprintReads(call, traces);
  const after = selectMembers(call, workspaceId, userIds);
  const moved = targets.filter((target) => !isSameRole(to, target));
  const limited = targets.filter(({ ceilingId }) => to && ceilingId !== null);
  const results = await commit(call, [
    ...(targets.length > 0 ? [stillHaveTheirRoles(workspaceId, targets)] : []),
    ...(leavers.length > 0 ? [areStillLeavers(workspaceId, leavers)] : []),
    ...preconditions,
    ...Object.values(reads),
    ...cleanUp(call, traces, choice),
    ...(leavers.length > 0 ? barLeavers(call, workspaceId, idsOf(leavers), details) : []),
    ...(moved.length > 0
      ? [
          ...(to ? roleChangeByHand(call, change, moved, to) : removal(call, change)),
          ...reviewAfterRoleChange(call, workspaceId, traces.ownInvitations),
        ]
      : [touches.again]),
    ...(limited.length > 0 ? replaceCeilings(call, change, idsOf(limited)) : []),
    after,
  ]);
  const footprint = footprintFrom(reads, results);
  const flags = {
    api_keys_revoked: choice.revokesKeys,
    integrations_disabled: choice.disablesIntegrations,
    join_links_revoked: footprint.used_join_links && choice.revokesLinks,
  };
  return { userIds, members: results(after), left: { ...footprint, ...flags } };
}
