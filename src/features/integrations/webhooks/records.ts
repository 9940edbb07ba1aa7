import { eq, getTableColumns, isNull, type SQL, sql } from "drizzle-orm";
import type { Member, Operator } from "../../../access/callers/callers.ts";
import { addressSetter, hasLeft } from "../../../access/permissions/former-members.ts";
import type { Target } from "../../../access/writes/audit.ts";
import { versionOf } from "../../../access/writes/versions.ts";
import type { ServiceWebhook } from "../../../contract/api/webhooks.ts";
import { type WebhookRow, webhooks } from "../../../platform/db/schema/integrations.ts";
import { outbox } from "../../../platform/db/schema/outbox.ts";
import { all } from "../../../platform/db/sql.ts";
import { iso } from "../../../platform/time.ts";

const afterScheme = sql`substr(${webhooks.url}, instr(${webhooks.url}, '//') + 2) || '/'`;

/** A webhook's path may hold its receiver's own secret, and more people can read the audit log than the webhooks. */
export const webhookHost = sql<string>`substr(${afterScheme}, 1, instr(${afterScheme}, '/') - 1)`;
export const webhookTarget: Target = { type: "webhook", id: webhooks.id, name: webhookHost };

/** What a person's footprint needs to know of webhooks. */
export const webhookIntegration = {
  table: webhooks,
  target: webhookTarget,
  permission: "webhooks:manage",
  action: "webhook.updated",
  setBy: [webhooks.addressSetById],
  fields: ["host"],
} as const;

/** A member has their workspace's webhooks. An operator is in no workspace, and has the service-wide ones. */
export type Manager = Member | Operator;
type Scope = Pick<Manager, "workspaceId">;

export function webhooksOf({ workspaceId }: Scope): SQL {
  return workspaceId === null ? isNull(webhooks.workspaceId) : eq(webhooks.workspaceId, workspaceId);
}

export function isWebhook(scope: Scope, id: string): SQL {
  return all(webhooksOf(scope), eq(webhooks.id, id));
}

export function wants(action: string): SQL {
  return all(eq(webhooks.enabled, true), sql`${action} in (select value from json_each(${webhooks.events}))`);
}

export function isDeliveryOf({ workspaceId }: Scope, webhookId: string): SQL {
  const queue =
    workspaceId === null
      ? sql`+${outbox.kind} = 'service_event'`
      : all(eq(outbox.workspaceId, workspaceId), sql`${outbox.kind} in ('webhook', 'product')`);
  return all(queue, eq(outbox.ref, webhookId));
}

/** What the id of an app's webhook starts with. The configuration sets those, and no person. */
export const APP_WEBHOOK_PREFIX = "hook_app_";

export const isAnApps = sql`${webhooks}.id glob ${sql.raw(`'${APP_WEBHOOK_PREFIX}*'`)}`;

const setterIsGone = sql`not (${isAnApps} or exists (select 1 from service_keys where service_keys.id = ${addressSetter})
  or exists (select 1 from users where users.id = ${addressSetter} and users.system_role = 'admin' and not users.suspended))`;

/** Selected beside a webhook's own columns. */
export const webhookExtras = {
  setByFormerMember:
    sql`iif(${webhooks}.workspace_id is null, ${setterIsGone}, ${hasLeft(webhooks, addressSetter)})`.mapWith(Boolean),
};
export const webhookFields = { ...getTableColumns(webhooks), ...webhookExtras };

export function editableOf({ url, events, description, enabled }: WebhookRow): Partial<WebhookRow> {
  return { url, events, description, enabled };
}

export function presentWebhook(row: WebhookRow & { setByFormerMember: boolean }): ServiceWebhook {
  return {
    id: row.id,
    workspace_id: row.workspaceId,
    url: row.url,
    events: row.events,
    description: row.description,
    enabled: row.enabled,
    version: versionOf(editableOf(row)),
    set_by_former_member: row.setByFormerMember,
    old_secret_expires_at: (row.oldSecretExpiresAt ?? 0) > Date.now() ? iso(row.oldSecretExpiresAt) : null,
    paused_at: iso(row.pausedAt),
    created_by_id: row.createdById,
    created_by_name: row.createdByName,
    created_at: iso(row.createdAt),
  };
}
