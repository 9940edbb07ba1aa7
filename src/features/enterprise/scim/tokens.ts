import { eq, type SQL, sql } from "drizzle-orm";
import { type Directory, type Member, WHILE_DELETED, workspaceIsLive } from "../../../access/callers/callers.ts";
import type { CallerQuery } from "../../../access/callers/queries.ts";
import { touches } from "../../../access/lease/touches.ts";
import type { Incoming } from "../../../access/requests/incoming.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { audit, edit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { remember } from "../../../access/writes/idempotency.ts";
import { scimTokens as api, type ScimToken } from "../../../contract/api/directory.ts";
import { newApiKey, SCIM_TOKEN_PREFIX } from "../../../platform/crypto/api-keys.ts";
import { newId, sha256 } from "../../../platform/crypto/tokens.ts";
import { ensure, exists } from "../../../platform/db/batch.ts";
import { readNewestFirst } from "../../../platform/db/paging.ts";
import { deletions } from "../../../platform/db/schema/deletions.ts";
import { type ScimTokenRow, scimTokens } from "../../../platform/db/schema/directory.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, type Db, differsFrom, only } from "../../../platform/db/sql.ts";
import { ApiError, found } from "../../../platform/http/errors.ts";
import { iso } from "../../../platform/time.ts";
import { reviewSponsors } from "../../core/membership/sponsor-review.ts";
import { planHas } from "../../core/plans/features.ts";
import { revokeScimTokens } from "../../teams/footprint/clean-up.ts";
import { SCIM_PREFIX } from "./format.ts";

const MAX_TOKENS = 10;

/** Who holds a SCIM token. */
export function directoryQuery(_: Incoming, value: string): CallerQuery {
  const { id, name, workspaceId, revokesFootprint, lastUsedAt, createdById: holderId } = scimTokens;
  const workspaceName = sql<string>`${workspaces.name}`.as("workspace_name");
  const select = (db: Db) =>
    db
      .select({
        id,
        name,
        workspaceId,
        revokesFootprint,
        lastUsedAt,
        holderId,
        workspaceName,
        deletedAt: workspaces.deletedAt,
      })
      .from(scimTokens)
      .innerJoin(workspaces, eq(workspaces.id, workspaceId))
      .where(eq(scimTokens.hash, sha256(value)));

  function callerIn([row]: Awaited<ReturnType<typeof select>>): Directory | undefined {
    if (!row) return undefined;
    const isSame = anyRow(scimTokens, all(eq(id, row.id), eq(revokesFootprint, row.revokesFootprint)));
    return {
      ...row,
      type: "directory",
      expiresAtMs: row.deletedAt === null ? Infinity : WHILE_DELETED,
      lastUsedAtMs: row.lastUsedAt ?? 0,
      isValid: all(isSame, workspaceIsLive(row.workspaceId)),
    };
  }

  /** A directory that is turned away may have had a leaver to report, which a restore must know. */
  async function read(db: Db): Promise<Directory | undefined> {
    const caller = callerIn(await select(db));
    if (caller?.expiresAtMs !== WHILE_DELETED) return caller;
    const isNews = all(eq(deletions.id, caller.workspaceId), eq(deletions.missedDirectory, false));
    await db.update(deletions).set({ missedDirectory: true }).where(isNews);
    // A restore that came too soon to know of it lets this request in.
    return callerIn(await select(db));
  }

  return {
    type: "directory",
    id: value,
    credential: value,
    factsIn: () => [],
    read,
    inBatch: (db) => ({ statement: select(db), valueIn: callerIn }),
  };
}

/** Only the owner is shown tokens. */
function present({ settings, caller }: Call<Member>, row: ScimTokenRow): ScimToken {
  return {
    id: row.id,
    name: row.name,
    prefix: row.prefix,
    base_url: settings.PUBLIC_URL + SCIM_PREFIX,
    revoke_footprint: row.revokesFootprint,
    known_to_former_owner: row.createdById !== caller.id,
    last_used_at: iso(row.lastUsedAt),
    created_at: iso(row.createdAt),
  };
}

function isOwn({ caller }: Call<Member>, id?: string): SQL {
  return all(eq(scimTokens.workspaceId, caller.workspaceId), id === undefined ? undefined : eq(scimTokens.id, id));
}

export const scimTokenRoutes: Route[] = [
  route(api.list, (call) => readNewestFirst(call.db, scimTokens, isOwn(call), call.query, (row) => present(call, row))),

  route(
    api.create,
    async (call) => {
      const { db, caller, body, now } = call;
      const { workspaceId } = caller;
      const { value: token, hash, prefix } = newApiKey(SCIM_TOKEN_PREFIX);
      const { name, revoke_footprint: revokesFootprint } = body;
      const row = {
        id: newId("scim"),
        workspaceId,
        name,
        hash,
        prefix,
        revokesFootprint,
        createdById: caller.id,
        lastUsedAt: null,
        createdAt: now,
      };
      const plan = planHas(call, workspaceId, "scim", "SCIM");
      const isInherited = all(isOwn(call), sql`+${scimTokens.createdById} <> ${call.caller.id}`);
      await commit(call, [
        // A former owner's token can be replaced on any plan.
        ensure(sql`${plan.holds} or ${anyRow(scimTokens, isInherited)}`, plan.refusal),
        ensure(
          sql`(select count(*) from ${scimTokens} where ${isOwn(call)}) < ${MAX_TOKENS}`,
          () => new ApiError("conflict", `A workspace can have ${MAX_TOKENS} SCIM tokens. Revoke one first.`),
        ),
        db.insert(scimTokens).values(row),
        audit(
          "scim_token.created",
          { type: "scim_token", id: row.id, name },
          { changes: { revoke_footprint: { to: revokesFootprint } } },
        ),
        ...(await remember(call, { id: row.id, shownOnce: token })),
      ]);
      return { ...present(call, row), token };
    },
    {
      async replay(call, { id, shownOnce = "" }) {
        const row = found(await call.db.select().from(scimTokens).where(isOwn(call, id)).get(), "SCIM token");
        return { ...present(call, row), token: shownOnce };
      },
    },
  ),

  route(api.update, async (call) => {
    const { name, revoke_footprint: revokesFootprint } = call.body;
    const own = isOwn(call, call.params.id);
    const update = call.db.update(scimTokens).set({ name, revokesFootprint }).where(own).returning();
    const results = await commit(call, [
      exists(scimTokens, own, "SCIM token"),
      audit(
        "scim_token.updated",
        { type: "scim_token", id: scimTokens.id, name: name ?? scimTokens.name },
        {
          each: [scimTokens, all(own, differsFrom(scimTokens, { name, revokesFootprint }))],
          changes: {
            name: edit(scimTokens.name, name),
            revoke_footprint: edit(scimTokens.revokesFootprint, revokesFootprint),
          },
        },
      ),
      update,
    ]);
    return present(call, only(results(update)));
  }),

  route(api.revoke, async (call) => {
    const own = isOwn(call, call.params.id);
    // No isolate holds a SCIM token, so nobody is touched for it.
    await commit(call, [
      exists(scimTokens, own, "SCIM token"),
      ...revokeScimTokens(call.db, own),
      ...reviewSponsors(call, call.caller.workspaceId),
      touches.nobody,
    ]);
    return { ok: true };
  }),
];
