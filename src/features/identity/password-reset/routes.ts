import { eq, sql } from "drizzle-orm";
import { type CallTo, type Route, route } from "../../../access/requests/route.ts";
import { account, audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { auth } from "../../../contract/api/accounts.ts";
import { tidyAddress } from "../../../contract/fields.ts";
import { hashPassword } from "../../../platform/crypto/passwords.ts";
import { addressClaims, type UserRow, users } from "../../../platform/db/schema/accounts.ts";
import { all, anyRow, insertEach } from "../../../platform/db/sql.ts";
import { isAccountOf } from "../../../platform/email-addresses.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { mailConfigured, sendNow } from "../../../platform/mail/queue.ts";
import { sleep } from "../../../platform/time.ts";
import { setPassword } from "../../core/accounts/guessing.ts";
import { deadLink, prepareLink, STEADY_ANSWER_MS } from "../../core/accounts/links.ts";
import { countMethods, noteEntryByMail, removeAllMethods } from "../../core/accounts/methods.ts";
import { spendResetLink } from "../../core/accounts/reset-limit.ts";
import { beginHold, endHold, readSecondFactors } from "../../core/accounts/second-factor.ts";
import { signOutEverywhere } from "../../core/accounts/sessions.ts";
import { securityNotice } from "../../core/notices/security.ts";
import { losesOtherWaysIn, mayBeAnothers, openResetLink } from "./link.ts";
import { startFresh } from "./start-fresh.ts";

async function reset(call: CallTo<typeof auth.resetPassword>, user: UserRow, provesAddress: boolean): Promise<Step[]> {
  const { db, body } = call;
  // What was added before the address was proved may be a stranger's, or a leaver's.
  const isUnproved = anyRow(users, all(eq(users.id, user.id), losesOtherWaysIn(user.email, call.now)));
  // Not behind two-factor, which may be a stranger's: a verified address could no longer start afresh.
  const proved = {
    emailVerified: sql`${users.emailVerified} or not ${users.mfaEnabled}`,
    isVerifiedBlind: sql`${users.isVerifiedBlind} and ${users.mfaEnabled}`,
  };
  const removes = body.remove_sign_in_methods ? undefined : isUnproved;
  return [
    // A link that was not mailed is the operator's word for who they are.
    provesAddress ? beginHold(call, user.id, removes) : endHold(db, user.id),
    ...removeAllMethods(db, user, removes),
    noteEntryByMail(call, user.id, "reset"),
    ...(provesAddress ? [db.update(users).set(proved).where(eq(users.id, user.id))] : []),
    ...setPassword(call, user, await hashPassword(body.password)),
    ...signOutEverywhere(db, user.id),
    audit("user.password_reset", account(user), { actor: account(user) }),
    ...(await securityNotice(call, user.email, "password_changed")),
  ];
}

export const passwordResetRoutes: Route[] = [
  route(auth.forgotPassword, async (call) => {
    if (!mailConfigured(call.runtime)) return { ok: true };
    const { email } = call.body;
    const { token, message, steps } = await prepareLink(call, "reset", tidyAddress(email), isAccountOf(email));
    const unproved = all(isAccountOf(email), mayBeAnothers(email), eq(users.suspended, false));
    const claim = { hash: token.hash, email: users.email, expiresAt: token.expiresAt };
    const results = await commit(call, [
      ...spendResetLink(call, email),
      ...steps,
      insertEach(call.db, addressClaims, claim, sql`from ${users} where ${unproved}`),
    ]);
    // Not awaited: how long the mail takes would tell that there is an account.
    if (results(token.store).length > 0) void sendNow(call.runtime, call.context, message);
    await sleep(STEADY_ANSWER_MS);
    return { ok: true };
  }),

  route(auth.previewReset, async (call) => {
    const { email, holder, canReset, canStartFresh, provesAddress, isDoubted } = await openResetLink(
      call,
      call.body.token,
    );
    const methods = holder && canReset ? await countMethods(call.db, holder.id) : 0;
    const factors = holder && methods > 0 && provesAddress ? await readSecondFactors(call, holder.id) : undefined;
    return {
      email,
      can_reset: canReset,
      can_start_fresh: canStartFresh,
      sign_in_methods: methods,
      holds_account: (factors?.hasPasskey && !factors.hasAuthenticator) || undefined,
      removes_them: isDoubted,
    };
  }),

  route(auth.resetPassword, async (call) => {
    const { body } = call;
    const link = await openResetLink(call, body.token);
    if (body.start_fresh) {
      if (!link.canStartFresh)
        throw new ApiError(
          "conflict",
          "This address was verified, so its account is yours. Reset its password instead.",
        );
      await commit(call, [...link.steps, ...(await startFresh(call, link, body))]);
    } else {
      if (!link.canReset || !link.holder) throw deadLink();
      await commit(call, [...link.steps, ...(await reset(call, link.holder, link.provesAddress))]);
    }
    return { ok: true };
  }),
];
