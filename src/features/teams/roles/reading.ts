import { eq, getTableColumns, sql } from "drizzle-orm";
import type { Actor } from "../../../access/callers/callers.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { isKeptApart } from "../../../access/resources/rule.ts";
import { roles as api, type RoleDetails } from "../../../contract/api/roles.ts";
import { pageOf } from "../../../platform/db/paging.ts";
import { workspaceRoles } from "../../../platform/db/schema/roles.ts";
import { found } from "../../../platform/http/errors.ts";
import { definitionOf, findRole, type KnownRole } from "../../core/membership/role-lookup.ts";
import { countHolders, presentRole } from "./records.ts";

/** A workspace's roles may be named for its people or its work, which a guest is not told of. */
function isShown({ roles, caller }: Call<Actor>, { id }: KnownRole): boolean {
  return caller.type !== "user" || !isKeptApart(roles, caller) || id === caller.customRoleId;
}

export async function readRoleDetails(call: Call<Actor>, id: string): Promise<RoleDetails> {
  const [known, holders] = await Promise.all([findRole(call, id), countHolders(call)]);
  const role = found(known && isShown(call, known) ? known : undefined, "role");
  return presentRole(call, role, holders(role));
}

export const roleReadingRoutes: Route[] = [
  route(api.list, async (call) => {
    const { db, caller, query } = call;
    const [own, holders] = await Promise.all([
      db
        .select({ ...getTableColumns(workspaceRoles), rowid: sql<number>`rowid` })
        .from(workspaceRoles)
        .where(eq(workspaceRoles.workspaceId, caller.workspaceId)),
      countHolders(call),
    ]);
    const fixed = [...call.roles.fixed.values()];
    // A position outlasts the deletion of the roles before it, so a cursor skips none.
    const list = [
      ...fixed.map((item, position) => ({ item, position })),
      ...own.map((row) => ({ item: definitionOf(row), position: fixed.length + row.rowid })),
    ]
      .filter(({ item }) => isShown(call, item))
      .sort((a, b) => a.position - b.position);
    const { data, meta } = pageOf(query, list);
    return { data: data.map((role) => presentRole(call, role, holders(role))), meta };
  }),

  route(api.get, (call) => readRoleDetails(call, call.params.id)),
];
