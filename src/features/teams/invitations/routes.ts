import { eq, inArray, ne, type SQL, sql } from "drizzle-orm";
import { type Actor, connectionIdOf, isMember } from "../../../access/callers/callers.ts";
import { demandGrant, demandRankFor } from "../../../access/permissions/gate.ts";
import { isSameRole, roleIdOf } from "../../../access/permissions/roles.ts";
import { type Call, type Memo, type Route, route } from "../../../access/requests/route.ts";
import { audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { remember } from "../../../access/writes/idempotency.ts";
import { invitations as api, type Invitation } from "../../../contract/api/invitations.ts";
import { ensure, type Precondition, unchanged } from "../../../platform/db/batch.ts";
import { readNewestFirst } from "../../../platform/db/paging.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { type InvitationRow, invitations, members } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, matches, noRow } from "../../../platform/db/sql.ts";
import { withStatus } from "../../../platform/db/tallies.ts";
import { isAnyAddressOf } from "../../../platform/email-addresses.ts";
import { ApiError, found } from "../../../platform/http/errors.ts";
import { offeredLocale } from "../../../platform/http/locales.ts";
import { sendNow } from "../../../platform/mail/queue.ts";
import { mayResendFirstGrants, offerFirstGrants, readFirstGrants } from "../../core/membership/first-grants.ts";
import {
  cancelMail,
  closeInvitations,
  invitationTarget,
  isPendingByAddress,
  pendingAmong,
} from "../../core/membership/open-invitations.ts";
import { isUnprovedJoiner, roleChange } from "../../core/membership/records.ts";
import { deactivated } from "../../core/membership/refusals.ts";
import {
  assignmentOf,
  chooseRole,
  findRole,
  hasRoleId,
  isOffered,
  stillAsRead,
} from "../../core/membership/role-lookup.ts";
import { hasLapsed, isPending } from "../../core/plans/headcount.ts";
import { expireInvitations, hasFreeSeats, hasSeatsForRole, newcomers } from "../../core/plans/seats.ts";
import { type Draft, draft, insertSteps, mailSteps } from "./drafts.ts";
import { joiningRoutes } from "./joining.ts";
import { forgetLink, storeLink } from "./links.ts";
import { receivedInvitationRoutes } from "./received.ts";
import { deactivatedAmong, hasStatus, isFor, membersAmong, presentInvitation } from "./records.ts";

function isInvitable({ caller, now }: Call<Actor>, { id, email }: InvitationRow): Precondition[] {
  const isMaybeAnothers = anyRow(members, all(isMember(caller.workspaceId, users.id), isUnprovedJoiner));
  return [
    ensure(
      noRow(users, all(isAnyAddressOf(users.email, [email]), isMaybeAnothers)),
      () =>
        new ApiError(
          "already_member",
          "Someone joined by a link with this address, and has not verified it, so it may not be theirs. Ask them to verify it, or remove them.",
        ),
    ),
    ensure(
      noRow(users, membersAmong(caller.workspaceId, [email])),
      () => new ApiError("already_member", "This address already belongs to a member."),
    ),
    ensure(
      noRow(invitations, all(pendingAmong(caller.workspaceId, [email], now), ne(invitations.id, id))),
      () => new ApiError("already_invited", "This address has a pending invitation. Resend that one instead."),
    ),
    ensure(sql`not exists (${deactivatedAmong(caller.workspaceId, [email])})`, deactivated),
  ];
}

/** After the commit: neither KV nor the mail can lose the invitation any more. */
async function dispatch(call: Call<Actor>, { row, message, acceptUrl }: Draft): Promise<Invitation> {
  const [emailStatus = row.emailStatus] = await Promise.all([
    message && sendNow(call.runtime, call.context, message),
    storeLink(call, row),
  ]);
  return { ...presentInvitation(call, { ...row, emailStatus }), accept_url: acceptUrl };
}

async function replay(call: Call<Actor>, { id, shownOnce }: Memo): Promise<Invitation> {
  return { ...presentInvitation(call, (await readOwn(call, id)).row), accept_url: shownOnce };
}

/** An invitation of a rank that the caller could grant, and a precondition that it is still for that role, and pending or expired. */
async function readOwn(
  { db, caller }: Call<Actor>,
  id: string,
): Promise<{ row: InvitationRow; where: SQL; stillOpen: Precondition }> {
  const where = all(eq(invitations.workspaceId, caller.workspaceId), eq(invitations.id, id));
  const row = found(await db.select().from(invitations).where(where).get(), "invitation");
  demandRankFor(caller, row.role);
  return {
    row,
    where,
    stillOpen: unchanged(
      anyRow(invitations, all(where, isFor(row), inArray(invitations.status, ["pending", "expired"]))),
    ),
  };
}

function demandOpen({ status }: InvitationRow): void {
  if (status !== "pending" && status !== "expired") {
    throw new ApiError("invitation_not_pending", `This invitation was already ${status}.`, { status });
  }
}

export const invitationRoutes: Route[] = [
  ...joiningRoutes,
  ...receivedInvitationRoutes,

  route(api.list, (call) => {
    const { db, caller, query, now } = call;
    const where = all(
      eq(invitations.workspaceId, caller.workspaceId),
      query.status && hasStatus(query.status, now),
      query.role_id ? hasRoleId(invitations, query.role_id) : undefined,
      matches(sql`coalesce(${invitations.search}, ${invitations.email})`, query.q),
    );
    const scope = caller.workspaceId;
    const lapsed = sql`(select count(*) from ${invitations} where ${all(eq(invitations.workspaceId, scope), hasLapsed(now))})`;
    // One that has lapsed is still in the bucket of those pending.
    const plus = query.status === "pending" ? sql`-${lapsed}` : query.status === "expired" ? lapsed : undefined;
    const tally = query.q || query.role_id ? undefined : { scope, which: withStatus(query.status), plus };
    // They have two stored statuses, so no index has them in order. The + keeps SQLite from reading all to find them.
    const numbers =
      query.status === "expired" ? [sql`+${invitations.createdAt}`, sql`${invitations}.rowid`] : undefined;
    return readNewestFirst(
      db,
      invitations,
      where,
      query,
      (row) => presentInvitation(call, row),
      {},
      { tally, numbers },
    );
  }),

  route(
    api.create,
    async (call) => {
      const { workspaceId } = call.caller;
      const role = await chooseRole(call, call.body);
      const firstGrants = readFirstGrants(call, call.body.grants);
      const locale = offeredLocale(call, call.body.locale);
      const fresh = await draft(call, { email: call.body.email, role, firstGrants, locale });
      await commit(call, [
        ...stillAsRead(call, role),
        expireInvitations(call, workspaceId),
        ...isInvitable(call, fresh.row),
        hasFreeSeats(call, workspaceId, newcomers(call, [fresh.row])),
        ...insertSteps(call, [fresh]),
        ...(firstGrants ? offerFirstGrants(call, fresh.row.id, firstGrants) : []),
        ...mailSteps(call, [fresh], "claimed"),
        ...(await remember(call, { id: fresh.row.id, shownOnce: fresh.acceptUrl })),
      ]);
      return dispatch(call, fresh);
    },
    { replay },
  ),

  route(
    api.resend,
    async (call) => {
      const { db, now } = call;
      const { row, where, stillOpen } = await readOwn(call, call.params.id);
      demandOpen(row);
      const role = await findRole(call, roleIdOf(row));
      if (!role || !isOffered(role) || role.rank !== row.role)
        throw new ApiError("conflict", "This invitation's role no longer exists. Give it another, then resend it.");
      demandGrant(call.roles, call.caller, role);
      const fresh = await draft(call, { ...row, role });
      const freeSeat = hasFreeSeats(call, row.workspaceId, newcomers(call, [row]));
      await commit(call, [
        stillOpen,
        ...stillAsRead(call, role),
        expireInvitations(call, row.workspaceId),
        ...isInvitable(call, row),
        ...(row.firstGrants ? mayResendFirstGrants(call, row.id) : []),
        // A pending invitation keeps its seat. An expired one gave it up.
        ensure(sql`${anyRow(invitations, all(where, isPending(now)))} or ${freeSeat.holds}`, freeSeat.refusal),
        cancelMail(db, where),
        db.update(invitations).set(fresh.row).where(where),
        audit("invitation.resent", invitationTarget, { each: [invitations, where] }),
        ...mailSteps(call, [fresh], "claimed"),
        ...(await remember(call, { id: fresh.row.id, shownOnce: fresh.acceptUrl })),
      ]);
      forgetLink(call, row.tokenHash);
      return dispatch(call, fresh);
    },
    { replay },
  ),

  route(
    api.update,
    async (call) => {
      const { db, caller } = call;
      const [role, { row, where, stillOpen }] = await Promise.all([
        chooseRole(call, call.body),
        readOwn(call, call.params.id),
      ]);
      demandOpen(row);
      const to = assignmentOf(role);
      const change = [
        ...stillAsRead(call, role),
        ...hasSeatsForRole(call, row.workspaceId, [invitations, all(where, isPendingByAddress(call.now))], to),
        audit("invitation.updated", invitationTarget, { each: [invitations, where], changes: roleChange(row, to) }),
        db
          .update(invitations)
          .set({ ...to, roleSetById: caller.id, connectionId: connectionIdOf(caller) })
          .where(where),
      ];
      await commit(call, [stillOpen, ...(isSameRole(to, row) ? [] : change)]);
      return presentInvitation(call, { ...row, ...to });
    },
    { isRemoval: ({ role, role_id }) => (role_id ?? role) === "user" },
  ),

  route(api.revoke, async (call) => {
    const { row, where, stillOpen } = await readOwn(call, call.params.id);
    if (row.status !== "revoked") {
      demandOpen(row);
      const event = audit("invitation.revoked", invitationTarget, { each: [invitations, where] });
      await commit(call, [stillOpen, event, ...closeInvitations(call.db, where, "revoked")]);
      forgetLink(call, row.tokenHash);
    }
    return presentInvitation(call, { ...row, status: "revoked" });
  }),
];
