import { domainToUnicode } from "node:url";
import { eq, type SQL, sql } from "drizzle-orm";
import { touches } from "../../../access/lease/touches.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { sessions, userTokens } from "../../../platform/db/schema/accounts.ts";
import { connections } from "../../../platform/db/schema/connections.ts";
import { identities } from "../../../platform/db/schema/sign-in-methods.ts";
import { all, type Db, isOneOf, type Statement } from "../../../platform/db/sql.ts";
import { endConnections } from "../connections/ending.ts";
import { isFromProviderOf } from "../connections/records.ts";

/**
 * Ends the sessions that workspaces' providers opened, the connections that those allowed, and the sign-ins there that
 * wait for a second factor. `workspaceIds` is a query, and `whose` picks the people.
 */
export function endProviderSessions(
  db: Db,
  workspaceIds: SQL,
  whose: (workspaceId: SQL, userId: SQL) => SQL = () => sql`true`,
): Step[] {
  const opened = all(
    sql`${sessions.ssoWorkspaceId} in (${workspaceIds})`,
    whose(sql`${sessions.ssoWorkspaceId}`, sql`${sessions.userId}`),
  );
  const waiting = sql`select pending.rowid from sso_connections as opener
    cross join identities as known on known.connection_id = opener.id
    cross join user_tokens as pending on pending.user_id = known.user_id
    where opener.workspace_id in (${workspaceIds}) and pending.opening ->> '$.session.ssoWorkspaceId' = opener.workspace_id
    and ${whose(sql`opener.workspace_id`, sql`known.user_id`)}`;
  const allowed = all(
    isFromProviderOf(workspaceIds),
    whose(sql`${connections.workspaceId}`, sql`${connections.userId}`),
  );
  return [
    ...endConnections(db, allowed, "signed_out"),
    touches.workspacesOf(opened),
    db.delete(sessions).where(opened),
    db.delete(userTokens).where(sql`${userTokens}.rowid in (${waiting})`),
  ];
}

/** The same for a few accounts, found from their own rows. With no workspace, it is in all. */
export function endProviderSessionsOf(db: Db, userIds: string[], workspaceId?: string): Step[] {
  const isThere = (column: SQL): SQL => (workspaceId ? sql`+${column} = ${workspaceId}` : sql`+${column} is not null`);
  const opened = all(isOneOf(sessions.userId, userIds), isThere(sql`${sessions.ssoWorkspaceId}`));
  const allowed = all(isOneOf(connections.userId, userIds), isThere(sql`${connections.ssoWorkspaceId}`));
  return [
    ...endConnections(db, allowed, "signed_out"),
    touches.sessions(opened),
    db.delete(sessions).where(opened),
    db
      .delete(userTokens)
      .where(all(isOneOf(userTokens.userId, userIds), isThere(sql`(opening ->> '$.session.ssoWorkspaceId')`))),
  ];
}

/** The provider must then find these accounts by their address again. `userIds` is a query. */
export function forgetProviderIdentities(db: Db, workspaceId: string, userIds: SQL): Statement {
  // The + keeps SQLite from reading everyone's rows to find theirs.
  return db
    .delete(identities)
    .where(sql`${identities.userId} in (${userIds}) and +connection_id = ${connectionOf(workspaceId)}`);
}

function connectionOf(workspaceId: string): SQL {
  return sql`(select id from sso_connections where workspace_id = ${workspaceId})`;
}

/** Takes back what a workspace's provider opened. `whose` is a condition on `user_id`. */
export function endSsoAccess(db: Db, workspaceId: string, whose: SQL): Step[] {
  return [
    db.delete(sessions).where(all(eq(sessions.ssoWorkspaceId, workspaceId), whose)),
    ...endConnections(db, all(isFromProviderOf(workspaceId), whose), "signed_out"),
    db.delete(identities).where(all(eq(identities.connectionId, connectionOf(workspaceId)), whose)),
    touches.workspace(workspaceId),
  ];
}

/** On `known`: its address is at one of these domains. */
export function isAt(names: string[]): SQL {
  const spellings = names.flatMap((name) => [name, domainToUnicode(name)]);
  return isOneOf(sql`substr(known.email, instr(known.email, '@') + 1)`, spellings);
}

/** Takes back what a workspace's provider opened for anyone who is at one of `lost`, or at none of `others`. */
export function endSsoAccessAt(db: Db, workspaceId: string, lost: string[], others: string[]): Step[] {
  const isThere = sql`(exists (select 1 from users as known where known.id = user_id and ${isAt(lost)}) or user_id in (
    select known.user_id from sso_connections as provider cross join identities as known on known.connection_id = provider.id
    where provider.workspace_id = ${workspaceId} and not ${isAt(others)}))`;
  return endSsoAccess(db, workspaceId, isThere);
}
