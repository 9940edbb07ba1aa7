// The server that a connected app's token was issued for, and where a client learns how to get one (RFC 9728).
import type { Context, Env } from "hono";
import { IS_STAND_IN } from "../../contract/rpc.ts";
import type { GuardOptions } from "./options.ts";

export const METADATA_PATH = "/.well-known/oauth-protected-resource";

export function checkAudience(audience: string): string {
  if (/^(https?:\/\/[^/?#\s"\\]+|(?=\/(?!\/)))[^#\s"\\]*$/.test(audience)) return audience;
  throw new TypeError(`audience must be a URL or a path, with no fragment, not ${JSON.stringify(audience)}.`);
}

/** A URL is kept as it is written, since audiences are compared as text. */
export function audienceAt<E extends Env>(c: Context, { service }: GuardOptions<E>, audience: string): string {
  if (!audience.startsWith("/")) return audience;
  // Elsewhere the client chooses the Host header, and could name the server that its token is really for.
  const isHostSure = "cf" in c.req.raw || (typeof service !== "string" && Object(service(c))[IS_STAND_IN] === true);
  if (!isHostSure) throw new TypeError(`Outside a Worker, audience must be a whole URL, not ${audience}.`);
  return new URL(c.req.url).origin + audience;
}

export function metadataUrl(audience: string): URL {
  const { origin, pathname, search } = new URL(audience);
  return new URL(origin + METADATA_PATH + (pathname === "/" ? "" : pathname) + search);
}
