import { eq, getTableColumns, ne, type SQL, sql } from "drizzle-orm";
import type { Directory } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { hasResources, touchAllListed } from "../../../access/resources/directory-touches.ts";
import { audit, edit, type Target } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { ensure, exists, type Precondition } from "../../../platform/db/batch.ts";
import { countRows } from "../../../platform/db/paging.ts";
import { directoryGroups, directoryUsers, type GroupRow, groupMembers } from "../../../platform/db/schema/directory.ts";
import { all, anyRow, differsFrom, eachOf, insertEach, isOneOf, noRow, only } from "../../../platform/db/sql.ts";
import { found } from "../../../platform/http/errors.ts";
import { endWhatGroupHolds } from "../../core/grants/endings.ts";
import { hasGroups, isRecordIn } from "../../core/membership/directory.ts";
import { applyMappings, holdBackRaises, markListed } from "../../core/membership/mappings.ts";
import { endpointsOf } from "./endpoints.ts";
import { candidates, filterToSql, type Index, type Searches } from "./filters.ts";
import { CORE, isOverQuota, isUnsponsored, locationOf, MEMBERSHIPS_IN_A_PAGE, metaOf, ScimError } from "./format.ts";
import { type GroupChange, readPatch, readWhole } from "./group-changes.ts";
import { noteMoves } from "./group-moves.ts";
import { mayFill, mayRepeat, tokenStands } from "./provisioning.ts";
import { type AttributeQuery, type Found, type ListQuery, trimmed, wants } from "./queries.ts";

const api = endpointsOf("/Groups", "narrows");
const target: Target = { type: "group", id: directoryGroups.id, name: directoryGroups.name };

const hasMember = (value: string): SQL => sql`exists (select 1 from group_members as belongs
  where belongs.workspace_id = directory_groups.workspace_id and belongs.group_id = directory_groups.id and belongs.record_id = ${value})`;

export const GROUP_SEARCHES: Searches = {
  id: (value) => eq(directoryGroups.id, value),
  displayname: (value) => eq(directoryGroups.search, value.toLowerCase()),
  externalid: (value) => eq(directoryGroups.externalId, value),
  members: hasMember,
  "members.value": hasMember,
};

function isOwn({ caller }: Call<Directory>, which: SQL | string | undefined): SQL {
  return all(
    eq(directoryGroups.workspaceId, caller.workspaceId),
    typeof which === "string" ? eq(directoryGroups.id, which) : which,
  );
}

/** `listed` are the groups whose members are given. */
async function present(call: Call<Directory>, rows: GroupRow[], listed: GroupRow[]): Promise<object[]> {
  const ids = listed.map(({ id }) => id);
  const inGroups = all(eq(groupMembers.workspaceId, call.caller.workspaceId), isOneOf(groupMembers.groupId, ids));
  const belonging =
    ids.length > 0
      ? await call.db
          .select({ groupId: groupMembers.groupId, value: groupMembers.recordId })
          .from(groupMembers)
          .where(inGroups)
      : [];
  const byGroup = Map.groupBy(belonging, ({ groupId }) => groupId);
  return rows.map((row) => ({
    schemas: [`${CORE}:Group`],
    id: row.id,
    externalId: row.externalId ?? undefined,
    displayName: row.name,
    members: listed.includes(row) ? (byGroup.get(row.id) ?? []).map(({ value }) => ({ value })) : undefined,
    meta: metaOf(call, "Group", row),
  }));
}

async function readOwn(call: Call<Directory> & { query: AttributeQuery }, id: string): Promise<unknown> {
  const row = found(await call.db.select().from(directoryGroups).where(isOwn(call, id)).get(), "group");
  const [group] = await present(call, [row], wants(call.query, "members") ? [row] : []);
  return trimmed(call.query, found(group, "group"));
}

/** A mapping goes by a group's name or its `externalId`. Whoever can name a group must not get another's role so. */
function namesAreFree(
  call: Call<Directory>,
  id: string,
  { name, externalId }: Pick<GroupChange, "name" | "externalId">,
): Precondition[] {
  const { search, externalId: ownId } = directoryGroups;
  const noOther = (which: SQL): SQL => noRow(directoryGroups, isOwn(call, all(which, ne(directoryGroups.id, id))));
  // A clash from an earlier release holds up no removal.
  const orKept = (isFree: SQL, kept: SQL): SQL =>
    sql`(${isFree} or ${anyRow(directoryGroups, all(isOwn(call, id), kept))})`;
  const isNamed = (text: string): SQL => all(eq(search, text.toLowerCase()), eq(directoryGroups.name, text));
  const rule = (holds: SQL, message: string): Precondition => ensure(holds, () => new ScimError("uniqueness", message));
  return [
    ...(name
      ? [
          rule(noOther(eq(search, name.toLowerCase())), `Another group is named ${name}.`),
          rule(orKept(noOther(eq(ownId, name)), isNamed(name)), `Another group has the externalId ${name}.`),
        ]
      : []),
    ...(externalId
      ? [rule(orKept(noOther(isNamed(externalId)), eq(ownId, externalId)), `Another group is named ${externalId}.`)]
      : []),
  ];
}

