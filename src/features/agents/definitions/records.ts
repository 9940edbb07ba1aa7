import { eq, type SQL } from "drizzle-orm";
import type { Actor } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import { definitions, type ResourceKind, type ResourceRow } from "../../../platform/db/schema/agents.ts";
import { all } from "../../../platform/db/sql.ts";
import { found } from "../../../platform/http/errors.ts";

export function isDefinition(caller: Actor, kind: ResourceKind, id?: string): SQL {
  const one = id === undefined ? undefined : eq(definitions.id, id);
  return all(eq(definitions.workspaceId, caller.workspaceId), eq(definitions.kind, kind), one);
}

export async function readDefinition(
  { db, caller }: Call<Actor>,
  kind: ResourceKind,
  id: string,
): Promise<ResourceRow> {
  const where = isDefinition(caller, kind, id);
  return found(await db.select().from(definitions).where(where).get(), kind);
}
