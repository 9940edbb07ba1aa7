// Finding and closing the invitations that are still open. Whatever changes a membership needs these.

import { eq, type SQL, sql } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import { audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { keepingTallies } from "../../../platform/db/meter.ts";
import { people } from "../../../platform/db/schema/people.ts";
import { invitations } from "../../../platform/db/schema/teams.ts";
import { all } from "../../../platform/db/sql.ts";
import { isAnyAddressOf } from "../../../platform/email-addresses.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { cancelMail, invitationTarget } from "../invitation-closing/closing.ts";

export { cancelMail, closeInvitations, invitationTarget, revokeInvitations } from "../invitation-closing/closing.ts";

/** `isPending`, with a + that keeps SQLite on the index by address, and off the one by expiry. */
export function isPendingByAddress(now: number): SQL {
  return sql`${invitations.status} = 'pending' and +${invitations.expiresAt} > ${now}`;
}

/** On `invitations`: pending ones to these addresses. */
export function pendingAmong(workspaceId: string, emails: string[], now: number): SQL {
  const isOpen = all(
    eq(invitations.workspaceId, workspaceId),
    isAnyAddressOf(invitations.email, emails),
    isPendingByAddress(now),
  );
  // Left to choose, SQLite would read all of the workspace's pending invitations.
  return sql`${invitations}.rowid in (select rowid from ${invitations} indexed by invitations_one_pending where ${isOpen})`;
}

/** `revokeInvitations` in one workspace, for a condition that is too costly to work out in each statement. It marks them first. */
export function revokeInvitationsIn({ db, now }: Pick<Call, "db" | "now">, workspaceId: string, which: SQL): Step[] {
  const marked = all(eq(invitations.workspaceId, workspaceId), sql`${invitations.status} = 'revoking'`);
  const isLive = sql`+${invitations.expiresAt} > ${now}`;
  return [
    keepingTallies(
      db
        .update(invitations)
        .set({ status: sql`'revoking'` })
        .where(all(sql`+${invitations.status} = 'pending' and +${invitations.workspaceId} = ${workspaceId}`, which)),
    ),
    audit("invitation.revoked", invitationTarget, { each: [invitations, all(marked, isLive)], workspaceId }),
    cancelMail(db, marked),
    db
      .update(invitations)
      .set({ status: sql`iif(${isLive}, 'revoked', 'expired')` })
      .where(marked),
  ];
}

/** On `invitations`: those that rest on a person's own right, because they sent the link or set the role. */
export function restingOn(who: string | SQL): SQL {
  return sql`${invitations}.rowid in (select sent.rowid from invitations as sent where sent.invited_by_id in (${who})
    union select sent.rowid from invitations as sent where sent.role_set_by_id in (${who}))`;
}

export function invitationGone(): ApiError {
  return new ApiError("invitation_gone", "This invitation link no longer works. Ask for a new one.");
}

/**
 * An invitation to any address that these people have had, with a +tag or without, would let them back in. One that the
 * directory lists for someone else stays. `which` is on `people`.
 */
export function revokeInvitationsTo(call: Pick<Call, "db" | "now">, workspaceId: string, which: SQL): Step[] {
  const [local, domain] = [
    sql`substr(identifier, 1, instr(identifier, '@') - 1)`,
    sql`substr(identifier, instr(identifier, '@'))`,
  ];
  const isNewcomers = sql`exists (select 1 from directory_users as listed where listed.workspace_id = sent.workspace_id
    and listed.email = sent.email and listed.active and +listed.user_id is null and sent.invited_by_id glob 'scim_*')`;
  const sentTo = (address: SQL): SQL => sql`select sent.rowid from ${people}
    cross join person_identifiers as held on held.workspace_id = ${people.workspaceId} and held.person_id = ${people.id}
    cross join invitations as sent indexed by invitations_one_pending on sent.workspace_id = held.workspace_id and sent.status = 'pending'
    where ${which} and held.kind = 'address' and ${address} and not ${isNewcomers}`;
  const isTagged = sql`sent.email between ${local} || '+' and ${local} || ',' and substr(sent.email, instr(sent.email, '@')) = ${domain}`;
  const isExactOrUntagged = sql`sent.email in (identifier, substr(held.mailbox, length('inbox ') + 1))`;
  return revokeInvitationsIn(
    call,
    workspaceId,
    sql`${invitations}.rowid in (${sentTo(isExactOrUntagged)} union ${sentTo(isTagged)})`,
  );
}
