import { eq, gt, or, sql } from "drizzle-orm";
import { type Route, route } from "../../../access/requests/route.ts";
import { commit } from "../../../access/writes/commit.ts";
import { admin as api } from "../../../contract/api/backoffice.ts";
import { exists, unchanged } from "../../../platform/db/batch.ts";
import { readNewestFirst } from "../../../platform/db/paging.ts";
import { deletions } from "../../../platform/db/schema/deletions.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, matches, noRow, only } from "../../../platform/db/sql.ts";
import { isLiveWorkspace } from "../../core/workspaces/records.ts";
import { deleteWorkspace, purgeDeleted } from "../../teams/deletion/deleting.ts";
import { isRestorable, isRestorableAs, presentDeleted } from "../../teams/deletion/records.ts";
import { readRestorable, restoreWorkspace } from "../../teams/deletion/restoring.ts";
import { presentAdminWorkspace, selectWorkspace } from "./workspace-records.ts";

const ownerEmail = sql<string>`(select email from users where users.id = workspace_deletions.owner_id)`;

export const backofficeDeletionRoutes: Route[] = [
  route(api.deleteWorkspace, async (call) => {
    const { id } = call.params;
    const { purge } = call.query;
    const isKept = isRestorableAs(id, call.now);
    const steps =
      purge && (await call.db.$count(deletions, isKept)) > 0
        ? [unchanged(anyRow(deletions, isKept)), ...(await purgeDeleted(call, id, true))]
        : [
            ...(purge ? [unchanged(noRow(deletions, isKept))] : []),
            exists(workspaces, isLiveWorkspace(id), "workspace"),
            ...(await deleteWorkspace(call, id, { isOperator: true, isFinal: purge })),
          ];
    await commit(call, steps);
    return { ok: true };
  }),

  route(api.deletedWorkspaces, ({ db, query, now }) => {
    const { q, external_id: externalId } = query;
    const isNamed = (text: string) =>
      or(
        matches(deletions.search, text),
        eq(deletions.id, text),
        eq(deletions.externalId, text),
        text.includes("@") ? matches(ownerEmail, text) : undefined,
      );
    const where = all(
      gt(deletions.purgeAt, now),
      isRestorable(now),
      q ? isNamed(q.trim()) : undefined,
      externalId === undefined ? undefined : eq(deletions.externalId, externalId),
    );
    return readNewestFirst(
      db,
      deletions,
      where,
      query,
      (row) => ({
        ...presentDeleted(row),
        external_id: row.externalId,
        owner_id: row.owner,
        owner_email: row.ownerEmail,
      }),
      { ownerEmail, owner: sql<string>`workspace_deletions.owner_id` },
      { numbers: [deletions.purgeAt, sql`${deletions}.rowid`] },
    );
  }),

  route(api.restoreWorkspace, async (call) => {
    const { id } = call.params;
    const read = selectWorkspace(call.db, id);
    const restorable = await readRestorable(call, id);
    const { results, notRestored } = await restoreWorkspace(call, restorable, { isOperator: true, read });
    return { ...presentAdminWorkspace(only(results(read))), not_restored: notRestored };
  }),
];
