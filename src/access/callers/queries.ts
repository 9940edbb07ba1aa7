import { eq, isNull, type Placeholder, type SQL, sql } from "drizzle-orm";
import QuickLRU from "quick-lru";
import type { RolePermissions, RoleTable } from "../../contract/role-table.ts";
import { parseRange } from "../../platform/addresses.ts";
import { sha256 } from "../../platform/crypto/tokens.ts";
import { sessions, users } from "../../platform/db/schema/accounts.ts";
import { workspaceRoles } from "../../platform/db/schema/roles.ts";
import { apiKeySecrets, apiKeys, members, workspaces } from "../../platform/db/schema/teams.ts";
import { all, type Db, type Statement } from "../../platform/db/sql.ts";
import { once } from "../../platform/runtime.ts";
import type { Lookup } from "../lease/lookup.ts";
import { isGuest } from "../permissions/guests.ts";
import { ownerOf } from "../storage/owners.ts";
import {
  type Caller,
  type Delegation,
  isRole,
  type Key,
  lacksRequiredMfa,
  type Person,
  PROVED,
  WHILE_DELETED,
} from "./callers.ts";
import { callerFacts } from "./facts.ts";

/** The one query that says who holds a credential, and all that their access depends on. */
export interface CallerQuery extends Lookup<Caller> {
  type: Caller["type"] | Delegation["type"];
  /** The key, or the session's id. A key has no space in it, so it can never be the id of another fact. */
  credential: string;
}

export type Given = string | Placeholder;

/** SQLite may plan a statement afresh each time a bare parameter is bound, which takes longer than running it. */
export function opaque(value: Given): SQL {
  return sql`+${value}`;
}

// Columns that share a name are aliased, or a batch would shift them.
export const workspaceExternalId = sql<string | null>`${workspaces.externalId}`.as("workspace_external_id");

export const planColumns = { plan: workspaces.plan, dealFeatures: workspaces.dealFeatures };

export const roleColumns = {
  role: members.role,
  customRoleId: members.customRoleId,
  roleRank: workspaceRoles.rank,
  roleGrants: sql<string | null>`${workspaceRoles.grants}`.as("role_grants"),
  roleVersion: workspaceRoles.version,
};

const isWithinReach = sql`coalesce(${sessions.ssoWorkspaceId} = ${members.workspaceId}, true)`;

/** What does not depend on how a person came in. */
export const personColumns = {
  id: users.id,
  email: users.email,
  name: users.name,
  externalId: users.externalId,
  isProved: sql`${PROVED}`.mapWith(Boolean).as("is_proved"),
  requiresSso: workspaces.requireSso,
  isExemptFromSso: workspaces.ssoExemptsGuests,
  ...roleColumns,
  workspaceName: sql<string | null>`${workspaces.name}`.as("workspace_name"),
  workspaceExternalId,
  ...planColumns,
};

function selectPerson(db: Db, sessionId: Given, workspaceId: Given) {
  return db
    .select({
      ...personColumns,
      systemRole: users.systemRole,
      expiresAtMs: sql<number>`min(${sessions.expiresAt}, coalesce(${sessions.endsAt}, ${sessions.expiresAt}))`.as(
        "ends",
      ),
      ssoWorkspaceId: sessions.ssoWorkspaceId,
      signInId: sql<string>`coalesce(${sessions.parentId}, ${sessions.id})`.as("sign_in_id"),
      appId: sql<string | null>`${sessions.grant} ->> 'appId'`.as("app_id"),
      lacksRequiredMfa: lacksRequiredMfa.as("lacks_required_mfa"),
    })
    .from(sessions)
    .innerJoin(users, eq(users.id, sessions.userId))
    .leftJoin(members, all(eq(members.workspaceId, opaque(workspaceId)), eq(members.userId, users.id), isWithinReach))
    .leftJoin(workspaces, all(eq(workspaces.id, members.workspaceId), isNull(workspaces.deletedAt)))
    .leftJoin(workspaceRoles, isRole(members.workspaceId, members.customRoleId))
    .where(all(eq(sessions.id, opaque(sessionId)), sql`not ${users.suspended}`));
}

function selectKey(db: Db, secretHash: Given) {
  return db
    .select({
      id: apiKeys.id,
      name: apiKeys.name,
      version: apiKeys.version,
      holderId: sql<string>`coalesce(${apiKeySecrets.shownToId}, ${apiKeys.createdById})`.as("holder_id"),
      ownerId: sql<string>`${ownerOf(apiKeys.workspaceId)}`.as("owner_id"),
      workspaceId: apiKeys.workspaceId,
      workspaceName: sql<string>`${workspaces.name}`.as("workspace_name"),
      workspaceExternalId,
      ...planColumns,
      scopes: apiKeys.scopes,
      allowedIps: apiKeys.allowedIps,
      allowedOrigins: apiKeys.allowedOrigins,
      rateLimitPerMinute: apiKeys.rateLimitPerMinute,
      lastUsedAt: apiKeys.lastUsedAt,
      expiresAt: apiKeys.expiresAt,
      graceEndsAt: sql<number | null>`${apiKeySecrets.expiresAt}`.as("grace_ends_at"),
      deletedAt: workspaces.deletedAt,
    })
    .from(apiKeySecrets)
    .innerJoin(apiKeys, eq(apiKeys.id, apiKeySecrets.keyId))
    .innerJoin(workspaces, eq(workspaces.id, apiKeys.workspaceId))
    .where(eq(apiKeySecrets.hash, opaque(secretHash)));
}

