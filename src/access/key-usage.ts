import { eq, sql } from "drizzle-orm";
import QuickLRU from "quick-lru";
import { bump, counterKey } from "../platform/db/quotas.ts";
import { apiKeys } from "../platform/db/schema/teams.ts";
import { all, only } from "../platform/db/sql.ts";
import { rateLimited } from "../platform/http/errors.ts";
import { defer, once, type Runtime } from "../platform/runtime.ts";
import { MINUTE_MS, SECOND_MS } from "../platform/time.ts";
import type { Key } from "./callers.ts";
import type { Visit } from "./visit.ts";

interface Usage {
  stampedAtMs: number;
  windowEndsAtMs: number;
  /** In this window, in every isolate, as far as this one knows. */
  used: number;
  unreported: number;
  reportedAtMs: number;
}

const usageFor = once((_: Runtime) => new QuickLRU<string, Usage>({ maxSize: 5000 }));

/** Applies the key's own rate limit and notes its use. Neither waits for the database. */
export function useKey(visit: Visit, key: Key, now: number): void {
  const usages = usageFor(visit.runtime);
  let usage = usages.get(key.id);
  if (!usage) {
    usage = { stampedAtMs: 0, windowEndsAtMs: 0, used: 0, unreported: 0, reportedAtMs: 0 };
    usages.set(key.id, usage);
  }
  if (key.rateLimitPerMinute !== null) limit(visit, key.id, key.rateLimitPerMinute, usage, now);
  if (now - Math.max(usage.stampedAtMs, key.lastUsedAtMs) >= MINUTE_MS) {
    usage.stampedAtMs = now;
    // The condition keeps it to once a minute across isolates too.
    const due = sql`coalesce(${apiKeys.lastUsedAt}, 0) <= ${now - MINUTE_MS}`;
    const where = all(eq(apiKeys.workspaceId, key.workspaceId), eq(apiKeys.id, key.id), due);
    defer(visit.context, visit.db.update(apiKeys).set({ lastUsedAt: now }).where(where));
  }
}

function limit(visit: Visit, keyId: string, perMinute: number, usage: Usage, now: number): void {
  if (now >= usage.windowEndsAtMs) Object.assign(usage, { windowEndsAtMs: now + MINUTE_MS, used: 0, unreported: 0 });
  const allowed = usage.used < perMinute;
  if (allowed) {
    usage.used++;
    usage.unreported++;
  }
  if (usage.unreported > 0 && now - usage.reportedAtMs >= SECOND_MS)
    defer(visit.context, report(visit, keyId, usage, now));
  if (!allowed) throw rateLimited(`This key may make ${perMinute} requests a minute.`, usage.windowEndsAtMs - now);
}

/** Adds this isolate's requests to the shared counter, and learns the other isolates' in return. */
async function report({ db }: Visit, keyId: string, usage: Usage, now: number): Promise<void> {
  const { unreported, windowEndsAtMs } = usage;
  Object.assign(usage, { unreported: 0, reportedAtMs: now });
  const shared = only(await bump(db, [counterKey("key-rate", keyId)], unreported, now, windowEndsAtMs));
  if (usage.windowEndsAtMs !== windowEndsAtMs) return;
  usage.used = Math.max(usage.used, shared.count + usage.unreported);
  usage.windowEndsAtMs = shared.expiresAt;
}
