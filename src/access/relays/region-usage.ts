import QuickLRU from "quick-lru";
import { MINUTE_MS } from "../../platform/time.ts";
import type { Count, Report, Stamp, Total } from "../limits/reports.ts";

export const MAX_HELD = 50_000;
/** Of each sort. A larger batch would delay the question that it rides with. */
export const MAX_IN_A_ROUND = 1000;
/**
 * The part of a limit that one region may use without writing it. There are ten regions at most, so under half of a
 * limit is ever unwritten, and past half every use is written.
 */
const UNWRITTEN_PART = 1 / 20;

interface Window extends Omit<Count, "amount"> {
  /** Everywhere, as far as this relay knows. */
  used: number;
  unwritten: number;
  mayBeUnwritten: number;
}

/** At most `limit` of them. Tenants take turns, so one with a great many displaces only its own. */
function fairly<Item extends { tenant: string }>(items: Iterable<Item>, limit: number): Item[] {
  const turns = new Map<string, number>();
  const ranked = Array.from(items, (item) => {
    const turn = turns.get(item.tenant) ?? 0;
    turns.set(item.tenant, turn + 1);
    return { item, turn };
  });
  return ranked
    .sort((a, b) => a.turn - b.turn)
    .slice(0, limit)
    .map(({ item }) => item);
}

function isWorthWriting({ used, limit, unwritten, mayBeUnwritten }: Window): boolean {
  return unwritten > 0 && (unwritten >= mayBeUnwritten || used >= limit / 2);
}

/** Adds up the use that a relay's isolates report. A count far below its limit is read, which is cheap, and not written. */
export class RegionUsage {
  #windows = new Map<string, Window>();
  /** Used since they were last compared with the database. */
  #active = new Set<Window>();
  #stamps = new Map<string, Stamp>();
  readonly #stampedAtMs = new QuickLRU<string, number>({ maxSize: MAX_HELD / 2 });
  /** The isolates' time, so that a relay whose clock is off writes no wrong date. */
  #nowMs = 0;

  get isPending(): boolean {
    return this.#active.size + this.#stamps.size > 0;
  }

  /** `relays` is how many the region has. Gives what is known of the reported counts. */
  add({ nowMs, counts, stamps }: Report, relays: number): Total[] {
    this.#nowMs = nowMs;
    for (const stamp of stamps)
      if (stamp.atMs - (this.#stampedAtMs.get(stamp.id) ?? 0) >= MINUTE_MS) this.#stamps.set(stamp.id, stamp);
    const totals = counts.map((count) => this.#count(count, relays));
    if (Math.max(this.#windows.size, this.#stamps.size) > MAX_HELD) this.#trim();
    return totals;
  }

  /** What to write, and the counters to read. */
  take(): { report: Report; watched: string[] } {
    const stamps = fairly(this.#stamps.values(), MAX_IN_A_ROUND);
    for (const { id, atMs } of stamps) {
      this.#stamps.delete(id);
      this.#stampedAtMs.set(id, atMs);
    }
    const active = [...this.#active];
    const written = fairly(active.filter(isWorthWriting), MAX_IN_A_ROUND);
    const read = fairly(
      active.filter((window) => !isWorthWriting(window)),
      MAX_IN_A_ROUND,
    );
    const counts = written.map(({ key, tenant, limit, expiresAt, unwritten }) => {
      return { key, tenant, limit, expiresAt, amount: unwritten };
    });
    for (const window of written) window.unwritten = 0;
    for (const window of [...written, ...read]) this.#active.delete(window);
    return { report: { nowMs: this.#nowMs, counts, stamps }, watched: read.map(({ key }) => key) };
  }

  learn(totals: Total[]): void {
    for (const { key, count, expiresAt } of totals) {
      const window = this.#windows.get(key);
      if (!window || expiresAt <= this.#nowMs) continue;
      window.used = Math.max(window.used, count + window.unwritten);
      window.expiresAt = expiresAt;
      if (isWorthWriting(window)) this.#active.add(window);
    }
  }

  #count({ amount, ...count }: Count, relays: number): Total {
    const { key, limit } = count;
    let window = this.#windows.get(key);
    if (!window || window.expiresAt <= this.#nowMs) {
      if (window) this.#active.delete(window);
      window = { ...count, used: 0, unwritten: 0, mayBeUnwritten: 0 };
      this.#windows.set(key, window);
    }
    window.limit = limit;
    window.mayBeUnwritten = (limit * UNWRITTEN_PART) / relays;
    window.used += amount;
    window.unwritten += amount;
    this.#active.add(window);
    return { key, count: window.used, expiresAt: window.expiresAt };
  }

  #trim(): void {
    const live = [...this.#windows.values()].filter(({ expiresAt }) => expiresAt > this.#nowMs);
    // Each tenant keeps those that are nearest their limits.
    live.sort((a, b) => b.used / b.limit - a.used / a.limit);
    this.#windows = new Map(fairly(live, 0.8 * MAX_HELD).map((window) => [window.key, window]));
    this.#active = new Set([...this.#active].filter(({ key }) => this.#windows.has(key)));
    this.#stamps = new Map(fairly(this.#stamps.values(), 0.8 * MAX_HELD).map((stamp) => [stamp.id, stamp]));
  }
}
