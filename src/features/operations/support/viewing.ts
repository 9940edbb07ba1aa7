import { eq, sql } from "drizzle-orm";
import { isMember, type Person, viewerOf, workspaceIsLive } from "../../../access/callers/callers.ts";
import { findMember } from "../../../access/callers/members.ts";
import { isSupportLetIn } from "../../../access/callers/viewers.ts";
import { touches } from "../../../access/lease/touches.ts";
import { demandStanding } from "../../../access/permissions/gate.ts";
import { exclusion } from "../../../access/permissions/roles.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { account, audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { support as api } from "../../../contract/api/support.ts";
import { VIEWER_PREFIX } from "../../../contract/viewing.ts";
import { newApiKey } from "../../../platform/crypto/api-keys.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { ensure, exists, type Precondition } from "../../../platform/db/batch.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { supportAccess, viewings } from "../../../platform/db/schema/support.ts";
import { members, workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, insertEach, noRow, only } from "../../../platform/db/sql.ts";
import { ApiError, found } from "../../../platform/http/errors.ts";
import { HOUR_MS, iso } from "../../../platform/time.ts";
import { isTwoFactorSession } from "../../core/accounts/second-factor.ts";
import { presentUser, readUser } from "../../core/accounts/users.ts";
import { isLiveWorkspace, presentWorkspace } from "../../core/workspaces/records.ts";
import { IN_BOTH_LOGS } from "../backoffice/workspace-records.ts";

function mayView({ caller, now }: Call<Person>, workspaceId: string, userId: string): Precondition[] {
  return [
    exists(workspaces, isLiveWorkspace(workspaceId), "workspace"),
    ensure(
      anyRow(supportAccess, isSupportLetIn(workspaceId, now)),
      () => new ApiError("forbidden", "This workspace's owner has not let support in. They can, under Settings."),
    ),
    exists(members, isMember(workspaceId, userId), "member"),
    ensure(
      sql`${workspaceIsLive(workspaceId, eq(workspaces.requireMfa, false))} or ${isTwoFactorSession(caller)}`,
      () =>
        new ApiError(
          "mfa_required",
          "This workspace requires two-factor sign-in, of support too. Turn it on for your account.",
        ),
    ),
    ensure(noRow(users, all(eq(users.id, userId), eq(users.suspended, true))), () => keptOut("account_suspended")),
  ];
}

function keptOut(reason: string): ApiError {
  return new ApiError(
    "conflict",
    "This member cannot get in, so there is nothing to view. Check their access to see why.",
    { reason },
  );
}

function viewingOf(caller: Person) {
  return found(viewerOf(caller), "viewing");
}

export const viewingRoutes: Route[] = [
  route(api.viewAs, async (call) => {
    const { db, caller, now, params, body } = call;
    const { id: workspaceId } = params;
    const { user_id: userId, reason } = body;
    const obstacle = exclusion(await findMember(call, workspaceId, userId));
    const { value, hash } = newApiKey(VIEWER_PREFIX);
    const id = newId("view");
    const expiresAt = sql`min(${supportAccess.expiresAt}, ${now + HOUR_MS})`;
    const row = { id, tokenHash: hash, workspaceId, userId, sessionId: caller.sessionId, expiresAt };
    const read = db.select({ expiresAt: viewings.expiresAt }).from(viewings).where(eq(viewings.id, id));
    const results = await commit(
      call,
      [
        ...mayView(call, workspaceId, userId),
        // For a clear answer only. Each of the viewer's requests is held to this again.
        ...(obstacle ? [ensure(sql`false`, () => keptOut(obstacle))] : []),
        insertEach(db, viewings, row, sql`from ${supportAccess} where ${isSupportLetIn(workspaceId, now)}`),
        audit(
          "support.viewing_started",
          { type: "user", id: userId, name: users.email },
          { ...IN_BOTH_LOGS, workspaceId, each: [users, eq(users.id, userId)], changes: { reason: { to: reason } } },
        ),
        read,
      ],
      { workspaceId },
    );
    const url = `${call.settings.PUBLIC_URL}/view-as#${value}`;
    return { access_token: value, url, expires_at: iso(only(results(read)).expiresAt) };
  }),

  route(api.viewing, async ({ db, caller }) => {
    demandStanding(caller);
    const { admin } = viewingOf(caller);
    const [user, workspace] = await Promise.all([
      readUser(db, caller.id),
      db.select().from(workspaces).where(isLiveWorkspace(caller.workspaceId)).get(),
    ]);
    return {
      user: presentUser({ ...user, systemRole: "user" }),
      workspace: presentWorkspace(found(workspace, "workspace"), caller),
      viewer_id: admin.id,
      viewer_email: admin.email,
      expires_at: iso(caller.expiresAtMs),
    };
  }),

  route(api.endViewing, async (call) => {
    const { db, caller } = call;
    await commit(call, [
      audit("support.viewing_ended", account(caller), IN_BOTH_LOGS),
      db.delete(viewings).where(eq(viewings.id, viewingOf(caller).id)),
      touches.nobody,
    ]);
    return { ok: true };
  }),
];
