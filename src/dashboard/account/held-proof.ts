import { hasCode } from "../lib/errors.ts";
import { personalStore } from "../lib/personal.ts";
import type { Values } from "../ui/form.tsx";

/** A little less than the server gives it. */
const HOLD_MS = 4.5 * 60_000;

interface HeldProof {
  proof: string;
  second_factor: boolean;
}

/** What a passkey or a provider gave in place of the password. It lives in this page alone. */
export const heldProof = personalStore<HeldProof>();

export function keepProof(held: HeldProof): void {
  heldProof.set(held);
  setTimeout(() => heldProof.get() === held && heldProof.set(undefined), HOLD_MS);
}

/** Calls `send` with what `useProofFields` gathered. */
export async function withProof<Result>(
  values: Values,
  send: (given: { password?: string; proof?: string; code?: string }) => Promise<Result>,
  passwordField = "password",
): Promise<Result> {
  const proof = heldProof.get()?.proof;
  const [password, code] = [passwordField, "code"].map((name) => values.text(name) || undefined);
  try {
    const result = await send(proof ? { proof, code } : { password, code });
    heldProof.set(undefined);
    return result;
  } catch (error) {
    if (hasCode(error, "sign_in_again", "mfa_required")) heldProof.set(undefined);
    throw error;
  }
}