function isIn({ caller }: Call<Directory>, groupId: string): SQL {
  return all(eq(groupMembers.workspaceId, caller.workspaceId), eq(groupMembers.groupId, groupId));
}

/** A fixed number of statements, however many people go. Only their roles are worked out again. */
function takeOut(call: Call<Directory>, groupId: string, which: SQL | undefined): Step[] {
  const leaves = all(isIn(call, groupId), which);
  const leavers = sql`${directoryUsers.id} in (select record_id from ${groupMembers} where ${leaves})`;
  const { workspaceId } = call.caller;
  return [
    ...noteMoves(call, groupId, sql`select record_id as id from ${groupMembers} where ${leaves}`, "removed"),
    markListed(call.db, workspaceId, leavers),
    call.db.delete(groupMembers).where(leaves),
  ];
}

/** What follows SELECT, for those of these users who are not in the group yet, as `record`. */
function newcomersTo(call: Call<Directory>, groupId: string, recordIds: Set<string>): SQL {
  const isNew = noRow(groupMembers, all(isIn(call, groupId), sql`record_id = record.id`));
  return sql`from ${eachOf([...recordIds])} cross join directory_users as record on record.id = value
    where +record.workspace_id = ${call.caller.workspaceId} and ${isNew}`;
}

function putIn(call: Call<Directory>, groupId: string, recordIds: Set<string>): Step[] {
  const { db } = call;
  const { workspaceId } = call.caller;
  const coming = newcomersTo(call, groupId, recordIds);
  return [
    markListed(db, workspaceId, sql`${directoryUsers.id} in (select record.id ${coming})`),
    insertEach(db, groupMembers, { workspaceId, groupId, recordId: sql`record.id` }, coming),
  ];
}

/** Comes before `putIn`, for a group that may already give something. */
function admitTo(call: Call<Directory>, groupId: string, recordIds: Set<string>): Step[] {
  if (recordIds.size === 0) return [];
  const coming = sql`select record.id ${newcomersTo(call, groupId, recordIds)}`;
  return [
    ...mayFill(call, sql`select ${`group:${groupId}`} as subject where exists (${coming})`),
    ...noteMoves(call, groupId, coming, "added"),
  ];
}

/** A token whose sponsor has gone takes people out of groups, which must not raise them later. */
function followGroups(call: Call<Directory>): Step[] {
  const { workspaceId } = call.caller;
  const hasFallen = sql`not ${tokenStands(call).holds}`;
  return [
    holdBackRaises(call, workspaceId, hasFallen),
    // Whoever that gave a ceiling no longer counts in their other groups.
    ...touchAllListed(call, workspaceId, hasFallen),
    ...applyMappings(call, workspaceId),
    mayRepeat(call),
  ];
}

async function update(call: Call<Directory>, id: string, change: GroupChange): Promise<void> {
  const { db, now } = call;
  const { workspaceId } = call.caller;
  const { name, externalId, added, removed, isWholeList } = change;
  const own = isOwn(call, id);
  const isRenamed = all(own, differsFrom(directoryGroups, { name, externalId }));
  // As the outer loop, the group spares its members from being read when it is not renamed.
  const everyone = sql`select record_id from (select id as renamed from ${directoryGroups} where ${isRenamed} limit 1)
    cross join ${groupMembers} on group_members.workspace_id = ${workspaceId} and group_id = renamed`;
  const changes = { name: edit(directoryGroups.name, name), external_id: edit(directoryGroups.externalId, externalId) };
  const leaves = isWholeList
    ? sql`not ${isOneOf(groupMembers.recordId, [...added])}`
    : isOneOf(groupMembers.recordId, [...removed]);
  const removal = [exists(directoryGroups, own, "group"), ...takeOut(call, id, leaves)];
  const mayRename = name !== undefined || externalId !== undefined;
  const renaming = [
    markListed(db, workspaceId, sql`${directoryUsers.id} in (${everyone})`),
    audit("group.updated", target, { each: [directoryGroups, isRenamed], changes }),
  ];
  const stands = tokenStands(call);
  const isRemovalOnly = all(
    sql`not exists (select 1 ${newcomersTo(call, id, added)})`,
    mayRename ? noRow(directoryGroups, isRenamed) : undefined,
  );
  const rest = [
    ensure(sql`iif(${stands.holds}, true, ${isRemovalOnly})`, stands.refusal),
    ...namesAreFree(call, id, change),
    ...(mayRename ? renaming : []),
    db.update(directoryGroups).set({ name, search: name?.toLowerCase(), externalId, updatedAt: now }).where(own),
    ...admitTo(call, id, added),
    ...putIn(call, id, added),
  ];
  const apply = (steps: Step[], isRemoval: boolean) =>
    commit(Object.assign(call, { isRemoval }), [...steps, ...followGroups(call)]);
  try {
    await apply([...removal, ...rest], added.size === 0 && !mayRename);
  } catch (error) {
    if (!isOverQuota(error) && !isUnsponsored(error)) throw error;
    // Okta sends who goes together with who stays and who comes. Those who go do not wait for room, or for a sponsor.
    await apply(removal, true);
    await apply([...removal, ...rest], false);
  }
}

