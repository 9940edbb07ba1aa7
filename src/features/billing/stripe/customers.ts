// A workspace's customer at Stripe: made on first use, and forgotten when Stripe no longer has it.
import { eq, isNotNull, type SQL, sql } from "drizzle-orm";
import type Stripe from "stripe";
import type { Member } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import type { AuditDetails } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { defaultPlan } from "../../../contract/plans.ts";
import { bump, counterKey, countOf } from "../../../platform/db/rate-limits.ts";
import { stripeCustomers } from "../../../platform/db/schema/integrations.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, only, type Statement } from "../../../platform/db/sql.ts";
import { log } from "../../../platform/log.ts";
import { DAY_MS } from "../../../platform/time.ts";
import { changePlan } from "../../core/plans/seats.ts";
import { ask, StripeFailure } from "./sdk.ts";

export const BY_STRIPE: AuditDetails = { actor: { type: "system", id: null, name: "Stripe" } };

/** Stripe keeps no answer for these: the key is in use by a request that is still running, or a rate limit. */
const NOT_REPLAYED = [409, 429];

// Stripe replays an idempotency key's first answer for a day, be it a 500 or a customer that has since been deleted.
// So the key holds the number of keys that are spent. Requests that race read the same number, and get one customer.

function spentKeys(workspaceId: string): string {
  return counterKey("stripe-customer", workspaceId);
}

function spendKey(call: Call, workspaceId: string, when: SQL): Statement {
  return bump(call.db, [spentKeys(workspaceId)], 1, call.now, call.now + 30 * DAY_MS, when);
}

interface Stored {
  customer: string | null;
  spent: number;
  hadTrial: boolean;
}

export async function readCustomer(call: Call<Member>): Promise<Stored> {
  const rows = await call.db
    .select({
      customer: stripeCustomers.customerId,
      spent: countOf(spentKeys(call.caller.workspaceId), call.now).mapWith(Number),
      hadTrial: workspaces.hadTrial,
    })
    .from(workspaces)
    .leftJoin(stripeCustomers, eq(stripeCustomers.workspaceId, workspaces.id))
    .where(eq(workspaces.id, call.caller.workspaceId));
  return rows[0] ?? { customer: null, spent: 0, hadTrial: false };
}

/** If Stripe makes two all the same, the first that is stored stays. */
export async function createCustomer(call: Call<Member>, stripe: Stripe, spent: number): Promise<string> {
  const { workspaceId } = call.caller;
  const idempotencyKey = `customer-${workspaceId}${spent > 0 ? `-${spent}` : ""}`;
  const creating = ask(stripe.customers.create({ metadata: { workspace_id: workspaceId } }, { idempotencyKey }));
  const { id } = await creating.catch(async (error: unknown) => {
    // With no answer, the customer may have been made, and the same key will find it.
    if (error instanceof StripeFailure && error.stripeStatus && !NOT_REPLAYED.includes(error.stripeStatus))
      await commit(call, [spendKey(call, workspaceId, sql`${countOf(spentKeys(workspaceId), call.now)} = ${spent}`)]);
    throw error;
  });
  const store = call.db
    .insert(stripeCustomers)
    .values({ workspaceId, customerId: id })
    .onConflictDoUpdate({ target: stripeCustomers.workspaceId, set: { workspaceId } })
    .returning();
  return only((await commit(call, [store]))(store)).customerId;
}

/** The next checkout makes a new one. `which` is on `stripe_customers`. */
export function dropCustomer(call: Call, workspaceId: string, which: SQL): Statement[] {
  return [spendKey(call, workspaceId, anyRow(stripeCustomers, which)), call.db.delete(stripeCustomers).where(which)];
}

/** Its subscription went with it, and so does the plan that it paid for. */
export async function forgetCustomer(call: Call<Member>, customer: string): Promise<void> {
  const { workspaceId } = call.caller;
  const isStored = all(eq(stripeCustomers.workspaceId, workspaceId), eq(stripeCustomers.customerId, customer));
  const wasPaying = anyRow(stripeCustomers, all(isStored, isNotNull(stripeCustomers.subscribedPlan)));
  await commit(call, [
    ...changePlan(call, workspaceId, defaultPlan(call.settings.config), BY_STRIPE, wasPaying),
    ...dropCustomer(call, workspaceId, isStored),
  ]);
  log("warn", "stripe_customer_gone", { workspace_id: workspaceId, customer });
}
