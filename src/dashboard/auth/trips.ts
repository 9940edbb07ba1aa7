// What this tab must remember while the browser is away at a provider.

import { queryClient } from "../lib/personal.ts";
import { client, hasSignedOut, optionsQuery, session } from "../lib/session.ts";
import { slot } from "../lib/storage.ts";

export interface Trip {
  purpose: "sign_in" | "link" | "prove" | "sso" | "sso_test";
  flow: string;
  returnTo: string;
  /** Another provider's identity, which waits for this sign-in. */
  linkToken?: string;
  /** The workspace whose invitation they came by. Its own provider uses that up. */
  invitedTo?: string;
  /** They were told that another account had this identity once, and want a new one. */
  isNewAccount?: boolean;
}

const kept = slot("trip", "sessionStorage");

/** A provider that still has a session would pass the same person straight back, which is not what these ask for. */
function mustBeFresh(trip?: Partial<Trip>, isStepUp = false): boolean {
  const isAgain = (session.get().status === "signed_in" && !isStepUp) || hasSignedOut.read() !== null;
  return isAgain || Boolean(trip?.linkToken) || new URLSearchParams(location.search).has("signed_in_after");
}

/** Providers send people back to the public address, where this tab's storage would not be. */
export async function moveToPublicAddress(): Promise<void> {
  const { issuer } = await queryClient.ensureQueryData(optionsQuery);
  if (issuer === location.origin) return;
  location.assign(location.href.replace(location.origin, issuer));
  await new Promise(() => {});
}

export async function leaveForProvider(provider: string, trip?: Partial<Trip>): Promise<never> {
  await moveToPublicAddress();
  const fresh = mustBeFresh(trip);
  return leaveFor(await client.identities.beginSignIn({ provider, fresh }), { ...trip, purpose: "sign_in" });
}

export async function leaveForSso(
  who: { email: string } | { workspace_id: string },
  trip?: Partial<Trip>,
): Promise<never> {
  await moveToPublicAddress();
  return leaveFor(await client.sso.beginSignIn({ ...who, fresh: mustBeFresh(trip, "workspace_id" in who) }), {
    ...trip,
    purpose: "sso",
  });
}

/** Never settles, so that the button stays busy until the page has gone. */
export function leaveFor(
  { url, flow }: { url: string; flow: string },
  trip: Pick<Trip, "purpose"> & Partial<Trip>,
): Promise<never> {
  kept.write(JSON.stringify({ returnTo: location.pathname + location.search + location.hash, ...trip, flow }));
  // The Back button can bring the page back just as it was.
  addEventListener("pageshow", () => location.reload());
  location.assign(url);
  return new Promise(() => {});
}

export function takeTrip(): Trip | null {
  const trip: Trip | null = JSON.parse(kept.read() ?? "null");
  kept.write(null);
  return trip;
}
