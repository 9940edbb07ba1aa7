import { eq, isNull, sql } from "drizzle-orm";
import { hasRole } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { touchVouchedFor } from "../../../access/resources/directory-touches.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { sso as api } from "../../../contract/api/sso.ts";
import { SSO } from "../../../contract/providers.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { type RateLimitRule, spend } from "../../../platform/db/rate-limits.ts";
import type { ExternalIdentity } from "../../../platform/db/schema/accounts.ts";
import { identities } from "../../../platform/db/schema/sign-in-methods.ts";
import { domains, type SsoConnectionRow, ssoConnections } from "../../../platform/db/schema/sso.ts";
import { all, anyRow, type Db } from "../../../platform/db/sql.ts";
import { domainOf } from "../../../platform/email-addresses.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { localeInUse } from "../../../platform/http/locales.ts";
import { DAY_MS, HOUR_MS } from "../../../platform/time.ts";
import {
  askToProve,
  dropIdentities,
  identityRow,
  isEarlierIdentity,
  isIdentity,
} from "../../core/accounts/identities.ts";
import { beginSignIn, signIn } from "../../core/accounts/opening.ts";
import { readMappedRole } from "../../core/membership/mapped-roles.ts";
import { findOpenInvitation } from "../../teams/invitations/links.ts";
import { tidyDomain } from "../domains/names.ts";
import { isVerified, ownsAddress, provisionAccount } from "../domains/records.ts";
import { demandTrust, findAccount, isAsFound, isDoubtful } from "./account.ts";
import { isThis, readConnection } from "./connection.ts";
import { demandGroups, finishSsoFlow, startSsoFlow } from "./flow.ts";
import { followProvider, joinByProvider, recordIdentity } from "./membership.ts";

/** A provider does not tell us when it shuts someone out, so it is asked again after this long. */
const SESSION_MS = DAY_MS;
/** It may ask for less. Some give the few minutes that the assertion lasts, in which nobody could work. */
const SHORTEST_SESSION_MS = HOUR_MS;

const SIGN_INS: RateLimitRule = {
  name: "sso-sign-in",
  limit: 200,
  windowMs: DAY_MS,
  message: "One person can use single sign-on 200 times in a day. Try again later.",
};

async function findConnection(db: Db, domain: string): Promise<SsoConnectionRow | undefined> {
  const holder = sql`(select ${domains.workspaceId} from ${domains} where ${isVerified(domain)})`;
  return db.select().from(ssoConnections).where(eq(ssoConnections.workspaceId, holder)).get();
}

/** Any workspace can claim any issuer's name, so what counts is our own id for its provider. */
function issuerOf({ id }: SsoConnectionRow): string {
  return `${SSO}:${id}`;
}

/** One identity for each account at each provider, so a person whom the provider has made anew gets theirs back. */
function keepIdentity(
  call: Call,
  external: ExternalIdentity,
  userId: string,
  knownId?: string | null,
): { id: string; steps: Step[] } {
  const { db, now } = call;
  if (knownId) {
    const isKnown = eq(identities.id, knownId);
    return {
      id: knownId,
      steps: [
        unchanged(anyRow(identities, isKnown)),
        db.update(identities).set({ lastUsedAt: now, email: external.email }).where(isKnown),
      ],
    };
  }
  const row = identityRow(call, newId("idn"), userId, external);
  const earlier = sql`(${isIdentity(external)} or ${isEarlierIdentity(row)})`;
  return { id: row.id, steps: [...dropIdentities(db, earlier), db.insert(identities).values(row)] };
}

export const ssoSignInRoutes: Route[] = [
  route(api.lookUp, async ({ db, query }) => ({
    available: (await findConnection(db, tidyDomain(query.domain))) !== undefined,
  })),

  route(api.beginSignIn, async (call) => {
    const { email = "", workspace_id: workspaceId, fresh: isFresh } = call.body;
    const connection = await (workspaceId
      ? readConnection(call.db, workspaceId)
      : findConnection(call.db, domainOf(email)));
    if (!connection) throw new ApiError("not_found", "There is no single sign-on for this. Sign in another way.");
    return startSsoFlow(call, connection, { isFresh, email });
  }),

  route(api.signIn, async (call) => {
    const { db, now } = call;
    const answer = await finishSsoFlow(call, call.body);
    const { connection, person } = answer;
    const { id: connectionId, workspaceId } = connection;
    const external = {
      provider: SSO,
      issuer: issuerOf(connection),
      subject: person.subject,
      email: person.email,
      connectionId,
    };
    const [found, mapped, invited] = await Promise.all([
      findAccount(call, answer, external),
      readMappedRole(db, workspaceId, person.groups),
      findOpenInvitation(call, workspaceId, person.email),
    ]);
    demandTrust(answer, found);
    if (found && isDoubtful(found, invited)) return askToProve(call, found.user, external);
    const { user, steps } = found
      ? { user: found.user, steps: [isAsFound(workspaceId, external, found)] }
      : provisionAccount(call, workspaceId, person, localeInUse(call));
    const identity = keepIdentity(call, external, user.id, found?.identityId);
    const applicant = { workspaceId, userId: user.id, email: user.email, identity: external };
    // The provider's id may be taken from another account.
    const renamed = sql`select ${user.id} union all select ${identities.userId} from ${identities} where ${isIdentity(external)}`;
    const proof = [
      ...answer.steps,
      ...(found?.member?.role === "owner" || found?.isDirected ? [] : demandGroups(answer)),
      unchanged(ownsAddress(workspaceId, user.email)),
      ...spend(db, now, SIGN_INS, [`${workspaceId} ${user.id}`]),
      ...steps,
      ...(found?.member
        ? [unchanged(hasRole(workspaceId, user.id, found.member))]
        : joinByProvider(call, applicant, !found || Boolean(found.identityId && !found.isLinkStale), mapped, invited)),
      ...(found?.member && found.identityEmail === person.email
        ? []
        : recordIdentity(call, workspaceId, user.id, external)),
      ...(found?.identityId && found.identityEmail === person.email ? [] : touchVouchedFor(call, workspaceId, renamed)),
      ...identity.steps,
      ...followProvider(call, answer, user.id, found, mapped),
      db
        .update(ssoConnections)
        .set({ testedAt: now })
        .where(all(isThis(connection), isNull(ssoConnections.testedAt))),
      touches.nobody,
    ];
    const session = {
      openedWithId: identity.id,
      ssoWorkspaceId: workspaceId,
      endsAt: Math.min(now + SESSION_MS, Math.max(now + SHORTEST_SESSION_MS, answer.endsAtMs ?? Infinity)),
      isPassedOn: !answer.isFresh,
      hasTwoFactors: connection.countsAsTwoFactors,
    };
    return (found ? beginSignIn : signIn)(call, user, proof, { method: SSO, session });
  }),
];
