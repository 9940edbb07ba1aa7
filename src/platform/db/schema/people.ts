import { sql } from "drizzle-orm";
import { index, integer, primaryKey, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { GrantableRole, Role } from "../../../contract/permissions.ts";
import { cascadingWorkspaceId } from "./teams.ts";

export type Departure = "left" | "removed" | "deactivated";

/** A person as one workspace knows them. It outlives their membership, their addresses and their accounts. */
export const people = sqliteTable(
  "people",
  {
    workspaceId: cascadingWorkspaceId(),
    /** The id of their account, or of whatever else the workspace first knew them by. */
    id: text("id").notNull(),
    /** Null while they are in. */
    status: text("status").$type<Departure>(),
    departedAt: integer("departed_at"),
    /** The role that they went with. */
    role: text("role").$type<Role>(),
    customRoleId: text("custom_role_id"),
    /** The role of whoever brought them back after a removal. No group raises them past what that could give. */
    ceilingRole: text("ceiling_role").$type<GrantableRole>(),
    ceilingCustomRoleId: text("ceiling_custom_role_id"),
    /** The directory's user that deactivated them, and the directory's own id for that user at the time. */
    directoryUserId: text("directory_user_id"),
    directoryExternalId: text("directory_external_id"),
    /** A JSON list of the join links that they have come by, and so still know. */
    joinLinkIds: text("join_link_ids"),
  },
  (t) => [primaryKey({ columns: [t.workspaceId, t.id] })],
);

/** Everything that a person has been known by there. An address can pass on, so several people may have had one. */
export const personIdentifiers = sqliteTable(
  "person_identifiers",
  {
    workspaceId: cascadingWorkspaceId(),
    personId: text("person_id").notNull(),
    /** An erasure turns all but an account's id into a `hash`, which is also all that release 0.2.0 kept. */
    kind: text("kind").$type<"account" | "address" | "provider" | "directory" | "hash">().notNull(),
    identifier: text("identifier").notNull(),
    /** For an address with a +tag: `inbox`, a space and the address without it. Or the hash of that. */
    mailbox: text("mailbox"),
  },
  (t) => [
    primaryKey({ columns: [t.workspaceId, t.personId, t.identifier] }),
    index("person_identifiers_identifier").on(t.identifier, t.workspaceId, t.personId),
    index("person_identifiers_mailbox").on(t.mailbox, t.workspaceId, t.personId).where(sql`mailbox is not null`),
  ],
);

/** Empty outside a batch. It holds those whom the batch is admitting, so that one person and thousands take the same SQL. */
export const applicants = sqliteTable("applicants", {
  workspaceId: text("workspace_id").notNull(),
  userId: text("user_id").notNull(),
  email: text("email").notNull(),
  emailHash: text("email_hash"),
  /** JSON lists of what to look for them by. */
  identifiers: text("identifiers").notNull(),
  untagged: text("untagged").notNull(),
  mailboxes: text("mailboxes").notNull(),
  role: text("role").$type<GrantableRole>().notNull(),
  customRoleId: text("custom_role_id"),
  /** The record that they go on with. */
  personId: text("person_id"),
  isReturning: integer("returning_after_removal", { mode: "boolean" }).notNull().default(false),
});
