import { eq, sql } from "drizzle-orm";
import type { Person } from "../../../access/callers/callers.ts";
import { Denial } from "../../../access/permissions/gate.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { commit } from "../../../access/writes/commit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { workspaces as api } from "../../../contract/api/workspaces.ts";
import { denial } from "../../../contract/denials.ts";
import { theOperator } from "../../../contract/product.ts";
import { ensure, unchanged } from "../../../platform/db/batch.ts";
import { readNewestFirst } from "../../../platform/db/paging.ts";
import { deletions } from "../../../platform/db/schema/deletions.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { all, noRow, only } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { isTwoFactorSession } from "../../core/accounts/second-factor.ts";
import { presentWorkspace } from "../../core/workspaces/records.ts";
import { deleteWorkspace, purgeDeleted } from "./deleting.ts";
import { isRestorable, presentDeleted } from "./records.ts";
import { type Restorable, readRestorable, restoreWorkspace } from "./restoring.ts";

async function readOwn(call: Call<Person>, id: string): Promise<Restorable | undefined> {
  const own = await readRestorable(call, id, eq(sql`+${deletions.ownerId}`, call.caller.id));
  if (!own?.row.isByOperator) return own;
  throw new ApiError("forbidden", `You did not delete this workspace. Ask ${theOperator(call.settings.config)}.`);
}

/** What the workspace requires of its owner holds while it is deleted. */
function meetsRequiredMfa({ caller }: Call<Person>, id: string): Step {
  const isOptional = noRow(workspaces, all(eq(workspaces.id, id), eq(workspaces.requireMfa, true)));
  return ensure(sql`${isOptional} or ${isTwoFactorSession(caller)}`, () => new ApiError(...denial("mfa_required")));
}

export const deletionRoutes: Route[] = [
  route(api.delete, async (call) => {
    const { caller, params, query } = call;
    const id = params.workspace_id;
    if (caller.role) {
      await commit(call, await deleteWorkspace(call, id, { isOperator: false, isFinal: query.purge }));
      return { ok: true };
    }
    const own = query.purge ? await readOwn(call, id) : undefined;
    if (!own) throw new Denial(...denial("not_a_member", "workspace:delete"));
    const rules = [unchanged(own.isAsRead), meetsRequiredMfa(call, id)];
    await commit(call, [...rules, ...(await purgeDeleted(call, id, false))]);
    return { ok: true };
  }),

  route(api.listDeleted, ({ db, caller, query, now }) =>
    readNewestFirst(db, deletions, all(eq(deletions.ownerId, caller.id), isRestorable(now)), query, presentDeleted),
  ),

  route(api.restore, async (call) => {
    const id = call.params.workspace_id;
    const read = call.db.select().from(workspaces).where(eq(workspaces.id, id));
    const restoring = { isOperator: false, rules: [meetsRequiredMfa(call, id)], read };
    const { results, notRestored } = await restoreWorkspace(call, await readOwn(call, id), restoring);
    const workspace = presentWorkspace(only(results(read)), { role: "owner", customRoleId: null });
    return { ...workspace, not_restored: notRestored };
  }),
];
