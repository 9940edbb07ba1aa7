// What a directory's record means for the membership. An account's own address and password are never touched.

import { eq, ne, or, type SQL, sql } from "drizzle-orm";
import { type Directory, isMember, PROVED } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import { holdsInMs } from "../../../access/lease/wait.ts";
import type { Call } from "../../../access/requests/route.ts";
import { hasResources, touchListed } from "../../../access/resources/directory-touches.ts";
import { ownerOf } from "../../../access/storage/owners.ts";
import { readSnapshot } from "../../../access/writes/snapshot.ts";
import { AfterCommit, type Step } from "../../../access/writes/steps.ts";
import type { Role } from "../../../contract/permissions.ts";
import { ensure, type Precondition, unchanged } from "../../../platform/db/batch.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { directoryUsers, type RecordRow } from "../../../platform/db/schema/directory.ts";
import { people } from "../../../platform/db/schema/people.ts";
import { invitations, members } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, type Db, listOfValues, noRow } from "../../../platform/db/sql.ts";
import { addressKey, domainOf, isAccountOf, isAnyAddressOf } from "../../../platform/email-addresses.ts";
import { readClaims } from "../../../platform/federation/claims.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { mailSender } from "../../../platform/mail/queue.ts";
import { drainSoon } from "../../../platform/outbox/deliver.ts";
import { grantsThrough, shortfall } from "../../core/grants/giving.ts";
import { admit } from "../../core/membership/admission.ts";
import { isRecordIn } from "../../core/membership/directory.ts";
import { builtIn, withGrants } from "../../core/membership/grants.ts";
import { readMappedRole } from "../../core/membership/mapped-roles.ts";
import { applyMappings, markListedMember } from "../../core/membership/mappings.ts";
import { pendingAmong } from "../../core/membership/open-invitations.ts";
import { forgetProviderIdentities } from "../../core/membership/provider-sessions.ts";
import { namedRole } from "../../core/membership/role-lookup.ts";
import { directoryMayGive, NOBODY, sponsorAsGiver, unsponsored } from "../../core/membership/sponsors.ts";
import { ways } from "../../core/membership/ways-in.ts";
import { hasUncopiedRemoval } from "../../core/people/earlier-release.ts";
import { directoryId, formsOf } from "../../core/people/identifiers.ts";
import { isRecordAmong, mayBeLeavers, recordMembers, recordOf, recordsKnownBy } from "../../core/people/records.ts";
import { expireInvitations, hasFreeSeats, newcomers } from "../../core/plans/seats.ts";
import { draft, insertSteps, mailSteps } from "../../teams/invitations/drafts.ts";
import { storeLinksSoon } from "../../teams/invitations/links.ts";
import { membersAmong } from "../../teams/invitations/records.ts";
import { ownsAddress, provisionAccount, readVerifiedDomains } from "../domains/records.ts";
import { get } from "./attributes.ts";
import { ScimError } from "./format.ts";
import { addressesOfUser, hasOtherListing, recordsAtAddressesOf } from "./user-records.ts";

interface Account {
  id: string;
  email: string;
  isProved: number;
  isVerifiedBlind: number;
  role: Role | null;
  customRoleId: string | null;
  /** Another active user stands for this account: 1 if that is in doubt, and 2 if it is not. */
  anothers: 0 | 1 | 2;
  /** It may be a leaver's, and was not deactivated as this very user. */
  isBarred: number;
}

/** A directory sends much that changes nothing. That waits only while a change that it could repeat has yet to hold. */
export function mayRepeat({ caller, settings }: Call<Directory>): Step {
  return touches.nobodyUnlessLately(caller.workspaceId, holdsInMs(settings));
}

/** A token whose sponsor has gone can still take access away, and nothing else. */
export function tokenStands({ caller, roles }: Call<Directory>): Precondition {
  const holds = directoryMayGive(caller.workspaceId, builtIn("admin"), caller.id);
  return ensure(withGrants(roles, holds), () => unsponsored("this SCIM token"));
}

/** The token puts people only into groups whose grants its sponsor could give. `groups` selects a `subject`. */
export function mayFill(call: Call<Directory>, groups: SQL): Precondition[] {
  if (!hasResources(call)) return [];
  const { workspaceId, id } = call.caller;
  const sponsorId = sql`(select token.created_by_id from scim_tokens as token where token.id = ${id})`;
  const giver = sponsorAsGiver(call, workspaceId, sql`sponsor_id`);
  const isShort = withGrants(call.roles, sql`exists (${shortfall(call, giver, grantsThrough(call, giver, groups))})`);
  const holds = sql`(select iif(sponsor_id = ${ownerOf(workspaceId)}, true, not ${isShort}) from (select ${sponsorId} as sponsor_id))`;
  return [ensure(holds, () => unsponsored("this SCIM token"))];
}

