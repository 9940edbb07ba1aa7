import { eq, getTableColumns, lte, type SQL, sql } from "drizzle-orm";
import type { Member } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import { type Call, type Memo, type Route, route } from "../../../access/requests/route.ts";
import { noteNarrowing } from "../../../access/storage/quota.ts";
import { audit, edit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { remember } from "../../../access/writes/idempotency.ts";
import { isAtVersion } from "../../../access/writes/versions.ts";
import { type ApiKey, apiKeys as api } from "../../../contract/api/api-keys.ts";
import { newApiKey } from "../../../platform/crypto/api-keys.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { ensure, exists } from "../../../platform/db/batch.ts";
import { readNewestFirst } from "../../../platform/db/paging.ts";
import { apiKeySecrets, apiKeys, invitations } from "../../../platform/db/schema/teams.ts";
import { all, differsFrom, isOneOf, noRow, only } from "../../../platform/db/sql.ts";
import { ApiError, found } from "../../../platform/http/errors.ts";
import { iso } from "../../../platform/time.ts";
import { revokeInvitations } from "../../core/membership/open-invitations.ts";
import { readKeyFields } from "./fields.ts";
import { editableOf, keyExtras, keyTarget, presentKey, revokeKeys } from "./records.ts";
import { demandScopes, holdsScopesOf } from "./scopes.ts";

function isKey(caller: Member, id: string): SQL {
  return all(eq(apiKeys.workspaceId, caller.workspaceId), eq(apiKeys.id, id));
}

function keyFields(now: number) {
  return { ...getTableColumns(apiKeys), ...keyExtras(now) };
}

async function readKey({ db, caller, now }: Call<Member>, id: string): Promise<ApiKey> {
  return presentKey(found(await db.select(keyFields(now)).from(apiKeys).where(isKey(caller, id)).get(), "API key"));
}

async function replay(call: Call<Member>, { id, shownOnce = "" }: Memo): Promise<ApiKey & { key: string }> {
  return { ...(await readKey(call, id)), key: shownOnce };
}

/** On `api_keys`: these scopes are fewer than it has, and none is new. */
function losesScopes(scopes: string[] | undefined): SQL {
  if (!scopes) return sql`false`;
  const kept = sql`(select count(*) from json_each(${apiKeys.scopes}) where ${isOneOf(sql`value`, scopes)})`;
  return sql`${kept} = ${scopes.length} and json_array_length(${apiKeys.scopes}) > ${scopes.length}`;
}

export const apiKeyRoutes: Route[] = [
  route(api.list, ({ db, caller, query, now }) => {
    const creator = query.created_by_id === undefined ? undefined : eq(apiKeys.createdById, query.created_by_id);
    const where = all(eq(apiKeys.workspaceId, caller.workspaceId), creator);
    const tally = creator ? undefined : { scope: caller.workspaceId };
    return readNewestFirst(db, apiKeys, where, query, presentKey, keyExtras(now), { tally });
  }),

  route(api.get, (call) => readKey(call, call.params.id)),

  route(
    api.create,
    async (call) => {
      const { db, caller, body, now } = call;
      const { scopes = [], allowedIps = [], allowedOrigins = [], ...limits } = readKeyFields(body, call.roles, now);
      demandScopes(call, scopes);
      const id = newId("key");
      const { value, hash, prefix } = newApiKey();
      const insert = db
        .insert(apiKeys)
        .values({
          ...limits,
          id,
          workspaceId: caller.workspaceId,
          name: body.name,
          prefix,
          scopes,
          allowedIps,
          allowedOrigins,
          createdById: caller.id,
          createdByName: caller.name,
          createdAt: now,
        })
        .returning(keyFields(call.now));
      const results = await commit(call, [
        insert,
        db.insert(apiKeySecrets).values({ hash, keyId: id, shownToId: caller.id }),
        audit("api_key.created", { type: "api_key", id, name: body.name }, { changes: { scopes: { to: scopes } } }),
        ...(await remember(call, { id, shownOnce: value })),
      ]);
      return { ...presentKey(only(results(insert))), key: value };
    },
    { replay },
  ),

  route(api.update, async (call) => {
    const where = isKey(call.caller, call.params.id);
    const fields = readKeyFields(call.body, call.roles, call.now);
    demandScopes(call, fields.scopes ?? []);
    const changes = {
      name: edit(apiKeys.name, fields.name),
      scopes: edit(apiKeys.scopes, fields.scopes),
      allowed_ips: edit(apiKeys.allowedIps, fields.allowedIps),
      allowed_origins: edit(apiKeys.allowedOrigins, fields.allowedOrigins),
      expires_at: edit(apiKeys.expiresAt, fields.expiresAt && iso(fields.expiresAt)),
      rate_limit_per_minute: edit(apiKeys.rateLimitPerMinute, fields.rateLimitPerMinute),
    };
    const differs = differsFrom(apiKeys, fields);
    const access = { ...fields, name: undefined };
    const update = call.db
      .update(apiKeys)
      .set({ ...fields, version: sql`${apiKeys.version} + iif(${differs}, 1, 0)` })
      .where(where)
      .returning(keyFields(call.now));
    const results = await commit(call, [
      exists(apiKeys, where, "API key"),
      ...(await isAtVersion(call.db, call.body.version, [apiKeys, where, "API key"], editableOf)),
      noteNarrowing(call.db, call.caller.workspaceId, [apiKeys, where], losesScopes(fields.scopes)),
      audit("api_key.updated", keyTarget, { each: [apiKeys, all(where, differs)], changes }),
      touches.keys(all(where, differsFrom(apiKeys, access))),
      Object.values(access).some((value) => value !== undefined) ? touches.again : touches.nobody,
      update,
      ...holdsScopesOf(call, where),
    ]);
    return presentKey(only(results(update)));
  }),

  route(api.revoke, async (call) => {
    const where = isKey(call.caller, call.params.id);
    const sent = all(eq(invitations.workspaceId, call.caller.workspaceId), eq(invitations.invitedById, call.params.id));
    await commit(call, [
      exists(apiKeys, where, "API key"),
      ...(call.query.revoke_invitations ? revokeInvitations(call, sent) : []),
      ...revokeKeys(call.db, where, sql`${call.caller.workspaceId}`),
    ]);
    return { ok: true };
  }),

  route(
    api.rotate,
    async (call) => {
      const { db, params, body } = call;
      const where = isKey(call.caller, params.id);
      const { value, hash, prefix } = newApiKey();
      // Zero is no time at all, whatever another isolate's clock says.
      const graceEndsAt = body.grace_seconds === 0 ? 0 : call.now + body.grace_seconds * 1000;
      const update = db.update(apiKeys).set({ prefix }).where(where).returning(keyFields(call.now));
      const results = await commit(call, [
        exists(apiKeys, where, "API key"),
        ...holdsScopesOf(call, where),
        ensure(
          noRow(apiKeys, all(where, lte(apiKeys.expiresAt, call.now))),
          () =>
            new ApiError(
              "conflict",
              "This key has expired, so a new secret would not work. Set a later expires_at first.",
            ),
        ),
        // A rotation shortens an earlier grace period and never extends one.
        db
          .update(apiKeySecrets)
          .set({ expiresAt: sql`min(coalesce(${apiKeySecrets.expiresAt}, ${graceEndsAt}), ${graceEndsAt})` })
          .where(eq(apiKeySecrets.keyId, params.id)),
        db.insert(apiKeySecrets).values({ hash, keyId: params.id, shownToId: call.caller.id }),
        audit("api_key.rotated", keyTarget, {
          each: [apiKeys, where],
          changes: { prefix: edit(apiKeys.prefix, prefix), grace_seconds: { to: body.grace_seconds } },
        }),
        touches.keys(where),
        update,
        ...(await remember(call, { id: params.id, shownOnce: value })),
      ]);
      return { ...presentKey(only(results(update))), key: value };
    },
    { replay },
  ),
];
