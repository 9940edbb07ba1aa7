import { eq } from "drizzle-orm";
import type * as z from "zod";
import type { Person } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import { commit } from "../../../access/writes/commit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import type { newProof } from "../../../contract/api/proofs.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { noteSecondFactor } from "./second-factor.ts";
import { newUserToken } from "./tokens.ts";

/** Commits the steps by which the caller showed who they are, and gives them a token that says so. */
export async function issueProof(
  call: Call<Person>,
  steps: Step[],
  secondFactorId?: string,
): Promise<z.infer<typeof newProof>> {
  noteSecondFactor(call, secondFactorId);
  const token = newUserToken(call, "proof", eq(users.id, call.caller.id));
  await commit(call, [...steps, token.store]);
  return { proof: token.value, second_factor: secondFactorId !== undefined };
}
