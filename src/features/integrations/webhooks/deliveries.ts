import { eq, getTableColumns } from "drizzle-orm";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { actorOf } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { remember } from "../../../access/writes/idempotency.ts";
import type { Step } from "../../../access/writes/steps.ts";
import {
  adminWebhooks,
  type Delivery,
  webhooks as ownWebhooks,
  type WebhookEvent,
} from "../../../contract/api/webhooks.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { exists } from "../../../platform/db/batch.ts";
import { readNewestFirst } from "../../../platform/db/paging.ts";
import { type RateLimitRule, spend } from "../../../platform/db/rate-limits.ts";
import { webhooks } from "../../../platform/db/schema/integrations.ts";
import { type OutboxRow, outbox } from "../../../platform/db/schema/outbox.ts";
import { all, only, type Statement } from "../../../platform/db/sql.ts";
import { found } from "../../../platform/http/errors.ts";
import { drainSoon } from "../../../platform/outbox/deliver.ts";
import { HOUR_MS, iso } from "../../../platform/time.ts";
import { sentPayload } from "./payload.ts";
import { isDeliveryOf, isWebhook, type Manager } from "./records.ts";
import { productEventSender, RETRY_FOR_MS, senderFor } from "./sender.ts";

/** So that the service cannot be used to flood someone else's server. */
const BY_HAND: RateLimitRule = {
  name: "webhook-by-hand",
  limit: 200,
  windowMs: HOUR_MS,
  message: "At most 200 test events and redeliveries can be sent in an hour.",
};

function present(row: OutboxRow): Delivery {
  return {
    id: row.id,
    event: JSON.parse(row.payload) as WebhookEvent,
    status: row.status,
    attempts: row.attempts,
    response_status: row.responseStatus,
    error: row.lastError,
    next_attempt_at: row.status === "pending" ? iso(row.dueAt) : null,
    created_at: iso(row.createdAt),
  };
}

async function queue(
  call: Call<Manager>,
  id: string,
  steps: Step[],
  write: Statement & { _: { result: OutboxRow[] } },
): Promise<Delivery> {
  const { db, caller, now } = call;
  const rateLimit = spend(db, now, BY_HAND, [caller.workspaceId ?? "service"]);
  const results = await commit(call, [
    exists(webhooks, isWebhook(caller, id), "webhook"),
    ...steps,
    ...rateLimit,
    write,
  ]);
  const row: OutboxRow = only(results(write));
  const sender = row.kind === "product" ? productEventSender : senderFor(caller.workspaceId);
  drainSoon(call.runtime, call.context, sender, caller.workspaceId);
  return present(row);
}

const routesFor = (api: typeof ownWebhooks | typeof adminWebhooks): Route[] => [
  route(api.deliveries, async ({ db, caller, params, query }) => {
    const [webhook, page] = await Promise.all([
      db.select({ id: webhooks.id }).from(webhooks).where(isWebhook(caller, params.id)).get(),
      readNewestFirst(db, outbox, isDeliveryOf(caller, params.id), query, present, { payload: sentPayload() }),
    ]);
    found(webhook, "webhook");
    return page;
  }),

  route(
    api.test,
    async (call) => {
      const { db, caller, params, now } = call;
      const { workspaceId } = caller;
      const event: WebhookEvent = {
        type: "webhook.test",
        timestamp: iso(now),
        data: { workspace_id: workspaceId, actor: actorOf(call) },
      };
      const times = { dueAt: now, giveUpAt: now + RETRY_FOR_MS, createdAt: now };
      const row = {
        id: newId("msg"),
        kind: senderFor(workspaceId).kind,
        workspaceId,
        ref: params.id,
        payload: JSON.stringify(event),
        ...times,
      } as const;
      return queue(call, params.id, await remember(call, { id: row.id }), db.insert(outbox).values(row).returning());
    },
    {
      replay: async ({ db, caller, params }, { id }) =>
        present(
          found(
            await db
              .select()
              .from(outbox)
              .where(all(isDeliveryOf(caller, params.id), eq(outbox.id, id)))
              .get(),
            "delivery",
          ),
        ),
    },
  ),

  route(api.redeliver, (call) => {
    const { db, caller, params, now } = call;
    const where = all(isDeliveryOf(caller, params.id), eq(outbox.id, params.delivery_id));
    const again = db
      .update(outbox)
      .set({ status: "pending", dueAt: now, giveUpAt: now + RETRY_FOR_MS })
      .where(where);
    const fields = { ...getTableColumns(outbox), payload: sentPayload() };
    return queue(call, params.id, [exists(outbox, where, "delivery")], again.returning(fields));
  }),
];

export const deliveryRoutes: Route[] = [ownWebhooks, adminWebhooks].flatMap(routesFor);
