// What deactivating or deleting a directory's user does: every account of that person goes, and stays out.

import { eq, sql } from "drizzle-orm";
import type { Directory } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import { ownerOf } from "../../../access/storage/owners.ts";
import { readSnapshot } from "../../../access/writes/snapshot.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import type { RecordRow } from "../../../platform/db/schema/directory.ts";
import { people, personIdentifiers } from "../../../platform/db/schema/people.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { all, type Db, eachOf, insertEach, isOneOf, listOfValues } from "../../../platform/db/sql.ts";
import { isAnyAddressOf } from "../../../platform/email-addresses.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { listingOf } from "../../core/membership/directory.ts";
import { revokeInvitationsTo } from "../../core/membership/open-invitations.ts";
import { endProviderSessionsOf } from "../../core/membership/provider-sessions.ts";
import { removeMembers } from "../../core/membership/records.ts";
import { reviewAfterRoleChange } from "../../core/membership/sponsor-review.ts";
import { NOBODY } from "../../core/membership/sponsors.ts";
import { noteRemovals } from "../../core/people/earlier-release.ts";
import { addressIds, directoryId, formsOf, mailboxForms } from "../../core/people/identifiers.ts";
import { accountsOf, addIdentifiers, recordOf, recordsKnownBy } from "../../core/people/records.ts";
import { cleanUp } from "../../teams/footprint/clean-up.ts";
import { tracesOf } from "../../teams/footprint/footprint.ts";
import { tokenStands } from "./provisioning.ts";
import { addressesOfUser, hasOtherListing } from "./user-records.ts";

interface Known {
  userId: string | null;
  personId: string | null;
  /** The directory's user points at this account, or has its address now. */
  isNamed: number;
  isOwner: number;
  /** Another active user stands for this account. */
  isAnothers: number;
}

/** Each account and record that the user may stand for, by an address that it has or had, with any +tag. */
function readKnown(db: Db, record: RecordRow, addresses: string[]): ReturnType<typeof readSnapshot<Known>> {
  const { workspaceId, userId } = record;
  const named = sql`select ${users.id} from ${users} where ${users.id} = ${userId} or ${isAnyAddressOf(users.email, addresses)}`;
  // An account keeps its address when the provider renames its holder.
  const renamed = sql`select known.user_id from sso_connections as provider cross join identities as known on known.connection_id = provider.id
    where provider.workspace_id = ${workspaceId} and ${isAnyAddressOf(sql`known.email`, addresses)}`;
  const forms = JSON.stringify([userId, ...formsOf(addressIds(...addresses))]);
  const records = recordsKnownBy(workspaceId, forms, JSON.stringify(mailboxForms(...addresses)));
  const accounts = sql`select id as found from (${named} union ${renamed} union ${accountsOf(workspaceId, records)})`;
  const found = sql`select found, ${recordOf(workspaceId, sql`found`)} as person from (${accounts})
    union select null, person_id from (${records})`;
  const row = sql`json_object('userId', found, 'personId', person, 'isNamed', found in (${named}),
    'isOwner', found is ${ownerOf(workspaceId)}, 'isAnothers', ${hasOtherListing(record, sql`found`)})`;
  return readSnapshot<Known>(db, row, sql`from (${found})`);
}

/** The owner stays, and so does whoever another active user stands for. */
function chooseLeavers({ userId }: RecordRow, known: Known[]): Known[] {
  const named = known.filter(({ isNamed, isAnothers }) => isNamed && !isAnothers);
  // A user that has been given the owner's address must still be able to remove its own account.
  const own = named.filter((each) => each.userId === userId);
  if ((own.length > 0 ? own : named).some(({ isOwner }) => isOwner))
    throw new ApiError(
      "owner_must_transfer",
      "This user owns the workspace, and stays in it until they transfer it to another member.",
    );
  const spared = known.filter(({ isOwner, isAnothers }) => isOwner || isAnothers);
  const sparedRecords = new Set(spared.flatMap(({ personId }) => personId ?? []));
  return known.filter((each) => !spared.includes(each) && (each.isNamed || !sparedRecords.has(each.personId ?? "")));
}

