// Linking an account to an identity at a provider.

import { eq, type SQL, sql } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import { touchVouchedFor } from "../../../access/resources/directory-touches.ts";
import { account, audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { providerName } from "../../../contract/providers.ts";
import { ensure } from "../../../platform/db/batch.ts";
import type { ExternalIdentity } from "../../../platform/db/schema/accounts.ts";
import { connections } from "../../../platform/db/schema/connections.ts";
import { type IdentityRow, identities, unlinked } from "../../../platform/db/schema/sign-in-methods.ts";
import { domains, ssoConnections } from "../../../platform/db/schema/sso.ts";
import { all, anyRow, type Db, noRow } from "../../../platform/db/sql.ts";
import { domainOf } from "../../../platform/email-addresses.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import type { Words } from "../../../platform/language/types.ts";
import { endConnections } from "../connections/ending.ts";
import { securityNotice } from "../notices/security.ts";
import { type Holder, hasRoomFor } from "./methods.ts";
import { sealTicket, ticketGone } from "./tickets.ts";

export function isIdentity({ issuer, subject }: Pick<ExternalIdentity, "issuer" | "subject">): SQL {
  return all(eq(identities.issuer, issuer), eq(identities.subject, subject));
}

/** An account has one identity at a workspace's provider, which is the one that a removal remembers. */
export function isEarlierIdentity({ userId, issuer }: IdentityRow): SQL {
  return all(eq(identities.userId, userId), sql`+issuer = ${issuer}`);
}

/** For those that another takes the place of. They may be a leaver's, whose connections would act as the newcomer. */
export function dropIdentities(db: Db, which: SQL): Step[] {
  const allowed = sql`(${connections.userId}, ${connections.openedWithId})
    in (select ${identities.userId}, ${identities.id} from ${identities} where ${which})`;
  return [...endConnections(db, allowed, "signed_out"), db.delete(identities).where(which)];
}

export function identityRow({ now }: Call, id: string, userId: string, external: ExternalIdentity): IdentityRow {
  const { provider, issuer, subject, email, connectionId = null } = external;
  return { id, userId, provider, issuer, subject, email, connectionId, createdAt: now, lastUsedAt: now };
}

/** A workspace's provider, or the domain that it spoke for, may have gone since it gave its word. */
function isStillBelieved(connectionId: string, email: string | null): SQL {
  const holder = sql`(select workspace_id from ${domains} where domain = ${domainOf(email ?? "")} and verified_at is not null)`;
  return anyRow(ssoConnections, all(eq(ssoConnections.id, connectionId), eq(ssoConnections.workspaceId, holder)));
}

export function storeIdentity(call: Call, user: Holder, row: IdentityRow): Step[] {
  const { db } = call;
  const workspaceId = sql`(select workspace_id from ${ssoConnections} where id = ${row.connectionId})`;
  const taken = (): ApiError =>
    new ApiError(
      "conflict",
      "That account is already linked, to this account or another. To move it, sign in with it, and unlink it or delete the account that it opens.",
    );
  return [
    ...(row.connectionId
      ? [
          ensure(isStillBelieved(row.connectionId, row.email), ticketGone),
          ...touchVouchedFor(call, workspaceId, sql`${user.id}`),
          ...dropIdentities(db, isEarlierIdentity(row)),
        ]
      : []),
    ensure(noRow(identities, isIdentity(row)), taken),
    ...(row.connectionId ? [] : [hasRoomFor(identities, user.id)]),
    db.insert(identities).values(row),
    audit("user.identity_linked", account(user), { actor: account(user), changes: { provider: { to: row.provider } } }),
  ];
}

/** For an account that was there before, whose holder must hear of it. */
export async function linkIdentity(call: Call, user: Holder, row: IdentityRow): Promise<Step[]> {
  const name = providerName(call.settings.config, row.provider);
  const where = ({ t, find }: Words): string => t("Where: {provider}.", { provider: find(name) ?? name });
  return [...storeIdentity(call, user, row), ...(await securityNotice(call, user.email, "identity_linked", where))];
}

export function linkPurpose(userId: string): string {
  return `link ${userId}`;
}

/** For an identity that may be linked only by someone who then signs in to the account. */
export async function askToProve(
  call: Call,
  user: Holder,
  external: ExternalIdentity,
): Promise<{ link_token: string; email: string }> {
  return { link_token: await sealTicket(call, linkPurpose(user.id), external), email: user.email };
}

export function wasUnlinked(userId: string | SQL, { issuer, subject }: ExternalIdentity): SQL {
  return anyRow(unlinked, all(eq(unlinked.userId, userId), eq(unlinked.issuer, issuer), eq(unlinked.subject, subject)));
}
