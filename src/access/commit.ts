import { sql } from "drizzle-orm";
import { type Guard, type Results, runBatch, unchanged } from "../platform/db/batch.ts";
import { auditLog } from "../platform/db/schema/machinery.ts";
import { insertEach, newIdInSql, type Statement } from "../platform/db/sql.ts";
import { AuditEvent, actorOf } from "./audit.ts";
import { callerUnchanged } from "./callers.ts";
import type { Admitted } from "./route.ts";

export type Step = Statement | Guard | AuditEvent;

/**
 * The way a request writes: one batch that first proves the caller's right is still what was judged, then runs the
 * steps in order. If any guard fails, nothing is written, audit entries included.
 */
export function commit(call: Admitted, steps: readonly Step[]): Promise<Results> {
  const proof = call.caller ? [unchanged(callerUnchanged(call.caller, Date.now()))] : [];
  const expanded = steps.map((step) => (step instanceof AuditEvent ? record(call, step) : step));
  return runBatch(call.db, [...proof, ...expanded]);
}

function record({ db, caller, ip, now }: Admitted, event: AuditEvent): Statement {
  const { each, actor = actorOf(caller), workspaceId = caller?.workspaceId ?? null, backoffice } = event.details;
  const entry = {
    id: newIdInSql("aud"),
    workspaceId,
    backoffice: backoffice ?? workspaceId === null,
    action: event.action,
    actorType: actor.type,
    actorId: actor.id,
    actorName: actor.name,
    targetType: event.target.type,
    targetId: event.target.id,
    targetName: event.target.name,
    changes: event.changesJson,
    ip,
    createdAt: now,
  };
  return insertEach(db, auditLog, entry, each ? sql`from ${each[0]} where ${each[1]}` : sql``);
}
