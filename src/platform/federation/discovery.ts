import QuickLRU from "quick-lru";
import { once } from "../runtime.ts";
import type { Settings } from "../settings.ts";
import { MINUTE_MS } from "../time.ts";
import { parseObject } from "./claims.ts";
import { askProvider, demandPublic, quote, setUpFault } from "./provider-calls.ts";

/** Only the fields that no sign-in can do without are checked. */
export interface OpenIdServer {
  issuer: string;
  authorization_endpoint: string;
  token_endpoint: string;
  jwks_uri: string;
  [field: string]: unknown;
}

export const TENANT = "{tenantid}";
/** Real ones are smaller. Any workspace can fill the cache, and a parsed text may take twenty times its size. */
const MAX_KEPT_LENGTH = 16_000;
const discovered = once((_: Settings) => new QuickLRU<string, OpenIdServer>({ maxSize: 20, maxAge: 10 * MINUTE_MS }));

export async function discover(
  settings: Settings,
  client: { issuer: string; hasTenants?: boolean },
): Promise<OpenIdServer> {
  const bare = (issuer: string): string => issuer.replace(/\/$/, "");
  const url = `${bare(client.issuer)}/.well-known/openid-configuration`;
  const known = discovered(settings).get(url);
  const fetched = known ? undefined : await askProvider(settings, url);
  const server = known ?? (parseObject(fetched?.text ?? "") as OpenIdServer);
  if (typeof server.issuer !== "string")
    throw setUpFault(`${url} is not an OpenID configuration (status ${fetched?.status}). Check the issuer.`);
  const expected = client.hasTenants
    ? client.issuer.replace(/\/(common|organizations)\//, `/${TENANT}/`)
    : client.issuer;
  if (bare(server.issuer) !== bare(expected))
    throw setUpFault(`The provider calls itself ${quote(server.issuer)}, and not ${client.issuer}. Check the issuer.`);
  for (const name of ["authorization_endpoint", "token_endpoint", "jwks_uri"] as const)
    demandPublic(settings, typeof server[name] === "string" ? server[name] : "", name);
  if (fetched && fetched.text.length <= MAX_KEPT_LENGTH) discovered(settings).set(url, server);
  return server;
}

/** Whether one of discovery's lists has an item. Undefined when there is no such list. */
export function offers(list: unknown, item: string): boolean | undefined {
  return Array.isArray(list) && list.length > 0 ? list.includes(item) : undefined;
}
