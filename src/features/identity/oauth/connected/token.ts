// A connected app's side of the token and revocation endpoints. It never gets a session or an ID token.
import { eq, gt, isNull, lt, ne, or, type SQL, sql } from "drizzle-orm";
import * as z from "zod";
import { sessionLimitSubject } from "../../../../access/callers/callers.ts";
import { connectionQuery } from "../../../../access/callers/connections.ts";
import { touches } from "../../../../access/lease/touches.ts";
import { exclusion } from "../../../../access/permissions/roles.ts";
import type { Call } from "../../../../access/requests/route.ts";
import { commit } from "../../../../access/writes/commit.ts";
import type { Step } from "../../../../access/writes/steps.ts";
import { isOffered } from "../../../../contract/connected-apps.ts";
import { CONNECTED_APP_PREFIX, newApiKey } from "../../../../platform/crypto/api-keys.ts";
import { hashFamily, nextInFamily } from "../../../../platform/crypto/refresh-tokens.ts";
import { newToken, sha256 } from "../../../../platform/crypto/tokens.ts";
import { unchanged } from "../../../../platform/db/batch.ts";
import { type RateLimitRule, spend } from "../../../../platform/db/rate-limits.ts";
import { users } from "../../../../platform/db/schema/accounts.ts";
import {
  connectionCodes as codes,
  connectionRefreshTokens as refreshTokens,
} from "../../../../platform/db/schema/connection-grants.ts";
import { type ConnectionRow, connections, connectionTokens } from "../../../../platform/db/schema/connections.ts";
import { all, anyRow } from "../../../../platform/db/sql.ts";
import { validate } from "../../../../platform/http/input.ts";
import { DAY_MS, HOUR_MS, SECOND_MS } from "../../../../platform/time.ts";
import { REUSE_WINDOW_MS } from "../../../core/accounts/refresh.ts";
import { IDLE_MS } from "../../../core/accounts/sessions.ts";
import { endConnections } from "../../../core/connections/ending.ts";
import { extendConnection } from "../../../core/connections/opening.ts";
import { isCurrent } from "../../../core/connections/records.ts";
import { OAuthError } from "../format.ts";
import { checkVerifier, codeGrant, refreshGrant, refusal } from "../grants.ts";
import type { Fields } from "../request.ts";
import { DEVICE_GRANT, refuseWhileWaiting } from "./device.ts";
import { demandResource } from "./requests.ts";

/** Every check asks whether the connection stands, so a revocation does not wait for this. */
const ACCESS_MS = HOUR_MS;
/** How many of a connection's refresh tokens are kept, besides the one in use. */
const MAX_KEPT = 50;

const REFRESH_PREFIX = "rcr_";

// Tokens count towards no storage quota, so these bound them. A client in a loop meets the first, and spares the others.
const BY_CONNECTION: RateLimitRule = {
  name: "connection-refresh",
  limit: 100,
  windowMs: HOUR_MS,
  message: "One connection can get tokens 100 times in an hour. Keep each until it expires.",
};
const BY_ACCOUNT: RateLimitRule = {
  name: "connection-refresh-account",
  limit: 5000,
  windowMs: DAY_MS,
  message: "One account's connected apps can get tokens 5,000 times in a day.",
};

const ENDED = "It is unknown or another client's, or its connection has ended. Connect again.";

interface Held {
  connection: ConnectionRow;
  code: typeof codes.$inferSelect;
}

function isLive(now: number): SQL {
  const isActive = anyRow(users, all(eq(users.id, connections.userId), sql`not ${users.suspended}`));
  return all(isCurrent(now), isActive);
}

async function findConnection(call: Call, clientId: string, which: SQL, { resource }: Fields): Promise<Held> {
  const held = await call.db
    .select({ connection: connections, code: codes })
    .from(codes)
    .innerJoin(connections, eq(connections.id, codes.connectionId))
    .where(all(which, eq(connections.clientId, clientId), isLive(call.now)))
    .get();
  if (!held || !isOffered(call.settings.config, held.connection)) throw refusal(ENDED);
  if (resource !== undefined && demandResource(call, resource).url !== held.connection.audience)
    throw new OAuthError("invalid_target", "resource: is not the one that the person allowed");
  return held;
}

async function endReplayed(call: Call, { id }: ConnectionRow): Promise<never> {
  await commit(call, endConnections(call.db, eq(connections.id, id), "token_replayed"));
  throw refusal("It was used before, so it may have been copied, and its connection has been ended. Connect again.");
}

/** Commits `steps` with a new pair of tokens. */
async function issue(
  call: Call,
  connection: ConnectionRow,
  refreshToken: string,
  replaces: string | null,
  steps: Step[],
) {
  const { db, now } = call;
  const { id: connectionId, userId, scopes, workspaceId } = connection;
  const access = newApiKey(CONNECTED_APP_PREFIX);
  const holder = connectionQuery(call.roles, access.value).inBatch(db);
  const results = await commit(call, [
    unchanged(anyRow(connections, all(eq(connections.id, connectionId), isLive(now)))),
    ...steps,
    ...spend(db, now, BY_CONNECTION, [connectionId]),
    ...spend(db, now, BY_ACCOUNT, [sessionLimitSubject(userId, connection)]),
    extendConnection(db, connectionId, now + IDLE_MS, now),
    db.insert(connectionTokens).values({ hash: access.hash, connectionId, expiresAt: now + ACCESS_MS }),
    db.insert(refreshTokens).values({ hash: sha256(refreshToken), connectionId, replaces }),
    holder.statement,
    touches.nobody,
  ]);
  // The token would pass no check. A client that is refused here asks the person again, who can meet the requirement.
  const person = holder.valueIn(results(holder.statement));
  const reason = person?.type === "user" && exclusion(person);
  if (reason) throw refusal(`The workspace does not take the sign-in that allowed this (${reason}). Connect again.`);
  return {
    access_token: access.value,
    token_type: "Bearer",
    expires_in: ACCESS_MS / SECOND_MS,
    refresh_token: refreshToken,
    scope: scopes.join(" "),
    workspace_id: workspaceId,
  };
}

