// The members and invitations that have one of a workspace's roles.

import { eq, type SQL, sql } from "drizzle-orm";
import type { Member } from "../../../access/callers/callers.ts";
import { decide } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";
import { audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { ensure, type Precondition } from "../../../platform/db/batch.ts";
import { roleMappings } from "../../../platform/db/schema/directory.ts";
import { joinLinks } from "../../../platform/db/schema/join-links.ts";
import { domains } from "../../../platform/db/schema/sso.ts";
import { invitations, members } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, noRow } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { accountTarget } from "../../core/grants/subjects.ts";
import { revokeJoinLinks } from "../../core/invitation-closing/join-links.ts";
import { invitationTarget } from "../../core/membership/open-invitations.ts";
import { assignRole, roleChange } from "../../core/membership/records.ts";
import { assignmentOf, hasRoleId, type OfferedRole } from "../../core/membership/role-lookup.ts";
import { reviewAfterRoleChange } from "../../core/membership/sponsor-review.ts";

/** The rank is stored with each member, so changing it is the one edit that touches them. */
const MAX_RERANKED = 1000;

const GIVEN_BY_OWNER = "A domain or a group gives this role, so only the owner can delete it or change its rank.";

const WOULD_RAISE =
  "A domain or a group gives this role, and would then give more to everyone who comes. Change that on the Security page first.";

export function raises(from: Pick<OfferedRole, "rank" | "grants">, to: Pick<OfferedRole, "rank" | "grants">): boolean {
  const isNew = ([permission, reach]: [string, unknown]): boolean => ![reach, "all"].includes(from.grants[permission]);
  return (to.rank === "admin" && from.rank === "user") || Object.entries(to.grants).some(isNew);
}

function membersIn({ caller }: Call<Member>, role: OfferedRole): SQL {
  return all(eq(members.workspaceId, caller.workspaceId), hasRoleId(members, role.id));
}

/** An expired one can still be resent. */
function invitationsTo({ caller }: Call<Member>, role: OfferedRole): SQL {
  const isOpen = sql`+${invitations.status} in ('pending', 'expired')`;
  return all(eq(invitations.workspaceId, caller.workspaceId), hasRoleId(invitations, role.id), isOpen);
}

/** The mappings and domains that give the role to people who are yet to come. */
const GIVERS = [roleMappings, domains];

function givesRole({ caller }: Call<Member>, table: (typeof GIVERS)[number], role: OfferedRole): SQL {
  return all(eq(table.workspaceId, caller.workspaceId), eq(table.customRoleId, role.id));
}

/** Comes after `expireInvitations`. */
export function isUnused(call: Call<Member>, role: OfferedRole): Precondition {
  const pending = all(invitationsTo(call, role), sql`+${invitations.status} = 'pending'`);
  const message =
    "Members, pending invitations, a domain or a group have this role. Name the role that they get instead, in reassign_to.";
  return ensure(
    all(
      noRow(members, membersIn(call, role)),
      noRow(invitations, pending),
      ...GIVERS.map((table) => noRow(table, givesRole(call, table, role))),
    ),
    () => new ApiError("role_in_use", message),
  );
}

export function hasFewMembers(call: Call<Member>, role: OfferedRole): Precondition {
  const message = `A role with more than ${MAX_RERANKED} members keeps its rank. Make a new role, and reassign them to it.`;
  const oneTooMany = sql`select 1 from ${members} where ${membersIn(call, role)} limit 1 offset ${MAX_RERANKED}`;
  return ensure(sql`not exists (${oneTooMany})`, () => new ApiError("role_in_use", message));
}

function auditGivers(call: Call<Member>, from: OfferedRole, to: OfferedRole): Step[] {
  const { workspaceId, workspaceName } = call.caller;
  const change = { from: from.id, to: to.id };
  return [
    audit(
      "domain.updated",
      { type: "domain", id: domains.id, name: domains.domain },
      { each: [domains, givesRole(call, domains, from)], changes: { auto_join_role_id: change } },
    ),
    audit(
      "role_mappings.updated",
      { type: "workspace", id: workspaceId, name: workspaceName },
      {
        each: [sql`(select 1)`, anyRow(roleMappings, givesRole(call, roleMappings, from))],
        changes: { role_id: change },
      },
    ),
  ];
}

export function moveHolders(call: Call<Member>, from: OfferedRole, to: OfferedRole): Step[] {
  const { db, caller } = call;
  const [holding, invited] = [membersIn(call, from), invitationsTo(call, from)];
  const assignment = assignmentOf(to);
  const changes = roleChange(assignmentOf(from), assignment);
  // For a caller who cannot invite, the invitations go on resting on whoever they did.
  const roleSetById = decide(call.roles, caller, "members:write").allowed ? caller.id : undefined;
  return [
    audit("member.role_changed", accountTarget(members.userId), { each: [members, holding], mayBeBulk: true, changes }),
    ...assignRole(call, caller.workspaceId, holding, assignment),
    audit("invitation.updated", invitationTarget, { each: [invitations, invited], changes }),
    db
      .update(invitations)
      .set({ ...assignment, roleSetById })
      .where(invited),
    ...(from.id === to.id ? [] : auditGivers(call, from, to)),
    ...GIVERS.flatMap((table) => {
      const where = givesRole(call, table, from);
      const isUnused = (message: string): Precondition =>
        ensure(noRow(table, where), () => new ApiError("role_in_use", message));
      if (!decide(call.roles, caller, "workspace:security").allowed) return isUnused(GIVEN_BY_OWNER);
      return raises(from, to) ? isUnused(WOULD_RAISE) : db.update(table).set(assignment).where(where);
    }),
  ];
}

/** A link is in hands that nobody knows, so it is never moved to another role. */
export function revokeLinksTo({ db, caller }: Call<Member>, role: OfferedRole): Step[] {
  return revokeJoinLinks(db, all(eq(joinLinks.workspaceId, caller.workspaceId), eq(joinLinks.customRoleId, role.id)));
}

/** A narrower role may be some sender's, and a wider one may be more than its sender could have granted. */
export function revokeWhatNoLongerHolds(call: Call<Member>): Step[] {
  return reviewAfterRoleChange(
    call,
    call.caller.workspaceId,
    all(eq(invitations.workspaceId, call.caller.workspaceId), sql`${invitations.status} = 'pending'`),
  );
}
