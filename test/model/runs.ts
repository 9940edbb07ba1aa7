import * as fc from "fast-check";

// MODEL_SCALE=20 runs twenty times as many cases, and MODEL_SEED picks other ones.
const scale = Number(process.env.MODEL_SCALE ?? 1);
const seed = Number(process.env.MODEL_SEED ?? 20_261_220);
const TIMEOUT_MS = 300_000 * scale;

/** A test's options. */
export const SHORT = { timeout: TIMEOUT_MS };
export const LONG = { timeout: TIMEOUT_MS, tags: "slow" };

/** A short run has a seed of its own, so that the long one does not repeat it. */
export const check = (property, runs, length, options = {}) =>
  fc.assert(property, {
    seed: length === LONG ? seed : seed + 1,
    numRuns: runs * scale,
    // Shrinking stops in time for what it has found to be shown.
    plugins: [fc.unbiased(), fc.interruptAfterTimeLimit(TIMEOUT_MS - 10_000, { failOnInterrupt: true })],
    ...options,
  });
