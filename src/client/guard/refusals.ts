// How the kit says no to an app's client: in the API's own format.

import type { Context, Env } from "hono";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import type { Decision } from "../../contract/api/access.ts";
import { denial } from "../../contract/denials.ts";
import type { ErrorBody, ErrorCode } from "../../contract/errors.ts";
import type { DenialReason } from "../../contract/permissions.ts";
import { metadataUrl } from "./audience.ts";
import type { GuardOptions } from "./options.ts";

export interface Refusal {
  status: number;
  error: ErrorBody["error"];
  retryAfter?: number | undefined;
  /** What a token would need in order to pass, as OAuth writes it. */
  scope?: string | undefined;
}

export function refusal(status: number, code: ErrorCode, message: string, details?: Record<string, unknown>): Refusal {
  return { status, error: { code, message, details, request_id: crypto.randomUUID() } };
}

export function denied(reason: DenialReason | undefined, permission?: string): Refusal {
  return refusal(reason === "resource_not_found" ? 404 : 403, ...denial(reason, permission));
}

export function needsUpgrade({ message, feature, plans }: NonNullable<Decision["upgrade"]>): Refusal {
  return refusal(402, "plan_upgrade_required", message, { feature, plans });
}

/** A client asks for just what is named, so that includes what the token has. */
export function lacksScope(permission: string, held: string[] = []): Refusal {
  const message = `This token needs the ${permission} scope.`;
  return { ...refusal(403, "forbidden", message, { permission }), scope: [...held, permission].join(" ") };
}

/** RFC 6750's, with the address from which a client finds its way to a token. */
function challenge(c: Context, { status, scope }: Refusal, audience: string | undefined): string {
  const fields = {
    error: status === 403 ? "insufficient_scope" : audience && c.req.header("authorization") && "invalid_token",
    scope,
    resource_metadata: audience && metadataUrl(audience),
  };
  const given = Object.entries(fields).flatMap(([name, value]) => (value ? ` ${name}="${value}"` : []));
  return `Bearer${given.join(",")}`;
}

export function forged(): Refusal {
  return refusal(403, "origin_not_allowed", "The session cookie works only for requests from this app's own pages.");
}

/** The app is told the cause, and its client is not. */
export function unavailable<E extends Env>(
  c: Context,
  { onUnavailable = (error) => console.error(error) }: GuardOptions<E>,
  cause: unknown,
  message = "The sign-in service could not be reached. Try again.",
): Refusal {
  onUnavailable(cause, c);
  return { ...refusal(503, "unavailable", message), retryAfter: 1 };
}

export function refuse(c: Context, refused: Refusal, audience?: string): Response {
  const { status, error, retryAfter, scope } = refused;
  if (status === 401 || scope) c.header("www-authenticate", challenge(c, refused, audience));
  if (retryAfter) c.header("retry-after", String(retryAfter));
  return c.json({ error }, status as ContentfulStatusCode);
}
