// Deleting a workspace, for its owner and for the operator alike.

import { eq, isNotNull, type SQL, sql } from "drizzle-orm";
import { touches } from "../../../access/lease/touches.ts";
import type { Call } from "../../../access/requests/route.ts";
import { ownerOf } from "../../../access/storage/owners.ts";
import { type AuditDetails, audit } from "../../../access/writes/audit.ts";
import { AfterCommit, type Step } from "../../../access/writes/steps.ts";
import { sessions } from "../../../platform/db/schema/accounts.ts";
import { deletions } from "../../../platform/db/schema/deletions.ts";
import { stripeCustomers } from "../../../platform/db/schema/integrations.ts";
import { domains } from "../../../platform/db/schema/sso.ts";
import { supportAccess } from "../../../platform/db/schema/support.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, insertEach, type Statement } from "../../../platform/db/sql.ts";
import { TALLY_MARK } from "../../../platform/db/tallies.ts";
import { drainSoon } from "../../../platform/outbox/deliver.ts";
import { DAY_MS } from "../../../platform/time.ts";
import { cancellationSender, forgetSubscription, queueCancellation } from "../../billing/stripe/cancel.ts";
import { endProviderSessions } from "../../core/membership/provider-sessions.ts";
import { purgeStep } from "../../core/workspaces/purge.ts";
import { announcePurge, keepWithinQuota } from "./expiry.ts";
import { deletedNotice, purgedNotice } from "./notices.ts";
import { censusOf, noCustomer } from "./records.ts";

interface Deleting {
  isOperator: boolean;
  isFinal: boolean;
}

/** Only the operator's entries name the owner. */
function detailsOf(id: string, isOperator: boolean): AuditDetails {
  return isOperator ? { changes: { owner_id: { from: ownerOf(id) } } } : {};
}

function record(action: "workspace.deleted" | "workspace.purged", id: string, isOperator: boolean): Step {
  return audit(
    action,
    { type: "workspace", id, name: workspaces.name },
    { ...detailsOf(id, isOperator), workspaceId: null, each: [workspaces, eq(workspaces.id, id)] },
  );
}

function cancelSubscription(call: Call, id: string): Step[] {
  const cancelSoon = new AfterCommit(() => drainSoon(call.runtime, call.context, cancellationSender, null));
  return [queueCancellation(call, id), ...(call.settings.BILLING === "stripe" ? [cancelSoon] : [])];
}

/** Its external id is free at once. `payer` is whose quota it goes on counting against. */
function close({ db, now }: Call, id: string, payer: SQL | null): Step[] {
  return [
    db.update(workspaces).set({ deletedAt: now, deletedById: payer, externalId: null }).where(eq(workspaces.id, id)),
    touches.workspace(id),
    // So that a restore lets support in no more.
    db.delete(supportAccess).where(eq(supportAccess.workspaceId, id)),
  ];
}

function noteDeletion({ db, now }: Call, id: string, isByOperator: boolean, purgeAt: number): Statement[] {
  const isVerified = all(eq(domains.workspaceId, id), isNotNull(sql`+${domains.verifiedAt}`));
  const pays = sql`(${stripeCustomers.subscribedPlan} is not null or ${stripeCustomers.unknownPrices} is not null)`;
  const { name, search, externalId } = workspaces;
  const row = {
    id,
    intactId: id,
    ownerId: ownerOf(id),
    name,
    search,
    externalId,
    isByOperator,
    createdAt: now,
    purgeAt,
    wasPaying: anyRow(stripeCustomers, all(eq(stripeCustomers.workspaceId, id), pays)),
    domains: sql`(select json_group_array(domain) from ${domains} where ${isVerified})`,
    census: censusOf(id, now),
    tallyMark: TALLY_MARK,
  };
  return [
    db
      .insert(stripeCustomers)
      .values({ workspaceId: id, customerId: noCustomer(id) })
      .onConflictDoNothing(),
    insertEach(db, deletions, row, sql`from ${workspaces} where ${eq(workspaces.id, id)}`),
    // Its domains are free at once too, and nothing that finds a workspace by its domain finds this one.
    db.update(domains).set({ verifiedAt: null, wasVerifiedAt: domains.verifiedAt }).where(isVerified),
  ];
}

/** The steps that delete a live workspace. They come after the precondition that it is live. */
export async function deleteWorkspace(call: Call, id: string, { isOperator, isFinal }: Deleting): Promise<Step[]> {
  const { db, now, settings } = call;
  const first = [record("workspace.deleted", id, isOperator), ...cancelSubscription(call, id)];
  if (isFinal || settings.DELETION_GRACE_DAYS === 0)
    return [
      ...first,
      record("workspace.purged", id, isOperator),
      ...close(call, id, ownerOf(id)),
      // Its provider goes with it, and so do the sessions that rest on that provider's word.
      db.delete(sessions).where(eq(sessions.ssoWorkspaceId, id)),
      ...purgeStep(db, id),
      ...(await purgedNotice(call, id, isOperator)),
    ];
  const purgeAt = now + settings.DELETION_GRACE_DAYS * DAY_MS;
  return [
    ...first,
    ...noteDeletion(call, id, isOperator, purgeAt),
    ...close(call, id, null),
    ...endProviderSessions(db, sql`${id}`),
    forgetSubscription(db, id),
    ...keepWithinQuota(call, id),
    ...(await deletedNotice(call, id, isOperator, purgeAt)),
  ];
}

/** The steps that purge a deleted one. They come after the precondition that it is restorable. */
export async function purgeDeleted(call: Call, id: string, isOperator: boolean): Promise<Step[]> {
  return [
    ...announcePurge(call.db, eq(deletions.id, id), detailsOf(id, isOperator)),
    call.db
      .update(workspaces)
      .set({ deletedById: ownerOf(id) })
      .where(eq(workspaces.id, id)),
    // The deletion itself may not have had its answer yet.
    touches.again,
    ...purgeStep(call.db, id),
    call.db.delete(deletions).where(eq(deletions.id, id)),
    ...(await purgedNotice(call, id, isOperator)),
  ];
}
