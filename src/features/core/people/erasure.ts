// What an erasure leaves of a person in each workspace: hashes, which still keep out someone who was removed.

import { eq, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { Step } from "../../../access/writes/steps.ts";
import { sha256 } from "../../../platform/crypto/tokens.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { directoryAddresses, directoryUsers } from "../../../platform/db/schema/directory.ts";
import { people, personIdentifiers } from "../../../platform/db/schema/people.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { all, type Db, eachOf, insertEach, noRow } from "../../../platform/db/sql.ts";
import { withoutTag } from "./identifiers.ts";
import { recordMembers, recordOf } from "./records.ts";

/** On `directory_users`. An active user that came after they were shut out is a newcomer's. */
function isListingOf(userId: string, addresses: SQL): SQL {
  const isNewcomers = sql`(${directoryUsers.active} and ${directoryUsers.userId} is null and exists (select 1 from people as went
    where went.workspace_id = ${directoryUsers.workspaceId} and went.id = ${recordOf(directoryUsers.workspaceId, userId)}
    and (went.status = 'deactivated' or went.status = 'removed' and went.departed_at < ${directoryUsers.createdAt})))`;
  const known = sql`select listed.rowid from person_identifiers as own
    cross join person_identifiers as held on held.workspace_id = own.workspace_id and held.person_id = own.person_id
    cross join directory_users as listed on +listed.workspace_id = held.workspace_id and listed.email = held.identifier
    where own.identifier = ${userId} and held.kind = 'address' and +listed.user_id is null
      and not exists (select 1 from users as holder where holder.email = listed.email and holder.id <> ${userId})`;
  return sql`${directoryUsers}.rowid in (select rowid from ${directoryUsers} where user_id = ${userId}
    union select rowid from ${directoryUsers} where email in (select value from ${addresses}) and +user_id is null
    union ${known}) and not ${isNewcomers}`;
}

/** On `person_identifiers`: all of the records that have the account or one of its addresses, but a colleague's own. */
function isReadable(userId: string, addresses: SQL): SQL {
  const isColleagues = sql`exists (select 1 from members as other
    where other.person_id = held.person_id and other.workspace_id = held.workspace_id and other.user_id <> ${userId})`;
  return sql`${personIdentifiers}.rowid in (select held.rowid from (select value from ${addresses} union all select ${userId})
    cross join person_identifiers as own on own.identifier = value
    cross join person_identifiers as held on held.workspace_id = own.workspace_id and held.person_id = own.person_id
    where held.kind not in ('account', 'hash') and (held.rowid = own.rowid or not ${isColleagues})
    union select copy.rowid from person_identifiers as own
    cross join person_identifiers as held on held.workspace_id = own.workspace_id and held.person_id = own.person_id
    cross join person_identifiers as copy on copy.identifier = held.identifier and copy.workspace_id = held.workspace_id
    where own.identifier = ${userId} and held.kind = 'provider')`;
}

/** A directory's user that has been erased keeps the hash of its address, so that deactivating it still finds the record. */
export function isErasedForm(stored: string, email: string): boolean {
  return stored === sha256(email);
}

/** A query for every text that `eraseRecords` hashes, with those that the account's departures are about to add. `addresses` yields each as `value`. */
export function selectReadable(db: Db, userId: string, addresses: SQL): PromiseLike<{ text: string }[]> {
  const provided = sql`select value from identities as known
    cross join json_each(json_array(known.email, known.issuer || ' ' || known.subject))
    where known.user_id = ${userId} and +known.connection_id is not null`;
  const texts = sql`select identifier as text from ${personIdentifiers} where ${isReadable(userId, addresses)}
    union select value from ${directoryUsers} cross join json_each(json_array(email, user_name)) where ${isListingOf(userId, addresses)}
    union ${provided}
    union select joined_as from ${members} where user_id = ${userId}`;
  return db.select({ text: sql<string>`text` }).from(sql`(${texts}) where text is not null`);
}

/** `departures` are the steps that take the account out of its workspaces. `texts` are what `selectReadable` gave. */
export function eraseRecords(
  db: Db,
  { userId, addresses }: { userId: string; addresses: string[] },
  texts: string[],
  departures: Step[],
): Step[] {
  const plain = [...texts, ...addresses].flatMap((text) => [text, `inbox ${withoutTag(text)}`]);
  const hashes = eachOf([...new Set(plain)].map((text) => [text, sha256(text)]));
  const hashOf = (text: SQLWrapper): SQL => sql`(select value ->> 1 from ${hashes} where value ->> 0 = ${text})`;
  const [listings, readable] = [isListingOf(userId, eachOf(addresses)), isReadable(userId, eachOf(addresses))];
  const { workspaceId, personId, identifier, mailbox } = personIdentifiers;
  const hashed = {
    workspaceId,
    personId,
    kind: "hash",
    identifier: hashOf(identifier),
    mailbox: hashOf(mailbox),
  } as const;
  const userName = sql`'erased-' || ${directoryUsers.id}`;
  // The directory finds its user by this id. One that is made from the address would give it away.
  const local = sql`substr(email, 1, instr(email, '@') - 1)`;
  const externalId = sql`iif(external_id glob '*@*' or lower(external_id) in (user_name, ${local}), null, external_id)`;
  const attributes = sql`json_patch(json_object('userName', ${userName}), json_object('externalId', ${externalId}))`;
  const isNamed = all(listings, sql`+${directoryUsers.email} glob '*@*'`);
  return [
    ...recordMembers(db, eq(members.userId, userId)),
    unchanged(noRow(directoryUsers, all(isNamed, sql`${hashOf(directoryUsers.email)} is null`))),
    db.delete(directoryAddresses).where(sql`record_id in (select id from ${directoryUsers} where ${isNamed})`),
    db
      .update(directoryUsers)
      .set({ userName, externalId, email: hashOf(directoryUsers.email), attributes, version: sql`version + 1` })
      .where(isNamed),
    db.update(directoryUsers).set({ userId: null }).where(eq(directoryUsers.userId, userId)),
    ...departures,
    unchanged(noRow(personIdentifiers, all(readable, sql`${hashOf(identifier)} is null`))),
    db
      .update(people)
      .set({ directoryExternalId: null })
      .where(sql`(workspace_id, id) in (select workspace_id, person_id from ${personIdentifiers} where ${readable})`),
    insertEach(db, personIdentifiers, hashed, sql`from ${personIdentifiers} where ${readable}`).onConflictDoNothing(),
    db.delete(personIdentifiers).where(readable),
  ];
}
