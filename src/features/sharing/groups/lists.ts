import { count, eq, gt, type SQL, sql } from "drizzle-orm";
import type * as z from "zod";
import { groupsAsJson, ownGroupsOf, readGroups, withGroupsAbove } from "../../../access/resources/groups.ts";
import { isInItsGroups } from "../../../access/resources/listed.ts";
import type { Group, GroupMember } from "../../../contract/api/groups.ts";
import type { pageQuery } from "../../../contract/fields.ts";
import { type AnyPage, countRows, decodeCursor, readList } from "../../../platform/db/paging.ts";
import { directoryGroups } from "../../../platform/db/schema/directory.ts";
import { groupLinks, groups } from "../../../platform/db/schema/sharing.ts";
import { all, type Db, matches, only } from "../../../platform/db/sql.ts";
import { tallyOf } from "../../../platform/db/tallies.ts";
import { accountField, groupIdIn, inCursor, isDirectoryGroup, subjectNames } from "../../core/grants/subjects.ts";
import { eitherKind, type GroupTable, presentGroup } from "./records.ts";

type Query = z.output<typeof pageQuery>;

function readGroupsIn(db: Db, source: SQL, query: Query, total?: SQL<number>): Promise<AnyPage<Group>> {
  const fields = { id: sql<string>`id`, name: sql<string>`name`, createdAt: sql<number>`created_at` };
  return readList(query, {
    order: { numbers: [fields.createdAt], id: fields.id, direction: "asc" },
    rows: ({ after, orderBy, limit, offset, position }) =>
      db
        .select({ ...fields, position })
        .from(source)
        .where(after)
        .orderBy(...orderBy)
        .limit(limit)
        .offset(offset),
    total: () => db.select({ total: total ?? count() }).from(total ? sql`(select 1)` : source),
    present: presentGroup,
  });
}

export function readAllGroups(
  db: Db,
  workspaceId: string,
  query: Query & { q?: string | undefined },
): Promise<AnyPage<Group>> {
  const counted = (table: GroupTable): SQL =>
    sql`(select count(*) from ${table} where ${eq(table.workspaceId, workspaceId)})`;
  // A workspace's own are few. A directory's have no limit.
  const total = sql<number>`${counted(groups)} + ${tallyOf(directoryGroups, workspaceId, counted(directoryGroups))}`;
  const source = eitherKind((table) => all(eq(table.workspaceId, workspaceId), matches(table.search, query.q)));
  return readGroupsIn(db, source, query, query.q ? undefined : total);
}

export async function readGroupsOf(
  db: Db,
  workspaceId: string,
  userId: string,
  query: Query,
): Promise<AnyPage<Group & { through: string | null }>> {
  const theirs = withGroupsAbove(workspaceId, ownGroupsOf(workspaceId, userId, { withUnused: true }));
  const ids = sql`select ${groupIdIn(sql`subject`)} from (${theirs})`;
  // The + keeps SQLite from reading all of the workspace's to find them.
  const source = eitherKind((table) => sql`${table.id} in (${ids}) and +${table.workspaceId} = ${workspaceId}`);
  const [{ data, meta }, rows] = await Promise.all([
    readGroupsIn(db, source, query),
    db.select({ json: groupsAsJson(theirs) }).from(sql`(select 1)`),
  ]);
  const ways = readGroups(only(rows).json);
  const through = ({ id }: Group): string | null => ways.get(`group:${id}`)?.slice("group:".length) ?? null;
  return { data: data.map((group) => ({ ...group, through: through(group) })), meta };
}

const names = subjectNames({
  workspaceId: sql`group_links.workspace_id`,
  subject: sql`group_links.subject`,
  userId: sql`group_links.user_id`,
});
export const linkFields = { subject: groupLinks.subject, name: names.name.as("name"), email: names.email.as("email") };

const presentMember = ({ subject, name, email }: GroupMember): GroupMember => ({ subject, name, email });

/** Those of the directory's users who are members, and count as in its groups. */
function readListed(db: Db, workspaceId: string, groupId: string, query: Query): Promise<AnyPage<GroupMember>> {
  const source = sql`group_members as listed cross join directory_users as record cross join members`;
  const where = sql`listed.workspace_id = ${workspaceId} and listed.group_id = ${groupId} and record.id = listed.record_id and ${isInItsGroups}`;
  const userId = sql`record.user_id`;
  const fields = {
    subject: sql<string>`'user:' || ${userId}`.as("subject"),
    name: accountField("name", userId).as("name"),
    email: accountField("email", userId).as("email"),
  };
  return readList(query, {
    order: { numbers: [], id: sql`listed.record_id`, direction: "asc" },
    rows: ({ after, orderBy, limit, offset, position }) =>
      db
        .select({ ...fields, position })
        .from(source)
        .where(all(where, after))
        .orderBy(...orderBy)
        .limit(limit)
        .offset(offset),
    total: () => db.select({ total: count() }).from(source).where(where),
    present: presentMember,
  });
}

/** Groups come before people. */
export function readGroupMembers(
  db: Db,
  workspaceId: string,
  groupId: string,
  query: Query,
): Promise<AnyPage<GroupMember>> {
  if (isDirectoryGroup(groupId)) return readListed(db, workspaceId, groupId, query);
  const where = all(eq(groupLinks.workspaceId, workspaceId), eq(groupLinks.groupId, groupId));
  const [last] = query.cursor ? decodeCursor(query.cursor, 0, true) : [];
  return readList(query, {
    order: { numbers: [], id: inCursor.write(groupLinks.subject), direction: "asc" },
    rows: ({ limit, offset, position }) =>
      db
        .select({ ...linkFields, position })
        .from(groupLinks)
        .where(all(where, gt(groupLinks.subject, inCursor.read(last))))
        .orderBy(groupLinks.subject)
        .limit(limit)
        .offset(offset),
    total: () => countRows(db, groupLinks, where),
    present: presentMember,
  });
}
