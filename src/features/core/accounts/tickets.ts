// A ticket carries the first half of a sign-in to its second half. It is sealed and handed to the browser, so that a
// stranger who only begins sign-ins makes the database store nothing. Its use is recorded when it succeeds.
import { sql } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { randomText } from "../../../platform/crypto/tokens.ts";
import { ensure } from "../../../platform/db/batch.ts";
import { bump, counterKey, countOf } from "../../../platform/db/rate-limits.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { MINUTE_MS } from "../../../platform/time.ts";
import { carrySecondFactor, secondFactorOf } from "./second-factor.ts";

const TICKET_MS = 15 * MINUTE_MS;

export function ticketGone(): ApiError {
  return new ApiError("invalid_token", "This attempt took too long, or was already used. Start again.");
}

/**
 * `purpose` must name all that it is bound to, such as the session that asked for it. It keeps the second factor that
 * the request gave, for the request that opens it.
 */
export function sealTicket(call: Call, purpose: string, content: unknown = null): Promise<string> {
  // It is known by an id inside it, since base64 can spell the same bytes in several ways.
  const held = [call.now, content, randomText(22), secondFactorOf(call)];
  return call.runtime.vault.seal(JSON.stringify(held), `ticket:${purpose}`);
}

export interface Ticket<Content> {
  content: Content;
  issuedAtMs: number;
  /** They use it up. Of several requests with one ticket, one commits. */
  steps: Step[];
}

export async function openTicket<Content>(call: Call, purpose: string, sealed: string): Promise<Ticket<Content>> {
  const text = await call.runtime.vault.open(sealed, `ticket:${purpose}`);
  if (text === undefined) throw ticketGone();
  const [issuedAtMs, content, id, secondFactorId] = JSON.parse(text) as [number, Content, string, (string | null)?];
  if (call.now >= issuedAtMs + TICKET_MS) throw ticketGone();
  carrySecondFactor(call, secondFactorId);
  const key = counterKey("used", id);
  // The record outlasts the ticket, so that a request that is slow to commit still finds it.
  const record = bump(call.db, [key], 1, call.now, issuedAtMs + 2 * TICKET_MS);
  return { content, issuedAtMs, steps: [ensure(sql`${countOf(key, call.now)} = 0`, ticketGone), record] };
}
