// Through jose's index, start-up would load all that any other part uses of it.
import type { JWK } from "jose";
import { JOSEError, JWKSNoMatchingKey } from "jose/errors";
import { SignJWT } from "jose/jwt/sign";
import { jwtVerify } from "jose/jwt/verify";
import { importJWK } from "jose/key/import";
import QuickLRU from "quick-lru";
import type { Settings } from "../settings.ts";

export const ACCESS_TOKEN_SECONDS = 15 * 60;
export const ALGORITHM = "ES256";
/** jose ignores whitespace in a signature, so one token has endless spellings, and each would be held in memory. */
const EXACT_FORM = /^[\w-]+\.[\w-]+\.[\w-]{86}$/;

/**
 * Starts the id and the refresh tokens of a session that reaches one workspace alone. Earlier releases would take it for
 * a whole one, so its tokens are written in a way that they refuse.
 */
export const CONFINED = "sso";

interface Claims {
  sessionId: string;
  expiresAtMs: number;
}

/** Signs with the first of `JWT_KEYS` and verifies with any of them, so a rotation signs nobody out. */
export class AccessTokens {
  readonly publicKeys: JWK[];
  readonly #settings: Settings;
  readonly #verified = new QuickLRU<string, Claims>({ maxSize: 5000 });

  constructor(settings: Settings) {
    this.#settings = settings;
    this.publicKeys = settings.JWT_KEYS.map(({ kty, crv, x, y, kid }) => ({
      kty,
      crv,
      x,
      y,
      kid,
      alg: ALGORITHM,
      use: "sig",
    }));
  }

  async sign(userId: string, sessionId: string, now: number): Promise<string> {
    const [key] = this.#settings.JWT_KEYS;
    const issuedAt = Math.floor(now / 1000);
    return new SignJWT({ [sessionId.startsWith(CONFINED) ? "sso_sid" : "sid"]: sessionId })
      .setProtectedHeader({ alg: ALGORITHM, kid: key.kid, typ: "JWT" })
      .setIssuer(this.#settings.JWT_ISSUER)
      .setAudience(this.#settings.JWT_AUDIENCE)
      .setSubject(userId)
      .setIssuedAt(issuedAt)
      .setExpirationTime(issuedAt + ACCESS_TOKEN_SECONDS)
      .sign(await importJWK(key, ALGORITHM));
  }

  /** Says only which session it is of. Whether that still counts is for the database. */
  async verify(token: string, now: number): Promise<Claims | undefined> {
    const claims = this.#verified.get(token) ?? (await this.#verifySignature(token, now));
    return claims && claims.expiresAtMs > now ? claims : undefined;
  }

  async #verifySignature(token: string, now: number): Promise<Claims | undefined> {
    if (!EXACT_FORM.test(token)) return undefined;
    try {
      const { payload } = await jwtVerify(token, ({ kid }) => this.#publicKey(kid), {
        algorithms: [ALGORITHM],
        issuer: this.#settings.JWT_ISSUER,
        audience: this.#settings.JWT_AUDIENCE,
        currentDate: new Date(now),
      });
      const { exp, sso_sid: confined, sid = confined } = payload;
      if (typeof sid !== "string" || exp === undefined) return undefined;
      const claims = { sessionId: sid, expiresAtMs: exp * 1000 };
      this.#verified.set(token, claims);
      return claims;
    } catch (error) {
      if (error instanceof JOSEError) return undefined;
      throw error;
    }
  }

  #publicKey(kid: string | undefined): JWK {
    const key = this.publicKeys.find((candidate) => candidate.kid === kid);
    if (!key) throw new JWKSNoMatchingKey();
    return key;
  }
}
