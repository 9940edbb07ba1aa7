// A system admin who views as a member: the member's present rights, cut down to reading, in one workspace.
import { eq, isNull, type SQL, sql } from "drizzle-orm";
import type { RoleTable } from "../../contract/role-table.ts";
import { users } from "../../platform/db/schema/accounts.ts";
import { workspaceRoles } from "../../platform/db/schema/roles.ts";
import { supportAccess, viewings } from "../../platform/db/schema/support.ts";
import { members, workspaces } from "../../platform/db/schema/teams.ts";
import { all, anyRow, type Db } from "../../platform/db/sql.ts";
import type { Settings } from "../../platform/settings.ts";
import type { Incoming } from "../requests/incoming.ts";
import { isMember, isRole, type Person } from "./callers.ts";
import { unmet } from "./members.ts";
import { type CallerQuery, personColumns, personIn, tokenQuery } from "./queries.ts";

/** On `support_access`. An earlier release hands a workspace over and leaves the row. */
export function isSupportLetIn(workspaceId: string | SQL, now: number): SQL {
  return sql`support_access.workspace_id = ${workspaceId} and support_access.expires_at > ${now}
    and exists (select 1 from members as giver where giver.workspace_id = support_access.workspace_id
      and giver.user_id = support_access.user_id and +giver.role = 'owner')`;
}

/** On `viewings`. */
function ofAdmin<Value>(column: string, now: number): SQL<Value> {
  return sql`(select ${sql.raw(column)} from sessions as own cross join users as admin on admin.id = own.user_id
    where own.id = viewings.session_id and min(own.expires_at, coalesce(own.ends_at, own.expires_at)) > ${now}
    and +admin.system_role = 'admin' and not admin.suspended)`;
}

function select(db: Db, settings: Settings, tokenHash: string) {
  const { mfa, sso } = unmet(settings);
  const now = Date.now();
  const lacksTwoFactors = ofAdmin("not (admin.mfa_enabled or own.has_two_factors)", now);
  return db
    .select({
      ...personColumns,
      // Support access stands in for the admin's single sign-on, but whatever keeps the member out keeps the viewer out.
      requiresSso: sql`${sso}`.mapWith(Boolean).as("requires_sso"),
      lacksRequiredMfa: sql<number>`(${mfa} or (${workspaces.requireMfa} and ${lacksTwoFactors}))`.as("lacks_mfa"),
      expiresAtMs: viewings.expiresAt,
      viewingId: sql<string>`${viewings.id}`.as("viewing_id"),
      workspaceId: viewings.workspaceId,
      adminId: ofAdmin<string | null>("admin.id", now).as("admin_id"),
      adminEmail: ofAdmin<string | null>("admin.email", now).as("admin_email"),
    })
    .from(viewings)
    .innerJoin(members, isMember(viewings.workspaceId, viewings.userId))
    .innerJoin(users, eq(users.id, members.userId))
    .innerJoin(workspaces, all(eq(workspaces.id, members.workspaceId), isNull(workspaces.deletedAt)))
    .leftJoin(workspaceRoles, isRole(members.workspaceId, members.customRoleId))
    .where(
      all(
        eq(viewings.tokenHash, tokenHash),
        sql`not ${users.suspended}`,
        anyRow(supportAccess, isSupportLetIn(sql`viewings.workspace_id`, now)),
      ),
    );
}

type Rows = Awaited<ReturnType<typeof select>>;

function callerIn(roles: RoleTable, [row]: Rows): Person | undefined {
  if (!row) return undefined;
  const { viewingId: id, workspaceId, adminId, adminEmail, ...columns } = row;
  if (adminId === null || adminEmail === null) return undefined;
  const session = { systemRole: "user", signInId: id, appId: null, ssoWorkspaceId: null } as const;
  const person = personIn(roles, [{ ...columns, ...session }], id, workspaceId);
  const scopes = [...roles.keys()].filter((permission) => permission.endsWith(":read"));
  const [admin, isValid] = [{ id: adminId, email: adminEmail }, anyRow(viewings, eq(viewings.id, id))];
  return person && { ...person, delegation: { type: "viewing", id, scopes, admin, isValid } };
}

/** No isolate holds a viewer, so whatever ends a viewing holds at once, with no touch and no wait. */
export function viewerQuery({ roles, settings }: Incoming, token: string): CallerQuery {
  const query = tokenQuery<Rows>("viewing", token, {
    select: (db, hash) => select(db, settings, hash),
    callerIn: (rows) => callerIn(roles, rows),
  });
  return { ...query, factsIn: () => [] };
}
