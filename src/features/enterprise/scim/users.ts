import { eq, ne, type SQL, sql } from "drizzle-orm";
import { type Directory, isMember } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { touchListed } from "../../../access/resources/directory-touches.ts";
import { commit } from "../../../access/writes/commit.ts";
import { readSnapshot } from "../../../access/writes/snapshot.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { jsonBytes } from "../../../contract/fields.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { ensure, type Precondition, unchanged } from "../../../platform/db/batch.ts";
import { directoryUsers, groupMembers, type RecordRow } from "../../../platform/db/schema/directory.ts";
import { people } from "../../../platform/db/schema/people.ts";
import { all, anyRow, noRow } from "../../../platform/db/sql.ts";
import { found } from "../../../platform/http/errors.ts";
import { endDoubt, isRecordIn } from "../../core/membership/directory.ts";
import { applyMappings, markListedMember } from "../../core/membership/mappings.ts";
import { pendingAmong, revokeInvitations } from "../../core/membership/open-invitations.ts";
import { isErasedForm } from "../../core/people/erasure.ts";
import { addressIds } from "../../core/people/identifiers.ts";
import { addIdentifiers, BARRED, isRecord, isRecordAmong, recordMembers, recordOf } from "../../core/people/records.ts";
import { forgetAddresses, indexAddresses } from "./addresses.ts";
import { type Attributes, flagOf } from "./attributes.ts";
import { deprovision } from "./deprovisioning.ts";
import { endpointsOf } from "./endpoints.ts";
import { isOverQuota, isUnsponsored, locationOf, ScimError } from "./format.ts";
import { activeAfter, applyOperation, readOperations, resolve } from "./patch.ts";
import { mayFill, mayRepeat, provision, tokenStands } from "./provisioning.ts";
import { type AttributeQuery, trimmed } from "./queries.ts";
import {
  activeIn,
  addressesOfUser,
  demandSmall,
  type Fields,
  isKept,
  presentRecord,
  readFields,
  recordsAtAddressesOf,
} from "./user-records.ts";
import { presentGroups, selectGroups } from "./user-search.ts";

const MAX_OPERATIONS = 200;
const api = endpointsOf("/Users", "narrows_if_touched");

function isOwn({ caller }: Call<Directory>, id: string): SQL {
  return isRecordIn(caller.workspaceId, eq(directoryUsers.id, id));
}

async function readOwn(call: Call<Directory>, id: string): Promise<RecordRow> {
  return found(await call.db.select().from(directoryUsers).where(isOwn(call, id)).get(), "user");
}

function isAsRead(call: Call<Directory>, { id, version, userId }: RecordRow): Precondition {
  return unchanged(
    anyRow(directoryUsers, all(isOwn(call, id), eq(directoryUsers.version, version), sql`+user_id is ${userId}`)),
  );
}

function isUnique({ id, workspaceId, userName, email, active }: RecordRow): Precondition[] {
  const isFree = (which: SQL, message: string): Precondition =>
    ensure(
      noRow(directoryUsers, isRecordIn(workspaceId, all(which, ne(directoryUsers.id, id)))),
      () => new ScimError("uniqueness", message),
    );
  return [
    isFree(eq(directoryUsers.userName, userName), `Another user has the userName ${userName}.`),
    ...(active ? [isFree(sql`email = ${email} and active`, `Another active user has the address ${email}.`)] : []),
  ];
}

/** The person is known by their new addresses too. One who has not joined is invited at the right one. */
async function readdress(call: Call<Directory>, before: RecordRow, after: RecordRow): Promise<Step[]> {
  const { db, now } = call;
  const { workspaceId, userId } = before;
  const names = addressIds(...addressesOfUser(before), ...addressesOfUser(after));
  if (userId !== null)
    return [
      ...recordMembers(db, isMember(workspaceId, userId)),
      addIdentifiers(db, isRecord(workspaceId, recordOf(workspaceId, userId)), names),
    ];
  // Their account may be gone, so a removal goes along to the new address.
  const wentAsThis = sql`${people.status} in ('left', 'removed') and ${people.departedAt} >= ${before.createdAt}`;
  const theirs = all(isRecordAmong(workspaceId, recordsAtAddressesOf(before)), wentAsThis);
  const removed = await readSnapshot(db, sql`1`, sql`from ${people} where ${all(theirs, BARRED)}`);
  const noted = [removed.asRead, addIdentifiers(db, theirs, names)];
  if (removed.rows.length > 0) return noted;
  const wrongly = before.email === after.email ? [] : [before.email];
  return [
    ...noted,
    ...revokeInvitations(call, pendingAmong(workspaceId, wrongly, now)),
    ...(await provision(call, after)),
  ];
}

/** A member whom an admin removed by hand is not brought back by a routine update, only by a deactivation and its undoing. */
async function consequences(call: Call<Directory>, before: RecordRow, after: RecordRow): Promise<Step[]> {
  const { workspaceId, userId } = before;
  const isRestored = isErasedForm(before.email, after.email);
  const isMoved = !isRestored && addressesOfUser(before).join(" ") !== addressesOfUser(after).join(" ");
  // These decide whose account the user stands for, now or when it is next activated.
  const isRenamed = isMoved || (!isRestored && before.externalId !== after.externalId);
  const stands = isRenamed ? [tokenStands(call)] : [];
  if (!after.active) return [...stands, ...(await deprovision(call, before))];
  if (!before.active) return provision(call, after);
  return [
    ...stands,
    ...(isMoved ? await readdress(call, before, after) : []),
    ...(userId === null ? [] : [markListedMember(call.db, workspaceId, userId), ...applyMappings(call, workspaceId)]),
  ];
}

