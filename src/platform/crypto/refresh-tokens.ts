// A refresh token is its family and then its own part. Every token of a chain has the same family, which is as secret
// as they are. So one that has a known family and no row is a replay, and spent tokens need not be kept.
import { randomText, sha256 } from "./tokens.ts";

/** 131 of a token's 256 random bits. A wrong guess at them is a replay, so there is only one. */
const OWN_LENGTH = 22;

export function hashFamily(token: string): string {
  return sha256(token.slice(0, -OWN_LENGTH));
}

export function nextInFamily(token: string): string {
  return token.slice(0, -OWN_LENGTH) + randomText(OWN_LENGTH);
}
