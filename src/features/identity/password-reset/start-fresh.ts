// Anyone can register an address that is not theirs. A reset would hand its owner an account that the stranger has
// keys to, or has put two-factor on. Starting afresh gives them a new one instead.

import { eq, ne, sql } from "drizzle-orm";
import { PROVED } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import type { Call } from "../../../access/requests/route.ts";
import { account, audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { type UserRow, users, userTokens } from "../../../platform/db/schema/accounts.ts";
import { all, anyRow, noRow } from "../../../platform/db/sql.ts";
import { forgiveGuesses } from "../../core/accounts/guessing.ts";
import { distrustProvidersOf, removeAllMethods } from "../../core/accounts/methods.ts";
import { signOutEverywhere } from "../../core/accounts/sessions.ts";
import { isAddressFree, isProved, nameFrom, newAccount, rename } from "../../core/accounts/users.ts";
import { hasPassedOn } from "../../core/membership/directory.ts";
import { revokeInvitations } from "../../core/membership/open-invitations.ts";
import { endProviderSessionsOf } from "../../core/membership/provider-sessions.ts";
import { endViewingsOf } from "../../core/support-access/ending.ts";
import { cleanUp } from "../../teams/footprint/clean-up.ts";
import { tracesOf } from "../../teams/footprint/footprint.ts";
import type { ResetLink } from "./link.ts";

/** Not made from the account's id, or its holder could register it first. */
function spareAddress(why: "shut" | "moved"): string {
  return `${newId("old")}@${why}.invalid`;
}

/** The account keeps its data and memberships, for the operator to look into, and loses every way in. */
function shut(call: Call, old: UserRow): Step[] {
  const { db, now } = call;
  const isOld = eq(users.id, old.id);
  const traces = tracesOf({ userIds: [old.id] }, now);
  return [
    unchanged(anyRow(users, all(isOld, sql`not ${PROVED}`, eq(users.suspended, false)))),
    ...rename(db, old, { email: spareAddress("shut") }),
    db.update(users).set({ suspended: true, systemRole: "user", passwordHash: "" }).where(isOld),
    ...removeAllMethods(db, old),
    ...signOutEverywhere(db, old.id),
    endViewingsOf(db, old.id),
    db.delete(userTokens).where(eq(userTokens.userId, old.id)),
    ...cleanUp(call, traces, { revokesKeys: true, disablesIntegrations: true, revokesLinks: false }),
    ...revokeInvitations(call, traces.ownInvitations),
  ];
}

/**
 * An account that did prove the address is its holder's own, and may matter elsewhere. It loses the address, which has
 * passed on, and nothing else. Its holder signs in with `.invalid` added.
 */
async function displace({ db }: Call, old: UserRow): Promise<Step[]> {
  const isOld = eq(users.id, old.id);
  const isTaken = (await db.$count(users, eq(users.email, `${old.email}.invalid`))) > 0;
  const email = isTaken ? spareAddress("moved") : `${old.email}.invalid`;
  return [
    unchanged(anyRow(users, all(isOld, PROVED, hasPassedOn(old.email), eq(users.suspended, false)))),
    unchanged(noRow(users, eq(users.email, email))),
    ...endProviderSessionsOf(db, [old.id]),
    ...rename(db, old, { email }),
    db.update(users).set({ emailVerified: false }).where(isOld),
    db.delete(userTokens).where(all(eq(userTokens.userId, old.id), ne(userTokens.purpose, "anchor"))),
    touches.account(old.id),
  ];
}

export async function startFresh(
  call: Call,
  link: ResetLink,
  given: { password: string; name?: string },
): Promise<Step[]> {
  const { email, holder } = link;
  const name = given.name ?? nameFrom(email);
  const { user, steps } = await newAccount(call, { email, name, password: given.password }, link.provesAddress);
  return [
    ...(holder ? await (isProved(holder) ? displace : shut)(call, holder) : [touches.nobody, isAddressFree(email)]),
    unchanged(noRow(users, eq(users.email, email))),
    ...steps,
    ...(holder ? distrustProvidersOf(call.db, holder.id, user.id) : []),
    ...forgiveGuesses(call, email),
    ...(holder ? [audit("user.replaced", account(holder), { actor: account(user) })] : []),
  ];
}
