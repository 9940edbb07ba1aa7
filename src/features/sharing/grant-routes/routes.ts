import { sql } from "drizzle-orm";
import type * as z from "zod";
import { touches } from "../../../access/lease/touches.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { groupsOf, withGroupsAbove } from "../../../access/resources/groups.ts";
import { commit } from "../../../access/writes/commit.ts";
import { removeEvenIfDeleted } from "../../../access/writes/removals.ts";
import { backend } from "../../../contract/api/backend.ts";
import { grants as api, type Grant } from "../../../contract/api/grants.ts";
import type { ResultOf } from "../../../contract/endpoint.ts";
import { exists } from "../../../platform/db/batch.ts";
import { decodeCursor } from "../../../platform/db/paging.ts";
import { grants } from "../../../platform/db/schema/sharing.ts";
import { only } from "../../../platform/db/sql.ts";
import { readExpiry } from "../../../platform/http/expiry.ts";
import { demandPermissionName } from "../../core/authorize/decision.ts";
import { endGrants, readRole, setGrant } from "../../core/grants/changes.ts";
import { memberIsInEveryone, subjectsOf } from "../../core/grants/giving.ts";
import { findHolders } from "../../core/grants/holders.ts";
import { readGrantsOn, readGrantsTo } from "../../core/grants/lists.ts";
import { noSuchResource, placesAbove } from "../../core/grants/places.ts";
import { grantFields, isGrant, presentGrant } from "../../core/grants/records.ts";
import { readShareable } from "../../core/grants/shareable.ts";
import { backendAt, memberAt, readIf, type Sharer } from "../../core/grants/sharers.ts";
import { readSubject, seesMembers, subjectsExist, targetOf } from "../../core/grants/subjects.ts";
import { commitSharing } from "../../core/membership/sponsor-review.ts";

type Aimed = Call & { params: { subject: string } };

async function set(call: Aimed & { body: z.output<typeof api.set.body> }, sharer: Sharer): Promise<Grant> {
  const { place } = sharer;
  const subject = readSubject(call.params.subject);
  const expiresAt = readExpiry(call.body.expires_at, call.now) ?? null;
  const grant = { place, subject, role: readRole(place, call.body.role), expiresAt };
  const read = call.db.select(grantFields).from(grants).where(isGrant(place, subject));
  const results = await commitSharing(
    call,
    [
      ...sharer.admission,
      ...sharer.mayGive(grant),
      ...sharer.mayTakeFrom(subject),
      ...subjectsExist(place.workspaceId, subject),
      ...setGrant(call, sharer.id, grant),
      read,
    ],
    { workspaceId: place.workspaceId },
    [subject],
  );
  return presentGrant(call, only(results(read)));
}

async function remove(call: Aimed, sharer: Sharer): Promise<{ ok: true }> {
  const { workspaceId, key } = sharer.place;
  const subject = readSubject(call.params.subject);
  const isThis = isGrant(sharer.place, subject);
  await commit(call, [
    ...sharer.admission,
    exists(grants, isThis, "grant"),
    ...sharer.mayTakeFrom(subject),
    ...endGrants(call.db, isThis, targetOf(workspaceId, subject), { workspaceId }),
    touches.resource(workspaceId, key),
  ]);
  return { ok: true };
}

function list(
  call: Call & { query: z.output<typeof api.list.query> },
  sharer: Sharer,
): Promise<ResultOf<typeof api.list>> {
  const { workspaceId, id } = sharer.place;
  const places = sharer.knownPlaces ?? placesAbove(workspaceId, id);
  return readIf(call, sharer.admission, readGrantsOn(call, workspaceId, places, call.query));
}

export const grantRoutes: Route[] = [
  route(api.list, (call) => list(call, memberAt(call, call.params))),
  route(api.set, (call) => set(call, memberAt(call, call.params))),
  route(api.remove, (call) => remove(call, memberAt(call, call.params))),
  route(backend.grants, (call) => list(call, backendAt(call, call.params))),
  route(backend.setGrant, (call) => set(call, backendAt(call, call.params))),
  route(backend.removeGrant, (call) =>
    removeEvenIfDeleted(call, call.params.id, (isThere) => remove(call, backendAt(call, call.params, isThere))),
  ),

  route(api.resource, (call) => {
    const { place, admission } = memberAt(call, call.params);
    return readIf(call, admission, readShareable(call, place));
  }),

  route(api.holders, async (call) => {
    const { permission, limit, cursor } = call.query;
    demandPermissionName(call.roles, permission);
    const { place, admission, knownPlaces } = memberAt(call, call.params);
    const after = cursor ? String(only(decodeCursor(cursor, 0, true))) : undefined;
    // To a guest, those who hold it by a role or a group would be a list of the members.
    const search = { place, permission, limit, after, namedOn: knownPlaces };
    const page = await readIf(call, admission, findHolders(call, search));
    if (!page) throw noSuchResource();
    const sees = seesMembers(call);
    return {
      data: page.holders.map(({ id, name, email, via }) => ({
        user_id: id,
        name: sees ? name : null,
        email: sees ? email : null,
        via,
      })),
      meta: { limit, next_cursor: page.next && `c_${page.next}` },
    };
  }),

  route(api.ofMember, (call) => {
    const [{ workspaceId }, { user_id: userId }] = [call.caller, call.params];
    const isInEveryone = memberIsInEveryone(call.roles, workspaceId, userId);
    const theirs = {
      subjects: subjectsOf({ workspaceId, userId, isInEveryone }),
      groups: groupsOf(workspaceId, userId),
    };
    const isThere = subjectsExist(workspaceId, { type: "user", id: userId });
    return readIf(call, isThere, readGrantsTo(call, workspaceId, theirs, call.query));
  }),

  route(api.ofGroup, (call) => {
    const [{ workspaceId }, { id }] = [call.caller, call.params];
    const groups = withGroupsAbove(workspaceId, sql`select ${`group:${id}`} as subject`);
    const isThere = subjectsExist(workspaceId, { type: "group", id });
    return readIf(call, isThere, readGrantsTo(call, workspaceId, { subjects: groups, groups }, call.query));
  }),
];