function repeatOf(call: Call<Directory>, before: RecordRow, after: RecordRow): Step {
  // The deactivation may have ended only keys or sessions, whose record names no workspace.
  if (!before.active && !after.active) return touches.again;
  const isEdit = after.active && JSON.stringify(before.attributes) !== JSON.stringify(after.attributes);
  return isEdit ? touches.nobody : mayRepeat(call);
}

/** Whether a change may alter which member a user stands for, or how surely. */
function mayReassign(before: RecordRow, after: RecordRow): boolean {
  const identity = (record: RecordRow): string =>
    JSON.stringify([record.active, record.email, record.userName, addressesOfUser(record)]);
  return identity(before) !== identity(after);
}

function touchMemberOf(call: Call<Directory>, { id }: RecordRow): Step[] {
  return touchListed(call, sql`record.id = ${id}`);
}

function groupsOfRecord({ id, workspaceId }: RecordRow): SQL {
  return sql`select 'group:' || listed.group_id as subject from group_members as listed
    where listed.workspace_id = ${workspaceId} and listed.record_id = ${id}`;
}

type Change = Call<Directory> & { query: AttributeQuery };

async function save(call: Change, before: RecordRow, fields: Partial<Fields>): Promise<unknown> {
  const changes = { ...fields, version: before.version + 1, updatedAt: call.now };
  const after = { ...before, ...changes };
  call.isRemoval = !after.active && jsonBytes(after.attributes) <= jsonBytes(before.attributes);
  const memberships = selectGroups(call, call.query, [before.id]);
  const isReassigned = mayReassign(before, after);
  // Once for whom it stood for, and once for whom it stands for now.
  const touch = isReassigned || before.isDoubted ? touchMemberOf(call, before) : [];
  const results = await commit(call, [
    isAsRead(call, before),
    ...isUnique(after),
    ...(isReassigned && after.active ? mayFill(call, groupsOfRecord(before)) : []),
    ...touch,
    call.db.update(directoryUsers).set(changes).where(isOwn(call, before.id)),
    forgetAddresses(call.db, before),
    ...indexAddresses(call.db, after),
    ...(before.isDoubted ? [endDoubt(call.db, before), endDoubt(call.db, after)] : []),
    ...(await consequences(call, before, after)),
    ...touch,
    repeatOf(call, before, after),
    memberships,
  ]);
  return trimmed(call.query, presentRecord(call, after, presentGroups(after.id, results(memberships))));
}

/** `active` is what the request says of that, read apart from the attributes, which may be refused. */
async function update(
  call: Change,
  id: string,
  active: unknown,
  change: (before: Attributes) => Attributes,
): Promise<unknown> {
  const before = await readOwn(call, id);
  try {
    return await save(call, before, readFields(change(before.attributes), before));
  } catch (error) {
    // Attributes that cannot be read or stored do not keep a leaver in. The answer shows the ones that were kept.
    const isUnstorable = isOverQuota(error) || isUnsponsored(error) || error instanceof ScimError;
    if (isUnstorable && before.active && flagOf(active) === false) return save(call, before, { active: false });
    throw error;
  }
}

export const userRoutes: Route[] = [
  route(api.get, async (call) => {
    const { query, params } = call;
    const [row, memberships] = await Promise.all([readOwn(call, params.id), selectGroups(call, query, [params.id])]);
    return trimmed(query, presentRecord(call, row, presentGroups(row.id, memberships)));
  }),

  route(api.create, async (call) => {
    const { db, caller, now } = call;
    const place = { id: newId("dus"), workspaceId: caller.workspaceId, userId: null, isDoubted: false, mapping: null };
    const row = { ...place, ...readFields(call.body), version: 1, createdAt: now, updatedAt: now };
    await commit(call, [
      ...isUnique(row),
      tokenStands(call),
      db.insert(directoryUsers).values(row),
      ...indexAddresses(db, row),
      ...(await (row.active ? provision : deprovision)(call, row)),
      touches.nobody,
    ]);
    call.reply.headers.location = locationOf(call, `Users/${row.id}`);
    return trimmed(call.query, presentRecord(call, row, []));
  }),

  route(api.replace, (call) => update(call, call.params.id, activeIn(call.body), () => call.body)),

  route(api.patch, async (call) => {
    const requested = readOperations(call.body);
    return update(call, call.params.id, activeAfter(requested), (before) => {
      const operations = requested.map(resolve).filter(({ schema, name }) => schema || isKept(name));
      if (operations.length > MAX_OPERATIONS)
        throw new ScimError("invalidSyntax", `One request can change ${MAX_OPERATIONS} attributes of a user.`);
      demandSmall(operations.map(({ value }) => value));
      return operations.reduce((attributes, each) => demandSmall(applyOperation(attributes, each)), before);
    });
  }),

  route(api.delete, async (call) => {
    const { db, caller } = call;
    const before = await readOwn(call, call.params.id);
    await commit(call, [
      isAsRead(call, before),
      ...touchMemberOf(call, before),
      ...(await deprovision(call, before)),
      db
        .delete(groupMembers)
        .where(all(eq(groupMembers.workspaceId, caller.workspaceId), eq(groupMembers.recordId, before.id))),
      forgetAddresses(db, before),
      db.delete(directoryUsers).where(isOwn(call, before.id)),
      repeatOf(call, before, { ...before, active: false }),
    ]);
  }),
];
