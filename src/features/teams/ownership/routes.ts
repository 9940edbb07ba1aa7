import { eq } from "drizzle-orm";
import { isMember } from "../../../access/callers/callers.ts";
import { type Route, route } from "../../../access/requests/route.ts";
import { commit } from "../../../access/writes/commit.ts";
import { workspaces as api } from "../../../contract/api/workspaces.ts";
import { ensure, type Precondition } from "../../../platform/db/batch.ts";
import { members, workspaces } from "../../../platform/db/schema/teams.ts";
import { all, noRow, only } from "../../../platform/db/sql.ts";
import { ApiError, invalid } from "../../../platform/http/errors.ts";
import { presentWorkspace } from "../../core/workspaces/records.ts";
import { readHeir, transferSteps } from "./transfer.ts";

/** A workspace uses its owner's storage, so nobody is handed one that they were only added to. The operator may know better. */
function hasChosenToEnter(workspaceId: string, userId: string): Precondition {
  const message = "This member was added, and has not yet chosen to be here. Ask them to confirm it in the dashboard.";
  return ensure(
    noRow(members, all(isMember(workspaceId, userId), eq(members.isUnconfirmed, true))),
    () => new ApiError("conflict", message),
  );
}

export const ownershipRoutes: Route[] = [
  route(api.transfer, async (call) => {
    const { db, caller, body } = call;
    const workspace = { id: caller.workspaceId, name: caller.workspaceName };
    if (body.user_id === caller.id) throw invalid("user_id", "you already own this workspace; name another member");
    const heir = await readHeir(db, workspace.id, body.user_id);
    const read = db.select().from(workspaces).where(eq(workspaces.id, workspace.id));
    const held = db.select().from(members).where(isMember(workspace.id, caller.id));
    const steps = await transferSteps(call, { workspace, ownerId: caller.id, heir });
    const results = await commit(call, [hasChosenToEnter(workspace.id, heir.id), ...steps, read, held]);
    return { ...presentWorkspace(only(results(read)), only(results(held))), owner_id: heir.id };
  }),
];
