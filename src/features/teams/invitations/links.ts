import { eq, type SQL } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { mapConcurrently } from "../../../platform/concurrency.ts";
import { sha256 } from "../../../platform/crypto/tokens.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { type InvitationRow, invitations, workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, noRow } from "../../../platform/db/sql.ts";
import { isAccountOf, spellingsOf } from "../../../platform/email-addresses.ts";
import { describeError, log } from "../../../platform/log.ts";
import { defer } from "../../../platform/runtime.ts";
import { invitationGone, pendingAmong } from "../../core/membership/open-invitations.ts";
import { isBacked } from "../../core/membership/sponsors.ts";
import { isPending } from "../../core/plans/headcount.ts";
import { isLiveWorkspace } from "../../core/workspaces/records.ts";
import { isFor, type Offer, offerFields } from "./records.ts";

// KV holds each token's hash with its expiry, and leads to the invitation. It can be a minute out of date either way,
// or down, so a miss is looked up in D1 by hash and a hit counts only if D1 agrees.

const KV_MIN_TTL_SECONDS = 60;

interface Pointer {
  id: string;
  workspaceId: string;
}

function kvKey(tokenHash: string): string {
  return `invitation:${tokenHash}`;
}

function survive(error: unknown): null {
  log("warn", "kv_failed", { error: describeError(error) });
  return null;
}

export async function storeLink(
  { runtime, settings }: Call,
  { id, workspaceId, tokenHash }: InvitationRow,
): Promise<void> {
  const expirationTtl = Math.max(settings.INVITATION_TTL_SECONDS, KV_MIN_TTL_SECONDS);
  await runtime.env.INVITATIONS.put(kvKey(tokenHash), JSON.stringify({ id, workspaceId }), { expirationTtl }).catch(
    survive,
  );
}

/** After the answer, and on one of the six connections, which the mail and the webhooks of these invitations share. */
export function storeLinksSoon(call: Call, rows: InvitationRow[]): void {
  defer(
    call.context,
    mapConcurrently(1, rows, (row) => storeLink(call, row)),
  );
}

export function forgetLink({ runtime, context }: Call, tokenHash: string): void {
  defer(context, runtime.env.INVITATIONS.delete(kvKey(tokenHash)).catch(survive));
}

export interface OpenInvitation extends Offer {
  /** The account that has the invited address, if one does. */
  accountId: string | null;
  /** On `invitations`: this one, for as long as this link is good. */
  usable: SQL;
}

export async function openLink(call: Call, token: string): Promise<OpenInvitation> {
  const { db, runtime, now } = call;
  const tokenHash = sha256(token);
  const pointer = await runtime.env.INVITATIONS.get<Pointer>(kvKey(tokenHash), "json").catch(survive);
  const usable = all(
    eq(invitations.tokenHash, tokenHash),
    isPending(now),
    pointer ? all(eq(invitations.workspaceId, pointer.workspaceId), eq(invitations.id, pointer.id)) : undefined,
  );
  const row = await db
    .select({ ...offerFields, accountId: users.id })
    .from(invitations)
    .innerJoin(workspaces, isLiveWorkspace(invitations.workspaceId))
    .leftJoin(users, eq(users.email, invitations.email))
    .where(all(usable, isBacked(call)))
    .get();
  if (!row) throw invitationGone();
  // Only an address in another script has a second spelling to look for.
  const { email } = row.invitation;
  const mayBeSpeltOtherwise = row.accountId === null && spellingsOf(email).length > 1;
  const other = mayBeSpeltOtherwise
    ? await db.select({ id: users.id }).from(users).where(isAccountOf(email)).get()
    : undefined;
  return { ...row, accountId: row.accountId ?? other?.id ?? null, usable };
}

/**
 * For someone who has shown in another way that the address is theirs. They followed no link, so `precondition` has the
 * request look again, and not refuse, if an invitation closes or comes before the write.
 */
export async function findOpenInvitation(
  call: Call,
  workspaceId: string,
  email: string,
): Promise<{ open?: OpenInvitation; precondition: Step }> {
  const pending = pendingAmong(workspaceId, [email], call.now);
  const isOpen = all(pending, isBacked(call));
  const row = await call.db
    .select(offerFields)
    .from(invitations)
    .innerJoin(workspaces, eq(workspaces.id, invitations.workspaceId))
    .where(isOpen)
    .get();
  if (!row) return { precondition: unchanged(noRow(invitations, isOpen)) };
  const isThis = eq(invitations.id, row.invitation.id);
  return {
    open: { ...row, accountId: null, usable: all(isThis, pending) },
    precondition: unchanged(anyRow(invitations, all(isThis, isOpen, isFor(row.invitation)))),
  };
}