const INDEXES: Index[] = [
  { names: ["id"], table: "directory_groups", column: "id" },
  { names: ["displayname"], table: "directory_groups", column: "search", stored: (name) => name.toLowerCase() },
  { names: ["externalid"], table: "directory_groups", column: "external_id" },
  { names: ["members", "members.value"], table: "group_members", column: "record_id", id: "group_id" },
];

export async function findGroups(call: Call<Directory>, query: ListQuery, searches = GROUP_SEARCHES): Promise<Found> {
  const { db } = call;
  const { workspaceId } = call.caller;
  const matches = filterToSql(query.filter, searches);
  const among = candidates(workspaceId, query.filter, INDEXES);
  const where = among ? all(among, matches) : isOwn(call, matches);
  const withMembers = wants(query, "members");
  const counted = sql<number>`(select count(*) from group_members as belongs
      where belongs.workspace_id = directory_groups.workspace_id and belongs.group_id = directory_groups.id)`;
  const [rows, totals] = await Promise.all([
    db
      .select({ ...getTableColumns(directoryGroups), size: withMembers ? counted : sql<number>`0` })
      .from(directoryGroups)
      .where(where)
      .orderBy(sql.raw(`${among ? "+" : ""}created_at, rowid`))
      .limit(query.count)
      .offset(query.startIndex - 1),
    countRows(db, directoryGroups, where, matches ? undefined : { scope: workspaceId }),
  ]);
  let members = 0;
  const listed = rows.filter(({ size }) => {
    members += size;
    return withMembers && members <= MEMBERSHIPS_IN_A_PAGE;
  });
  return { resources: await present(call, rows, listed), total: only(totals).total };
}

export const groupRoutes: Route[] = [
  route(api.get, (call) => readOwn(call, call.params.id)),

  route(api.create, async (call) => {
    const { db, caller, now } = call;
    const { workspaceId } = caller;
    const { name, externalId, added } = readWhole(call.body);
    const id = newId("dgr");
    const row = {
      id,
      workspaceId,
      name,
      search: name.toLowerCase(),
      externalId,
      createdAt: now,
      updatedAt: now,
    };
    await commit(call, [
      tokenStands(call),
      ...namesAreFree(call, id, { name, externalId }),
      // From the first group on, groups decide everyone's role, also of those who are in none.
      markListed(db, workspaceId, isRecordIn(sql`iif(${hasGroups(workspaceId)}, null, ${workspaceId})`, sql`true`)),
      db.insert(directoryGroups).values(row),
      audit("group.created", { type: "group", id, name }),
      ...putIn(call, id, added),
      ...applyMappings(call, workspaceId),
      touches.nobody,
    ]);
    call.reply.headers.location = locationOf(call, `Groups/${id}`);
    return readOwn(call, id);
  }),

  route(api.replace, async (call) => {
    await update(call, call.params.id, readWhole(call.body));
    return readOwn(call, call.params.id);
  }),

  route(api.patch, (call) => update(call, call.params.id, readPatch(call.body))),

  route(api.delete, async (call) => {
    const own = isOwn(call, call.params.id);
    await commit(call, [
      exists(directoryGroups, own, "group"),
      ...takeOut(call, call.params.id, undefined),
      ...(hasResources(call) ? endWhatGroupHolds(call.db, call.caller.workspaceId, call.params.id) : []),
      audit("group.deleted", target, { each: [directoryGroups, own] }),
      call.db.delete(directoryGroups).where(own),
      ...followGroups(call),
    ]);
  }),
];
