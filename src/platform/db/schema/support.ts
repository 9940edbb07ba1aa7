import { index, integer, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";
import { sessions } from "./accounts.ts";
import { cascadingWorkspaceId, endsWithMember } from "./teams.ts";

/** An owner lets support view as a member. */
export const supportAccess = sqliteTable(
  "support_access",
  {
    workspaceId: cascadingWorkspaceId().primaryKey(),
    /** Who gave it. It holds only while they are the owner. */
    userId: text("user_id").notNull(),
    expiresAt: integer("expires_at").notNull(),
  },
  (t) => [index("support_access_expiry").on(t.expiresAt), endsWithMember(t)],
);

/** It goes with support access, the membership and the admin's session, whichever release deletes one of those. */
export const viewings = sqliteTable(
  "viewings",
  {
    id: text("id").primaryKey(),
    tokenHash: text("token_hash").notNull(),
    workspaceId: text("workspace_id")
      .notNull()
      .references(() => supportAccess.workspaceId, { onDelete: "cascade" }),
    /** The member. */
    userId: text("user_id").notNull(),
    /** The system admin's. */
    sessionId: text("session_id")
      .notNull()
      .references(() => sessions.id, { onDelete: "cascade" }),
    /** Never after support access ends. */
    expiresAt: integer("expires_at").notNull(),
  },
  (t) => [
    uniqueIndex("viewings_token").on(t.tokenHash),
    index("viewings_workspace").on(t.workspaceId),
    index("viewings_member").on(t.userId, t.workspaceId),
    index("viewings_session").on(t.sessionId),
    index("viewings_expiry").on(t.expiresAt),
    endsWithMember(t),
  ],
);
