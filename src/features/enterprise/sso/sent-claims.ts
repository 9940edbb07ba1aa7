// What a test sign-in shows the owner, to choose claims from.

import type { SentClaims } from "../../../contract/api/sso.ts";
import { jsonBytes } from "../../../contract/fields.ts";
import { type Claims, entriesOf } from "../../../platform/federation/claims.ts";

const MAX_CLAIMS = 200;
const MAX_VALUES = 20;
const MAX_LENGTH = 255;

/** The first items that fit in so many bytes of JSON. */
export function fitting<Item>(items: Item[], bytes: number): Item[] {
  let used = 0;
  return items.filter((item) => {
    used += jsonBytes(item) + 1;
    return used <= bytes;
  });
}

function shown(value: unknown): string {
  const text = typeof value !== "object" || value === null ? String(value) : Array.isArray(value) ? "[…]" : "{…}";
  return (text.length > MAX_LENGTH ? `${text.slice(0, MAX_LENGTH)}…` : text).toWellFormed();
}

/** Names come first, then a value for each in turn. Whatever does not fit is counted. */
export function listClaims(sent: Claims, bytes = 100_000): SentClaims {
  const all = entriesOf(sent).flatMap(([name, value]) => (value === undefined ? [] : { name, values: [value].flat() }));
  const names = all
    .slice(0, MAX_CLAIMS)
    .map(({ name, values }) => ({ name: shown(name), values: [] as string[], more_values: values.length }));
  const claims = fitting(names, bytes);
  let room = bytes - jsonBytes(claims);
  for (let round = 0; round < MAX_VALUES; round++) {
    for (const [place, claim] of claims.entries()) {
      if (claim.more_values === 0 || claim.values.length < round) continue;
      const value = shown(all[place]?.values[round]);
      if (jsonBytes(value) >= room) continue;
      room -= jsonBytes(value) + 1;
      claim.values.push(value);
      claim.more_values--;
    }
  }
  return { claims, more_claims: all.length - claims.length };
}
