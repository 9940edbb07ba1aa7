import { eq } from "drizzle-orm";
import { type Actor, isMember, isSelf } from "../../../access/callers/callers.ts";
import { demandRankOver } from "../../../access/permissions/gate.ts";
import { mayGrant } from "../../../access/permissions/roles.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { account, audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { members as api, type RoleChoice } from "../../../contract/api/members.ts";
import { OTHER_WAY } from "../../../contract/denials.ts";
import { ensure, type Precondition } from "../../../platform/db/batch.ts";
import { joinLinks } from "../../../platform/db/schema/join-links.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { all, noRow, only } from "../../../platform/db/sql.ts";
import { ApiError, found } from "../../../platform/http/errors.ts";
import { ownerMustTransfer, ownsAWorkspace, presentMember } from "../../core/membership/records.ts";
import { assignmentOf, chooseRole, stillAsRead } from "../../core/membership/role-lookup.ts";
import { type CleanUp, chosenCleanUp, demandCleanUp } from "../footprint/clean-up.ts";
import { readFootprint, tracesOf, visibleFootprint } from "../footprint/footprint.ts";
import { type Changed, changeMembers, presentBulk } from "./change.ts";
import { findLeavers } from "./leavers.ts";
import { readMembers } from "./list.ts";
import { findMember, readTargets, selectMembers } from "./targets.ts";

/** A link is revoked only by someone of its rank, and whoever came by it may since have been demoted. */
function outranksTheirLinks({ caller, now }: Call<Actor>, userIds: string[]): Precondition[] {
  if (mayGrant(caller, "admin")) return [];
  const { usedJoinLinks } = tracesOf({ userIds, workspaceId: caller.workspaceId }, now);
  const refusal = (): ApiError => new ApiError("forbidden", "Only an admin can revoke a join link for admins.");
  return [ensure(noRow(joinLinks, all(usedJoinLinks, eq(joinLinks.role, "admin"))), refusal)];
}

interface Asked {
  userIds: string[];
  /** Undefined removes them. */
  role: RoleChoice | undefined;
  choice: CleanUp;
  isBulk?: boolean;
}

async function change(
  call: Call<Actor>,
  { userIds, role: named, choice: asked, isBulk = false }: Asked,
): Promise<Changed> {
  const { caller } = call;
  const targets = await readTargets(call, {
    workspaceId: caller.workspaceId,
    userIds,
    isBulk,
    isRemoval: !named,
    judge({ id, role }) {
      if (isSelf(caller, id) && role === "owner") throw ownerMustTransfer();
      if (!isSelf(caller, id) || named) demandRankOver(caller, role);
      else if (isBulk) throw new ApiError("forbidden", "You cannot remove yourself with others. Leave by yourself.");
    },
  });
  const role = named && (await chooseRole(call, named));
  const isLeaving = userIds.some((id) => isSelf(caller, id));
  const choice = { ...asked, revokesLinks: asked.revokesLinks && !isLeaving };
  demandCleanUp(call, choice);
  const preconditions = [
    ...(role ? stillAsRead(call, role) : []),
    ...(choice.revokesLinks ? outranksTheirLinks(call, userIds) : []),
  ];
  const done = await changeMembers(call, { ...targets, to: role && assignmentOf(role), choice, preconditions });
  const shown = visibleFootprint(call, userIds, done.left);
  const join_links_revoked = shown.used_join_links && choice.revokesLinks;
  return { ...done, left: { ...done.left, ...shown, join_links_revoked } };
}

export const memberRoutes: Route[] = [
  route(api.list, (call) => readMembers(call, call.caller.workspaceId, call.query, (row) => presentMember(call, row))),

  route(api.get, async (call) =>
    presentMember(call, found(await findMember(call, call.caller.workspaceId, call.params.user_id), "member")),
  ),

  route(api.footprint, async (call) => {
    const { user_id: userId } = call.params;
    const whose = { userIds: [userId], workspaceId: call.caller.workspaceId };
    const footprint = visibleFootprint(call, [userId], await readFootprint(call, whose));
    // Someone who has left can be looked up for as long as they have left something behind.
    const isEmpty = Object.values(footprint).every((items) => !items?.length);
    if (isEmpty && !(await findMember(call, whose.workspaceId, userId)))
      found((await findLeavers(call.db, whose.workspaceId, [userId]))[0], "member");
    return footprint;
  }),

  route(api.update, async (call) => {
    const { params, query, body } = call;
    const done = await change(call, { userIds: [params.user_id], role: body, choice: chosenCleanUp(query, body) });
    return { ...presentMember(call, only(done.members)), ...done.left };
  }),

  route(
    api.bulk,
    async (call) => {
      const { body } = call;
      const role = body.action === "set_role" ? body : undefined;
      return presentBulk(
        call,
        await change(call, { userIds: body.user_ids, role, choice: chosenCleanUp(body), isBulk: true }),
      );
    },
    { isRemoval: ({ action }) => action === "remove" },
  ),

  route(api.confirm, async (call) => {
    const { db, caller } = call;
    const isUnconfirmed = all(isMember(caller.workspaceId, caller.id), eq(members.isUnconfirmed, true));
    const read = selectMembers(call, caller.workspaceId, [caller.id]);
    const isOwnChoice = ensure(
      noRow(members, all(isUnconfirmed, ownsAWorkspace(caller.id))),
      () => new ApiError("forbidden", `Single sign-on is not enough for this. ${OTHER_WAY}`),
    );
    const results = await commit(call, [
      ...(caller.ssoWorkspaceId === null ? [] : [isOwnChoice]),
      audit("member.confirmed", account(caller), { each: [members, isUnconfirmed] }),
      db.update(members).set({ isUnconfirmed: false }).where(isUnconfirmed),
      read,
    ]);
    return presentMember(call, only(results(read)));
  }),

  route(api.remove, async (call) => {
    const { user_id: userId } = call.params;
    const { left } = await change(call, { userIds: [userId], role: undefined, choice: chosenCleanUp(call.query) });
    return { user_id: userId, ...left };
  }),
];
