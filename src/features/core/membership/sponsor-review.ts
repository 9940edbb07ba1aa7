// What follows when someone's standing changes: what rested on it ends, and the owner hears of it.

import { eq, type SQL, sql } from "drizzle-orm";
import { roleTableFor } from "../../../access/requests/incoming.ts";
import type { Call, Writer } from "../../../access/requests/route.ts";
import { ownerOf } from "../../../access/storage/owners.ts";
import { asReview, backgroundWriter, commit, commitUnlessStale, type Scope } from "../../../access/writes/commit.ts";
import { AfterCommit, type Step } from "../../../access/writes/steps.ts";
import type { RoleTable } from "../../../contract/role-table.ts";
import { ensure, type Results, rowsWritten, unchanged } from "../../../platform/db/batch.ts";
import { joinLinks } from "../../../platform/db/schema/join-links.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, isOneOf } from "../../../platform/db/sql.ts";
import { mailSender } from "../../../platform/mail/queue.ts";
import { drainSoon } from "../../../platform/outbox/deliver.ts";
import { defer } from "../../../platform/runtime.ts";
import { accountField, type Subject } from "../grants/subjects.ts";
import { revokeJoinLinks } from "../invitation-closing/join-links.ts";
import { notify } from "../notices/notify.ts";
import { withGrants } from "./grants.ts";
import { revokeInvitationsIn } from "./open-invitations.ts";
import { endProviderSessions } from "./provider-sessions.ts";
import { isBacked, isBackedLink, providerMayOpen, SPONSORED } from "./sponsors.ts";

type Reviewer = Pick<Call, "db" | "now" | "roles">;

const WARNINGS_IN_A_RUN = 20;

/** On `workspaces`: something there lets fewer people in than it was set up to. */
function hasFallenSponsor(roles: RoleTable): SQL {
  const kinds = Object.values(SPONSORED).map(({ table, sponsorId, admits, stands }) =>
    anyRow(
      table,
      all(
        eq(table.workspaceId, workspaces.id),
        admits,
        sql`iif(+${sponsorId} = ${ownerOf(workspaces.id)}, false, not ${stands})`,
      ),
    ),
  );
  return withGrants(roles, sql.join(kinds, sql` or `));
}

/** A query for those of these workspaces whose provider is not their owner's. `among` is a query. */
function withInheritedProvider(among: SQL): SQL {
  return sql`select inherited.workspace_id from sso_connections as inherited
    where inherited.workspace_id in (${among}) and inherited.set_by_id <> ${ownerOf(sql`inherited.workspace_id`)}`;
}

/** Whoever controls a provider may hold any session that it opened. `only` are the people to look at, if not all. */
function endUnsponsoredSessions(call: Reviewer, among: SQL, only?: string[]): Step[] {
  return endProviderSessions(call.db, withInheritedProvider(among), (workspaceId, userId) => {
    const isShut = sql`not ${providerMayOpen(call, workspaceId, userId)}`;
    return only ? sql`iif(${isOneOf(userId, only)}, ${isShut}, false)` : isShut;
  });
}

class ProviderIsInherited extends Error {}

/**
 * Commits steps that share something with these subjects, and ends the sessions that it takes beyond their provider's
 * sponsor. Few workspaces have such a provider, so the first try leaves that out, and proves that it may.
 */
export async function commitSharing(call: Call, steps: Step[], scope: Scope, to: Subject[]): Promise<Results> {
  const gaining = to.filter(({ type }) => type !== "everyone");
  if (gaining.length === 0) return commit(call, steps, scope);
  const here = sql`${scope.workspaceId}`;
  const isOwners = ensure(sql`not exists (${withInheritedProvider(here)})`, () => new ProviderIsInherited());
  try {
    return await commit(call, [isOwners, ...steps], scope);
  } catch (error) {
    if (!(error instanceof ProviderIsInherited)) throw error;
    const only = gaining.every(({ type }) => type === "user") ? gaining.map(({ id }) => id) : undefined;
    return commit(call, [...steps, ...endUnsponsoredSessions(call, here, only)], scope);
  }
}

