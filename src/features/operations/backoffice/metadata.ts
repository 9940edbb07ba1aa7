import { eq, type SQL, sql } from "drizzle-orm";
import { type AuditEvent, audit, type Target } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import type { Metadata } from "../../../contract/api/backoffice.ts";
import { accountMetadata, workspaceMetadata } from "../../../platform/db/schema/metadata.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { all, type Db } from "../../../platform/db/sql.ts";

const NONE = "{}";

/** On `users`, and on `workspaces`. */
export const accountJson = sql<string | null>`(select json from account_metadata where user_id = users.id)`;
export const workspaceJson = sql<
  string | null
>`(select json from workspace_metadata where workspace_id = workspaces.id)`;

export function presentMetadata(json: string | null): Metadata {
  return JSON.parse(json ?? NONE);
}

/** In the backoffice's log alone, and with no value, which would outlive an erasure there. */
function auditChange(target: Target & { type: "user" | "workspace" }, stored: SQL, json: string): AuditEvent {
  const table = sql.raw(`${target.type}s`);
  const differs = all(sql`${table}.id = ${target.id}`, sql`coalesce(${stored}, ${NONE}) <> ${json}`);
  const changes = { metadata: { to: json === NONE ? "removed" : "changed" } };
  return audit(`${target.type}.updated`, target, { workspaceId: null, each: [table, differs], changes });
}

export function setAccountMetadata(
  db: Db,
  target: { type: "user"; id: string; name: string },
  metadata: Metadata | null,
): Step[] {
  const json = JSON.stringify(metadata ?? {});
  return [
    auditChange(target, accountJson, json),
    db.delete(accountMetadata).where(eq(accountMetadata.userId, target.id)),
    ...(json === NONE ? [] : [db.insert(accountMetadata).values({ userId: target.id, json })]),
  ];
}

export function setWorkspaceMetadata(db: Db, id: string, metadata: Metadata | null): Step[] {
  const json = JSON.stringify(metadata ?? {});
  return [
    auditChange({ type: "workspace", id, name: workspaces.name }, workspaceJson, json),
    db.delete(workspaceMetadata).where(eq(workspaceMetadata.workspaceId, id)),
    ...(json === NONE ? [] : [db.insert(workspaceMetadata).values({ workspaceId: id, json })]),
  ];
}
