import { isPreviewOrigin } from "../../contract/apps.ts";
import { SESSION_COOKIE_HEADER } from "../../contract/endpoint.ts";
import type { Settings } from "../settings.ts";
import type { Reply } from "./replies.ts";

const OURS = "Authorization, Content-Type, Idempotency-Key, Prefer, X-API-Key, X-Bookmark, X-Workspace-ID";

/** A plain name, so never the wildcard, and not the one that asks for the session cookie. */
function isHarmless(name: string): boolean {
  return /^[\w-]{1,100}$/.test(name) && name.toLowerCase() !== SESSION_COOKIE_HEADER.toLowerCase();
}

/**
 * A preflight carries no key, so it is always granted, and the real response decides who may read it. Neither
 * credentials nor the session cookie's header are ever allowed, which keeps the cookie to this origin.
 */
export function preflight(request: Request): Response {
  // Tracing and error-reporting libraries add headers of their own to every request.
  const asked = (request.headers.get("access-control-request-headers") ?? "").split(",").map((name) => name.trim());
  return new Response(null, {
    status: 204,
    headers: {
      "access-control-allow-origin": request.headers.get("origin") ?? "*",
      "access-control-allow-methods": "GET, POST, PUT, PATCH, DELETE",
      "access-control-allow-headers": [OURS, ...asked.filter(isHarmless)].join(", "),
      "access-control-max-age": "7200",
      vary: "Origin, Access-Control-Request-Headers",
    },
  });
}

/** Whether the product's own pages are there. */
export function isOwnOrigin({ CORS_ORIGINS, config }: Settings, origin: string): boolean {
  return CORS_ORIGINS.includes(origin) || config.apps.some((app) => isPreviewOrigin(app, origin));
}

export function shareWith(reply: Reply, origin: string): void {
  reply.headers["access-control-allow-origin"] = origin;
  reply.headers["access-control-expose-headers"] =
    "Content-Disposition, Idempotent-Replayed, Preference-Applied, Retry-After, X-Bookmark, X-Holds-In-Ms, X-Request-ID";
  reply.headers.vary = "Origin";
}
