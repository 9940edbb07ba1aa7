import { eq } from "drizzle-orm";
import { roleIsAt, workspaceIsLive } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import type { Assignment } from "../../../access/permissions/roles.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { commit } from "../../../access/writes/commit.ts";
import { removeEvenIfDeleted } from "../../../access/writes/removals.ts";
import { admin as api } from "../../../contract/api/backoffice.ts";
import type { Removal } from "../../../contract/api/members.ts";
import type { GrantableRole } from "../../../contract/permissions.ts";
import { type Precondition, unchanged } from "../../../platform/db/batch.ts";
import { type UserRow, users } from "../../../platform/db/schema/accounts.ts";
import { all, anyRow, only } from "../../../platform/db/sql.ts";
import { found } from "../../../platform/http/errors.ts";
import { admit } from "../../core/membership/admission.ts";
import { type MemberRow, ownerMustTransfer, presentMember } from "../../core/membership/records.ts";
import { assignmentOf, namedRole, type OfferedRole } from "../../core/membership/role-lookup.ts";
import { roleNameOf } from "../../core/membership/role-names.ts";
import { ways } from "../../core/membership/ways-in.ts";
import { chosenCleanUp } from "../../teams/footprint/clean-up.ts";
import { type Change, type Changed, changeMembers, presentBulk } from "../../teams/members/change.ts";
import type { Leaver } from "../../teams/members/leavers.ts";
import { readMembers } from "../../teams/members/list.ts";
import { findMember, readTargets, selectMembers } from "../../teams/members/targets.ts";
import { IN_BOTH_LOGS, readWorkspace } from "./workspace-records.ts";

type Left = Omit<Removal, "user_id">;

const NOTHING_LEFT: Left = {
  api_keys: [],
  webhooks: [],
  credentials: [],
  invitations: [],
  api_keys_revoked: false,
  integrations_disabled: false,
};

function judge({ role }: Leaver, isMember: boolean): void {
  if (isMember && role === "owner") throw ownerMustTransfer();
}

function stillAsRead(workspaceId: string, role: OfferedRole | undefined): Precondition[] {
  return role?.version === undefined ? [] : [unchanged(roleIsAt(workspaceId, role.id, role.version))];
}

/** Read together, and refused in this order. */
async function inOrder<Reads extends readonly unknown[] | []>(reads: Reads) {
  await Promise.allSettled(reads);
  return Promise.all(reads);
}

function change(
  call: Call,
  { preconditions = [], ...asked }: Change,
  isThere = unchanged(workspaceIsLive(asked.workspaceId)),
): Promise<Changed> {
  return changeMembers(call, {
    ...asked,
    preconditions: [isThere, ...preconditions],
    details: IN_BOTH_LOGS,
  });
}

/** The directory's groups may give them another role than the one asked for. */
async function add(
  call: Call,
  workspaceId: string,
  user: UserRow,
  to: Assignment<GrantableRole>,
  preconditions: Precondition[],
): Promise<MemberRow> {
  const isAsRead = anyRow(users, all(eq(users.id, user.id), eq(users.email, user.email)));
  const read = selectMembers(call, workspaceId, [user.id]);
  const results = await commit(call, [
    unchanged(isAsRead),
    ...preconditions,
    ...admit(call, ways.serviceKey, { workspaceId, userId: user.id, email: user.email }, to, IN_BOTH_LOGS),
    touches.nobody,
    read,
  ]);
  return only(results(read));
}

export const backofficeMemberRoutes: Route[] = [
  route(api.members, async (call) => {
    const { db, params, query } = call;
    const [page] = await Promise.all([
      readMembers(call, params.id, query, (row) => ({
        ...presentMember(call, row),
        external_id: row.externalId,
        role_name: roleNameOf(call, row),
      })),
      readWorkspace(db, params.id),
    ]);
    return page;
  }),

  route(api.setMember, async (call) => {
    const { db, params, body } = call;
    const workspaceId = params.id;
    const [, target, [user], role] = await inOrder([
      readWorkspace(db, workspaceId),
      findMember(call, workspaceId, params.user_id),
      db.select().from(users).where(eq(users.id, params.user_id)).execute(),
      namedRole(call, workspaceId, body),
    ]);
    const to = assignmentOf(role);
    const preconditions = stillAsRead(workspaceId, role);
    if (target) {
      judge(target, true);
      const choice = chosenCleanUp(call.query, body);
      const done = await change(call, { workspaceId, members: [target], leavers: [], to, preconditions, choice });
      return { ...presentMember(call, only(done.members)), ...done.left };
    }
    const added = await add(call, workspaceId, found(user, "account"), to, preconditions);
    return { ...presentMember(call, added), ...NOTHING_LEFT };
  }),

  route(
    api.bulkMembers,
    async (call) => {
      const { db, params, body } = call;
      const workspaceId = params.id;
      const isRemoval = body.action === "remove";
      const place = readWorkspace(db, workspaceId);
      const named = isRemoval ? undefined : namedRole(call, workspaceId, body);
      const aimed = readTargets(call, { workspaceId, userIds: body.user_ids, isBulk: true, isRemoval, judge });
      const [, role, targets] = await inOrder([place, named, aimed]);
      const asked = { to: role && assignmentOf(role), preconditions: stillAsRead(workspaceId, role) };
      return presentBulk(call, await change(call, { ...targets, ...asked, choice: chosenCleanUp(body) }));
    },
    { isRemoval: ({ action }) => action === "remove" },
  ),

  route(api.removeMember, (call) =>
    removeEvenIfDeleted(call, call.params.id, async (isThere, isDeleted) => {
      const { db, params } = call;
      const place = isDeleted || readWorkspace(db, params.id);
      const aimed = readTargets(call, { workspaceId: params.id, userIds: [params.user_id], isRemoval: true, judge });
      const [, targets] = await inOrder([place, aimed]);
      const { left } = await change(call, { ...targets, to: undefined, choice: chosenCleanUp(call.query) }, isThere);
      return { user_id: params.user_id, ...left };
    }),
  ),
];
