import { eq, getTableColumns, isNotNull, isNull, type SQL } from "drizzle-orm";
import type * as z from "zod";
import type { Member, Person } from "../../../access/callers/callers.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { remember } from "../../../access/writes/idempotency.ts";
import {
  connections as api,
  type Connection,
  myConnections,
  personalTokens,
} from "../../../contract/api/connections.ts";
import type { pageQuery } from "../../../contract/fields.ts";
import { newApiKey, PERSONAL_TOKEN_PREFIX } from "../../../platform/crypto/api-keys.ts";
import { exists, unchanged } from "../../../platform/db/batch.ts";
import { type AnyPage, readNewestFirst } from "../../../platform/db/paging.ts";
import { connectionPolicies, connections, connectionTokens } from "../../../platform/db/schema/connections.ts";
import { all, differsFrom, noRow, only } from "../../../platform/db/sql.ts";
import { found } from "../../../platform/http/errors.ts";
import { readExpiry } from "../../../platform/http/expiry.ts";
import { DAY_MS } from "../../../platform/time.ts";
import { endConnections } from "./ending.ts";
import { openConnection } from "./opening.ts";
import { isBarred, readPolicy } from "./policy.ts";
import { connectionExtras, isConnectionOf, isCurrent, presentConnection } from "./records.ts";

const DEFAULT_TOKEN_MS = 30 * DAY_MS;

const IS_TOKEN = isNull(connections.clientId);
const IS_APP = isNotNull(connections.clientId);

/** A session that a workspace's provider opened sees nothing of any other workspace. */
function isOwn({ id, ssoWorkspaceId }: Person, kind: SQL): SQL {
  return all(ssoWorkspaceId ? isConnectionOf(ssoWorkspaceId, id) : eq(connections.userId, id), kind);
}

function list(call: Call & { query: z.output<typeof pageQuery> }, which: SQL): Promise<AnyPage<Connection>> {
  const { db, now, query } = call;
  return readNewestFirst(db, connections, all(which, isCurrent(now)), query, presentConnection, connectionExtras);
}

async function revoke(call: Call & { params: { id: string } }, among: SQL, what: string): Promise<{ ok: true }> {
  const which = all(eq(connections.id, call.params.id), among);
  const current = call.db
    .select({ id: connections.id })
    .from(connections)
    .where(all(which, isCurrent(call.now)));
  // One in a deleted workspace is not found, but it ends too, or a restore would bring it back.
  const results = await commit(call, [
    exists(connections, which, what),
    current,
    ...endConnections(call.db, which, "revoked"),
  ]);
  found(results(current)[0], what);
  return { ok: true };
}

function selectOwn({ db, caller }: Call<Member>, id: string) {
  return db
    .select({ ...getTableColumns(connections), ...connectionExtras })
    .from(connections)
    .where(all(eq(connections.id, id), isConnectionOf(caller.workspaceId, caller.id)));
}

export const connectionRoutes: Route[] = [
  route(personalTokens.list, (call) => list(call, isOwn(call.caller, IS_TOKEN))),
  route(personalTokens.revoke, (call) => revoke(call, isOwn(call.caller, IS_TOKEN), "token")),

  route(
    personalTokens.create,
    async (call) => {
      const { name, scopes, expires_at } = call.body;
      const { value, hash, prefix } = newApiKey(PERSONAL_TOKEN_PREFIX);
      const chosen = readExpiry(expires_at, call.now);
      const expiresAt = chosen === undefined ? call.now + DEFAULT_TOKEN_MS : chosen;
      const { id, steps } = await openConnection(call, {
        clientId: null,
        name,
        scopes,
        audience: null,
        expiresAt,
        prefix,
      });
      const read = selectOwn(call, id);
      const results = await commit(call, [
        ...steps,
        call.db.insert(connectionTokens).values({ hash, connectionId: id }),
        ...(await remember(call, { id, shownOnce: value })),
        read,
      ]);
      return { ...presentConnection(only(results(read))), token: value };
    },
    {
      async replay(call, { id, shownOnce = "" }) {
        return { ...presentConnection(found(await selectOwn(call, id).get(), "token")), token: shownOnce };
      },
    },
  ),

  route(myConnections.list, (call) => list(call, isOwn(call.caller, IS_APP))),
  route(myConnections.revoke, (call) => revoke(call, isOwn(call.caller, IS_APP), "connection")),

  route(api.list, (call) => {
    const { workspaceId } = call.caller;
    const { user_id: userId } = call.query;
    return list(call, userId ? isConnectionOf(workspaceId, userId) : eq(connections.workspaceId, workspaceId));
  }),
  route(api.revoke, (call) => revoke(call, eq(connections.workspaceId, call.caller.workspaceId), "connection")),

  route(api.getPolicy, ({ db, caller }) => readPolicy(db, caller.workspaceId)),

  route(api.setPolicy, async (call) => {
    const { db, caller, body } = call;
    const { workspaceId } = caller;
    const before = await readPolicy(db, workspaceId);
    const after = { ...body, allowed_clients: body.allowed_clients && [...new Set(body.allowed_clients)] };
    const isSame = (field: keyof typeof after): boolean =>
      JSON.stringify(before[field]) === JSON.stringify(after[field]);
    const fields = (["allowed_clients", "personal_tokens"] as const).filter((field) => !isSame(field));
    if (fields.length === 0) return after;
    const columns = (policy: typeof after) => ({
      allowedClients: policy.allowed_clients,
      allowsPersonalTokens: policy.personal_tokens,
    });
    const isThis = eq(connectionPolicies.workspaceId, workspaceId);
    const barred = all(eq(connections.workspaceId, workspaceId), isBarred(workspaceId, connections.clientId));
    await commit(call, [
      unchanged(noRow(connectionPolicies, all(isThis, differsFrom(connectionPolicies, columns(before))))),
      audit(
        "connection.policy_changed",
        { type: "workspace", id: workspaceId, name: caller.workspaceName },
        { changes: Object.fromEntries(fields.map((field) => [field, { from: before[field], to: after[field] }])) },
      ),
      db.delete(connectionPolicies).where(isThis),
      db.insert(connectionPolicies).values({ workspaceId, ...columns(after) }),
      ...endConnections(db, barred, "not_allowed"),
    ]);
    return after;
  }),
];
