// What a sharing panel needs before it offers anything.
import { sql } from "drizzle-orm";
import type { Member } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import type { Shareable } from "../../../contract/api/grants.ts";
import { WORKSPACE } from "../../../contract/resources.ts";
import { eachOf, only } from "../../../platform/db/sql.ts";
import { iso } from "../../../platform/time.ts";
import { callerAsGiver, shortfall } from "./giving.ts";
import type { NamedPlace } from "./places.ts";

export async function readShareable(call: Call<Member>, { id, key, type }: NamedPlace): Promise<Shareable> {
  const wanted = sql`select ${id} as resource_id, ${type.id} as resource_type, offered.value as role, null as expires_at`;
  const until = sql`(select min(until) from (${shortfall(call, callerAsGiver(call), wanted)}))`;
  const row = only(
    await call.db
      .select({
        name: sql<string | null>`(select named.name from product_resources as named where named.id = ${id})`,
        roles: sql<string>`(select json_group_array(json_array(offered.value, ${until})) from ${eachOf([...type.roles.keys()])} as offered)`,
      })
      .from(sql`(select 1)`),
  );
  const roles = JSON.parse(row.roles) as [string, number | null][];
  return {
    resource: key,
    name: type.id === WORKSPACE ? call.caller.workspaceName : row.name,
    grantable: roles.flatMap(([role, untilMs]) => (untilMs === 0 ? [] : { role, until: iso(untilMs) })),
  };
}
