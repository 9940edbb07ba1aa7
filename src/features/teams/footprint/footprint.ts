// What a person leaves behind that could let them back in, or go on reaching them.

import { eq, gt, isNull, or, type SQL, sql } from "drizzle-orm";
import type { SelectedFields, SQLiteColumn, SQLiteTable } from "drizzle-orm/sqlite-core";
import { type Actor, isSelf, workspaceIsLive } from "../../../access/callers/callers.ts";
import { decide } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";
import { hasResources } from "../../../access/resources/directory-touches.ts";
import { isKeptApart } from "../../../access/resources/rule.ts";
import type { Footprint } from "../../../contract/api/members.ts";
import type { AuditAction } from "../../../contract/events.ts";
import type { Permission } from "../../../contract/permissions.ts";
import type { Results } from "../../../platform/db/batch.ts";
import { connections } from "../../../platform/db/schema/connections.ts";
import { scimTokens } from "../../../platform/db/schema/directory.ts";
import { joinLinks } from "../../../platform/db/schema/join-links.ts";
import { grants } from "../../../platform/db/schema/sharing.ts";
import { apiKeys, invitations } from "../../../platform/db/schema/teams.ts";
import { all, listOfValues, type Reading, type Statement } from "../../../platform/db/sql.ts";
import { credentialIntegration } from "../../agents/credentials/integration.ts";
import { isCurrent } from "../../core/connections/records.ts";
import { isLive as isLiveGrant } from "../../core/grants/giving.ts";
import { placeExists, placeOfGrant } from "../../core/grants/places.ts";
import { isOpenLink } from "../../core/invitation-closing/join-links.ts";
import { restingOn } from "../../core/membership/open-invitations.ts";
import { workspacesKnowing } from "../../core/membership/sponsor-review.ts";
import { SPONSORED, WITHDRAWABLE } from "../../core/membership/sponsors.ts";
import { withEarlierAccounts } from "../../core/people/records.ts";
import { webhookIntegration } from "../../integrations/webhooks/records.ts";

const MAX_LISTED = 100;

/**
 * What sends a workspace's data to an address that someone chose. The columns in `setBy` note who did, and the audit
 * log has it as an `action` on one of the `fields`. To turn one off takes the `permission`.
 */
export const INTEGRATIONS = [
  { ...webhookIntegration, name: "webhooks" },
  { ...credentialIntegration, name: "credentials" },
] as const;
type Integration = Omit<(typeof INTEGRATIONS)[number], "name">;

/** One person, by their accounts, in one workspace or, with none, in all. */
interface Whose {
  /** Their earlier accounts in the workspace count too. A query must already have those. */
  userIds: string[] | SQL;
  workspaceId?: string;
}

/** A condition on each table. Those after `keys` read the keys, so they must be used before any is deleted. */
export interface Traces {
  keys: SQL;
  ownInvitations: SQL;
  keyInvitations: SQL;
  webhooks: SQL;
  credentials: SQL;
  scimTokens: SQL;
  joinLinks: SQL;
  /** The open ones that they came by. */
  usedJoinLinks: SQL;
  connections: SQL;
  /** Those that they gave, and that still give something. */
  grants: SQL;
  /** Takes the columns of a domain, a provider or a mapping. */
  sponsors(workspaceId: SQLiteColumn, sponsorId: SQLiteColumn): SQL;
  /** A query for the workspaces where those may be. */
  workspaces: SQL;
  workspaceId: string | undefined;
}

