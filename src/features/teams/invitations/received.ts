// Invitations as their invitee finds them without the link, after signing up directly.

import { count, eq, type SQL, sql } from "drizzle-orm";
import type { Person } from "../../../access/callers/callers.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { account } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { myInvitations as api } from "../../../contract/api/invitations.ts";
import { ensure } from "../../../platform/db/batch.ts";
import { readList } from "../../../platform/db/paging.ts";
import { invitations, workspaces } from "../../../platform/db/schema/teams.ts";
import { all } from "../../../platform/db/sql.ts";
import { isAnyAddressOf } from "../../../platform/email-addresses.ts";
import { ApiError, found } from "../../../platform/http/errors.ts";
import { iso } from "../../../platform/time.ts";
import { hasProvedAddress } from "../../core/accounts/users.ts";
import { invitationGone, isPendingByAddress } from "../../core/membership/open-invitations.ts";
import { NEEDS_THE_LINK } from "../../core/membership/refusals.ts";
import { isBacked } from "../../core/membership/sponsors.ts";
import { mayBeLeavers } from "../../core/people/records.ts";
import { isLiveWorkspace } from "../../core/workspaces/records.ts";
import { join, useLink } from "./joining.ts";
import { forgetLink, type OpenInvitation } from "./links.ts";
import { offerFields, presentOffer, statusOf } from "./records.ts";

const inLiveWorkspace = isLiveWorkspace(invitations.workspaceId);

/** Anyone can register an address, so only its proven owner is shown what was sent to it. */
function sentTo({ email, isProved }: Person): SQL {
  if (!isProved) throw new ApiError("email_not_verified", "Verify your email address to see its invitations.");
  return isAnyAddressOf(invitations.email, [email]);
}

async function open(call: Call<Person>, id: string): Promise<OpenInvitation> {
  const { db, caller, now } = call;
  const isThis = all(eq(invitations.id, id), sentTo(caller));
  const row = found(
    await db.select(offerFields).from(invitations).innerJoin(workspaces, inLiveWorkspace).where(isThis).get(),
    "invitation",
  );
  if (statusOf(row.invitation, now) !== "pending") throw invitationGone();
  return { ...row, accountId: caller.id, usable: all(isThis, isPendingByAddress(now)) };
}

export const receivedInvitationRoutes: Route[] = [
  route(api.list, (call) => {
    const { db, caller, query, now } = call;
    const where = all(sentTo(caller), isPendingByAddress(now), inLiveWorkspace, isBacked(call));
    return readList(query, {
      order: { numbers: [invitations.createdAt, sql`${invitations}.rowid`], direction: "desc" },
      rows: ({ after, orderBy, limit, offset, position }) =>
        db
          .select({ ...offerFields, position })
          .from(invitations)
          .crossJoin(workspaces)
          .where(all(where, after))
          .orderBy(...orderBy)
          .limit(limit)
          .offset(offset),
      total: () => db.select({ total: count() }).from(invitations).crossJoin(workspaces).where(where),
      present: (offer) => ({
        id: offer.invitation.id,
        ...presentOffer(call, offer),
        created_at: iso(offer.invitation.createdAt),
      }),
    });
  }),

  route(api.accept, async (call) =>
    join(call, await open(call, call.params.id), {
      user: call.caller,
      steps: [hasProvedAddress(call.caller.id)],
      hasNoLink: true,
    }),
  ),

  route(
    api.decline,
    async (call) => {
      const invitation = await open(call, call.params.id);
      await commit(call, [
        hasProvedAddress(call.caller.id),
        ensure(
          sql`not ${mayBeLeavers(invitation.workspace.id, call.caller.id, [call.caller.email])}`,
          () => new ApiError("not_a_member", NEEDS_THE_LINK),
        ),
        ...useLink(call, invitation, "declined", account(call.caller)),
      ]);
      forgetLink(call, invitation.invitation.tokenHash);
      return { ok: true };
    },
    { isRemoval: () => true },
  ),
];
