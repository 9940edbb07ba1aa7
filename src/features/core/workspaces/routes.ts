import { count, eq, isNotNull, sql } from "drizzle-orm";
import { isMember, type Member } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import { demand } from "../../../access/permissions/gate.ts";
import { guestRoles } from "../../../access/permissions/guests.ts";
import { type Call, type Route, route, setsOnly } from "../../../access/requests/route.ts";
import { audit, edit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { remember } from "../../../access/writes/idempotency.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { workspaces as api, type ListedWorkspace } from "../../../contract/api/workspaces.ts";
import { defaultPlan } from "../../../contract/plans.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { ensure } from "../../../platform/db/batch.ts";
import { readList } from "../../../platform/db/paging.ts";
import { domains, ssoConnections } from "../../../platform/db/schema/sso.ts";
import { members, workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, differsFrom, fold, only } from "../../../platform/db/sql.ts";
import { ApiError, found, invalid } from "../../../platform/http/errors.ts";
import { isTwoFactorSession } from "../accounts/second-factor.ts";
import { hasVerifiedAddress } from "../accounts/users.ts";
import { planHas } from "../plans/features.ts";
import { createWorkspace } from "./creation.ts";
import { isLiveWorkspace, presentWorkspace } from "./records.ts";

/** Only the owner changes `require_mfa`, and cannot lock themselves out with it. */
function mayRequireMfa({ roles, caller }: Call<Member>, required: boolean | undefined): Step[] {
  if (required !== undefined) demand(roles, caller, "workspace:security");
  if (!required) return [];
  const refusal = (): ApiError =>
    new ApiError("mfa_required", "Turn on two-factor sign-in for your own account first, or sign in with a passkey.");
  return [ensure(isTwoFactorSession(caller), refusal)];
}

/** Only the owner changes `require_sso`, and only to a provider that has been seen to work. */
function mayRequireSso(call: Call<Member>, required: boolean | undefined): Step[] {
  const { roles, caller } = call;
  if (required !== undefined) demand(roles, caller, "workspace:security");
  if (!required || caller.requiresSso) return [];
  const isTested = all(eq(ssoConnections.workspaceId, caller.workspaceId), isNotNull(ssoConnections.testedAt));
  const isVerified = all(eq(domains.workspaceId, caller.workspaceId), isNotNull(domains.verifiedAt));
  const refusal = (): ApiError =>
    new ApiError("conflict", "First verify a domain, set single sign-on up, and make a test sign-in that works.");
  return [
    planHas(call, caller.workspaceId, "sso", "single sign-on"),
    ensure(all(anyRow(ssoConnections, isTested), anyRow(domains, isVerified)), refusal),
  ];
}

function demandMayExempt({ roles, caller, settings }: Call<Member>, exempts: boolean | undefined): void {
  if (exempts !== undefined) demand(roles, caller, "workspace:security");
  if (exempts && guestRoles(settings.config).length === 0)
    throw invalid("sso_exempts_guests", "cannot be true, since no role here is a guest's");
}

export const workspaceRoutes: Route[] = [
  route(api.list, ({ db, caller, query }) => {
    const live = isLiveWorkspace(members.workspaceId);
    const { id, ssoWorkspaceId } = caller;
    const { role, customRoleId, isUnconfirmed } = members;
    const mine = ssoWorkspaceId ? isMember(ssoWorkspaceId, id) : eq(members.userId, id);
    return readList(query, {
      order: { numbers: [members.joinedAt, sql`${members}.rowid`], direction: "asc" },
      rows: ({ after, orderBy, limit, offset, position }) =>
        db
          .select({ workspace: workspaces, role, customRoleId, isUnconfirmed, position })
          .from(members)
          .crossJoin(workspaces)
          .where(all(mine, live, after))
          .orderBy(...orderBy)
          .limit(limit)
          .offset(offset),
      total: () => db.select({ total: count() }).from(members).crossJoin(workspaces).where(all(mine, live)),
      present: ({ workspace, ...as }): ListedWorkspace => ({
        ...presentWorkspace(workspace, as),
        ...(as.isUnconfirmed && { confirmed: false }),
        ...(as.role === "owner" && workspace.sponsorWarning !== null && { sponsor_required: true }),
      }),
    });
  }),

  route(
    api.create,
    async (call) => {
      const id = newId("ws");
      const plan = defaultPlan(call.settings.config);
      const read = call.db.select().from(workspaces).where(eq(workspaces.id, id));
      const results = await commit(call, [
        ...hasVerifiedAddress(call, "create a workspace"),
        ...createWorkspace(call, { id, name: call.body.name, plan, ownerId: call.caller.id }),
        ...(await remember(call, { id }, id)),
        read,
      ]);
      return presentWorkspace(only(results(read)), { role: "owner", customRoleId: null });
    },
    {
      async replay({ db, caller }, { id }) {
        const mine = db
          .select({ workspace: workspaces, role: members.role, customRoleId: members.customRoleId })
          .from(members)
          .innerJoin(workspaces, isLiveWorkspace(members.workspaceId));
        const { workspace, ...as } = found(await mine.where(isMember(id, caller.id)).get(), "workspace");
        return presentWorkspace(workspace, as);
      },
    },
  ),

  route(api.get, async ({ db, caller }) => {
    const row = await db.select().from(workspaces).where(eq(workspaces.id, caller.workspaceId)).get();
    return presentWorkspace(found(row, "workspace"), caller.type === "user" ? caller : null);
  }),

  route(
    api.update,
    async (call) => {
      const { db, caller } = call;
      const {
        name,
        require_mfa: requireMfa,
        require_sso: requireSso,
        sso_exempts_guests: ssoExemptsGuests,
      } = call.body;
      demandMayExempt(call, ssoExemptsGuests);
      const isWorkspace = eq(workspaces.id, caller.workspaceId);
      const differs = differsFrom(workspaces, { name, requireMfa, requireSso, ssoExemptsGuests });
      const update = db
        .update(workspaces)
        .set({ name, search: name && fold(name), requireMfa, requireSso, ssoExemptsGuests })
        .where(isWorkspace)
        .returning();
      const results = await commit(call, [
        ...mayRequireMfa(call, requireMfa),
        ...mayRequireSso(call, requireSso),
        audit(
          "workspace.updated",
          { type: "workspace", id: caller.workspaceId, name: name ?? workspaces.name },
          {
            each: [workspaces, all(isWorkspace, differs)],
            changes: {
              name: edit(workspaces.name, name),
              require_mfa: edit(workspaces.requireMfa, requireMfa),
              require_sso: edit(workspaces.requireSso, requireSso),
              sso_exempts_guests: edit(workspaces.ssoExemptsGuests, ssoExemptsGuests),
            },
          },
        ),
        (requireMfa ?? requireSso ?? ssoExemptsGuests) === undefined
          ? touches.nobody
          : touches.workspace(caller.workspaceId),
        update,
      ]);
      return presentWorkspace(only(results(update)), caller);
    },
    {
      isRemoval: (body) =>
        setsOnly(body, "require_mfa", true) ||
        setsOnly(body, "require_sso", true) ||
        setsOnly(body, "sso_exempts_guests", false),
    },
  ),
];
