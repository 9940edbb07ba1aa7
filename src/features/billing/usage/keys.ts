// Counts come in floods, and the backend is held to no rate. So their memos have room of their own, beside the quota.
import { eq, sql } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import { ownerOf, quotaOf } from "../../../access/storage/owners.ts";
import { KEEP_FOR_MS, remember } from "../../../access/writes/idempotency.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { ensure } from "../../../platform/db/batch.ts";
import { ROW_BYTES } from "../../../platform/db/meter.ts";
import { bump, countOf } from "../../../platform/db/rate-limits.ts";
import { counters } from "../../../platform/db/schema/counters.ts";
import { type ApiError, rateLimited } from "../../../platform/http/errors.ts";
import type { Meter } from "./meters.ts";

const SHARE_OF_QUOTA = 0.25;

/** Giving back is never refused, but takes room from the uses that would follow it. */
export async function rememberCount(call: Call, { id, workspaceId }: Meter): Promise<Step[]> {
  const memo = await remember(call, { id }, null);
  if (memo.length === 0) return [];
  const { db, now, settings } = call;
  const owner = ownerOf(workspaceId);
  const key = sql`('usage-keys ' || coalesce(${owner}, ${workspaceId}))`;
  const fits = sql`${countOf(key, now)} * ${ROW_BYTES} <= ${quotaOf(settings, owner)} * ${SHARE_OF_QUOTA}`;
  async function refusal(): Promise<ApiError> {
    const window = await db.select({ endsAt: counters.expiresAt }).from(counters).where(eq(counters.key, key)).get();
    const message = "This workspace's owner has had as much usage counted today as their storage allows.";
    return rateLimited(message, (window?.endsAt ?? now + KEEP_FOR_MS) - now);
  }
  return [...memo, bump(db, [key], 1, now, now + KEEP_FOR_MS), ...(call.isRemoval ? [] : [ensure(fits, refusal)])];
}
