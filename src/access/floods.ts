import QuickLRU from "quick-lru";
import { networkOf } from "../platform/addresses.ts";
import { type ApiError, rateLimited } from "../platform/http/errors.ts";
import { once, type Runtime } from "../platform/runtime.ts";
import { SECOND_MS } from "../platform/time.ts";
import type { Visit } from "./visit.ts";

/** The period of `ADDRESS_LIMITER` in wrangler.toml. */
const PERIOD_MS = 10 * SECOND_MS;

/** Networks that are making D1 look up keys that do not exist. */
const guessers = once((_: Runtime) => new QuickLRU<string, true>({ maxSize: 1000, maxAge: PERIOD_MS }));

function flood(): ApiError {
  return rateLimited("Too many requests from this address. Wait, then try again.", PERIOD_MS);
}

/** The limiter guards capacity, not access, so a request goes on when the limiter itself fails. */
async function isOverLimit(visit: Visit, what: string): Promise<boolean> {
  const key = `${what}:${networkOf(visit.ip)}`;
  const outcome = await visit.runtime.env.ADDRESS_LIMITER?.limit({ key }).catch(() => undefined);
  return outcome?.success === false;
}

export async function limitAnonymous(visit: Visit): Promise<void> {
  if (await isOverLimit(visit, "anonymous")) throw flood();
}

/** Counts credentials that were refused. Good ones from the same address are not affected. */
export async function limitBadCredentials(visit: Visit): Promise<void> {
  if (await isOverLimit(visit, "refused")) throw flood();
}

/** Counts a well-formed key that D1 did not know. Anyone can make those, and each costs a query. */
export async function limitUnknownKeys(visit: Visit): Promise<void> {
  if (!(await isOverLimit(visit, "unknown-key"))) return;
  guessers(visit.runtime).set(networkOf(visit.ip), true);
  throw flood();
}

/** Called before looking up a key that this isolate has not seen work. */
export function refuseGuessers(visit: Visit): void {
  if (guessers(visit.runtime).has(networkOf(visit.ip))) throw flood();
}
