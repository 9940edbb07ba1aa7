import { parse, serialize } from "hono/utils/cookie";
import type { Incoming } from "../../../access/requests/incoming.ts";
import { SIGNED_IN_MARK } from "../../../contract/apps.ts";
import { API_PREFIX, SESSION_COOKIE_HEADER } from "../../../contract/endpoint.ts";
import { isOwnOrigin } from "../../../platform/http/cors.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { addCookie } from "../../../platform/http/replies.ts";
import { DAY_MS } from "../../../platform/time.ts";

const SESSION_COOKIE = "rolecall_session";

function isForeign({ request, origin }: Incoming): boolean {
  const site = request.headers.get("sec-fetch-site");
  return site === null ? origin !== null && origin !== new URL(request.url).origin : site !== "same-origin";
}

/** Any site can have its visitor's browser send a sign-in, so that request's network may be anyone's. */
export function isFromUnlistedPage(incoming: Incoming): boolean {
  return isForeign(incoming) && !isOwnOrigin(incoming.settings, incoming.origin ?? "");
}

/**
 * Whether the refresh token travels in a cookie. Another site cannot ask for that: CORS never allows the header, the
 * cookie is SameSite=Strict, and a request that a browser marks as coming from elsewhere is refused.
 */
export function usesCookie(incoming: Incoming): boolean {
  const { request, settings } = incoming;
  if (!request.headers.has(SESSION_COOKIE_HEADER)) return false;
  if (isForeign(incoming))
    throw new ApiError(
      "origin_not_allowed",
      `The session cookie works only on ${settings.config.product.name}'s own origin.`,
    );
  return true;
}

/** The longest that browsers keep a cookie. */
const LONGEST_MS = 400 * DAY_MS;

/** __Host- keeps a sibling subdomain from planting its own. Ports share cookies, hence the local name. */
function describeCookie(
  { settings }: Incoming,
  name: string,
  localPath = "/",
): { name: string; secure: boolean; path: string } {
  const { protocol, port } = new URL(settings.PUBLIC_URL);
  return protocol === "https:"
    ? { name: `__Host-${name}`, secure: true, path: "/" }
    : { name: `${name}_${port}`, secure: false, path: localPath };
}

function cookieNamed(incoming: Incoming, what: string): string | undefined {
  const { name } = describeCookie(incoming, what);
  return parse(incoming.request.headers.get("cookie") ?? "", name)[name];
}

export function readCookie(incoming: Incoming): string | undefined {
  return cookieNamed(incoming, SESSION_COOKIE);
}

/** With apps, a sign-in lasts for as long as one of them is used, and that does not renew the cookie. */
export function setCookie(incoming: Incoming, value: string, lifetimeMs: number): void {
  const hasApps = incoming.settings.config.apps.length > 0;
  const maxAge = (hasApps && lifetimeMs > 0 ? LONGEST_MS : lifetimeMs) / 1000;
  const { name, ...scope } = describeCookie(incoming, SESSION_COOKIE, `${API_PREFIX}/auth`);
  addCookie(incoming.reply, serialize(name, value, { ...scope, httpOnly: true, sameSite: "Strict", maxAge }));
  if (hasApps) setSignedInMark(incoming, maxAge);
}

function setSignedInMark(incoming: Incoming, maxAge: number): void {
  const { name, ...scope } = describeCookie(incoming, SIGNED_IN_MARK);
  addCookie(incoming.reply, serialize(name, "1", { ...scope, sameSite: "Lax", maxAge }));
}

export function hasSignedInMark(incoming: Incoming): boolean {
  return cookieNamed(incoming, SIGNED_IN_MARK) !== undefined;
}

export function clearSignedInMark(incoming: Incoming): void {
  if (hasSignedInMark(incoming)) setSignedInMark(incoming, 0);
}
