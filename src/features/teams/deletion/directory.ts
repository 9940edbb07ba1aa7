// A directory that was turned away may have had leavers to report, and may not try again. So its users come back as
// deactivated, and it brings back those who are still with it by sending them again.

import { eq, type SQL, sql } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import { ownerOf } from "../../../access/storage/owners.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { directoryUsers, scimTokens } from "../../../platform/db/schema/directory.ts";
import { people } from "../../../platform/db/schema/people.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { all, insertEach } from "../../../platform/db/sql.ts";
import { revokeInvitationsTo } from "../../core/membership/open-invitations.ts";
import { removeMembers } from "../../core/membership/records.ts";
import { reviewAfterRoleChange } from "../../core/membership/sponsor-review.ts";
import { noteRemovals } from "../../core/people/earlier-release.ts";
import { insertIdentifiers, recordOf } from "../../core/people/records.ts";
import { cleanUp } from "../footprint/clean-up.ts";
import { tracesOf } from "../footprint/footprint.ts";

/** On `directory_users`: the active ones, but for the owner's. */
export function isUnheardOf(workspaceId: string): SQL {
  const owner = ownerOf(workspaceId);
  return sql`${directoryUsers.workspaceId} = ${workspaceId} and ${directoryUsers.active}
    and iif(${directoryUsers.userId} is null,
      ${directoryUsers.email} is not (select email from users where id = ${owner}), +${directoryUsers.userId} <> ${owner})`;
}

export async function deactivateDirectoryUsers(call: Call, workspaceId: string): Promise<Step[]> {
  const { db, now } = call;
  const { id, userId, email, userName, externalId } = directoryUsers;
  const listed = isUnheardOf(workspaceId);
  // It binds one value, since a footprint repeats it many times and D1 takes 100.
  const owner = ownerOf(sql`unheard.workspace_id`);
  const accounts = sql`select theirs.id from directory_users as unheard cross join users as theirs
    on theirs.id = unheard.user_id or theirs.email in (unheard.email, unheard.user_name)
    where unheard.workspace_id = ${workspaceId} and unheard.active and +theirs.id <> ${owner} and +unheard.user_id is not ${owner}`;
  const traces = tracesOf({ userIds: accounts, workspaceId }, now);
  const revokes = all(eq(scimTokens.workspaceId, workspaceId), eq(scimTokens.revokesFootprint, true));
  const revokesFootprint = (await db.$count(scimTokens, revokes)) > 0;

  const personId = sql`coalesce(${recordOf(workspaceId, userId)}, ${id})`;
  const names = sql`json_each(json_array(json_array('directory', 'directory ' || ${id}),
    json_array('directory', 'directory ' || ${externalId}),
    json_array('address', iif(${email} glob '*@*', ${email}, null)),
    json_array('address', iif(${userName} glob '*@*', ${userName}, null))))`;
  const here = eq(people.workspaceId, workspaceId);
  const deactivated = sql`select ${personId} from ${directoryUsers}
    where ${directoryUsers.workspaceId} = ${workspaceId} and not ${directoryUsers.active} and ${directoryUsers.updatedAt} = ${now}`;
  return [
    // As the directory's own doing, which revokes no token of the directory's.
    ...cleanUp({ ...call, caller: null }, traces, {
      revokesKeys: revokesFootprint,
      disablesIntegrations: revokesFootprint,
      revokesLinks: revokesFootprint,
    }),
    ...removeMembers(call, all(eq(members.workspaceId, workspaceId), sql`${members.userId} in (${accounts})`), "left", {
      workspaceId,
    }),
    insertEach(
      db,
      people,
      { workspaceId, id: personId },
      sql`from ${directoryUsers} where ${listed}`,
    ).onConflictDoNothing(),
    insertIdentifiers(db, { workspaceId, personId }, sql`from ${directoryUsers} cross join ${names} where ${listed}`),
    db
      .update(people)
      .set({
        status: "deactivated",
        departedAt: sql`coalesce(${people.departedAt}, ${now})`,
        directoryUserId: sql`record_id`,
        directoryExternalId: sql`record_external_id`,
      })
      .from(
        sql`(select ${personId} as person, ${id} as record_id, ${externalId} as record_external_id
          from ${directoryUsers} where ${listed})`,
      )
      // The directory undoes no removal by hand.
      .where(all(here, sql`${people.id} = person and ${people.status} is not 'removed'`)),
    noteRemovals(db, all(here, sql`${people.id} in (select ${personId} from ${directoryUsers} where ${listed})`)),
    ...reviewAfterRoleChange(call, workspaceId, traces.ownInvitations),
    db
      .update(directoryUsers)
      .set({ active: false, version: sql`${directoryUsers.version} + 1`, updatedAt: now })
      .where(listed),
    // Last, since an invitation to an active user is spared.
    ...revokeInvitationsTo(call, workspaceId, all(here, sql`${people.id} in (${deactivated})`)),
  ];
}
