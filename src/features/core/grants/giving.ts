// "No more than you hold", for grants, in SQL so that it holds inside the write. To give a role on a resource, the giver
// must hold each of its permissions there, at full reach, for as long as the grant would last.
import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { Member } from "../../../access/callers/callers.ts";
import { decide } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";
import { groupsOf, withGroupsAbove } from "../../../access/resources/groups.ts";
import { isInEveryone } from "../../../access/resources/rule.ts";
import { EVERYONE_SUBJECT } from "../../../contract/resources.ts";
import type { RoleTable } from "../../../contract/role-table.ts";
import { ensure, type Precondition } from "../../../platform/db/batch.ts";
import { isOneOf } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { once } from "../../../platform/runtime.ts";
import { iso, NEVER_MS } from "../../../platform/time.ts";
import { placeExists, placesAbove } from "./places.ts";

type Value = string | SQLWrapper;
type Moment = Pick<Call, "roles" | "now">;

/** A role with `shares` holds this on its resource, so the right to share is handed out like any other. */
export const SHARING = "workspace:access";

const NEVER = sql.raw(`${NEVER_MS}`);

export interface Giver {
  workspaceId: Value;
  userId: Value;
  /** What their role holds, as the JSON of `RolePermissions`. */
  byRole: Value;
  isInEveryone: SQL;
}

export function callerAsGiver({ roles, caller }: Call<Member>): Giver {
  const held = [SHARING, ...roles.grantedBy.keys()].filter((permission) => decide(roles, caller, permission).allowed);
  return {
    workspaceId: caller.workspaceId,
    userId: caller.id,
    byRole: JSON.stringify(Object.fromEntries(held.map((permission) => [permission, "all"]))),
    isInEveryone: isInEveryone(roles, caller) ? sql`true` : sql`false`,
  };
}

/** `isInEveryone`, for a member who is not the caller. */
export function memberIsInEveryone({ fixed }: RoleTable, workspaceId: Value, userId: Value): SQL {
  const open = [...fixed.values()].filter(({ isGuest }) => !isGuest).map(({ rank, id }) => `${rank} ${id}`);
  return sql`exists (select 1 from members as one where one.workspace_id = ${workspaceId} and one.user_id = ${userId}
    and (one.role = 'owner' or ${isOneOf(sql`one.role || ' ' || coalesce(one.custom_role_id, one.role)`, open)}
    or exists (select 1 from roles as own where own.id = one.custom_role_id and own.workspace_id = one.workspace_id and own.rank = one.role)))`;
}

/** By `type role`, an object whose keys are what that role gives. */
const gifts = once(({ resourceTypes }: RoleTable): string => {
  const entries = [...resourceTypes.values()].flatMap(({ id: type, roles }) =>
    [...roles.values()].map(({ id, permissions, shares }) => [
      `${type} ${id}`,
      Object.fromEntries([...permissions, ...(shares ? [SHARING] : [])].map((permission) => [permission, 1])),
    ]),
  );
  return JSON.stringify(Object.fromEntries(entries));
});

/** The JSON path to a key. */
export const field = (name: Value): SQL => sql`('$."' || ${name} || '"')`;

/** For a row of grants under this alias. Null for a role that the configuration has dropped. */
export function giftOf(table: RoleTable, alias: string): SQL {
  return sql`(${gifts(table)} -> ${field(sql.raw(`${alias}.resource_type || ' ' || ${alias}.role`))})`;
}

export function isLive(alias: string, now: number): SQL {
  return sql`coalesce(${sql.raw(alias)}.expires_at > ${now}, true)`;
}

/** For a row of grants under this alias. */
export function gives(table: RoleTable, alias: string, permission: Value): SQL {
  return sql`${giftOf(table, alias)} -> ${field(permission)} is not null`;
}

/** Rows of `subject`: each whose grants are this member's. */
export function subjectsOf({ workspaceId, userId, isInEveryone }: Omit<Giver, "byRole">): SQL {
  return sql`select 'user:' || ${userId} as subject union all select ${EVERYONE_SUBJECT} where ${isInEveryone}
    union all select subject from (${groupsOf(workspaceId, userId)})`;
}

/** What follows SELECT, for the giver's live grants on a resource and above it, as `held`, each with its `depth`. */
export function grantsHeld(now: number, giver: Giver, placeId: Value): SQL {
  return sql`from ${placesAbove(giver.workspaceId, placeId)} cross join grants as held
    where held.workspace_id = ${giver.workspaceId} and held.resource_id = place_id
    and held.subject in (${subjectsOf(giver)}) and ${isLive("held", now)}`;
}

