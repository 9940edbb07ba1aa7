import { eq, sql } from "drizzle-orm";
import { type CallTo, type Route, route } from "../../../access/requests/route.ts";
import { audit as api } from "../../../contract/api/audit.ts";
import { admin } from "../../../contract/api/backoffice.ts";
import { AUDIT_ACTIONS } from "../../../contract/events.ts";
import { declaredEvents } from "../../../contract/product-events.ts";
import { readNewestFirst } from "../../../platform/db/paging.ts";
import { auditLog } from "../../../platform/db/schema/audit.ts";
import { productEvents } from "../../../platform/db/schema/product-events.ts";
import { all, matches } from "../../../platform/db/sql.ts";
import { inBucket, SERVICE } from "../../../platform/db/tallies.ts";
import { invalid } from "../../../platform/http/errors.ts";
import { presentEntry } from "./entries.ts";
import { filtersOf, isByTime, readWorkspaceLog } from "./workspace-log.ts";

/** A misspelt action is refused. One that the configuration has dropped is not, while the log has it. */
async function demandKnownAction({ db, settings, caller, query: { action } }: CallTo<typeof api.list>): Promise<void> {
  if (action === undefined || [...AUDIT_ACTIONS, ...declaredEvents(settings.config)].includes(action)) return;
  const isLogged = all(eq(productEvents.workspaceId, caller.workspaceId), eq(productEvents.action, action));
  const logged = await db.select({ seq: productEvents.seq }).from(productEvents).where(isLogged).limit(1).get();
  if (!logged) throw invalid("action", "must be an audit action, such as member.added, or one of the product's events");
}

export const auditRoutes: Route[] = [
  route(api.list, async (call) => {
    await demandKnownAction(call);
    return readWorkspaceLog(call.db, call.caller.workspaceId, call.query);
  }),

  route(admin.auditLog, ({ db, query }) => {
    const named = matches(sql`lower(${auditLog.targetName})`, query.target_name);
    const where = all(filtersOf(auditLog, query, sql`${auditLog.backoffice} = 1`), named);
    const isNarrower = query.actor_id || query.target_id || query.from || query.to || named;
    return readNewestFirst(
      db,
      auditLog,
      where,
      query,
      presentEntry,
      {},
      {
        numbers: isByTime(query) ? [auditLog.createdAt, auditLog.seq] : undefined,
        tally: isNarrower ? undefined : { scope: SERVICE, which: inBucket(query.action) },
      },
    );
  }),
];
