import { sql } from "drizzle-orm";
import { touches } from "../../../access/lease/touches.ts";
import { demandFeature } from "../../../access/permissions/features.ts";
import { type Route, route } from "../../../access/requests/route.ts";
import { audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { admin as api } from "../../../contract/api/backoffice.ts";
import { featureNames, findLimit } from "../../../contract/entitlements.ts";
import { exists } from "../../../platform/db/batch.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { all, differsFrom } from "../../../platform/db/sql.ts";
import { found } from "../../../platform/http/errors.ts";
import { demandLimit } from "../../billing/usage/meters.ts";
import { isLiveWorkspace } from "../../core/workspaces/records.ts";
import { IN_BOTH_LOGS } from "./workspace-records.ts";

const { dealFeatures, dealLimits } = workspaces;

export const dealRoutes: Route[] = [
  route(api.getDeal, async ({ db, params, settings: { config } }) => {
    const row = await db.select({ dealFeatures, dealLimits }).from(workspaces).where(isLiveWorkspace(params.id)).get();
    const deal = found(row, "workspace");
    // What the configuration has dropped counts for nothing, and could not be sent back.
    const known = featureNames(config);
    return {
      features: (deal.dealFeatures ?? []).filter((id) => known.has(id)),
      limits: Object.fromEntries(Object.entries(deal.dealLimits ?? {}).filter(([id]) => findLimit(config, id))),
    };
  }),

  route(api.setDeal, async (call) => {
    const { db, params, body } = call;
    for (const [n, id] of (body.features ?? []).entries()) demandFeature(call.settings, id, `features.${n}`);
    const amounts = Object.entries(body.limits ?? {}).sort(([a], [b]) => (a < b ? -1 : 1));
    for (const [id] of amounts) demandLimit(call, id, `limits.${id}`);
    // In order, so that the same deal is stored as the same text.
    const [features, limits] = [[...new Set(body.features)].sort(), Object.fromEntries(amounts)];
    const stored = {
      dealFeatures: features.length > 0 ? features : null,
      dealLimits: amounts.length > 0 ? limits : null,
    };
    const differs = all(isLiveWorkspace(params.id), differsFrom(workspaces, stored));
    const changes = {
      features: { from: sql`json(coalesce(${dealFeatures}, '[]'))`, to: features },
      limits: { from: sql`json(coalesce(${dealLimits}, '{}'))`, to: limits },
    };
    await commit(call, [
      exists(workspaces, isLiveWorkspace(params.id), "workspace"),
      audit(
        "plan.deal_changed",
        { type: "workspace", id: params.id, name: workspaces.name },
        { ...IN_BOTH_LOGS, workspaceId: params.id, each: [workspaces, differs], changes },
      ),
      db.update(workspaces).set(stored).where(differs),
      touches.workspace(params.id),
    ]);
    return { features, limits };
  }),
];
