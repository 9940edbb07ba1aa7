import { eq, getTableColumns, type SQL, sql } from "drizzle-orm";
import { type Actor, connectionIdOf, isMember, responsibleAccountOf } from "../../../access/callers/callers.ts";
import { demandRankFor } from "../../../access/permissions/gate.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { remember } from "../../../access/writes/idempotency.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { joinLinks as api } from "../../../contract/api/join-links.ts";
import { JOIN_LINK_PREFIX, newApiKey } from "../../../platform/crypto/api-keys.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { ensure, exists } from "../../../platform/db/batch.ts";
import { readNewestFirst } from "../../../platform/db/paging.ts";
import { joinLinks } from "../../../platform/db/schema/join-links.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, insertEach, only } from "../../../platform/db/sql.ts";
import { ApiError, found } from "../../../platform/http/errors.ts";
import { readExpiry } from "../../../platform/http/expiry.ts";
import { iso, SECOND_MS } from "../../../platform/time.ts";
import { linkTo } from "../../core/accounts/links.ts";
import { hasVerifiedAddress } from "../../core/accounts/users.ts";
import { isOpenLink, revokeJoinLinks } from "../../core/invitation-closing/join-links.ts";
import { assignmentOf, chooseRole, stillAsRead } from "../../core/membership/role-lookup.ts";
import { isBackedLink } from "../../core/membership/sponsors.ts";
import { joiningByLink } from "./joining.ts";
import { linkExtras, presentJoinLink } from "./records.ts";

const MAX_LINKS = 50;

function isOwn({ caller }: Call<Actor>, id?: string): SQL {
  return all(eq(joinLinks.workspaceId, caller.workspaceId), id === undefined ? undefined : eq(joinLinks.id, id));
}

function selectLink(call: Call<Actor>, id: string) {
  return call.db
    .select({ ...getTableColumns(joinLinks), ...linkExtras(call) })
    .from(joinLinks)
    .where(isOwn(call, id));
}

/** Those that have run out stay listed until their room is needed. */
function makeRoom(call: Call<Actor>): Step[] {
  const hasRoom = sql`(select count(*) from ${joinLinks} where ${isOwn(call)}) < ${MAX_LINKS}`;
  const spent = all(isOwn(call), sql`not (${isOpenLink(call.now)})`);
  const oldest = sql`(select id from ${joinLinks} where ${spent} order by created_at limit 1)`;
  return [
    call.db.delete(joinLinks).where(sql`${joinLinks.id} = ${oldest} and not ${hasRoom}`),
    ensure(hasRoom, () => new ApiError("conflict", `A workspace can have ${MAX_LINKS} join links. Revoke one first.`)),
  ];
}

function unsponsoredKey(): ApiError {
  const message = "A key's link rests on whoever was shown the key, and they can no longer give this role. Rotate it.";
  return new ApiError("sponsor_required", message);
}

export const joinLinkRoutes: Route[] = [
  ...joiningByLink,

  route(api.list, (call) =>
    readNewestFirst(call.db, joinLinks, isOwn(call), call.query, (row) => presentJoinLink(call, row), linkExtras(call)),
  ),

  route(
    api.create,
    async (call) => {
      const { db, caller, body, now, settings } = call;
      const { workspaceId } = caller;
      // Whoever it lets in would hold more than the token's scopes, and outlast it.
      if (connectionIdOf(caller))
        throw new ApiError("forbidden", "A connected app or a personal token cannot make a join link.");
      const role = await chooseRole(call, body);
      const asked = readExpiry(body.expires_at, now);
      const expiresAt = asked === undefined ? now + settings.INVITATION_TTL_SECONDS * SECOND_MS : asked;
      const [id, token, sponsorId] = [newId("join"), newApiKey(JOIN_LINK_PREFIX), responsibleAccountOf(caller)];
      const row = {
        id,
        workspaceId,
        tokenHash: token.hash,
        prefix: token.prefix,
        ...assignmentOf(role),
        sponsorId,
        sponsorJoinedAt: members.joinedAt,
        keyId: caller.type === "api_key" ? caller.id : null,
        maxUses: body.max_uses ?? null,
        expiresAt,
        createdAt: now,
      };
      const url = linkTo(call, "/join", token.value);
      const changes = {
        role: { to: role.rank },
        role_id: { to: role.id },
        max_uses: { to: row.maxUses },
        expires_at: { to: iso(expiresAt) },
      };
      const read = selectLink(call, id);
      const results = await commit(call, [
        ...stillAsRead(call, role),
        ...hasVerifiedAddress(call, "make a join link"),
        ...makeRoom(call),
        insertEach(db, joinLinks, row, sql`from ${members} where ${isMember(workspaceId, sponsorId)}`),
        ensure(anyRow(joinLinks, all(isOwn(call, id), isBackedLink(call))), unsponsoredKey),
        audit("join_link.created", { type: "join_link", id, name: row.prefix }, { changes }),
        ...(await remember(call, { id, shownOnce: url })),
        read,
      ]);
      return { ...presentJoinLink(call, only(results(read))), url };
    },
    {
      async replay(call, { id, shownOnce = "" }) {
        return { ...presentJoinLink(call, found(await selectLink(call, id).get(), "join link")), url: shownOnce };
      },
    },
  ),

  route(api.revoke, async (call) => {
    const { db, caller } = call;
    const own = isOwn(call, call.params.id);
    // A link's rank never changes, so the commit need not prove it.
    const link = await db.select({ role: joinLinks.role }).from(joinLinks).where(own).get();
    demandRankFor(caller, found(link, "join link").role);
    await commit(call, [exists(joinLinks, own, "join link"), ...revokeJoinLinks(db, own)]);
    return { ok: true };
  }),
];
