import type { Db } from "../platform/db/sql.ts";
import type { Reply } from "../platform/http/replies.ts";
import { once, type Runtime } from "../platform/runtime.ts";
import { type Settings, SettingsError } from "../platform/settings.ts";
import { buildRoleTable, isReservedKind, type RoleTable } from "./roles.ts";

/** One request, before anything is known of who sent it. */
export interface Visit {
  runtime: Runtime;
  settings: Settings;
  db: Db;
  roles: RoleTable;
  request: Request;
  context: Pick<ExecutionContext, "waitUntil">;
  reply: Reply;
  ip: string | null;
  origin: string | null;
}

export const roleTableFor = once((settings: Settings): RoleTable => {
  const reserved = settings.RESOURCE_KINDS.find(isReservedKind);
  if (reserved) throw new SettingsError(`RESOURCE_KINDS: ${reserved} is a built-in name`);
  return buildRoleTable(settings.RESOURCE_KINDS);
});

export function newVisit(runtime: Runtime, request: Request, context: Visit["context"], reply: Reply): Visit {
  const { settings, db } = runtime;
  const ip = request.headers.get("cf-connecting-ip")?.slice(0, 64) ?? null;
  const origin = request.headers.get("origin");
  return { runtime, settings, db, roles: roleTableFor(settings), request, context, reply, ip, origin };
}
