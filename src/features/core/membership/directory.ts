// Which account a directory's user stands for, and how sure that is.

import { eq, isNotNull, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { PROVED } from "../../../access/callers/callers.ts";
import { isBorneOut, isProvedMember, isSurelyTheirs, isVouchedFor } from "../../../access/resources/listed.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import {
  directoryGroups,
  directoryUsers,
  type RecordRow,
  roleMappings,
  scimTokens,
} from "../../../platform/db/schema/directory.ts";
import { people } from "../../../platform/db/schema/people.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, type Db, noRow, type Statement } from "../../../platform/db/sql.ts";
import { addressKey, domainOf, isAccountOf } from "../../../platform/email-addresses.ts";
import { isRecord, mayBeLeavers } from "../people/records.ts";

type Value = string | SQLWrapper;

export function hasDirectory(workspaceId: Value): SQL {
  return anyRow(scimTokens, eq(scimTokens.workspaceId, workspaceId));
}

/** A directory that sends no groups leaves roles to single sign-on, and to the admins. */
export function hasGroups(workspaceId: Value): SQL {
  return anyRow(directoryGroups, eq(directoryGroups.workspaceId, workspaceId));
}

/** The directory has an active user for this account, and still has a token. */
export function isManaged(workspaceId: Value, userId: Value): SQL {
  return sql`(exists (select 1 from directory_users as record where record.user_id = ${userId} and record.workspace_id = ${workspaceId} and record.active)
    and ${hasDirectory(workspaceId)})`;
}

export function followsGroups(workspaceId: Value, userId: Value): SQL {
  return all(isManaged(workspaceId, userId), hasGroups(workspaceId));
}

/** On `members`: a role that was given by hand would not last. Whoever has a ceiling must be able to have it lifted. */
export const isRoleFromDirectory = all(
  followsGroups(members.workspaceId, members.userId),
  anyRow(roleMappings, eq(roleMappings.workspaceId, members.workspaceId)),
  noRow(people, all(isRecord(members.workspaceId, members.personId), isNotNull(people.ceilingRole))),
);

export function isRecordIn(workspaceId: string | SQL, which: SQLWrapper): SQL {
  return all(eq(directoryUsers.workspaceId, workspaceId), which);
}

/** The id of the directory's active user at this address. It may have that as its `userName`, or erased to a hash. */
export function listingOf(
  { workspaceId, email, emailHash }: { workspaceId: Value; email: Value; emailHash?: Value },
  exceptId?: string,
): SQL<string | null> {
  const isOther = exceptId ? sql`and listing.id <> ${exceptId}` : sql``;
  const by = (column: string, value = email): SQL => sql`(select listing.id from directory_users as listing
    where listing.workspace_id = ${workspaceId} and listing.${sql.raw(column)} = ${value} and listing.active ${isOther})`;
  const erased = emailHash ? by("email", emailHash) : sql`null`;
  return sql`iif(${hasDirectory(workspaceId)}, coalesce(${by("email")}, ${by("user_name")}, ${erased}), null)`;
}

/** The address by which the directory lists an account, if it manages it. */
export function listedAs(workspaceId: string, userId: string | SQL): SQL<string | null> {
  return sql`(select record.email from directory_users as record
    where record.user_id = ${userId} and record.workspace_id = ${workspaceId} and record.active and ${hasDirectory(workspaceId)})`;
}

/** On `users`: the account may be a leaver's of the workspace that holds its domain, whose directory has given its address to someone else. */
export function hasPassedOn(email: string): SQL {
  const workspaceId = sql`holder.workspace_id`;
  return sql`exists (select 1 from domains as holder
    cross join directory_users as newcomer on newcomer.id = ${listingOf({ workspaceId, email: addressKey(email) })}
    where holder.domain = ${domainOf(email)} and holder.verified_at is not null
    and newcomer.user_id is not users.id and ${mayBeLeavers(workspaceId, sql`users.id`, [email])})`;
}

/** On `members`: it is sure enough that they are the directory's user for its groups to raise their role. */
export const isSurelyListed = sql`exists (select 1 from directory_users as record where ${isSurelyTheirs})`;

/** Comes before an account changes its address. Proving the new one says nothing of who held the old. */
export function doubtRecords(db: Db, userId: string): Statement {
  const isTheirs = all(eq(members.workspaceId, directoryUsers.workspaceId), eq(members.userId, userId));
  const isProved = anyRow(users, all(eq(users.id, userId), PROVED));
  return db
    .update(directoryUsers)
    .set({ isDoubted: sql`not (${isBorneOut("directory_users")} or ${isVouchedFor("directory_users")})` })
    .where(
      all(
        eq(directoryUsers.userId, userId),
        sql`(doubted or not (${isProved} or ${anyRow(members, all(isTheirs, isProvedMember))}))`,
      ),
    );
}

/** The doubt ends when the record has the address that its account has proved. */
export function endDoubt(db: Db, { id, workspaceId, email }: RecordRow): Statement {
  const hasProvedIt = anyRow(users, all(eq(users.id, directoryUsers.userId), isAccountOf(email), PROVED));
  return db
    .update(directoryUsers)
    .set({ isDoubted: false })
    .where(isRecordIn(workspaceId, all(eq(directoryUsers.id, id), hasProvedIt)));
}
