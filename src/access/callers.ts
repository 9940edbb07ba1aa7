import { eq, gt, isNull, or, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { Role, SystemRole } from "../contract/permissions.ts";
import { parseRange, type Range } from "../platform/addresses.ts";
import { sessions, users } from "../platform/db/schema/accounts.ts";
import { apiKeySecrets, apiKeys, members, workspaces } from "../platform/db/schema/teams.ts";
import { all, anyRow, type Db } from "../platform/db/sql.ts";
import { once } from "../platform/runtime.ts";

export interface Person {
  type: "user";
  id: string;
  email: string;
  name: string;
  systemRole: SystemRole;
  sessionId: string;
  expiresAtMs: number;
  /** The workspace that the request names, member or not. */
  workspaceId: string | null;
  workspaceName: string | null;
  role: Role | null;
  lacksRequiredMfa: boolean;
}

export interface Key {
  type: "api_key";
  id: string;
  name: string;
  secretHash: string;
  version: number;
  expiresAtMs: number;
  workspaceId: string;
  workspaceName: string;
  scopes: string[];
  /** Null when any address may use it. */
  ranges: Range[] | null;
  allowedOrigins: string[];
  rateLimitPerMinute: number | null;
  lastUsedAtMs: number;
}

export type Caller = Person | Key;
export type Member = Person & { workspaceId: string; workspaceName: string; role: Role };
/** Someone who acts inside a workspace. */
export type Actor = Member | Key;

const lacksRequiredMfa = sql<number | null>`(${workspaces.requireMfa} and not ${users.mfaEnabled})`;

const queries = once((db: Db) => ({
  person: db
    .select({
      id: users.id,
      email: users.email,
      name: users.name,
      systemRole: users.systemRole,
      expiresAtMs: sessions.expiresAt,
      role: members.role,
      workspaceName: workspaces.name,
      lacksRequiredMfa,
    })
    .from(sessions)
    .innerJoin(users, eq(users.id, sessions.userId))
    .leftJoin(members, all(eq(members.workspaceId, sql.placeholder("workspaceId")), eq(members.userId, users.id)))
    .leftJoin(workspaces, all(eq(workspaces.id, members.workspaceId), isNull(workspaces.deletedAt)))
    .where(all(eq(sessions.id, sql.placeholder("sessionId")), sql`not ${users.suspended}`))
    .prepare(),
  key: db
    .select({
      id: apiKeys.id,
      name: apiKeys.name,
      version: apiKeys.version,
      workspaceId: apiKeys.workspaceId,
      workspaceName: workspaces.name,
      scopes: apiKeys.scopes,
      allowedIps: apiKeys.allowedIps,
      allowedOrigins: apiKeys.allowedOrigins,
      rateLimitPerMinute: apiKeys.rateLimitPerMinute,
      lastUsedAt: apiKeys.lastUsedAt,
      expiresAt: apiKeys.expiresAt,
      graceEndsAt: apiKeySecrets.expiresAt,
    })
    .from(apiKeySecrets)
    .innerJoin(apiKeys, eq(apiKeys.id, apiKeySecrets.keyId))
    .innerJoin(workspaces, all(eq(workspaces.id, apiKeys.workspaceId), isNull(workspaces.deletedAt)))
    .where(eq(apiKeySecrets.hash, sql.placeholder("secretHash")))
    .prepare(),
}));

export async function loadPerson(db: Db, sessionId: string, workspaceId: string | null): Promise<Person | undefined> {
  const row = await queries(db).person.get({ sessionId, workspaceId });
  if (!row) return undefined;
  // A workspace that is being purged may still have member rows.
  const role = row.workspaceName === null ? null : row.role;
  return { ...row, type: "user", sessionId, workspaceId, role, lacksRequiredMfa: Boolean(row.lacksRequiredMfa) };
}

export async function loadKey(db: Db, secretHash: string): Promise<Key | undefined> {
  const row = await queries(db).key.get({ secretHash });
  if (!row) return undefined;
  const { allowedIps, expiresAt, graceEndsAt, lastUsedAt, ...key } = row;
  return {
    ...key,
    type: "api_key",
    secretHash,
    ranges: allowedIps.length === 0 ? null : allowedIps.map(parseRange).filter((range) => range !== undefined),
    expiresAtMs: Math.min(expiresAt ?? Infinity, graceEndsAt ?? Infinity),
    lastUsedAtMs: lastUsedAt ?? 0,
  };
}

export function workspaceIsLive(workspaceId: string | SQLWrapper, also?: SQL): SQL {
  return anyRow(workspaces, all(eq(workspaces.id, workspaceId), isNull(workspaces.deletedAt), also));
}

export function isMember(workspaceId: string, userId: string | SQLWrapper): SQL {
  return all(eq(members.workspaceId, workspaceId), eq(members.userId, userId));
}

/** True while everything that the caller was judged by is as it was read. */
export function callerUnchanged(caller: Caller, now: number): SQL {
  if (caller.type === "api_key") {
    const secret = all(
      eq(apiKeySecrets.hash, caller.secretHash),
      or(isNull(apiKeySecrets.expiresAt), gt(apiKeySecrets.expiresAt, now)),
    );
    const key = all(
      eq(apiKeys.id, caller.id),
      eq(apiKeys.version, caller.version),
      or(isNull(apiKeys.expiresAt), gt(apiKeys.expiresAt, now)),
    );
    return all(anyRow(apiKeySecrets, secret), anyRow(apiKeys, key), workspaceIsLive(caller.workspaceId));
  }
  const { id, workspaceId, role } = caller;
  const membership =
    workspaceId === null || role === null
      ? undefined
      : all(
          anyRow(members, all(isMember(workspaceId, id), eq(members.role, role))),
          workspaceIsLive(workspaceId, eq(lacksRequiredMfa, Number(caller.lacksRequiredMfa))),
        );
  return all(
    anyRow(sessions, eq(sessions.id, caller.sessionId)),
    anyRow(
      users,
      all(eq(users.id, id), eq(users.systemRole, caller.systemRole), sql`not ${users.suspended}`, membership),
    ),
  );
}
