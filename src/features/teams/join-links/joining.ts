import { eq, type SQL, sql } from "drizzle-orm";
import { isMember, workspaceIsLive } from "../../../access/callers/callers.ts";
import { limitUnknownKeys, refuseGuessers } from "../../../access/limits/floods.ts";
import { roleIdOf } from "../../../access/permissions/roles.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { commit } from "../../../access/writes/commit.ts";
import { joinLinks as api } from "../../../contract/api/join-links.ts";
import { sha256 } from "../../../platform/crypto/tokens.ts";
import { ensure } from "../../../platform/db/batch.ts";
import { type JoinLinkRow, joinLinks } from "../../../platform/db/schema/join-links.ts";
import { members, type WorkspaceRow, workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, noRow, only } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { iso } from "../../../platform/time.ts";
import { hasVerifiedAddress } from "../../core/accounts/users.ts";
import { isOpenLink } from "../../core/invitation-closing/join-links.ts";
import { admit } from "../../core/membership/admission.ts";
import { isBackedLink } from "../../core/membership/sponsors.ts";
import { joinLinkGone, ways } from "../../core/membership/ways-in.ts";
import { isLiveWorkspace, presentJoined } from "../../core/workspaces/records.ts";

interface OpenLink {
  link: JoinLinkRow;
  workspace: WorkspaceRow;
  /** If the role is one of the workspace's own. */
  roleName: string | null;
  /** On `join_links`: this one, for as long as it is good. */
  usable: SQL;
}

/** Every token that does not work gets the same answer, and counts as a guess at a key does. */
async function openLink(call: Call, token: string): Promise<OpenLink> {
  refuseGuessers(call);
  const usable = all(eq(joinLinks.tokenHash, sha256(token)), isOpenLink(call.now), isBackedLink(call));
  const roleName = sql<
    string | null
  >`(select own.name from roles as own where own.id = join_links.custom_role_id and own.workspace_id = join_links.workspace_id)`;
  const row = await call.db
    .select({ link: joinLinks, workspace: workspaces, roleName })
    .from(joinLinks)
    .innerJoin(workspaces, isLiveWorkspace(joinLinks.workspaceId))
    .where(usable)
    .get();
  if (row) return { ...row, usable };
  await limitUnknownKeys(call);
  throw joinLinkGone();
}

export const joiningByLink: Route[] = [
  route(api.preview, async (call) => {
    const { link, workspace, roleName } = await openLink(call, call.body.token);
    const roleId = roleIdOf(link);
    return {
      workspace: { id: workspace.id, name: workspace.name },
      role: link.role,
      role_id: roleId,
      role_name: roleName ?? call.roles.fixed.get(roleId)?.name ?? roleId,
      expires_at: iso(link.expiresAt),
    };
  }),

  route(api.accept, async (call) => {
    const { db, caller } = call;
    const { link, workspace, usable } = await openLink(call, call.body.token);
    const { id, workspaceId } = link;
    const applicant = { workspaceId, userId: caller.id, email: caller.email };
    const read = db.select().from(members).where(isMember(workspaceId, caller.id));
    const steps = [
      ensure(all(anyRow(joinLinks, usable), workspaceIsLive(workspaceId)), joinLinkGone),
      ensure(
        noRow(members, isMember(workspaceId, caller.id)),
        () =>
          new ApiError("already_member", "You are already a member of this workspace.", { workspace_id: workspaceId }),
      ),
      ...hasVerifiedAddress(call, "join by a link"),
      db
        .update(joinLinks)
        .set({ uses: sql`${joinLinks.uses} + 1` })
        .where(all(eq(joinLinks.workspaceId, workspaceId), eq(joinLinks.id, id))),
      ...admit(call, ways.link(link), applicant, link, { changes: { join_link: { to: link.prefix } } }),
      read,
    ];
    // Nobody there picks those who come, so without the quota they could store without end.
    const results = await commit(call, steps, { workspaceId, isAddition: true });
    return presentJoined(workspace, only(results(read)));
  }),
];
