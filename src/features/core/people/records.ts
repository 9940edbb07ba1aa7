// The record of each person. It is matched broadly, so it may only keep someone out or hold them back, never let them in.

import { eq, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { people, personIdentifiers } from "../../../platform/db/schema/people.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, type Db, eachOf, insertEach, type Statement } from "../../../platform/db/sql.ts";
import { noteRemovals } from "./earlier-release.ts";
import { addressIds, formsOf, type Identifier, mailboxInSql } from "./identifiers.ts";

type Value = string | SQLWrapper;

/** On `people`: they may not come back by themselves. */
export const BARRED = sql`${people.status} in ('removed', 'deactivated')`;

/** On `people`. Anyone can list an address as inactive, but a membership took more. */
export const WAS_MEMBER = sql`${people.role} is not null`;

export function isRecord(workspaceId: Value, id: Value): SQL {
  return all(eq(people.workspaceId, workspaceId), eq(people.id, id));
}

/** On `people`. `ids` is a query. */
export function isRecordAmong(workspaceId: Value, ids: SQL): SQL {
  return all(eq(people.workspaceId, workspaceId), sql`${people.id} in (${ids})`);
}

/** The id of an account's record, which is only ever one. */
export function recordOf(workspaceId: Value, userId: Value): SQL<string | null> {
  return sql`(select own.person_id from person_identifiers as own where own.identifier = ${userId} and own.workspace_id = ${workspaceId})`;
}

/** A query for the records that have any of these. Each list is JSON. */
export function recordsKnownBy(workspaceId: Value, identifiers: Value, mailboxes?: Value): SQL {
  const by = (column: string, list: Value): SQL => sql`select known.person_id from json_each(${list})
    cross join person_identifiers as known on known.${sql.raw(column)} = value and known.workspace_id = ${workspaceId}`;
  const exact = by("identifier", identifiers);
  return mailboxes === undefined ? exact : sql`${exact} union all ${by("mailbox", mailboxes)}`;
}

/** On `people`: the records of these accounts. */
export function isRecordOfAny(workspaceId: string, userIds: string[]): SQL {
  const [first, second] = userIds;
  return first !== undefined && second === undefined
    ? isRecord(workspaceId, recordOf(workspaceId, first))
    : isRecordAmong(workspaceId, recordsKnownBy(workspaceId, JSON.stringify(userIds)));
}

/** A query for the accounts of these records, as `user_id`. */
export function accountsOf(workspaceId: Value, records: SQL): SQL {
  return sql`select held.identifier as user_id from person_identifiers as held
    where held.workspace_id = ${workspaceId} and held.person_id in (${records}) and held.kind = 'account'`;
}

/** A query for these accounts, and for any other that went by one of their names there and is no longer a member. */
export function withEarlierAccounts(workspaceId: string, userIds: string[]): SQL {
  return sql`select distinct coalesce(held.identifier, value) from ${eachOf(userIds)}
    left join person_identifiers as own on own.identifier = value and own.workspace_id = ${workspaceId}
    left join person_identifiers as name on name.workspace_id = own.workspace_id and name.person_id = own.person_id
    left join person_identifiers as same on same.identifier = name.identifier and same.workspace_id = name.workspace_id
    left join person_identifiers as held on held.workspace_id = same.workspace_id and held.person_id = same.person_id
      and held.kind = 'account' and (held.identifier = value or not exists (select 1 from members as other
        where other.workspace_id = held.workspace_id and other.user_id = held.identifier))`;
}

/** Whether this account was removed from the workspace or deactivated, and has not been brought back. */
export function isBarredAccount(workspaceId: Value, userId: Value): SQL {
  return anyRow(people, all(isRecord(workspaceId, recordOf(workspaceId, userId)), BARRED));
}

/**
 * Whether the workspace has shut out this account, or someone who had its address. Its holder may then be that person,
 * whoever reads its mail now. `also` is on `people`.
 */
export function mayBeLeavers(workspaceId: Value, userId: Value, emails: string[], also?: SQL): SQL {
  const names = sql`json_insert(${JSON.stringify(formsOf(addressIds(...emails)))}, '$[#]', ${userId})`;
  return all(
    anyRow(people, all(isRecordAmong(workspaceId, recordsKnownBy(workspaceId, names)), BARRED, also)),
    sql`not exists (select 1 from members as present where present.workspace_id = ${workspaceId} and present.user_id = ${userId})`,
  );
}

/** `from` yields the owner's columns, and a `value` that is a kind and an identifier in a JSON list. */
export function insertIdentifiers(db: Db, owner: { workspaceId: Value; personId: Value }, from: SQL): Statement {
  const [kind, identifier] = [sql`(value ->> 0)`, sql`(value ->> 1)`];
  const row = { ...owner, kind, identifier, mailbox: mailboxInSql(kind, identifier) };
  return insertEach(db, personIdentifiers, row, sql`${from} and ${identifier} is not null`).onConflictDoNothing();
}

/** `which` is a condition on `people`. */
export function addIdentifiers(db: Db, which: SQL, identifiers: Identifier[]): Statement {
  const pairs = eachOf(identifiers.map(({ kind, identifier }) => [kind, identifier]));
  const owner = { workspaceId: people.workspaceId, personId: people.id };
  return insertIdentifiers(db, owner, sql`from ${people} cross join ${pairs} where ${which}`);
}

/** For rows of `members` that have a `personId`: notes all that each is known by now. */
export function noteMembers(db: Db, which: SQL): Statement[] {
  const identity = (value: string): SQL => sql`(select ${sql.raw(value)} from identities as known
    cross join sso_connections as provider on provider.id = +known.connection_id
    where known.user_id = ${members.userId} and provider.workspace_id = ${members.workspaceId})`;
  const listed = (value: string): SQL => sql`(select ${sql.raw(value)} from directory_users as listed
    where listed.user_id = ${members.userId} and listed.workspace_id = ${members.workspaceId} and listed.active)`;
  const known = sql`json_each(json_array(
    json_array('account', ${members.userId}),
    json_array('address', (select named.email from users as named where named.id = ${members.userId})),
    json_array('address', ${members.joinedAs}),
    json_array('address', ${identity("known.email")}),
    json_array('provider', ${identity("known.issuer || ' ' || known.subject")}),
    json_array('address', ${listed("iif(listed.email glob '*@*', listed.email, null)")}),
    json_array('address', ${listed("iif(listed.user_name glob '*@*', listed.user_name, null)")})))`;
  const { workspaceId, personId } = members;
  return [
    insertEach(db, people, { workspaceId, id: personId }, sql`from ${members} where ${which}`).onConflictDoNothing(),
    insertIdentifiers(db, { workspaceId, personId }, sql`from ${members} cross join ${known} where ${which}`),
  ];
}

/** The same for any members. An earlier release adds one with no record. */
export function recordMembers(db: Db, which: SQL): Statement[] {
  const personId = sql`coalesce(${recordOf(members.workspaceId, members.userId)}, ${members.userId})`;
  const unrecorded = all(which, sql`+${members.personId} is null`);
  return [db.update(members).set({ personId }).where(unrecorded), ...noteMembers(db, which)];
}

/** On `people`: the records of these rows of `members`. */
export function areRecordsOf(which: SQL): SQL {
  return sql`(${people.workspaceId}, ${people.id}) in (select ${members.workspaceId}, ${members.personId} from ${members} where ${which})`;
}

/** Comes before the members are deleted. Leaving with one account lifts nothing that was done to another. */
export function recordDepartures(db: Db, which: SQL, how: "left" | "removed", now: number): Statement[] {
  const status = sql`iif(${BARRED}, ${people.status}, ${how})`;
  return [
    ...recordMembers(db, which),
    db
      .update(people)
      .set({ status, departedAt: now, role: sql`${members.role}`, customRoleId: sql`${members.customRoleId}` })
      .from(members)
      .where(all(which, isRecord(members.workspaceId, members.personId))),
    ...(how === "removed" ? [noteRemovals(db, areRecordsOf(which))] : []),
  ];
}

/**
 * Someone entitled has given these identifiers to a person, so they no longer keep anyone out. A record that never had
 * an account was about nothing else. `given` follows FROM, and yields each as `value`.
 */
export function releaseIdentifiers(db: Db, workspaceId: Value, given: SQL): Statement[] {
  const barring = (column: string, also: SQL): SQL => sql`select ${sql.raw(column)} from ${given}
    cross join person_identifiers as known on known.identifier = value and known.workspace_id = ${workspaceId}
    cross join people as theirs on theirs.workspace_id = known.workspace_id and theirs.id = known.person_id
    where theirs.status in ('removed', 'deactivated') and ${also}`;
  const hadNoAccount = sql`not exists (${accountsOf(sql`theirs.workspace_id`, sql`theirs.id`)})`;
  return [
    db
      .update(people)
      .set({ status: "left" })
      .where(sql`${people}.rowid in (${barring("theirs.rowid", hadNoAccount)})`),
    db
      .delete(personIdentifiers)
      .where(sql`${personIdentifiers}.rowid in (${barring("known.rowid", sql`known.kind <> 'account'`)})`),
  ];
}