/**
 * On `people`: deactivated as this user, which the directory has not since given to someone else, or as one with the same
 * `externalId`. An id that is made from the address would be a newcomer's too.
 */
function wasDeactivatedAs(record: RecordRow): SQL {
  const { id, workspaceId, externalId } = record;
  const fromAddress = [record.userName, ...addressesOfUser(record)].flatMap((name) => [name, name.replace(/@.*/, "")]);
  const ownId = externalId && !fromAddress.includes(externalId.toLowerCase()) ? externalId : null;
  const isSameUser = sql`${people.directoryUserId} = ${id} and coalesce(${people.directoryExternalId} = ${externalId}, true)`;
  return all(
    isRecordAmong(
      workspaceId,
      recordsKnownBy(workspaceId, JSON.stringify(formsOf([id, ownId ?? id].map(directoryId)))),
    ),
    sql`${people.status} = 'deactivated' and ((${isSameUser}) or ${people.directoryExternalId} = ${ownId})`,
  );
}

/** The account that the user points at, those that have its addresses, and members who had one. Mostly one, or none. */
function readAccounts(db: Db, record: RecordRow): ReturnType<typeof readSnapshot<Account>> {
  const { workspaceId, userId } = record;
  const addresses = addressesOfUser(record);
  const records = recordsAtAddressesOf(record);
  const isRenamed = sql`exists (select 1 from identities as known cross join sso_connections as provider on provider.id = +known.connection_id
    where known.user_id = former.user_id and provider.workspace_id = ${workspaceId} and not ${isAnyAddressOf(sql`known.email`, addresses)})`;
  const former = sql`${users.id} in (select former.user_id from members as former where former.person_id in (${records})
    and former.workspace_id = ${workspaceId} and +former.role <> 'owner' and not ${isRenamed})`;
  const isReturning = anyRow(people, all(wasDeactivatedAs(record), eq(people.id, recordOf(workspaceId, users.id))));
  const isOthers = sql`(${wasDeactivatedAs(record)}) is not true`;
  const isLatelyOut = sql`${users.id} is not ${userId} and ${hasUncopiedRemoval(sql`${workspaceId}`, sql`json_array(${users.id})`)}`;
  const isOut = sql`${mayBeLeavers(workspaceId, users.id, addresses, isOthers)} or (${isLatelyOut})`;
  const row = sql`json_object('id', ${users.id}, 'email', ${users.email}, 'isProved', ${PROVED},
    'isVerifiedBlind', ${users.isVerifiedBlind}, 'role', ${members.role}, 'customRoleId', ${members.customRoleId},
    'anothers', ${hasOtherListing(record, users.id)} + ${hasOtherListing(record, users.id, sql`not other.doubted`)},
    'isBarred', iif(${members.role} is not null or ${isReturning}, false, ${isOut}))`;
  const isTheirs = or(eq(users.id, userId ?? ""), ...addresses.map(isAccountOf), former);
  return readSnapshot(
    db,
    row,
    sql`from ${users} left join ${members} on ${isMember(workspaceId, users.id)} where ${isTheirs}`,
  );
}

function nameIn({ attributes: { displayName, name } }: RecordRow): string | undefined {
  const parts = { given_name: get(name, "givenName"), family_name: get(name, "familyName") };
  return readClaims({ sub: "-", name: displayName ?? get(name, "formatted"), ...parts }).name;
}

/** For the lowest role. The mappings give them theirs when they accept. */
async function invite(call: Call<Directory>, { workspaceId, email }: RecordRow): Promise<Step[]> {
  const { db, now } = call;
  const pending = pendingAmong(workspaceId, [email], now);
  if ((await db.$count(invitations, pending)) > 0) return [unchanged(anyRow(invitations, pending))];
  const fresh = await draft(call, { email, role: await namedRole(call, workspaceId, { role: "user" }) });
  return [
    expireInvitations(call, workspaceId),
    unchanged(all(noRow(invitations, pending), noRow(users, membersAmong(workspaceId, [email])))),
    hasFreeSeats(call, workspaceId, newcomers(call, [fresh.row])),
    ...insertSteps(call, [fresh]),
    ...mailSteps(call, [fresh], "due"),
    new AfterCommit(() => {
      storeLinksSoon(call, [fresh.row]);
      drainSoon(call.runtime, call.context, mailSender, workspaceId);
    }),
  ];
}

/** A member comes before any other account, so that nobody gets a second membership. */
function chooseAccount(
  record: RecordRow,
  accounts: Account[],
  canJoin: (each: Account) => boolean,
): Account | undefined {
  const holder = accounts.find(({ email }) => addressKey(email) === record.email);
  const free = accounts.filter(({ anothers }) => !anothers);
  const isNamed = ({ email }: Account): boolean => addressesOfUser(record).includes(addressKey(email));
  return (
    free.find((each) => each.id === record.userId && (each.role || canJoin(each))) ??
    (holder?.role ? holder : undefined) ??
    free.find((each) => each.role && isNamed(each)) ??
    free.find((each) => each.role) ??
    holder ??
    free.find((each) => isNamed(each) && canJoin(each))
  );
}

