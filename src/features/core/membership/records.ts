import { eq, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { isRole, PROVED, workspaceIsLive } from "../../../access/callers/callers.ts";
import { hasVerifyingPasskey } from "../../../access/callers/passkeys.ts";
import { touches } from "../../../access/lease/touches.ts";
import { isGuest } from "../../../access/permissions/guests.ts";
import { type Assignment, roleIdOf } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";
import type { AuditDetails } from "../../../access/writes/audit.ts";
import { audit, type Target } from "../../../access/writes/audit.ts";
import { IfOn, type Step } from "../../../access/writes/steps.ts";
import type { Member } from "../../../contract/api/members.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { connections } from "../../../platform/db/schema/connections.ts";
import { workspaceRoles } from "../../../platform/db/schema/roles.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { all, type Db, isOneOf, type Statement } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import type { Settings } from "../../../platform/settings.ts";
import { iso } from "../../../platform/time.ts";
import { endConnections } from "../connections/ending.ts";
import { endWhatMembersHold } from "../grants/endings.ts";
import { recordDepartures } from "../people/records.ts";
import { hasSeatsForRole } from "../plans/seats.ts";
import { isManaged, isRoleFromDirectory } from "./directory.ts";
import { roleIdIn } from "./role-lookup.ts";

/** On `members` and `users`: anyone may have registered the address that they go by. */
export const isUnprovedJoiner = sql`(${members.isByLink} and not ${PROVED})`;

export const memberFields = (settings: Settings) => ({
  isManaged: isManaged(sql`members.workspace_id`, sql`members.user_id`).mapWith(Boolean),
  id: users.id,
  email: users.email,
  isUnproved: sql`${isUnprovedJoiner}`.mapWith(Boolean),
  name: users.name,
  mfaEnabled: users.mfaEnabled,
  hasPasskey: sql`${hasVerifyingPasskey(settings)}`.mapWith(Boolean),
  suspended: users.suspended,
  role: members.role,
  customRoleId: members.customRoleId,
  joinedAt: members.joinedAt,
  isUnconfirmed: members.isUnconfirmed,
  isRoleFromDirectory: sql`${isRoleFromDirectory}`.mapWith(Boolean),
  ceilingId: sql<string | null>`(select coalesce(own.ceiling_custom_role_id, own.ceiling_role) from people as own
    where own.workspace_id = members.workspace_id and own.id = members.person_id)`,
});

export type MemberRow = Pick<Member, "email" | "name" | "role" | "suspended"> & {
  id: string;
  customRoleId: string | null;
  mfaEnabled: boolean;
  hasPasskey: boolean;
  isManaged: boolean;
  isUnproved: boolean;
  joinedAt: number;
  isUnconfirmed: boolean;
  isRoleFromDirectory: boolean;
  ceilingId: string | null;
};

export function presentMember({ roles }: Pick<Call, "roles">, row: MemberRow): Member {
  const { id, email, name, role, mfaEnabled, suspended, joinedAt } = row;
  return {
    user_id: id,
    email,
    email_unproved: row.isUnproved || undefined,
    name,
    role,
    role_id: roleIdOf(row),
    guest: isGuest(roles, row) || undefined,
    mfa_enabled: mfaEnabled,
    has_passkey: row.hasPasskey,
    managed_by_directory: row.isManaged,
    role_from_directory: row.isRoleFromDirectory,
    role_ceiling_id: row.ceilingId,
    confirmed: !row.isUnconfirmed,
    suspended,
    joined_at: iso(joinedAt),
  };
}

/** A provider can name anyone, so it does not choose for someone whose own storage a transfer would fill. */
export function ownsAWorkspace(userId: string): SQL {
  return sql`exists (select 1 from members as own where own.user_id = ${userId} and +own.role = 'owner'
    and ${workspaceIsLive(sql`own.workspace_id`)})`;
}

export function areMembers(workspaceId: string, userIds: string[]): SQL {
  return all(eq(members.workspaceId, workspaceId), isOneOf(members.userId, userIds));
}

export function ownerMustTransfer(): ApiError {
  return new ApiError("owner_must_transfer", "A workspace needs its owner. Transfer ownership, or delete it, first.");
}

/** For a membership's copy of its account's search text. */
export function searchTextOf(userId: string | SQLWrapper): SQL<string> {
  return sql`(select named.search from users as named where named.id = ${userId})`;
}

/** Goes with every write to `members` that gives or takes a role. */
export function adjustRoleCounts(db: Db, which: SQL, sign: 1 | -1): Statement {
  // The + keeps SQLite off the index by role, where it would read every holder to find a few.
  const holders = sql`(select +${members.customRoleId} as held, count(*) as holders from ${members}
    where (${which}) and +${members.customRoleId} is not null group by 1)`;
  return db
    .update(workspaceRoles)
    .set({ memberCount: sql`${workspaceRoles.memberCount} + ${sign} * holders` })
    .from(holders)
    .where(sql`${workspaceRoles.id} = held`);
}

export function assignRole(call: Call, workspaceId: string, which: SQL, to: Assignment): Step[] {
  const { db } = call;
  const gain = (id: string): Statement =>
    db
      .update(workspaceRoles)
      .set({ memberCount: sql`${workspaceRoles.memberCount} + (select count(*) from ${members} where ${which})` })
      .where(isRole(workspaceId, id));
  return [
    ...hasSeatsForRole(call, workspaceId, [members, which], to),
    adjustRoleCounts(db, which, -1),
    ...(to.customRoleId ? [gain(to.customRoleId)] : []),
    db.update(members).set(to).where(which),
  ];
}

/** `which` must match the same rows before and after. */
export function assignEach(db: Db, which: SQL, to: Record<keyof Assignment, SQL>): Statement[] {
  return [adjustRoleCounts(db, which, -1), db.update(members).set(to).where(which), adjustRoleCounts(db, which, 1)];
}

/** The one way out. `name` is what the audit log calls them, if not their address. */
export function removeMembers(
  { db, now }: Pick<Call, "db" | "now">,
  which: SQL,
  how: "left" | "removed",
  { name, ...details }: AuditDetails & { name?: Target["name"] } = {},
): Step[] {
  const address = sql`(select named.email from users as named where named.id = ${members.userId})`;
  const theirs = sql`(${connections.workspaceId}, ${connections.userId})
    in (select ${members.workspaceId}, ${members.userId} from ${members} where ${which})`;
  // A deleted workspace records a removal that is aimed at it, and not the end of an account.
  const recorded = details.workspaceId ? which : all(which, workspaceIsLive(members.workspaceId));
  // The backoffice's log has the removal alone.
  const { backoffice: _, ...inOwnLog } = details;
  return [
    ...endConnections(db, theirs, "member_removed", { name, actor: details.actor, ip: details.ip }),
    new IfOn("resources", { on: endWhatMembersHold(db, recorded, name, inOwnLog), off: [] }),
    audit(
      "member.removed",
      { type: "user", id: members.userId, name: name ?? address },
      {
        workspaceId: members.workspaceId,
        ...details,
        each: [members, recorded],
        changes: { role: { from: members.role }, role_id: { from: roleIdIn(members) } },
      },
    ),
    touches.members(which),
    ...recordDepartures(db, which, how, now),
    adjustRoleCounts(db, which, -1),
    db.delete(members).where(which),
  ];
}

/** For an audit event. */
export function roleChange(from: Assignment | undefined, to: Assignment | undefined): AuditDetails["changes"] {
  return {
    role: { from: from?.role, to: to?.role },
    role_id: { from: from && roleIdOf(from), to: to && roleIdOf(to) },
  };
}
