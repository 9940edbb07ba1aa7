// What a batch would do, learnt by running it. D1 gives back nothing from a batch that fails, and keeps all of one that
// does not. So the last statement fails on purpose, with an error that quotes what the batch has done.

import { count, eq, type SQL, sql } from "drizzle-orm";
import type { Caller } from "../../../access/callers/callers.ts";
import { decide } from "../../../access/permissions/roles.ts";
import { roleTableFor } from "../../../access/requests/incoming.ts";
import type { Writer } from "../../../access/requests/route.ts";
import type { Effects } from "../../../contract/api/dry-runs.ts";
import type { Permission } from "../../../contract/permissions.ts";
import type { RoleTable } from "../../../contract/role-table.ts";
import { BatchError, ensure, type Precondition, runBatch } from "../../../platform/db/batch.ts";
import { counters } from "../../../platform/db/schema/counters.ts";
import { grants } from "../../../platform/db/schema/sharing.ts";
import { apiKeys } from "../../../platform/db/schema/teams.ts";
import type { Db, Statement } from "../../../platform/db/sql.ts";
import { INTEGRATIONS, tracesOf } from "../../teams/footprint/footprint.ts";

const MAX_KINDS = 30;
const MAX_NAMES = 5;
const MAX_NAME_LENGTH = 100;

export const NO_EFFECTS: Effects = {
  changes: [],
  signed_out: 0,
  mails: 0,
  stays: { api_keys: 0, webhooks: 0, credentials: 0 },
};

export class RolledBack extends Error {
  readonly effects: Effects;

  constructor(effects: Effects) {
    super("A dry run has ended");
    this.effects = effects;
  }
}

type Note = "entry" | "mail" | "signed_in" | keyof Effects["stays"];

/** Keeps a number for a later statement of the batch. */
function note(db: Db, name: Note, value: SQL): Statement {
  return db.insert(counters).values({ key: `dry run ${name}`, count: sql`coalesce((${value}), 0)`, expiresAt: 0 });
}

function noted(name: Note): SQL {
  return sql.raw(`(select noted.count from counters as noted where noted.key = 'dry run ${name}')`);
}

const NEW_ENTRIES = sql`select * from audit_log where seq > ${noted("entry")}`;

/** Who may read the name of each type of target. A type that is not here is named to the operator alone. */
const SHOWN_WITH: Record<string, Permission> = {
  user: "members:read",
  group: "members:read",
  invitation: "members:write",
  join_link: "members:write",
  api_key: "api_keys:manage",
  scim_token: "api_keys:manage",
  webhook: "webhooks:manage",
  credential: "credentials:read",
  domain: "workspace:security",
  sso: "workspace:security",
};

function maySee(roles: RoleTable, caller: Caller | null, type: string): boolean {
  if (caller?.workspaceId === null) return true;
  const permission = SHOWN_WITH[type];
  return (
    (caller?.type === "user" || caller?.type === "api_key") &&
    permission !== undefined &&
    decide(roles, caller, permission).allowed
  );
}

function noteWhatStays({ db, now }: Writer, workspaceId: string): Statement[] {
  const changed = sql`select * from (select target_id from (${NEW_ENTRIES}) where action in ('member.removed', 'member.role_changed')
    union select holder.user_id from (${NEW_ENTRIES}) as entry cross join members as holder
    on holder.workspace_id = entry.workspace_id and holder.custom_role_id = entry.target_id where entry.action = 'role.updated')`;
  const traces = tracesOf({ userIds: changed, workspaceId }, now);
  const isLive = sql`coalesce(${apiKeys.expiresAt} > ${now}, true)`;
  return [
    note(db, "api_keys", sql`select ${count()} from ${apiKeys} where ${traces.keys} and ${isLive}`),
    ...INTEGRATIONS.map(({ name, table }) =>
      note(db, name, sql`select ${count()} from ${table} where ${traces[name]}`),
    ),
    note(db, "grants", sql`select ${count()} from ${grants} where ${traces.grants}`),
  ];
}

type Quoted = Omit<Effects, "changes"> & { changes: (Effects["changes"][number] & { type: string })[] };

function failQuoting(db: Db, signedIn: SQL): Statement {
  const entries = sql`select *, workspace_id as place_id, row_number() over (partition by action, role_id order by seq) as turn
    from (select *, coalesce(changes ->> '$.role_id.to', changes ->> '$.auto_join_role_id.to') as role_id from (${NEW_ENTRIES}))`;
  const kinds = sql`select json_object('action', action, 'count', count(*), 'type', target_type, 'role_id', role_id,
      'role_name', (select role.name from roles as role where role.id = role_id and role.workspace_id = place_id),
      'names', json_group_array(substr(target_name, 1, ${MAX_NAME_LENGTH})) filter (where turn <= ${MAX_NAMES})) as kind
    from (${entries}) group by action, role_id order by min(seq) limit ${MAX_KINDS}`;
  const stays = (["api_keys", ...INTEGRATIONS.map(({ name }) => name), "grants"] as const).map(
    (name) => sql`${name}, coalesce(${noted(name)}, 0)`,
  );
  const effects = sql`json_object('changes', (select json_group_array(json(kind)) from (${kinds})),
    'signed_out', ${noted("signed_in")} - (${signedIn}),
    'mails', (select count(*) from outbox where seq > ${noted("mail")} and +kind = 'mail'),
    'stays', json_object(${sql.join(stays, sql`, `)}))`;
  // SQLite's error for a path that is none repeats it.
  return db
    .select({ fails: sql`json_extract('{}', 'effects(' || hex(${effects}) || ')')` })
    .from(counters)
    .where(eq(counters.key, "dry run entry"));
}

/** Takes the place of running a commit's batch. */
export async function rollBack(call: Writer, batch: readonly (Statement | Precondition)[]): Promise<never> {
  const { db, caller } = call;
  const workspaceId = caller?.workspaceId ?? null;
  const signedIn = sql`select count(distinct user_id) from sessions where sso_workspace_id = ${workspaceId}
    and sso_workspace_id is not null and +expires_at > ${call.now}`;
  const failure: unknown = await runBatch(db, [
    note(db, "entry", sql`select max(seq) from audit_log`),
    note(db, "mail", sql`select max(seq) from outbox`),
    note(db, "signed_in", signedIn),
    ...batch,
    ...(workspaceId ? noteWhatStays(call, workspaceId) : []),
    failQuoting(db, signedIn),
    ensure(sql`false`, () => new Error("A dry run went past its end")),
  ]).catch((error: unknown) => error);
  const quote = failure instanceof BatchError && /effects\(([0-9A-F]+)\)/.exec(String(failure.cause))?.[1];
  if (!quote) throw failure;

  const roles = roleTableFor(call.settings);
  const quoted = JSON.parse(Buffer.from(quote, "hex").toString()) as Quoted;
  const changes = quoted.changes.map(({ type, names, ...change }) => ({
    ...change,
    names: maySee(roles, caller, type) ? names : [],
    role_name: roles.fixed.get(change.role_id ?? "")?.name ?? change.role_name,
  }));
  throw new RolledBack({ ...quoted, changes, stays: { ...quoted.stays, grants: quoted.stays.grants || undefined } });
}
