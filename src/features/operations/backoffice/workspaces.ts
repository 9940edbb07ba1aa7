import { eq, isNull } from "drizzle-orm";
import type { Operator } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { audit, edit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { remember } from "../../../access/writes/idempotency.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { type AdminWorkspace, admin as api } from "../../../contract/api/backoffice.ts";
import { defaultPlan } from "../../../contract/plans.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { ensure, exists } from "../../../platform/db/batch.ts";
import { readNewestFirst } from "../../../platform/db/paging.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { all, type Db, differsFrom, noRow, only } from "../../../platform/db/sql.ts";
import { inBucket, SERVICE } from "../../../platform/db/tallies.ts";
import { ApiError, found } from "../../../platform/http/errors.ts";
import { chosenPlan } from "../../core/plans/plans.ts";
import { changePlan } from "../../core/plans/seats.ts";
import { createWorkspace } from "../../core/workspaces/creation.ts";
import { isLiveWorkspace } from "../../core/workspaces/records.ts";
import { setWorkspaceMetadata } from "./metadata.ts";
import { claimExternalId } from "./operator-rules.ts";
import { searched } from "./search.ts";
import { IN_BOTH_LOGS, presentAdminWorkspace, selectWorkspace, workspaceExtras } from "./workspace-records.ts";

async function show(db: Db, id: string): Promise<AdminWorkspace> {
  return presentAdminWorkspace(found(await selectWorkspace(db, id).get(), "workspace"));
}

/** A check answers with it, so every isolate must read the workspace's callers again. */
function setExternalId({ db, caller }: Call<Operator>, id: string, externalId: string | null): Step[] {
  const differs = all(eq(workspaces.id, id), differsFrom(workspaces, { externalId }));
  const changes = { external_id: edit(workspaces.externalId, externalId) };
  return [
    ...claimExternalId(caller, workspaces, id, externalId),
    audit(
      "workspace.updated",
      { type: "workspace", id, name: workspaces.name },
      { ...IN_BOTH_LOGS, workspaceId: id, each: [workspaces, differs], changes },
    ),
    db.update(workspaces).set({ externalId }).where(differs),
    touches.workspace(id),
  ];
}

export const backofficeWorkspaceRoutes: Route[] = [
  route(api.workspaces, ({ db, query }) => {
    const onPlan = query.plan === undefined ? undefined : eq(workspaces.plan, query.plan);
    const search = searched(workspaces, query);
    const where = all(isNull(workspaces.deletedAt), onPlan, ...search);
    const tally = search.some(Boolean) ? undefined : { scope: SERVICE, which: inBucket(query.plan) };
    return readNewestFirst(db, workspaces, where, query, presentAdminWorkspace, workspaceExtras, { tally });
  }),

  route(
    api.createWorkspace,
    async (call) => {
      const { db, caller, body, settings } = call;
      const { name, owner_id: ownerId, external_id: externalId } = body;
      const id = newId("ws");
      const plan = body.plan === undefined ? defaultPlan(settings.config) : chosenPlan(settings, body.plan).id;
      const isOwner = eq(users.id, ownerId);
      const read = selectWorkspace(db, id);
      const results = await commit(call, [
        exists(users, isOwner, "account as owner_id"),
        ensure(
          noRow(users, all(isOwner, eq(users.suspended, true))),
          () => new ApiError("conflict", "This account is suspended, and cannot become an owner."),
        ),
        ...claimExternalId(caller, workspaces, id, externalId),
        ...createWorkspace(call, { id, name, plan, ownerId, externalId }, IN_BOTH_LOGS),
        ...(await remember(call, { id })),
        read,
      ]);
      return presentAdminWorkspace(only(results(read)));
    },
    { replay: ({ db }, { id }) => show(db, id) },
  ),

  route(api.getWorkspace, ({ db, params }) => show(db, params.id)),

  route(api.updateWorkspace, async (call) => {
    const { id } = call.params;
    const { plan, external_id: externalId, metadata } = call.body;
    const read = selectWorkspace(call.db, id);
    const results = await commit(call, [
      exists(workspaces, isLiveWorkspace(id), "workspace"),
      ...(externalId === undefined ? [touches.nobody] : setExternalId(call, id, externalId)),
      ...(metadata === undefined ? [] : setWorkspaceMetadata(call.db, id, metadata)),
      ...(plan === undefined ? [] : changePlan(call, id, chosenPlan(call.settings, plan).id, IN_BOTH_LOGS)),
      read,
    ]);
    return presentAdminWorkspace(only(results(read)));
  }),
];
