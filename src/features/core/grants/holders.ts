// Who holds a permission on a resource. SQL finds those who may, and the one rule then decides on each and says why.
import { eq, type SQL, sql } from "drizzle-orm";
import { isMember, isRole } from "../../../access/callers/callers.ts";
import { type AskedMember, askedColumns, askedMemberIn } from "../../../access/callers/members.ts";
import type { Call } from "../../../access/requests/route.ts";
import { groupsAsJson, groupsOf, ownGroupsOf, readGroups } from "../../../access/resources/groups.ts";
import { decideOn, type Place } from "../../../access/resources/rule.ts";
import type { Via } from "../../../contract/api/access.ts";
import { EVERYONE_SUBJECT, typeOf, workspaceResource } from "../../../contract/resources.ts";
import type { RoleTable } from "../../../contract/role-table.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { workspaceRoles } from "../../../platform/db/schema/roles.ts";
import { members, workspaces } from "../../../platform/db/schema/teams.ts";
import { isOneOf, listOfValues } from "../../../platform/db/sql.ts";
import { askedRoleId, viaGrant } from "../authorize/decision.ts";
import { gives, isLive } from "./giving.ts";
import { type NamedPlace, placeExists, placesAbove } from "./places.ts";
import { groupIdIn } from "./subjects.ts";

/** Up to this many ways to hold it are all read, for each page. With more, members are tried in order, this many for a page. */
const MAX_ROWS = 1000;

export interface Search {
  place: NamedPlace;
  permission: string;
  limit: number;
  /** The `next` of the page before. */
  after?: string | undefined;
  /** Only those whom a grant on one of these places names. They are rows of `placesAbove`. */
  namedOn?: SQL | undefined;
}

export interface Holders {
  /** In the order of their ids. There may be fewer than `limit`, and more to come. */
  holders: (AskedMember & { name: string; email: string; via: Via })[];
  /** An account's id. Null on the last page. */
  next: string | null;
}

/** What follows SELECT, for the live grants on `places` that give the permission, as `given`. */
function giving({ roles, now }: Call, { place, permission }: Search, places: SQL, which: SQL): SQL {
  return sql`from ${places} cross join grants as given
    where given.workspace_id = ${place.workspaceId} and given.resource_id = place_id and ${which}
    and ${isLive("given", now)} and ${gives(roles, "given", permission)}`;
}

function placesOf({ place, namedOn }: Search): SQL {
  return namedOn ?? placesAbove(place.workspaceId, place.id);
}

/** On `given`: it is to a group or to everyone, and those are asked for. */
function isShared({ namedOn }: Search): SQL {
  return namedOn ? sql`false` : sql`given.subject < 'user:'`;
}

function rolesHolding(
  table: RoleTable,
  workspaceId: string,
  permission: string | undefined,
): Record<"ranks" | "custom", SQL> {
  const fixed = [...table.fixed.values()].filter(({ grants }) => permission && grants[permission] === "all");
  const ids = (source: string): SQL => listOfValues(fixed.filter((role) => role.source === source).map(({ id }) => id));
  return {
    ranks: ids("built_in"),
    custom: sql`${ids("config")} union all select own.id from roles as own
      where own.workspace_id = ${workspaceId} and own.grants ->> ${`$."${permission ?? ""}"`} = 'all'`,
  };
}

