// An app's side of OpenID Connect, for its server or its page.

import type * as oauth from "oauth4webapi";
import { RolecallError } from "../errors.ts";
import type { ServiceFetch } from "./service-fetch.ts";
import { type SignInOptions, signInFields } from "./sign-in-options.ts";
import type { AppTokens } from "./tokens.ts";
import { msg } from "./words.ts";

/** What an app keeps between sending someone away and their return. */
export interface PendingSignIn {
  state: string;
  verifier: string;
  returnTo: string;
  /** In seconds: a sign-in from before this is not the fresh one that was asked for. */
  signedInAfter?: number;
}

const SKEW_SECONDS = 60;

// Nothing here runs oauth4webapi's code, since any of it brings a tenth of the kit's size along.
function base64url(bytes: Uint8Array): string {
  return btoa(String.fromCharCode(...bytes))
    .replace(/\+/g, "-")
    .replace(/\//g, "_")
    .replace(/=/g, "");
}

const randomText = (): string => base64url(crypto.getRandomValues(new Uint8Array(32)));

function refusal(message: string): RolecallError {
  return new RolecallError(400, { code: "validation_failed", message });
}

/** The same address on the app's origin, or its home page: a link must not turn a sign-in into a way to another site. */
export function ownAddress(wanted: string | null | undefined, origin: string): string {
  const url = wanted && wanted.length < 1000 && URL.canParse(wanted, origin) ? new URL(wanted, origin) : undefined;
  return url?.origin === origin && url.protocol !== "blob:" ? url.href : `${origin}/`;
}

export async function discover(
  serviceFetch: ServiceFetch,
  document = "openid-configuration",
): Promise<oauth.AuthorizationServer> {
  const response = await serviceFetch(`/.well-known/${document}`);
  const body = (await response.json()) as oauth.AuthorizationServer & { error?: { message: string } };
  if (!body.issuer) throw new RolecallError(response.status, { code: "bad_response", message: body.error?.message });
  return body;
}

export function postForm(serviceFetch: ServiceFetch, path: string, fields: Record<string, string>): Promise<Response> {
  return serviceFetch(path, { method: "POST", body: new URLSearchParams(fields), redirect: "manual" });
}

export class AppClient {
  readonly #server: oauth.AuthorizationServer;
  readonly #client: { client_id: string; client_secret?: string };
  readonly #serviceFetch: ServiceFetch;

  constructor(server: oauth.AuthorizationServer, appId: string, serviceFetch: ServiceFetch, secret?: string) {
    this.#server = server;
    this.#client = { client_id: appId, ...(secret && { client_secret: secret }) };
    this.#serviceFetch = serviceFetch;
  }

  get issuer(): string {
    return this.#server.issuer;
  }

  /** Undefined where everything is in English as it is written. */
  get locales(): string[] | undefined {
    return this.#server.ui_locales_supported;
  }

  async begin(
    redirectUri: string,
    options: SignInOptions,
    statePrefix = "",
  ): Promise<{ url: string; attempt: PendingSignIn }> {
    const [state, verifier] = [statePrefix + randomText(), randomText()];
    const fields = Object.entries({
      client_id: this.#client.client_id,
      redirect_uri: redirectUri,
      response_type: "code",
      scope: "openid profile email",
      state,
      code_challenge: base64url(
        new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(verifier))),
      ),
      code_challenge_method: "S256",
      ...signInFields(options),
    });
    const maxAge = options.prompt === "login" ? 0 : options.maxAge;
    const signedInAfter = maxAge === undefined ? undefined : Math.floor(Date.now() / 1000) - maxAge - SKEW_SECONDS;
    return {
      url: `${this.#server.authorization_endpoint}?${new URLSearchParams(fields)}`,
      attempt: { state, verifier, signedInAfter, returnTo: ownAddress(options.returnTo, new URL(redirectUri).origin) },
    };
  }

  /** Undefined when a sign-in that was to ask nothing found that it had to. */
  async finish(answer: URLSearchParams, redirectUri: string, attempt: PendingSignIn): Promise<AppTokens | undefined> {
    const error = answer.get("error");
    if (error === "login_required" || error === "interaction_required") return undefined;
    if (error) throw refusal(answer.get("error_description") ?? error);
    const code = answer.get("code");
    if (!code || answer.get("iss") !== this.issuer || answer.get("state") !== attempt.state)
      throw refusal(msg("The answer is not from the sign-in service."));
    if (new Set(answer.keys()).size < answer.size) throw refusal(msg("The answer names a field twice."));
    // A new refresh token may never reach the browser, or come late, so the old one must last until it is used.
    const fields = { code, redirect_uri: redirectUri, code_verifier: attempt.verifier, rotation: "on_use" };
    return tokensIn(await this.#trade("authorization_code", fields), attempt.signedInAfter);
  }

  #trade(grantType: string, fields: Record<string, string>): Promise<Response> {
    return postForm(this.#serviceFetch, "/oauth/token", { ...this.#client, ...fields, grant_type: grantType });
  }

  /** Undefined when the session has ended. Any other failure says nothing about it, and throws. */
  async refresh(token: string): Promise<AppTokens | undefined> {
    const response = await this.#trade("refresh_token", { refresh_token: token });
    return tokensIn(response).catch((error: unknown) => {
      if (error instanceof RolecallError && error.code === "invalid_token") return undefined;
      throw error;
    });
  }

  /** Ends the app's session and the sign-in behind it. */
  async signOut(token: string): Promise<void> {
    await bodyOf(await postForm(this.#serviceFetch, "/oauth/revoke", { ...this.#client, token }));
  }
}

async function bodyOf(response: Response): Promise<Partial<oauth.TokenEndpointResponse>> {
  const body = (await response.json()) as Partial<oauth.TokenEndpointResponse & oauth.OAuth2Error>;
  if (response.ok) return body;
  const code = body.error === "invalid_grant" ? "invalid_token" : "unavailable";
  throw new RolecallError(response.status, { code, message: body.error_description });
}

/** Of the ID token only the time is read: who is signed in is asked of Rolecall, which knows whether they still are. */
export async function tokensIn(response: Response, signedInAfter?: number): Promise<AppTokens> {
  const {
    access_token: accessToken,
    refresh_token: refreshToken,
    expires_in = 0,
    workspace_id,
    id_token = "",
  } = await bodyOf(response);
  if (!accessToken || !refreshToken)
    throw new RolecallError(response.status, { code: "bad_response", message: "No tokens came." });
  const claims = (): { auth_time: number } =>
    JSON.parse(atob(id_token.split(".")[1]?.replace(/-/g, "+").replace(/_/g, "/") ?? ""));
  // The person can take `max_age` out of the address on their way.
  if (signedInAfter && !(claims().auth_time >= signedInAfter))
    throw refusal(msg("A fresh sign-in was asked for, and not made."));
  return { accessToken, refreshToken, expiresAtMs: Date.now() + expires_in * 1000, workspaceId: String(workspace_id) };
}
