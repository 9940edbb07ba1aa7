// Whatever lets people in does so with its maker away: an invitation, a join link, an open domain, a provider, a
// mapping, a SCIM token. That person is its sponsor, and it gives no more than they could give now. This is
// `demandGrant`, in SQL. Each condition here goes inside `withGrants`.

import { eq, isNotNull, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import { hasResources } from "../../../access/resources/directory-touches.ts";
import { type AuditEvent, audit } from "../../../access/writes/audit.ts";
import type { AuditAction } from "../../../contract/events.ts";
import { roleMappings, scimTokens } from "../../../platform/db/schema/directory.ts";
import { domains, ssoConnections } from "../../../platform/db/schema/sso.ts";
import { all, type Db, type Statement } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { type Giver, isGrantedBeyond, memberIsInEveryone } from "../grants/giving.ts";
import { builtIn, grantsOf, isWithin, type RoleInSql, roleIn, shallow, withGrants } from "./grants.ts";

/** In place of a sponsor who has been taken off something, so that it lets nobody in. */
export const NOBODY = "";

/**
 * Whether this account could give the role now or, with none, could invite at all. Null stands for the owner: an earlier
 * release names no sponsor.
 */
function mayGive(workspaceId: SQL, sponsorId: SQL, role: RoleInSql | undefined): SQL {
  const sponsor = roleIn("sponsor");
  const asMember = all(
    sql`${grantsOf(sponsor)} ->> '$."members:write"' = 'all'`,
    sql`not exists (select 1 from users as named where named.id = sponsor.user_id and named.suspended)`,
    role && isWithin(role, sponsor),
  );
  return sql`(${sponsorId} is null or exists (select 1 from (select 1 from members as sponsor
    where sponsor.workspace_id = ${workspaceId} and sponsor.user_id = ${sponsorId} and iif(sponsor.role = 'owner', true, ${asMember}))))`;
}

/** For a row of `table` under this alias. */
function sponsorOf(alias: string, column: string): (role: RoleInSql) => SQL {
  return (role) => mayGive(sql.raw(`${alias}.workspace_id`), sql.raw(`${alias}.${column}`), role);
}

/** Whether the workspace's provider may give the role. */
export function providerMayGive(workspaceId: string | SQLWrapper, role: RoleInSql): SQL {
  return sql`exists (select 1 from sso_connections as provider
    where provider.workspace_id = ${workspaceId} and ${sponsorOf("provider", "set_by_id")(role)})`;
}

/**
 * Whoever controls a provider can be anyone whom it signs in. So it opens only a member whose role its sponsor could give,
 * and with whom no more is shared than the sponsor's role holds. What is shared with everyone, the sponsor has too.
 */
export function providerMayOpen(
  call: Pick<Call, "roles" | "now">,
  workspaceId: string | SQL,
  userId: string | SQL,
): SQL {
  const place = sql`opened.workspace_id`;
  const isBeyondSponsor = (): SQL => sql`exists (select 1 from (select 1 from sso_connections as inherited
    cross join members as sponsor on sponsor.workspace_id = inherited.workspace_id and sponsor.user_id = inherited.set_by_id
    where inherited.workspace_id = ${place} and iif(sponsor.role = 'owner' or sponsor.user_id = opened.user_id, false,
    ${isGrantedBeyond(call, place, sql`opened.user_id`, grantsOf(roleIn("sponsor")))})))`;
  const mayOpen = all(
    providerMayGive(place, roleIn("opened")),
    hasResources(call) ? sql`not ${isBeyondSponsor()}` : undefined,
  );
  return withGrants(
    call.roles,
    sql`exists (select 1 from members as opened where ${place} = ${workspaceId} and opened.user_id = ${userId} and ${mayOpen})`,
  );
}

/** Whether this SCIM token may, or with none named, any of the workspace's. */
export function directoryMayGive(workspaceId: string | SQLWrapper, role: RoleInSql, tokenId?: string): SQL {
  return sql`exists (select 1 from scim_tokens as token where token.workspace_id = ${workspaceId}
    and ${tokenId ? sql`+token.id = ${tokenId}` : sql`true`} and ${sponsorOf("token", "created_by_id")(role)})`;
}

/** For a row of `domains` or `role_mappings` under this alias. */
export function givesItsRole(alias: string): SQL {
  return sponsorOf(alias, "sponsor_id")(roleIn(alias));
}

/** The four kinds that only an owner sets up. `stands` is false once one can do less than it was set up to. */
export const SPONSORED = {
  domain: {
    table: domains,
    id: domains.id,
    name: domains.domain,
    sponsorId: domains.sponsorId,
    admits: isNotNull(domains.role),
    stands: givesItsRole("domains"),
  },
  sso: {
    table: ssoConnections,
    id: ssoConnections.id,
    name: ssoConnections.issuer,
    sponsorId: ssoConnections.setById,
    admits: sql`true`,
    stands: sponsorOf("sso_connections", "set_by_id")(builtIn("admin")),
  },
  role_mappings: {
    table: roleMappings,
    // They are saved together, so they count as one, which goes by its workspace.
    id: roleMappings.workspaceId,
    name: sql`'Groups and roles'`,
    sponsorId: roleMappings.sponsorId,
    admits: sql`true`,
    stands: givesItsRole("role_mappings"),
  },
  scim_token: {
    table: scimTokens,
    id: scimTokens.id,
    name: scimTokens.name,
    sponsorId: scimTokens.createdById,
    admits: sql`true`,
    stands: sponsorOf("scim_tokens", "created_by_id")(builtIn("admin")),
  },
};

/** A SCIM token is replaced or revoked instead. */
export const WITHDRAWABLE = ["domain", "sso", "role_mappings"] as const;

/** `where` is on the table of that kind. */
export function setSponsor(db: Db, type: (typeof WITHDRAWABLE)[number], sponsorId: string, where: SQL): Statement {
  if (type !== "sso") return db.update(SPONSORED[type].table).set({ sponsorId }).where(where);
  // A new version, so that no sign-in that is under way goes through on the old sponsor's word.
  return db
    .update(ssoConnections)
    .set({ setById: sponsorId, version: sql`${ssoConnections.version} + 1` })
    .where(where);
}

/** For an audit event with one entry for each thing, and so one for all the mappings. */
export function auditSponsorship(action: AuditAction, type: keyof typeof SPONSORED, where: SQL): AuditEvent {
  const { table, id, name } = SPONSORED[type];
  const each = all(where, type === "role_mappings" ? eq(roleMappings.position, 0) : undefined);
  return audit(action, { type, id, name }, { each: [table, each], workspaceId: table.workspaceId });
}

export function unsponsored(what: string): ApiError {
  return new ApiError(
    "sponsor_required",
    `Whoever set up ${what} can no longer give this access. The workspace's owner must take it over, on the Security page.`,
  );
}

/** A key gives what a plain user could, and its invitations outlast it. A directory's rest on its token's sponsor. */
function inviterMayGive(inviter: SQL, role?: RoleInSql): SQL {
  const sponsorId = sql`iif(${inviter} glob 'scim_*', invitations.key_holder_id, ${inviter})`;
  return sql`iif(${inviter} glob 'key_*', ${role ? shallow(isWithin(role, builtIn("user"))) : sql`true`}, ${mayGive(sql`invitations.workspace_id`, sponsorId, role)})`;
}

/** On `invitations`: whoever chose its role. */
export const ROLE_CHOOSER = sql`coalesce(invitations.role_set_by_id, invitations.invited_by_id)`;

const BACKED = all(
  sql`${grantsOf(roleIn("invitations"))} is not null`,
  inviterMayGive(sql`invitations.invited_by_id`),
  inviterMayGive(ROLE_CHOOSER, roleIn("invitations")),
);

/** On `invitations`: its sender may still invite, and whoever chose its role could give that role as it is now. */
export function isBacked({ roles }: Pick<Call, "roles">): SQL {
  return withGrants(roles, BACKED);
}

/** On `join_links`. A key's link also needs a key that could still make it, and gives what a plain user could. */
export function linkMayGive(now: number, role: RoleInSql = roleIn("join_links")): SQL {
  const hasKey = sql`exists (select 1 from api_keys as maker where maker.id = join_links.key_id
    and coalesce(maker.expires_at > ${now}, true) and instr(maker.scopes, '"members:write"'))`;
  return all(
    sql`${grantsOf(role)} is not null`,
    sql`exists (select 1 from members as maker where maker.workspace_id = join_links.workspace_id
      and maker.user_id = join_links.sponsor_id and +maker.joined_at = join_links.sponsor_joined_at)`,
    sponsorOf("join_links", "sponsor_id")(role),
    sql`iif(join_links.key_id is null, true, ${hasKey} and ${shallow(isWithin(role, builtIn("user")))})`,
  );
}

export function isBackedLink({ roles, now }: Pick<Call, "roles" | "now">): SQL {
  return withGrants(roles, linkMayGive(now));
}

/** A sponsor, as the rule for grants sees them. Someone who is no longer a member holds nothing. */
export function sponsorAsGiver({ roles }: Pick<Call, "roles">, workspaceId: string, userId: string | SQL): Giver {
  const byRole = sql`(select ${grantsOf(roleIn("sponsor"))} from members as sponsor
    where sponsor.workspace_id = ${workspaceId} and sponsor.user_id = ${userId})`;
  return { workspaceId, userId, byRole, isInEveryone: memberIsInEveryone(roles, workspaceId, userId) };
}
