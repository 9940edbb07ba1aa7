// Prices that workspaces pay, and that `STRIPE_PRICES` does not name.
import { isNotNull, sql } from "drizzle-orm";
import type { Writer } from "../../../access/requests/route.ts";
import { stripeCustomers } from "../../../platform/db/schema/integrations.ts";
import { all, anyRow, isOneOf } from "../../../platform/db/sql.ts";
import { stripePrices } from "../../core/plans/plans.ts";
import { connect } from "./sdk.ts";
import { sync } from "./sync.ts";

const MAX_LISTED = 100;
const SYNCS_IN_RUN = 10;

const paysUnknownPrice = isNotNull(stripeCustomers.unknownPrices);

export async function readUnknownPrices({
  db,
  settings,
}: Writer): Promise<{ price: string; workspace_id: string }[] | undefined> {
  if (settings.BILLING !== "stripe") return undefined;
  const rows = await db.select().from(stripeCustomers).where(paysUnknownPrice).limit(MAX_LISTED);
  return rows.flatMap((row) => (row.unknownPrices ?? []).map((price) => ({ price, workspace_id: row.workspaceId })));
}

/** For the cron. Once the operator has named a price, its subscribers need not wait for Stripe's next event. */
export async function applyNamedPrices(cron: Writer): Promise<void> {
  const { db, settings } = cron;
  if (settings.BILLING !== "stripe") return;
  const known = [...stripePrices(settings).values()].flat();
  const isNamed = anyRow(sql`json_each(${stripeCustomers.unknownPrices}) as paid`, isOneOf(sql`paid.value`, known));
  const rows = await db
    .select()
    .from(stripeCustomers)
    .where(all(paysUnknownPrice, isNamed))
    // One for which Stripe keeps failing goes behind the others.
    .orderBy(sql`${stripeCustomers.lastSyncStarted} - ${stripeCustomers.lastSyncApplied}`)
    .limit(SYNCS_IN_RUN);
  for (const { customerId } of rows) await sync(cron, await connect(settings), customerId);
}
