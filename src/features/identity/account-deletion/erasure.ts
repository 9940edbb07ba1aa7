// Takes a person's name and addresses out of every row that holds a copy. Their id stays, and names nobody any more.

import { eq, type SQL, sql } from "drizzle-orm";
import type { SQLiteTable, SQLiteUpdateSetSource } from "drizzle-orm/sqlite-core";
import { touches } from "../../../access/lease/touches.ts";
import type { Writer } from "../../../access/requests/route.ts";
import { commit } from "../../../access/writes/commit.ts";
import { ERASED, type Mention, mentions } from "../../../platform/db/mentions.ts";
import { rowsAtOnce, TENANT_TABLES } from "../../../platform/db/meter.ts";
import { auditLog } from "../../../platform/db/schema/audit.ts";
import { erasures } from "../../../platform/db/schema/erasures.ts";
import { outbox } from "../../../platform/db/schema/outbox.ts";
import { eventMentions, productEvents } from "../../../platform/db/schema/product-events.ts";
import { invitations } from "../../../platform/db/schema/teams.ts";
import { all, type Db, deleteSome, isOneOf, noRow, type Statement } from "../../../platform/db/sql.ts";

const ROWS_PER_STEP = 1000;
const STEPS_PER_RUN = 4;

type Erasure = typeof erasures.$inferSelect;

/** The rows of one table that still name the person, and a statement that erases some of them. */
interface Pass {
  table: SQLiteTable;
  where: SQL;
  statement: Statement;
}

const erased = sql.raw(`'${ERASED}'`);

/** An account's own changes hold its addresses and names. */
const changesOfEntry = sql`iif(target_type = 'user', json_remove(changes, '$.email', '$.name'), changes)`;
const eventWithoutActor = sql`json_set(payload, '$.data.actor.name', ${erased})`;
/** An invitee has no account, and is the actor of an event by the address that is also its target. */
const eventWithoutTarget = sql`json_set(
  iif(payload ->> '$.data.target.type' = 'user', json_remove(payload, '$.data.changes.email', '$.data.changes.name'), payload),
  '$.data.target.name', ${erased},
  '$.data.actor.name', iif(payload ->> '$.data.actor.type' = 'invitee', ${erased}, payload ->> '$.data.actor.name'))`;

/** A personal token has the name that its holder gave it. */
const viaWithoutName = sql`iif(actor_via ->> '$.client_id' is null, json_set(actor_via, '$.name', ${erased}), actor_via)`;

/** Only the product knows what its changes mean, so an event that names the person loses them all. */
function productEventPasses(db: Db, names: string[]): Pass[] {
  const where = isOneOf(sql`who`, names);
  const some = sql`select event_seq from ${eventMentions} where ${where} order by rowid limit ${ROWS_PER_STEP}`;
  const isTarget = (eventSeq: SQL): SQL =>
    sql`exists (select 1 from ${eventMentions} as own where own.event_seq = ${eventSeq} and own.in_target and +${where})`;
  const blank = db
    .update(productEvents)
    .set({
      changes: {},
      targetName: sql`iif(${isTarget(sql`seq`)}, ${erased}, target_name)`,
      targetId: sql`iif(${isTarget(sql`seq`)} and instr(target_id, '@'), ${erased}, target_id)`,
    })
    .where(sql`seq in (${some})`);
  // What is blanked names nobody now, and another reading of the same address would keep it.
  const forget = db
    .delete(eventMentions)
    .where(sql`event_seq in (${some}) and (not in_target or ${isTarget(sql`product_event_mentions.event_seq`)})`);
  return [blank, forget].map((statement) => ({ table: eventMentions, where, statement }));
}

function passesOf(db: Db, { userId, addresses }: Erasure): Pass[] {
  const byId = ({ who, notErased }: Mention): SQL => all(notErased, sql`${who} = ${userId}`);
  const byEither = ({ who, notErased }: Mention): SQL => all(notErased, isOneOf(who, [userId, ...addresses]));

  function blank<Table extends SQLiteTable>(table: Table, where: SQL, values: SQLiteUpdateSetSource<Table>): Pass {
    const some = sql`${table}.rowid in (select rowid from ${table} where ${where} limit ${rowsAtOnce(table, ROWS_PER_STEP)})`;
    return { table, where, statement: db.update(table).set(values).where(some) };
  }

  const namingCreators = TENANT_TABLES.filter((table) => "createdByName" in table);
  const sent = sql`invited_by_id = ${userId} and invited_by_name <> ${erased}`;
  const received = byEither(mentions.closedInvitation);
  return [
    blank(auditLog, byId(mentions.entryActor), {
      actorName: ERASED,
      targetName: sql`iif(target_type = 'session', ${erased}, target_name)`,
      ip: null,
    }),
    blank(auditLog, byEither(mentions.entryTarget), {
      targetName: ERASED,
      actorName: sql`iif(actor_type = 'invitee', ${erased}, actor_name)`,
      ip: sql`iif(actor_type = 'invitee', null, ip)`,
      changes: changesOfEntry,
    }),
    blank(productEvents, byId(mentions.entryActor), { actorName: ERASED, actorVia: viaWithoutName, ip: null }),
    ...productEventPasses(db, [userId, ...addresses]),
    blank(outbox, byId(mentions.eventActor), { payload: eventWithoutActor }),
    blank(outbox, byEither(mentions.eventTarget), { payload: eventWithoutTarget }),
    ...namingCreators.map((table) => blank(table, byId(mentions.creator), { createdByName: ERASED })),
    blank(invitations, sent, { invitedByName: ERASED }),
    { table: invitations, where: received, statement: deleteSome(db, invitations, received, ROWS_PER_STEP) },
  ];
}

/** Erases a bounded part, and forgets the erasure, with its addresses, once nothing is left. */
function erasureStep(db: Db, erasure: Erasure): Statement[] {
  const passes = passesOf(db, erasure);
  const isDone = all(eq(erasures.userId, erasure.userId), ...passes.map(({ table, where }) => noRow(table, where)));
  return [...passes.map(({ statement }) => statement), db.delete(erasures).where(isDone)];
}

/** The last steps of a commit, so that they also reach what the earlier ones recorded. */
export function startErasure(db: Db, erasure: Erasure): Statement[] {
  return [db.insert(erasures).values(erasure).onConflictDoNothing(), ...erasureStep(db, erasure)];
}

export async function continueErasures(cron: Writer): Promise<void> {
  const { db } = cron;
  for (let step = 0; step < STEPS_PER_RUN; step++) {
    const next = await db.select().from(erasures).orderBy(erasures.createdAt).limit(1).get();
    if (!next) return;
    await commit(cron, [...erasureStep(db, next), touches.nobody]);
  }
}
