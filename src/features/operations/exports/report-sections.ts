// The access report: everyone and everything that can get in, then the groups and grants through which they hold more.
import { eq, sql } from "drizzle-orm";
import { isMember } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import { isUsed } from "../../../access/resources/groups.ts";
import { isInItsGroups } from "../../../access/resources/listed.ts";
import { isOffered } from "../../../contract/connected-apps.ts";
import { connections } from "../../../platform/db/schema/connections.ts";
import { groupMembers, scimTokens } from "../../../platform/db/schema/directory.ts";
import { groupLinks } from "../../../platform/db/schema/sharing.ts";
import { apiKeys, members } from "../../../platform/db/schema/teams.ts";
import { iso } from "../../../platform/time.ts";
import { holderEmail } from "../../core/connections/records.ts";
import { accountField, groupName, readSubject, subjectNames } from "../../core/grants/subjects.ts";
import type { ReportRow } from "./report-layout.ts";
import { heldByRole, listPermissions, memberSection, ownRole } from "./report-members.ts";
import { oldestFirst, type Section, section } from "./sections.ts";
import { grantSection } from "./team-sections.ts";

interface Program {
  id: string;
  name: string;
  createdAt: number;
  lastUsedAt: number | null;
  expiresAt?: number | null;
}

function programSections({ roles, settings, now }: Call, workspaceId: string): Section<ReportRow>[] {
  const describe = ({ id, name, createdAt, lastUsedAt, expiresAt = null }: Program): ReportRow => ({
    id,
    name,
    status: (expiresAt ?? Infinity) > now ? "active" : "expired",
    last_active_at: iso(lastUsedAt),
    created_at: iso(createdAt),
    expires_at: iso(expiresAt),
  });
  const inEffect = (scopes: string[]): string[] => scopes.filter((scope) => roles.get(scope)?.scope);
  return [
    section(apiKeys, {
      where: eq(apiKeys.workspaceId, workspaceId),
      order: oldestFirst(apiKeys),
      present: (row) => ({
        ...describe(row),
        type: "api_key",
        permissions: inEffect(row.scopes).join(", "),
        scopes: row.scopes.join(", "),
        given_by: row.createdById,
        sign_in: row.allowedIps.length > 0 ? "key, from listed addresses" : "key",
      }),
    }),
    section(connections, {
      where: eq(connections.workspaceId, workspaceId),
      order: oldestFirst(connections),
      join: [members, isMember(connections.workspaceId, connections.userId)],
      extras: {
        email: holderEmail,
        role: members.role,
        customRoleId: members.customRoleId,
        ownRole,
        isSuspended: sql`(select holder.suspended from users as holder where holder.id = connections.user_id)`,
      },
      rows: 200,
      present(row) {
        const held = heldByRole(roles, row);
        const both = inEffect(row.scopes).flatMap((scope) => (held[scope] ? [[scope, held[scope]]] : []));
        return {
          ...describe(row),
          ...((row.isSuspended || !isOffered(settings.config, row)) && { status: "suspended" }),
          type: "connection",
          email: row.email,
          permissions: listPermissions(Object.fromEntries(both)),
          scopes: row.scopes.join(", "),
          given_by: row.userId,
          sign_in: row.clientId === null ? "personal token" : `app ${row.clientId}`,
        };
      },
    }),
    section(scimTokens, {
      where: eq(scimTokens.workspaceId, workspaceId),
      order: oldestFirst(scimTokens),
      present: (row) => ({ ...describe(row), type: "scim_token", given_by: row.createdById, sign_in: "token" }),
    }),
  ];
}

function sharingSections(call: Call, workspaceId: string): Section<ReportRow>[] {
  const { name, email } = subjectNames(groupLinks);
  const listed = sql`(select record.user_id from directory_users as record cross join members
    where record.id = group_members.record_id and ${isInItsGroups})`;
  return [
    section(groupLinks, {
      where: eq(groupLinks.workspaceId, workspaceId),
      order: [groupLinks.groupId, groupLinks.subject],
      extras: { name, email, group: groupName(workspaceId, sql`group_links.group_id`) },
      present: (row) => ({
        type: "group_member",
        id: readSubject(row.subject).id,
        name: row.name,
        email: row.email,
        groups: row.group,
        created_at: iso(row.createdAt),
      }),
    }),
    section(groupMembers, {
      where: eq(groupMembers.workspaceId, workspaceId),
      order: [groupMembers.groupId, groupMembers.recordId],
      extras: {
        // A directory's group that has no grant, and is in no other, gives nothing here.
        account: sql<string | null>`iif(${isUsed(sql`group_members.group_id`)},
          (select json_array(who, ${accountField("name", sql`who`)}, ${accountField("email", sql`who`)})
            from (select ${listed} as who) where who is not null), null)`,
        group: groupName(workspaceId, sql`group_members.group_id`),
      },
      present({ account, group }) {
        if (account === null) return false;
        const [id, name, email]: string[] = JSON.parse(account);
        return { type: "group_member", id, name, email, groups: group, given_by: "directory" };
      },
    }),
    grantSection(call, workspaceId, (grant, resourceType) => {
      const role = call.roles.resourceTypes.get(resourceType)?.roles.get(grant.role);
      const { type, id } = readSubject(grant.subject);
      return (
        role !== undefined && {
          type: "grant",
          id,
          name: type === "everyone" ? "Everyone but guests" : grant.name,
          email: grant.email,
          role: role.name,
          permissions: [...role.permissions].join(", "),
          groups: type === "group" ? grant.name : null,
          resource: grant.resource,
          given_by: grant.granted_by_id,
          created_at: grant.created_at,
          expires_at: grant.expires_at,
        }
      );
    }),
  ];
}

export function reportSections(call: Call, workspaceId: string): Section<ReportRow>[] {
  return [
    memberSection(call, workspaceId),
    ...programSections(call, workspaceId),
    ...sharingSections(call, workspaceId),
  ];
}
