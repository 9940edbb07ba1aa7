import { sql } from "drizzle-orm";
import {
  check,
  foreignKey,
  index,
  integer,
  primaryKey,
  type SQLiteColumn,
  sqliteTable,
  text,
  uniqueIndex,
} from "drizzle-orm/sqlite-core";
import type { EmailStatus, InvitationStatus } from "../../../contract/api/invitations.ts";
import type { Amounts } from "../../../contract/entitlements.ts";
import type { GrantableRole, Role } from "../../../contract/permissions.ts";
import { mentions } from "../mentions.ts";
import { users } from "./accounts.ts";
import { tallied } from "./tallies.ts";

export const workspaces = sqliteTable(
  "workspaces",
  {
    id: text("id").primaryKey(),
    name: text("name").notNull(),
    search: text("search").notNull(),
    plan: text("plan").notNull(),
    /** What its months of usage count from, or null if it has never subscribed. In a trial, the trial's end. */
    billingAnchorAt: integer("billing_anchor_at"),
    /** Kept here, so that it outlives the workspace's customer at Stripe. */
    hadTrial: integer("had_trial", { mode: "boolean" }).notNull().default(false),
    requireMfa: integer("require_mfa", { mode: "boolean" }).notNull().default(false),
    createdAt: integer("created_at").notNull(),
    /** Set until it is restored or purged. Nobody gets in meanwhile. */
    deletedAt: integer("deleted_at"),
    /** Whose quota it counts against until it is purged. Null while it can be restored. */
    deletedById: text("deleted_by_id"),
    /** What its rows take, kept by `metered`. */
    storedBytes: integer("stored_bytes").notNull().default(0),
    /** `storedBytes` as the current batch found it. */
    storedBefore: integer("stored_before").notNull().default(0),
    /** When the cron last counted its rows from nothing. */
    countedAt: integer("counted_at").notNull().default(0),
    /** Its place in the outbox's queue of workspaces, for each kind of message: the lowest goes first. */
    webhookTurnAt: integer("webhook_turn_at").notNull().default(0),
    mailTurnAt: integer("mail_turn_at").notNull().default(0),
    productTurnAt: integer("product_turn_at").notNull().default(0),
    stripeTurnAt: integer("stripe_turn_at").notNull().default(0),
    /** The id that the product's own tables know it by. */
    externalId: text("external_id"),
    requireSso: integer("require_sso", { mode: "boolean" }).notNull().default(false),
    ssoExemptsGuests: integer("sso_exempts_guests", { mode: "boolean" }).notNull().default(false),
    /** How many lose access in the current batch. Negative if anyone gains some. */
    narrowed: integer("narrowed").notNull().default(0),
    /** Set while something that lets people in has lost its sponsor: whether the owner has been mailed. */
    sponsorWarning: text("sponsor_warning").$type<"due" | "sent">(),
    /** Its tallies hold while this is `TALLY_MARK`. */
    tallyMark: text("tally_mark").notNull().default(""),
    /** Its rows of `product_resources`, with those that are deleted and not yet purged. */
    resourceCount: integer("resource_count").notNull().default(0),
    /** The operator's deal: the features that it has besides its plan's, and the limits that replace its plan's. */
    dealFeatures: text("deal_features", { mode: "json" }).$type<string[]>(),
    dealLimits: text("deal_limits", { mode: "json" }).$type<Amounts>(),
  },
  (t) => [
    uniqueIndex("workspaces_external_id").on(t.externalId).where(sql`external_id is not null`),
    index("workspaces_live").on(t.deletedAt, t.createdAt),
    index("workspaces_deleted_by").on(t.deletedById).where(sql`deleted_by_id is not null`),
    index("workspaces_counted").on(t.countedAt),
    index("workspaces_tally_mark").on(t.tallyMark),
    index("workspaces_sponsor_warning").on(t.sponsorWarning).where(sql`sponsor_warning = 'due'`),
  ],
);

// No cascade: the purge deletes in bounded steps, and a table that it missed would stop it loudly.
export const workspaceId = () =>
  text("workspace_id")
    .notNull()
    .references(() => workspaces.id);

/** For a table that release 0.1.0 does not purge. After a rollback, it could otherwise not delete the workspace. */
export const cascadingWorkspaceId = () =>
  text("workspace_id")
    .notNull()
    .references(() => workspaces.id, { onDelete: "cascade" });

