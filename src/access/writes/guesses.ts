// A password or a code is counted as a guess before it is checked, so that a limit is exact however many arrive at once.
// A right one is given back, whatever becomes of the request.
import { type Results, StaleRead } from "../../platform/db/batch.ts";
import { refund } from "../../platform/db/rate-limits.ts";
import { ApiError } from "../../platform/http/errors.ts";
import { touches } from "../lease/touches.ts";
import type { Call } from "../requests/route.ts";
import { commit } from "./commit.ts";
import { AfterCommit, type Step } from "./steps.ts";

/** The keys of the counters that a request has yet to give a guess back to. */
const owed = new WeakMap<Request, string[]>();

/** Commits a count. It is not the request's act, and so has no bearing on its proof or on its wait. */
export function countGuess(call: Call, steps: Step[]): Promise<Results> {
  return commit({ ...call, proof: undefined, request: undefined }, [...steps, touches.nobody]);
}

/** For a guess that was right. Gives the steps that take it off these counters in the commit that relies on it. */
export function noGuess({ db, request }: Call, keys: string[]): Step[] {
  owed.set(request, [...(owed.get(request) ?? []), ...keys]);
  return [refund(db, keys), new AfterCommit(() => owed.delete(request))];
}

/** Runs one attempt at a request, and gives its right guesses back if it ends without that commit. */
export async function refundIfRefused<Result>(call: Call, attempt: () => Promise<Result>): Promise<Result> {
  try {
    return await attempt();
  } catch (error) {
    const keys = owed.get(call.request);
    owed.delete(call.request);
    // After any other error the commit may have been made. The refusal may be that the caller's session has ended.
    if (keys && (error instanceof ApiError || error instanceof StaleRead))
      await countGuess({ ...call, caller: null }, [refund(call.db, keys)]);
    throw error;
  }
}
