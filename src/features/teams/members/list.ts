import { and, eq, type SQL, sql } from "drizzle-orm";
import type * as z from "zod";
import { hasGuestRole } from "../../../access/permissions/guests.ts";
import type { Call } from "../../../access/requests/route.ts";
import type { memberQuery } from "../../../contract/api/members.ts";
import { type AnyPage, countRows, readList } from "../../../platform/db/paging.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { all, matches } from "../../../platform/db/sql.ts";
import { BUCKET_ROLE } from "../../../platform/db/tallies.ts";
import { type MemberRow, memberFields, searchTextOf } from "../../core/membership/records.ts";
import { hasRoleId } from "../../core/membership/role-lookup.ts";
import { ownRoleName } from "../../core/membership/role-names.ts";

export function readMembers<Item>(
  { db, settings }: Call,
  workspaceId: string,
  query: z.output<typeof memberQuery>,
  present: (row: MemberRow & { externalId: string | null; ownRoleName: string | null }) => Item,
): Promise<AnyPage<Item>> {
  const search = sql`coalesce(${members.search}, ${searchTextOf(members.userId)})`;
  const asAsked = (row: Parameters<typeof hasGuestRole>[1]): SQL | undefined => {
    if (query.guest === undefined) return undefined;
    return query.guest ? hasGuestRole(settings.config, row) : sql`not ${hasGuestRole(settings.config, row)}`;
  };
  const where = all(
    eq(members.workspaceId, workspaceId),
    // With a search, the + keeps SQLite on the one index that holds the search text.
    query.role && (query.q ? sql`+${members.role} = ${query.role}` : eq(members.role, query.role)),
    query.role_id ? hasRoleId(members, query.role_id) : undefined,
    asAsked(members),
    matches(search, query.q),
  );
  const { role: rank, customRoleId } = BUCKET_ROLE;
  const which = and(
    query.role && eq(rank, query.role),
    query.role_id
      ? sql`iif(${rank} = 'owner', 'owner', coalesce(${customRoleId}, ${rank})) = ${query.role_id}`
      : undefined,
    asAsked(BUCKET_ROLE),
  );
  return readList(query, {
    order: { numbers: [members.joinedAt], id: members.userId, direction: "asc" },
    rows({ after, orderBy, limit, offset, position }) {
      // The page is found in an index alone, and only then joined to its accounts.
      const page = db
        .select({ at: sql`${members}.rowid` })
        .from(members)
        .where(all(where, after))
        .orderBy(...orderBy)
        .limit(limit)
        .offset(offset);
      return db
        .select({ ...memberFields(settings), externalId: users.externalId, ownRoleName, position })
        .from(members)
        .innerJoin(users, eq(users.id, members.userId))
        .where(sql`${members}.rowid in ${page}`)
        .orderBy(...orderBy);
    },
    total: () => countRows(db, members, where, query.q ? undefined : { scope: workspaceId, which }),
    present,
  });
}
