import { eq, gt, sql } from "drizzle-orm";
import { isSupportLetIn } from "../../../access/callers/viewers.ts";
import { touches } from "../../../access/lease/touches.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { support as api } from "../../../contract/api/support.ts";
import { supportAccess } from "../../../platform/db/schema/support.ts";
import { all, noRow } from "../../../platform/db/sql.ts";
import { invalid } from "../../../platform/http/errors.ts";
import { DAY_MS, iso, MINUTE_MS } from "../../../platform/time.ts";
import { endSupportAccess } from "../../core/support-access/ending.ts";
import { demandWorkspace } from "../../core/workspaces/records.ts";

const LONGEST_MS = 7 * DAY_MS;
/** Someone whose clock is a little ahead can still ask for the longest, and gets that. */
const SKEW_MS = MINUTE_MS;

async function readAccess({ db, now }: Call, workspaceId: string): Promise<{ expires_at: string | null }> {
  const row = await db.select().from(supportAccess).where(isSupportLetIn(workspaceId, now)).get();
  return { expires_at: row ? iso(row.expiresAt) : null };
}

export const supportAccessRoutes: Route[] = [
  route(api.get, (call) => readAccess(call, call.caller.workspaceId)),

  route(api.adminGet, async (call) => {
    const [access] = await Promise.all([readAccess(call, call.params.id), demandWorkspace(call.db, call.params.id)]);
    return access;
  }),

  route(api.allow, async (call) => {
    const { db, caller, now } = call;
    const { workspaceId, workspaceName: name } = caller;
    const asked = Date.parse(call.body.expires_at);
    if (!(asked > now && asked <= now + LONGEST_MS + SKEW_MS))
      throw invalid("expires_at", "must be in the future, and at most 7 days ahead");
    const expiresAt = Math.min(asked, now + LONGEST_MS);
    const endsViewings = sql`(${gt(supportAccess.expiresAt, expiresAt)} or not (${isSupportLetIn(workspaceId, now)}))`;
    const isNew = noRow(supportAccess, all(isSupportLetIn(workspaceId, now), eq(supportAccess.expiresAt, expiresAt)));
    await commit(call, [
      audit(
        "support_access.granted",
        { type: "workspace", id: workspaceId, name },
        { each: [sql`(select 1)`, isNew], changes: { expires_at: { to: iso(expiresAt) } } },
      ),
      // Viewings go with the row, so they outlast only a change that makes it longer.
      db.delete(supportAccess).where(all(eq(supportAccess.workspaceId, workspaceId), endsViewings)),
      db
        .insert(supportAccess)
        .values({ workspaceId, userId: caller.id, expiresAt })
        .onConflictDoUpdate({ target: supportAccess.workspaceId, set: { expiresAt } }),
      touches.nobody,
    ]);
    return { expires_at: iso(expiresAt) };
  }),

  route(api.revoke, async (call) => {
    const { workspaceId: id, workspaceName: name } = call.caller;
    await commit(call, [...endSupportAccess(call, { id, name }), touches.nobody]);
    return { expires_at: null };
  }),
];
