// A deleted workspace has `deleted_at`, which closes it to everyone in every release. Its row of `deletions` says
// whether it can come back.

import { eq, gt, isNotNull, type SQL, sql } from "drizzle-orm";
import type { SQLiteTable } from "drizzle-orm/sqlite-core";
import { jsonObject } from "../../../access/writes/audit.ts";
import type { DeletedWorkspace } from "../../../contract/api/deleted-workspaces.ts";
import { connections } from "../../../platform/db/schema/connections.ts";
import { type DeletionRow, deletions } from "../../../platform/db/schema/deletions.ts";
import { grants } from "../../../platform/db/schema/sharing.ts";
import { apiKeys, members } from "../../../platform/db/schema/teams.ts";
import { all } from "../../../platform/db/sql.ts";
import { tallyOf } from "../../../platform/db/tallies.ts";
import { iso } from "../../../platform/time.ts";
import { pendingCount } from "../../core/plans/headcount.ts";

/** On `deletions`: it is whole, has an owner, and its time has not run out. */
export function isRestorable(now: number): SQL {
  return all(isNotNull(sql`+${deletions.intactId}`), isNotNull(sql`+${deletions.ownerId}`), gt(sql`+purge_at`, now));
}

export function isRestorableAs(id: string, now: number): SQL {
  return all(eq(deletions.id, id), isRestorable(now));
}

/** Stands in `stripe_customers` for a deleted workspace that has no customer. See `deletions.intactId`. */
export function noCustomer(workspaceId: string): string {
  return `none_${workspaceId}`;
}

/** Where no tally gives a number, counting stops here, so that deleting a large workspace reads little. */
export const MOST_COUNTED = 2000;

/** A `Census`, as JSON. */
export function censusOf(id: string, now: number): SQL<string> {
  const counted = (table: SQLiteTable, also = sql`true`): SQL =>
    sql`(select count(*) from (select 1 from ${table} where ${table}.workspace_id = ${id} and ${also} limit ${MOST_COUNTED}))`;
  const lasts = sql`coalesce(+expires_at > ${now}, true)`;
  return sql`${jsonObject({
    members: tallyOf(members, id, counted(members)),
    invitations: pendingCount(id, now, MOST_COUNTED),
    api_keys: tallyOf(apiKeys, id, counted(apiKeys)),
    connections: counted(connections, lasts),
    grants: counted(grants, lasts),
  })}`;
}

export function presentDeleted(row: DeletionRow): DeletedWorkspace {
  return {
    id: row.id,
    name: row.name,
    deleted_at: iso(row.createdAt),
    purge_at: iso(row.purgeAt ?? row.createdAt),
    deleted_by_operator: row.isByOperator,
  };
}
