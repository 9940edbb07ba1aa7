import { describeError, log } from "../../platform/log.ts";
import { once, type Runtime } from "../../platform/runtime.ts";
import { isYoungerThan, MINUTE_MS, SECOND_MS, sleep, within } from "../../platform/time.ts";
import { followsPlans, type Position } from "../lease/changes.ts";
import type { Grant, RelayReply, RelayRequest, RelayRpc } from "./protocol.ts";
import { RegionVote, regionOf } from "./regions.ts";

/** The part of a lease that a round trip may take. A relay that is further off leaves too little of it. */
const TOO_FAR = 0.25;
const MAX_REST_MS = MINUTE_MS;
/** For how long an isolate goes by what its relay said of being shared. */
const TRUST_SHARED_MS = 5 * MINUTE_MS;

type Message = Pick<RelayRequest, "renewal" | "report">;

/** Such an answer says nothing of how far away the relay is. */
function hasWaited({ renewal }: Message, grant: Grant | undefined): boolean {
  return renewal?.mayWait === true && !grant?.ageMs;
}

function drawLot(): number {
  return Math.floor(Math.random() * 2 ** 32);
}

/** An isolate's side of the relays: which one is its own, and whether that is worth asking. */
export class RelayLink {
  /** The round trip to the relay, smoothed. */
  tripMs = 0;
  readonly #namespace: DurableObjectNamespace;
  readonly #leaseMs: number;
  readonly #withPlans: boolean;
  readonly #vote = new RegionVote();
  #votedAtMs = Number.NEGATIVE_INFINITY;
  #lot = drawLot();
  #relays = 1;
  #isFar = false;
  #misses = 0;
  #rest = { sinceMs: 0, forMs: 0 };
  #heard = { atMs: Number.NEGATIVE_INFINITY, isShared: false };

  constructor(namespace: DurableObjectNamespace, leaseMs: number, withPlans: boolean) {
    this.#namespace = namespace;
    this.#leaseMs = leaseMs;
    this.#withPlans = withPlans;
  }

  get name(): string {
    return `${this.#vote.region ?? "anywhere"}-${this.#lot % this.#relays}`;
  }

  /** Looks at one request a second, since reading `cf` parses it. */
  locate(request: Request, now: number): void {
    if (isYoungerThan(SECOND_MS, this.#votedAtMs, now)) return;
    this.#votedAtMs = now;
    this.#vote.add(regionOf(request));
  }

  isUsable(now: number): boolean {
    return !isYoungerThan(this.#rest.forMs, this.#rest.sinceMs, now);
  }

  /** Throws if the relay does. */
  async exchange(message: Message): Promise<RelayReply> {
    const sentAtMs = Date.now();
    // A stub belongs to one request, and stays broken after an error.
    const relay = this.#namespace.getByName(this.name, { locationHint: this.#vote.region }) as unknown as RelayRpc;
    const own = { lot: this.#lot, relays: this.#relays, leaseMs: this.#leaseMs, withPlans: this.#withPlans };
    const reply = await relay.exchange({ ...own, ...message });
    const now = Date.now();
    if (!hasWaited(message, reply.grant)) this.#noteTrip(now - sentAtMs);
    this.#relays = reply.relays;
    this.#heard = { atMs: now, isShared: reply.isShared };
    return reply;
  }

  /**
   * Gives a grant, or undefined once `patienceMs` is over and never sooner: isolates that lose a relay together then turn
   * to the primary each in its own time.
   */
  async renew(send: () => Promise<RelayReply>, patienceMs: number): Promise<Grant | undefined> {
    const startedAtMs = Date.now();
    // An error is most often a restart, and the next request starts the relay again.
    const asking = send()
      .catch(() => sleep((Math.random() * patienceMs) / 2).then(send))
      .catch((error) => log("warn", "relay_failed", { error: describeError(error) }));
    const grant = (await within(patienceMs, asking, undefined))?.grant;
    if (grant && !this.#isFar) this.#misses = 0;
    else if (!grant || grant.ageMs > 0) this.noteMiss();
    if (!grant) await sleep(Math.min(patienceMs, Math.max(0, startedAtMs + patienceMs - Date.now())));
    return grant;
  }

  /** What the relay has at hand, for a check that is waiting. It is asked only if it is likely to have something. */
  async peek(from: Position | undefined): Promise<Grant | undefined> {
    const now = Date.now();
    const { atMs, isShared } = this.#heard;
    if (!isShared || !isYoungerThan(TRUST_SHARED_MS, atMs, now) || !this.isUsable(now)) return undefined;
    const asking = this.exchange({ renewal: { from, mayWait: false } }).catch(() => undefined);
    const reply = await within(2 * this.tripMs + this.#leaseMs / 20, asking, undefined);
    if (!reply?.grant) this.#heard = { atMs: now, isShared: false };
    return reply?.grant;
  }

  /** Learns whether `peek` is worth it, for an isolate that is used too seldom to renew. At most once a minute. */
  async scout(): Promise<void> {
    const now = Date.now();
    if (isYoungerThan(MINUTE_MS, this.#heard.atMs, now) || !this.isUsable(now)) return;
    this.#heard = { ...this.#heard, atMs: now };
    await this.exchange({}).catch(() => this.noteMiss());
  }

  /** From the second in a row, it does without for a random and growing time, and may then try another of the region's. */
  noteMiss(): void {
    if (++this.#misses < 2) return;
    const longestMs = Math.min(MAX_REST_MS, this.#leaseMs * 2 ** (this.#misses - 1));
    this.#rest = { sinceMs: Date.now(), forMs: (longestMs * (1 + Math.random())) / 2 };
    this.#lot = drawLot();
  }

  #noteTrip(ms: number): void {
    this.tripMs += (Math.min(Math.max(ms, 0), this.#leaseMs / 2) - this.tripMs) / 4;
    this.#isFar = Math.min(ms, this.tripMs) > this.#leaseMs * TOO_FAR;
  }
}

/** Undefined where isolates ask the primary themselves. */
export const relayLinkFor = once(({ env, settings }: Runtime) =>
  env.RELAYS && settings.USE_RELAYS && settings.ACCESS_LEASE_MS > 0
    ? new RelayLink(env.RELAYS, settings.ACCESS_LEASE_MS, followsPlans(settings))
    : undefined,
);
