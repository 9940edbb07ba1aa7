// What every sign-in ends in, whichever way it began.

import { eq, sql } from "drizzle-orm";
import { PROVED } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import { account, audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import type { SignedIn } from "../../../contract/api/accounts.ts";
import { theOperator } from "../../../contract/product.ts";
import { ensure, unchanged } from "../../../platform/db/batch.ts";
import { bump, counterKey, countOf } from "../../../platform/db/rate-limits.ts";
import { type Opening, type UserRow, users } from "../../../platform/db/schema/accounts.ts";
import { identities } from "../../../platform/db/schema/sign-in-methods.ts";
import { all, anyRow } from "../../../platform/db/sql.ts";
import { addressKey, isAnyAddressOf } from "../../../platform/email-addresses.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { mailConfigured, sendNow } from "../../../platform/mail/queue.ts";
import { openedLinkHere } from "./guessing.ts";
import { identityRow, linkIdentity, wasUnlinked } from "./identities.ts";
import { linkRateLimit, prepareLink } from "./links.ts";
import { noteEntryByMail } from "./methods.ts";
import { restsOnPasskeys } from "./second-factor.ts";
import { endSurplusSessions, openSession, replaceCookieSession, sessionTarget } from "./sessions.ts";
import { ticketGone } from "./tickets.ts";
import { newUserToken } from "./tokens.ts";
import { touchIfUnproved } from "./users.ts";

async function joinByAddress(call: Call, user: UserRow, opening: Opening | undefined): Promise<Step[]> {
  const { joins, session } = opening ?? {};
  if (!joins?.email || !session?.openedWithId) return [];
  const hasAddress = all(
    eq(users.id, user.id),
    PROVED,
    sql`not ${restsOnPasskeys(call)}`,
    sql`not ${wasUnlinked(user.id, joins)}`,
    isAnyAddressOf(users.email, [joins.email]),
  );
  return [
    ensure(anyRow(users, hasAddress), ticketGone),
    noteEntryByMail(call, user.id, "sign_in"),
    ...(await linkIdentity(call, user, identityRow(call, session.openedWithId, user.id, joins))),
  ];
}

/** Opens a session, in one commit with the steps that prove the right to it. */
export async function signIn(call: Call, user: UserRow, proof: Step[], opening?: Opening): Promise<SignedIn> {
  const session = openSession(call, user, opening?.session);
  const changes = opening && { method: { to: opening.method } };
  const { openedWithId, ssoWorkspaceId: workspaceId = null } = opening?.session ?? {};
  await commit(call, [
    ...proof,
    ...(await joinByAddress(call, user, opening)),
    // It goes with the provider, the domain or the person, which may happen while a second factor is typed.
    ...(workspaceId ? [ensure(anyRow(identities, eq(identities.id, openedWithId ?? "")), ticketGone)] : []),
    ...(user.isVerifiedBlind && !workspaceId
      ? [
          ...touchIfUnproved(call, user.id, openedLinkHere(call, user.email)),
          call.db
            .update(users)
            .set({ isVerifiedBlind: false })
            .where(all(eq(users.id, user.id), eq(users.email, user.email), openedLinkHere(call, user.email))),
        ]
      : []),
    ...session.steps,
    ...replaceCookieSession(call, user.id, session.sessionId, workspaceId),
    ...endSurplusSessions(call.db, user.id, workspaceId),
    audit("session.created", sessionTarget(session.sessionId, user), { actor: account(user), changes, workspaceId }),
  ]);
  return session.issue();
}

/** For someone who has given one factor. It opens a session, unless the account needs a second. */
export async function beginSignIn(
  call: Call,
  user: UserRow,
  proof: Step[],
  opening?: Opening,
): Promise<SignedIn | { mfa_token: string }> {
  if (user.suspended)
    throw new ApiError("account_suspended", `This account is suspended. Contact ${theOperator(call.settings.config)}.`);
  const isUser = eq(users.id, user.id);
  const asRead = all(isUser, eq(users.suspended, false), eq(users.mfaEnabled, user.mfaEnabled));
  const steps = [unchanged(anyRow(users, asRead)), ...proof];
  // A workspace's word for its provider is not the account's.
  const isWhole = opening?.session.hasTwoFactors && !opening.session.ssoWorkspaceId;
  if (!user.mfaEnabled || isWhole) return signIn(call, user, steps, opening);
  const challenge = newUserToken(call, "mfa", isUser, { opening });
  await commit(call, [...steps, challenge.store]);
  return { mfa_token: challenge.value };
}

export function demandOpenSignUp({ settings }: Call): void {
  if (settings.SIGNUP === "closed")
    throw new ApiError("signup_closed", "Public sign-up is off. Ask a workspace admin for an invitation.");
}

/** Commits a new account with its first session, and mails it a link if its address is not proved. */
export async function signUp(call: Call, user: UserRow, steps: Step[], opening?: Opening): Promise<SignedIn> {
  const session = openSession(call, user, opening?.session);
  // Past the limit on mail the account is still made, or a stranger could keep an address from ever signing up.
  const { name, limit, windowMs } = linkRateLimit("verify");
  const mails = counterKey(name, addressKey(user.email));
  const mayMail = all(eq(users.id, user.id), sql`${countOf(mails, call.now)} <= ${limit}`);
  const needsLink = !user.emailVerified && mailConfigured(call.runtime);
  const link = needsLink ? await prepareLink(call, "verify", user.email, mayMail, user.locale) : undefined;
  const results = await commit(call, [
    ...steps,
    ...session.steps,
    ...(link ? [bump(call.db, [mails], 1, call.now, call.now + windowMs), ...link.steps] : []),
  ]);
  if (link && results(link.token.store).length > 0) await sendNow(call.runtime, call.context, link.message);
  return session.issue();
}