/** 0 if they do not hold it now. */
function heldUntil({ roles, now }: Moment, giver: Giver, placeId: Value, permission: Value): SQL {
  return sql`iif(${giver.byRole} ->> ${field(permission)} = 'all', ${NEVER},
    (select coalesce(max(until), 0) from (select coalesce(held.expires_at, ${NEVER}) as until
      ${grantsHeld(now, giver, placeId)} and ${gives(roles, "held", permission)})))`;
}

export function mayShare(moment: Moment, giver: Giver, placeId: Value): SQL {
  return sql`${heldUntil(moment, giver, placeId, SHARING)} > 0`;
}

/**
 * Rows of `permission`, each that the giver holds too little of, and `until`, when they lose it. `wanted` selects the
 * grants, by `resource_id`, `resource_type`, `role` and `expires_at`.
 */
export function shortfall(moment: Moment, giver: Giver, wanted: SQL): SQL {
  const until = heldUntil(moment, giver, sql`wanted.resource_id`, sql`json_each.key`);
  return sql`with wanted as (${wanted}) select permission, until from (select json_each.key as permission, ${until} as until, wanted.expires_at as asked
    from wanted cross join json_each(${giftOf(moment.roles, "wanted")})) where until < coalesce(asked, ${NEVER})`;
}

/** For `shortfall`: what anyone in these groups holds through them and those above. `groups` selects a `subject`. */
export function grantsThrough({ roles, now }: Moment, giver: Giver, groups: SQL): SQL {
  const { workspaceId } = giver;
  // The first two conditions spare the walk up from each resource.
  const isBeyondRole = sql`exists (select 1 from json_each(${giftOf(roles, "given")})
    where ${giver.byRole} ->> ${field(sql`json_each.key`)} is not 'all')`;
  return sql`select given.resource_id, given.resource_type, given.role, given.expires_at from grants as given
    where given.workspace_id = ${workspaceId} and given.subject in (
      select subject from (${withGroupsAbove(workspaceId, groups)})
      where subject not in (select subject from (${groupsOf(workspaceId, giver.userId)})))
    and iif(${isBeyondRole} and ${isLive("given", now)}, ${placeExists(workspaceId, sql`given.resource_id`)}, false)`;
}

/**
 * Whether a member's own grants, or their groups', give something that a role does not hold. `byRole` is the JSON of its
 * `RolePermissions`. It asks the index once for each subject and role, however many grants there are.
 */
export function isGrantedBeyond({ roles, now }: Moment, workspaceId: Value, userId: Value, byRole: SQL): SQL {
  const theirs = subjectsOf({ workspaceId, userId, isInEveryone: sql`false` });
  const beyond = sql`select gift.key as gift, instr(gift.key, ' ') as gap from json_each(${gifts(roles)}) as gift
    where exists (select 1 from json_each(gift.value) as part where ${byRole} ->> ${field(sql`part.key`)} is not 'all')`;
  return sql`exists (select 1 from (select 1 from (${beyond}) cross join (${theirs}) as theirs cross join grants as held indexed by grants_subject
    where held.workspace_id = ${workspaceId} and held.subject = theirs.subject and held.resource_type = substr(gift, 1, gap - 1)
    and held.role = substr(gift, gap + 1) and ${isLive("held", now)}))`;
}

const MAX_SHOWN = 100;

/** `what` begins the refusal, as in "The Lead role would give". */
export function holdsAll(call: Call<Member>, wanted: SQL, what: string): Precondition {
  const lacking = shortfall(call, callerAsGiver(call), wanted);
  return ensure(sql`not exists (${lacking})`, async () => {
    const rows = await call.db
      .select({ permission: sql<string>`permission`, until: sql<number>`until` })
      .from(sql`(${lacking} limit ${MAX_SHOWN})`);
    const missing = rows.filter(({ until }) => until === 0);
    const permissions = [...new Set((missing.length > 0 ? missing : rows).map(({ permission }) => permission))];
    const named = permissions.slice(0, 5).join(", ");
    if (missing.length > 0 || rows.length === 0)
      return new ApiError("forbidden", `${what} more than you hold there: ${named}.`, { permissions });
    const expiresAt = iso(Math.min(...rows.map(({ until }) => until)));
    const message = `${what} ${named} for longer than you hold it, which is until ${expiresAt}.`;
    return new ApiError("forbidden", message, { permissions, expires_at: expiresAt });
  });
}

/** It is the same whether or not there is such a resource. */
export function notYoursToShare(): ApiError {
  return new ApiError("forbidden", `This needs ${SHARING}, or a role on this resource that lets you share it.`);
}

export function callerMayShare(call: Call<Member>, placeId: Value): Precondition {
  return ensure(mayShare(call, callerAsGiver(call), placeId), notYoursToShare);
}