export function tracesOf({ userIds, workspaceId }: Whose, now: number): Traces {
  const named = Array.isArray(userIds) ? listOfValues(userIds) : userIds;
  const accounts = workspaceId && Array.isArray(userIds) ? withEarlierAccounts(workspaceId, userIds) : named;
  const person = sql`(${accounts})`;
  const places = workspaceId
    ? sql`(${workspaceId})`
    : sql`(select theirs.workspace_id from members as theirs where theirs.user_id in ${person})`;
  // A secret, a link or an address works wherever it is from, so across workspaces these are found even where the person has left.
  const within = (column: SQLiteColumn): SQL | undefined =>
    workspaceId ? sql`+${column} = ${workspaceId}` : undefined;

  /** Release 0.1.0 does not note who saw a secret or set an address, so for its rows the audit log says who may have. */
  const targetsOf = (actors: SQL, action: AuditAction, ...fields: string[]): SQL =>
    sql`select entry.target_id from audit_log as entry indexed by audit_actor where entry.workspace_id in ${places}
      and entry.actor_id in ${actors} and entry.action = ${action}
      and ${or(...fields.map((field) => sql`entry.changes -> ${field} is not null`))}`;
  const liveSecrets = sql`select secret.key_id from api_key_secrets as secret where coalesce(secret.expires_at > ${now}, true)`;
  const keyIds = sql`select made.id from api_keys as made where made.workspace_id in ${places} and made.created_by_id in ${person}
    union ${liveSecrets} and secret.shown_to_id in ${person}
    union ${liveSecrets} and +secret.shown_to_id is null and secret.key_id in (${targetsOf(person, "api_key.rotated", "prefix")})`;

  const setBy = ({ table, setBy: noted, action, fields }: Integration, actors: SQL): SQL => {
    const edited = targetsOf(actors, action, ...fields);
    const named = noted.map((column) => sql`select rowid from ${table} where ${column} in ${person}`);
    const unnoted = sql`select rowid from ${table} where ${table.workspaceId} in ${places} and +${table.addressSetById} is null
      and (${table.createdById} in ${actors} or ${table.id} in (${edited}))`;
    const rows = sql.join([...named, unnoted], sql` union `);
    return all(sql`${table}.rowid in (${rows})`, eq(table.enabled, true), within(table.workspaceId));
  };
  // The log also knows the keys that have since been deleted. D1 allows five terms in one union.
  const personOrKey = sql`(${accounts} union select * from (${keyIds})
    union ${targetsOf(person, "api_key.created", "scopes")} union ${targetsOf(person, "api_key.rotated", "prefix")})`;
  const sentByKeys = sql`select sent.rowid from invitations as sent where sent.key_holder_id in ${person}
    union select sent.rowid from invitations as sent where sent.invited_by_id in (${keyIds})`;
  const workspaces = workspaceId ? sql`${workspaceId}` : workspacesKnowing(accounts);
  const used = sql`select value from person_identifiers as own
    cross join people as theirs on theirs.workspace_id = own.workspace_id and theirs.id = own.person_id
    cross join json_each(theirs.join_link_ids) where own.identifier in ${person} and own.workspace_id in ${places}`;
  return {
    workspaces,
    workspaceId,
    sponsors: (place, sponsorId) => sql`${place} in (${workspaces}) and +${sponsorId} in ${person}`,
    keys: all(sql`${apiKeys.id} in (${keyIds})`, within(apiKeys.workspaceId)),
    scimTokens: all(sql`${scimTokens.createdById} in ${person}`, within(scimTokens.workspaceId)),
    joinLinks: sql`${joinLinks.workspaceId} in ${places} and +${joinLinks.sponsorId} in ${person}`,
    usedJoinLinks: all(sql`${joinLinks.workspaceId} in ${places} and +${joinLinks.id} in (${used})`, isOpenLink(now)),
    connections: all(sql`${connections.userId} in ${person}`, within(connections.workspaceId)),
    grants: all(
      sql`${grants.grantedById} in ${person}`,
      within(grants.workspaceId),
      isLiveGrant("grants", now),
      placeExists(sql`grants.workspace_id`, sql`grants.resource_id`),
    ),
    ownInvitations: all(restingOn(accounts), within(invitations.workspaceId)),
    keyInvitations: all(sql`${invitations}.rowid in (${sentByKeys})`, within(invitations.workspaceId)),
    webhooks: setBy(webhookIntegration, person),
    credentials: setBy(credentialIntegration, personOrKey),
  };
}

/** What lies in a deleted workspace reaches nobody, and is not listed. A clean-up still takes it, in case of a restore. */
function isShown({ workspaceId }: Traces, column: SQLiteColumn): SQL | undefined {
  return workspaceId ? undefined : sql`(+${column} is null or ${workspaceIsLive(column)})`;
}

type Listed = SQLiteTable & { workspaceId: SQLiteColumn };
type Reader = Pick<Call, "db" | "now" | "roles">;
type Reads = { [Name in keyof Footprint]?: Reading<NonNullable<Footprint[Name]>[number]> };