function pointAt(db: Db, record: RecordRow, userId: string | null, isDoubted = false): Step {
  return db
    .update(directoryUsers)
    .set({ userId, isDoubted: sql`iif(user_id is ${userId}, doubted, ${Number(isDoubted)})` })
    .where(isRecordIn(record.workspaceId, eq(directoryUsers.id, record.id)));
}

/** The directory manages a member from now on. One who only had the address may be someone else, and gains nothing by it. */
function takeOver(call: Call<Directory>, record: RecordRow, { id, email, isVerifiedBlind }: Account): Step[] {
  const { db } = call;
  const { workspaceId } = record;
  const hasAddress = addressesOfUser(record).includes(addressKey(email));
  // A member may have moved their account to a colleague's address, to get that colleague's role.
  if (hasAddress && isVerifiedBlind && id !== record.userId)
    throw new ApiError(
      "conflict",
      `The member with ${email} must first verify it in a browser where they are signed in.`,
    );
  return [
    pointAt(db, record, id, !hasAddress),
    ...recordMembers(db, isMember(workspaceId, id)),
    markListedMember(db, workspaceId, id),
    ...applyMappings(call, workspaceId),
  ];
}

/** On `people`: both removed by hand and deactivated by a token whose sponsor had gone, which may be their own. */
function isKeptOut(record: RecordRow): SQL {
  const { workspaceId, externalId } = record;
  return all(
    isRecordAmong(workspaceId, recordsAtAddressesOf(record)),
    sql`${people.status} = 'removed' and ${people.directoryUserId} = ${NOBODY}`,
    sql`coalesce(${people.directoryExternalId} = ${externalId}, true)`,
  );
}

/** Comes after the record is written. */
export async function provision(call: Call<Directory>, record: RecordRow): Promise<Step[]> {
  const { db, caller } = call;
  const { workspaceId, email } = record;
  const [{ rows: accounts, asRead }, keptOut, domains, mapped] = await Promise.all([
    readAccounts(db, record),
    readSnapshot(db, sql`1`, sql`from ${people} where ${isKeptOut(record)}`),
    readVerifiedDomains(db, workspaceId),
    readMappedRole(db, workspaceId, []),
  ]);
  // An unproved account may be a squatter's, and one that was shut out the leaver's whose address this was.
  const canJoin = (each: Account): boolean =>
    Boolean(each.isProved && !each.isBarred) && domains.includes(domainOf(each.email));
  const account = chooseAccount(record, accounts, canJoin);
  if (account?.anothers === 2 || (account?.anothers && !account.isProved))
    throw new ScimError("uniqueness", `Another active user stands for ${email}.`);
  const barred = accounts.flatMap(({ id, isBarred }) => (isBarred ? id : []));
  const others = all(eq(directoryUsers.userId, account?.id ?? ""), ne(directoryUsers.id, record.id), sql`active`);
  const common = [
    tokenStands(call),
    asRead,
    // An account that can join is nobody's who is kept out.
    ...(account && canJoin(account) ? [] : [keptOut.asRead]),
    db.update(people).set({ status: "left" }).where(wasDeactivatedAs(record)),
    // A provider may name people by their address, so what it linked before says nothing of who has that now.
    ...(barred.length > 0 ? [forgetProviderIdentities(db, workspaceId, listOfValues(barred))] : []),
    // The address that an account has proved outweighs one that it only had.
    ...(account?.anothers
      ? [
          ...touchListed(call, sql`record.user_id = ${account.id} and record.workspace_id = ${workspaceId}`),
          db.update(directoryUsers).set({ userId: null, isDoubted: false }).where(isRecordIn(workspaceId, others)),
        ]
      : []),
  ];

  if (account?.role) return [...common, ...takeOver(call, record, account)];
  if (keptOut.rows.length > 0) return common;
  // The invitation goes to the mailbox.
  if (account ? !canJoin(account) : !domains.includes(domainOf(email)))
    return [...common, pointAt(db, record, null), ...(await invite(call, record))];
  const { user, steps } = account
    ? { user: account, steps: [] }
    : provisionAccount(call, workspaceId, { email, name: nameIn(record) });
  const applicant = { workspaceId, userId: user.id, email: user.email };
  return [
    ...common,
    mapped.precondition,
    unchanged(ownsAddress(workspaceId, user.email)),
    ...steps,
    pointAt(db, record, user.id),
    ...admit(call, ways.directory(caller), applicant, mapped.role ?? { role: "user", customRoleId: null }),
  ];
}
