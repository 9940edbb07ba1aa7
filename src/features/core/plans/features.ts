import { eq, or, sql } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import { upgradeFor } from "../../../contract/entitlements.ts";
import { isOn } from "../../../contract/switches.ts";
import { ensure, type Precondition } from "../../../platform/db/batch.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, isOneOf } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";

/** For setting something up. What is already set up goes on working after a downgrade. */
export function planHas(
  { settings: { config } }: Call,
  workspaceId: string,
  feature: string,
  what: string,
  orElse = feature,
): Precondition {
  const { plans, message } = upgradeFor(config, [feature, orElse], what);
  const byDeal = isOn(config, "entitlements")
    ? anyRow(sql`json_each(${workspaces.dealFeatures})`, sql`value in (${feature}, ${orElse})`)
    : undefined;
  return ensure(
    anyRow(workspaces, all(eq(workspaces.id, workspaceId), or(isOneOf(workspaces.plan, plans), byDeal))),
    () => new ApiError("plan_upgrade_required", message, { feature, plans }),
  );
}
