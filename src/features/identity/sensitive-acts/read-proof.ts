// The one place where a route's `act` is enforced. It runs before the handler, and its steps go into the handler's commit.
import { type SQL, sql } from "drizzle-orm";
import type * as z from "zod";
import type { Person } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import type { Step } from "../../../access/writes/steps.ts";
import * as fields from "../../../contract/api/proofs.ts";
import { type Demand, demandsOf } from "../../../contract/sensitive-acts.ts";
import { ensure } from "../../../platform/db/batch.ts";
import { ApiError, invalid } from "../../../platform/http/errors.ts";
import { iso, writtenDate } from "../../../platform/time.ts";
import { tryPassword } from "../../core/accounts/guessing.ts";
import {
  isTwoFactorSession,
  noteSecondFactor,
  owesNoSecondFactor,
  readSecondFactors,
} from "../../core/accounts/second-factor.ts";
import { redeem } from "../../core/accounts/tokens.ts";
import { useCode } from "../mfa/use-code.ts";

// No refusal here is a 401, which would tell a client to refresh.

async function usePassword(call: Call<Person>, password: string): Promise<Step[]> {
  const tried = await tryPassword(call, call.caller.email, password);
  if (!tried) throw new ApiError("wrong_password", "That is not your current password.");
  return tried.steps;
}

async function useProof(call: Call<Person>, proof: string): Promise<Step[]> {
  const held = await redeem(call, ["proof"], proof);
  if (held?.user.id === call.caller.id) return held.steps;
  // Refused in the commit, so that the repeat of a create that used it up is still answered.
  const message = "That confirmation has expired, or was used. Confirm again that it is you.";
  return [ensure(sql`false`, () => new ApiError("sign_in_again", message))];
}

async function useAuthenticator(call: Call<Person>, code: string): Promise<Step[]> {
  const { steps } = await useCode(call, call.caller.id, code, true);
  noteSecondFactor(call, call.caller.id);
  return steps;
}

async function secondFactorOwed(call: Call<Person>): Promise<ApiError> {
  const { hasAuthenticator, hasPasskey, heldUntilMs } = (await readSecondFactors(call, call.caller.id)) ?? {};
  if (heldUntilMs) {
    const message = `A password reset removed this account's second factor, so this must wait until ${writtenDate(heldUntilMs)}.`;
    return new ApiError("mfa_required", message, { held_until: iso(heldUntilMs) });
  }
  const byCode = "give a code from your authenticator app";
  const byPasskey = "confirm with your passkey";
  const how = hasAuthenticator ? (hasPasskey ? `${byCode}, or ${byPasskey}` : byCode) : byPasskey;
  const accepts = [...(hasAuthenticator ? ["code"] : []), ...(hasPasskey ? ["proof"] : [])];
  return new ApiError("mfa_required", `This takes your second factor. Start again, and ${how}.`, { accepts });
}

function meetsSecondFactor(call: Call<Person>, demands: Demand[]): SQL {
  const owesNone = owesNoSecondFactor(call, call.caller.id);
  if (demands.includes("second_factor")) return owesNone;
  return sql`${owesNone} or ${isTwoFactorSession(call.caller)}`;
}

/** The name and value of the body's field that has this schema. */
function fieldOf(schema: z.ZodObject, body: unknown, field: z.ZodType): { name?: string; value?: string } {
  const name = Object.keys(schema.shape).find((key) => schema.shape[key] === field);
  return name === undefined ? {} : { name, value: (body as Record<string, string | undefined>)[name] };
}

/** Whatever is sent is checked, demanded or not. */
export async function readProof(request: Call & { body: unknown }): Promise<Call["proof"]> {
  const { endpoint } = request.route;
  if (!endpoint.act) return undefined;
  const demands = demandsOf(endpoint.act, request.settings.config);
  if (demands.length === 0 && Object.keys(Object(request.body)).length === 0) return undefined;
  if (request.caller?.type !== "user") throw invalid("body", "holds a proof of identity, which only a person can give");
  const call = { ...request, caller: request.caller };
  const sent = (field: z.ZodType): ReturnType<typeof fieldOf> => fieldOf(endpoint.body, call.body, field);
  const { name: passwordField = "password", value: password } = sent(fields.password);
  const [{ value: proof }, { value: code }] = [sent(fields.proof), sent(fields.code)];
  if (proof !== undefined && password !== undefined)
    throw invalid("proof", `send either this or ${passwordField}, not both`);
  if (demands.includes("fresh_proof") && (password ?? proof) === undefined) throw invalid(passwordField, "is required");

  // An earlier attempt's was proved by steps that this one does not have.
  noteSecondFactor(call, undefined);
  const steps = [
    ...(password === undefined ? [] : await usePassword(call, password)),
    ...(proof === undefined ? [] : await useProof(call, proof)),
    ...(code === undefined ? [] : await useAuthenticator(call, code)),
  ];
  if (demands.length === 0) return () => steps;
  // Worked out at the commit, since the handler may open a ticket that carries the first step's second factor.
  return () => [...steps, ensure(meetsSecondFactor(call, demands), () => secondFactorOwed(call))];
}
