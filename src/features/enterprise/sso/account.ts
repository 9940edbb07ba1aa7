// Which account a provider's answer opens.

import { eq, or, type SQL, sql } from "drizzle-orm";
import { isMember } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { type ExternalIdentity, users } from "../../../platform/db/schema/accounts.ts";
import { people } from "../../../platform/db/schema/people.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { all, anyRow } from "../../../platform/db/sql.ts";
import { addressKey, domainOf, isAccountOf } from "../../../platform/email-addresses.ts";
import { setUpFault, signInFailed } from "../../../platform/federation/provider-calls.ts";
import { isIdentity } from "../../core/accounts/identities.ts";
import { isHeld } from "../../core/accounts/methods.ts";
import { isProved } from "../../core/accounts/users.ts";
import { followsGroups, hasDirectory, hasPassedOn, listedAs } from "../../core/membership/directory.ts";
import type { readMappedRole } from "../../core/membership/mapped-roles.ts";
import { mayBeLeavers } from "../../core/people/records.ts";
import type { findOpenInvitation } from "../../teams/invitations/links.ts";
import type { SsoAnswer } from "./flow.ts";

/** On `users`: the address of the person whom the provider has let in to it. A directory hears of a change first. */
function lastKnownAs(workspaceId: string, { issuer }: ExternalIdentity): SQL<string | null> {
  return sql`(select coalesce(${listedAs(workspaceId, sql`users.id`)}, known.email) from identities as known
    where known.user_id = users.id and +known.issuer = ${issuer})`;
}

/** The account of the directory's user at this address, by each of its two meanings. */
function listedAccount(workspaceId: string, email: string, column: "email" | "user_name"): SQL {
  return sql`(select record.user_id from directory_users as record where record.workspace_id = ${workspaceId}
    and record.${sql.raw(column)} = ${addressKey(email)} and record.active and not record.doubted and ${hasDirectory(workspaceId)})`;
}

/** Such an id passes on with the address, so a link from before a removal does not show that this is the same person. */
function isNamedByAddress({ subject, email }: SsoAnswer["person"]): boolean {
  return subject.includes("@") || email.toLowerCase().startsWith(`${subject.toLowerCase()}@`);
}

/** The member whom the provider has let in before, else the account that the directory knows, else the address's own. */
export async function findAccount(
  { db, settings }: Call,
  { connection, person, domains }: SsoAnswer,
  external: ExternalIdentity,
) {
  const { workspaceId } = connection;
  const linked = sql`(select user_id from identities where ${isIdentity(external)})`;
  const listed = sql`users.id in (${listedAccount(workspaceId, person.email, "email")}, ${listedAccount(workspaceId, person.email, "user_name")})`;
  const identity = (column: string): SQL<string | null> =>
    sql`(select ${sql.raw(column)} from identities where ${isIdentity(external)} and user_id = users.id)`;
  const rows = await db
    .select({
      user: users,
      member: { role: members.role, customRoleId: members.customRoleId },
      identityId: identity("id"),
      identityEmail: identity("identities.email"),
      lastSeenAs: lastKnownAs(workspaceId, external),
      isListed: sql`${listed}`.mapWith(Boolean),
      isDirected: followsGroups(workspaceId, sql`users.id`).mapWith(Boolean),
      isBarred: mayBeLeavers(workspaceId, sql`users.id`, [person.email]).mapWith(Boolean),
      isLinkStale: sql`${isNamedByAddress(person) ? isHeld(settings, sql`users.id`) : sql`false`}
        and ${mayBeLeavers(workspaceId, sql`users.id`, [], sql`${people.departedAt} >= ${identity("created_at")}`)}`.mapWith(
        Boolean,
      ),
      hasPassedOn: hasPassedOn(person.email).mapWith(Boolean),
    })
    .from(users)
    .leftJoin(members, isMember(workspaceId, users.id))
    .where(or(eq(users.id, linked), listed, isAccountOf(person.email)));
  // Whatever the provider and the directory say, they open no account whose own address is somewhere else.
  const inside = rows.filter(({ user }) => domains.includes(domainOf(user.email)));
  // Nor the owner's on the directory's word: a former owner may hold its token.
  const own = inside.filter(
    ({ user, member, identityId }) =>
      member?.role !== "owner" || identityId || addressKey(user.email) === addressKey(person.email),
  );
  const [known, named] = [own.find(({ identityId }) => identityId), own.filter(({ isListed }) => isListed)];
  if (known && (known.member || known.isListed)) return known;
  if (named.length > 1)
    throw setUpFault(
      `The directory has ${person.email} as one person's address and another's userName. Have it mended there.`,
    );
  return named[0] ?? known ?? own[0];
}

export type Found = NonNullable<Awaited<ReturnType<typeof findAccount>>>;
export type Mapped = Awaited<ReturnType<typeof readMappedRole>>;
export type Invited = Awaited<ReturnType<typeof findOpenInvitation>>;

/** Refuses what the provider's word is not enough for. */
export function demandTrust({ connection, person }: SsoAnswer, found: Found | undefined): void {
  const isOwner = found?.member?.role === "owner";
  if (isOwner && connection.setById !== found.user.id)
    throw signInFailed(
      "A former owner set this provider up. Sign in another way, and take it over on the Security page first.",
    );
  const lastSeenAs = found && !found.identityId && !found.isListed && !found.isBarred ? found.lastSeenAs : null;
  if (lastSeenAs && addressKey(lastSeenAs) !== addressKey(person.email))
    throw signInFailed(
      "A colleague's account still has this address, from before theirs changed. Ask them to change it.",
    );
}

/**
 * It may be a squatter's, or the leaver's whose address a newcomer now has. Their password would then open the workspace,
 * or gain a colleague's role in it.
 */
export function isDoubtful(found: Found, { open }: Invited): boolean {
  const { user, identityId, isLinkStale, isBarred, hasPassedOn } = found;
  if (identityId && !isLinkStale) return false;
  return (
    (!identityId && !isProved(user)) || (isBarred && (open ? user.createdAt < open.invitation.createdAt : hasPassedOn))
  );
}

export function isAsFound(
  workspaceId: string,
  external: ExternalIdentity,
  { user, identityId, lastSeenAs }: Found,
): Step {
  const isKnownAsRead = identityId ? undefined : sql`${lastKnownAs(workspaceId, external)} is ${lastSeenAs}`;
  return unchanged(anyRow(users, all(eq(users.id, user.id), eq(users.email, user.email), isKnownAsRead)));
}
