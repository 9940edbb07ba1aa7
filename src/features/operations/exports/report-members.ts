// The access report's row for each member and guest.
import { eq, type SQL, sql } from "drizzle-orm";
import { PROVED } from "../../../access/callers/callers.ts";
import { isUsablePasskey } from "../../../access/callers/passkeys.ts";
import { isGuest } from "../../../access/permissions/guests.ts";
import { type Assignment, definitionOf, type Subject } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";
import { groupsOf, ownGroupsOf, withGroupsAbove } from "../../../access/resources/groups.ts";
import { isInEveryone } from "../../../access/resources/rule.ts";
import { EVERYONE_SUBJECT } from "../../../contract/resources.ts";
import type { RolePermissions, RoleTable } from "../../../contract/role-table.ts";
import { isOn } from "../../../contract/switches.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { iso } from "../../../platform/time.ts";
import { BY_CODE } from "../../core/accounts/methods.ts";
import { placeExists, placeOfGrant } from "../../core/grants/places.ts";
import { groupIdIn, groupName } from "../../core/grants/subjects.ts";
import { memberFields } from "../../core/membership/records.ts";
import { ownRoleName, roleNameOf } from "../../core/membership/role-names.ts";
import type { ReportRow } from "./report-layout.ts";
import { type Section, section } from "./sections.ts";

/** A cell has room for only so many groups or grants. Each also has a row of its own. */
const MOST_NAMED = 20;
const ONE_MORE = sql.raw(`${MOST_NAMED + 1}`);

/** Selected beside a row of `members`. */
export const ownRole = sql<string | null>`(select json_object('rank', own.rank, 'grants', json(own.grants))
  from roles as own where own.id = members.custom_role_id and own.workspace_id = members.workspace_id)`;

type Holder = Assignment & { ownRole: string | null };

function subjectOf({ role, customRoleId, ownRole }: Holder): Extract<Subject, { type: "user" }> {
  const workspaceRole = JSON.parse(ownRole ?? "null");
  return { type: "user", id: "", role, customRoleId, workspaceRole, lacksRequiredMfa: false };
}

export function heldByRole(roles: RoleTable, member: Holder): RolePermissions {
  const definition = definitionOf(roles, subjectOf(member));
  return Object.fromEntries(Object.entries(definition?.grants ?? {}).filter(([permission]) => roles.has(permission)));
}

export function listPermissions(held: RolePermissions): string {
  return Object.entries(held)
    .map(([permission, reach]) => (reach === "own" ? `${permission} (own)` : permission))
    .join(", ");
}

function listSome(names: string[], hasMore: boolean): string {
  return [...names.slice(0, MOST_NAMED), ...(hasMore ? ["and more in the rows below"] : [])].join(", ");
}

function holdings({ now }: Call, workspaceId: string): Record<"groups" | "grants", SQL<string>> {
  const some = (groups: SQL): SQL => sql`select distinct subject from (${groups}) limit ${ONE_MORE}`;
  const nameOf = (subject: SQL): SQL => groupName(workspaceId, groupIdIn(subject));
  const every = withGroupsAbove(workspaceId, ownGroupsOf(workspaceId, users.id, { withUnused: true }));
  const subjects = sql`select 'user:' || ${users.id} as subject
    union all select subject from (${some(groupsOf(workspaceId, users.id))})
    union all select ${EVERYONE_SUBJECT}`;
  const given = sql`select ${placeOfGrant("given").key} as resource, given.resource_type as kind, given.role, given.subject
    from (${subjects}) as holder cross join grants as given
    where given.workspace_id = ${workspaceId} and given.subject = holder.subject and coalesce(given.expires_at > ${now}, true)
    and ${placeExists(workspaceId, sql`given.resource_id`)} limit ${ONE_MORE}`;
  return {
    groups: sql`(select json_group_array(${nameOf(sql`subject`)}) from (${some(every)}))`,
    grants: sql`(select json_group_array(json_array(resource, kind, role, subject, ${nameOf(sql`subject`)})) from (${given}))`,
  };
}

type Given = [resource: string, type: string, role: string, subject: string, group: string | null];

function describeGrant(roles: RoleTable, [resource, type, role, subject, group]: Given): string[] {
  const name = roles.resourceTypes.get(type)?.roles.get(role)?.name;
  const through = subject === EVERYONE_SUBJECT ? subject : group;
  return name === undefined ? [] : [`${name} on ${resource}${through === null ? "" : ` (through ${through})`}`];
}

type SignIns = Record<
  "hasPassword" | "isProved" | "hasAnyPasskey" | "hasSso" | "requiresSso" | "exemptsGuests",
  SQL<boolean>
