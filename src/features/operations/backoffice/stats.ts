import { eq, type SQL, sql } from "drizzle-orm";
import type { SQLiteTable } from "drizzle-orm/sqlite-core";
import { workspaceIsLive } from "../../../access/callers/callers.ts";
import { relayStatus } from "../../../access/relays/status.ts";
import { type Route, route } from "../../../access/requests/route.ts";
import { isNearlyFull, MB, readDatabaseSize } from "../../../access/storage/database-size.ts";
import { admin as api } from "../../../contract/api/backoffice.ts";
import { launchWarnings } from "../../../contract/launch-warnings.ts";
import { findPlan } from "../../../contract/plans.ts";
import { countRows } from "../../../platform/db/paging.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { outbox } from "../../../platform/db/schema/outbox.ts";
import { apiKeys, invitations, workspaces } from "../../../platform/db/schema/teams.ts";
import { sealed } from "../../../platform/db/sealed.ts";
import { all, only } from "../../../platform/db/sql.ts";
import { inBucket, readBuckets, SERVICE } from "../../../platform/db/tallies.ts";
import { readUnknownPrices } from "../../billing/stripe/unknown-prices.ts";
import { pendingCount } from "../../core/plans/headcount.ts";
import { readMissingRoles } from "./missing-roles.ts";

/** The service's tallies count a deleted workspace's rows until they are purged. */
function isDeleted(table: SQLiteTable): SQL {
  return sql`${table}.workspace_id in (select gone.id from workspaces as gone where gone.deleted_at is not null)`;
}

export const stats: Route = route(api.stats, async (call) => {
  const { db, runtime, settings, now } = call;
  const total = async (table: SQLiteTable, where?: SQL, bucket?: string): Promise<number> =>
    only(await countRows(db, table, where, { scope: SERVICE, which: inBucket(bucket) })).total;
  const lapsedWithWorkspace = sql`(select count(*) from ${invitations}
    where ${isDeleted(invitations)} and status = 'pending' and expires_at > ${now})`;
  const isToBeSent = sql`(+${outbox.workspaceId} is null or ${workspaceIsLive(outbox.workspaceId)})`;
  const [byPlan, accounts, suspended, keys, invited, mail, unrotated, size, missingRoles] = await Promise.all([
    readBuckets(db, workspaces, SERVICE).then((buckets) => buckets.map(([plan, total]) => ({ plan, total }))),
    total(users),
    total(users, eq(users.suspended, true), "suspended"),
    Promise.all([total(apiKeys), db.$count(apiKeys, isDeleted(apiKeys))]).then(([every, gone]) => every - gone),
    db.select({ total: sql<number>`${pendingCount(SERVICE, now)} - ${lapsedWithWorkspace}` }).from(sql`(select 1)`),
    db.$count(outbox, all(eq(outbox.status, "pending"), eq(outbox.kind, "mail"), isToBeSent)),
    Promise.all(Object.values(sealed).map((column) => column.countUnderOldKeys(runtime))),
    readDatabaseSize(db),
    readMissingRoles(call),
  ]);
  const perPlan = settings.config.plans.map(({ id }) => [id, byPlan.find((row) => row.plan === id)?.total ?? 0]);
  const missing = byPlan.filter(({ plan }) => !findPlan(settings.config, plan));
  const warnings = launchWarnings(settings.config, settings);
  return {
    users: accounts,
    suspended_users: suspended,
    workspaces: byPlan.reduce((sum, row) => sum + row.total, 0),
    workspaces_by_plan: Object.fromEntries(perPlan),
    missing_plans: Object.fromEntries(missing.map((row) => [row.plan, row.total])),
    unknown_prices: await readUnknownPrices(call),
    api_keys: keys,
    missing_roles: missingRoles,
    pending_invitations: only(invited).total,
    queued_mail: mail,
    database_bytes: size,
    database_limit_bytes: Math.round(settings.DATABASE_LIMIT_MB * MB),
    database_nearly_full: isNearlyFull(settings, size),
    relay: await relayStatus(runtime),
    warnings: warnings.length > 0 ? warnings : undefined,
    values_under_old_keys: unrotated.reduce((sum, rows) => sum + rows, 0),
  };
});
