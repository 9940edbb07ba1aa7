import QuickLRU from "quick-lru";
import type { Settings } from "../platform/settings.ts";
import { sleep } from "../platform/time.ts";

/** Covers clocks that run at slightly different rates, and timers that are rounded to the millisecond. */
const MARGIN_MS = 50;
// Each store holds up to twice its number.
const MAX_LEASES = 5000;
const MAX_BULKY_LEASES = 100;

interface Lease<Value> {
  value: Value;
  /** Taken before the read began, so the value was current at some moment after it. */
  sinceMs: number;
  renewing: boolean;
}

/** Whether a value that was read is held, and whether it is large enough to need the smaller store. */
export type Keeping = "no" | "yes" | "bulky";

/** What this isolate read about its callers, each good for one lease. */
export class Leases<Value> {
  readonly #held = new QuickLRU<string, Lease<Value>>({ maxSize: MAX_LEASES });
  readonly #bulky = new QuickLRU<string, Lease<Value>>({ maxSize: MAX_BULKY_LEASES });
  readonly #lengthMs: number;
  readonly #keeping: (value: Value) => Keeping;

  constructor(lengthMs: number, keeping: (value: Value) => Keeping) {
    this.#lengthMs = lengthMs;
    this.#keeping = keeping;
  }

  /** The value, if its lease still runs. `renew` is called once, halfway through. */
  get(id: string, now: number, renew: () => void): Value | undefined {
    const lease = this.#held.get(id) ?? this.#bulky.get(id);
    if (!lease) return undefined;
    const age = now - lease.sinceMs;
    // A negative age means the clock was set back, and the true age is unknown.
    if (age < 0 || age >= this.#lengthMs) return undefined;
    if (age >= this.#lengthMs / 2 && !lease.renewing) {
      lease.renewing = true;
      renew();
    }
    return lease.value;
  }

  /** Whether a lease was held for this id, even one that has run out. */
  hasSeen(id: string): boolean {
    return this.#held.has(id) || this.#bulky.has(id);
  }

  /** Reads afresh, and replaces what was held. */
  async load(id: string, read: () => Promise<Value | undefined>): Promise<Value | undefined> {
    const sinceMs = Date.now();
    const value = await read();
    this.#held.delete(id);
    this.#bulky.delete(id);
    if (value === undefined) return undefined;
    const store = { no: undefined, yes: this.#held, bulky: this.#bulky }[this.#keeping(value)];
    store?.set(id, { value, sinceMs, renewing: false });
    return value;
  }
}

/** Called after a commit. When it returns, every lease on what came before has run out, in every isolate. */
export async function outlastLeases(settings: Settings): Promise<void> {
  const waitMs = Math.max(settings.ACCESS_LEASE_MS, settings.ACCESS_SETTLE_MS);
  if (waitMs > 0) await sleep(waitMs + MARGIN_MS);
}
