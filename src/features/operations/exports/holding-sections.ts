// In a person's own export: what was shared with them by name, and the groups that they are directly in.
import { getTableName, type SQL, sql } from "drizzle-orm";
import { lacksRequiredMfa, type Person } from "../../../access/callers/callers.ts";
import { isGuest } from "../../../access/permissions/guests.ts";
import { type Assignment, exclusion } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";
import { isInItsGroups } from "../../../access/resources/listed.ts";
import { groupMembers } from "../../../platform/db/schema/directory.ts";
import { grants, groupLinks } from "../../../platform/db/schema/sharing.ts";
import { placeExists } from "../../core/grants/places.ts";
import { grantFields } from "../../core/grants/records.ts";
import { groupName, isDirectoryGroup } from "../../core/grants/subjects.ts";
import { type Line, lineOf } from "./json-lines.ts";
import { pick, type Section, section } from "./sections.ts";

type Standing = [role: Assignment["role"], customRoleId: string | null, sso: number, exempts: number, mfa: number];

/** Null in a deleted workspace. */
function standingIn({ caller }: Call<Person>, workspaceId: SQL): SQL<string | null> {
  const facts = sql`members.role, members.custom_role_id, require_sso, sso_exempts_guests, ${lacksRequiredMfa}`;
  return sql`(select json_array(${facts}) from sessions cross join users cross join members cross join workspaces
    where sessions.id = ${caller.sessionId} and users.id = sessions.user_id and members.user_id = users.id
    and members.workspace_id = ${workspaceId} and workspaces.id = members.workspace_id and +workspaces.deleted_at is null)`;
}

/** These are a workspace's data too, so what it requires of a sign-in holds here. */
function isLetIn({ roles, caller }: Call<Person>, standing: string | null): boolean {
  if (standing === null) return false;
  const [role, customRoleId, sso, exempts, mfa] = JSON.parse(standing) as Standing;
  const isExemptFromSso = Boolean(exempts) && isGuest(roles, { role, customRoleId });
  return !exclusion({ ...caller, role, requiresSso: Boolean(sso), isExemptFromSso, lacksRequiredMfa: Boolean(mfa) });
}

export function holdingSections(call: Call<Person>): Section<Line>[] {
  const userId = call.caller.id;
  // The limit keeps the order, so that a page seeks to its place in each workspace.
  const places = (from: unknown = ""): SQL =>
    sql`(select workspace_id from members where user_id = ${userId} and +workspace_id >= ${from} order by 1 limit -1)`;

  function named(table: typeof grants | typeof groupLinks) {
    return {
      where: ([from, row = 0]: unknown[] = [], limit: number): SQL =>
        sql`${table}.rowid in (select theirs.rowid from ${places(from)} as place cross join ${table} as theirs indexed by ${sql.raw(`${getTableName(table)}_user`)}
          where theirs.workspace_id = place.workspace_id and theirs.user_id = ${userId}
          and theirs.rowid > iif(place.workspace_id = ${from ?? ""}, ${row}, 0) limit ${limit})`,
      order: [table.workspaceId, sql`${table}.rowid`],
    };
  }

  const inGroup = (table: typeof groupLinks | typeof groupMembers) => ({
    extras: {
      standing: standingIn(call, sql`${table}.workspace_id`),
      name: groupName(sql`${table}.workspace_id`, sql`${table}.group_id`),
    },
    present: (row: { workspaceId: string; groupId: string; standing: string | null; name: string | null }) =>
      isLetIn(call, row.standing) &&
      lineOf("group", {
        workspace_id: row.workspaceId,
        id: row.groupId,
        name: row.name,
        managed_by_directory: isDirectoryGroup(row.groupId),
      }),
  });

  return [
    section(grants, {
      ...named(grants),
      extras: {
        standing: standingIn(call, sql`grants.workspace_id`),
        resource: grantFields.resource,
        resourceName: grantFields.resourceName,
        isLive: sql`${placeExists(sql`grants.workspace_id`, sql`grants.resource_id`)}`.mapWith(Boolean),
      },
      present: (row) =>
        row.isLive &&
        (row.expiresAt ?? Infinity) > call.now &&
        isLetIn(call, row.standing) &&
        lineOf("grant", {
          ...pick(grants, row, "workspaceId", "role", "expiresAt", "createdAt"),
          resource: row.resource,
          resource_name: row.resourceName,
        }),
    }),
    section(groupLinks, { ...named(groupLinks), ...inGroup(groupLinks) }),
    section(groupMembers, {
      where: sql`${groupMembers}.rowid in (select listed.rowid from directory_users as record cross join members
        cross join group_members as listed where record.user_id = ${userId} and ${isInItsGroups}
        and listed.workspace_id = record.workspace_id and listed.record_id = record.id)`,
      order: [sql`${groupMembers}.rowid`],
      ...inGroup(groupMembers),
    }),
  ];
}
