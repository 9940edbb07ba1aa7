import { afterEach, describe, expect, test, vi } from "vitest";
import { Pace } from "../../src/access/lease/pace.ts";
import { History } from "../../src/access/relays/history.ts";
import { RelayLink } from "../../src/access/relays/link.ts";
import { MAX_HELD, MAX_IN_A_ROUND, RegionUsage } from "../../src/access/relays/region-usage.ts";
import { toldWhereabouts } from "../../src/access/relays/regions.ts";
import { SPLIT_ABOVE, Split } from "../../src/access/relays/split.ts";
import { Stopwatch } from "../../src/access/relays/stopwatch.ts";

afterEach(() => vi.useRealTimers());

test.each([-3_600_000, -200, 0, 3_600_000])("a clock that jumps by %i ms shortens an age by under a tick", (jumpMs) => {
  vi.useFakeTimers();
  const watch = new Stopwatch(1000);
  vi.advanceTimersByTime(310);
  vi.setSystemTime(Date.now() + jumpMs);
  vi.advanceTimersByTime(100);
  expect(watch.elapsedMs).toBeGreaterThanOrEqual(410 - 25);
});

describe("a relay's history", () => {
  const at = (seq, id = `${seq}`) => ({ changeSeq: seq, changeId: id, auditSeq: 1, auditId: "a", untrackedId: null });

  function history(...steps) {
    const made = new History();
    for (const [seq, ...touched] of steps) made.add(at(seq), new Set(touched));
    return made;
  }

  test("gives all that was touched since a position of its own, and nothing of any other", () => {
    const known = history([1, "*"], [3, "a"], [3], [4, "b", "a"]);
    const positions = [undefined, at(1), at(4), at(2), at(5), at(3, "restored")];
    expect(positions.map((each) => known.touchedSince(each))).toEqual([["*"], ["a", "b"], [], null, null, null]);
  });

  test("forgets what came before a restore, and what is far behind", () => {
    expect(history([1, "*"], [2, "a"], [1, "*"]).touchedSince(at(2))).toBeNull();
    const long = history(...Array.from({ length: 6000 }, (_, seq) => [seq, "a"]));
    expect([long.touchedSince(at(0)), long.touchedSince(at(5000))]).toEqual([null, ["a"]]);
  });
});

test("a region's relay splits until each is well below 1,000 requests a second, stays so, and joins again", () => {
  const relays = new Map();
  const isolates = Array.from({ length: 4000 }, (_, lot) => ({ lot, relays: 1 }));
  let now = 0;
  /** Each asks three times a second. Gives the last second's requests to each relay. */
  function run(count, seconds) {
    const load = new Map();
    for (let second = 0; second < seconds; second++) {
      load.clear();
      for (let n = 0; n < 3 * count; n++, now += 1000 / (3 * count)) {
        const isolate = isolates[n % count];
        const name = isolate.lot % isolate.relays;
        if (!relays.has(name)) relays.set(name, new Split());
        isolate.relays = relays.get(name).advise(isolate.relays, now);
        load.set(name, (load.get(name) ?? 0) + 1);
      }
    }
    return [...load.values()];
  }
  expect(run(150, 5)).toEqual([450]);
  expect(run(300, 3)).toEqual([450, 450]);
  expect(Math.max(...run(4000, 5))).toBeLessThanOrEqual(SPLIT_ABOVE);
  expect(run(4000, 25)).toEqual(Array(32).fill(375));
  expect(run(50, 40)).toEqual([150]);
});

describe("an isolate's region", () => {
  function nameAfter(...places) {
    const link = new RelayLink({}, 1000);
    for (const [second, cf] of places.entries()) link.locate({ cf }, second * 1000);
    return link.name;
  }
  const [PARIS, TOKYO] = [
    { continent: "EU", longitude: "2.3" },
    { continent: "AS", longitude: "139.7" },
  ];

  test.each([
    [{ continent: "NA", longitude: "-122.4" }, "wnam-0"],
    [{ continent: "NA" }, "enam-0"],
    [PARIS, "weur-0"],
    [{ continent: "AS", longitude: "55.3" }, "me-0"],
    [TOKYO, "apac-0"],
    [{ continent: "constructor" }, "anywhere-0"],
    [undefined, "anywhere-0"],
  ])("for %j is %s", (cf, name) => expect(nameAfter(cf)).toBe(name));

  test("is where most of its requests come from", () => {
    expect(nameAfter(TOKYO, PARIS, PARIS, PARIS, undefined, TOKYO)).toBe("weur-0");
  });

  test("can be told over the service binding, and is the relay's location hint", async () => {
    const getByName = vi.fn(() => ({ exchange: async () => ({ relays: 1 }) }));
    const [link, request] = [new RelayLink({ getByName }, 1000), {}];
    toldWhereabouts.set(request, TOKYO);
    link.locate(request, 0);
    await link.exchange({});
    expect(getByName.mock.calls).toEqual([["apac-0", { locationHint: "apac" }]]);
  });
});

test("isolates that lose a relay together turn to the primary at different times, all before their leases end", async () => {
  vi.useFakeTimers({ now: 0 });
  vi.spyOn(console, "warn").mockImplementation(() => {});
  const turning = Array.from({ length: 200 }, async () => {
    const pace = new Pace(1000);
    pace.primaryAnswered(80);
    await new RelayLink({}, 1000).renew(() => Promise.reject(new Error("down")), pace.askingRelay(0, 400, 10));
    return Date.now();
  });
  await vi.advanceTimersByTimeAsync(400);
  const turnedAt = await Promise.all(turning);
  expect(Math.max(...turnedAt)).toBeLessThan(400 - 80);
  expect(Math.max(...turnedAt) - Math.min(...turnedAt)).toBeGreaterThan(70);
});

describe("a relay's usage", () => {
  const count = (key, amount, limit, tenant = "acme") => ({ key, tenant, amount, limit, expiresAt: 60_000 });
  const report = (...counts) => ({ nowMs: 1, counts, stamps: [] });
  const written = (usage) => usage.take().report.counts.map(({ key, amount }) => `${key} ${amount}`);

  test("writes a count once it is a twentieth of its limit, and every one from half", () => {
    const usage = new RegionUsage();
    const after = (amount) => usage.add(report(count("key", amount, 1000)), 1) && written(usage);
    expect([after(49), after(1), after(1)]).toEqual([[], ["key 50"], []]);
    usage.learn([{ key: "key", count: 500, expiresAt: 60_000 }]);
    expect([written(usage), after(1)]).toEqual([["key 1"], ["key 1"]]);
  });

  test("the relays of a split region share that twentieth", () => {
    const usage = new RegionUsage();
    usage.add(report(count("key", 5, 1000)), 16);
    expect(written(usage)).toEqual(["key 5"]);
  });

  test("a tenant with a great many keys displaces only its own", () => {
    const usage = new RegionUsage();
    const flood = (from) => Array.from({ length: MAX_HELD }, (_, n) => count(`flood ${from + n}`, 5, 10, "flood"));
    usage.add({ ...report(), counts: flood(0) }, 1);
    usage.add(report(count("key", 1, 10)), 1);
    usage.add({ ...report(), counts: flood(MAX_HELD) }, 1);
    const first = written(usage);
    expect([first.length, first.includes("key 1")]).toEqual([MAX_IN_A_ROUND, true]);
    expect(usage.add(report(count("key", 1, 10)), 1)).toMatchObject([{ count: 2 }]);
  });
});
