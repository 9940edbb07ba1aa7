import type { Call, Handled } from "../requests/route.ts";
import { proveCaller } from "./commit.ts";
import { refundIfRefused } from "./guesses.ts";
import { handleOnce } from "./idempotency.ts";

/** Checks what was sent for a sensitive act, and gives the call's `proof`. */
type ReadProof = (call: Handled) => Promise<Call["proof"]>;

/** One attempt at a route that writes: check the proofs, run the handler or its replay, and prove the caller's right. */
export function runChange(call: Handled, bytes: Uint8Array, readProof: ReadProof): Promise<unknown> {
  return refundIfRefused(call, async () => {
    const proved = { ...call, proof: await readProof(call) };
    const result = await handleOnce(proved, bytes);
    await proveCaller(proved);
    return result;
  });
}
