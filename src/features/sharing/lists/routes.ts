import { findMember } from "../../../access/callers/members.ts";
import { demandStanding } from "../../../access/permissions/gate.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { backend } from "../../../contract/api/backend.ts";
import { admin } from "../../../contract/api/backoffice.ts";
import { resources as api } from "../../../contract/api/resources.ts";
import type { ResultOf } from "../../../contract/endpoint.ts";
import { onBehalf } from "../../core/authorize/backend.ts";
import { demandPermissionName } from "../../core/authorize/decision.ts";
import { demandWorkspace } from "../../core/workspaces/records.ts";
import { presentResource, readType } from "../resources/records.ts";
import { listEvery } from "./every.ts";
import { readHolder } from "./holder.ts";
import type { Found, Listing } from "./paging.ts";
import { listReached } from "./reach.ts";

type Asking = Call & { params: { type: string }; query: Omit<Listing, "workspaceId" | "type"> };

function listingOf({ roles, params, query }: Asking, workspaceId: string): Listing {
  return { ...query, workspaceId, type: readType(roles, params.type).id };
}

function present({ limit }: Listing, { items, next, all }: Found & { all: boolean }): ResultOf<typeof api.list> {
  return { data: items.map(presentResource), meta: { limit, next_cursor: next, all } };
}

const list = route(api.list, async (call) => {
  const { caller, query } = call;
  demandStanding(caller);
  const listing = listingOf(call, caller.workspaceId);
  demandPermissionName(call.roles, query.permission);
  return present(listing, await listReached(call, caller, query.permission, listing));
});

export const resourceListRoutes: Route[] = [
  list,

  // It is a check, so that the service key is held in memory.
  route(admin.authorizeResources, (call) => onBehalf(list, { ...call, params: { type: call.body.type } }), {
    isRefusal: () => false,
  }),

  route(backend.listResources, async (call) => {
    const { db, params } = call;
    const listing = listingOf(call, params.id);
    const holder = readHolder(call.roles, call.query);
    if (!holder) {
      const [found] = await Promise.all([listEvery(db, listing), demandWorkspace(db, params.id)]);
      return present(listing, { ...found, all: true });
    }
    const { userId, permission } = holder;
    return present(listing, await listReached(call, await findMember(call, params.id, userId), permission, listing));
  }),
];
