// The one way to make a connection, for a personal token, the consent page and the device flow alike.
import { eq, gt, type SQL, sql } from "drizzle-orm";
import type { Member, Person } from "../../../access/callers/callers.ts";
import { wayInExists } from "../../../access/callers/connection-standing.ts";
import { exclusion } from "../../../access/permissions/roles.ts";
import { readScopes } from "../../../access/permissions/scope-lists.ts";
import type { Call } from "../../../access/requests/route.ts";
import { account, audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { isOffered } from "../../../contract/connected-apps.ts";
import { denial } from "../../../contract/denials.ts";
import { newId, newToken } from "../../../platform/crypto/tokens.ts";
import { ensure, type Precondition, unchanged } from "../../../platform/db/batch.ts";
import { sessions, users, userTokens } from "../../../platform/db/schema/accounts.ts";
import { connections } from "../../../platform/db/schema/connections.ts";
import { all, anyRow, type Db, insertEach, noRow, type Statement } from "../../../platform/db/sql.ts";
import { ApiError, invalid } from "../../../platform/http/errors.ts";
import { DAY_MS } from "../../../platform/time.ts";
import { securityNotice } from "../notices/security.ts";
import { isBarred } from "./policy.ts";
import { isConnectionOf, isCurrent } from "./records.ts";

/** For one person in one workspace. */
const MAX_CONNECTIONS = 50;
/** After this the provider is asked again, since it tells nobody when it lets someone go. */
const MAX_SSO_MS = 30 * DAY_MS;

export interface NewConnection {
  /** Null for a personal token. */
  clientId: string | null;
  name: string;
  /** Names or patterns. */
  scopes: readonly string[];
  audience: string | null;
  /** Null for never. One whose tokens come later starts short, and `extendConnection` follows each that is issued. */
  expiresAt: number | null;
  prefix?: string;
}

export function demandOwnSignIn(caller: Person): void {
  if (caller.appId !== null || caller.delegation)
    throw new ApiError("forbidden", "An app cannot make a token or connect another app. Sign in to your account page.");
}

function hasRoom({ caller, now }: Call<Member>): Precondition {
  const held = all(isConnectionOf(caller.workspaceId, caller.id), isCurrent(now));
  const message = `You can have ${MAX_CONNECTIONS} connected apps and tokens in a workspace. End one on your account page.`;
  return ensure(
    sql`(select count(*) from ${connections} where ${held}) < ${MAX_CONNECTIONS}`,
    () => new ApiError("conflict", message),
  );
}

function isAllowed(workspaceId: string, clientId: string | null): Precondition {
  const message = `This workspace does not allow ${clientId === null ? "personal tokens" : "this app"}. Ask one of its admins.`;
  return ensure(
    sql`not ${isBarred(workspaceId, clientId)}`,
    () => new ApiError("forbidden", message, { reason: "client_not_allowed" }),
  );
}

/** An account's connections share one, which the first of them makes. */
function anchorOf(db: Db, userId: string): { hash: SQL; store: Statement } {
  const isTheirs = all(eq(userTokens.userId, userId), eq(userTokens.purpose, "anchor"));
  const row = { hash: newToken().hash, userId, purpose: "anchor" as const, expiresAt: Number.MAX_SAFE_INTEGER };
  return {
    hash: sql`(select ${userTokens.hash} from ${userTokens} where ${isTheirs})`,
    store: insertEach(db, userTokens, row, sql`where ${noRow(userTokens, isTheirs)}`),
  };
}

function isKnownToProvider(sessionId: string): Precondition {
  return ensure(
    anyRow(sessions, all(eq(sessions.id, sessionId), wayInExists(sessions.openedWithId))),
    () => new ApiError("forbidden", "Your provider has since named someone else by this address. Sign in again."),
  );
}

/**
 * The steps that connect a client for the caller, in the caller's workspace. They issue no token. `commit` proves that
 * the caller is still the member who is judged here.
 */
export async function openConnection(
  call: Call<Member>,
  wanted: NewConnection,
): Promise<{ id: string; scopes: string[]; steps: Step[] }> {
  const { db, caller, now } = call;
  const { clientId, name, audience } = wanted;
  demandOwnSignIn(caller);
  const reason = exclusion(caller);
  if (reason) throw new ApiError(...denial(reason));
  if (!isOffered(call.settings.config, wanted)) throw invalid("client_id", "is not offered by this service");
  const scopes = readScopes(call.roles, wanted.scopes);
  if (scopes.length === 0) throw invalid("scopes", "must hold at least one");
  const id = newId("con");
  const session = all(eq(sessions.id, caller.sessionId), eq(users.id, sessions.userId));
  const isLive = gt(sql`min(${sessions.expiresAt}, coalesce(${sessions.endsAt}, ${sessions.expiresAt}))`, now);
  const anchor = anchorOf(db, caller.id);
  const row = {
    ...wanted,
    id,
    workspaceId: caller.workspaceId,
    userId: caller.id,
    scopes,
    // The session that removes its own passkey or provider stays.
    openedWithId: sql`iif(${wayInExists(sessions.openedWithId)}, ${sessions.openedWithId}, null)`,
    hasTwoFactors: sessions.hasTwoFactors,
    ssoWorkspaceId: sessions.ssoWorkspaceId,
    hadAuthenticator: users.mfaEnabled,
    expiresAt: caller.ssoWorkspaceId ? Math.min(wanted.expiresAt ?? Infinity, now + MAX_SSO_MS) : wanted.expiresAt,
    createdAt: now,
    signInId: caller.signInId,
    anchor: anchor.hash,
  };
  const facts = { connection_id: id, client_id: clientId, name, scopes, audience };
  const changes = Object.fromEntries(Object.entries(facts).map(([field, to]) => [field, { to }]));
  const steps = [
    unchanged(anyRow(sessions, all(eq(sessions.id, caller.sessionId), isLive))),
    ...(caller.ssoWorkspaceId ? [isKnownToProvider(caller.sessionId)] : []),
    isAllowed(caller.workspaceId, clientId),
    hasRoom(call),
    anchor.store,
    insertEach(db, connections, row, sql`from ${sessions} cross join ${users} where ${session}`),
    audit("connection.created", account(caller), { changes }),
    ...(await securityNotice(call, caller.email, clientId === null ? "token_made" : "app_connected")),
  ];
  return { id, scopes, steps };
}

/** For a commit that issues a token. It revives nothing that has expired, and keeps to the limit of single sign-on. */
export function extendConnection(db: Db, id: string | SQL, untilMs: number, now: number): Statement {
  const latest = sql`iif(${connections.ssoWorkspaceId} is null, ${untilMs}, ${connections.createdAt} + ${MAX_SSO_MS})`;
  return db
    .update(connections)
    .set({ expiresAt: sql`min(${untilMs}, ${latest})` })
    .where(all(eq(connections.id, id), isCurrent(now)));
}
