// The device flow (RFC 8628). Nothing ties a code to the device that shows it, so only a vouched client may use it.
import { eq, gt, type SQL, sql } from "drizzle-orm";
import { customAlphabet } from "nanoid";
import { type Person, sessionLimitSubject } from "../../../../access/callers/callers.ts";
import { touches } from "../../../../access/lease/touches.ts";
import { type Call, type Route, route } from "../../../../access/requests/route.ts";
import { commit } from "../../../../access/writes/commit.ts";
import { countGuess } from "../../../../access/writes/guesses.ts";
import { consent as api, wishes } from "../../../../contract/api/consent.ts";
import { networkOf } from "../../../../platform/addresses.ts";
import { newToken, sha256 } from "../../../../platform/crypto/tokens.ts";
import { ensure, unchanged } from "../../../../platform/db/batch.ts";
import { counterKey, type RateLimitRule, refund, spend } from "../../../../platform/db/rate-limits.ts";
import { deviceRequests as requests } from "../../../../platform/db/schema/connection-grants.ts";
import { all, anyRow, noRow } from "../../../../platform/db/sql.ts";
import { invalid, rateLimited } from "../../../../platform/http/errors.ts";
import { validate } from "../../../../platform/http/input.ts";
import { MINUTE_MS, SECOND_MS } from "../../../../platform/time.ts";
import { demandOwnSignIn } from "../../../core/connections/opening.ts";
import { connectedClientOf } from "../client-authentication.ts";
import { OAuthError } from "../format.ts";
import type { Fields } from "../request.ts";
import { type Asked, allow, questionOf } from "./consent.ts";
import { configuredClient, readWanted } from "./requests.ts";

export const DEVICE_GRANT = "urn:ietf:params:oauth:grant-type:device_code";

const LIFE_MS = 10 * MINUTE_MS;
const INTERVAL_MS = 5 * SECOND_MS;
/** A poll that left on time may overtake a slow one. */
const JITTER_MS = SECOND_MS;
const MAX_FOR_NETWORK = 50;
const MAX_KEPT = 10_000;

/** 34 bits. With no vowels it spells nothing, and it has no letter that passes for a digit. */
const newUserCode = customAlphabet("BCDFGHJKLMNPQRSTVWXZ", 8);

const message = "Too many wrong codes. Wait, then try again.";
const BY_ACCOUNT: RateLimitRule = { name: "device-code", limit: 10, windowMs: 15 * MINUTE_MS, message };
const BY_NETWORK: RateLimitRule = { name: "device-code-network", limit: 50, windowMs: 15 * MINUTE_MS, message };

export async function beginDevice(call: Call, fields: Fields): Promise<object> {
  const { db, now } = call;
  const clientId = connectedClientOf(call, fields);
  if (!clientId) throw new OAuthError("invalid_client", "client_id: is not the id of one of connected_apps.clients");
  if (!configuredClient(call, clientId)?.device)
    throw new OAuthError("unauthorized_client", "The device flow is for a configured client with device: true.");
  const wanted = readWanted(call, validate(wishes, fields));
  const [{ value, hash }, letters] = [newToken(), newUserCode()];
  const [userCodeHash, networkHash] = [sha256(letters), counterKey("device", networkOf(call.ip))];
  const waiting = all(eq(requests.networkHash, networkHash), gt(requests.expiresAt, now));
  await commit(call, [
    ensure(sql`(select count(*) from ${requests} where ${waiting}) < ${MAX_FOR_NETWORK}`, () =>
      rateLimited("Too many devices at this address are waiting to be allowed. Wait, then try again.", LIFE_MS),
    ),
    unchanged(noRow(requests, eq(requests.userCodeHash, userCodeHash))),
    db.insert(requests).values({ ...wanted, hash, userCodeHash, clientId, networkHash, expiresAt: now + LIFE_MS }),
    db.delete(requests).where(sql`rowid <= (select max(rowid) from ${requests}) - ${MAX_KEPT}`),
  ]);
  const [user_code, page] = [`${letters.slice(0, 4)}-${letters.slice(4)}`, `${call.settings.PUBLIC_URL}/device`];
  return {
    device_code: value,
    user_code,
    verification_uri: page,
    verification_uri_complete: `${page}?user_code=${user_code}`,
    expires_in: LIFE_MS / SECOND_MS,
    interval: INTERVAL_MS / SECOND_MS,
  };
}

/** Tells a device why it has no tokens yet. Once it is allowed its request is gone, and its code is a connection's. */
export async function refuseWhileWaiting(call: Call, clientId: string, code: string): Promise<void> {
  const { db, now } = call;
  const isThis = all(eq(requests.hash, sha256(code)), eq(requests.clientId, clientId));
  const request = await db.select().from(requests).where(isThis).get();
  if (!request) return;
  if (request.isDenied) throw new OAuthError("access_denied", "The person said no.");
  if (request.expiresAt <= now) throw new OAuthError("expired_token", "The code has expired. Start again.");
  if (now - (request.polledAt ?? 0) < INTERVAL_MS - JITTER_MS)
    throw new OAuthError("slow_down", `Ask at most once in ${INTERVAL_MS / SECOND_MS} seconds.`);
  await commit(call, [db.update(requests).set({ polledAt: now }).where(isThis), touches.nobody]);
  throw new OAuthError("authorization_pending", "The person has not answered yet.");
}

/** The request that a typed code is for. The guess is counted in the batch that looks, so the limit is exact. */
async function findTyped(call: Call<Person>, typed: string): Promise<{ asked: Asked; hash: string; isOpen: SQL }> {
  const { db, now, caller } = call;
  demandOwnSignIn(caller);
  const letters = typed.toUpperCase().replace(/[^A-Z0-9]/g, "");
  const isOpen = all(
    eq(requests.userCodeHash, sha256(letters)),
    eq(requests.isDenied, false),
    gt(sql`+${requests.expiresAt}`, now),
  );
  const [account, network] = [sessionLimitSubject(caller.id, caller), networkOf(call.ip)];
  const keys = [counterKey(BY_ACCOUNT.name, account), counterKey(BY_NETWORK.name, network)];
  const lookup = db.select().from(requests).where(isOpen);
  // It only counts, and belongs to no workspace.
  const results = await countGuess({ ...call, caller: null }, [
    ...spend(db, now, BY_ACCOUNT, [account]),
    ...spend(db, now, BY_NETWORK, [network]),
    refund(db, keys, anyRow(requests, isOpen)),
    lookup,
  ]);
  const [request] = results(lookup);
  const client = configuredClient(call, request?.clientId);
  if (!request || !client?.device) throw invalid("user_code", "is wrong, has expired, or was already used");
  const { scopes, audience, hash } = request;
  return { asked: { clientId: client.id, name: client.name, scopes, audience }, hash, isOpen };
}

export const deviceRoutes: Route[] = [
  route(api.previewDevice, async (call) => questionOf(call, (await findTyped(call, call.body.user_code)).asked)),

  route(api.approve, async (call) => {
    const { asked, hash, isOpen } = await findTyped(call, call.body.user_code);
    const { id, steps } = await allow(call, asked, call.body.scopes, { hash });
    await commit(call, [unchanged(anyRow(requests, isOpen)), call.db.delete(requests).where(isOpen), ...steps]);
    return { ok: true, id };
  }),

  route(api.deny, async (call) => {
    const { isOpen } = await findTyped(call, call.body.user_code);
    const denied = call.db.update(requests).set({ isDenied: true }).where(isOpen);
    await commit(call, [unchanged(anyRow(requests, isOpen)), denied]);
    return { ok: true };
  }),
];
