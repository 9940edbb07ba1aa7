// What a workspace lets its members connect. With no row, it is anything.
import { eq, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { ConnectionPolicy } from "../../../contract/api/connections.ts";
import { connectionPolicies } from "../../../platform/db/schema/connections.ts";
import { all, anyRow, type Db } from "../../../platform/db/sql.ts";

/** `clientId` is null for a personal token. */
export function isBarred(workspaceId: string, clientId: string | null | SQLWrapper): SQL {
  const { allowedClients, allowsPersonalTokens } = connectionPolicies;
  const isUnlisted = sql`${allowedClients} is not null and ${clientId} not in (select value from json_each(${allowedClients}))`;
  const bars = sql`iif(${clientId} is null, not ${allowsPersonalTokens}, ${isUnlisted})`;
  return anyRow(connectionPolicies, all(eq(connectionPolicies.workspaceId, workspaceId), bars));
}

export async function readPolicy(db: Db, workspaceId: string): Promise<ConnectionPolicy> {
  const row = await db.select().from(connectionPolicies).where(eq(connectionPolicies.workspaceId, workspaceId)).get();
  return { allowed_clients: row?.allowedClients ?? null, personal_tokens: row?.allowsPersonalTokens ?? true };
}