/** The reads, to await or to put in a commit. */
export function footprintReads(call: Reader, traces: Traces): Reads {
  const { db, now } = call;
  const list = <Fields extends SelectedFields>(table: Listed, fields: Fields, which: SQL, also?: SQL) =>
    db
      .select(fields)
      .from(table)
      .where(all(which, also, isShown(traces, table.workspaceId)))
      .limit(MAX_LISTED);
  const { id, name, prefix, expiresAt } = apiKeys;
  const link = { id: joinLinks.id, name: joinLinks.prefix };
  const integrations = INTEGRATIONS.filter(({ permission }) => call.roles.has(permission)).map((each) => {
    const fields = { id: each.table.id, name: sql`${each.target.name}`.as("name") };
    return [each.name, list(each.table, fields, traces[each.name])];
  });
  const sponsorships = WITHDRAWABLE.map((type) => {
    const { table, sponsorId, admits, id, name } = SPONSORED[type];
    const where = all(traces.sponsors(table.workspaceId, sponsorId), admits, isShown(traces, table.workspaceId));
    return sql`select distinct ${type} as type, ${id} as id, ${name} as name from ${table} where ${where}`;
  });
  const connection = { id: connections.id, name: connections.name, client_id: connections.clientId };
  const grant = { resource: placeOfGrant("grants").key.as("resource"), subject: grants.subject, role: grants.role };
  const isPending = sql`+${invitations.status} = 'pending' and +${invitations.expiresAt} > ${now}`;
  const isSent = or(traces.ownInvitations, traces.keyInvitations);
  return {
    api_keys: list(apiKeys, { id, name, prefix }, traces.keys, or(isNull(expiresAt), gt(expiresAt, now))),
    // Those of a feature that is off are hidden.
    ...Object.fromEntries(integrations),
    invitations: list(invitations, { id: invitations.id, email: invitations.email }, isPending, isSent),
    join_links: list(joinLinks, link, traces.joinLinks, isOpenLink(now)),
    used_join_links: list(joinLinks, link, traces.usedJoinLinks),
    scim_tokens: list(scimTokens, { id: scimTokens.id, name: scimTokens.name }, traces.scimTokens),
    sponsorships: db
      .select({ type: sql<(typeof WITHDRAWABLE)[number]>`type`, id: sql<string>`id`, name: sql<string>`name` })
      .from(sql`(${sql.join(sponsorships, sql` union all `)})`)
      .limit(MAX_LISTED),
    connections: list(connections, connection, traces.connections, isCurrent(now)),
    ...(hasResources(call) && { grants: list(grants, grant, traces.grants) }),
  };
}

/** These lists are always there. The others are left out when they are empty. */
const NO_FOOTPRINT: Footprint = { api_keys: [], webhooks: [], credentials: [], invitations: [] };

export function footprintFrom(reads: Reads, results: Results): Footprint {
  const lists = Object.entries(reads).map(([name, read]) => [name, results(read)] as const);
  return { ...NO_FOOTPRINT, ...Object.fromEntries(lists.filter(([, rows]) => rows.length > 0)) };
}

export async function readFootprint(call: Reader, whose: Whose): Promise<Footprint> {
  const reads = footprintReads(call, tracesOf(whose, call.now));
  const statements: Statement[] = Object.values(reads);
  const rows = await Promise.all(statements);
  return footprintFrom(reads, (statement) => rows[statements.indexOf(statement)]);
}

/** Someone's keys, webhooks and credentials are named only to them, and to callers who can see those anyway. */
export function visibleFootprint({ roles, caller }: Call<Actor>, userIds: string[], footprint: Footprint): Footprint {
  const isOwn = userIds.every((id) => isSelf(caller, id));
  const sees = (permission: Permission): boolean => isOwn || decide(roles, caller, permission).allowed;
  // One who was once an admin may have a key that still invites, and grants on what they can no longer see.
  const isOutsider = isKeptApart(roles, caller);
  return {
    ...footprint,
    // Release 0.1.0 lists a removed member's keys to a key.
    api_keys: caller.type === "api_key" || sees("api_keys:manage") ? footprint.api_keys : [],
    invitations: isOutsider ? [] : footprint.invitations,
    join_links: isOutsider ? undefined : footprint.join_links,
    used_join_links: isOutsider || isOwn ? undefined : footprint.used_join_links,
    webhooks: sees("webhooks:manage") ? footprint.webhooks : [],
    scim_tokens: sees("api_keys:manage") ? footprint.scim_tokens : undefined,
    connections: sees("api_keys:manage") ? footprint.connections : undefined,
    grants: !isOutsider && sees("workspace:access") ? footprint.grants : undefined,
    sponsorships: sees("api_keys:manage") ? footprint.sponsorships : undefined,
    credentials: sees("credentials:read") ? footprint.credentials : [],
  };
}
