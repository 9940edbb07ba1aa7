import { eq, gt, type SQL } from "drizzle-orm";
import { sessionLimitSubject } from "../../../access/callers/callers.ts";
import { type Route, route } from "../../../access/requests/route.ts";
import { account, audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { mfa as api } from "../../../contract/api/mfa.ts";
import { users, userTokens } from "../../../platform/db/schema/accounts.ts";
import { authenticators, recoveryCodes } from "../../../platform/db/schema/mfa.ts";
import { sealed } from "../../../platform/db/sealed.ts";
import { all, type Db } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import type { Words } from "../../../platform/language/types.ts";
import { iso } from "../../../platform/time.ts";
import { signIn } from "../../core/accounts/opening.ts";
import {
  carrySecondFactor,
  readSecondFactors,
  secondFactorIn,
  secondFactorOf,
} from "../../core/accounts/second-factor.ts";
import { signOutElsewhere } from "../../core/accounts/sessions.ts";
import { newUserToken, redeem } from "../../core/accounts/tokens.ts";
import { securityNotice } from "../../core/notices/security.ts";
import { hashRecoveryCode, newRecoveryCodes, newSecret } from "./codes.ts";
import { clearMfa } from "./records.ts";
import { mfaIs, useCode } from "./use-code.ts";

/** Ten new recovery codes, and the steps that put them in place of any earlier ones. */
function replaceRecoveryCodes(db: Db, userId: string): { codes: string[]; steps: Step[] } {
  const codes = newRecoveryCodes();
  const steps = [
    db.delete(recoveryCodes).where(eq(recoveryCodes.userId, userId)),
    db.insert(recoveryCodes).values(codes.map((code) => ({ userId, hash: hashRecoveryCode(userId, code) }))),
  ];
  return { codes, steps };
}

function isSetUpOf(userId: string): SQL {
  return all(eq(userTokens.userId, userId), eq(userTokens.purpose, "mfa_setup"));
}

export const mfaRoutes: Route[] = [
  route(api.status, async (call) => {
    const { db, caller } = call;
    const [factors, left] = await Promise.all([
      readSecondFactors(call, caller.id),
      db.$count(recoveryCodes, eq(recoveryCodes.userId, caller.id)),
    ]);
    return {
      enabled: factors?.hasAuthenticator ?? false,
      recovery_codes_left: left,
      has_passkey: factors?.hasPasskey || undefined,
      held_until: factors?.heldUntilMs ? iso(factors.heldUntilMs) : undefined,
    };
  }),

  route(api.setup, async (call) => {
    const { id, email } = call.caller;
    const fresh = newSecret(call.settings.config.product.name, email);
    const values = { sealedSecret: await sealed.authenticator.seal(call.runtime, { id }, fresh.secret), lastStep: 0 };
    await commit(call, [
      mfaIs(id, false),
      call.db.delete(userTokens).where(isSetUpOf(id)),
      ...(secondFactorOf(call) ? [newUserToken(call, "mfa_setup", eq(users.id, id)).store] : []),
      call.db
        .insert(authenticators)
        .values({ id, ...values })
        .onConflictDoUpdate({ target: authenticators.id, set: values }),
    ]);
    return fresh;
  }),

  route(api.confirm, async (call) => {
    const { db, caller } = call;
    const { codes, steps } = replaceRecoveryCodes(db, caller.id);
    const isLive = all(isSetUpOf(caller.id), gt(userTokens.expiresAt, call.now));
    const [begun, used] = await Promise.all([
      db.select().from(userTokens).where(isLive).get(),
      useCode(call, caller.id, call.body.code, false),
    ]);
    carrySecondFactor(call, begun && secondFactorIn(begun));
    await commit(call, [
      ...used.steps,
      db.update(users).set({ mfaEnabled: true }).where(eq(users.id, caller.id)),
      ...steps,
      // Those were opened with the password alone.
      ...signOutElsewhere(call),
      audit("user.mfa_enabled", account(caller)),
      ...(await securityNotice(call, caller.email, "mfa_enabled")),
    ]);
    return { recovery_codes: codes };
  }),

  route(
    api.renewRecoveryCodes,
    async (call) => {
      const { db, caller } = call;
      const { codes, steps } = replaceRecoveryCodes(db, caller.id);
      await commit(call, [
        mfaIs(caller.id, true),
        ...steps,
        audit("user.recovery_codes_renewed", account(caller)),
        ...(await securityNotice(call, caller.email, "codes_renewed")),
      ]);
      return { recovery_codes: codes };
    },
    { isRemoval: () => true },
  ),

  route(api.disable, async (call) => {
    const { db, caller } = call;
    await commit(call, [
      mfaIs(caller.id, true),
      ...clearMfa(db, caller.id),
      audit("user.mfa_disabled", account(caller)),
      ...(await securityNotice(call, caller.email, "mfa_disabled")),
    ]);
    return { ok: true };
  }),

  route(api.signIn, async (call) => {
    const held = await redeem(call, ["mfa"], call.body.mfa_token);
    if (!held?.user.mfaEnabled) throw new ApiError("unauthenticated", "This sign-in has expired. Start again.");
    const { user, token } = held;
    const opening = token.opening && "method" in token.opening ? token.opening : undefined;
    const guesser = sessionLimitSubject(user.id, opening?.session);
    const { steps, recoveryCodesLeft: left } = await useCode(call, user.id, call.body.code, true, guesser);
    const advice = ({ t }: Words): string =>
      t("Codes left: {left}. You can make new ones on your account page.", { left });
    const notice = left === undefined ? [] : await securityNotice(call, user.email, "code_used", advice);
    const session = await signIn(call, user, [...held.steps, ...steps, ...notice], opening);
    return { ...session, recovery_codes_left: left };
  }),
];
