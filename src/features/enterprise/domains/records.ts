import { eq, type SQL, sql } from "drizzle-orm";
import { touches } from "../../../access/lease/touches.ts";
import type { Call } from "../../../access/requests/route.ts";
import { account, audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/commit.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { sessions, type UserRow, users } from "../../../platform/db/schema/accounts.ts";
import { identities } from "../../../platform/db/schema/sign-in-methods.ts";
import { domains } from "../../../platform/db/schema/sso.ts";
import { all, anyRow, type Db, noRow } from "../../../platform/db/sql.ts";
import { domainOf, isAnyAddressOf } from "../../../platform/email-addresses.ts";
import { accountRow, nameFrom } from "../../identity/accounts/users.ts";
import { endConnections } from "../../identity/connections/ending.ts";
import { isFromProviderOf } from "../../identity/connections/records.ts";

/** On `domains`: the one workspace's row that has proved this name. */
export function isVerified(domain: string): SQL {
  return sql`${domains.domain} = ${domain} and verified_at is not null`;
}

export function ownsAddress(workspaceId: string, email: string): SQL {
  return anyRow(domains, all(isVerified(domainOf(email)), eq(domains.workspaceId, workspaceId)));
}

export async function readVerifiedDomains(db: Db, workspaceId: string): Promise<string[]> {
  const where = sql`${domains.workspaceId} = ${workspaceId} and +verified_at is not null`;
  return (await db.select({ name: domains.domain }).from(domains).where(where)).map(({ name }) => name);
}

function connectionOf(workspaceId: string): SQL {
  return sql`(select id from sso_connections where workspace_id = ${workspaceId})`;
}

/** Takes back what a workspace's provider opened. `whose` is a condition on `user_id`. */
export function endSsoAccess(db: Db, workspaceId: string, whose: SQL): Step[] {
  return [
    db.delete(sessions).where(all(eq(sessions.ssoWorkspaceId, workspaceId), whose)),
    ...endConnections(db, all(isFromProviderOf(workspaceId), whose), "signed_out"),
    db.delete(identities).where(all(eq(identities.connectionId, connectionOf(workspaceId)), whose)),
    touches.workspace(workspaceId),
  ];
}

/** An account for an address in one of the workspace's verified domains, whose word for it is as good as the mailbox's. */
export function provisionAccount(
  { db, now }: Call,
  workspaceId: string,
  { email, name = nameFrom(email) }: { email: string; name?: string },
  locale: string | null = null,
): { user: UserRow; steps: Step[] } {
  const user = accountRow(now, { email, name, passwordHash: "", emailVerified: true, locale });
  const steps = [
    unchanged(noRow(users, isAnyAddressOf(users.email, [email]))),
    db.insert(users).values(user),
    audit("user.registered", account(user), { workspaceId, backoffice: true }),
  ];
  return { user, steps };
}