> & {
  providers: SQL<string>;
  lastActiveAt: SQL<number>;
};

/** Another workspace's provider, and the sessions that it opened, count nowhere here. */
function signIns({ settings }: Call, workspaceId: string): SignIns {
  const isOurs = sql`known.user_id = users.id
    and +known.connection_id = (select provider.id from sso_connections as provider where provider.workspace_id = ${workspaceId})`;
  const latest = [
    sql`select max(own.last_active_at) from sessions as own
      where own.user_id = users.id and coalesce(own.sso_workspace_id, ${workspaceId}) = ${workspaceId}`,
    // A session's row goes when it ends. Single sign-on is recorded in its workspace's log, and not in this one.
    sql`select entry.created_at from audit_log as entry indexed by audit_actor_time
      where entry.workspace_id is null and entry.actor_id = users.id and entry.action = 'session.created'
      order by entry.created_at desc limit 1`,
    ...["audit_log", "product_events"].map(
      (log) => sql`select entry.created_at from ${sql.raw(log)} as entry
        where entry.workspace_id = ${workspaceId} and entry.actor_id = users.id
        order by ${sql.raw(log === "audit_log" ? "entry.created_at" : "entry.after_seq desc, entry.seq")} desc limit 1`,
    ),
  ].map((time) => sql`coalesce((${time}), 0)`);
  const usablePasskey = isUsablePasskey(settings, sql`users.id`);
  const setting = (column: string): SQL<boolean> =>
    sql`(select place.${sql.raw(column)} from workspaces as place where place.id = ${workspaceId})`.mapWith(Boolean);
  return {
    hasPassword: sql`users.password_hash <> ''`.mapWith(Boolean),
    isProved: sql`${PROVED}`.mapWith(Boolean),
    hasAnyPasskey: sql`exists (select 1 from passkeys where ${usablePasskey})`.mapWith(Boolean),
    hasSso: sql`exists (select 1 from identities as known where ${isOurs})`.mapWith(Boolean),
    providers: sql<string>`(select json_group_array(distinct known.provider) from identities as known
      where known.user_id = users.id and known.connection_id is null)`,
    requiresSso: setting("require_sso"),
    exemptsGuests: setting("sso_exempts_guests"),
    lastActiveAt: sql<number>`max(${sql.join(latest, sql`, `)})`,
  };
}

export function memberSection(call: Call, workspaceId: string): Section<ReportRow> {
  const { roles, settings } = call;
  return section(members, {
    where: eq(members.workspaceId, workspaceId),
    order: [members.userId],
    join: [users, eq(users.id, members.userId)],
    extras: {
      ...memberFields(settings),
      ownRole,
      ownRoleName,
      ...holdings(call, workspaceId),
      ...signIns(call, workspaceId),
    },
    rows: 200,
    present(row) {
      const guest = isGuest(roles, row);
      const groups: string[] = JSON.parse(row.groups);
      const inEveryone = isInEveryone(roles, subjectOf(row));
      const grants = (JSON.parse(row.grants) as Given[]).filter(([, , , to]) => inEveryone || to !== EVERYONE_SUBJECT);
      const providers = (JSON.parse(row.providers) as string[]).filter((id) => id in settings.config.providers);
      const byCode = row.isProved && isOn(settings.config, "email_code") && BY_CODE;
      const ways = [
        row.hasPassword && "password",
        row.hasAnyPasskey && "passkey",
        byCode,
        ...providers,
        row.hasSso && "sso",
      ];
      const mustUseSso = row.requiresSso && row.role !== "owner" && !(guest && row.exemptsGuests);
      const described = grants.flatMap((grant) => describeGrant(roles, grant));
      return {
        type: guest ? "guest" : "member",
        id: row.id,
        name: row.name,
        email: row.email,
        status: row.suspended ? "suspended" : row.isUnconfirmed ? "unconfirmed" : "active",
        role: roleNameOf(call, row) ?? row.customRoleId,
        permissions: listPermissions(heldByRole(roles, row)),
        groups: listSome(groups, groups.length > MOST_NAMED),
        grants: listSome(described, Math.max(grants.length, groups.length) > MOST_NAMED),
        given_by: row.isRoleFromDirectory ? "directory" : null,
        sign_in: mustUseSso ? "sso (required)" : ways.filter(Boolean).join(", "),
        two_factor:
          [row.mfaEnabled && "authenticator", row.hasPasskey && "passkey"].filter(Boolean).join(", ") || "none",
        last_active_at: iso(row.lastActiveAt || null),
        created_at: iso(row.joinedAt),
      };
    },
  });
}
