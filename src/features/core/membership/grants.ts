// What a role holds, in SQL. Each needs a column `fixed` in scope, which `withGrants` provides.

import { type SQL, sql } from "drizzle-orm";
import { type GrantableRole, ROLE_ID_PREFIX } from "../../../contract/permissions.ts";
import type { RoleTable } from "../../../contract/role-table.ts";
import { once } from "../../../platform/runtime.ts";
import { field } from "../grants/giving.ts";

/** A role, by the SQL that gives each of its parts. */
export interface RoleInSql {
  workspace: SQL;
  rank: SQL;
  /** Null for a built-in role. */
  custom: SQL;
  /** Set where they need no look-up. */
  grants?: SQL;
}

/** The role of the row that this table or alias stands for. `prefix` picks another pair of its columns. */
export function roleIn(row: string, prefix = ""): RoleInSql {
  const column = (name: string): SQL => sql.raw(`${row}.${name}`);
  return {
    workspace: column("workspace_id"),
    rank: column(`${prefix}role`),
    custom: column(`${prefix}custom_role_id`),
  };
}

export function builtIn(rank: GrantableRole): RoleInSql {
  return {
    workspace: sql`null`,
    rank: sql.raw(`'${rank}'`),
    custom: sql`null`,
    grants: sql.raw(`(fixed -> '$."${rank} ${rank}"')`),
  };
}

/** The grants of the roles that are not in the database, by rank and id, and whether each configured one is a full member's. */
const fixedGrants = once(({ fixed }: RoleTable) => {
  const roles = [...fixed.values()];
  const configured = roles.filter(({ source }) => source === "config");
  return JSON.stringify(
    Object.fromEntries([
      ...roles.map(({ rank, id, grants }) => [`${rank} ${id}`, grants]),
      ...configured.map(({ id, isGuest }) => [`full ${id}`, isGuest ? 0 : 1]),
    ]),
  );
});

/** Inside a FROM, the condition adds nothing to the depth of the expression around it, which D1 limits to 100. */
export function withGrants(roles: RoleTable, condition: SQL): SQL {
  return sql`exists (select 1 from (select 1 from (select ${fixedGrants(roles)} as fixed) where ${condition}))`;
}

/** For a part of a condition that is deep by itself. */
export function shallow(condition: SQL): SQL {
  return sql`exists (select 1 from (select 1 where ${condition}))`;
}

/** Null for a role that is gone, or is no longer of that rank. */
export function grantsOf({ workspace, rank, custom, grants }: RoleInSql): SQL {
  if (grants) return grants;
  const id = sql`iif(${rank} = 'owner', 'owner', coalesce(${custom}, ${rank}))`;
  const own = sql`select own.grants from roles as own where own.id = ${custom} and own.workspace_id = ${workspace} and own.rank = ${rank}`;
  return sql`coalesce((${own}), fixed -> ${field(sql`${rank} || ' ' || ${id}`)})`;
}

export function isGuests({ custom }: RoleInSql): SQL {
  return sql`(fixed ->> ${field(sql`'full ' || ${custom}`)} is 0)`;
}

/** 1 if its holder is among everyone, as `isInEveryone` has it, and otherwise 0. */
function isFull({ custom }: RoleInSql): SQL {
  return sql`coalesce(fixed ->> ${field(sql`'full ' || ${custom}`)}, ${custom} glob ${sql.raw(`'${ROLE_ID_PREFIX}*'`)}, 1)`;
}

/**
 * Whether the one role has every permission of the other, and reaches as far with it. A guest's is less than a full
 * member's that holds nothing, since that one has what is shared with everyone.
 */
export function covers(one: RoleInSql, other: RoleInSql): SQL {
  const isPermission = sql`fixed -> '$."owner owner"' ->> ${field(sql`key`)} is not null`;
  return sql`not exists (select 1 from json_each(${grantsOf(other)})
    where ${isPermission} and coalesce(${grantsOf(one)} ->> ${field(sql`key`)}, 'none') not in ('all', value)
    union all select 1 where ${isFull(one)} < ${isFull(other)})`;
}

/** Whether a role is no more than `limit`, in rank and in permissions. */
export function isWithin(role: RoleInSql, limit: RoleInSql): SQL {
  return sql`(${role.rank} in ('user', ${limit.rank}) and ${covers(limit, role)})`;
}

/** Whether a change of role gives nothing. A fall in rank always counts, so that it is never held up. */
export function givesNoMore(from: RoleInSql, to: RoleInSql): SQL {
  return sql`iif(${to.rank} = ${from.rank}, ${covers(from, to)}, ${to.rank} = 'user')`;
}

/** Whether a change of role is a demotion. No series of them leads back to where it began. */
export function isDemotion(from: RoleInSql, to: RoleInSql): SQL {
  const isPlainUser = sql`(${to.rank} = 'user' and ${to.custom} is null)`;
  return sql`iif(${to.rank} = ${from.rank}, not ${covers(to, from)} and (${isPlainUser} or ${covers(from, to)}), ${to.rank} = 'user')`;
}
