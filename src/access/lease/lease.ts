import { runBatch } from "../../platform/db/batch.ts";
import { Connection } from "../../platform/db/connection.ts";
import { type Db, only } from "../../platform/db/sql.ts";
import { type Background, defer, once, type Runtime } from "../../platform/runtime.ts";
import { isYoungerThan } from "../../platform/time.ts";
import { usageFor } from "../limits/usage.ts";
import { type RelayLink, relayLinkFor } from "../relays/link.ts";
import type { Grant } from "../relays/protocol.ts";
import { type Changes, changesSince, followsPlans, type Position, positionIn, touchedBy } from "./changes.ts";
import type { Lookup } from "./lookup.ts";
import { isTouched, Memory } from "./memory.ts";
import { Pace } from "./pace.ts";
import { EVERYONE } from "./touches.ts";

/** After so many leases without one, an isolate would rather forget its callers than wait for the primary. */
const LONG_IDLE = 10;

/** One answer of the primary, and the time for which it counts. */
interface Term {
  /** Taken before the question was sent, so the answer holds every change that was committed before this time. */
  sinceMs: number;
  position: Position;
  /** Reads at the answer's bookmark. Undefined when replicas are not used. */
  replica: Connection | undefined;
  /** The subjects of the changes since the term before. */
  touched: Set<string>;
  next?: Term;
}

/**
 * An isolate's right to judge callers without asking the primary. One question renews it for all the facts that it
 * holds, and drops those that were touched. It is safe because a change waits out one lease before it answers.
 */
