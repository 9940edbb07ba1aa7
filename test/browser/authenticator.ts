import { TOTP } from "otpauth";
import { PASSWORD } from "../support/callers.ts";

/** A code works once, so a second use within the same half minute takes the next one, which the server allows. */
export function codeFor(secret, stepsAhead = 0) {
  return new TOTP({ secret }).generate({ timestamp: Date.now() + stepsAhead * 30_000 });
}

/** Turns two-factor on through the API, and gives the recovery codes. */
export async function enrol({ api }) {
  const { secret } = await api.mfa.setup({ password: PASSWORD });
  return (await api.mfa.confirm({ code: codeFor(secret) })).recovery_codes;
}
