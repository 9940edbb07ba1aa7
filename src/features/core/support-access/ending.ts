import { eq, gt, type SQLWrapper, sql } from "drizzle-orm";
import { type AuditDetails, audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { supportAccess, viewings } from "../../../platform/db/schema/support.ts";
import { all, type Db } from "../../../platform/db/sql.ts";

/** Takes support access away, and every viewing with it. */
export function endSupportAccess(
  { db, now }: { db: Db; now: number },
  { id, name }: { id: string; name: string | SQLWrapper },
  details: AuditDetails = {},
): Step[] {
  const isThis = eq(supportAccess.workspaceId, id);
  const each: AuditDetails["each"] = [supportAccess, all(isThis, gt(supportAccess.expiresAt, now))];
  return [
    audit("support_access.revoked", { type: "workspace", id, name }, { ...details, workspaceId: id, each }),
    db.delete(supportAccess).where(isThis),
  ];
}

/** For an admin who loses the role, so that being given it again revives nothing. */
export function endViewingsBy(db: Db, adminId: string): Step {
  return db.delete(viewings).where(sql`session_id in (select id from sessions where sessions.user_id = ${adminId})`);
}

/** The same for a member who is suspended. */
export function endViewingsOf(db: Db, userId: string): Step {
  return db.delete(viewings).where(eq(viewings.userId, userId));
}
