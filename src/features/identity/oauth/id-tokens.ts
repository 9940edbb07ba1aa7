import {
  compactVerify,
  createLocalJWKSet,
  decodeJwt,
  importJWK,
  type JWK,
  type JWSHeaderParameters,
  type JWTPayload,
  SignJWT,
} from "jose";
import type { Call } from "../../../access/requests/route.ts";
import { type App, ID_TOKEN_ALGORITHMS } from "../../../contract/apps.ts";
import { ACCESS_TOKEN_SECONDS, ALGORITHM } from "../../../platform/crypto/access-tokens.ts";
import type { AppGrant, UserRow } from "../../../platform/db/schema/accounts.ts";
import { isProved } from "../../core/accounts/users.ts";
import { rsaPublicKeys, rsaSigningKey } from "./rsa-keys.ts";

export interface AppSession {
  id: string;
  grant: AppGrant;
  ssoWorkspaceId: string | null;
}

/** Other libraries link accounts by `email_verified`, so here it takes a proved address. */
export function claimsOf(user: UserRow, { ssoWorkspaceId }: { ssoWorkspaceId?: string | null }): JWTPayload {
  const { id, email, name } = user;
  const optional = { locale: user.locale ?? undefined, sso_workspace_id: ssoWorkspaceId ?? undefined };
  return { sub: id, email, email_verified: isProved(user), name, ...optional };
}

export interface SigningKey {
  alg: string;
  jwk: JWK;
}

export async function signingKeyFor({ runtime, settings }: Call, app: App): Promise<SigningKey> {
  return app.id_token_alg === "RS256"
    ? { alg: "RS256", jwk: await rsaSigningKey(runtime) }
    : { alg: ALGORITHM, jwk: settings.JWT_KEYS[0] };
}

/** It has no `sid`, without which no release takes a token for an access token, whatever its audience. */
export async function signIdToken(
  { settings, now }: Call,
  { alg, jwk }: SigningKey,
  user: UserRow,
  session: AppSession,
  nonce?: string,
): Promise<string> {
  const { appId, workspaceId, signedInAtMs } = session.grant;
  const issuedAt = Math.floor(now / 1000);
  const claims = { ...claimsOf(user, session), workspace_id: workspaceId, session_id: session.id };
  return new SignJWT({ ...claims, nonce, auth_time: signedInAtMs && Math.floor(signedInAtMs / 1000) })
    .setProtectedHeader({ alg, kid: jwk.kid, typ: "JWT" })
    .setIssuer(settings.PUBLIC_URL)
    .setAudience(appId)
    .setIssuedAt(issuedAt)
    .setExpirationTime(issuedAt + ACCESS_TOKEN_SECONDS)
    .sign(await importJWK(jwk, alg));
}

/** Which session an ID token of ours is from. It may have expired long ago. */
export async function readIdToken(
  { runtime, settings }: Call,
  token: string,
): Promise<{ appId: string; sessionId: string } | undefined> {
  const keyFor = async (header: JWSHeaderParameters): Promise<CryptoKey> => {
    const keys = header.alg === "RS256" ? await rsaPublicKeys(runtime) : runtime.accessTokens.publicKeys;
    return createLocalJWKSet({ keys })(header);
  };
  if (!(await compactVerify(token, keyFor, { algorithms: [...ID_TOKEN_ALGORITHMS] }).catch(() => undefined)))
    return undefined;
  const { iss, aud, session_id: sessionId } = decodeJwt(token);
  const isOurs = iss === settings.PUBLIC_URL && typeof aud === "string" && typeof sessionId === "string";
  return isOurs ? { appId: aud, sessionId } : undefined;
}
