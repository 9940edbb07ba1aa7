import { type SQL, sql } from "drizzle-orm";
import { isOn } from "../../contract/switches.ts";
import { accessChanges } from "../../platform/db/schema/access-changes.ts";
import { auditLog } from "../../platform/db/schema/audit.ts";
import type { Db, Statement } from "../../platform/db/sql.ts";
import type { Settings } from "../../platform/settings.ts";
import { EVERYONE } from "./touches.ts";

/** An isolate that is further behind than this reads no records, and starts afresh. */
export const MAX_BEHIND = 10_000;

/** How far an isolate has read: the newest row of each log. An empty log is at 0, with no id. */
export interface Position {
  changeSeq: number;
  changeId: string | null;
  auditSeq: number;
  auditId: string | null;
  /** The newest audit entry by a writer that leaves no record of whom it touches. */
  untrackedId: string | null;
}

export interface Changes extends Position {
  /** The ids that now stand where the earlier position's did. */
  earlierChangeId: string | null;
  earlierAuditId: string | null;
  /** A JSON array. Null when the records are too many, or some are gone. */
  subjects: string | null;
  /** A JSON array of the workspaces whose plan has changed. */
  replanned: string;
}

export function positionIn({ changeSeq, changeId, auditSeq, auditId, untrackedId }: Changes): Position {
  return { changeSeq, changeId, auditSeq, auditId, untrackedId };
}

type Log = typeof accessChanges | typeof auditLog;

function newest(log: Log): SQL<number> {
  return sql`(select coalesce(max(seq), 0) from ${log})`;
}

function idAt(log: Log, seq: SQL | number): SQL<string | null> {
  return sql`(select id from ${log} where seq = ${seq})`;
}

/** Release 0.2.0, or a deploy with no features, changes a plan and touches nobody. Its audit entry tells of it. */
function replannedSince({ auditSeq }: Position): SQL<string> {
  return sql`(select json_group_array(workspace_id) from (select workspace_id from ${auditLog} indexed by audit_plan_changed
    where action = 'plan.changed' and seq > ${auditSeq} limit ${sql.raw(`${MAX_BEHIND + 1}`)}))`;
}

/** A check reads the plan only if the product has features or limits of its own. */
export function followsPlans({ config }: Pick<Settings, "config">): boolean {
  return isOn(config, "entitlements");
}

/** The one question that an isolate asks the primary: what has changed since this position? */
export function changesSince(
  db: Db,
  from: Position | undefined,
  withPlans: boolean,
): Statement & { _: { result: Changes[] } } {
  const seq = from?.changeSeq ?? 0;
  const behind = sql`${newest(accessChanges)} - ${seq}`;
  const whole = sql`select iif(count(*) = ${behind}, json_group_array(distinct subject), null) from ${accessChanges} where seq > ${seq}`;
  const subjects: SQL<string | null> = from ? sql`iif(${behind} <= ${MAX_BEHIND}, (${whole}), null)` : sql`null`;
  return db
    .select({
      changeSeq: newest(accessChanges).as("change_seq"),
      changeId: idAt(accessChanges, newest(accessChanges)).as("change_id"),
      auditSeq: newest(auditLog).as("audit_seq"),
      auditId: idAt(auditLog, newest(auditLog)).as("audit_id"),
      untrackedId: idAt(auditLog, sql`(select max(seq) from ${auditLog} where tracked = 0)`).as("untracked_id"),
      earlierChangeId: idAt(accessChanges, seq).as("earlier_change_id"),
      earlierAuditId: idAt(auditLog, from?.auditSeq ?? 0).as("earlier_audit_id"),
      subjects: subjects.as("subjects"),
      replanned: (from && withPlans ? replannedSince(from) : sql<string>`'[]'`).as("replanned"),
    })
    .from(sql`(select 1)`);
}

/** A restore takes rows away, and later ones take their numbers. */
function wasRestored(from: Position, changes: Changes): boolean {
  if (changes.earlierChangeId !== from.changeId || changes.auditSeq < from.auditSeq) return true;
  // A missing audit entry proves nothing: it goes when its workspace is deleted.
  return changes.earlierAuditId !== null && changes.earlierAuditId !== from.auditId;
}

/** Whom the changes touched. Whenever that is not known for certain, it is everyone. */
export function touchedBy(changes: Changes, from: Position | undefined): Set<string> {
  const { subjects, untrackedId } = changes;
  if (!from || subjects === null || untrackedId !== from.untrackedId || wasRestored(from, changes))
    return new Set([EVERYONE]);
  const replanned = JSON.parse(changes.replanned) as string[];
  return new Set(replanned.length > MAX_BEHIND ? [EVERYONE] : [...(JSON.parse(subjects) as string[]), ...replanned]);
}
