import { eq, gt, isNull } from "drizzle-orm";
import * as z from "zod";
import { touches } from "../../../access/lease/touches.ts";
import { type Call, route } from "../../../access/requests/route.ts";
import { account, audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import type { SignedIn } from "../../../contract/api/accounts.ts";
import type { App } from "../../../contract/apps.ts";
import { endpoint } from "../../../contract/endpoint.ts";
import { sha256 } from "../../../platform/crypto/tokens.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { authorizationCodes as codes, sessions, type UserRow, users } from "../../../platform/db/schema/accounts.ts";
import { all, anyRow } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { validate } from "../../../platform/http/input.ts";
import {
  endReplayed,
  findRefreshToken,
  keepSignInAlive,
  REUSE_WINDOW_MS,
  rotate,
  sessionEnded,
} from "../../core/accounts/refresh.ts";
import { endSurplusSessions, openSession } from "../../core/accounts/sessions.ts";
import { demandAddressFor } from "../../core/accounts/users.ts";
import { authenticateClient } from "./client-authentication.ts";
import { OAUTH_FORMAT, OAuthError } from "./format.ts";
import { checkVerifier, codeGrant, refreshGrant, refusal } from "./grants.ts";
import { type AppSession, type SigningKey, signIdToken, signingKeyFor } from "./id-tokens.ts";
import { anyFields } from "./request.ts";

/** Here a 401 would blame the app's own secret. */
function asGrantRefusal(error: unknown): never {
  throw error instanceof ApiError && error.status === 401 ? refusal(error.message) : error;
}

async function answer(
  call: Call,
  key: SigningKey,
  user: UserRow,
  session: AppSession,
  { user: _shown, ...tokens }: SignedIn,
  nonce?: string,
): Promise<object> {
  const id_token = await signIdToken(call, key, user, session, nonce);
  return { ...tokens, id_token, scope: "openid profile email", workspace_id: session.grant.workspaceId };
}

async function tradeCode(call: Call, app: App, given: z.infer<typeof codeGrant>): Promise<object> {
  const { db, now } = call;
  const isLive = all(eq(codes.hash, sha256(given.code)), gt(codes.expiresAt, now));
  const held = await db
    .select({ code: codes, signIn: sessions, user: users })
    .from(codes)
    .innerJoin(sessions, eq(sessions.id, codes.sessionId))
    .innerJoin(users, eq(users.id, sessions.userId))
    .where(all(isLive, eq(codes.appId, app.id), eq(users.suspended, false)))
    .get();
  if (!held) throw refusal("The code is unknown, has expired, or is another app's. Sign in again.");
  const { code, signIn, user } = held;
  if (given.redirect_uri !== code.redirectUri)
    throw refusal("redirect_uri is not the one that the sign-in began with.");
  checkVerifier(code.challenge, given.code_verifier, app.confidential);
  if (code.tradedForId !== null) {
    if (now - (code.usedAt ?? 0) > REUSE_WINDOW_MS) await endReplayed(call, code.tradedForId, user);
    throw refusal("The code was already used. Sign in again.");
  }
  demandAddressFor(app, user);
  // Before the code is used up, since reading the key can fail.
  const key = await signingKeyFor(call, app);
  const grant = {
    appId: app.id,
    workspaceId: code.chosenWorkspaceId,
    signedInAtMs: signIn.isPassedOn ? undefined : signIn.createdAt,
    rotatesOnUse: given.rotation === "on_use",
  };
  const { openedWithId, hasTwoFactors, ssoWorkspaceId, endsAt } = signIn;
  const inherited = { openedWithId, hasTwoFactors, ssoWorkspaceId, endsAt };
  const session = openSession(call, user, { parentId: signIn.id, grant, ...inherited });
  const isUnused = all(isLive, isNull(codes.tradedForId));
  await commit(call, [
    // The code goes when its sign-in ends, so this proves that too.
    unchanged(anyRow(codes, isUnused)),
    unchanged(anyRow(sessions, all(eq(sessions.id, signIn.id), eq(sessions.hasTwoFactors, hasTwoFactors)))),
    db.update(codes).set({ tradedForId: session.sessionId, usedAt: now }).where(isUnused),
    ...session.steps,
    ...keepSignInAlive(call, signIn.id),
    ...endSurplusSessions(db, user.id, ssoWorkspaceId),
    audit(
      "session.app_opened",
      { type: "app", id: app.id, name: app.name ?? app.id },
      { actor: account(user), workspaceId: ssoWorkspaceId },
    ),
    touches.nobody,
  ]);
  return answer(
    call,
    key,
    user,
    { id: session.sessionId, grant, ssoWorkspaceId },
    await session.issue(),
    code.nonce ?? undefined,
  );
}

async function refresh(call: Call, app: App, token: string): Promise<object> {
  const held = await findRefreshToken(call, token);
  const grant = held?.session.grant;
  if (!held || grant?.appId !== app.id) throw sessionEnded();
  const key = await signingKeyFor(call, app);
  return answer(call, key, held.user, { ...held.session, grant }, await rotate(call, held));
}

export const tokenRoute = route(
  endpoint({
    method: "POST",
    path: "/token",
    summary: "Trade a code or a refresh token for tokens",
    access: "public",
    body: anyFields,
    data: z.unknown(),
    effect: "narrows_on_refusal",
  }),
  (call) => {
    const app = authenticateClient(call, call.body);
    const { grant_type: type } = validate(z.object({ grant_type: z.string() }), call.body);
    if (type === "authorization_code")
      return tradeCode(call, app, validate(codeGrant, call.body)).catch(asGrantRefusal);
    if (type === "refresh_token")
      return refresh(call, app, validate(refreshGrant, call.body).refresh_token).catch(asGrantRefusal);
    throw new OAuthError("unsupported_grant_type", "grant_type: must be authorization_code or refresh_token");
  },
  { format: OAUTH_FORMAT },
);
