import { eq } from "drizzle-orm";
import { serviceKeys } from "../../platform/db/schema/service-keys.ts";
import { anyRow, type Db } from "../../platform/db/sql.ts";
import type { ServiceKey } from "./callers.ts";
import { type CallerQuery, tokenQuery } from "./queries.ts";

const select = (db: Db, hash: string) => db.select().from(serviceKeys).where(eq(serviceKeys.hash, hash));

function callerIn([row]: (typeof serviceKeys.$inferSelect)[]): ServiceKey | undefined {
  if (!row) return undefined;
  const { id, name, readOnly } = row;
  const lastUsedAtMs = row.lastUsedAt ?? 0;
  const isValid = anyRow(serviceKeys, eq(serviceKeys.id, id));
  return { type: "service_key", id, name, readOnly, workspaceId: null, expiresAtMs: Infinity, lastUsedAtMs, isValid };
}

export function serviceKeyQuery(key: string): CallerQuery {
  return tokenQuery("service_key", key, { select, callerIn });
}
