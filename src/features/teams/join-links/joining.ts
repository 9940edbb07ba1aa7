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
import { people } from "../../../platform/db/schema/people.ts";
import { members, type WorkspaceRow, workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, noRow, only, type Statement } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { iso } from "../../../platform/time.ts";
import { hasVerifiedAddress } from "../../core/accounts/users.ts";
import { isOpenLink } from "../../core/invitation-closing/join-links.ts";
import { admit } from "../../core/membership/admission.ts";
import { ownRoleNameIn, roleNameOf } from "../../core/membership/role-names.ts";
import { isBackedLink } from "../../core/membership/sponsors.ts";
import { joinLinkGone, ways } from "../../core/membership/ways-in.ts";
import { isRecord, recordOf } from "../../core/people/records.ts";
import { isLiveWorkspace, presentJoined } from "../../core/workspaces/records.ts";

interface OpenLink {
  link: JoinLinkRow;
  workspace: WorkspaceRow;
  ownRoleName: string | null;
  /** On `join_links`: this one, for as long as it is good. */
  usable: SQL;
}

/** Every token that does not work gets the same answer, and counts as a guess at a key does. */
async function openLink(call: Call, token: string): Promise<OpenLink> {
  refuseGuessers(call);
  const usable = all(eq(joinLinks.tokenHash, sha256(token)), isOpenLink(call.now), isBackedLink(call));
  const row = await call.db
    .select({ link: joinLinks, workspace: workspaces, ownRoleName: ownRoleNameIn("join_links") })
    .from(joinLinks)
    .innerJoin(workspaces, isLiveWorkspace(joinLinks.workspaceId))
    .where(usable)
    .get();
  if (row) return { ...row, usable };
  await limitUnknownKeys(call);
  throw joinLinkGone();
}

/** For their footprint. Links that have gone are dropped, which bounds the list. */
function noteUse({ db }: Call, { id, workspaceId }: JoinLinkRow, userId: string): Statement {
  const joinLinkIds = sql`(select json_group_array(known.id) from join_links as known where +known.workspace_id = ${workspaceId}
    and known.id in (select value from json_each(${people.joinLinkIds}) union all select ${id}))`;
  return db
    .update(people)
    .set({ joinLinkIds })
    .where(isRecord(workspaceId, recordOf(workspaceId, userId)));
}

export const joiningByLink: Route[] = [
  route(api.preview, async (call) => {
    const { link, workspace, ownRoleName } = await openLink(call, call.body.token);
    const roleId = roleIdOf(link);
    return {
      workspace: { id: workspace.id, name: workspace.name },
      role: link.role,
      role_id: roleId,
      role_name: roleNameOf(call, { ...link, ownRoleName }) ?? roleId,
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
      ...admit(call, ways.link(call, link), applicant, link, { changes: { join_link: { to: link.prefix } } }),
      noteUse(call, link, caller.id),
      read,
    ];
    // Nobody there picks those who come, so without the quota they could store without end.
    const results = await commit(call, steps, { workspaceId, isAddition: true });
    return presentJoined(workspace, only(results(read)));
  }),
];
