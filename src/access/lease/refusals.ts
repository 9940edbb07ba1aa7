// Refusals that an isolate repeats without asking the database again.
import QuickLRU from "quick-lru";
import type { ApiError } from "../../platform/http/errors.ts";
import { once, type Runtime } from "../../platform/runtime.ts";
import { isYoungerThan } from "../../platform/time.ts";
import type { CallerQuery } from "../callers/queries.ts";
import type { Incoming } from "../requests/incoming.ts";
import type { Route } from "../requests/route.ts";
import { leaseFor } from "./lease.ts";
import { MAX_AGE_MS } from "./memory.ts";

const MAX_REMEMBERED = 10_000;

/** By credential: the lease's `flushes` when it was found to have ended. */
const ended = once((_: Runtime) => new QuickLRU<string, number>({ maxSize: MAX_REMEMBERED, maxAge: MAX_AGE_MS }));

/** With its type, since a token that is sent as what it is not is looked for in the wrong table. */
function endedId({ type, credential }: CallerQuery): string {
  return `${type} ${credential}`;
}

/**
 * For a credential that the primary does not know. It is stored before anyone is shown it, so only a restore can bring
 * it back, and that flushes the lease.
 */
export function rememberEnded({ runtime, settings }: Incoming, query: CallerQuery): void {
  if (settings.ACCESS_LEASE_MS > 0) ended(runtime).set(endedId(query), leaseFor(runtime).flushes);
}

export function hasEnded({ runtime }: Incoming, query: CallerQuery): boolean {
  return ended(runtime).get(endedId(query)) === leaseFor(runtime).flushes;
}

const limited = once(
  (_: Runtime) => new QuickLRU<string, { error: ApiError; sinceMs: number }>({ maxSize: MAX_REMEMBERED }),
);

function limitedId({ queryId }: Incoming, { endpoint }: Route): string {
  return `${endpoint.method} ${endpoint.path} ${queryId}`;
}

/** For a 429 that the caller's next request to this route would get too. */
export function rememberLimited(incoming: Incoming, route: Route, error: ApiError): void {
  limited(incoming.runtime).set(limitedId(incoming, route), { error, sinceMs: incoming.startedAtMs });
}

/** Comes before a caller is read from the primary. It lasts one lease, so a higher limit holds from its answer. */
export function refuseIfLimited(incoming: Incoming, route: Route): void {
  const earlier = limited(incoming.runtime).get(limitedId(incoming, route));
  if (earlier && isYoungerThan(incoming.settings.ACCESS_LEASE_MS, earlier.sinceMs, Date.now())) throw earlier.error;
}
