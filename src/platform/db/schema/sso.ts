import { sql } from "drizzle-orm";
import { index, integer, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";
import type { GrantableRole } from "../../../contract/permissions.ts";
import type { ClientAuthMethod } from "../../../contract/providers.ts";
import { cascadingWorkspaceId } from "./teams.ts";

export const domains = sqliteTable(
  "domains",
  {
    id: text("id").primaryKey(),
    workspaceId: cascadingWorkspaceId(),
    /** In ASCII. */
    domain: text("domain").notNull(),
    /** It is published in DNS, so it is no secret. */
    txtValue: text("txt_value").notNull(),
    verifiedAt: integer("verified_at"),
    /** Takes the place of `verifiedAt` while its workspace is deleted, until another verifies the domain. */
    wasVerifiedAt: integer("was_verified_at"),
    /** What people there may join as. Null when they may not. */
    role: text("role").$type<GrantableRole>(),
    customRoleId: text("custom_role_id"),
    /** Who last chose that role. */
    sponsorId: text("sponsor_id"),
    /** Only those whom the directory lists get in unaided. */
    listedOnly: integer("listed_only", { mode: "boolean" }).notNull().default(false),
    createdAt: integer("created_at").notNull(),
  },
  (t) => [
    uniqueIndex("domains_one_each").on(t.workspaceId, t.domain),
    uniqueIndex("domains_one_holder").on(t.domain).where(sql`verified_at is not null`),
    index("domains_was_verified").on(t.domain).where(sql`was_verified_at is not null`),
  ],
);

export interface Certificate {
  /** DER, in base64. */
  body: string;
  fingerprint: string;
  expiresAtMs: number;
}

/** A workspace's provider. Another provider is another row, so nothing that this one vouched for carries over. */
export const ssoConnections = sqliteTable(
  "sso_connections",
  {
    id: text("id").primaryKey(),
    workspaceId: cascadingWorkspaceId().unique(),
    type: text("type").$type<"oidc" | "saml">().notNull(),
    issuer: text("issuer").notNull(),
    clientId: text("client_id"),
    sealedSecret: text("sealed_secret"),
    /** Where a SAML sign-in begins. */
    entryUrl: text("entry_url"),
    /** It takes a request only by the POST binding. */
    postsRequests: integer("posts_requests", { mode: "boolean" }).notNull().default(false),
    signsRequests: integer("signs_requests", { mode: "boolean" }).notNull().default(false),
    decryptsAssertions: integer("decrypts_assertions", { mode: "boolean" }).notNull().default(false),
    /** Our key for this one provider, while either of those needs it. The certificate is DER, in base64. */
    ownCertificate: text("own_certificate"),
    sealedKey: text("sealed_key"),
    metadataUrl: text("metadata_url"),
    certificates: text("certificates", { mode: "json" }).$type<Certificate[]>().notNull(),
    countsAsTwoFactors: integer("counts_as_two_factors", { mode: "boolean" }).notNull(),
    /** Its addresses count even where it calls them unverified, as Okta does those that come from a directory. */
    trustsAddresses: integer("trusts_addresses", { mode: "boolean" }).notNull(),
    /** Null, here and for the claims, leaves it to Rolecall. */
    authMethod: text("auth_method").$type<ClientAuthMethod>(),
    extraScopes: text("extra_scopes", { mode: "json" }).$type<string[]>().notNull().default([]),
    asksForGroups: integer("asks_for_groups", { mode: "boolean" }).notNull().default(true),
    emailClaim: text("email_claim"),
    nameClaim: text("name_claim"),
    groupsClaim: text("groups_claim"),
    groupsDelimiter: text("groups_delimiter"),
    /** False for one that release 0.2.0 made. Its owner mapped groups while fewer claims counted, so more could raise someone. */
    readsMoreGroups: integer("reads_more_groups", { mode: "boolean" }).notNull().default(false),
    /** Its sponsor: the owner who last saved it, and who may control it. */
    setById: text("set_by_id").notNull(),
    /** Goes up with every edit, so that a write can prove that the provider is as it was read. */
    version: integer("version").notNull(),
    testedAt: integer("tested_at"),
    /** When the cron next looks at its certificates. */
    checkAt: integer("check_at"),
    /** The last warning that the owner was sent, so that each goes once. */
    warnedOf: text("warned_of"),
  },
  (t) => [index("sso_connections_check").on(t.checkAt).where(sql`check_at is not null`)],
);

/** Whom release 0.2.0 keeps out. The cron copies what it notes into `people`, and this release notes accounts for it. */
export const removals = sqliteTable(
  "removals",
  {
    workspaceId: cascadingWorkspaceId(),
    /** An account's id, or the hash of an address or of a provider's id, which outlast the account. Or two, with a colon. */
    subject: text("subject").notNull(),
    byDirectory: integer("by_directory", { mode: "boolean" }).notNull(),
    isCopied: integer("copied", { mode: "boolean" }).notNull().default(false),
  },
  (t) => [
    uniqueIndex("removals_subject").on(t.workspaceId, t.subject),
    index("removals_uncopied").on(t.isCopied).where(sql`copied = 0`),
  ],
);

export type DomainRow = typeof domains.$inferSelect;
export type SsoConnectionRow = typeof ssoConnections.$inferSelect;
