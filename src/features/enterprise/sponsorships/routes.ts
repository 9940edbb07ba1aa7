import { eq, sql } from "drizzle-orm";
import type { Member } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { commit } from "../../../access/writes/commit.ts";
import { sponsorships as api, type Sponsorship } from "../../../contract/api/sponsorships.ts";
import { exists } from "../../../platform/db/batch.ts";
import { pageOf } from "../../../platform/db/paging.ts";
import { joinLinks } from "../../../platform/db/schema/join-links.ts";
import { all } from "../../../platform/db/sql.ts";
import { ApiError, found } from "../../../platform/http/errors.ts";
import { isOpenLink } from "../../core/invitation-closing/join-links.ts";
import { withGrants } from "../../core/membership/grants.ts";
import { noteDue } from "../../core/membership/mappings.ts";
import { reviewSponsors } from "../../core/membership/sponsor-review.ts";
import { auditSponsorship, linkMayGive, NOBODY, SPONSORED, setSponsor } from "../../core/membership/sponsors.ts";
import { commitAndRemap } from "../scim/remapping.ts";

/** A workspace has at most 112. */
async function readAll({ db, roles, caller, now }: Call<Member>): Promise<Sponsorship[]> {
  const { id, prefix: name, sponsorId } = joinLinks;
  const kinds = {
    ...SPONSORED,
    join_link: { table: joinLinks, id, name, sponsorId, admits: isOpenLink(now), stands: linkMayGive(now) },
  };
  const lists = await Promise.all(
    (Object.keys(kinds) as Sponsorship["type"][]).map(async (type) => {
      const { table, id, name, sponsorId, admits, stands } = kinds[type];
      const sponsor = sql<string>`coalesce(${sponsorId}, ${caller.id})`;
      const address = sql<
        string | null
      >`(select named.email from members as theirs cross join users as named on named.id = theirs.user_id
        where theirs.workspace_id = ${caller.workspaceId} and theirs.user_id = ${sponsor})`;
      const rows = await db
        .select({
          id: sql<string>`${id}`,
          name: sql<string>`${name}`,
          sponsor,
          address,
          stands: sql`min(${withGrants(roles, stands)})`.mapWith(Boolean),
        })
        .from(table)
        .where(all(eq(table.workspaceId, caller.workspaceId), admits))
        .groupBy(sql`+${id}`);
      return rows.map(({ sponsor, address, ...row }) => ({
        type,
        ...row,
        sponsor_id: sponsor === NOBODY ? null : sponsor,
        sponsor_email: address,
        is_yours: sponsor === caller.id,
      }));
    }),
  );
  return lists.flat();
}

export const sponsorshipRoutes: Route[] = [
  route(api.list, async (call) =>
    pageOf(
      call.query,
      (await readAll(call)).map((item, position) => ({ item, position })),
    ),
  ),

  route(api.takeOver, async (call) => {
    const { db, caller, params } = call;
    const { workspaceId } = caller;
    const before = found(
      (await readAll(call)).find(({ id }) => id === params.id),
      "sponsorship",
    );
    const { type } = before;
    if (before.is_yours) return before;
    if (type === "scim_token")
      throw new ApiError(
        "conflict",
        "Its maker may still know this token. Give your directory a new one, then revoke it.",
      );
    if (type === "join_link")
      throw new ApiError("conflict", "Its maker may still know this link. Make a new one, then revoke it.");
    const { table, id, admits } = SPONSORED[type];
    const isThis = all(eq(table.workspaceId, workspaceId), sql`+${id} = ${params.id}`, admits);
    const steps = [
      exists(table, isThis, "sponsorship"),
      auditSponsorship("sponsorship.taken_over", type, isThis),
      setSponsor(db, type, caller.id, isThis),
      touches.nobody,
    ];
    // What the mappings could not give meanwhile, they give now.
    if (type === "role_mappings") await commitAndRemap(call, [...steps, noteDue(db, workspaceId, undefined)]);
    else await commit(call, [...steps, ...reviewSponsors(call, workspaceId)]);
    return { ...before, sponsor_id: caller.id, sponsor_email: caller.email, is_yours: true, stands: true };
  }),
];
