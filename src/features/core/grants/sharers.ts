// Who may change and see a resource's grants: a member who may share it, or the backend.
import { type SQL, sql } from "drizzle-orm";
import type { Member, ServiceKey } from "../../../access/callers/callers.ts";
import { decide } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";
import { isInEveryone } from "../../../access/resources/rule.ts";
import { inLiveWorkspace } from "../../../access/writes/removals.ts";
import { ensure, type Precondition } from "../../../platform/db/batch.ts";
import { grants } from "../../../platform/db/schema/sharing.ts";
import { all, only } from "../../../platform/db/sql.ts";
import { asWanted, type NewGrant } from "./changes.ts";
import { callerAsGiver, callerMayShare, grantsHeld, holdsAll, isLive, SHARING } from "./giving.ts";
import { type NamedPlace, namePlace, noSuchResource, placeExists, placesAbove } from "./places.ts";
import { isGrant } from "./records.ts";
import type { Subject } from "./subjects.ts";

/** A caller at one resource. */
export interface Sharer {
  id: string;
  place: NamedPlace;
  /** They may share it, and it exists. */
  admission: Precondition[];
  /** Rows of `placesAbove`, if they may not know of every place up to the workspace. */
  knownPlaces: SQL | undefined;
  mayGive(grant: NewGrant): Precondition[];
  mayTakeFrom(subject: Subject): Precondition[];
}

function isThere({ workspaceId, id }: NamedPlace): Precondition {
  return ensure(placeExists(workspaceId, id), noSuchResource);
}

export function memberAt(call: Call<Member>, { type, id }: Record<"type" | "id", string>): Sharer {
  const { roles, caller, now } = call;
  const place = namePlace(roles, caller.workspaceId, type, id);
  const sharesAll = decide(roles, caller, SHARING).allowed;
  const highest = sql`select max(depth) ${grantsHeld(now, callerAsGiver(call), place.id)}`;
  return {
    id: caller.id,
    place,
    admission: [...(sharesAll ? [] : [callerMayShare(call, place.id)]), isThere(place)],
    // A guest knows of nothing above what is shared with them.
    knownPlaces: isInEveryone(roles, caller)
      ? undefined
      : sql`(select * from ${placesAbove(place.workspaceId, place.id)} where depth <= (${highest}))`,
    mayGive: (grant) => [holdsAll(call, asWanted(grant), `The ${grant.role.name} role would give`)],
    // Whoever manages access can end any of it. Anyone else takes only what they could have given.
    mayTakeFrom(subject) {
      const current = sql`select * from ${grants} where ${all(isGrant(place, subject), isLive("grants", now))}`;
      return sharesAll ? [] : [holdsAll(call, current, "You cannot change a grant that gives")];
    },
  };
}

export function backendAt(
  { roles, caller }: Call<ServiceKey>,
  params: Record<"id" | "type" | "resource_id", string>,
  hasWorkspace = inLiveWorkspace(params.id),
): Sharer {
  const place = namePlace(roles, params.id, params.type, params.resource_id);
  return {
    id: caller.id,
    place,
    admission: [hasWorkspace, isThere(place)],
    knownPlaces: undefined,
    mayGive: () => [],
    mayTakeFrom: () => [],
  };
}

/** Gives what is being read only if the conditions hold, which it asks in the same round trip. */
export async function readIf<Result>(
  { db }: Call,
  conditions: Precondition[],
  reading: Promise<Result>,
): Promise<Result> {
  const failures = conditions.map(({ holds }, n) => sql`when (${holds}) is not true then ${n}`);
  const first = sql<number | null>`case ${sql.join(failures, sql` `)} end`;
  const [result, rows] = await Promise.all([reading, db.select({ first }).from(sql`(select 1)`)]);
  const failed = conditions[only(rows).first ?? -1];
  if (failed) throw await failed.refusal();
  return result;
}
