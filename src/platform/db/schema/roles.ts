import { sql } from "drizzle-orm";
import { check, integer, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";
import type { GrantableRole } from "../../../contract/permissions.ts";
import type { RolePermissions } from "../../../contract/role-table.ts";
import { cascadingWorkspaceId } from "./teams.ts";

/** A workspace's own roles. Members point at them, so an edit changes one row. */
export const workspaceRoles = sqliteTable(
  "roles",
  {
    id: text("id").primaryKey(),
    workspaceId: cascadingWorkspaceId(),
    name: text("name").notNull(),
    search: text("search").notNull(),
    description: text("description"),
    rank: text("rank").$type<GrantableRole>().notNull(),
    grants: text("grants", { mode: "json" }).$type<RolePermissions>().notNull(),
    /** Goes up with every edit, so that a write can prove that the role is as it was read. */
    version: integer("version").notNull().default(1),
    /** Kept beside every change to a member, so that answering an edit does not count them. */
    memberCount: integer("member_count").notNull().default(0),
  },
  (t) => [
    uniqueIndex("roles_one_name").on(t.workspaceId, t.search),
    check("roles_rank", sql`rank in ('admin', 'user')`),
  ],
);

export type WorkspaceRoleRow = typeof workspaceRoles.$inferSelect;
