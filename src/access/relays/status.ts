import type { RelayStatus } from "../../contract/api/stats.ts";
import type { Runtime } from "../../platform/runtime.ts";
import { SECOND_MS, within } from "../../platform/time.ts";
import { type RelayLink, relayLinkFor } from "./link.ts";

const PATIENCE_MS = 3 * SECOND_MS;

/** The first exchange may start the relay, and shows that it reaches the primary. The second is timed. */
async function timeTrip(link: RelayLink): Promise<number | undefined> {
  const { grant } = await link.exchange({ renewal: { from: undefined, mayWait: true } });
  const sentAtMs = Date.now();
  await link.exchange({});
  return grant && Math.max(0, Date.now() - sentAtMs);
}

export async function relayStatus(runtime: Runtime): Promise<RelayStatus> {
  const { USE_RELAYS, ACCESS_LEASE_MS } = runtime.settings;
  const link = relayLinkFor(runtime);
  if (!link) return { status: USE_RELAYS && ACCESS_LEASE_MS > 0 ? "unbound" : "off" };
  const trip = timeTrip(link).catch(() => undefined);
  const round_trip_ms = await within(PATIENCE_MS, trip, undefined);
  return { status: round_trip_ms === undefined ? "failing" : "ok", name: link.name, round_trip_ms };
}
