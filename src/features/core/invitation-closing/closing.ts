// Apart from `membership`, because a connection's end closes invitations, and a membership's end ends connections.
import { type SQL, sql } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import { type AuditDetails, audit, type Target } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import type { InvitationStatus } from "../../../contract/api/invitations.ts";
import { outbox } from "../../../platform/db/schema/outbox.ts";
import { invitations } from "../../../platform/db/schema/teams.ts";
import { all, type Db, type Statement } from "../../../platform/db/sql.ts";

/** For audit events that select from the invitations table. */
export const invitationTarget: Target = { type: "invitation", id: invitations.id, name: invitations.email };

/** Mail that is still queued would carry a dead link. */
export function cancelMail(db: Db, where: SQL): Statement {
  return db
    .delete(outbox)
    .where(sql`${outbox.ref} in (select ${invitations.tokenHash} from ${invitations} where ${where})`);
}

export function closeInvitations(db: Db, where: SQL, status: InvitationStatus): Statement[] {
  return [cancelMail(db, where), db.update(invitations).set({ status }).where(where)];
}

export function revokeInvitations(
  { db, now }: Pick<Call, "db" | "now">,
  which: SQL,
  details: AuditDetails = {},
): Step[] {
  const stillOpen = all(which, sql`+${invitations.status} = 'pending'`);
  const where = all(stillOpen, sql`+${invitations.expiresAt} > ${now}`);
  return [
    audit("invitation.revoked", invitationTarget, {
      ...details,
      each: [invitations, where],
      workspaceId: invitations.workspaceId,
    }),
    ...closeInvitations(db, where, "revoked"),
    // The rest have lapsed by this request's clock. Stored so, no slower request can accept one.
    db.update(invitations).set({ status: "expired" }).where(stillOpen),
  ];
}
