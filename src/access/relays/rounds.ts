import { type Results, runBatch } from "../../platform/db/batch.ts";
import { Connection } from "../../platform/db/connection.ts";
import { only } from "../../platform/db/sql.ts";
import { describeError, log } from "../../platform/log.ts";
import { SECOND_MS, sleep, within } from "../../platform/time.ts";
import { type Changes, changesSince, type Position, positionIn, touchedBy } from "../lease/changes.ts";
import { readTotals, writeReport } from "../limits/reports.ts";
import { History, positionKey } from "./history.ts";
import { type Grant, type RelayReply, type RelayRequest, type RelayRpc, ROUNDS_IN_A_LEASE } from "./protocol.ts";
import { RegionUsage } from "./region-usage.ts";
import { Split } from "./split.ts";
import { Stopwatch } from "./stopwatch.ts";

const MIN_ROUND_MS = 20;
/** It goes on asking for so many rounds after the last isolate did. */
const IDLE_ROUNDS = 4;
/** The part of a lease past which an answer is not worth handing on. */
const HAND_ON_UNTIL = 0.6;
/** The positions that one round asks about. An isolate at yet another asks the primary itself. */
const MAX_POSITIONS = 32;
const REPORT_EVERY_MS = 0.9 * SECOND_MS;
/** A database that takes no writes can still renew leases. */
const REPORT_AFTER_FAILURE_MS = 5 * SECOND_MS;
const PRIMARY_PATIENCE_MS = 3 * SECOND_MS;

/** The isolates at one position that wait for the next round. */
interface Waiting {
  from: Position | undefined;
  grant: PromiseWithResolvers<Grant | undefined>;
}

/** A relay's work. Each round is one call to the primary, however many isolates there are. */
export class Rounds implements RelayRpc {
  readonly #d1: D1Database;
  readonly #withPlans: boolean;
  readonly #history = new History();
  readonly #usage = new RegionUsage();
  readonly #split = new Split();
  #latest: { position: Position; bookmark: string | undefined; age: Stopwatch } | undefined;
  #waiting = new Map<string, Waiting>();
  #isRunning = false;
  #leaseMs = 0;
  /** The shortest lease of those who have asked since the last round. */
  #askersLeaseMs: number | undefined;
  #lastLot: number | undefined;
  /** The rounds that are left of each state. */
  readonly #left = { running: 0, asking: 0, shared: 0 };
  #reportInMs = 0;

  constructor(d1: D1Database, withPlans: boolean) {
    this.#d1 = d1;
    this.#withPlans = withPlans;
  }

  async exchange({ lot, relays, leaseMs, renewal, report }: RelayRequest): Promise<RelayReply> {
    const left = this.#left;
    if (this.#isRunning && lot !== this.#lastLot) left.shared = IDLE_ROUNDS;
    if (renewal && (renewal.mayWait || left.shared > 0)) left.asking = IDLE_ROUNDS;
    left.running = IDLE_ROUNDS;
    this.#lastLot = lot;
    this.#askersLeaseMs = Math.min(leaseMs, this.#askersLeaseMs ?? leaseMs);
    const advised = this.#split.advise(relays, Date.now());
    const totals = report ? this.#usage.add(report, relays) : [];
    const atHand = renewal && this.#atHand(renewal.from, leaseMs);
    const grant = renewal?.mayWait && !atHand?.touched ? this.#nextRound(renewal.from) : atHand;
    if (!this.#isRunning) void this.#run();
    return { grant: await grant, totals, relays: advised, isShared: left.shared > 0 };
  }

  #atHand(from: Position | undefined, leaseMs: number): Grant | undefined {
    if (!this.#latest) return undefined;
    const { position, bookmark, age } = this.#latest;
    const ageMs = age.elapsedMs;
    if (ageMs >= leaseMs * HAND_ON_UNTIL) return undefined;
    return { ageMs, position, bookmark, touched: this.#history.touchedSince(from) };
  }

  /** That round puts the isolate's own question, so the relay need know nothing of its position. */
  #nextRound(from: Position | undefined): Promise<Grant | undefined> | undefined {
    const key = positionKey(from);
    if (!this.#waiting.has(key) && this.#waiting.size < MAX_POSITIONS)
      this.#waiting.set(key, { from, grant: Promise.withResolvers() });
    return this.#waiting.get(key)?.grant.promise;
  }

  async #run(): Promise<void> {
    const left = this.#left;
    this.#isRunning = true;
    while (left.running > 0 || this.#usage.isPending) {
      this.#leaseMs = this.#askersLeaseMs ?? this.#leaseMs;
      this.#askersLeaseMs = undefined;
      const roundMs = Math.max(MIN_ROUND_MS, this.#leaseMs / ROUNDS_IN_A_LEASE);
      const isAsking = left.asking > 0;
      for (const state of ["running", "asking", "shared"] as const) left[state] = Math.max(0, left[state] - 1);
      await Promise.all([sleep(roundMs), this.#round(isAsking)]);
      this.#reportInMs -= roundMs;
    }
    this.#isRunning = false;
  }

  async #round(isAsking: boolean): Promise<void> {
    const isReporting = this.#reportInMs <= 0 && this.#usage.isPending;
    if (!isAsking && !isReporting) return;
    const waiting = [...this.#waiting.values()];
    this.#waiting = new Map();
    if (isReporting) this.#reportInMs = REPORT_EVERY_MS;
    try {
      await this.#ask(waiting, isReporting);
    } catch (error) {
      log("warn", "relay_round_failed", { error: describeError(error) });
      if (isReporting) this.#reportInMs = REPORT_AFTER_FAILURE_MS;
      for (const { grant } of waiting) grant.resolve(undefined);
    }
  }

  async #ask(waiting: Waiting[], isReporting: boolean): Promise<void> {
    const primary = new Connection(this.#d1);
    const { db } = primary;
    const before = this.#latest;
    const own = changesSince(db, before?.position, this.#withPlans);
    const theirs = waiting.map((each) => ({ ...each, question: changesSince(db, each.from, this.#withPlans) }));
    const use = isReporting ? this.#usage.take() : undefined;
    const write = use && writeReport(db, use.report);
    const counts = use && write ? [write.totals, readTotals(db, use.watched)] : [];
    const batch = [own, ...theirs.map(({ question }) => question), ...(write?.stamps ?? []), ...counts];
    // Started before the question is sent, so the answer holds every change that was committed before then.
    const age = new Stopwatch(this.#leaseMs);
    const results = await within<Results | undefined>(PRIMARY_PATIENCE_MS, runBatch(db, batch), undefined);
    if (!results) throw new Error("The primary did not answer");

    const changes = only<Changes>(results(own));
    const [position, bookmark] = [positionIn(changes), primary.bookmark];
    before?.age.stop();
    this.#latest = { position, bookmark, age };
    this.#history.add(position, touchedBy(changes, before?.position));
    // These isolates asked before the primary was asked, so none of their lease was spent by then.
    for (const { from, grant, question } of theirs)
      grant.resolve({ ageMs: 0, position, bookmark, touched: [...touchedBy(only<Changes>(results(question)), from)] });
    for (const totals of counts) this.#usage.learn(results(totals));
  }
}
