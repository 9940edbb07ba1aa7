import { createHash } from "node:crypto";
import { customAlphabet } from "nanoid";

// Letters and digits only, so that a double click selects the whole token and no mail client cuts a link short.
export const randomText = customAlphabet("0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz");
const randomHex = customAlphabet("0123456789abcdef", 24);

export function newId(prefix: string): string {
  return `${prefix}_${randomHex()}`;
}

export function sha256(text: string): string {
  return createHash("sha256").update(text).digest("hex");
}

export interface Token {
  /** Goes to its holder, and is never stored. */
  value: string;
  hash: string;
}

/** 256 random bits. */
export function newToken(): Token {
  const value = randomText(43);
  return { value, hash: sha256(value) };
}