/**
 * Goes after the steps that change a role, a membership or a sponsor. `among` is one workspace, which a commit reviews
 * once, in the last place that asks, or else a query.
 */
export function reviewSponsors(call: Reviewer, among: string | SQL): Step[] {
  const ids = typeof among === "string" ? sql`${among}` : among;
  const hasChanged = sql`(${workspaces.sponsorWarning} is not null) <> ${hasFallenSponsor(call.roles)}`;
  const flag = call.db
    .update(workspaces)
    .set({ sponsorWarning: sql`iif(${workspaces.sponsorWarning} is null, 'due', null)` })
    .where(all(sql`${workspaces.id} in (${ids})`, hasChanged));
  const steps = [
    ...revokeJoinLinks(call.db, sql`${joinLinks.workspaceId} in (${ids}) and not ${isBackedLink(call)}`),
    ...endUnsponsoredSessions(call, ids),
    flag,
    new AfterCommit((results, { runtime, context }) => {
      if (rowsWritten(results, flag) === 0) return;
      const mailing = warnOwners(backgroundWriter(runtime, context));
      defer(
        context,
        mailing.then(() => drainSoon(runtime, context, mailSender, null)),
      );
    }),
  ];
  return typeof among === "string" ? asReview(`sponsors of ${among}`, steps) : steps;
}

/** The same for one workspace. `invitations` are those that may have rested on whoever changed. */
export function reviewAfterRoleChange(call: Reviewer, workspaceId: string, invitations: SQL): Step[] {
  return [
    ...revokeInvitationsIn(call, workspaceId, all(invitations, sql`not ${isBacked(call)}`)),
    ...reviewSponsors(call, workspaceId),
  ];
}

/** A query for the workspaces that these accounts are in or have been in. `userIds` is a query. */
export function workspacesKnowing(userIds: SQL): SQL {
  return sql`select known.workspace_id from person_identifiers as known where known.identifier in (${userIds})
    union select theirs.workspace_id from members as theirs where theirs.user_id in (${userIds})`;
}

/** The cron finishes what a request could not, and looks at the workspaces that an upgrade marked. */
export async function warnOwners(writer: Writer): Promise<void> {
  const { db, settings } = writer;
  const roles = roleTableFor(settings);
  const isDue = sql`sponsor_warning = 'due'`;
  const due = await db
    .select({
      id: workspaces.id,
      name: workspaces.name,
      email: accountField("email", ownerOf(sql`workspaces.id`)),
      hasFallen: sql`${hasFallenSponsor(roles)}`.mapWith(Boolean),
    })
    .from(workspaces)
    .where(all(isDue, sql`+deleted_at is null`))
    .limit(WARNINGS_IN_A_RUN);
  for (const { id, name, email, hasFallen } of due) {
    const isAsRead = all(eq(workspaces.id, id), isDue, sql`${hasFallenSponsor(roles)} = ${Number(hasFallen)}`);
    await commitUnlessStale(writer, [
      unchanged(anyRow(workspaces, isAsRead)),
      ...endUnsponsoredSessions({ ...writer, roles }, sql`${id}`),
      db
        .update(workspaces)
        .set({ sponsorWarning: hasFallen ? "sent" : null })
        .where(eq(workspaces.id, id)),
      ...(await notify(writer, hasFallen && email ? [email] : [], ({ t }) => ({
        subject: t("Check how people get into {workspace}", { workspace: name }),
        lead: t(
          "Someone who can no longer stand behind it set up a domain, single sign-on, group roles or SCIM in {workspace}. Until you take it over, it lets fewer people in, or nobody.",
          { workspace: name },
        ),
        action: t("See what has stopped"),
        path: `/w/${id}/security`,
        footer: t(
          "A SCIM token of theirs goes on removing leavers, and they may still know it. Give your directory a new one, then revoke theirs.",
        ),
      }))),
    ]);
  }
}
