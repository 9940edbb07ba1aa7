import { eq, gt, type SQL, sql } from "drizzle-orm";
import { PROVED, workspaceIsLive } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { sha256 } from "../../../platform/crypto/tokens.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { addressClaims, type UserRow, users } from "../../../platform/db/schema/accounts.ts";
import { invitations } from "../../../platform/db/schema/teams.ts";
import { all, anyRow } from "../../../platform/db/sql.ts";
import { isAccountOf, isAnyAddressOf } from "../../../platform/email-addresses.ts";
import { deadLink } from "../../core/accounts/links.ts";
import { redeem } from "../../core/accounts/tokens.ts";
import { hasPassedOn } from "../../core/membership/directory.ts";
import { isPendingByAddress } from "../../core/membership/open-invitations.ts";
import { mayBeLeavers, WAS_MEMBER } from "../../core/people/records.ts";

export interface ResetLink {
  email: string;
  /** The account that has the address now. */
  holder: UserRow | null;
  /** False once that account has changed its password, or is no longer the one that the link was for. */
  canReset: boolean;
  canStartFresh: boolean;
  /** Whoever holds that account may be someone else, so a reset takes all their ways in. */
  isDoubted: boolean;
  /** False for a link that the operator printed. */
  provesAddress: boolean;
  /** They use it up, with every other claim on the address. */
  steps: Step[];
}

/** On `users`: whoever reads this address's mail may not be whoever holds its account, be that a squatter or a leaver. */
export function mayBeAnothers(email: string): SQL {
  return sql`(not ${PROVED} or ${hasPassedOn(email)})`;
}

/** On `users`: a reset takes every other way in. So it does for an account that is invited to where it may be a leaver's. */
export function losesOtherWaysIn(email: string, now: number): SQL {
  const isInvited = all(
    isAnyAddressOf(invitations.email, [email]),
    isPendingByAddress(now),
    workspaceIsLive(invitations.workspaceId),
    mayBeLeavers(invitations.workspaceId, sql`users.id`, [email], WAS_MEMBER),
  );
  return sql`(${mayBeAnothers(email)} or ${anyRow(invitations, isInvited)})`;
}

export async function openResetLink(call: Call, value: string): Promise<ResetLink> {
  const { db, now, settings } = call;
  const isClaim = all(eq(addressClaims.hash, sha256(value)), gt(addressClaims.expiresAt, now));
  const [token, claim] = await Promise.all([
    redeem(call, ["reset", "recover"], value),
    db.select({ email: addressClaims.email }).from(addressClaims).where(isClaim).get(),
  ]);
  const email = token?.user.email ?? claim?.email;
  if (email === undefined) throw deadLink();
  // A stranger may have registered again, in the address's other spelling.
  const held = await db
    .select({
      holder: users,
      isAnothers: mayBeAnothers(email).mapWith(Boolean),
      isDoubted: losesOtherWaysIn(email, now).mapWith(Boolean),
    })
    .from(users)
    .where(token ? eq(users.id, token.user.id) : isAccountOf(email))
    .get();
  const { holder, isAnothers = false, isDoubted = false } = held ?? {};
  const canStartFresh = holder ? isAnothers && !holder.suspended : settings.SIGNUP === "open";
  if (!(token || canStartFresh)) throw deadLink();
  return {
    email,
    holder: holder ?? null,
    canReset: token !== undefined,
    canStartFresh,
    isDoubted,
    provesAddress: token?.token.purpose !== "recover",
    steps: [
      ...(token?.steps ?? [unchanged(anyRow(addressClaims, isClaim))]),
      db.delete(addressClaims).where(isAnyAddressOf(addressClaims.email, [email])),
    ],
  };
}
