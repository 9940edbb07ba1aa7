import { Buffer } from "node:buffer";
import { eq } from "drizzle-orm";
import type { Person } from "../../../access/callers/callers.ts";
import { passkeyHost } from "../../../access/callers/passkeys.ts";
import type { Call } from "../../../access/requests/route.ts";
import { passkeys } from "../../../platform/db/schema/sign-in-methods.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { MINUTE_MS } from "../../../platform/time.ts";
import { sealTicket } from "../../core/accounts/tickets.ts";
import type { Site } from "./webauthn.ts";

export function siteOf({ settings }: Call): Site {
  const host = passkeyHost(settings);
  if (!host) throw new ApiError("conflict", "Passkeys need a PUBLIC_URL with a host name, such as localhost.");
  return { origin: settings.PUBLIC_URL, host };
}

/** A challenge is good for one thing, and for the session that asked for it if there was one. */
export function purposeOf({ caller }: Call<Person | null>, what: "add" | "use"): string {
  return `passkey ${what} ${caller?.sessionId ?? ""}`;
}

export async function newChallenge(
  call: Call<Person | null>,
  what: "add" | "use",
): Promise<{ challenge: string; timeout: number }> {
  const ticket = await sealTicket(call, purposeOf(call, what));
  return { challenge: Buffer.from(ticket).toString("base64url"), timeout: 5 * MINUTE_MS };
}

export async function ownCredentials({ db, caller }: Call<Person>): Promise<{ id: string; type: "public-key" }[]> {
  const own = await db.select({ id: passkeys.credentialId }).from(passkeys).where(eq(passkeys.userId, caller.id));
  return own.map(({ id }) => ({ id, type: "public-key" }));
}