/** Rows of `candidate`, which include every holder of the page, and `is_edge`, for the last member who was tried. */
function candidates(call: Call, search: Search): SQL {
  const { place, limit, after = "" } = search;
  const { workspaceId } = place;
  const { ranks, custom } = rolesHolding(call.roles, workspaceId, search.namedOn ? undefined : search.permission);
  const given = (which: SQL): SQL => giving(call, search, sql`places`, which);
  const roleIds = (call.roles.grantedBy.get(search.permission) ?? []).map(({ role }) => role);
  // `everyone`, and each group whose members hold it.
  const subjects = sql`with recursive downward(subject) as (
    select given.subject ${given(isShared(search))}
    union
    select link.subject from downward cross join group_links as link
      where link.workspace_id = ${workspaceId} and link.group_id = ${groupIdIn(sql`downward.subject`)} and link.subject < 'user:'
  ) select subject from downward`;
  const groupIds = sql`select ${groupIdIn(sql`subject`)} from sharing`;
  const isForEveryone = sql`${EVERYONE_SUBJECT} in (select subject from sharing)`;
  const mayHold = sql`(${isForEveryone} or +tried.role in (${ranks}) or +tried.custom_role_id in (${custom})
    or exists (select 1 ${given(sql`given.subject = 'user:' || tried.user_id`)})
    or exists (select 1 from (${ownGroupsOf(workspaceId, sql`tried.user_id`)}) where subject in (select subject from sharing)))`;
  return sql`with places as materialized (select * from ${placesOf(search)}), sharing as materialized (${subjects}),
    few(user_id) as materialized (
      select user_id from members where workspace_id = ${workspaceId} and role in (${ranks})
      union all select user_id from members where workspace_id = ${workspaceId} and custom_role_id in (${custom})
      union all select given.user_id ${given(sql`given.user_id is not null and ${isOneOf(sql`given.role`, roleIds)}`)}
      union all select user_id from group_links where workspace_id = ${workspaceId} and group_id in (${groupIds}) and subject > 'user:'
      union all select (select record.user_id from directory_users as record where record.id = record_id)
        from group_members where workspace_id = ${workspaceId} and group_id in (${groupIds})
      limit iif(${isForEveryone}, 0, ${MAX_ROWS + 1})),
    many(is_so) as materialized (select ${isForEveryone} or (select count(*) from few) > ${MAX_ROWS}),
    edge(user_id) as materialized (select user_id from members where workspace_id = ${workspaceId} and user_id > ${after}
      order by user_id limit (select is_so from many) offset ${MAX_ROWS - 1})
    select user_id as candidate, max(is_edge) as is_edge from (
      select user_id, false as is_edge from few where user_id > ${after} and not (select is_so from many)
      union all select * from (select tried.user_id, false from members as tried where tried.workspace_id = ${workspaceId}
        and tried.user_id > ${after} and tried.user_id <= coalesce((select user_id from edge), '~') and ${mayHold}
        order by tried.user_id limit (select is_so * ${limit + 1} from many))
      union all select user_id, true from edge
    ) group by user_id order by user_id limit ${limit + 1}`;
}

type GrantRows = [placeId: string, subject: string, role: string, expiresAtMs: number | null][];

function asJson(from: SQL): SQL<string> {
  return sql`(select json_group_array(json_array(place_id, given.subject, given.role, given.expires_at)) ${from})`;
}

/** Undefined if the workspace has no such resource. Each holder is one whom the backend's check would allow. */
export async function findHolders(call: Call, search: Search): Promise<Holders | undefined> {
  const { db, roles, now } = call;
  const { place, permission, limit } = search;
  const { workspaceId } = place;
  const given = (which: SQL): SQL => giving(call, search, placesOf(search), which);
  const key = sql`coalesce((select named.key from product_resources as named where named.id = place_id), ${workspaceResource(workspaceId)})`;
  const keys = sql<string>`(select json_group_array(json_array(place_id, ${key})) from ${placesAbove(workspaceId, place.id)})`;
  const [rows, tops] = await Promise.all([
    db
      .select({
        ...askedColumns(call.settings),
        id: sql<string>`candidate`,
        name: users.name,
        email: users.email,
        isEdge: sql<number>`is_edge`,
        own: asJson(given(sql`given.subject = 'user:' || candidate`)),
        groups: groupsAsJson(groupsOf(workspaceId, sql`candidate`)),
      })
      .from(sql`(${candidates(call, search)})`)
      .crossJoin(workspaces)
      .leftJoin(members, isMember(workspaces.id, sql`candidate`))
      .leftJoin(users, eq(users.id, members.userId))
      .leftJoin(workspaceRoles, isRole(members.workspaceId, members.customRoleId))
      .where(eq(workspaces.id, workspaceId))
      .orderBy(sql`candidate`),
    db
      .select({ keys, shared: asJson(given(isShared(search))) })
      .from(sql`(select 1)`)
      .where(placeExists(workspaceId, place.id)),
  ]);
  const [top] = tops;
  if (!top) return undefined;
  const [places, toMany] = [JSON.parse(top.keys) as [string, string][], JSON.parse(top.shared) as GrantRows];

  const holders = rows.slice(0, limit).flatMap(({ id, name, email, own, groups: json, isEdge: _, ...row }) => {
    const member = askedMemberIn(roles, row, workspaceId, id);
    const byPlace = Map.groupBy([...(JSON.parse(own) as GrantRows), ...toMany], ([placeId]) => placeId);
    const path = places.map(([placeId, key]): Place => {
      const grants = (byPlace.get(placeId) ?? []).map(([, subject, role, expiresAtMs]) => ({
        subject,
        role,
        expiresAtMs,
      }));
      return { key, type: typeOf(key), grants };
    });
    const groups = readGroups(json);
    const ruling = decideOn(roles, member, { permission, path }, groups, now);
    if (!ruling.allowed) return [];
    const via: Via = ruling.by
      ? viaGrant(ruling.by.place.key, ruling.by.grant, groups)
      : { type: "role", role_id: askedRoleId(member) ?? "" };
    return [{ ...member, name: name ?? "", email: email ?? "", via }];
  });
  const last = rows.length > limit ? rows[limit - 1] : rows.find(({ isEdge }) => isEdge);
  return { holders, next: last?.id ?? null };
}
