// What a connected app asks for. `/oauth/authorize` checks it and hands it to the dashboard's /connect page.
import { readScopes } from "../../../../access/permissions/scope-lists.ts";
import type { Call } from "../../../../access/requests/route.ts";
import { consentRequest } from "../../../../contract/api/consent.ts";
import { type Audience, type ConfiguredClient, clientKind } from "../../../../contract/connected-apps.ts";
import { ApiError, invalid } from "../../../../platform/http/errors.ts";
import { validate } from "../../../../platform/http/input.ts";
import { nameOf, OAuthError } from "../format.ts";
import { isListed } from "../redirects.ts";
import { type Fields, uiLocale, withQuery } from "../request.ts";
import { type Client, isLoopback } from "./clients.ts";
import { demandDocumentUrl } from "./documents.ts";
import { registeredClient } from "./registration.ts";

export interface Wanted {
  scopes: string[];
  audience: string | null;
}

export function configuredClient({ settings }: Call, id: string | undefined): ConfiguredClient | undefined {
  return settings.config.connected_apps?.clients.find((client) => client.id === id);
}

/** Any client but one with a metadata document. */
export function knownClient(call: Call, id: string): Client {
  const client = clientKind(id) === "dynamic" ? registeredClient(id) : configuredClient(call, id);
  if (!client) throw invalid("client_id", "is not one that this service gave out");
  return client;
}

export function demandListed({ redirect_uris }: Client, address: string): void {
  if (!isListed(redirect_uris, address)) throw invalid("redirect_uri", "must be exactly one of those that the app has");
}

/** Anyone can register any site, so to send a browser there unasked would make this an open redirect. */
export function mayReturnUnasked(clientId: string, address: string): boolean {
  return clientKind(clientId) === "configured" || isLoopback(address);
}

export function returnAddress({ settings }: Call, address: string, fields: Fields): string {
  return withQuery(address, { ...fields, iss: settings.PUBLIC_URL });
}

/** Clients differ in the case of the host, and in a closing slash. */
export function demandResource({ settings }: Call, asked: string): Audience {
  const plain = (url: string): string | undefined => URL.parse(url.slice(0, 501))?.href.replace(/\/$/, "");
  const resources = settings.config.connected_apps?.resources ?? [];
  const resource =
    resources.find(({ url }) => url === asked) ?? resources.find(({ url }) => plain(url) === plain(asked));
  if (!resource) throw new OAuthError("invalid_target", "resource: is not one that this service gives tokens for");
  return resource;
}

export function readWanted(call: Call, { scope = "", resource }: Fields): Wanted {
  const audience = resource === undefined ? undefined : demandResource(call, resource);
  // Libraries add `openid`, `offline_access` and the like unasked. No permission is spelled so.
  const named = scope.split(/[\s,]+/).filter((name) => name === "*" || name.includes(":"));
  const defaults = (audience ? [audience] : (call.settings.config.connected_apps?.resources ?? [])).flatMap(
    ({ default_scopes }) => default_scopes,
  );
  const patterns = [...new Set(named.length > 0 ? named : defaults)];
  if (patterns.length === 0)
    throw new OAuthError("invalid_scope", "scope: is required, as there are no default scopes");
  try {
    return { scopes: readScopes(call.roles, patterns), audience: audience?.url ?? null };
  } catch (error) {
    throw error instanceof ApiError ? new OAuthError("invalid_scope", error.message) : error;
  }
}

function consentPage(call: Call, fields: Fields): string {
  if (fields.response_type !== "code")
    throw new OAuthError(
      fields.response_type ? "unsupported_response_type" : "invalid_request",
      "response_type: must be code",
    );
  const request = validate(consentRequest, fields);
  if (fields.code_challenge_method !== "S256") throw invalid("code_challenge_method", "must be S256");
  if ((fields.response_mode ?? "query") !== "query") throw invalid("response_mode", "must be query");
  readWanted(call, request);
  if (fields.prompt === "none") throw new OAuthError("consent_required", "prompt: the person must always be asked");
  return withQuery("/connect", { ...request, ...uiLocale(call, fields) });
}

/** Where `/oauth/authorize` sends the browser. It fetches nothing, since anyone can call it. */
export function beginConsent(call: Call, id: string, fields: Fields): string {
  const { redirect_uri: address = "", state } = fields;
  if (clientKind(id) === "metadata_document") {
    demandDocumentUrl(call.settings, id);
    return consentPage(call, fields);
  }
  demandListed(knownClient(call, id), address);
  try {
    return consentPage(call, fields);
  } catch (error) {
    if (!(error instanceof ApiError && mayReturnUnasked(id, address))) throw error;
    const error_description = error.message.replace(/[^ !#-[\]-~]/g, "").slice(0, 300);
    return returnAddress(call, address, { error: nameOf(error), error_description, state: state?.slice(0, 2048) });
  }
}
