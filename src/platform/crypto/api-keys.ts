import { randomText, sha256, type Token } from "./tokens.ts";

export const SERVICE_KEY_PREFIX = "rcs_";
export const SCIM_TOKEN_PREFIX = "rcd_";
export const JOIN_LINK_PREFIX = "rcj_";
export const PERSONAL_TOKEN_PREFIX = "rcp_";
export const CONNECTED_APP_PREFIX = "rca_";

// `rc_` or one of the above, 34 random characters (202 bits), then the first 6 hex digits of the SHA-256 of all that.
const FORMAT = /^(rc[sdjpav]?_[0-9A-Za-z]{34})([0-9a-f]{6})$/;

function checksum(body: string): string {
  return sha256(body).slice(0, 6);
}

export function newApiKey(kind: `rc${"" | "s" | "d" | "j" | "p" | "a" | "v"}_` = "rc_"): Token & { prefix: string } {
  const body = kind + randomText(34);
  const value = body + checksum(body);
  return { value, hash: sha256(value), prefix: value.slice(0, kind.length + 8) };
}

export function hasValidChecksum(key: string): boolean {
  const [, body, sum] = FORMAT.exec(key) ?? [];
  return body !== undefined && checksum(body) === sum;
}
