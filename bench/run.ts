import { parseArgs } from "node:util";
import { type Contender, DISTANCE_MS, openArena } from "./arena.ts";
import { CONNECTIONS, hitRate, latency, median, post, type Target, throughput } from "./load.ts";
import { startupTimes } from "./startup.ts";

const CALLERS = ["key", "user"] as const;
const LOCAL = ["hot", "cold", "peer", "floor"] as const;
const DISTANT = ["distant", "distant-peer"] as const;

type Caller = (typeof CALLERS)[number];
type Credentials = Record<Caller, Target["headers"]>;
type Figures = Record<Contender, number>;

const { values: flags } = parseArgs({ options: { quick: { type: "boolean" }, json: { type: "boolean" } } });
const { rounds, seconds, probes } = flags.quick
  ? { rounds: 5, seconds: 1, probes: 2 }
  : { rounds: 9, seconds: 2, probes: 5 };
// With --json, standard output is the result alone.
const say = flags.json ? console.error : console.log;

const miniflare = await openArena();
const origins = new Map<Contender, string>();
for (const contender of [...LOCAL, ...DISTANT])
  origins.set(contender, (await miniflare.unsafeGetDirectURL(contender)).origin);

function at(contender: Contender, headers: Target["headers"]): Target {
  return { origin: origins.get(contender) ?? "", contender, headers };
}

async function create<Data>(path: string, headers: Target["headers"], body: object): Promise<Data> {
  return (JSON.parse(await post(at("hot", headers), `/api/v1${path}`, body)) as { data: Data }).data;
}

async function newKey(user: Target["headers"]): Promise<Target["headers"]> {
  const { key } = await create<{ key: string }>("/api-keys", user, { name: "Bench", scopes: ["members:write"] });
  return { "x-api-key": key };
}

async function signUp(): Promise<Credentials> {
  const account = { email: "bench@example.com", password: "correct horse battery", name: "Bench" };
  const authorization = `Bearer ${(await create<{ access_token: string }>("/auth/register", {}, account)).access_token}`;
  const { id } = await create<{ id: string }>("/workspaces", { authorization }, { name: "Bench" });
  const user = { authorization, "x-workspace-id": id };
  return { user, key: await newKey(user) };
}

async function measure(target: (contender: Contender) => Target): Promise<Figures> {
  const samples = new Map<Contender, number[]>([...LOCAL, ...DISTANT].map((contender) => [contender, []]));
  // Round 0 warms the compiler up and is not counted.
  for (let round = 0; round <= rounds; round++) {
    const record = (contender: Contender, value: number): unknown => round > 0 && samples.get(contender)?.push(value);
    for (const contender of round % 2 === 0 ? LOCAL : LOCAL.toReversed()) {
      record(contender, await throughput(target(contender), round === 0 ? 2 : seconds));
    }
    for (const contender of DISTANT) {
      // Hot is a caller who was seen a moment ago.
      await latency(target(contender));
      for (let probe = 0; probe < probes; probe++) record(contender, await latency(target(contender)));
    }
  }
  return Object.fromEntries([...samples].map(([contender, values]) => [contender, median(values)])) as Figures;
}

function ratios(figures: Figures): Record<string, number> {
  const over = (a: Contender, b: Contender): number => Number((figures[a] / figures[b]).toPrecision(3));
  return {
    hot_vs_peer: over("hot", "peer"),
    cold_vs_peer: over("cold", "peer"),
    hot_vs_floor: over("hot", "floor"),
    distant_p50_vs_peer: over("distant", "distant-peer"),
  };
}

async function reportHitRates(user: Target["headers"]): Promise<void> {
  for (const perSecond of [0.1, 1, 10, 100]) {
    const keys = await Promise.all(Array.from({ length: Math.min(500, 100 / perSecond) }, () => newKey(user)));
    const rate = await hitRate(
      keys.map((headers) => at("distant", headers)),
      perSecond,
      20,
    );
    say(`A key at ${perSecond} requests/s: ${(rate * 100).toFixed(1)}% of checks come from a lease`);
  }
}

try {
  const own = await signUp();
  const peer = JSON.parse(await post(at("peer", {}), "/setup", {})) as Credentials;
  const result: Partial<Record<Caller, unknown>> = {};
  say(`POST /authorize: medians of ${rounds} rounds of ${seconds} s, with ${CONNECTIONS} connections`);
  for (const caller of CALLERS) {
    const figures = await measure((contender) => at(contender, (contender.endsWith("peer") ? peer : own)[caller]));
    const [hot, cold, theirs, floor] = LOCAL.map((contender) => Math.round(figures[contender]));
    const [near, far] = DISTANT.map((contender) => figures[contender].toFixed(1));
    result[caller] = ratios(figures);
    say(`\n${caller}\n  requests/s: hot ${hot}, leases off ${cold}, Better Auth ${theirs}, bare Hono ${floor}`);
    say(
      `  median ms with D1 ${DISTANCE_MS} ms away: hot ${near}, Better Auth ${far}\n  ${JSON.stringify(result[caller])}\n`,
    );
  }
  if (!flags.quick) {
    await reportHitRates(own.user);
    say(`Start-up CPU: ${median(await startupTimes(7))} ms, the median of 7`);
  }
  if (flags.json) console.log(JSON.stringify(result));
} finally {
  await miniflare.dispose();
}
