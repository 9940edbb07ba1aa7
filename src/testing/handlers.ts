// What the stand-in does for each route that it serves.
import type * as z from "zod";
import type { Principal } from "../access/callers/callers.ts";
import { demandStanding } from "../access/permissions/gate.ts";
import { access } from "../contract/api/access.ts";
import { backend } from "../contract/api/backend.ts";
import { resources } from "../contract/api/resources.ts";
import type { Endpoint, ParamsOf, ResultOf } from "../contract/endpoint.ts";
import { presentMeter } from "../features/billing/usage/meters.ts";
import { decisionBy, demandPermissionName, verdictsBy } from "../features/core/authorize/decision.ts";
import { readHolder } from "../features/sharing/lists/holder.ts";
import { presentResource, readType } from "../features/sharing/resources/records.ts";
import { recordEvent } from "./events.ts";
import { listGrants, removeGrant, setGrant } from "./grants.ts";
import { deleteResource, getResource, listResources, putResource } from "./resources.ts";
import { countUsage, meterOf } from "./usage.ts";
import { judge, personIn, type World, workspaceOf } from "./world.ts";

interface Call<E extends Endpoint> {
  world: World;
  params: ParamsOf<E>;
  query: E extends { query: z.ZodType } ? z.output<E["query"]> : unknown;
  body: E extends { body: z.ZodType } ? z.output<E["body"]> : unknown;
  caller: E["access"] extends "caller" ? Principal & { workspaceId: string } : unknown;
  reply: { status: number };
}

export interface Handler {
  endpoint: Endpoint;
  run(call: Call<Endpoint>): unknown;
  /** The answer to a repeat under an idempotency key. The first answer by default. */
  replay?(call: Call<Endpoint>): unknown;
}

type Run<E extends Endpoint> = (call: Call<E>) => ResultOf<E> | Promise<ResultOf<E>>;

function handle<E extends Endpoint>(endpoint: E, run: Run<E>, replay?: Run<E>): Handler {
  return { endpoint, run, replay } as Handler;
}

export const CHECK = handle(access.authorize, ({ world, caller, body }) => decisionBy(judge, world, caller, body));

/** What the kit asks with a client's own credential. */
export const CLIENTS: Handler[] = [
  CHECK,
  handle(access.authorizeBatch, ({ world, caller, body }) => verdictsBy(judge, world, caller, body.checks)),
  handle(resources.list, ({ world, caller: who, params, query }) => {
    demandStanding(who);
    const listing = { ...query, workspaceId: who.workspaceId, type: readType(world.roles, params.type).id };
    demandPermissionName(world.roles, query.permission);
    return listResources(world, listing, { who, permission: query.permission });
  }),
];

const memberOf = (world: World, id: string, userId: string) => personIn(world, workspaceOf(world, id).id, userId);

export const BACKEND: Record<keyof typeof backend, Handler> = {
  authorizeMember: handle(backend.authorizeMember, ({ world, params, body }) =>
    decisionBy(judge, world, memberOf(world, params.id, body.user_id), body),
  ),
  recordEvent: handle(backend.recordEvent, ({ world, params, body }) => recordEvent(world, params.id, body)),
  grants: handle(backend.grants, ({ world, params, query }) => listGrants(world, params, query)),
  setGrant: handle(backend.setGrant, ({ world, params, body }) => setGrant(world, params, body)),
  removeGrant: handle(backend.removeGrant, ({ world, params }) => removeGrant(world, params)),
  putResource: handle(backend.putResource, ({ world, params, body, reply }) => {
    const before = world.workspaces.get(params.id)?.resources.size;
    const resource = putResource(world, params, body);
    if (workspaceOf(world, params.id).resources.size !== before) reply.status = 201;
    return resource;
  }),
  getResource: handle(backend.getResource, ({ world, params }) => presentResource(getResource(world, params))),
  deleteResource: handle(backend.deleteResource, ({ world, params }) => deleteResource(world, params)),
  listResources: handle(backend.listResources, ({ world, params, query }) => {
    const listing = { ...query, workspaceId: params.id, type: readType(world.roles, params.type).id };
    const holder = readHolder(world.roles, query);
    return listResources(world, listing, holder && { ...holder, who: memberOf(world, params.id, holder.userId) });
  }),
  usage: handle(backend.usage, ({ world, params }) =>
    Object.keys(world.settings.config.limits ?? {}).map((limit) => presentMeter(meterOf(world, params.id, limit))),
  ),
  countUsage: handle(
    backend.countUsage,
    ({ world, params, body }) => countUsage(world, meterOf(world, params.id, params.limit), body.amount),
    ({ world, params }) => presentMeter(meterOf(world, params.id, params.limit)),
  ),
};