type PersonRows = Awaited<ReturnType<typeof selectPerson>>;
type KeyRows = Awaited<ReturnType<typeof selectKey>>;

/** Building the SQL costs more than the rest of a check. */
const prepared = once((db: Db) => ({
  person: selectPerson(db, sql.placeholder("sessionId"), sql.placeholder("workspaceId")).prepare(),
  key: selectKey(db, sql.placeholder("secretHash")).prepare(),
}));

/** So that the members of a role share one copy of it in memory. */
const parsedGrants = new QuickLRU<string, RolePermissions>({ maxSize: 200 });

function parseGrants(text: string): RolePermissions {
  const grants = parsedGrants.get(text) ?? (JSON.parse(text) as RolePermissions);
  parsedGrants.set(text, grants);
  return grants;
}

type RoleColumns = Pick<PersonRows[number], "roleRank" | "roleGrants" | "roleVersion">;

export function workspaceRoleIn({
  roleRank: rank,
  roleGrants,
  roleVersion: version,
}: RoleColumns): Person["workspaceRole"] {
  return rank && roleGrants && version ? { rank, grants: parseGrants(roleGrants), version } : null;
}

export function personIn(
  roles: RoleTable,
  [row]: PersonRows,
  sessionId: string,
  workspaceId: string | null,
): Person | undefined {
  if (!row) return undefined;
  // A workspace that is deleted may still have member rows.
  const role = row.workspaceName === null ? null : row.role;
  const { roleRank, roleGrants, roleVersion, ...person } = row;
  return {
    ...person,
    type: "user",
    sessionId,
    workspaceId,
    role,
    workspaceRole: workspaceRoleIn({ roleRank, roleGrants, roleVersion }),
    lacksRequiredMfa: Boolean(row.lacksRequiredMfa),
    requiresSso: Boolean(row.requiresSso),
    isExemptFromSso: Boolean(row.isExemptFromSso) && isGuest(roles, row),
  };
}

function keyIn([row]: KeyRows, secretHash: string): Key | undefined {
  if (!row) return undefined;
  const { allowedIps, expiresAt, graceEndsAt, lastUsedAt, deletedAt, ...key } = row;
  return {
    ...key,
    type: "api_key",
    secretHash,
    ranges: allowedIps.length === 0 ? null : allowedIps.map(parseRange).filter((range) => range !== undefined),
    expiresAtMs: deletedAt === null ? Math.min(expiresAt ?? Infinity, graceEndsAt ?? Infinity) : WHILE_DELETED,
    lastUsedAtMs: lastUsedAt ?? 0,
  };
}

/** `workspaceId` is the one that the person wants to act in. */
export function personQuery(roles: RoleTable, sessionId: string, workspaceId: string | null): CallerQuery {
  const id = `${sessionId} ${workspaceId ?? ""}`;
  return {
    type: "user",
    id,
    credential: sessionId,
    factsIn: (caller) => callerFacts(id, caller),
    read: async (db) =>
      personIn(roles, await prepared(db).person.all({ sessionId, workspaceId }), sessionId, workspaceId),
    inBatch: (db) => ({
      statement: selectPerson(db, sessionId, workspaceId ?? ""),
      valueIn: (rows: PersonRows) => personIn(roles, rows, sessionId, workspaceId),
    }),
  };
}

/** How the holder of one kind of token is found, by its hash. */
interface TokenKind<Rows> {
  select(db: Db, hash: string): Statement & PromiseLike<Rows>;
  /** The same by a prepared statement, for a kind that checks come with. */
  read?(db: Db, hash: string): Promise<Rows>;
  callerIn(rows: Rows, hash: string): Caller | undefined;
}

/** The token is hashed only when it is looked up, which a check from memory never does. */
export function tokenQuery<Rows>(type: CallerQuery["type"], token: string, kind: TokenKind<Rows>): CallerQuery {
  return {
    type,
    id: token,
    credential: token,
    factsIn: (caller) => callerFacts(token, caller),
    async read(db) {
      const hash = sha256(token);
      return kind.callerIn(await (kind.read ?? kind.select)(db, hash), hash);
    },
    inBatch(db) {
      const hash = sha256(token);
      return { statement: kind.select(db, hash), valueIn: (rows: Rows) => kind.callerIn(rows, hash) };
    },
  };
}

export function keyQuery(key: string): CallerQuery {
  const read = (db: Db, secretHash: string) => prepared(db).key.all({ secretHash });
  return tokenQuery("api_key", key, { select: selectKey, read, callerIn: keyIn });
}
