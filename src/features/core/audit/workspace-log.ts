// A workspace's log: its audit entries and the product's events, which SQLite merges as it reads each by an index.
import { eq, gte, lt, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type * as z from "zod";
import { MANY_MEMBERS } from "../../../access/writes/audit-rows.ts";
import type { AuditEntry, auditQuery } from "../../../contract/api/audit.ts";
import { type AnyPage, countRows, decodeCursor, readList } from "../../../platform/db/paging.ts";
import { type AuditRow, auditLog } from "../../../platform/db/schema/audit.ts";
import { productEvents } from "../../../platform/db/schema/product-events.ts";
import { all, type Db } from "../../../platform/db/sql.ts";
import { inBucket } from "../../../platform/db/tallies.ts";
import { presentEntry } from "./entries.ts";

type Query = z.output<typeof auditQuery>;
type Log = typeof auditLog | typeof productEvents;

/** A person's history includes the entries that they share with others. */
function isAbout(workspaceId: string, id: string): SQL {
  const about = (target: string): SQL =>
    sql`select seq from audit_log as own where own.workspace_id = ${workspaceId} and own.target_id = ${target}`;
  return sql`${auditLog.seq} in (${about(id)} union all ${about(MANY_MEMBERS)} and instr(own.target_ids, ${JSON.stringify(id)}))`;
}

/** There, such an entry reads as their own. Someone who has gone keeps the name that the log last gave them. */
function asTheirs(workspaceId: string, id: string): Record<never, SQL> {
  const name = sql`coalesce(
    (select named.email from members as held cross join users as named on named.id = held.user_id
      where held.workspace_id = ${workspaceId} and held.user_id = ${id}),
    (select own.target_name from audit_log as own where own.workspace_id = ${workspaceId} and own.target_id = ${id}
      order by own.seq desc limit 1),
    ${id})`;
  return {
    targetType: sql`iif(target_ids is null, target_type, 'user')`,
    targetId: sql`${id}`,
    targetName: sql`iif(target_ids is null, target_name, ${name})`,
    targetIds: sql`null`,
  };
}

/** `target` takes the place of the test of `target_id`. One target has few entries, so it alone picks the index. */
export function filtersOf(log: Log, query: Query, scope: SQL, target?: SQL): SQL {
  const { action, actor_id: actorId, target_id: targetId, from, to } = query;
  const plain = (column: SQLWrapper): SQL => (target ? sql`+${column}` : sql`${column}`);
  return all(
    scope,
    action ? eq(plain(log.action), action) : undefined,
    actorId ? eq(plain(log.actorId), actorId) : undefined,
    target ?? (targetId ? eq(log.targetId, targetId) : undefined),
    from ? gte(plain(log.createdAt), Date.parse(from)) : undefined,
    to ? lt(plain(log.createdAt), Date.parse(to)) : undefined,
  );
}

/** A span of time is read in order of time, which an index has. An earlier release's cursor holds only a `seq`. */
export function isByTime({ from, to, cursor }: Query): boolean {
  return Boolean(from || to) && (!cursor || cursor.includes("."));
}

function sharedFields(log: Log) {
  const { id, workspaceId, actorType, actorId, actorName, actorVia, changes, ip, createdAt } = log;
  const { targetType, targetId, targetName } = log;
  const action = sql<AuditEntry["action"]>`${log.action}`;
  const actor = { actorType, actorId, actorName, actorVia };
  return { id, workspaceId, action, ...actor, targetType, targetId, targetName, changes, ip, createdAt };
}

/**
 * An entry is at its `seq`, and an event after the entry that it followed, by its own `seq`. The cursor of an entry
 * leaves that last number out, and so stays what earlier releases give and take.
 */
const withTurn = (cursor: string): string => (cursor.includes("-") ? cursor.replace("-", ".") : `${cursor}.0`);
const withoutTurn = (cursor: string): string =>
  cursor.replace(/\.(\w+)$/, (_, turn) => (turn === "0" ? "" : `-${turn}`));

/** In two parts: given the pair at once, SQLite seeks by the first number, and reads every event that shares it. */
function eventsBefore(cursor: string): [SQL, SQL] {
  const [place, turn] = decodeCursor(cursor, 2);
  const { afterSeq, seq } = productEvents;
  return [sql`${afterSeq} = ${place} and ${seq} < ${turn}`, sql`${afterSeq} < ${place}`];
}

export async function readWorkspaceLog(db: Db, workspaceId: string, query: Query): Promise<AnyPage<AuditEntry>> {
  const { action, actor_id: actorId, target_id: targetId, from, to, cursor } = query;
  const person = targetId !== MANY_MEMBERS && targetId;
  const entries = person
    ? filtersOf(auditLog, query, eq(sql`+${auditLog.workspaceId}`, workspaceId), isAbout(workspaceId, person))
    : filtersOf(auditLog, query, eq(auditLog.workspaceId, workspaceId));
  const isTarget = targetId ? eq(productEvents.targetId, targetId) : undefined;
  const events = filtersOf(productEvents, query, eq(productEvents.workspaceId, workspaceId), isTarget);
  const numbers = [...(isByTime(query) ? [sql`created_at`] : []), sql`place`, sql`turn`];

  function placed(log: Log, place: SQLWrapper, turn: SQLWrapper) {
    const values = [...(isByTime(query) ? [log.createdAt] : []), place, turn].map((each) => sql`${each}`);
    const position = sql<string>`json_array(${sql.join(values, sql`, `)})`.as("position");
    return { place: sql`${place}`.as("place"), turn: sql`${turn}`.as("turn"), position };
  }
  const entryFields = {
    ...sharedFields(auditLog),
    names: auditLog.names,
    targetIds: auditLog.targetIds,
    sentence: sql<string | null>`null`,
    ...placed(auditLog, auditLog.seq, sql`0`),
    ...(person ? asTheirs(workspaceId, person) : {}),
  };
  const eventFields = {
    ...sharedFields(productEvents),
    names: sql<AuditRow["names"]>`null`,
    targetIds: sql<AuditRow["targetIds"]>`null`,
    sentence: sql<string | null>`${productEvents.sentence}`,
    ...placed(productEvents, productEvents.afterSeq, productEvents.seq),
  };

  const tally = actorId || targetId || from || to ? undefined : { scope: workspaceId, which: inBucket(action) };
  const page = await readList(
    { ...query, cursor: cursor && withTurn(cursor) },
    {
      order: { numbers, direction: "desc" },
      rows: ({ after, orderBy, limit, offset }) => {
        const [near, far] = cursor && !isByTime(query) ? eventsBefore(withTurn(cursor)) : [after, sql`false`];
        const eventsAt = (where: SQL | undefined) =>
          db.select(eventFields).from(productEvents).where(all(events, where));
        return db
          .select(entryFields)
          .from(auditLog)
          .where(all(entries, after))
          .unionAll(eventsAt(near))
          .unionAll(eventsAt(far))
          .orderBy(...orderBy)
          .limit(limit)
          .offset(offset);
      },
      total: () =>
        countRows(db, auditLog, entries, tally, sql`(select count(*) from ${productEvents} where ${events})`),
      present: presentEntry,
    },
  );
  if (!("next_cursor" in page.meta)) return page;
  const { limit, next_cursor: next } = page.meta;
  return { data: page.data, meta: { limit, next_cursor: next && withoutTurn(next) } };
}
