// A workspace's people, and what they are given. Every field is named, so that a new column stays out until it is added.
import { eq, isNotNull, sql } from "drizzle-orm";
import { roleIdOf } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { directoryGroups, directoryUsers, groupMembers } from "../../../platform/db/schema/directory.ts";
import { joinLinks } from "../../../platform/db/schema/join-links.ts";
import { people } from "../../../platform/db/schema/people.ts";
import { workspaceRoles } from "../../../platform/db/schema/roles.ts";
import { grants, groupLinks, groups, resources } from "../../../platform/db/schema/sharing.ts";
import { invitations, members } from "../../../platform/db/schema/teams.ts";
import { all } from "../../../platform/db/sql.ts";
import { placeExists } from "../../core/grants/places.ts";
import { grantFields, presentGrant } from "../../core/grants/records.ts";
import { memberFields, presentMember } from "../../core/membership/records.ts";
import { presentGroup } from "../../sharing/groups/records.ts";
import { presentInvitation } from "../../teams/invitations/records.ts";
import { linkExtras, presentJoinLink } from "../../teams/join-links/records.ts";
import { type Line, lineOf } from "./json-lines.ts";
import { oldestFirst, pick, type Section, section } from "./sections.ts";

export function teamSections(call: Call, workspaceId: string): Section<Line>[] {
  return [
    section(workspaceRoles, {
      where: eq(workspaceRoles.workspaceId, workspaceId),
      order: [workspaceRoles.id],
      present: (row) =>
        lineOf("role", { ...pick(workspaceRoles, row, "id", "name", "description", "rank"), permissions: row.grants }),
    }),
    section(members, {
      where: eq(members.workspaceId, workspaceId),
      order: [members.userId],
      join: [users, eq(users.id, members.userId)],
      extras: memberFields(call.settings),
      present: (row) => lineOf("member", presentMember(call, row)),
    }),
    section(people, {
      // Someone who never had an account may be known by a hash.
      where: all(eq(people.workspaceId, workspaceId), sql`${people.id} glob 'usr_*'`),
      order: [people.id],
      present: (row) =>
        row.status !== null &&
        lineOf("former_member", {
          user_id: row.id,
          role_id: row.role && roleIdOf({ ...row, role: row.role }),
          ...pick(people, row, "status", "departedAt"),
        }),
    }),
    section(invitations, {
      where: eq(invitations.workspaceId, workspaceId),
      order: oldestFirst(invitations),
      present: (row) => lineOf("invitation", presentInvitation(call, row)),
    }),
    section(joinLinks, {
      where: eq(joinLinks.workspaceId, workspaceId),
      order: oldestFirst(joinLinks),
      extras: linkExtras(call),
      present: (row) => lineOf("join_link", presentJoinLink(call, row)),
    }),
    section(directoryUsers, {
      where: eq(directoryUsers.workspaceId, workspaceId),
      order: oldestFirst(directoryUsers),
      present: (row) =>
        lineOf("directory_user", {
          ...pick(directoryUsers, row, "id", "userId", "userName", "externalId", "active", "attributes"),
          ...pick(directoryUsers, row, "createdAt", "updatedAt"),
          // An erasure leaves a hash.
          email: row.email.includes("@") ? row.email : null,
        }),
    }),
    section(groups, {
      where: eq(groups.workspaceId, workspaceId),
      order: oldestFirst(groups),
      present: (row) => lineOf("group", presentGroup(row)),
    }),
    section(directoryGroups, {
      where: eq(directoryGroups.workspaceId, workspaceId),
      order: oldestFirst(directoryGroups),
      present: (row) => lineOf("group", { ...presentGroup(row), external_id: row.externalId }),
    }),
    section(groupLinks, {
      where: eq(groupLinks.workspaceId, workspaceId),
      order: [groupLinks.groupId, groupLinks.subject],
      present: (row) => lineOf("group_member", pick(groupLinks, row, "groupId", "subject", "createdAt")),
    }),
    section(groupMembers, {
      where: eq(groupMembers.workspaceId, workspaceId),
      order: [groupMembers.groupId, groupMembers.recordId],
      present: (row) => lineOf("directory_group_member", { group_id: row.groupId, directory_user_id: row.recordId }),
    }),
    section(resources, {
      where: all(eq(resources.workspaceId, workspaceId), isNotNull(resources.key)),
      order: [resources.key],
      extras: {
        parent: sql`(select above.key from product_resources as above where above.id = product_resources.parent_id)`,
        isLive: sql`${placeExists(workspaceId, sql`product_resources.parent_id`)}`.mapWith(Boolean),
      },
      present: (row) =>
        row.isLive &&
        lineOf("resource", { resource: row.key, parent: row.parent, ...pick(resources, row, "name", "createdAt") }),
    }),
    grantSection(call, workspaceId, (grant) => lineOf("grant", grant)),
  ];
}

/** The grants that have not expired, on resources that exist. */
export function grantSection<Item>(
  call: Call,
  workspaceId: string,
  present: (grant: ReturnType<typeof presentGrant>, resourceType: string) => Item | false,
): Section<Item> {
  return section(grants, {
    where: eq(grants.workspaceId, workspaceId),
    order: [grants.resourceId, grants.subject],
    extras: { ...grantFields, isLive: sql`${placeExists(workspaceId, sql`grants.resource_id`)}`.mapWith(Boolean) },
    present: (row) =>
      row.isLive && (row.expiresAt ?? Infinity) > call.now && present(presentGrant(call, row), row.resourceType),
  });
}
