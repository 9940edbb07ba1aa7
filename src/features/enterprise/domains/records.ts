import { eq, type SQL, sql } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import { account, audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { type UserRow, users } from "../../../platform/db/schema/accounts.ts";
import { domains } from "../../../platform/db/schema/sso.ts";
import { all, anyRow, type Db, noRow } from "../../../platform/db/sql.ts";
import { domainOf, isAnyAddressOf } from "../../../platform/email-addresses.ts";
import { accountRow, nameFrom } from "../../core/accounts/users.ts";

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
