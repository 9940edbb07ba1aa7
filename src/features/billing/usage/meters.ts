import { eq } from "drizzle-orm";
import type { Configured } from "../../../access/requests/incoming.ts";
import type { Call } from "../../../access/requests/route.ts";
import type { Usage } from "../../../contract/api/usage.ts";
import type { LimitDefinition } from "../../../contract/config.ts";
import { type Amounts, allowanceOf, findLimit } from "../../../contract/entitlements.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { usageCounts } from "../../../platform/db/schema/usage.ts";
import { all } from "../../../platform/db/sql.ts";
import { found, invalid } from "../../../platform/http/errors.ts";
import { iso } from "../../../platform/time.ts";
import { isLiveWorkspace } from "../../core/workspaces/records.ts";
import { type Period, periodAt } from "./periods.ts";

/** What a workspace's limits depend on. */
export interface Terms {
  plan: string;
  dealLimits: Amounts | null;
  billingAnchorAt: number | null;
}

/** One limit of one workspace, as it was read. */
export interface Meter extends LimitDefinition {
  id: string;
  workspaceId: string;
  terms: Terms;
  period: Period;
  allowed: number | null;
  used: number;
}

/** In the order of the configuration. */
export async function readMeters({ db, now, settings }: Call, workspaceId: string, only?: string): Promise<Meter[]> {
  const { config } = settings;
  const { plan, dealLimits, billingAnchorAt } = workspaces;
  const { limitId, used, periodStartAt } = usageCounts;
  const rows = await db
    .select({ terms: { plan, dealLimits, billingAnchorAt }, count: { limitId, used, periodStartAt } })
    .from(workspaces)
    .leftJoin(usageCounts, all(eq(usageCounts.workspaceId, workspaces.id), only ? eq(limitId, only) : undefined))
    .where(isLiveWorkspace(workspaceId));
  const { terms } = found(rows[0], "workspace");
  const limits = Object.entries(config.limits ?? {}).filter(([id]) => !only || id === only);
  return limits.map(([id, limit]) => {
    const period = periodAt(now, limit, terms.billingAnchorAt);
    const count = rows.find((row) => row.count?.limitId === id)?.count;
    const allowed = allowanceOf(config, terms.plan, terms.dealLimits, id);
    const used = count && count.periodStartAt >= period.startMs ? count.used : 0;
    return { ...limit, id, workspaceId, terms, period, allowed, used };
  });
}

export function demandLimit({ settings: { config } }: Configured, id: string, field: string): void {
  if (findLimit(config, id)) return;
  const declared = Object.keys(config.limits ?? {}).join(", ") || "none";
  throw invalid(field, `is not a limit. The configuration has: ${declared}`);
}

export async function readMeter(call: Call, workspaceId: string, id: string): Promise<Meter> {
  demandLimit(call, id, "limit");
  return found((await readMeters(call, workspaceId, id))[0], "limit");
}

export function presentMeter({ id, name, used, allowed, period }: Meter): Usage {
  return { limit: id, name, used, allowed, resets_at: iso(period.endMs) };
}
