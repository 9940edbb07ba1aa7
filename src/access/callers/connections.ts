// A program that acts for a person: their present rights, cut down to its scopes, in one workspace, for one audience.
import { eq, sql } from "drizzle-orm";
import type { RoleTable } from "../../contract/role-table.ts";
import { users } from "../../platform/db/schema/accounts.ts";
import { connections, connectionTokens } from "../../platform/db/schema/connections.ts";
import { workspaceRoles } from "../../platform/db/schema/roles.ts";
import { members, workspaces } from "../../platform/db/schema/teams.ts";
import { all, type Db } from "../../platform/db/sql.ts";
import { once } from "../../platform/runtime.ts";
import { connectionLacksRequiredMfa, isMember, isRole, type Person, WHILE_DELETED } from "./callers.ts";
import { connectionStands } from "./connection-standing.ts";
import { type CallerQuery, type Given, opaque, personColumns, personIn, tokenQuery } from "./queries.ts";

function select(db: Db, tokenHash: Given) {
  return db
    .select({
      ...personColumns,
      lacksRequiredMfa: connectionLacksRequiredMfa.as("lacks_required_mfa"),
      ssoWorkspaceId: connections.ssoWorkspaceId,
      connection: {
        id: sql<string>`${connections.id}`.as("connection_id"),
        name: sql<string>`${connections.name}`.as("connection_name"),
        workspaceId: connections.workspaceId,
        clientId: connections.clientId,
        scopes: connections.scopes,
        audience: connections.audience,
        lastUsedAt: connections.lastUsedAt,
        expiresAt: connections.expiresAt,
        tokenExpiresAt: sql<number | null>`${connectionTokens.expiresAt}`.as("token_expires_at"),
        deletedAt: workspaces.deletedAt,
      },
    })
    .from(connectionTokens)
    .innerJoin(connections, eq(connections.id, connectionTokens.connectionId))
    .innerJoin(members, isMember(connections.workspaceId, connections.userId))
    .innerJoin(users, eq(users.id, members.userId))
    .innerJoin(workspaces, eq(workspaces.id, members.workspaceId))
    .leftJoin(workspaceRoles, isRole(members.workspaceId, members.customRoleId))
    .where(all(eq(connectionTokens.hash, opaque(tokenHash)), sql`not ${users.suspended}`, connectionStands));
}

type Rows = Awaited<ReturnType<typeof select>>;

const prepared = once((db: Db) => select(db, sql.placeholder("tokenHash")).prepare());

function callerIn(roles: RoleTable, [row]: Rows, tokenHash: string): Person | undefined {
  if (!row) return undefined;
  const { connection, ...columns } = row;
  const { workspaceId, expiresAt, tokenExpiresAt, lastUsedAt, deletedAt, ...delegation } = connection;
  const expiresAtMs = deletedAt === null ? Math.min(expiresAt ?? Infinity, tokenExpiresAt ?? Infinity) : WHILE_DELETED;
  const session = { systemRole: "user", signInId: delegation.id, appId: null, expiresAtMs } as const;
  const person = personIn(roles, [{ ...columns, ...session }], delegation.id, workspaceId);
  return (
    person && {
      ...person,
      delegation: { ...delegation, type: "connection", workspaceId, tokenHash, lastUsedAtMs: lastUsedAt ?? 0 },
    }
  );
}

export function connectionQuery(roles: RoleTable, token: string): CallerQuery {
  const read = (db: Db, tokenHash: string) => prepared(db).all({ tokenHash });
  return tokenQuery("connection", token, { select, read, callerIn: (rows, hash) => callerIn(roles, rows, hash) });
}
