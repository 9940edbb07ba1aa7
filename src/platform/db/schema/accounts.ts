import { sql } from "drizzle-orm";
import { type AnySQLiteColumn, index, integer, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";
import type { SystemRole } from "../../../contract/permissions.ts";

// All times are milliseconds since the epoch. A `search` column holds the folded text that searches match.

export const users = sqliteTable(
  "users",
  {
    id: text("id").primaryKey(),
    email: text("email").notNull().unique(),
    name: text("name").notNull(),
    search: text("search").notNull(),
    passwordHash: text("password_hash").notNull(),
    systemRole: text("system_role").$type<SystemRole>().notNull().default("user"),
    emailVerified: integer("email_verified", { mode: "boolean" }).notNull().default(false),
    mfaEnabled: integer("mfa_enabled", { mode: "boolean" }).notNull().default(false),
    suspended: integer("suspended", { mode: "boolean" }).notNull().default(false),
    createdAt: integer("created_at").notNull(),
    /** Set by the backoffice, in place of the settings. */
    storageQuotaMb: integer("storage_quota_mb"),
    maxWorkspaces: integer("max_workspaces"),
    /** The id that the product's own tables know it by. */
    externalId: text("external_id"),
    /** Its link was opened by someone who was not signed in to it, so the mailbox and the account may be two people's. */
    isVerifiedBlind: integer("verified_blind", { mode: "boolean" }).notNull().default(false),
    /** How often its password was changed or reset. A network that knew an earlier one is no longer trusted. */
    passwordChanges: integer("password_changes").notNull().default(0),
    /** When its mailbox alone last gave a way in beside those that it had, which may be another person's. */
    sharedAt: integer("shared_at"),
    /** It may no longer be offered. */
    locale: text("locale"),
  },
  (t) => [
    index("users_system_role").on(t.systemRole),
    index("users_created").on(t.createdAt),
    index("users_imported_hash").on(t.passwordHash).where(sql`password_hash glob 'imported:*'`),
    uniqueIndex("users_external_id").on(t.externalId).where(sql`external_id is not null`),
  ],
);

export const userId = () =>
  text("user_id")
    .notNull()
    .references(() => users.id, { onDelete: "cascade" });

export interface AppGrant {
  appId: string;
  /** The workspace that was chosen on the way in. The session is not confined to it. */
  workspaceId: string;
  /** Not known when a provider relied on a session that it had. */
  signedInAtMs?: number;
  /** Each refresh token stays good until one that it was traded for is used. */
  rotatesOnUse?: boolean;
}

export const sessions = sqliteTable(
  "sessions",
  {
    id: text("id").primaryKey(),
    userId: userId(),
    ip: text("ip"),
    userAgent: text("user_agent"),
    createdAt: integer("created_at").notNull(),
    lastActiveAt: integer("last_active_at").notNull(),
    expiresAt: integer("expires_at").notNull(),
    /** For an app's session: the sign-in behind it, which it ends with. */
    parentId: text("parent_id").references((): AnySQLiteColumn => sessions.id, { onDelete: "cascade" }),
    /** For an app's session: what it was granted. */
    grant: text("app_grant", { mode: "json" }).$type<AppGrant>(),
    /**
     * The passkey or identity that it was opened with.
     * An app's session copies this, `hasTwoFactors`, `ssoWorkspaceId` and `endsAt` from its sign-in.
     */
    openedWithId: text("opened_with_id"),
    /** It was opened with a passkey that verified its holder, or at a provider that is said to ask for two. */
    hasTwoFactors: integer("has_two_factors", { mode: "boolean" }).notNull().default(false),
    /** A workspace's provider opened it, and it reaches that workspace alone. */
    ssoWorkspaceId: text("sso_workspace_id"),
    /** A provider opened it without showing that it checked the person again, so it proves nothing of who is there now. */
    isPassedOn: integer("passed_on", { mode: "boolean" }).notNull().default(false),
    /** No refresh takes it past this. */
    endsAt: integer("ends_at"),
  },
  (t) => [
    index("sessions_sso").on(t.ssoWorkspaceId, t.userId).where(sql`sso_workspace_id is not null`),
    index("sessions_user").on(t.userId, t.createdAt),
    index("sessions_expiry").on(t.expiresAt),
    index("sessions_parent").on(t.parentId).where(sql`parent_id is not null`),
  ],
);

export const refreshTokens = sqliteTable(
  "refresh_tokens",
  {
    hash: text("hash").primaryKey(),
    sessionId: text("session_id")
      .notNull()
      .references(() => sessions.id, { onDelete: "cascade" }),
    usedAt: integer("used_at"),
    expiresAt: integer("expires_at").notNull(),
    /** In an app's session: the hash of the token that was traded for this one. */
    replaces: text("replaces"),
    /** Null if an earlier release made it. Only its own row then shows a replay, so that stays until it expires. */
    familyHash: text("family_hash"),
  },
  (t) => [
    index("refresh_tokens_session").on(t.sessionId),
    index("refresh_tokens_expiry").on(t.expiresAt),
    index("refresh_tokens_family").on(t.familyHash, t.usedAt).where(sql`family_hash is not null`),
  ],
);

/** What an app trades for a session. A used one stays until it expires, so that a replay is recognised. */
export const authorizationCodes = sqliteTable(
  "authorization_codes",
  {
    hash: text("hash").primaryKey(),
    sessionId: text("session_id")
      .notNull()
      .references(() => sessions.id, { onDelete: "cascade" }),
    appId: text("app_id").notNull(),
    redirectUri: text("redirect_uri").notNull(),
    /** Empty when a confidential app sent none. No verifier matches that, so an earlier release refuses the code. */
    challenge: text("challenge").notNull(),
    nonce: text("nonce"),
    chosenWorkspaceId: text("chosen_workspace_id").notNull(),
    /** The app's session, once it has been traded. */
    tradedForId: text("traded_for_id"),
    usedAt: integer("used_at"),
    expiresAt: integer("expires_at").notNull(),
  },
  (t) => [index("authorization_codes_session").on(t.sessionId), index("authorization_codes_expiry").on(t.expiresAt)],
);

/** Someone as a provider knows them. */
export interface ExternalIdentity {
  provider: string;
  issuer: string;
  subject: string;
  email: string | null;
  /** For a workspace's own provider. */
  connectionId?: string | null;
}

/** How a sign-in was proved, other than by a password. */
export interface Opening {
  /** For the audit log. */
  method: string;
  session: Partial<Pick<SessionRow, "openedWithId" | "hasTwoFactors" | "ssoWorkspaceId" | "endsAt" | "isPassedOn">>;
  /** An identity that joins the account by its address, under the id that the session names, once the sign-in is whole. */
  joins?: ExternalIdentity;
}

/** Single-use tokens: mailed links, a sign-in that waits for its second factor, and a proof of identity. */
export const userTokens = sqliteTable(
  "user_tokens",
  {
    hash: text("hash").primaryKey(),
    userId: userId(),
    /**
     * `recover` is a reset link that the operator printed, and so proves nothing about the address.
     * `mfa_setup` is handed to nobody: it keeps the second factor that an authenticator's set-up was begun with.
     * Nor is `anchor`, which the account's connections rest on, or `code`, which its mailed sign-in code does.
     */
    purpose: text("purpose")
      .$type<"verify" | "reset" | "recover" | "change_email" | "mfa" | "proof" | "mfa_setup" | "anchor" | "code">()
      .notNull(),
    expiresAt: integer("expires_at").notNull(),
    /** For `change_email`, the new address. */
    email: text("email"),
    /** For `mfa`: how the sign-in began, if not with a password. For others: the second factor that was given for it. */
    opening: text("opening", { mode: "json" }).$type<Opening | { secondFactorId: string }>(),
  },
  (t) => [index("user_tokens_user").on(t.userId), index("user_tokens_expiry").on(t.expiresAt)],
);

/** A reset link that went to an unverified address. It lets the mailbox's owner start afresh, whatever the account does. */
export const addressClaims = sqliteTable(
  "address_claims",
  {
    hash: text("hash").primaryKey(),
    email: text("email").notNull(),
    expiresAt: integer("expires_at").notNull(),
  },
  (t) => [index("address_claims_email").on(t.email), index("address_claims_expiry").on(t.expiresAt)],
);

export type UserRow = typeof users.$inferSelect;
export type TokenRow = typeof userTokens.$inferSelect;
export type SessionRow = typeof sessions.$inferSelect;
