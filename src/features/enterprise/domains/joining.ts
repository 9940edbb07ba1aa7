import { count, eq, isNotNull, type SQL, sql } from "drizzle-orm";
import { isMember, type Person } from "../../../access/callers/callers.ts";
import { hasGuestRole } from "../../../access/permissions/guests.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { commit } from "../../../access/writes/commit.ts";
import { joinable as api } from "../../../contract/api/domains.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { readList } from "../../../platform/db/paging.ts";
import { domains } from "../../../platform/db/schema/sso.ts";
import { members, workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, noRow, only } from "../../../platform/db/sql.ts";
import { domainOf } from "../../../platform/email-addresses.ts";
import { ApiError, notFound } from "../../../platform/http/errors.ts";
import { hasProvedAddress, isProved, readUser } from "../../core/accounts/users.ts";
import { admit } from "../../core/membership/admission.ts";
import { describe, eachApplicant } from "../../core/membership/applicants.ts";
import { withGrants } from "../../core/membership/grants.ts";
import { refusalsOf } from "../../core/membership/refusals.ts";
import { givesItsRole } from "../../core/membership/sponsors.ts";
import { ways } from "../../core/membership/ways-in.ts";
import { hasRoomFor } from "../../core/plans/seats.ts";
import { isLiveWorkspace, presentWorkspace } from "../../core/workspaces/records.ts";
import { isVerified } from "./records.ts";

/** On `domains` and `workspaces`. Where single sign-on is required, the provider says who is in. */
async function isOpenTo({ caller, connection, db }: Call<Person>): Promise<SQL> {
  // Verifying an address waits for no isolate, so only the primary can say that it has not happened.
  if (!caller.isProved) connection.replicaAt = undefined;
  if (!caller.isProved && !isProved(await readUser(db, caller.id)))
    throw new ApiError("email_not_verified", "Verify your email address to see the workspaces of its domain.");
  return all(
    isVerified(domainOf(caller.email)),
    isNotNull(domains.role),
    isLiveWorkspace(domains.workspaceId),
    eq(workspaces.requireSso, false),
    noRow(members, all(eq(members.workspaceId, domains.workspaceId), eq(members.userId, caller.id))),
  );
}

export const joiningByDomain: Route[] = [
  route(api.list, async (call) => {
    const { db, caller } = call;
    const { source, applicant } = eachApplicant([
      describe({ workspaceId: "", userId: caller.id, email: caller.email }, true),
    ]);
    const refusals = refusalsOf({ ...applicant, workspaceId: domains.workspaceId }, ways.domain(""));
    const isSponsored = withGrants(call.roles, givesItsRole("domains"));
    const guests = hasGuestRole(call.settings.config, domains);
    const hasRoom = hasRoomFor(call, sql`${domains.workspaceId}`, { people: 1, guests });
    const where = all(
      await isOpenTo(call),
      isSponsored,
      hasRoom,
      ...refusals.map(({ applies }) => noRow(source, applies)),
    );
    return readList(call.query, {
      order: { numbers: [domains.createdAt], direction: "asc" },
      rows: ({ after, orderBy, limit, offset, position }) =>
        db
          .select({ id: workspaces.id, name: workspaces.name, domain: domains.domain, position })
          .from(domains)
          .crossJoin(workspaces)
          .where(all(where, after))
          .orderBy(...orderBy)
          .limit(limit)
          .offset(offset),
      total: () => db.select({ total: count() }).from(domains).crossJoin(workspaces).where(where),
      present: ({ id, name, domain }) => ({ id, name, domain }),
    });
  }),

  route(
    api.join,
    async (call) => {
      const { db, caller } = call;
      const workspaceId = call.params.id;
      const isOffer = all(await isOpenTo(call), eq(workspaces.id, workspaceId));
      const offer = await db.select().from(domains).crossJoin(workspaces).where(isOffer).get();
      const { role, customRoleId = null, domain } = offer?.domains ?? {};
      if (!offer || !role) throw notFound("workspace that you can join");
      const offersThatRole = sql`${domains.role} = ${role} and ${domains.customRoleId} is ${customRoleId}`;
      const applicant = { workspaceId, userId: caller.id, email: caller.email };
      const read = db.select().from(members).where(isMember(workspaceId, caller.id));
      const steps = [
        unchanged(anyRow(sql`${domains} cross join ${workspaces}`, all(isOffer, offersThatRole))),
        hasProvedAddress(caller.id),
        ...admit(
          call,
          ways.domain(offer.domains.id),
          applicant,
          { role, customRoleId },
          { changes: { domain: { to: domain } } },
        ),
        read,
      ];
      // Within the quota and their reserve, or coming and going would store without end.
      const results = await commit(call, steps, { workspaceId });
      return presentWorkspace(offer.workspaces, only(results(read)));
    },
    { hasReserve: true },
  ),
];
