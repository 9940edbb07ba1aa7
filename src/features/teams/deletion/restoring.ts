// Restoring a workspace, for its owner and for the operator alike. Whatever ends someone's access by their account
// reaches a deleted workspace as it does a live one, so only what others may have taken is left to settle here.

import { eq, isNotNull, type SQL, sql } from "drizzle-orm";
import { touches } from "../../../access/lease/touches.ts";
import type { Call } from "../../../access/requests/route.ts";
import { ownsWithinLimits } from "../../../access/storage/quota.ts";
import { audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import type { NotRestored } from "../../../contract/api/deleted-workspaces.ts";
import { defaultPlan } from "../../../contract/plans.ts";
import { type Results, unchanged } from "../../../platform/db/batch.ts";
import { type RateLimitRule, spend } from "../../../platform/db/rate-limits.ts";
import { type Census, type DeletionRow, deletions } from "../../../platform/db/schema/deletions.ts";
import { directoryUsers } from "../../../platform/db/schema/directory.ts";
import { stripeCustomers } from "../../../platform/db/schema/integrations.ts";
import { domains } from "../../../platform/db/schema/sso.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, isOneOf, only } from "../../../platform/db/sql.ts";
import { TALLY_MARK } from "../../../platform/db/tallies.ts";
import { found } from "../../../platform/http/errors.ts";
import { DAY_MS } from "../../../platform/time.ts";
import { forgetSubscription, isBeingCancelled } from "../../billing/stripe/cancel.ts";
import { dropCustomer } from "../../billing/stripe/customers.ts";
import { hasDirectory } from "../../core/membership/directory.ts";
import { endSsoAccessAt } from "../../core/membership/provider-sessions.ts";
import { reviewSponsors } from "../../core/membership/sponsor-review.ts";
import { changePlan } from "../../core/plans/seats.ts";
import { deactivateDirectoryUsers, isUnheardOf } from "./directory.ts";
import { readTold, restoredNotice, type Told } from "./notices.ts";
import { censusOf, isRestorableAs, MOST_COUNTED, noCustomer } from "./records.ts";

/** No quota refuses a deletion, so this bounds what deleting and restoring can store, count and mail. */
const RESTORES: RateLimitRule = {
  name: "workspace-restore",
  limit: 20,
  windowMs: DAY_MS,
  message: "One workspace can be restored 20 times in a day. Try again later.",
};

export interface Restorable {
  row: DeletionRow & { ownerId: string };
  /** The domains that are still its own. */
  domains: string[];
  told: Told;
  losesExternalId: boolean;
  missedDirectory: boolean;
  /** Holds while all this is as it was read. */
  isAsRead: SQL;
}

/** `also` is a further condition on `deletions`. */
export async function readRestorable(call: Call, id: string, also?: SQL): Promise<Restorable | undefined> {
  const { db, now } = call;
  const facts = sql<string>`json_array(workspace_deletions.created_at,
    (select json_group_array(own.domain) from domains as own where own.workspace_id = ${id} and +own.was_verified_at is not null
      and not exists (select 1 from domains as rival where rival.domain = own.domain and rival.verified_at is not null)),
    exists (select 1 from workspaces as rival where rival.external_id = workspace_deletions.external_id),
    missed_directory or (workspace_deletions.tally_mark <> ${TALLY_MARK} and ${hasDirectory(id)}))`;
  const where = all(isRestorableAs(id, now), also);
  const [read, told] = await Promise.all([
    db.select({ row: deletions, facts }).from(deletions).where(where).get(),
    readTold(call, id),
  ]);
  if (!read?.row.ownerId) return undefined;
  const [, kept, isTaken, missed] = JSON.parse(read.facts) as [number, string[], number, number];
  return {
    row: { ...read.row, ownerId: read.row.ownerId },
    told,
    domains: kept,
    losesExternalId: Boolean(isTaken),
    missedDirectory: Boolean(missed),
    isAsRead: anyRow(deletions, all(where, sql`${facts} = ${read.facts}`)),
  };
}

function restoreDomains({ db }: Call, id: string, kept: string[], lost: string[]): Step[] {
  const own = eq(domains.workspaceId, id);
  return [
    db
      .update(domains)
      .set({
        verifiedAt: sql`iif(${isOneOf(domains.domain, kept)}, ${domains.wasVerifiedAt}, null)`,
        wasVerifiedAt: null,
      })
      .where(all(own, isNotNull(sql`+${domains.wasVerifiedAt}`))),
    ...(lost.length === 0
      ? []
      : [
          db
            .update(domains)
            .set({ role: null, customRoleId: null, sponsorId: null })
            .where(all(own, isOneOf(domains.domain, lost))),
          ...endSsoAccessAt(db, id, lost, kept),
        ]),
  ];
}

/** A cancellation that is still to be made would take the next subscription too, so that one gets a new customer. */
function restoreBilling(call: Call, { id, wasPaying }: DeletionRow): Step[] {
  const { db, settings } = call;
  const isTheirs = eq(stripeCustomers.workspaceId, id);
  return [
    ...(wasPaying ? changePlan(call, id, defaultPlan(settings.config)) : []),
    forgetSubscription(db, id),
    db.delete(stripeCustomers).where(all(isTheirs, eq(stripeCustomers.customerId, noCustomer(id)))),
    ...dropCustomer(call, id, all(isTheirs, isBeingCancelled)),
  ];
}

interface Restoring {
  isOperator: boolean;
  /** Preconditions of the caller's own. */
  rules?: Step[];
  /** What to read afterwards. */
  read: Step;
}

export async function restoreWorkspace(
  call: Call,
  restorable: Restorable | undefined,
  { isOperator, rules = [], read }: Restoring,
): Promise<{ results: Results; notRestored: NotRestored }> {
  const { db, now, settings } = call;
  const {
    row,
    told,
    domains: kept,
    losesExternalId,
    missedDirectory,
    isAsRead,
  } = found(restorable, "deleted workspace");
  const { id, name, ownerId, wasPaying } = row;
  const lost = row.domains.filter((domain) => !kept.includes(domain));
  const suspended = sql`(select count(*) from members as theirs cross join users as named on named.id = theirs.user_id
    where theirs.workspace_id = ${id} and named.suspended)`;
  const unheardOf = missedDirectory ? sql`(select count(*) from ${directoryUsers} where ${isUnheardOf(id)})` : sql`0`;
  const counts = sql<string>`json_array(json(${censusOf(id, now)}), ${suspended}, ${unheardOf})`;
  const before = db.select({ counts: counts.as("counts") }).from(sql`(select 1)`);
  const after = db.select({ census: censusOf(id, now).as("census") }).from(sql`(select 1)`);
  const results = await commit(call, [
    unchanged(isAsRead),
    ...rules,
    ...spend(db, now, RESTORES, [id]),
    db
      .update(workspaces)
      .set({
        deletedAt: null,
        deletedById: null,
        externalId: losesExternalId ? null : row.externalId,
      })
      .where(eq(workspaces.id, id)),
    // Before its own entries, which a full workspace has no room for.
    ...ownsWithinLimits(settings, [ownerId], isOperator ? "They" : "You"),
    db.delete(deletions).where(eq(deletions.id, id)),
    audit("workspace.restored", { type: "workspace", id, name }, { workspaceId: id, backoffice: true }),
    before,
    ...restoreDomains(call, id, kept, lost),
    ...restoreBilling(call, row),
    ...(missedDirectory ? await deactivateDirectoryUsers(call, id) : reviewSponsors(call, id)),
    touches.workspace(id),
    after,
    read,
    ...(await restoredNotice(call, told, id, isOperator, missedDirectory)),
  ]);
  const [met, suspendedMembers, directory] = JSON.parse(only(results(before)).counts) as [Census, number, number];
  const left = JSON.parse(only(results(after)).census) as Census;
  const ended = (kind: keyof Census, now = left): number | null =>
    [row.census[kind], now[kind]].includes(MOST_COUNTED) ? null : Math.max(0, row.census[kind] - now[kind]);
  return {
    results,
    notRestored: {
      members: ended("members", met),
      suspended_members: suspendedMembers,
      directory_users: directory,
      invitations: ended("invitations"),
      api_keys: ended("api_keys"),
      connections: ended("connections"),
      grants: ended("grants"),
      domains: lost,
      external_id: losesExternalId,
      subscription: wasPaying,
    },
  };
}
