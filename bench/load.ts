import { Agent, request } from "node:http";
import { createRequire } from "node:module";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { type Contender, DISTANCE_MS, PEER_FOLDER } from "./arena.ts";

export const CONNECTIONS = 16;
const PATH = "/api/v1/authorize";
const QUESTION = { permission: "members:write" };

export interface Target {
  /** Always on loopback. */
  origin: string;
  contender: Contender;
  headers: Record<string, string>;
}

interface LoadResult {
  duration: number;
  errors: number;
  mismatches: number;
  non2xx: number;
  requests: { total: number };
}

const agent = new Agent({ keepAlive: true });

function headersOf({ headers }: Target): Record<string, string> {
  return { "cf-connecting-ip": "127.0.0.1", "content-type": "application/json", ...headers };
}

function isAllowed(body: string): boolean {
  return body.startsWith('{"data":{"allowed":true');
}

export function post(target: Target, path: string, body: unknown): Promise<string> {
  return new Promise((resolve, reject) => {
    request(target.origin + path, { method: "POST", agent, headers: headersOf(target) }, (response) =>
      resolve(text(response)),
    )
      .on("error", reject)
      .end(JSON.stringify(body));
  });
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? Number.NaN) + (sorted[Math.ceil(middle)] ?? Number.NaN)) / 2;
}

/** Requests a second. Any answer but "allowed" ends the benchmark. */
export async function throughput(target: Target, seconds: number): Promise<number> {
  const autocannon = createRequire(join(PEER_FOLDER, "package.json"))("autocannon") as (
    options: object,
  ) => Promise<LoadResult>;
  const { duration, errors, mismatches, non2xx, requests } = await autocannon({
    url: target.origin + PATH,
    method: "POST",
    headers: headersOf(target),
    body: JSON.stringify(QUESTION),
    connections: CONNECTIONS,
    duration: seconds,
    sampleInt: 100,
    verifyBody: isAllowed,
  });
  if (errors + mismatches + non2xx > 0)
    throw new Error(`${target.contender} gave wrong answers: ${JSON.stringify({ errors, mismatches, non2xx })}`);
  // Requests that were in flight at the end must not run into the next contender's turn.
  await sleep(100);
  return requests.total / duration;
}

/** The milliseconds that one check takes. */
export async function latency(target: Target): Promise<number> {
  const startedAt = performance.now();
  const answer = await post(target, PATH, QUESTION);
  if (!isAllowed(answer)) throw new Error(`${target.contender} gave a wrong answer: ${answer}`);
  return performance.now() - startedAt;
}

/** The share of checks that do not wait for the distant database, when each target asks at random times at this rate. */
export async function hitRate(targets: Target[], perSecond: number, seconds: number): Promise<number> {
  // The first two seconds are left out: nobody holds a lease at the start.
  const countFrom = performance.now() + 2000;
  const endAt = countFrom + seconds * 1000;
  const counted: Promise<number>[] = [];
  await Promise.all(
    targets.map(async (target) => {
      for (let at = performance.now(); ; ) {
        at -= (Math.log(1 - Math.random()) * 1000) / perSecond;
        if (at >= endAt) return;
        await sleep(Math.max(0, at - performance.now()));
        const check = latency(target);
        if (at >= countFrom) counted.push(check);
      }
    }),
  );
  const times = await Promise.all(counted);
  return times.filter((ms) => ms < DISTANCE_MS).length / times.length;
}
