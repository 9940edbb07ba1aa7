import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { SQLiteColumn } from "drizzle-orm/sqlite-core";
import type { AuditEntry } from "../../contract/api/audit.ts";
import { DEFAULT_NAME } from "../../contract/brand.ts";
import type { Config } from "../../contract/config.ts";
import type { AuditAction } from "../../contract/events.ts";
import { isWrapper } from "../../platform/db/sql.ts";
import type { Settings } from "../../platform/settings.ts";
import type { Caller } from "../callers/callers.ts";

type Text = string | SQLWrapper;

export interface Target {
  type: string;
  id: Text;
  name: Text;
}

export interface AuditDetails {
  /** By field. Values may be SQL, which is evaluated at the event's place in the batch. Never a secret. */
  changes?: Record<string, { from?: unknown; to?: unknown } | undefined>;
  /** Makes one entry for each row that matches, and none if none does. Other fields may then use its columns. */
  each?: [source: SQLWrapper, where: SQL];
  /** With `each`, whose targets are accounts: when they are many, those with the same changes share entries. */
  mayBeBulk?: true;
  /** Stores it as by a writer that keeps no tallies, so that everything is counted again. */
  voidsTallies?: true;
  /** The caller's when left out. */
  workspaceId?: Text | null;
  /** The caller when left out. */
  actor?: AuditEntry["actor"];
  /** Leaves the caller's address out, for a workspace that must not learn who they are. */
  ip?: null;
  /** Puts the service in the actor's place too. */
  isUnattributed?: boolean;
  /** Shows an entry of a workspace in the backoffice too. */
  backoffice?: true;
}

/** A step of a commit that records what the commit changes. */
export class AuditEvent {
  readonly action: AuditAction;
  readonly target: Target;
  readonly details: AuditDetails;

  constructor(action: AuditAction, target: Target, details: AuditDetails) {
    this.action = action;
    this.target = target;
    this.details = details;
  }

  get changesJson(): SQL {
    const fields = Object.entries(this.details.changes ?? {}).map(([field, change]) => [
      field,
      change && jsonObject({ from: abridge(change.from), to: abridge(change.to) }),
    ]);
    return jsonObject(Object.fromEntries(fields));
  }
}

/** A list that is longer than this as JSON is recorded as its first items and a count, in entries and events alike. */
const MAX_LIST_BYTES = 2000;
const FIRST_ITEMS = 5;

function abridgeList(list: SQLWrapper): SQL {
  const [most, first] = [sql.raw(`${MAX_LIST_BYTES}`), sql.raw(`${FIRST_ITEMS}`)];
  const start = sql`(select json_group_array(value) from json_each(list) where key < ${first})`;
  const abridged = sql`json_insert(${start}, '$[#]', 'and ' || (json_array_length(list) - ${first}) || ' more')`;
  return sql`json((select iif(octet_length(list) > ${most}, ${abridged}, list) from (select ${list} as list)))`;
}

function abridge(value: unknown): unknown {
  if (!Array.isArray(value)) return value;
  const text = JSON.stringify(value);
  return text.length > MAX_LIST_BYTES ? abridgeList(sql`${text}`) : value;
}

/** JSON built by the database, from values and SQL alike. Undefined fields are left out. */
export function jsonObject(fields: Record<string, unknown>): SQL {
  const pairs = Object.entries(fields)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => sql`${key}, ${isWrapper(value) ? value : sql`json(${JSON.stringify(value)})`}`);
  return sql`json_object(${sql.join(pairs, sql`, `)})`;
}

export function audit(action: AuditAction, target: Target, details: AuditDetails = {}): AuditEvent {
  return new AuditEvent(action, target, details);
}

/** The change of one column, read inside the batch by an event with `each`. Undefined if the field was not sent. */
export function edit(column: SQLiteColumn, to: unknown): { from: SQLWrapper; to: unknown } | undefined {
  if (to === undefined) return undefined;
  if (column.dataType === "json") return { from: abridgeList(column), to };
  if (column.dataType === "boolean") return { from: sql`json(iif(${column}, 'true', 'false'))`, to };
  if (column.name.endsWith("_at"))
    return { from: sql`strftime('%Y-%m-%dT%H:%M:%fZ', ${column} / 1000.0, 'unixepoch')`, to };
  return { from: column, to };
}

/** An account as an actor or a target. It goes by its address, which, unlike its name, nobody else can take. */
export function account(user: { id: string; email: string }): { type: "user"; id: string; name: string } {
  return { type: "user", id: user.id, name: user.email };
}

export function theService(config: Config | undefined): AuditEntry["actor"] {
  return { type: "system", id: null, name: config?.product.name ?? DEFAULT_NAME };
}

export function actorOf({ caller, settings }: { caller: Caller | null; settings: Settings }): AuditEntry["actor"] {
  if (caller === null) return theService(settings.config);
  if (caller.type !== "user") return { type: caller.type, id: caller.id, name: caller.name };
  const { delegation: through } = caller;
  if (through?.type === "viewing") return account(through.admin);
  const via = through && { connection_id: through.id, client_id: through.clientId, name: through.name };
  return { ...account(caller), via };
}
