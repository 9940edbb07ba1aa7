import { sql } from "drizzle-orm";
import type { Directory } from "../../../access/callers/callers.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { parseQuery, validate } from "../../../platform/http/input.ts";
import { searchEndpointsOf } from "./endpoints.ts";
import type { Searches } from "./filters.ts";
import { listOf } from "./format.ts";
import { findGroups, GROUP_SEARCHES } from "./groups.ts";
import { type Found, type ListQuery, searchFields, trimmed } from "./queries.ts";
import { findUsers, USER_SEARCHES } from "./user-search.ts";

/** In a search of every kind, an attribute that only another kind has matches nothing. */
function amongOthers(type: string, own: Searches): Searches {
  const names = Object.keys({ ...USER_SEARCHES, ...GROUP_SEARCHES });
  return {
    ...Object.fromEntries(names.map((name) => [name, () => sql`false`])),
    ...own,
    "meta.resourcetype": (value) => sql.raw(String(value.toLowerCase() === type)),
  };
}

/** The users, and then the groups. */
async function findAll(call: Call<Directory>, query: ListQuery): Promise<Found> {
  const users = await findUsers(call, query, amongOthers("user", USER_SEARCHES));
  const rest = { startIndex: Math.max(1, query.startIndex - users.total), count: query.count - users.resources.length };
  const groups = await findGroups(call, { ...query, ...rest }, amongOthers("group", GROUP_SEARCHES));
  return { resources: [...users.resources, ...groups.resources], total: users.total + groups.total };
}

function routesOf(path: Parameters<typeof searchEndpointsOf>[0], find: typeof findAll): Route[] {
  const api = searchEndpointsOf(path);
  async function answer(call: Call<Directory>, query: ListQuery): Promise<object> {
    const { resources, total } = await find(call, query);
    const shown = resources.map((resource) => trimmed(query, resource));
    return listOf(shown, total, query.startIndex);
  }
  return [
    route(api.list, (call) => answer(call, validate(searchFields, parseQuery(call.request.url)))),
    route(api.search, (call) => answer(call, call.body)),
  ];
}

export const searchRoutes: Route[] = [
  ...routesOf("", findAll),
  ...routesOf("/Users", findUsers),
  ...routesOf("/Groups", findGroups),
];
