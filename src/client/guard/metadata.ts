// The document that tells a client which service signs people in for an audience.
import type { Env, MiddlewareHandler } from "hono";
import type { Way } from "./ask.ts";
import { audienceAt, METADATA_PATH, metadataUrl } from "./audience.ts";
import { callerOf } from "./caller.ts";
import { fetchOf, type GuardOptions, rootOf } from "./options.ts";
import { refuse, unavailable } from "./refusals.ts";

/** Clients that run in a page read it from any origin. */
const CORS = { "access-control-allow-origin": "*", "access-control-allow-headers": "*" };

/** The way to Rolecall need not be its public address. */
async function issuerOf({ service, timeoutMs, fetch: fetcher }: Way): Promise<string> {
  const url = `${rootOf(service)}/.well-known/oauth-authorization-server`;
  const response = await fetchOf(service, fetcher)(url, { signal: AbortSignal.timeout(timeoutMs) });
  const { issuer } = Object(await response.json().catch(() => null));
  if (typeof issuer === "string") return issuer;
  throw new Error(`Rolecall named no issuer: ${response.status}. Does its configuration have connected_apps?`);
}

export function serveMetadata<E extends Env>(
  options: GuardOptions<E>,
  audiences: ReadonlySet<string>,
): MiddlewareHandler<E> {
  return async (c, next) => {
    if (!c.req.path.startsWith(METADATA_PATH) || !["GET", "HEAD", "OPTIONS"].includes(c.req.method)) return next();
    const { host, pathname, search } = new URL(c.req.url);
    const here = [...audiences]
      .map((audience) => audienceAt(c, options, audience))
      .filter((audience) => metadataUrl(audience).pathname === pathname && new URL(audience).search === search);
    // A proxy may hide the host.
    const resource = here.find((audience) => new URL(audience).host === host) ?? here[0];
    if (!resource) return next();
    for (const [name, value] of Object.entries(CORS)) c.header(name, value);
    if (c.req.method === "OPTIONS") return c.body(null, 204);
    try {
      // With no `scopes_supported`, a client asks for none, and gets the configured `default_scopes`.
      const authorization_servers = [await issuerOf(callerOf(c, options).way())];
      c.header("cache-control", "public, max-age=300");
      return c.json({ resource, authorization_servers, bearer_methods_supported: ["header"] });
    } catch (error) {
      return refuse(c, unavailable(c, options, error));
    }
  };
}
