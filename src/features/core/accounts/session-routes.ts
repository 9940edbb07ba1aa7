import { eq, gt, isNull, sql } from "drizzle-orm";
import type { Person } from "../../../access/callers/callers.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { commit } from "../../../access/writes/commit.ts";
import { auth, sessions as sessionApi } from "../../../contract/api/accounts.ts";
import { findApp } from "../../../contract/apps.ts";
import { exists } from "../../../platform/db/batch.ts";
import { readNewestFirst } from "../../../platform/db/paging.ts";
import { sessions } from "../../../platform/db/schema/accounts.ts";
import { all } from "../../../platform/db/sql.ts";
import { ApiError, invalid } from "../../../platform/http/errors.ts";
import { iso } from "../../../platform/time.ts";
import { clearSignedInMark, readCookie, setCookie, usesCookie } from "./cookie.ts";
import { findRefreshToken, rotate, sessionEnded } from "./refresh.ts";
import { endSignIn, isSignIn } from "./sessions.ts";

async function endSession(call: Call<Person>, id: string): Promise<{ ok: true }> {
  const { db, caller } = call;
  await commit(call, [exists(sessions, isSignIn(id, caller.id), "session"), ...endSignIn(db, id, caller)]);
  return { ok: true };
}

export const sessionRoutes: Route[] = [
  route(auth.refresh, async (call) => {
    const inCookie = usesCookie(call);
    const presented = inCookie ? (readCookie(call) ?? "") : call.body.refresh_token;
    if (presented === undefined) throw invalid("refresh_token", "is required");
    const held = await findRefreshToken(call, presented);
    if (findApp(call.settings.config, held?.session.grant?.appId)?.confidential)
      throw new ApiError("unauthenticated", "A confidential app refreshes at /oauth/token, with its secret.");
    if (held) return rotate(call, held);
    if (inCookie) clearSignedInMark(call);
    throw sessionEnded();
  }),

  route(auth.logout, async (call) => {
    const inCookie = usesCookie(call);
    const done = await endSession(call, call.caller.signInId);
    if (inCookie) setCookie(call, "", 0);
    return done;
  }),

  route(sessionApi.list, ({ db, caller, query, now }) => {
    const where = all(
      eq(sessions.userId, caller.id),
      isNull(sessions.parentId),
      gt(sessions.expiresAt, now),
      sql`coalesce(${sessions.endsAt} > ${now}, true)`,
    );
    return readNewestFirst(db, sessions, where, query, (session) => ({
      id: session.id,
      current: session.id === caller.signInId,
      ip: session.ip,
      user_agent: session.userAgent,
      created_at: iso(session.createdAt),
      last_active_at: iso(session.lastActiveAt),
      expires_at: iso(session.endsAt ?? session.expiresAt),
    }));
  }),

  route(sessionApi.delete, (call) => endSession(call, call.params.id)),
];
