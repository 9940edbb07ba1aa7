import { type SQL, sql } from "drizzle-orm";
import { type Results, rowsWritten } from "../../platform/db/batch.ts";
import { accessChanges } from "../../platform/db/schema/access-changes.ts";
import { sessions } from "../../platform/db/schema/accounts.ts";
import { connections } from "../../platform/db/schema/connections.ts";
import { apiKeys, members } from "../../platform/db/schema/teams.ts";
import { type Db, insertEach, newIdInSql, type Statement } from "../../platform/db/sql.ts";

export const EVERYONE = "*";

/** Past this many keys, connections or members, a change names a wider subject, so that one request cannot flood the record. */
const MAX_NAMED = 20;

/** By the database's clock, which is the same for every isolate. */
const NOW_MS = sql`cast(unixepoch('subsec') * 1000 as integer)`;

/** Whether a change, or the one that it may repeat, has an isolate to wait for. */
export type Finding = "someone" | "nobody";

interface Outcome {
  statements: Statement[];
  /** Undefined if it looked for subjects and none matched, which does not rule out a repeat. */
  finding(results: Results): Finding | undefined;
}

/** A step of a commit that says whose access it changes. Every isolate drops what it holds of them, and the answer waits. */
export class Touch {
  readonly expand: (db: Db) => Outcome;

  constructor(expand: (db: Db) => Outcome) {
    this.expand = expand;
  }
}

/** `subjects` is a query whose one column is `subject`. */
function naming(subjects: SQL): Touch {
  return new Touch((db) => {
    const row = { id: newIdInSql("chg"), subject: sql`subject`, createdAt: NOW_MS };
    const insert = insertEach(db, accessChanges, row, sql`from (${subjects})`);
    return { statements: [insert], finding: (results) => (rowsWritten(results, insert) > 0 ? "someone" : undefined) };
  });
}

function saying(finding: Finding): Touch {
  return new Touch(() => ({ statements: [], finding: () => finding }));
}

function unlessLately(workspaceId: string, withinMs: number, key?: string): Touch {
  // From the newest row back, to the first that is old enough.
  const settled = sql`select seq from ${accessChanges} where seq > 0 and +created_at <= ${NOW_MS} - ${withinMs} order by seq desc limit 1`;
  const isAsked =
    key === undefined
      ? sql`instr(subject || ' ', ${membership(workspaceId, "")}) = 1`
      : sql`subject = ${resourceSubject(workspaceId, key)}`;
  return new Touch((db) => {
    const read = db
      .select({ seq: accessChanges.seq })
      .from(accessChanges)
      .where(sql`seq > coalesce((${settled}), 0) and ${isAsked}`)
      .limit(1);
    return { statements: [read], finding: (results) => (results(read).length > 0 ? "someone" : "nobody") };
  });
}

function one(subject: string): Touch {
  return naming(sql`select ${subject} as subject`);
}

function credentials(table: typeof apiKeys | typeof connections, where: SQL): Touch {
  const count = sql`(select count(*) from (select 1 from ${table} where ${where} limit ${MAX_NAMED + 1}))`;
  const subject = sql`iif(${count} > ${MAX_NAMED}, ${table.workspaceId}, ${table.id})`;
  return naming(sql`select distinct ${subject} as subject from ${table} where ${where}`);
}

export function membership(workspaceId: string, userId: string): string {
  return `${workspaceId} ${userId}`;
}

/** `key` is `type:id`. */
export function resourceSubject(workspaceId: string, key: string): string {
  return `${workspaceId} ${key}`;
}

export function groupsSubject(workspaceId: string): string {
  return `${workspaceId} groups`;
}

export const touches = {
  /** All of its sessions, in every workspace. */
  account: one,
  /** With the sessions of apps that rest on it. */
  session: one,
  sessions: (where: SQL): Touch => naming(sql`select ${sessions.id} as subject from ${sessions} where ${where}`),
  /** All of its members and keys, and the sessions that its provider opened. */
  workspace: one,
  workspaceIf: (id: string, holds: SQL): Touch => naming(sql`select ${id} as subject where ${holds}`),
  member: (workspaceId: string, userId: string): Touch => one(membership(workspaceId, userId)),
  /** The members that match at this place in the batch. */
  members: (where: SQL): Touch =>
    naming(sql`select ${members.workspaceId} || ' ' || ${members.userId} as subject from ${members} where ${where}`),
  /** The workspaces whose providers opened the sessions that match. */
  workspacesOf: (where: SQL): Touch =>
    naming(sql`select distinct ${sessions.ssoWorkspaceId} as subject from ${sessions} where ${where}`),
  /** The keys that match at this place in the batch. */
  keys: (where: SQL): Touch => credentials(apiKeys, where),
  /** With all of their tokens. */
  connections: (where: SQL): Touch => credentials(connections, where),
  serviceKey: one,
  /** Its place, or its grants. What lies inside it needs no touch. */
  resource: (workspaceId: string, key: string): Touch => one(resourceSubject(workspaceId, key)),
  /** `keys` selects a `key`. */
  resources: (workspaceId: string, keys: SQL): Touch =>
    naming(sql`select ${resourceSubject(workspaceId, "")} || key as subject from (${keys})`),
  /** Which groups its members are in, at any depth. For one person, touch the member. */
  group: one,
  /** Which groups anyone in the workspace is in. */
  groupsInIf: (workspaceId: string, holds: SQL): Touch =>
    naming(sql`select ${groupsSubject(workspaceId)} as subject where ${holds}`),
  /** Which groups these members are in, if `matters`. `userIds` selects a `user_id`. For many, it is anyone's. */
  groupsOf(workspaceId: string, userIds: SQL, matters: SQL): Touch {
    const some = sql`select user_id from (${userIds}) limit iif(${matters}, ${MAX_NAMED + 1}, 0)`;
    const subject = sql`iif(count(*) over () > ${MAX_NAMED}, ${groupsSubject(workspaceId)}, ${membership(workspaceId, "")} || user_id)`;
    return naming(sql`select distinct ${subject} as subject from (${some})`);
  },
  everyone: one(EVERYONE),
  /** Beyond what its other steps name, the commit changes nobody's access, and cannot be the repeat of one that did. */
  nobody: saying("nobody"),
  /** It changes nobody's access, but an earlier request may just have made the same change. */
  again: saying("someone"),
  /** `again` if anything in the workspace, or the resource `key`, was touched within this long. Otherwise `nobody`. */
  nobodyUnlessLately: unlessLately,
};
