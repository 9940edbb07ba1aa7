// The service-wide webhooks that the configuration declares. Their secrets never leave this Worker, which checks a
// delivery for the app over the service binding.

import { eq, isNull, sql } from "drizzle-orm";
import * as z from "zod";
import { touches } from "../../../access/lease/touches.ts";
import type { Writer } from "../../../access/requests/route.ts";
import { audit, theService } from "../../../access/writes/audit.ts";
import { commitUnlessStale } from "../../../access/writes/commit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import type { App } from "../../../contract/apps.ts";
import { sha256 } from "../../../platform/crypto/tokens.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { type WebhookRow, webhooks } from "../../../platform/db/schema/integrations.ts";
import { outbox } from "../../../platform/db/schema/outbox.ts";
import { sealed } from "../../../platform/db/sealed.ts";
import { all, noRow } from "../../../platform/db/sql.ts";
import type { Runtime } from "../../../platform/runtime.ts";
import { MINUTE_MS, SECOND_MS } from "../../../platform/time.ts";
import { APP_WEBHOOK_PREFIX, isAnApps, isDeliveryOf, isWebhook, webhookTarget } from "./records.ts";
import { newSigningSecret, signatureOf } from "./sender.ts";

const SERVICE = { workspaceId: null };
const TOLERANCE_MS = 5 * MINUTE_MS;

function logged(action: `webhook.${"created" | "updated" | "deleted"}`, id: string): Step {
  return audit(action, webhookTarget, { each: [webhooks, isWebhook(SERVICE, id)] });
}

async function stepsFor(cron: Writer, app: App, row: WebhookRow | undefined): Promise<Step[]> {
  const { db, runtime, settings, now } = cron;
  const id = APP_WEBHOOK_PREFIX + app.id;
  if (!app.webhook) return [];
  const wanted = { url: new URL(app.webhook.path, app.url).href, events: app.webhook.events };
  if (row?.url === wanted.url && String(row.events) === String(wanted.events)) return [];
  if (row) return [db.update(webhooks).set(wanted).where(isWebhook(SERVICE, id)), logged("webhook.updated", id)];
  const owner = { id, ...SERVICE };
  return [
    unchanged(noRow(webhooks, eq(webhooks.id, id))),
    db.insert(webhooks).values({
      ...owner,
      ...wanted,
      description: `For the app ${app.id}. The configuration sets its address and events.`,
      enabled: true,
      sealedSecret: await sealed.webhook.seal(runtime, owner, newSigningSecret()),
      createdById: id,
      createdByName: theService(settings.config).name,
      createdAt: now,
    }),
    logged("webhook.created", id),
  ];
}

/** For the cron: makes, changes and deletes them as the configuration says. */
export async function followAppWebhooks(cron: Writer): Promise<void> {
  const { db, settings } = cron;
  const rows = await db
    .select()
    .from(webhooks)
    .where(all(isAnApps, isNull(sql`+${webhooks.workspaceId}`)));
  const apps = new Map(
    settings.config.apps.filter((app) => app.webhook).map((app) => [APP_WEBHOOK_PREFIX + app.id, app]),
  );
  const kept = await Promise.all(
    [...apps].map(([id, app]) =>
      stepsFor(
        cron,
        app,
        rows.find((row) => row.id === id),
      ),
    ),
  );
  const dropped = rows
    .filter(({ id }) => !apps.has(id))
    .flatMap(({ id }) => [
      logged("webhook.deleted", id),
      db.delete(outbox).where(isDeliveryOf(SERVICE, id)),
      db.delete(webhooks).where(isWebhook(SERVICE, id)),
    ]);
  const steps = [...kept.flat(), ...dropped];
  if (steps.length > 0) await commitUnlessStale(cron, [...steps, touches.nobody]);
}

export async function isSignedForApp(runtime: Runtime, given: unknown): Promise<boolean> {
  const header = z.string().max(500);
  const delivery = z.object({ app: header, id: header, timestamp: header, signature: header, body: z.string() });
  const { data } = delivery.safeParse(given);
  if (!data || !(Math.abs(Date.now() - Number(data.timestamp) * SECOND_MS) <= TOLERANCE_MS)) return false;
  const row = await runtime.db
    .select()
    .from(webhooks)
    .where(isWebhook(SERVICE, APP_WEBHOOK_PREFIX + data.app))
    .get();
  const secret = row && (await sealed.webhook.open(runtime, row, row.sealedSecret));
  if (!secret) return false;
  // Hashed first, so that the time of the comparison tells nothing.
  const expected = sha256(signatureOf(secret, data.id, data.timestamp, data.body));
  return data.signature.split(" ").some((signature) => sha256(signature) === expected);
}
