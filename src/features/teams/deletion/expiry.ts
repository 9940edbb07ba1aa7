// When a deleted workspace stops being restorable. One that is kept takes only the storage that its owner is not using:
// it refuses no write, and is purged when the room is needed.

import { isNotNull, isNull, type SQL, sql } from "drizzle-orm";
import { touches } from "../../../access/lease/touches.ts";
import type { Writer } from "../../../access/requests/route.ts";
import { ownerOf, quotaOf, storedBy } from "../../../access/storage/owners.ts";
import { type AuditDetails, actorOf, audit } from "../../../access/writes/audit.ts";
import { expand } from "../../../access/writes/commit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { runMetered } from "../../../platform/db/meter.ts";
import { deletions } from "../../../platform/db/schema/deletions.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { all, type Db, isOneOf, noRow, type Statement } from "../../../platform/db/sql.ts";
import { webhookFanOut } from "../../integrations/webhooks/fan-out.ts";

const ENDED_IN_A_RUN = 100;
/** Of the newest deletions, and of the rest from a random place: their owners' storage is looked at. */
const WEIGHED_IN_A_RUN = 50;

/** `which` is on `deletions`. From then on, `purgeDeletedWorkspaces` takes them. */
export function announcePurge(db: Db, which: SQL, details: AuditDetails = {}): Step[] {
  const where = all(which, isNotNull(sql`+${deletions.purgeAt}`));
  return [
    audit(
      "workspace.purged",
      { type: "workspace", id: deletions.id, name: deletions.name },
      { ...details, workspaceId: null, each: [deletions, where] },
    ),
    db.update(deletions).set({ purgeAt: null }).where(where),
  ];
}

/** A query for the deleted workspaces of these owners, oldest first, without which the rest take at most `room`. */
function beyond(owners: SQL, room: (ownerId: SQL) => SQL, also: SQL): SQL {
  return sql`select id from (select kept.id, kept.owner_id, sum(place.stored_bytes)
      over (partition by kept.owner_id order by kept.created_at desc, kept.rowid desc) as bytes
    from workspace_deletions as kept cross join workspaces as place on place.id = kept.id
    where kept.owner_id in (${owners}) and +place.deleted_by_id is null and ${also}) as weighed
    where bytes > ${room(sql`weighed.owner_id`)}`;
}

/**
 * Follows a deletion, so that nobody fills and deletes faster than the cron purges. Older ones that are more than a
 * whole quota end now, and count against it until they are gone.
 */
export function keepWithinQuota({ db, settings }: Pick<Writer, "db" | "settings">, id: string): Statement[] {
  const older = sql`${beyond(ownerOf(id), (owner) => quotaOf(settings, owner), sql`true`)} and id <> ${id}`;
  return [
    db.update(deletions).set({ purgeAt: 0 }).where(sql`id in (${older}) and +purge_at is not null`),
    db
      .update(workspaces)
      .set({ deletedById: ownerOf(id) })
      .where(sql`id in (${older})`),
  ];
}

/** For the cron, before it purges. */
export async function endGracePeriods(cron: Writer): Promise<void> {
  const { db, settings, now } = cron;
  const some = (where: SQL, order = sql`rowid`): SQL =>
    sql`select * from (select owner_id from ${deletions} where ${where} order by ${order} limit ${WEIGHED_IN_A_RUN})`;
  const anywhere = sql`rowid >= (select ${Math.random()} * (max(rowid) + 1) - ${WEIGHED_IN_A_RUN / 2} from ${deletions})`;
  const owners = sql`${some(sql`true`, sql`rowid desc`)} union ${some(anywhere)}`;
  const spare = (owner: SQL): SQL => sql`${quotaOf(settings, owner)} - ${storedBy(owner)}`;
  // The newest deletion of one that was full stays, while its owner stores nothing else.
  const crowded = sql`${beyond(owners, spare, sql`+kept.purge_at is not null`)} and ${storedBy(sql`weighed.owner_id`)} > 0`;
  const announced = sql`+purge_at is not null`;
  const due = sql`${deletions}.id in (select id from ${deletions} where purge_at <= ${now}
    union select id from ${deletions} where intact_id is null and ${announced}
    union select id from ${deletions} where owner_id is null and ${announced} union ${crowded})`;
  const isOver = all(isNull(deletions.purgeAt), noRow(workspaces, sql`workspaces.id = workspace_deletions.id`));
  const rows = await db
    .select({ id: deletions.id })
    .from(deletions)
    .where(sql`${due} or id in (select id from ${deletions} where ${isOver})`)
    .limit(ENDED_IN_A_RUN);
  if (rows.length === 0) return;
  const ids = rows.map(({ id }) => id);
  const steps = [
    // Asked again, since one may have been restored, and deleted anew.
    ...announcePurge(db, all(isOneOf(deletions.id, ids), due)),
    db.delete(deletions).where(isOver),
    touches.nobody,
  ];
  const author = { ...cron, workspaceId: null, actor: actorOf(cron), onAudit: webhookFanOut };
  await runMetered(db, expand(author, steps, true).batch);
}
