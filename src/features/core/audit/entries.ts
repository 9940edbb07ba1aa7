import type { AuditEntry } from "../../../contract/api/audit.ts";
import type { AuditRow } from "../../../platform/db/schema/audit.ts";
import type { ProductEventRow } from "../../../platform/db/schema/product-events.ts";
import { iso } from "../../../platform/time.ts";

/** The columns that an audit entry and a product's event share, and those that only one of them has. */
export type EntryRow = Pick<AuditRow, Exclude<keyof AuditRow & keyof ProductEventRow, "seq" | "action">> &
  Pick<ProductEventRow, "action"> &
  Partial<Pick<AuditRow, "names" | "targetIds">> & { sentence?: string | null };

export function presentEntry(row: EntryRow): AuditEntry {
  return {
    id: row.id,
    workspace_id: row.workspaceId,
    action: row.action,
    ...(row.sentence ? { source: "product", sentence: row.sentence } : {}),
    actor: { type: row.actorType, id: row.actorId, name: row.actorName, via: row.actorVia ?? undefined },
    target: { type: row.targetType, id: row.targetId, name: row.targetName },
    target_ids: row.targetIds ?? undefined,
    changes: row.changes,
    names: { roles: {}, plans: {}, workspace: null, ...row.names },
    ip: row.ip,
    created_at: iso(row.createdAt),
  };
}