/** Attribution is a copy, with no foreign key, so that it outlives the member, account or key. */
export const creator = () => ({
  createdById: text("created_by_id").notNull(),
  createdByName: text("created_by_name").notNull(),
  createdAt: integer("created_at").notNull(),
});

export const members = sqliteTable(
  "members",
  {
    workspaceId: workspaceId(),
    userId: text("user_id")
      .notNull()
      .references(() => users.id),
    role: text("role").$type<Role>().notNull(),
    joinedAt: integer("joined_at").notNull(),
    /** A copy of the account's, so that a search reads one index. Release 0.1.0 leaves it null. */
    search: text("search"),
    /** A configured role's key, or the id of a workspace's own. Null for the built-in role of its rank. */
    customRoleId: text("custom_role_id"),
    /** The address that they joined with, once the account has another. */
    joinedAs: text("joined_as"),
    /** Their record in `people`. An earlier release leaves it null, and the cron fills it in. */
    personId: text("person_id"),
    /** A directory added them, and they have not yet shown that they want to be here. */
    isUnconfirmed: integer("unconfirmed", { mode: "boolean" }).notNull().default(false),
    /** They came by a join link, so nobody knows more of them than the address that they chose. */
    isByLink: integer("by_link", { mode: "boolean" }).notNull().default(false),
    /** The groups that the workspace's provider last sent, so that a change to the mappings need not wait for a sign-in. */
    providerGroups: text("provider_groups", { mode: "json" }).$type<string[]>(),
    /** Only inside a batch that works out roles: the position of the mapping that is theirs. */
    mapping: integer("mapping"),
    /** True while their role is yet to follow the mappings. False if their groups may not give it yet, or `AWAITS_SEAT`. */
    isRoleDue: integer("role_due", { mode: "boolean" }),
    tallied: tallied(),
  },
  (t) => [
    primaryKey({ columns: [t.workspaceId, t.userId] }),
    uniqueIndex("members_one_owner").on(t.workspaceId).where(sql`role = 'owner'`),
    index("members_listed").on(t.workspaceId, t.joinedAt, t.userId, t.role, t.search),
    index("members_by_role").on(t.workspaceId, t.role, t.joinedAt, t.userId),
    index("members_by_custom_role")
      .on(t.workspaceId, t.customRoleId, t.joinedAt, t.userId, t.role)
      .where(sql`custom_role_id is not null`),
    index("members_owned").on(t.userId, t.workspaceId).where(sql`role = 'owner'`),
    index("members_uncopied").on(t.search).where(sql`search is null`),
    index("members_user").on(t.userId, t.joinedAt),
    index("members_person").on(t.personId, t.workspaceId),
    index("members_mapping").on(t.workspaceId, t.mapping).where(sql`mapping is not null`),
    index("members_role_due").on(t.isRoleDue, t.workspaceId).where(sql`role_due is not null`),
    index("members_with_groups").on(t.workspaceId).where(sql`provider_groups is not null`),
    index("members_untallied").on(t.workspaceId).where(sql`tallied is null`),
    check("members_role", sql`role in ('owner', 'admin', 'user')`),
  ],
);

/** Whichever release removes a member, the rows that name them go too. */
export function endsWithMember(t: Record<"workspaceId" | "userId", SQLiteColumn>): ReturnType<typeof foreignKey> {
  return foreignKey({
    columns: [t.workspaceId, t.userId],
    foreignColumns: [members.workspaceId, members.userId],
  }).onDelete("cascade");
}

/** The stored form also has `resourceId`, so that a resource which is made again under the same key is not meant. */
export interface FirstGrant {
  /** `type:id`. */
  resource: string;
  type: string;
  role: string;
  expiresAt: number | null;
}

