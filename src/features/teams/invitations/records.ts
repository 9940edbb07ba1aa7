import { eq, type SQL, sql } from "drizzle-orm";
import { isMember } from "../../../access/callers/callers.ts";
import { roleIdOf } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";
import type { Invitation, InvitationPreview, InvitationStatus } from "../../../contract/api/invitations.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import {
  type FirstGrant,
  type InvitationRow,
  invitations,
  members,
  type WorkspaceRow,
  workspaces,
} from "../../../platform/db/schema/teams.ts";
import { all, anyRow } from "../../../platform/db/sql.ts";
import { isAnyAddressOf } from "../../../platform/email-addresses.ts";
import { iso } from "../../../platform/time.ts";
import { describe, eachApplicant } from "../../core/membership/applicants.ts";
import { firstGrantNames } from "../../core/membership/first-grants.ts";
import { isDeactivated } from "../../core/membership/refusals.ts";
import { ownRoleNameIn, roleNameOf } from "../../core/membership/role-names.ts";
import { isPending } from "../../core/plans/headcount.ts";

export function statusOf(row: InvitationRow, now: number): InvitationStatus {
  return row.status === "pending" && row.expiresAt <= now ? "expired" : row.status;
}

export function hasStatus(status: InvitationStatus, now: number): SQL {
  if (status === "pending") return isPending(now);
  if (status !== "expired") return eq(invitations.status, status);
  // The first part is one that an index can take.
  return sql`${invitations.status} in ('expired', 'pending') and (+${invitations.status} = 'expired' or +${invitations.expiresAt} <= ${now})`;
}

export function isFor({ role, customRoleId }: InvitationRow): SQL {
  return sql`${invitations.role} = ${role} and ${invitations.customRoleId} is ${customRoleId}`;
}

function presentFirstGrant(
  { roles }: Call,
  { resource, type, role, expiresAt }: FirstGrant,
): NonNullable<Invitation["grants"]>[number] {
  const name = roles.resourceTypes.get(type)?.roles.get(role)?.name ?? null;
  return { resource, role, role_name: name, expires_at: iso(expiresAt) };
}

export function presentInvitation(call: Call, row: InvitationRow): Invitation {
  return {
    id: row.id,
    email: row.email,
    role: row.role,
    role_id: roleIdOf(row),
    status: statusOf(row, call.now),
    email_status: row.emailStatus,
    locale: row.locale ?? undefined,
    invited_by: { id: row.invitedById, name: row.invitedByName },
    grants: row.firstGrants?.map((grant) => presentFirstGrant(call, grant)),
    created_at: iso(row.createdAt),
    expires_at: iso(row.expiresAt),
  };
}

/** An invitation, with what its invitee is shown beside it. */
export interface Offer {
  invitation: InvitationRow;
  workspace: WorkspaceRow;
  ownRoleName: string | null;
  resourceNames: string;
}

export const offerFields = {
  invitation: invitations,
  workspace: workspaces,
  resourceNames: firstGrantNames,
  ownRoleName: ownRoleNameIn("invitations"),
};

export function presentOffer(
  call: Call,
  { invitation: row, workspace, ownRoleName, resourceNames }: Offer,
): Omit<InvitationPreview, "account_exists"> {
  const roleId = roleIdOf(row);
  const names = new Map(Object.entries(JSON.parse(resourceNames) as Record<string, string | null>));
  const grants = (row.firstGrants ?? [])
    .filter(({ resource }) => names.has(resource))
    .map((grant) => ({ ...presentFirstGrant(call, grant), resource_name: names.get(grant.resource) ?? null }));
  return {
    email: row.email,
    role: row.role,
    role_id: roleId,
    role_name: roleNameOf(call, { ...row, ownRoleName }) ?? roleId,
    workspace: { id: workspace.id, name: workspace.name },
    invited_by: { name: row.invitedByName },
    grants: grants.length > 0 ? grants : undefined,
    expires_at: iso(row.expiresAt),
  };
}

/** On `users`: accounts with one of these addresses that are members. */
export function membersAmong(workspaceId: string, emails: string[]): SQL {
  return all(isAnyAddressOf(users.email, emails), anyRow(members, isMember(workspaceId, users.id)));
}

/** A query for those of these addresses that the directory has deactivated, and that could accept no invitation. */
export function deactivatedAmong(workspaceId: string, emails: string[]): SQL {
  const { source, applicant } = eachApplicant(emails.map((email) => describe({ workspaceId, userId: "", email })));
  return sql`select ${applicant.email} as email from ${source} where ${isDeactivated(applicant, { isAided: true, proof: "mailbox" })}`;
}