async function trade(call: Call, { connection, code }: Held): Promise<object> {
  if (code.usedAt !== null) {
    if (call.now - code.usedAt > REUSE_WINDOW_MS) await endReplayed(call, connection);
    throw refusal("The code was already used. Connect again.");
  }
  const first = REFRESH_PREFIX + newToken().value;
  const isUnused = all(eq(codes.connectionId, connection.id), isNull(codes.usedAt));
  return issue(call, connection, first, null, [
    unchanged(anyRow(codes, isUnused)),
    call.db
      .update(codes)
      .set({ usedAt: call.now, familyHash: hashFamily(first) })
      .where(isUnused),
  ]);
}

async function tradeCode(call: Call, clientId: string, fields: Fields): Promise<object> {
  // OAuth 2.1 drops the address here, as the verifier does its job.
  const given = validate(codeGrant.partial({ redirect_uri: true }), fields);
  const held = await findConnection(call, clientId, eq(codes.hash, sha256(given.code)), fields);
  const { challenge, redirectUri } = held.code;
  if (challenge === null) throw refusal(ENDED);
  if ((given.redirect_uri ?? redirectUri) !== redirectUri)
    throw refusal("redirect_uri is not the one that the request began with.");
  checkVerifier(challenge, given.code_verifier);
  return trade(call, held);
}

async function tradeDeviceCode(call: Call, clientId: string, fields: Fields): Promise<object> {
  const { device_code: code } = validate(z.object({ device_code: z.string() }), fields);
  await refuseWhileWaiting(call, clientId, code);
  const which = all(eq(codes.hash, sha256(code)), isNull(codes.challenge));
  return trade(call, await findConnection(call, clientId, which, fields));
}

function isFamilyOf(token: string): SQL {
  return eq(codes.familyHash, hashFamily(token));
}

/**
 * A token works until one that was given for it is used. So an answer may be lost, and two places may refresh at once.
 * Using a token spends every other but those given for it, and one that comes back after that has been copied.
 */
async function refresh(call: Call, clientId: string, fields: Fields): Promise<object> {
  const { db, now } = call;
  const { refresh_token: token } = validate(refreshGrant, fields);
  const hash = sha256(token);
  const { connection } = await findConnection(call, clientId, isFamilyOf(token), fields);
  const { spentAt } = refreshTokens;
  const isOurs = eq(refreshTokens.connectionId, connection.id);
  const works = all(eq(refreshTokens.hash, hash), isOurs, or(isNull(spentAt), gt(spentAt, now - REUSE_WINDOW_MS)));
  if (!(await db.select({ spentAt }).from(refreshTokens).where(works).get())) return endReplayed(call, connection);
  const others = all(isOurs, ne(refreshTokens.hash, hash));
  const isUnspent = sql`(select own.spent_at is null from ${refreshTokens} as own where own.hash = ${hash})`;
  const surplus = sql`select rowid from ${refreshTokens} where ${others} order by rowid desc limit -1 offset ${MAX_KEPT}`;
  return issue(call, connection, nextInFamily(token), hash, [
    unchanged(anyRow(refreshTokens, works)),
    db
      .update(refreshTokens)
      .set({ spentAt: now })
      .where(all(others, isNull(spentAt), sql`${refreshTokens.replaces} is not ${hash}`, isUnspent)),
    db.delete(refreshTokens).where(all(others, or(lt(spentAt, now - REUSE_WINDOW_MS), sql`rowid in (${surplus})`))),
  ]);
}

export function grantTokens(call: Call, clientId: string, fields: Fields): Promise<object> {
  const { grant_type: type } = validate(z.object({ grant_type: z.string() }), fields);
  if (type === "authorization_code") return tradeCode(call, clientId, fields);
  if (type === "refresh_token") return refresh(call, clientId, fields);
  if (type === DEVICE_GRANT) return tradeDeviceCode(call, clientId, fields);
  const known = `authorization_code, refresh_token or ${DEVICE_GRANT}`;
  throw new OAuthError("unsupported_grant_type", `grant_type: must be ${known}`);
}

/** Either kind of token ends the whole connection. One that is unknown is answered the same (RFC 7009). */
export async function revokeToken(
  call: Call,
  clientId: string,
  { token = "" }: Fields,
): Promise<Record<string, never>> {
  const { db } = call;
  const owner = token.startsWith(REFRESH_PREFIX)
    ? db.select({ id: codes.connectionId }).from(codes).where(isFamilyOf(token))
    : db
        .select({ id: connectionTokens.connectionId })
        .from(connectionTokens)
        .where(eq(connectionTokens.hash, sha256(token)));
  const held = await owner.get();
  const which = held && all(eq(connections.id, held.id), eq(connections.clientId, clientId));
  if (which) await commit(call, endConnections(db, which, "revoked"));
  return {};
}