export const invitations = sqliteTable(
  "invitations",
  {
    id: text("id").primaryKey(),
    workspaceId: workspaceId(),
    email: text("email").notNull(),
    role: text("role").$type<GrantableRole>().notNull(),
    /** May still say `pending` after `expiresAt`, until the next write that counts seats. */
    status: text("status").$type<InvitationStatus>().notNull(),
    tokenHash: text("token_hash").notNull().unique(),
    emailStatus: text("email_status").$type<EmailStatus>().notNull(),
    /** Whoever sent the current link. */
    invitedById: text("invited_by_id").notNull(),
    invitedByName: text("invited_by_name").notNull(),
    createdAt: integer("created_at").notNull(),
    expiresAt: integer("expires_at").notNull(),
    /** If a key sent it, who was shown that key's secret. It outlives the key. */
    keyHolderId: text("key_holder_id"),
    /** Whoever last changed its role since the link was sent. It rests on their right as well as the sender's. */
    roleSetById: text("role_set_by_id"),
    /** The connection through which a person sent the current link or set the role. It goes when that is ended. */
    connectionId: text("connection_id"),
    /** Null where it would be the address itself. */
    search: text("search"),
    customRoleId: text("custom_role_id"),
    /** What its invitee is given on joining. They rest on whoever sent the current link. */
    firstGrants: text("first_grants", { mode: "json" }).$type<FirstGrant[]>(),
    /** Only one that the sender asked for. */
    locale: text("locale"),
    tallied: tallied(),
  },
  (t) => [
    index("invitations_untallied").on(t.workspaceId).where(sql`tallied is null`),
    index("invitations_pending_expiry").on(t.expiresAt).where(sql`status = 'pending'`),
    index("invitations_custom_role").on(t.workspaceId, t.customRoleId).where(sql`custom_role_id is not null`),
    index("invitations_key_holder").on(t.keyHolderId, t.workspaceId).where(sql`key_holder_id is not null`),
    index("invitations_role_set_by").on(t.roleSetById, t.workspaceId).where(sql`role_set_by_id is not null`),
    index("invitations_connection").on(t.connectionId).where(sql`connection_id is not null`),
    index("invitations_to").on(t.email, t.createdAt).where(sql`status = 'pending'`),
    uniqueIndex("invitations_one_pending").on(t.workspaceId, t.email).where(sql`status = 'pending'`),
    index("invitations_status").on(t.workspaceId, t.status, t.expiresAt),
    index("invitations_status_created").on(t.workspaceId, t.status, t.createdAt),
    index("invitations_created").on(t.workspaceId, t.createdAt),
    index("invitations_sender").on(t.invitedById, t.workspaceId),
    index("invitations_closed_mention").on(t.email).where(mentions.closedInvitation.notErased),
    index("invitations_expiry").on(t.expiresAt),
    check("invitations_role", sql`role in ('admin', 'user')`),
  ],
);

export const apiKeys = sqliteTable(
  "api_keys",
  {
    id: text("id").primaryKey(),
    workspaceId: workspaceId(),
    name: text("name").notNull(),
    prefix: text("prefix").notNull(),
    scopes: text("scopes", { mode: "json" }).$type<string[]>().notNull(),
    allowedIps: text("allowed_ips", { mode: "json" }).$type<string[]>().notNull(),
    allowedOrigins: text("allowed_origins", { mode: "json" }).$type<string[]>().notNull(),
    rateLimitPerMinute: integer("rate_limit_per_minute"),
    /** Goes up with every edit, so that a write can prove that its key is as it was read. */
    version: integer("version").notNull().default(1),
    expiresAt: integer("expires_at"),
    lastUsedAt: integer("last_used_at"),
    ...creator(),
  },
  (t) => [
    index("api_keys_created").on(t.workspaceId, t.createdAt),
    index("api_keys_creator_mention").on(t.createdById).where(mentions.creator.notErased),
    index("api_keys_creator").on(t.workspaceId, t.createdById, t.createdAt),
  ],
);

/** A key has one current secret, and earlier ones for as long as their grace period lasts. */
export const apiKeySecrets = sqliteTable(
  "api_key_secrets",
  {
    hash: text("hash").primaryKey(),
    keyId: text("key_id")
      .notNull()
      .references(() => apiKeys.id, { onDelete: "cascade" }),
    expiresAt: integer("expires_at"),
    /** Who made or rotated it, and so has seen it. Release 0.1.0 leaves it null. */
    shownToId: text("shown_to_id"),
  },
  (t) => [
    index("api_key_secrets_key").on(t.keyId),
    index("api_key_secrets_shown_to").on(t.shownToId),
    index("api_key_secrets_expiry").on(t.expiresAt),
  ],
);

export type WorkspaceRow = typeof workspaces.$inferSelect;
export type InvitationRow = Omit<typeof invitations.$inferSelect, "tallied">;
export type ApiKeyRow = typeof apiKeys.$inferSelect;
