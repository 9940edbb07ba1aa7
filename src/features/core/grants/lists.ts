// Grants, by the resource that they reach and by whom they are to.
import { count, type SQL, sql } from "drizzle-orm";
import type * as z from "zod";
import type { Call } from "../../../access/requests/route.ts";
import { groupsAsJson, readGroups } from "../../../access/resources/groups.ts";
import { chainTo } from "../../../access/resources/rule.ts";
import type { cursorQuery, Grant } from "../../../contract/api/grants.ts";
import type { Page } from "../../../contract/endpoint.ts";
import type { CursorMeta, pageQuery } from "../../../contract/fields.ts";
import { type AnyPage, badCursor, decodeCursor, readList } from "../../../platform/db/paging.ts";
import { grants } from "../../../platform/db/schema/sharing.ts";
import { all, only } from "../../../platform/db/sql.ts";
import { isLive } from "./giving.ts";
import { placeExists } from "./places.ts";
import { grantFields, presentGrant } from "./records.ts";
import { inCursor } from "./subjects.ts";

/** The live grants on `places`, which are rows of `placesAbove`, nearest first. */
export function readGrantsOn(
  call: Call,
  workspaceId: string,
  places: SQL,
  query: z.output<typeof pageQuery>,
): Promise<AnyPage<Grant & { inherited: boolean }>> {
  const { db, now } = call;
  const [lastDepth = -1, last] = query.cursor ? decodeCursor(query.cursor, 1, true) : [];
  const here = sql`from grants as here where here.workspace_id = ${workspaceId} and here.resource_id = place_id and ${isLive("here", now)}`;
  return readList(query, {
    order: { numbers: [sql`depth`], id: inCursor.write(sql`grants.subject`), direction: "asc" },
    rows({ orderBy, limit, offset, position }) {
      // No more of each resource's grants are read than the page could need.
      const some = sql`select here.rowid ${here} and here.subject > iif(depth = ${lastDepth}, ${inCursor.read(last)}, '')
        order by here.subject limit ${limit + offset}`;
      return db
        .select({ ...grantFields, depth: sql<number>`depth`.as("depth"), position })
        .from(sql`${places} cross join grants`)
        .where(sql`depth >= ${lastDepth} and grants.rowid in (${some})`)
        .orderBy(...orderBy)
        .limit(limit)
        .offset(offset);
    },
    total: () => db.select({ total: sql<number>`coalesce(sum((select ${count()} ${here})), 0)` }).from(places),
    present: (row) => ({ ...presentGrant(call, row), inherited: row.depth > 0 }),
  });
}

/** The order of the index by subject. No part holds a dot. */
const WITHIN_SUBJECT = sql`grants.resource_type, grants.role, grants.resource_id`;
const BY_SUBJECT = sql`grants.subject, ${WITHIN_SUBJECT}`;

/** `subjects` selects a `subject`, and `groups` is as `withGroupsAbove` gives them. */
export async function readGrantsTo(
  call: Call,
  workspaceId: string,
  { subjects, groups }: { subjects: SQL; groups: SQL },
  { limit, cursor }: z.output<typeof cursorQuery>,
): Promise<Page<Grant & { groups: string[] }, CursorMeta>> {
  const { db, now } = call;
  if (cursor && !/^c_[\w-]+(\.[\w-]+){3}$/.test(cursor)) throw badCursor();
  const [last, type = "", role = "", resourceId = ""] = cursor ? cursor.slice("c_".length).split(".") : [];
  const subject = inCursor.read(last);
  const first = (which: SQL, order: SQL): SQL => sql`select * from (select grants.rowid from grants
    where grants.workspace_id = ${workspaceId} and ${which} order by ${order} limit ${limit + 1})`;
  const restOfSubject = sql`grants.subject = (select subject from (${subjects}) where +subject = ${subject})
    and (${WITHIN_SUBJECT}) > (${type}, ${role}, ${resourceId})`;
  const laterSubjects = sql`grants.subject in (select subject from (${subjects}) where subject > ${subject})`;
  const counts = all(isLive("grants", now), placeExists(workspaceId, sql`grants.resource_id`));
  const [rows, theirs] = await Promise.all([
    db
      .select({
        ...grantFields,
        counts: sql<number>`${counts}`.as("counts"),
        position: sql<string>`concat_ws('.', ${BY_SUBJECT})`.as("position"),
      })
      .from(grants)
      .where(
        sql`grants.rowid in (${first(restOfSubject, WITHIN_SUBJECT)} union all ${first(laterSubjects, BY_SUBJECT)})`,
      )
      .orderBy(BY_SUBJECT)
      .limit(limit + 1),
    db.select({ json: groupsAsJson(groups) }).from(sql`(select 1)`),
  ]);
  const ways = readGroups(only(theirs).json);
  const end = rows.length > limit ? rows[limit - 1] : undefined;
  return {
    data: rows
      .slice(0, limit)
      .filter((row) => row.counts)
      .map((row) => ({ ...presentGrant(call, row), groups: chainTo(row.subject, ways) })),
    meta: { limit, next_cursor: end ? `c_${end.position.replace(":", "-")}` : null },
  };
}
