import { eq, isNotNull, isNull, type SQL, sql } from "drizzle-orm";
import { type Member, workspaceIsLive } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { audit, edit, type Target } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { remember } from "../../../access/writes/idempotency.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { domains as api, type Domain } from "../../../contract/api/domains.ts";
import { newId, randomText } from "../../../platform/crypto/tokens.ts";
import { ensure, exists, unchanged } from "../../../platform/db/batch.ts";
import { readNewestFirst } from "../../../platform/db/paging.ts";
import { type RateLimitRule, spend } from "../../../platform/db/rate-limits.ts";
import { type DomainRow, domains } from "../../../platform/db/schema/sso.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, differsFrom, noRow, only } from "../../../platform/db/sql.ts";
import { ApiError, found } from "../../../platform/http/errors.ts";
import { DAY_MS, iso } from "../../../platform/time.ts";
import { assignmentOf, chooseRole, stillAsRead } from "../../core/membership/role-lookup.ts";
import { reviewSponsors } from "../../core/membership/sponsor-review.ts";
import { readTxt } from "./dns.ts";
import { joiningByDomain } from "./joining.ts";
import { ownDomain } from "./names.ts";
import { isVerified } from "./records.ts";
import { type Holding, readHolding, releaseDomain, withdrawDomain } from "./release.ts";

const MAX_DOMAINS = 50;
const target: Target = { type: "domain", id: domains.id, name: domains.domain };
const conflict = (message: string) => (): ApiError => new ApiError("conflict", message);

function present(row: DomainRow): Domain {
  return {
    id: row.id,
    domain: row.domain,
    status: row.verifiedAt === null ? "pending" : "verified",
    txt_name: `_rolecall.${row.domain}`,
    txt_value: row.txtValue,
    auto_join_role_id: row.customRoleId ?? row.role,
    listed_only: row.listedOnly,
    created_at: iso(row.createdAt),
  };
}

function isOwn({ caller }: Call<Member>, id?: string): SQL {
  return all(eq(domains.workspaceId, caller.workspaceId), id === undefined ? undefined : eq(domains.id, id));
}

async function readOwn(call: Call<Member>, id: string): Promise<DomainRow> {
  return found(await call.db.select().from(domains).where(isOwn(call, id)).get(), "domain");
}

/** No storage quota refuses a hand-over, so this bounds what passing a domain to and fro can store. */
const HAND_OVERS: RateLimitRule = {
  name: "domain-hand-over",
  limit: MAX_DOMAINS,
  windowMs: DAY_MS,
  message: `One person can take over ${MAX_DOMAINS} domains in a day. Try again later.`,
};

/** `records` is the answer from DNS that showed the caller's own. */
async function takeOver(call: Call<Member>, rival: Holding, records: string[]): Promise<Step[]> {
  if (records.includes(rival.row.txtValue))
    throw new ApiError(
      "conflict",
      "Another workspace has verified this domain, and its TXT record is still there. Delete that record, or have its owner remove the domain.",
    );
  call.isRemoval = true;
  return [...spend(call.db, call.now, HAND_OVERS, [call.caller.id]), ...(await releaseDomain(call, rival, "claimed"))];
}