export class Lease {
  /** How often it has had to drop everything, as after a restore. */
  flushes = 0;
  readonly #runtime: Runtime;
  readonly #lengthMs: number;
  readonly #memory = new Memory();
  #term: Term | undefined;
  readonly #pace: Pace;
  readonly #link: RelayLink | undefined;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    this.#lengthMs = runtime.settings.ACCESS_LEASE_MS;
    this.#pace = new Pace(this.#lengthMs);
    this.#link = relayLinkFor(runtime);
  }

  /** While the lease runs: a bookmark that holds every change whose maker has had an answer and waited for it. */
  get bookmark(): string | undefined {
    return this.#running(Date.now())?.replica?.replicaAt;
  }

  /** How long until it should be renewed. 0 is now. */
  dueInMs(now: number): number {
    return this.#pace.dueInMs(now);
  }

  /** For reading many facts at one moment. Undefined unless the lease runs. */
  get memory(): Pick<Memory, "get"> | undefined {
    return this.#running(Date.now()) && this.#memory;
  }

  /** The answer from memory, if the lease runs. */
  recall<Value>(lookup: Lookup<Value>, context: Background): Value | undefined {
    const now = Date.now();
    const term = this.#running(now);
    if (!term) return undefined;
    const reread = (): void =>
      defer(context, this.#readAndHold(lookup, term.replica?.db ?? this.#runtime.db, term, term.sinceMs));
    return this.#memory.get(lookup.id, now, reread) as Value | undefined;
  }

  /** The answer from a replica, if the lease runs or a relay has one at hand. It may lack what was added without a wait. */
  async fromReplica<Value>(lookup: Lookup<Value>): Promise<Value | undefined> {
    const term = this.#running(Date.now()) ?? (await this.#resume());
    return term?.replica && this.#readAndHold(lookup, term.replica.db, term, term.sinceMs);
  }

  async nearby<Value>(lookup: Lookup<Value>, context: Background): Promise<Value | undefined> {
    return this.recall(lookup, context) ?? this.fromReplica(lookup);
  }

  /** The answer as it is now. */
  fromPrimary<Value>(lookup: Lookup<Value>): Promise<Value | undefined> {
    return this.#readAndHold(lookup, this.#runtime.db, this.#term, Date.now());
  }

  /** The same. If the lease has run out and nobody else is renewing it, the same round trip does that too. */
  async fromPrimaryRenewing<Value>(lookup: Lookup<Value>): Promise<Value | undefined> {
    const now = Date.now();
    if (this.#lengthMs === 0 || this.#running(now) || this.dueInMs(now) > 0) return this.fromPrimary(lookup);
    const { db, question, receive } = this.#prepareQuestion();
    const { statement, valueIn } = lookup.inBatch(db);
    const results = await runBatch(db, [question, statement]);
    const value = valueIn(results(statement));
    this.#hold(lookup, value, receive(only(results(question))), now);
    return value;
  }

  async renew(): Promise<void> {
    if (this.#link?.isUsable(Date.now()) && (await this.#renewThrough(this.#link))) return;
    const { db, question, receive } = this.#prepareQuestion();
    receive(only((await runBatch(db, [question]))(question)));
  }

  /** False if the primary must be asked after all. */
  async #renewThrough(link: RelayLink): Promise<boolean> {
    const [before, now, { name }] = [this.#term, Date.now(), link];
    const renewal = { from: before?.position, mayWait: true };
    const send = () => usageFor(this.#runtime).rideOn((report) => link.exchange({ renewal, report }));
    const grant = await link.renew(send, this.#pace.askingRelay(now, this.#endsAtMs, link.tripMs));
    if (this.#term !== before) return true;
    if (!grant) return false;
    this.#accept(grant, now);
    this.#pace.planRelay(now, this.#endsAtMs, link.tripMs, link.name === name ? "known" : "new");
    return true;
  }

  /** Takes up a lease that has run out from the relay, which is nearer than the primary. */
  async #resume(): Promise<Term | undefined> {
    const [before, now, link] = [this.#term, Date.now(), this.#link];
    if (!link || !before?.replica || this.dueInMs(now) > 0) return undefined;
    const grant = await link.peek(before.position);
    if (grant && this.#term === before && (grant.touched || now - before.sinceMs > LONG_IDLE * this.#lengthMs)) {
      this.#accept(grant, now);
      this.#pace.planRelay(now, this.#endsAtMs, link.tripMs, "known");
    }
    return this.#running(Date.now());
  }

  /** The relay measured the age after `sentAtMs`, so the primary was asked no earlier than that long before it. */
  #accept({ ageMs, position, bookmark, touched }: Grant, sentAtMs: number): void {
    const sinceMs = sentAtMs - ageMs;
    const running = this.#running(Date.now());
    if (!running || sinceMs > running.sinceMs) this.#begin(sinceMs, position, bookmark, new Set(touched ?? [EVERYONE]));
  }

  #begin(sinceMs: number, position: Position, bookmark: string | undefined, touched: Set<string>): Term {
    const { env, settings } = this.#runtime;
    const replica = settings.READ_REPLICAS && bookmark ? new Connection(env.DB, bookmark) : undefined;
    const term = { sinceMs, position, replica, touched };
    if (this.#term) this.#term.next = term;
    this.#term = term;
    this.#memory.drop(touched);
    if (touched.has(EVERYONE)) this.flushes++;
    return term;
  }

  get #endsAtMs(): number {
    return this.#term ? this.#term.sinceMs + this.#lengthMs : 0;
  }

  #running(now: number): Term | undefined {
    return this.#term && isYoungerThan(this.#lengthMs, this.#term.sinceMs, now) ? this.#term : undefined;
  }

  /** `receive` takes the answer, and gives the newest term that is known to be no later than it. */
  #prepareQuestion(): {
    db: Db;
    question: ReturnType<typeof changesSince>;
    receive(changes: Changes): Term | undefined;
  } {
    const [before, sinceMs] = [this.#term, Date.now()];
    const primary = new Connection(this.#runtime.env.DB);
    this.#pace.askingPrimary(sinceMs);
    return {
      db: primary.db,
      question: changesSince(primary.db, before?.position, followsPlans(this.#runtime.settings)),
      receive: (changes) => {
        // Of two questions that overlap, either may have seen the later state, so only the first answer counts.
        if (this.#term !== before) return before;
        const now = Date.now();
        const term = this.#begin(sinceMs, positionIn(changes), primary.bookmark, touchedBy(changes, before?.position));
        this.#pace.primaryAnswered(now - sinceMs);
        if (this.#link?.isUsable(now)) this.#pace.planRelay(sinceMs, this.#endsAtMs, this.#link.tripMs, "new");
        return term;
      },
    };
  }

  async #readAndHold<Value>(
    lookup: Lookup<Value>,
    db: Db,
    term: Term | undefined,
    atMs: number,
  ): Promise<Value | undefined> {
    const value = await lookup.read(db);
    this.#hold(lookup, value, term, atMs);
    return value;
  }

  /** `term` is one whose changes the read saw. A later one may have touched a fact while the read was under way. */
  #hold<Value>(lookup: Lookup<Value>, value: Value | undefined, term: Term | undefined, readAtMs: number): void {
    this.#memory.delete(lookup.id);
    if (value === undefined || !term) return;
    const since: Term[] = [];
    for (let later = term.next; later; later = later.next) since.push(later);
    const now = Date.now();
    for (const fact of lookup.factsIn(value))
      if (!since.some(({ touched }) => isTouched(fact, touched))) this.#memory.set(fact, readAtMs, now);
  }
}

export const leaseFor = once((runtime: Runtime) => new Lease(runtime));