/** Marks the records, and makes one for an account or an address that has none. Comes after the members are removed. */
function recordDeactivation(call: Call<Directory>, record: RecordRow, addresses: string[], leavers: Known[]): Step[] {
  const { db, now } = call;
  const { id, workspaceId, userId, externalId } = record;
  const ids = [...new Set(leavers.flatMap((each) => each.personId ?? each.userId ?? []))];
  if (ids.length === 0 && addresses.length > 0) ids.push(id);
  const unrecorded = leavers.flatMap((each) => (each.personId === null && each.userId) || []);
  const theirs = all(eq(people.workspaceId, workspaceId), isOneOf(people.id, ids));
  // Activating this user must not undo a removal by hand of someone who only had its address.
  const isUndoable = sql`(${people.status} is not 'removed' or ${people.id} is ${recordOf(workspaceId, userId ?? "")})`;
  // Nor may a token whose sponsor has gone turn a removal into something that the next routine update undoes.
  const isKeptOut = sql`(${people.status} is 'removed' and not ${tokenStands(call).holds})`;
  const account = { workspaceId, personId: sql`value`, kind: "account", identifier: sql`value` } as const;
  const names = [...addressIds(...addresses), ...[id, externalId ?? id].map(directoryId)];
  return [
    insertEach(db, people, { workspaceId, id: sql`value` }, sql`from ${eachOf(ids)} where true`).onConflictDoNothing(),
    insertEach(db, personIdentifiers, account, sql`from ${eachOf(unrecorded)} where true`).onConflictDoNothing(),
    db.update(people).set({ directoryUserId: NOBODY, directoryExternalId: externalId }).where(all(theirs, isKeptOut)),
    db
      .update(people)
      .set({
        status: "deactivated",
        departedAt: sql`coalesce(${people.departedAt}, ${now})`,
        directoryUserId: sql`iif(${isUndoable}, ${id}, null)`,
        directoryExternalId: sql`iif(${isUndoable}, ${externalId}, null)`,
      })
      .where(all(theirs, sql`${people.status} is not 'deactivated'`, sql`not ${isKeptOut}`)),
    noteRemovals(db, theirs),
    addIdentifiers(db, theirs, names),
    ...revokeInvitationsTo({ db, now }, workspaceId, theirs),
  ];
}

/** `record` is the user as it was before the request. */
export async function deprovision(call: Call<Directory>, record: RecordRow): Promise<Step[]> {
  const { db, caller, now } = call;
  const { workspaceId } = record;
  const isListedAgain = sql`(${listingOf({ workspaceId, email: sql`value` }, record.id)} is not null)`;
  const own = await readSnapshot<string>(
    db,
    sql`json_quote(value)`,
    sql`from ${eachOf(addressesOfUser(record))} where not ${isListedAgain}`,
  );
  const known = await readKnown(db, record, own.rows);
  const leavers = chooseLeavers(record, known.rows);

  const userIds = leavers.flatMap(({ userId }) => userId ?? []);
  const { revokesFootprint: revokes } = caller;
  const choice = { revokesKeys: revokes, disablesIntegrations: revokes, revokesLinks: revokes };
  // Someone who left by themselves, or deleted their account, may have left keys behind too.
  const traces = tracesOf({ userIds: listOfValues(userIds), workspaceId }, now);
  const leaving = all(eq(members.workspaceId, workspaceId), isOneOf(members.userId, userIds));
  return [
    own.asRead,
    known.asRead,
    ...cleanUp(call, traces, choice),
    ...removeMembers(call, leaving, "left", { workspaceId }),
    // Not the whole account, which may be a stranger's.
    ...endProviderSessionsOf(db, userIds, workspaceId),
    ...recordDeactivation(call, record, own.rows, leavers),
    ...reviewAfterRoleChange(call, workspaceId, traces.ownInvitations),
  ];
}