export const domainRoutes: Route[] = [
  ...joiningByDomain,

  route(api.list, (call) => readNewestFirst(call.db, domains, isOwn(call), call.query, present)),

  route(
    api.create,
    async (call) => {
      const { db, caller, now } = call;
      const domain = ownDomain(call.body.domain);
      const row = {
        id: newId("dom"),
        workspaceId: caller.workspaceId,
        domain,
        createdAt: now,
        txtValue: `rolecall-verification=${randomText(32)}`,
        verifiedAt: null,
        wasVerifiedAt: null,
        role: null,
        customRoleId: null,
        sponsorId: null,
        listedOnly: false,
      };
      await commit(call, [
        ensure(
          noRow(domains, all(isOwn(call), eq(domains.domain, domain))),
          conflict("This domain has been added already."),
        ),
        ensure(
          sql`(select count(*) from ${domains} where ${isOwn(call)}) < ${MAX_DOMAINS}`,
          conflict(`A workspace can have ${MAX_DOMAINS} domains. Remove one first.`),
        ),
        db.insert(domains).values(row),
        audit("domain.added", { type: "domain", id: row.id, name: domain }),
        ...(await remember(call, { id: row.id })),
      ]);
      return present(row);
    },
    { replay: async (call, { id }) => present(await readOwn(call, id)) },
  ),

  route(api.verify, async (call) => {
    const { db, now, params } = call;
    const isSameName = sql`${domains.domain} = (select domain from ${domains} where ${isOwn(call, params.id)})`;
    // The holder is read before DNS is, so that an answer never counts against a proof that is newer than it.
    const [row, holding] = await Promise.all([readOwn(call, params.id), readHolding(db, isSameName)]);
    const shown = present(row);
    if (row.verifiedAt !== null) {
      // This may be the repeat of a hand-over whose answer is still held back.
      await commit(call, [touches.again]);
      return shown;
    }
    const records = await readTxt(call.settings, shown.txt_name);
    if (!records.includes(row.txtValue)) {
      const seen = records.length > 0 ? "has TXT records, but none with this value" : "has no TXT record yet";
      return { ...shown, problem: `${shown.txt_name} ${seen}. A new record can take an hour to show.` };
    }
    const rival = holding?.row.id === row.id ? undefined : holding;
    const own = isOwn(call, row.id);
    const changes = rival && { reason: { to: "claimed" } };
    await commit(call, [
      exists(domains, own, "domain"),
      ...(rival ? await takeOver(call, rival, records) : [touches.nobody]),
      unchanged(noRow(domains, isVerified(row.domain))),
      audit("domain.verified", target, { each: [domains, own], changes }),
      db.update(domains).set({ verifiedAt: now }).where(own),
      // A deleted workspace's proof is older than this one, whatever becomes of this one.
      db
        .update(domains)
        .set({ wasVerifiedAt: null })
        .where(sql`domain = ${row.domain} and was_verified_at is not null`),
    ]);
    return present({ ...row, verifiedAt: now });
  }),

  route(
    api.update,
    async (call) => {
      const { auto_join_role_id: roleId, listed_only: listedOnly } = call.body;
      const role = roleId ? await chooseRole(call, { role_id: roleId }, "auto_join_role_id") : undefined;
      const closed = roleId === null && { role: null, customRoleId: null, sponsorId: null };
      const to = { listedOnly, ...closed, ...(role && { ...assignmentOf(role), sponsorId: call.caller.id }) };
      const own = isOwn(call, call.params.id);
      const update = call.db.update(domains).set(to).where(own).returning();
      const changes = {
        auto_join_role_id: roleId === undefined ? undefined : { from: sql`coalesce(custom_role_id, role)`, to: roleId },
        listed_only: edit(domains.listedOnly, listedOnly),
      };
      const results = await commit(call, [
        exists(domains, own, "domain"),
        ...(role ? stillAsRead(call, role) : []),
        audit("domain.updated", target, { each: [domains, all(own, differsFrom(domains, to))], changes }),
        update,
        ...reviewSponsors(call, call.caller.workspaceId),
      ]);
      return present(only(results(update)));
    },
    { isRemoval: (body) => !body.auto_join_role_id && body.listed_only !== false },
  ),

  route(api.delete, async (call) => {
    const { db, caller } = call;
    const own = isOwn(call, call.params.id);
    const holding = await readHolding(db, own);
    const isOpen = workspaceIsLive(caller.workspaceId, eq(workspaces.requireSso, false));
    const leavesAWayIn = ensure(
      sql`${isOpen} or ${anyRow(domains, all(isOwn(call), isNotNull(sql`+verified_at`)))}`,
      conflict("Single sign-on is required, and needs a verified domain. Stop requiring it first."),
    );
    await commit(call, [
      exists(domains, own, "domain"),
      ...(holding ? [...withdrawDomain(db, holding), leavesAWayIn] : [touches.nobody]),
      unchanged(anyRow(domains, all(own, isNull(domains.verifiedAt)))),
      audit("domain.removed", target, { each: [domains, own] }),
      db.delete(domains).where(own),
      ...reviewSponsors(call, caller.workspaceId),
    ]);
    return { ok: true };
  }),
];
