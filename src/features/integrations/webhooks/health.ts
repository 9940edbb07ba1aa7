// An endpoint that has only failed for days is turned off, so that it stops taking turns from working ones.

import { eq, isNotNull, ne, sql } from "drizzle-orm";
import { workspaceIsLive } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import { roleTableFor } from "../../../access/requests/incoming.ts";
import type { Writer } from "../../../access/requests/route.ts";
import { audit } from "../../../access/writes/audit.ts";
import { commitUnlessStale } from "../../../access/writes/commit.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { type WebhookRow, webhooks } from "../../../platform/db/schema/integrations.ts";
import { workspaceRoles } from "../../../platform/db/schema/roles.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, type Db, isOneOf, type Statement } from "../../../platform/db/sql.ts";
import type { DeliveryAttempt } from "../../../platform/outbox/messages.ts";
import { DAY_MS } from "../../../platform/time.ts";
import { roleIdIn } from "../../core/membership/role-lookup.ts";
import { type Notice, notify } from "../../core/notices/notify.ts";
import { isWebhook, webhookTarget } from "./records.ts";

const PAUSE_AFTER_DAYS = 3;
/** Failures that are further apart than this are not one outage. */
const LONGEST_GAP_MS = 7 * DAY_MS;
const PAUSED_IN_A_RUN = 4;
const MAX_TOLD = 20;

export const HEALTHY = { failingSince: null, lastFailedAt: null, pausedAt: null };

const isDead = all(
  isNotNull(webhooks.failingSince),
  eq(webhooks.enabled, true),
  sql`${webhooks.lastFailedAt} - ${webhooks.failingSince} >= ${PAUSE_AFTER_DAYS * DAY_MS}`,
);

export function noteHealth(db: Db, attempts: DeliveryAttempt[], now: number): Statement[] {
  const refs = (some: DeliveryAttempt[]): string[] => some.map(({ message }) => message.ref);
  const worked = isOneOf(webhooks.id, refs(attempts.filter(({ delivered }) => delivered)));
  const since = sql`iif(${webhooks.lastFailedAt} > ${now - LONGEST_GAP_MS}, ${webhooks.failingSince}, ${now})`;
  const isNews = sql`(${webhooks.failingSince} is not null or not ${worked})`;
  return [
    db
      .update(webhooks)
      .set({ failingSince: sql`iif(${worked}, null, ${since})`, lastFailedAt: sql`iif(${worked}, null, ${now})` })
      .where(all(isOneOf(webhooks.id, refs(attempts)), eq(webhooks.enabled, true), isNews)),
  ];
}

/** Those who can resume a workspace's webhooks or, with null, the service's. */
async function managersOf(cron: Writer, workspaceId: string | null): Promise<{ email: string }[]> {
  const { db } = cron;
  if (workspaceId === null) {
    const isAdmin = all(eq(users.systemRole, "admin"), ne(users.suspended, true));
    return db.select({ email: users.email }).from(users).where(isAdmin).limit(MAX_TOLD);
  }
  const own = await db.select().from(workspaceRoles).where(eq(workspaceRoles.workspaceId, workspaceId));
  const managing = [...roleTableFor(cron.settings).fixed.values(), ...own].filter(
    ({ grants }) => grants["webhooks:manage"],
  );
  const manages = isOneOf(
    roleIdIn(members),
    managing.map((role) => role.id),
  );
  return db
    .select({ email: users.email })
    .from(members)
    .innerJoin(users, eq(users.id, members.userId))
    .where(all(eq(members.workspaceId, workspaceId), manages, ne(users.suspended, true)))
    .orderBy(sql`${members.role} = 'owner' desc`)
    .limit(MAX_TOLD);
}

async function pause(cron: Writer, { id, workspaceId, url }: WebhookRow): Promise<void> {
  const { db, now } = cron;
  const admins = await managersOf(cron, workspaceId);
  const where = all(isWebhook({ workspaceId }, id), isDead);
  const notice: Notice = ({ t }) => ({
    subject: t("A webhook was paused"),
    lead: t(
      "Every delivery to {host} has failed for {days, plural, one {# day} other {# days}}, so that webhook is paused.",
      { host: new URL(url).host, days: PAUSE_AFTER_DAYS },
    ),
    action: t("See the webhook"),
    path: `${workspaceId === null ? "/backoffice" : `/w/${workspaceId}`}/webhooks/${id}`,
    footer: t("Resume it once the receiver works. Events from while it is paused are not kept."),
  });
  await commitUnlessStale(cron, [
    unchanged(anyRow(webhooks, where)),
    audit("webhook.updated", webhookTarget, {
      each: [webhooks, where],
      workspaceId,
      changes: { enabled: { from: true, to: false } },
    }),
    db
      .update(webhooks)
      .set({ ...HEALTHY, enabled: false, pausedAt: now })
      .where(where),
    touches.nobody,
    ...(await notify(
      cron,
      admins.map(({ email }) => email),
      notice,
    )),
  ]);
}

export async function pauseDeadWebhooks(cron: Writer): Promise<void> {
  const where = all(isDead, sql`(+${webhooks.workspaceId} is null or ${workspaceIsLive(webhooks.workspaceId)})`);
  for (const webhook of await cron.db.select().from(webhooks).where(where).limit(PAUSED_IN_A_RUN))
    await pause(cron, webhook);
}
