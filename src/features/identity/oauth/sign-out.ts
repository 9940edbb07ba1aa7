import { eq } from "drizzle-orm";
import * as z from "zod";
import { pageFormat } from "../../../access/requests/page-format.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { commit } from "../../../access/writes/commit.ts";
import { endpoint } from "../../../contract/endpoint.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { sessions, users } from "../../../platform/db/schema/accounts.ts";
import { all, anyRow } from "../../../platform/db/sql.ts";
import { invalid } from "../../../platform/http/errors.ts";
import { findRefreshToken } from "../../core/accounts/refresh.ts";
import { endSignIn } from "../../core/accounts/sessions.ts";
import { authenticateClient } from "./client-authentication.ts";
import { OAUTH_FORMAT } from "./format.ts";
import { readIdToken } from "./id-tokens.ts";
import { demandApp, isListedFor } from "./redirects.ts";
import { anyFields, type Fields, uiLocale, withQuery } from "./request.ts";

/** Ends the sign-in behind one of this app's sessions. Says whether there was such a session. */
async function signOut(call: Call, appId: string, sessionId: string): Promise<boolean> {
  const held = await call.db
    .select({ session: sessions, user: users })
    .from(sessions)
    .innerJoin(users, eq(users.id, sessions.userId))
    .where(eq(sessions.id, sessionId))
    .get();
  const parentId = held?.session.parentId;
  if (!parentId || held.session.grant?.appId !== appId) return false;
  // Signing in again moves an app's session under the new sign-in.
  const isUnmoved = unchanged(anyRow(sessions, all(eq(sessions.id, sessionId), eq(sessions.parentId, parentId))));
  await commit(call, [isUnmoved, ...endSignIn(call.db, parentId, held.user)]);
  return true;
}

function destination(
  call: Call,
  appId: string | undefined,
  { post_logout_redirect_uri: wanted, state }: Fields,
): string {
  if (appId === undefined && wanted === undefined) return "/sign-in";
  const app = demandApp(call, appId);
  const { url, post_logout_redirect_uris: others = [] } = app;
  if (wanted === undefined) return url;
  if (!isListedFor(app, [url, new URL(url).href, ...others], wanted))
    throw invalid("post_logout_redirect_uri", "must be the app's url, or one of its post_logout_redirect_uris");
  return withQuery(wanted, { state: state?.slice(0, 2048) });
}

async function logout(call: Call, fields: Fields): Promise<string> {
  const { id_token_hint: token, post_logout_redirect_uri, state } = fields;
  const hint = token === undefined ? undefined : await readIdToken(call, token);
  const client_id = fields.client_id ?? hint?.appId;
  if (hint && hint.appId !== client_id) throw invalid("id_token_hint", "is another app's");
  const next = destination(call, client_id, fields);
  if (fields.confirmed || (hint && (await signOut(call, hint.appId, hint.sessionId)))) return next;
  // Any site can link here, so with no proof the page asks first, if there is anyone to ask.
  return withQuery("/sign-out", { client_id, post_logout_redirect_uri, state, ...uiLocale(call, fields) });
}

export const signOutRoutes: Route[] = [
  ...(["GET", "POST"] as const).map((method) =>
    route(
      endpoint({
        method,
        path: "/logout",
        summary: "Sign out",
        access: "public",
        body: anyFields,
        data: z.string(),
        effect: "narrows",
      }),
      (call) => logout(call, call.body),
      { format: pageFormat("/oauth", ({ t }) => t("You could not be signed out")) },
    ),
  ),

  route(
    endpoint({
      method: "POST",
      path: "/revoke",
      summary: "Sign out with one of the session's tokens",
      access: "public",
      body: z.object({ token: z.string(), client_id: z.string().optional(), client_secret: z.string().optional() }),
      data: z.object({}),
      effect: "narrows",
    }),
    async (call) => {
      const { token } = call.body;
      const app = authenticateClient(call, call.body);
      const claims = await call.runtime.accessTokens.verify(token, call.now);
      const sessionId = claims?.sessionId ?? (await findRefreshToken(call, token))?.session.id;
      if (sessionId) await signOut(call, app.id, sessionId);
      return {};
    },
    { format: OAUTH_FORMAT },
  ),
];
