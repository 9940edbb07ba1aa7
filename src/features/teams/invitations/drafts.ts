import { connectionIdOf, rateLimitSubjectOf } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import { audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { newId, newToken } from "../../../platform/crypto/tokens.ts";
import { exhausted, type RateLimitRule, spend } from "../../../platform/db/rate-limits.ts";
import { type InvitationRow, invitations } from "../../../platform/db/schema/teams.ts";
import { fold, insertEach, isOneOf, rowsOf } from "../../../platform/db/sql.ts";
import { addressKey } from "../../../platform/email-addresses.ts";
import { enqueue, mailConfigured } from "../../../platform/mail/queue.ts";
import type { OutboxMessage } from "../../../platform/outbox/messages.ts";
import { DAY_MS } from "../../../platform/time.ts";
import { linkTo } from "../../core/accounts/links.ts";
import { hasVerifiedAddress } from "../../core/accounts/users.ts";
import { invitationTarget } from "../../core/membership/open-invitations.ts";
import { assignmentOf, type OfferedRole, roleIdIn } from "../../core/membership/role-lookup.ts";
import { type Readers, readReaders, sealInvitation } from "./letter.ts";
import type { Inviter } from "./letter-text.ts";

const daily = (name: string, limit: number, who: string): RateLimitRule => ({
  name,
  limit,
  windowMs: DAY_MS,
  message: `${who} ${limit} invitations in a day. Try again later.`,
});
const BY_WORKSPACE = daily("invite-workspace", 2000, "A workspace can send");
/** Workspaces and keys are free to make, so their own limit would not stop one sender. */
const BY_SENDER = daily("invite-sender", 3000, "One sender can send");
const TO_ADDRESS_FROM_WORKSPACE = daily("invite-pair", 10, "A workspace can send one address");
const TO_ADDRESS = daily("invite-address", 50, "One address can be sent");

/** With long names, 500 sealed letters would pass the 2 MB that D1 allows a parameter. */
const MESSAGES_PER_STATEMENT = 100;

/** An invitation with a new link, not yet committed. It may have a message to mail, or else a URL to hand over. */
export interface Draft {
  row: InvitationRow;
  message?: OutboxMessage;
  acceptUrl?: string;
}

/** `readers` saves a read for each of many. */
export async function draft(
  call: Call<Inviter>,
  invitee: { email: string; role: OfferedRole } & Partial<
    Pick<InvitationRow, "id" | "createdAt" | "firstGrants" | "locale">
  >,
  readers?: Readers,
): Promise<Draft> {
  const { caller, settings, now } = call;
  const { workspaceId } = caller;
  const { email, role, id = newId("inv"), createdAt = now, firstGrants = null, locale = null } = invitee;
  const token = newToken();
  const mailed = mailConfigured(call.runtime);
  const expiresAt = now + settings.INVITATION_TTL_SECONDS * 1000;
  const row: InvitationRow = {
    id,
    workspaceId,
    email,
    ...assignmentOf(role),
    status: "pending",
    tokenHash: token.hash,
    emailStatus: mailed ? "queued" : "not_configured",
    invitedById: caller.id,
    invitedByName: caller.name,
    createdAt,
    expiresAt,
    keyHolderId: caller.type === "user" ? null : caller.holderId,
    roleSetById: null,
    firstGrants,
    locale,
    connectionId: connectionIdOf(caller) ?? null,
    search: fold(email) === email ? null : fold(email),
  };
  const url = linkTo(call, "/invite", token.value, locale);
  // The link makes an account, which would hold more than a token's scopes and outlast it. Its person can resend.
  if (!mailed) return row.connectionId ? { row } : { row, acceptUrl: url };
  return { row, message: await sealInvitation(call, row, role, url, readers ?? (await readReaders(call, [email]))) };
}

function pair(caller: Inviter, email: string): string {
  return `${caller.workspaceId} ${addressKey(email)}`;
}

/** The addresses that cannot be sent another invitation today. */
export async function overMailed({ db, caller, now }: Call<Inviter>, emails: string[]): Promise<string[]> {
  const pairs = emails.map((email) => pair(caller, email));
  const [fromHere, inAll] = await Promise.all([
    exhausted(db, now, TO_ADDRESS_FROM_WORKSPACE, pairs),
    exhausted(db, now, TO_ADDRESS, emails.map(addressKey)),
  ]);
  return emails.filter((email) => fromHere.has(pair(caller, email)) || inAll.has(addressKey(email)));
}

/** Queues the drafts' mail, within the limits that keep the service from being used for spam. */
export function mailSteps(call: Call<Inviter>, drafts: Draft[], mode: "claimed" | "due"): Step[] {
  const { db, caller, now } = call;
  const messages = drafts.flatMap(({ message }) => message ?? []);
  if (messages.length === 0) return [];
  const emails = drafts.map(({ row }) => row.email);
  const pairs = emails.map((email) => pair(caller, email));
  return [
    ...hasVerifiedAddress(call, "invite people"),
    ...spend(db, now, TO_ADDRESS_FROM_WORKSPACE, pairs),
    ...spend(db, now, TO_ADDRESS, emails.map(addressKey)),
    ...spend(db, now, BY_WORKSPACE, [caller.workspaceId], messages.length),
    ...spend(db, now, BY_SENDER, [rateLimitSubjectOf(caller)], messages.length),
    ...Array.from({ length: Math.ceil(messages.length / MESSAGES_PER_STATEMENT) }, (_, n) =>
      enqueue(db, messages.slice(n * MESSAGES_PER_STATEMENT, (n + 1) * MESSAGES_PER_STATEMENT), now, mode),
    ),
  ];
}

/** Two statements, however many invitations there are. */
export function insertSteps({ db }: Call<Inviter>, drafts: Draft[]): Step[] {
  const rows = drafts.map(({ row }) => row);
  const { fields, from } = rowsOf(rows);
  const ids = rows.map(({ id }) => id);
  // Only an invitation that is sent by itself has any, and `offerFirstGrants` stores them.
  const granted = rows[0]?.firstGrants?.map(({ resource, role }) => `${role} on ${resource}`);
  return [
    insertEach(db, invitations, { ...fields, firstGrants: null }, from),
    audit("invitation.created", invitationTarget, {
      each: [invitations, isOneOf(invitations.id, ids)],
      changes: {
        role: { to: invitations.role },
        role_id: { to: roleIdIn(invitations) },
        grants: granted && { to: granted },
      },
    }),
  ];
}
