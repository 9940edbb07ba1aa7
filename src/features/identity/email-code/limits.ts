// A guess is right one time in a million, however many codes were sent, since only the latest works. So an address's
// wrong guesses in a day are what bound a guesser: ten give one chance in 100,000.
// The networks that its holder has used share a second allowance, which no stranger elsewhere can use up.

import type { Call } from "../../../access/requests/route.ts";
import { networkOf } from "../../../platform/addresses.ts";
import type { RateLimitRule } from "../../../platform/db/rate-limits.ts";
import { addressKey } from "../../../platform/email-addresses.ts";
import { DAY_MS, HOUR_MS } from "../../../platform/time.ts";

export const TRIES_OF_A_CODE = 3;

const TOO_MANY_SENT = "Too many codes were asked for. Use the latest one, or sign in another way.";
const TOO_MANY_WRONG = "Too many wrong codes. Wait, or sign in another way.";

const RULES = {
  sends: {
    address: { name: "code-mail", limit: 5, windowMs: HOUR_MS, message: TOO_MANY_SENT },
    network: { name: "code-mail-network", limit: 100, windowMs: HOUR_MS, message: TOO_MANY_SENT },
  },
  guesses: {
    address: { name: "code-guess", limit: 10, windowMs: DAY_MS, message: TOO_MANY_WRONG },
    /** Against a few guesses at each of many addresses. */
    network: { name: "code-guess-network", limit: 100, windowMs: DAY_MS, message: TOO_MANY_WRONG },
  },
} satisfies Record<string, Record<string, RateLimitRule>>;

export function limitsOn(
  what: keyof typeof RULES,
  { ip }: Call,
  { email, isKnownNetwork }: { email: string; isKnownNetwork: boolean },
): [rule: RateLimitRule, subject: string][] {
  const { address, network } = RULES[what];
  if (isKnownNetwork) return [[address, `known ${addressKey(email)}`]];
  return [
    [address, `other ${addressKey(email)}`],
    [network, networkOf(ip)],
  ];
}
