// The one rule for usage: no write may raise a count past what is allowed. Giving back is never refused.

import { eq, lt, type SQL, sql } from "drizzle-orm";
import type { Configured } from "../../../access/requests/incoming.ts";
import type { Call } from "../../../access/requests/route.ts";
import { audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { adviseUpgrade, allowanceOf, amountByDeal } from "../../../contract/entitlements.ts";
import { theOperator } from "../../../contract/product.ts";
import { ensure, unchanged } from "../../../platform/db/batch.ts";
import { bump, counterKey, countOf } from "../../../platform/db/rate-limits.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { usageCounts } from "../../../platform/db/schema/usage.ts";
import { all, anyRow, differsFrom, insertEach, noRow, type Reading } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { DAY_MS } from "../../../platform/time.ts";
import { isLiveWorkspace } from "../../core/workspaces/records.ts";
import { type Meter, presentMeter, readMeter } from "./meters.ts";

const { used, peak, periodStartAt } = usageCounts;

/** In percent of the limit. */
const THRESHOLDS = [
  ["usage.limit_approached", 80],
  ["usage.limit_reached", 100],
] as const;

/** Or whoever may add and delete one thing could fill the team's log, its webhooks' queue and its storage. */
const CROSSINGS_IN_DAY = 10;

export function limitReached({ settings: { config } }: Configured, meter: Meter, amount: number): ApiError {
  const { id } = meter;
  const needed = Math.max(meter.used + amount, (meter.allowed ?? Infinity) + 1);
  // A deal's limit stays, whatever the plan.
  const offered = amountByDeal(meter.terms.dealLimits, id) === undefined && meter.allowed !== null ? config.plans : [];
  const plans = offered.filter((plan) => (allowanceOf(config, plan.id, null, id) ?? Infinity) >= needed);
  const standing = `${meter.used} of ${meter.allowed ?? Number.MAX_SAFE_INTEGER} used${meter.per ? " this month" : ""}`;
  const shortfall = amount > 1 ? `, which leaves no room for ${amount} more` : "";
  const advice = adviseUpgrade(plans, `Ask ${theOperator(config)} for more.`);
  return new ApiError("usage_limit_reached", `${meter.name}: ${standing}${shortfall}. ${advice}`, {
    ...presentMeter(meter),
    plans: plans.map((plan) => plan.id),
  });
}

/** A running total is announced each time that it crosses a threshold, and a month only the first time. */
function announce({ db, now }: Call, meter: Meter, isCount: SQL, amount: number): Step[] {
  const { workspaceId, id, name, per, allowed } = meter;
  if (allowed === null) return [];
  const changes = { used: { from: used, to: sql`${used} + cast(${amount} as integer)` }, allowed: { to: allowed } };
  return THRESHOLDS.flatMap(([action, percent]) => {
    const threshold = Math.ceil((allowed * percent) / 100);
    const crosses = all(isCount, lt(per ? peak : used, threshold), sql`${used} + ${amount} >= ${threshold}`);
    const entry = (when: SQL): Step =>
      audit(action, { type: "limit", id, name }, { each: [usageCounts, when], changes });
    if (per) return [entry(crosses)];
    const key = counterKey(action, `${workspaceId} ${id}`);
    return [
      entry(all(crosses, sql`${countOf(key, now)} < ${CROSSINGS_IN_DAY}`)),
      bump(db, [key], 1, now, now + DAY_MS, anyRow(usageCounts, crosses)),
    ];
  });
}

/** `result` is among the steps, and gives the count as they leave it. */
export function count(call: Call, meter: Meter, amount: number): { steps: Step[]; result: Reading<{ used: number }> } {
  const { db } = call;
  const { workspaceId, id: limitId, period, allowed } = meter;
  const isCount = all(eq(usageCounts.workspaceId, workspaceId), eq(usageCounts.limitId, limitId));
  const fits = anyRow(usageCounts, all(isCount, sql`${used} + ${amount} <= ${allowed ?? Number.MAX_SAFE_INTEGER}`));
  const after = sql`max(${used} + ${amount}, 0)`;
  const result = db
    .update(usageCounts)
    .set({ used: after, peak: sql`max(${peak}, ${after})` })
    .where(isCount)
    .returning({ used });
  const refusal = async (): Promise<ApiError> =>
    limitReached(call, await readMeter(call, workspaceId, limitId), amount);
  const steps = [
    unchanged(
      anyRow(workspaces, all(isLiveWorkspace(workspaceId), sql`not (${differsFrom(workspaces, meter.terms)})`)),
    ),
    insertEach(db, usageCounts, { workspaceId, limitId }, sql`where ${noRow(usageCounts, isCount)}`),
    // Only forwards. A request that began before the month turned, and commits after one that saw it, counts in the new one.
    db
      .update(usageCounts)
      .set({ used: 0, peak: 0, periodStartAt: period.startMs })
      .where(all(isCount, lt(periodStartAt, period.startMs))),
    ...(amount > 0 ? [ensure(fits, refusal), ...announce(call, meter, isCount, amount)] : []),
    result,
  ];
  return { steps, result };
}
