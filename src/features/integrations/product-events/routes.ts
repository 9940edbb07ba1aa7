import { Buffer } from "node:buffer";
import { eq, gt, type SQL, sql } from "drizzle-orm";
import { type CallTo, type Route, route } from "../../../access/requests/route.ts";
import { databaseHasRoom } from "../../../access/storage/database-size.ts";
import { commit } from "../../../access/writes/commit.ts";
import { rememberInRow } from "../../../access/writes/idempotency.ts";
import { AfterCommit, type Step } from "../../../access/writes/steps.ts";
import type { AuditEntry } from "../../../contract/api/audit.ts";
import { backend as api } from "../../../contract/api/backend.ts";
import { parseAddress } from "../../../platform/addresses.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { exists, rowsWritten } from "../../../platform/db/batch.ts";
import { ROW_BYTES, unmetered } from "../../../platform/db/meter.ts";
import { type RateLimitRule, spend } from "../../../platform/db/rate-limits.ts";
import { webhooks } from "../../../platform/db/schema/integrations.ts";
import { outbox } from "../../../platform/db/schema/outbox.ts";
import { eventMentions, productEvents } from "../../../platform/db/schema/product-events.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { all, eachOf, insertEach, itemField, newIdInSql, only, type Statement } from "../../../platform/db/sql.ts";
import { found } from "../../../platform/http/errors.ts";
import { drainSoon } from "../../../platform/outbox/deliver.ts";
import { MINUTE_MS } from "../../../platform/time.ts";
import { presentEntry } from "../../core/audit/entries.ts";
import { isLiveWorkspace } from "../../core/workspaces/records.ts";
import { wants } from "../webhooks/records.ts";
import { productEventSender, RETRY_FOR_MS } from "../webhooks/sender.ts";
import { namedActor } from "./actor.ts";
import { type Mention, mentionsIn } from "./mentions.ts";
import { atEnd, bytesWritten, makeRoom } from "./room.ts";
import { sentenceOf } from "./sentence.ts";

type Recording = CallTo<typeof api.recordEvent>;

/** Every tenant's writes take turns on one thread. */
const RATE: RateLimitRule = {
  name: "product-events",
  limit: 1000,
  windowMs: MINUTE_MS,
  message: "At most 1,000 events can be recorded for a workspace in a minute.",
};

/** What an event counts for beside its text: a row, with its ids, hashes and actor. */
const EVENT_BYTES = ROW_BYTES + 200;
const MENTION_BYTES = 50;

/** A target of the type `user` may go by its external id. */
function storeMentions({ db, body: { target } }: Recording, eventSeq: SQL, mentions: Mention[]): Statement[] {
  const byExternalId = { eventSeq, who: sql`id`, isInTarget: true };
  const named = { eventSeq, who: itemField("who"), isInTarget: itemField("isInTarget") };
  return [
    ...(target.type === "user"
      ? [insertEach(db, eventMentions, byExternalId, sql`from users where external_id = ${target.id}`)]
      : []),
    ...(mentions.length > 0
      ? [insertEach(db, eventMentions, named, sql`from ${eachOf(mentions)} where true`).onConflictDoNothing()]
      : []),
  ];
}

/** A delivery holds no copy of its event, and goes when that does. */
function queueDeliveries({ db, now, params }: Recording, eventSeq: SQL, subscribers: SQL): Step[] {
  const times = { dueAt: now, giveUpAt: now + RETRY_FOR_MS, createdAt: now };
  const { kind } = productEventSender;
  const row = { id: newIdInSql("msg"), kind, workspaceId: params.id, ref: webhooks.id, payload: "", eventSeq };
  const insert = unmetered(insertEach(db, outbox, { ...row, ...times }, subscribers));
  const send = new AfterCommit((results, { runtime, context }) => {
    if (rowsWritten(results, insert) > 0) drainSoon(runtime, context, productEventSender, params.id);
  });
  return [insert, send];
}

async function record(call: Recording): Promise<AuditEntry> {
  const { db, settings, now, body } = call;
  const workspaceId = call.params.id;
  const { action, changes = {} } = body;
  const sentence = sentenceOf(settings.config, action);
  const target = { ...body.target, name: body.target.name ?? body.target.id };
  const mentions = mentionsIn({ target, changes });
  const actor = namedActor(call);
  const key = rememberInRow(call, productEvents, (hash, since) => hasKey(workspaceId, hash, since));

  const subscribers = sql`from ${webhooks} where ${all(eq(webhooks.workspaceId, workspaceId), wants(action))}`;
  const text = JSON.stringify([action, sentence, target, changes, mentions.map(({ who }) => who)]);
  const ownBytes = EVENT_BYTES + Buffer.byteLength(text) + mentions.length * MENTION_BYTES;
  const newestEntry = sql`coalesce((select max(seq) from audit_log where workspace_id = ${workspaceId}), 0)`;
  const id = newId("evt");
  const insert = db
    .insert(productEvents)
    .values({
      id,
      workspaceId,
      // The entry that an earlier event followed may have been pruned.
      afterSeq: sql`max(${newestEntry}, ${atEnd("newest", workspaceId, sql`after_seq`)})`,
      action,
      sentence,
      ...actor.fields,
      targetType: target.type,
      targetId: target.id,
      targetName: target.name,
      changes,
      ip: body.ip && parseAddress(body.ip) ? body.ip : null,
      createdAt: now,
      ...key.hashes,
      bytes: sql`${ownBytes} + ${ROW_BYTES} * (select count(*) ${subscribers})`,
      bytesBefore: bytesWritten(workspaceId),
    })
    .returning();
  const eventSeq = sql`(select max(seq) from product_events)`;
  // With no scope, the commit is outside the quota, and so never makes room by dropping the workspace's history.
  const results = await commit(call, [
    exists(workspaces, isLiveWorkspace(workspaceId), "workspace"),
    ...key.steps,
    ...actor.rules,
    databaseHasRoom(settings, now),
    ...spend(db, now, RATE, [workspaceId]),
    insert,
    ...storeMentions(call, eventSeq, mentions),
    ...queueDeliveries(call, eventSeq, subscribers),
    makeRoom(db, settings, workspaceId, id),
  ]);
  return presentEntry(only(results(insert)));
}

function hasKey(workspaceId: string, hash: string, sinceMs: number): SQL {
  return all(
    eq(productEvents.workspaceId, workspaceId),
    eq(productEvents.keyHash, hash),
    gt(sql`+${productEvents.createdAt}`, sinceMs),
  );
}

export const productEventRoutes: Route[] = [
  route(api.recordEvent, record, {
    async recall({ db, params }, hash, sinceMs) {
      const row = await db
        .select()
        .from(productEvents)
        .where(hasKey(params.id, hash, sinceMs))
        .get();
      return row && { request: row.requestHash, memo: { id: `${row.seq}` } };
    },
    async replay({ db, params }, { id }) {
      const isIt = all(eq(productEvents.workspaceId, params.id), eq(productEvents.seq, Number(id)));
      return presentEntry(found(await db.select().from(productEvents).where(isIt).get(), "event"));
    },
  }),
];
