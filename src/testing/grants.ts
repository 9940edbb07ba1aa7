import type * as z from "zod";
import { bindingCaller } from "../access/callers/binding.ts";
import type { backend } from "../contract/api/backend.ts";
import type { Grant } from "../contract/api/grants.ts";
import type { ParamsOf, ResultOf } from "../contract/endpoint.ts";
import { typeOf } from "../contract/resources.ts";
import { readRole } from "../features/core/grants/changes.ts";
import { type NamedPlace, namePlace, noSuchResource } from "../features/core/grants/places.ts";
import { presentGrant } from "../features/core/grants/records.ts";
import { readSubject, type Subject } from "../features/core/grants/subjects.ts";
import { decodeCursor, encodeCursor, pageMeta } from "../platform/db/paging.ts";
import { found, notFound } from "../platform/http/errors.ts";
import { readExpiry } from "../platform/http/expiry.ts";
import { pathOf, type Stored, type Workspace, type World, workspaceOf } from "./world.ts";

type Aimed = ParamsOf<typeof backend.setGrant>;

/** Gives it as it is stored. */
export function demandSubject({ members }: Workspace, { type, id, key }: Subject): string {
  if (type === "group") throw notFound(type);
  if (type === "user") found(members.get(id), "member");
  return key;
}

function placeIn({ roles }: World, { id, type, resource_id: ownId }: Omit<Aimed, "subject">): NamedPlace {
  return namePlace(roles, id, type, ownId);
}

/** Asked after the input has been read, as the service does, so that a call with two faults is refused for the same. */
function lookUp(world: World, { workspaceId, key }: NamedPlace): { workspace: Workspace; stored: Stored } {
  const workspace = workspaceOf(world, workspaceId);
  const stored = workspace.resources.get(key);
  if (!stored) throw noSuchResource();
  return { workspace, stored };
}

function present({ roles }: World, { members }: Workspace, on: Stored, grant: Stored["grants"][number]): Grant {
  const person = members.get(readSubject(grant.subject).id);
  return presentGrant(
    { roles, caller: bindingCaller },
    {
      ...grant,
      resource: on.key,
      resourceName: on.name,
      resourceType: typeOf(on.key),
      name: person?.name ?? null,
      email: person?.email ?? null,
      expiresAt: grant.expiresAtMs,
      grantedById: bindingCaller.id,
    },
  );
}

export function setGrant(world: World, params: Aimed, body: z.output<typeof backend.setGrant.body>): Grant {
  const [place, subject, createdAt] = [placeIn(world, params), readSubject(params.subject), Date.now()];
  const [expiresAtMs, role] = [readExpiry(body.expires_at, createdAt) ?? null, readRole(place, body.role).id];
  const { workspace, stored } = lookUp(world, place);
  const grant = { subject: demandSubject(workspace, subject), role, expiresAtMs, createdAt };
  stored.grants = [...stored.grants.filter((other) => other.subject !== grant.subject), grant];
  return present(world, workspace, stored, grant);
}

export function removeGrant(world: World, params: Aimed): { ok: true } {
  const [place, { key }] = [placeIn(world, params), readSubject(params.subject)];
  const { stored } = lookUp(world, place);
  const ended = found(
    stored.grants.find(({ subject }) => subject === key),
    "grant",
  );
  stored.grants = stored.grants.filter((grant) => grant !== ended);
  return { ok: true };
}

/** The live ones, nearest first. */
export function listGrants(
  world: World,
  params: Omit<Aimed, "subject">,
  query: z.output<typeof backend.grants.query>,
): ResultOf<typeof backend.grants> {
  const { workspace, stored } = lookUp(world, placeIn(world, params));
  const live = pathOf(workspace, stored.key).flatMap((on: Stored, depth) =>
    on.grants
      .filter(({ expiresAtMs }) => (expiresAtMs ?? Infinity) > Date.now())
      .sort((one, other) => (one.subject < other.subject ? -1 : 1))
      .map((grant) => ({ ...present(world, workspace, on, grant), inherited: depth > 0 })),
  );
  const { page, limit, cursor } = query;
  if (cursor === undefined)
    return { data: live.slice((page - 1) * limit, page * limit), meta: pageMeta(live.length, query) };
  const start = cursor ? Number(decodeCursor(cursor, 1, false)[0]) : 0;
  const end = start + limit;
  return { data: live.slice(start, end), meta: { limit, next_cursor: end < live.length ? encodeCursor([end]) : null } };
}
