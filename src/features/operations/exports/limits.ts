// A download reads a whole workspace from the database that every tenant shares, so there are only so many.
import { sql } from "drizzle-orm";
import { type Principal, rateLimitSubjectOf } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import { databaseHasRoom } from "../../../access/storage/database-size.ts";
import { ownerOf } from "../../../access/storage/owners.ts";
import { isWithinQuota } from "../../../access/storage/quota.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { ensure } from "../../../platform/db/batch.ts";
import { bump, counterKey, countOf, type RateLimitRule, spend } from "../../../platform/db/rate-limits.ts";
import { rateLimited } from "../../../platform/http/errors.ts";
import { DAY_MS, HOUR_MS } from "../../../platform/time.ts";

const BY_CALLER: RateLimitRule = {
  name: "downloads",
  limit: 20,
  windowMs: HOUR_MS,
  message: "You have downloaded this 20 times in an hour. Try again later.",
};
const BY_WORKSPACE: RateLimitRule = {
  name: "workspace-downloads",
  limit: 60,
  windowMs: HOUR_MS,
  message: "This has been downloaded 60 times in an hour from this workspace. Try again later.",
};
/** A full workspace can still be taken away. Each download stores an audit entry, though. */
const DAILY_WHEN_FULL = 20;

export function countDownload({ db, now, caller, settings, route }: Call<Principal>): Step[] {
  const { workspaceId } = caller;
  const who = `${caller.type} ${rateLimitSubjectOf(caller)}`;
  const what = `${route.endpoint.path} ${workspaceId}`;
  const own = spend(db, now, BY_CALLER, [`${what} ${who}`]);
  if (workspaceId === null) return own;
  const key = counterKey("downloads-when-full", who);
  const isFull = sql`(not (${isWithinQuota(settings, ownerOf(workspaceId))} and ${databaseHasRoom(settings, now).holds}))`;
  return [
    ...own,
    ...spend(db, now, BY_WORKSPACE, [what]),
    bump(db, [key], 1, now, now + DAY_MS, isFull),
    ensure(sql`not ${isFull} or ${countOf(key, now)} <= ${DAILY_WHEN_FULL}`, () =>
      rateLimited(`With no storage left, you can download ${DAILY_WHEN_FULL} times in a day. Try again later.`, DAY_MS),
    ),
  ];
}
