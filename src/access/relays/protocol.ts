// What an isolate and its relay say to each other. During a deploy they run different releases, so only add to it.
import type { Position } from "../lease/changes.ts";
import type { Report, Total } from "../limits/reports.ts";

/** How often a relay asks the primary. */
export const ROUNDS_IN_A_LEASE = 3;

export interface RelayRequest {
  /** The isolate's random number, which chose this relay. */
  lot: number;
  /** How many relays it takes its region to have. */
  relays: number;
  /** The isolate's own, which another deploy's may not be. */
  leaseMs: number;
  /** Whether it must hear of changes of plan, in which deploys may differ too. */
  withPlans: boolean;
  /** Without `mayWait`, the relay answers at once with what it has. */
  renewal?: { from: Position | undefined; mayWait: boolean } | undefined;
  report?: Report | undefined;
}

/** One answer of the primary, handed on. */
export interface Grant {
  /** How long before the request arrived the primary was asked. That much of the lease is already spent. */
  ageMs: number;
  position: Position;
  bookmark: string | undefined;
  /** Whom the changes since the isolate's position touched. Null if the relay cannot tell without waiting. */
  touched: string[] | null;
}

export interface RelayReply {
  grant: Grant | undefined;
  totals: Total[];
  /** How many relays the isolate should take its region to have. */
  relays: number;
  /** Other isolates use it too, so it is likely to have an answer at hand. */
  isShared: boolean;
}

export interface RelayRpc {
  exchange(request: RelayRequest): Promise<RelayReply>;
}
