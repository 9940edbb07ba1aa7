import type { LimitDefinition } from "../../../contract/config.ts";
import { DAY_MS } from "../../../platform/time.ts";

export interface Period {
  startMs: number;
  /** Null for a running total. */
  endMs: number | null;
}

/** As Stripe bills: on the anchor's day and at its time, in UTC, or on the last day of a month that is too short. */
function turnIn(year: number, month: number, anchorMs: number): number {
  const lastDay = new Date(Date.UTC(year, month + 1, 0)).getUTCDate();
  return Date.UTC(year, month, Math.min(new Date(anchorMs).getUTCDate(), lastDay)) + (anchorMs % DAY_MS);
}

/** The period that holds `now`. Without a subscription's anchor, months are the calendar's. */
export function periodAt(now: number, { per }: LimitDefinition, anchorMs: number | null): Period {
  if (!per) return { startMs: 0, endMs: null };
  const today = new Date(now);
  const turn = (months: number): number => turnIn(today.getUTCFullYear(), today.getUTCMonth() + months, anchorMs ?? 0);
  return turn(0) <= now ? { startMs: turn(0), endMs: turn(1) } : { startMs: turn(-1), endMs: turn(0) };
}
