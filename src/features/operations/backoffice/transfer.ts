import { eq, inArray, ne, sql } from "drizzle-orm";
import { workspaceIsLive } from "../../../access/callers/callers.ts";
import { type Route, route } from "../../../access/requests/route.ts";
import { ownerOf } from "../../../access/storage/owners.ts";
import { commit } from "../../../access/writes/commit.ts";
import { admin as api } from "../../../contract/api/backoffice.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { all, type Db, only } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { notify } from "../../core/notices/notify.ts";
import { readHeir, transferSteps } from "../../teams/ownership/transfer.ts";
import { IN_BOTH_LOGS, presentAdminWorkspace, readWorkspace, selectWorkspace } from "./workspace-records.ts";

const MAX_TOLD = 100;

/** The owner, then the admins who have been there longest. */
async function readLeaders(db: Db, workspaceId: string, exceptId: string): Promise<string[]> {
  const rows = await db
    .select({ email: users.email })
    .from(members)
    .innerJoin(users, eq(users.id, members.userId))
    .where(
      all(
        eq(members.workspaceId, workspaceId),
        inArray(members.role, ["owner", "admin"]),
        ne(members.userId, exceptId),
      ),
    )
    .orderBy(sql`${members.role} = 'owner' desc`, members.joinedAt)
    .limit(MAX_TOLD);
  return rows.map(({ email }) => email);
}

/** For a workspace whose owner is lost. The owner did not ask for it, so they and the admins are told. */
export const transferOwnership: Route = route(api.transfer, async (call) => {
  const { db, caller, params, body, settings } = call;
  const [workspace, heir, leaders] = await Promise.all([
    readWorkspace(db, params.id),
    readHeir(db, params.id, body.user_id),
    readLeaders(db, params.id, body.user_id),
  ]);
  const { id, name, ownerId } = workspace;
  if (heir.id === ownerId) throw new ApiError("conflict", "This member already owns the workspace.");
  if (heir.id === caller.id)
    throw new ApiError("forbidden", "You cannot hand a workspace to yourself. Ask its owner, or another system admin.");
  const read = selectWorkspace(db, id);
  const address = settings.config.product.support_email;
  const results = await commit(call, [
    unchanged(all(workspaceIsLive(id), sql`${ownerOf(id)} = ${ownerId}`)),
    ...(await transferSteps(call, { workspace, ownerId, heir }, IN_BOTH_LOGS)),
    ...(await notify(call, leaders, ({ t, product }) => ({
      subject: t("{workspace} has a new owner", { workspace: name }),
      lead: t("The operator of {product} made {email} the owner of {workspace}. The former owner stays a member.", {
        product,
        email: heir.email,
        workspace: name,
      }),
      action: t("See the members"),
      path: `/w/${id}/members`,
      footer: address
        ? t("If this should not have happened, tell the operator at {address} at once.", { address })
        : t("If this should not have happened, tell the operator at once."),
    }))),
    read,
  ]);
  return presentAdminWorkspace(only(results(read)));
});
