import { sql } from "drizzle-orm";
import { check, index, integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { AuditEntry } from "../../../contract/api/audit.ts";
import type { AuditAction } from "../../../contract/events.ts";
import { workspaces } from "./teams.ts";

export const MAX_GUARDS = 16;

/** Always empty. A failed guard inserts its position, which breaks the constraint of that name and ends the batch. */
export const guards = sqliteTable("guards", { position: integer("position").notNull() }, () =>
  Array.from({ length: MAX_GUARDS }, (_, n) => check(`guard_${n}`, sql.raw(`position <> ${n}`))),
);

export const counters = sqliteTable(
  "counters",
  {
    key: text("key").primaryKey(),
    count: integer("count").notNull(),
    expiresAt: integer("expires_at").notNull(),
  },
  (t) => [index("counters_expiry").on(t.expiresAt)],
);

export const auditLog = sqliteTable(
  "audit_log",
  {
    /** Commit order. */
    seq: integer("seq").primaryKey(),
    id: text("id").notNull(),
    workspaceId: text("workspace_id").references(() => workspaces.id),
    /** Whether the backoffice sees it. */
    backoffice: integer("backoffice", { mode: "boolean" }).notNull(),
    action: text("action").$type<AuditAction>().notNull(),
    actorType: text("actor_type").$type<AuditEntry["actor"]["type"]>().notNull(),
    actorId: text("actor_id"),
    actorName: text("actor_name").notNull(),
    targetType: text("target_type").notNull(),
    targetId: text("target_id").notNull(),
    targetName: text("target_name").notNull(),
    changes: text("changes", { mode: "json" }).$type<AuditEntry["changes"]>().notNull(),
    ip: text("ip"),
    createdAt: integer("created_at").notNull(),
  },
  (t) => [
    index("audit_workspace").on(t.workspaceId),
    index("audit_action").on(t.workspaceId, t.action),
    index("audit_actor").on(t.workspaceId, t.actorId),
    index("audit_target").on(t.workspaceId, t.targetId),
    index("audit_backoffice").on(t.backoffice).where(sql`backoffice = 1`),
  ],
);

/** Mail, webhook events and Stripe cancellations: committed with the change that caused them, delivered afterwards. */
export const outbox = sqliteTable(
  "outbox",
  {
    seq: integer("seq").primaryKey(),
    id: text("id").notNull().unique(),
    kind: text("kind").$type<"mail" | "webhook" | "stripe">().notNull(),
    workspaceId: text("workspace_id").references(() => workspaces.id),
    /** For mail, the hash of the token it carries. For an event, its webhook. For a cancellation, the customer. */
    ref: text("ref").notNull(),
    /** Mail is sealed, and emptied once it is no longer pending. */
    payload: text("payload").notNull(),
    status: text("status").$type<"pending" | "delivered" | "failed">().notNull().default("pending"),
    attempts: integer("attempts").notNull().default(0),
    responseStatus: integer("response_status"),
    lastError: text("last_error"),
    /** When a pending row is next due; otherwise when it was last tried. */
    dueAt: integer("due_at").notNull(),
    giveUpAt: integer("give_up_at").notNull(),
    createdAt: integer("created_at").notNull(),
  },
  (t) => [
    index("outbox_due").on(t.status, t.kind, t.dueAt),
    index("outbox_ref").on(t.ref),
    index("outbox_workspace").on(t.workspaceId, t.status, t.kind, t.dueAt),
  ],
);

export type AuditRow = typeof auditLog.$inferSelect;
export type OutboxRow = typeof outbox.$inferSelect;
