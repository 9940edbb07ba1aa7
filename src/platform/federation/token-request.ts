// Trading a code for tokens.
import { CLIENT_AUTH_METHODS, type ClientAuthMethod } from "../../contract/providers.ts";
import type { Settings } from "../settings.ts";
import { type Claims, parseObject } from "./claims.ts";
import { type OpenIdServer, offers } from "./discovery.ts";
import { type AuthRequest, askProvider, quote, setUpFault, signInFailed } from "./provider-calls.ts";

export interface ClientCredentials {
  clientId: string;
  clientSecret: string;
  /** With none, the other way is tried when the first is refused. */
  authMethod?: ClientAuthMethod | null;
}

interface Refusal {
  isBasic: boolean;
  reason: string;
}

function wayOf({ isBasic, reason }: Refusal): string {
  return isBasic ? `in a Basic header (${reason})` : `in the form (${reason})`;
}

/** Some providers undo no escapes, so it escapes only what the others would misread. */
function basic({ clientId, clientSecret }: ClientCredentials): string {
  const escaped = (text: string): string => text.toWellFormed().replace(/[%+]|[^ -~]/gu, encodeURIComponent);
  return `Basic ${btoa(`${escaped(clientId).replaceAll(":", "%3A")}:${escaped(clientSecret)}`)}`;
}

/** Discovery says what the provider can take, and not which way this client was registered for. */
function methodsFor(server: OpenIdServer, { authMethod }: ClientCredentials): ClientAuthMethod[] {
  if (authMethod) return [authMethod];
  const takesPost = offers(server.token_endpoint_auth_methods_supported, "client_secret_post");
  return takesPost ? CLIENT_AUTH_METHODS.toReversed() : [...CLIENT_AUTH_METHODS];
}

function reasonIn({ error, error_description: description }: Claims, status: number): string {
  return quote([description, error].find((text) => typeof text === "string" && text) ?? `status ${status}`);
}

export async function requestTokens(
  settings: Settings,
  server: OpenIdServer,
  client: ClientCredentials,
  { redirectUri, verifier }: AuthRequest,
  code: string,
): Promise<{ tokens: Claims; authMethod: ClientAuthMethod }> {
  const grant = { grant_type: "authorization_code", code, redirect_uri: redirectUri, code_verifier: verifier };
  const refusals: Refusal[] = [];
  for (const authMethod of methodsFor(server, client)) {
    const isBasic = authMethod === "client_secret_basic";
    const form = isBasic ? grant : { ...grant, client_id: client.clientId, client_secret: client.clientSecret };
    const { status, text } = await askProvider(settings, server.token_endpoint, {
      headers: {
        accept: "application/json",
        "content-type": "application/x-www-form-urlencoded",
        ...(isBasic && { authorization: basic(client) }),
      },
      body: String(new URLSearchParams(form)),
    });
    const tokens = parseObject(text);
    if (status < 300 && (tokens.id_token || !tokens.error)) return { tokens, authMethod };
    const reason = reasonIn(tokens, status);
    const blamesClient = status === 401 || tokens.error === "invalid_client" || tokens.error === "unauthorized_client";
    if (!blamesClient && refusals.length === 0) throw signInFailed(`The provider refused: ${reason}`);
    refusals.push({ isBasic, reason });
  }
  const [first, second] = refusals as [Refusal, Refusal?];
  const ways = second ? `${wayOf(first)} or ${wayOf(second)}` : wayOf(first);
  throw setUpFault(
    `The provider did not accept the client id and secret ${ways}. Copy both from it again, and set the way to send the secret to the one that it has for this client.`,
  );
}
