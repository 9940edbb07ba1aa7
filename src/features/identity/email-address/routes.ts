import { eq, notInArray, or, type SQL, sql } from "drizzle-orm";
import { PROVED } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { account, audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { auth, me } from "../../../contract/api/accounts.ts";
import { theOperator } from "../../../contract/product.ts";
import { ensure, exists } from "../../../platform/db/batch.ts";
import { type RateLimitRule, spend } from "../../../platform/db/rate-limits.ts";
import { addressClaims, type UserRow, users, userTokens } from "../../../platform/db/schema/accounts.ts";
import { invitations, members, workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, insertEach, only } from "../../../platform/db/sql.ts";
import { addressKey, isAnyAddressOf } from "../../../platform/email-addresses.ts";
import { ApiError, invalid } from "../../../platform/http/errors.ts";
import type { Words } from "../../../platform/language/types.ts";
import { mailConfigured, sendNow } from "../../../platform/mail/queue.ts";
import { HOUR_MS, iso } from "../../../platform/time.ts";
import { readCookie, usesCookie } from "../../core/accounts/cookie.ts";
import { isTrustedNetwork, noteLinkOpened, trustNetwork } from "../../core/accounts/guessing.ts";
import { deadLink, linkRateLimit, prepareLink } from "../../core/accounts/links.ts";
import { BY_CODE } from "../../core/accounts/methods.ts";
import { owesNoSecondFactor } from "../../core/accounts/second-factor.ts";
import { hashRefreshToken } from "../../core/accounts/sessions.ts";
import { redeem } from "../../core/accounts/tokens.ts";
import { isAddressFree, isProved, markVerified, readUser, rename } from "../../core/accounts/users.ts";
import { doubtRecords } from "../../core/membership/directory.ts";
import { isPendingByAddress, revokeInvitations } from "../../core/membership/open-invitations.ts";
import { endProviderSessionsOf } from "../../core/membership/provider-sessions.ts";
import { removeUnmasked } from "../../core/membership/unmasking.ts";
import { securityNotice } from "../../core/notices/security.ts";
import { recordAddressChange } from "../../core/people/address-change.ts";
import { isLiveWorkspace } from "../../core/workspaces/records.ts";

const CHANGES: RateLimitRule = {
  name: "change-email",
  limit: 5,
  windowMs: HOUR_MS,
  message: "An account can ask for five changes of address in an hour. Use the link you already have, or wait.",
};
/** Higher than one account's, so that no stranger can use it up alone. */
const CHANGES_TO_ADDRESS: RateLimitRule = { ...linkRateLimit("change_email"), limit: 20 };

function demandMail({ runtime }: Call): void {
  if (!mailConfigured(runtime))
    throw new ApiError("conflict", `Mail is not configured. Ask ${theOperator(runtime.settings.config)}.`);
}

/** A squatter's victim may open the mail's link, and so may their mail scanner. The holder is signed in, or where they have been. */
function isBlind(call: Call, user: UserRow): SQL {
  if (!usesCookie(call)) return sql`false`;
  // Not by single sign-on: a stranger's provider can sign any browser in to the stranger's account.
  const isSignedIn = sql`exists (select 1 from refresh_tokens as held join sessions as own on own.id = held.session_id
    where held.hash = ${hashRefreshToken(readCookie(call) ?? "")} and own.user_id = ${user.id}
      and own.sso_workspace_id is null)`;
  // Behind a stranger's second factor, a reset makes the victim's network trusted without giving them the account.
  const hasOneFactor = sql`exists (select 1 from users as holder where holder.id = ${user.id} and not holder.mfa_enabled)`;
  return sql`not (${isSignedIn} or (${hasOneFactor} and ${isTrustedNetwork(call, user.email)}))`;
}

async function moveTo(call: Call, user: UserRow, email: string): Promise<Step[]> {
  const { db } = call;
  // A member needs no invitation, and one that stayed would let them back in after a removal.
  const theirs = sql`${invitations.workspaceId} in (select ${members.workspaceId} from ${members} where ${eq(members.userId, user.id)})`;
  const needless = sql`${invitations}.rowid in (select rowid from ${invitations} where ${theirs} and ${isAnyAddressOf(sql`email`, [email])} and status = 'pending')`;
  // An old address that was never proved may be a stranger's.
  const news = user.emailVerified ? ({ t }: Words) => t("It now uses {email}.", { email }) : undefined;
  const restsOnOldAddress = or(
    notInArray(userTokens.purpose, ["mfa", "anchor"]),
    sql`${userTokens.opening} ->> 'method' = ${BY_CODE}`,
  );
  return [
    isAddressFree(email),
    doubtRecords(db, user.id),
    ...recordAddressChange(db, user, email),
    // A workspace's provider opened them by the old address.
    ...endProviderSessionsOf(db, [user.id]),
    ...rename(db, user, { email }),
    db
      .update(users)
      .set({ emailVerified: true, isVerifiedBlind: isBlind(call, user) })
      .where(eq(users.id, user.id)),
    // What went to the old address no longer speaks for the account, nor does a sign-in that began with it.
    db.delete(userTokens).where(all(eq(userTokens.userId, user.id), restsOnOldAddress)),
    db.delete(addressClaims).where(isAnyAddressOf(addressClaims.email, [email])),
    ...(await removeUnmasked(call, user.id, email)),
    ...revokeInvitations(call, needless),
    // Not for a stranger's browser, or a second link opened there would pass for the holder's.
    trustNetwork(call, email, anyRow(users, all(eq(users.id, user.id), PROVED))),
    touches.account(user.id),
    audit("user.email_changed", account({ ...user, email }), {
      actor: account({ ...user, email }),
      changes: { email: { from: user.email, to: email } },
    }),
    ...(await securityNotice(call, user.email, "email_changed", news)),
  ];
}

function isChangeOf(userId: string): SQL {
  return all(eq(userTokens.userId, userId), eq(userTokens.purpose, "change_email"));
}

function isPendingChangeOf(userId: string, now: number): SQL {
  return all(isChangeOf(userId), sql`+${userTokens.expiresAt} > ${now}`);
}

export const emailAddressRoutes: Route[] = [
  route(auth.verifyEmail, async (call) => {
    const link = await redeem(call, ["verify", "change_email"], call.body.token);
    if (!link) throw deadLink();
    const { user, token, steps } = link;
    const email = token.email ?? user.email;
    const isStillBlind = all(eq(users.id, user.id), eq(users.isVerifiedBlind, true));
    const again = { hash: token.hash, userId: users.id, purpose: "verify" as const, expiresAt: token.expiresAt };
    const outcome = call.db.select().from(users).where(eq(users.id, user.id));
    const results = await commit(call, [
      ...steps,
      // The link is the act's second step, and has no caller. It keeps the second factor that the first one gave.
      ...(token.email ? [ensure(owesNoSecondFactor(call, user.id), deadLink)] : []),
      ...(token.email ? await moveTo(call, user, token.email) : markVerified(call, user, isBlind(call, user))),
      noteLinkOpened(call, email, anyRow(users, isStillBlind)),
      // The link lasts until it has proved the address, so that its holder can sign in and finish.
      insertEach(call.db, userTokens, again, sql`from ${users} where ${isStillBlind}`),
      outcome,
    ]);
    return { ok: true, email, proved: isProved(only(results(outcome))) };
  }),

  route(auth.resendVerification, async (call) => {
    demandMail(call);
    const user = await readUser(call.db, call.caller.id);
    const { id, email } = user;
    if (isProved(user)) return { ok: true, sent: false };
    const { message, steps } = await prepareLink(call, "verify", email, eq(users.id, id));
    await commit(call, [...spend(call.db, call.now, linkRateLimit("verify"), [addressKey(email)]), ...steps]);
    await sendNow(call.runtime, call.context, message);
    return { ok: true, sent: true };
  }),

  route(me.addressStatus, async ({ db, caller, now }) => {
    const waits = all(
      isAnyAddressOf(invitations.email, [caller.email]),
      isPendingByAddress(now),
      anyRow(workspaces, isLiveWorkspace(invitations.workspaceId)),
    );
    const [user, change, invitation] = await Promise.all([
      // Not the caller's own copy, which may be from before the link was opened.
      readUser(db, caller.id),
      db.select().from(userTokens).where(isPendingChangeOf(caller.id, now)).get(),
      db.select({ id: invitations.id }).from(invitations).where(waits).limit(1).get(),
    ]);
    return {
      email: user.email,
      proved: isProved(user),
      invited: invitation !== undefined,
      pending_change: change?.email ? { email: change.email, expires_at: iso(change.expiresAt) } : null,
    };
  }),

  route(me.cancelEmailChange, async (call) => {
    const pending = isPendingChangeOf(call.caller.id, call.now);
    await commit(call, [
      exists(userTokens, pending, "pending change of address"),
      call.db.delete(userTokens).where(pending),
      audit("user.email_change_cancelled", account(call.caller)),
    ]);
    return { ok: true };
  }),

  route(me.changeEmail, async (call) => {
    const { db, caller, body, now } = call;
    demandMail(call);
    if (body.email === caller.email) throw invalid("email", "is the address that the account already has");
    const { message, steps } = await prepareLink(call, "change_email", body.email, eq(users.id, caller.id));
    await commit(call, [
      isAddressFree(body.email),
      ...spend(db, now, CHANGES, [caller.id]),
      ...spend(db, now, CHANGES_TO_ADDRESS, [addressKey(body.email)]),
      // Only the latest counts, so a link that went to a mistyped address can be taken back.
      db.delete(userTokens).where(isChangeOf(caller.id)),
      ...steps,
    ]);
    await sendNow(call.runtime, call.context, message);
    return { ok: true };
  }),
];
