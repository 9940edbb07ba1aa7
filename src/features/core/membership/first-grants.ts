// The grants that come with an invitation. They are judged as it is sent, and again as it is accepted.

import { eq, type SQL, sql } from "drizzle-orm";
import type { Actor, Member } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import type { Call } from "../../../access/requests/route.ts";
import { type AuditDetails, audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { typeOf, workspaceResource } from "../../../contract/resources.ts";
import { ensure, type Precondition } from "../../../platform/db/batch.ts";
import { grants } from "../../../platform/db/schema/sharing.ts";
import { type FirstGrant, invitations } from "../../../platform/db/schema/teams.ts";
import { all, eachOf, insertEach } from "../../../platform/db/sql.ts";
import { ApiError, invalid } from "../../../platform/http/errors.ts";
import { readExpiry } from "../../../platform/http/expiry.ts";
import { readRole } from "../grants/changes.ts";
import { callerAsGiver, giftOf, holdsAll, isLive, mayShare, notYoursToShare, shortfall } from "../grants/giving.ts";
import { placeExists, placeOfGrant } from "../grants/places.ts";
import { accountTarget } from "../grants/subjects.ts";
import type { Applicant } from "./applicants.ts";
import { withGrants } from "./grants.ts";
import { sponsorAsGiver } from "./sponsors.ts";

type Asked = { resource: string; role: string; expires_at?: string | null | undefined };

export function readFirstGrants({ roles, now }: Call, asked: Asked[] = []): FirstGrant[] | null {
  const read = asked.map(({ resource, role, expires_at }, n): FirstGrant => {
    const type = roles.resourceTypes.get(typeOf(resource));
    if (!type) throw invalid(`grants.${n}.resource`, "is not of a type that the configuration has");
    if (asked.findIndex((other) => other.resource === resource) < n)
      throw invalid(`grants.${n}.resource`, "is named twice, and a member has one role on a resource");
    const expiresAt = readExpiry(expires_at, now, `grants.${n}.expires_at`) ?? null;
    return { resource, type: type.id, role: readRole({ type }, role, `grants.${n}.role`).id, expiresAt };
  });
  return read.length > 0 ? read : null;
}

/** One invitation's, as the query `offered`, in the columns of `grants`. */
function offeredBy(id: string): SQL {
  return sql`with offered as (select sent.workspace_id, sent.invited_by_id as granted_by_id, value ->> 'resource' as resource,
    value ->> 'resourceId' as resource_id, value ->> 'type' as resource_type, value ->> 'role' as role, value ->> 'expiresAt' as expires_at
    from invitations as sent cross join json_each(sent.first_grants) where sent.id = ${id})`;
}

const IS_THERE = placeExists(sql`offered.workspace_id`, sql`offered.resource_id`);

/** On `offered`: it would give something. */
function counts({ roles, now }: Call): SQL {
  return all(IS_THERE, isLive("offered", now), sql`${giftOf(roles, "offered")} is not null`);
}

/** Whoever sends a link must be able to give all that comes with it. `which` is on `offered`. A program shares nothing. */
function senderMayGive(call: Call<Actor>, id: string, which: SQL): Precondition[] {
  const selected = (also?: SQL): SQL => sql`${offeredBy(id)} select * from offered where ${all(which, also)}`;
  if (call.caller.type !== "user" || call.caller.delegation)
    return [ensure(sql`not exists (${selected()})`, notYoursToShare)];
  const sender: Call<Member> = { ...call, caller: call.caller };
  const isTheirs = mayShare(call, callerAsGiver(sender), sql`offered.resource_id`);
  return [
    ensure(sql`not exists (${selected(sql`not ${isTheirs}`)})`, notYoursToShare),
    holdsAll(sender, selected(), "This invitation would give"),
  ];
}

export function mayResendFirstGrants(call: Call<Actor>, id: string): Precondition[] {
  return senderMayGive(call, id, counts(call));
}

/** Comes after the invitation is written. */
export function offerFirstGrants(call: Call<Actor>, id: string, asked: FirstGrant[]): Step[] {
  const { db, caller } = call;
  const { workspaceId } = caller;
  const resourceId = sql`iif(value ->> 'resource' = ${workspaceResource(workspaceId)}, ${workspaceId},
    (select named.id from product_resources as named where named.workspace_id = ${workspaceId} and named.key = value ->> 'resource'))`;
  const stored = sql`(select json_group_array(json_set(value, '$.resourceId', ${resourceId})) from ${eachOf(asked)})`;
  const missing = sql`select value ->> 'resource' as resource from ${eachOf(asked)} where not ${placeExists(workspaceId, resourceId)}`;
  const [mayShareAll, ...holds] = senderMayGive(call, id, sql`true`);
  return [
    db
      .update(invitations)
      .set({ firstGrants: stored })
      .where(all(eq(invitations.workspaceId, workspaceId), eq(invitations.id, id))),
    ...(mayShareAll ? [mayShareAll] : []),
    ensure(sql`not exists (${missing})`, async () => {
      const [row] = await db.select({ resource: sql<string>`resource` }).from(sql`(${missing})`).limit(1);
      return new ApiError("resource_not_found", `grants: the workspace has no ${row?.resource ?? "such resource"}.`);
    }),
    ...holds,
  ];
}

/** Comes once they are a member. One that its sender could no longer give, or whose resource has gone, is left out. */
export function giveFirstGrants(
  call: Call,
  id: string,
  { workspaceId, userId }: Applicant,
  { actor }: AuditDetails,
): Step[] {
  const { db, roles, now } = call;
  const giver = sponsorAsGiver(call, workspaceId, sql`offered.granted_by_id`);
  const one = sql`select offered.resource_id, offered.resource_type, offered.role, offered.expires_at`;
  const mayGive = all(
    mayShare(call, giver, sql`offered.resource_id`),
    sql`not exists (${shortfall(call, giver, one)})`,
  );
  const given = sql`${offeredBy(id)} select * from offered where ${counts(call)} and ${withGrants(roles, mayGive)}`;
  const row = {
    workspaceId,
    resourceId: sql`resource_id`,
    subject: `user:${userId}`,
    userId,
    resourceType: sql`resource_type`,
    role: sql`role`,
    expiresAt: sql`expires_at`,
    grantedById: sql`granted_by_id`,
    createdAt: now,
  };
  const theirs = all(eq(grants.workspaceId, workspaceId), eq(grants.subject, row.subject));
  const { key } = placeOfGrant("grants");
  return [
    insertEach(db, grants, row, sql`from (${given})`),
    audit("grant.created", accountTarget(userId), {
      ...(actor && { actor }),
      workspaceId,
      each: [grants, theirs],
      changes: { resource: { to: key }, role: { to: grants.role }, invitation_id: { to: id } },
    }),
    touches.resources(workspaceId, sql`select ${key} as key from ${grants} where ${theirs}`),
  ];
}

/** On `invitations`: the name of each first grant's resource, by its key. One that has gone is left out. */
export const firstGrantNames = sql<string>`(select json_group_object(value ->> 'resource',
    coalesce((select named.name from product_resources as named where named.id = value ->> 'resourceId'),
      (select named.name from workspaces as named where named.id = value ->> 'resourceId')))
  from json_each(invitations.first_grants) where ${placeExists(sql`invitations.workspace_id`, sql`value ->> 'resourceId'`)})`;
