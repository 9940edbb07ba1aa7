import { sql } from "drizzle-orm";
import { check, index, integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { GrantableRole } from "../../../contract/permissions.ts";
import { cascadingWorkspaceId } from "./teams.ts";

/** A revoked link is deleted. It holds no name, so an erasure has nothing to take from it. */
export const joinLinks = sqliteTable(
  "join_links",
  {
    id: text("id").primaryKey(),
    workspaceId: cascadingWorkspaceId(),
    tokenHash: text("token_hash").notNull().unique(),
    /** The token's first characters, by which people tell links apart. */
    prefix: text("prefix").notNull(),
    role: text("role").$type<GrantableRole>().notNull(),
    customRoleId: text("custom_role_id"),
    /** Whoever made it or, if a key did, was shown that key's secret. */
    sponsorId: text("sponsor_id").notNull(),
    /** Names the sponsor's membership, so that a link does not wake if an earlier release removes them and they return. */
    sponsorJoinedAt: integer("sponsor_joined_at").notNull(),
    keyId: text("key_id"),
    uses: integer("uses").notNull().default(0),
    maxUses: integer("max_uses"),
    expiresAt: integer("expires_at"),
    createdAt: integer("created_at").notNull(),
  },
  (t) => [
    index("join_links_created").on(t.workspaceId, t.createdAt),
    check("join_links_role", sql`role in ('admin', 'user')`),
    check("join_links_uses", sql`uses <= max_uses`),
  ],
);

export type JoinLinkRow = typeof joinLinks.$inferSelect;
