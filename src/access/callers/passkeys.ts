// Which passkeys count. One that was made for another host can no longer be given, so it does not.
import { eq, type SQL, sql } from "drizzle-orm";
import { parseAddress } from "../../platform/addresses.ts";
import { passkeys } from "../../platform/db/schema/sign-in-methods.ts";
import { all, anyRow } from "../../platform/db/sql.ts";
import type { Settings } from "../../platform/settings.ts";

/** What passkeys are made for. Undefined for an IP address, where browsers refuse them. */
export function passkeyHost({ PUBLIC_URL }: Settings): string | undefined {
  const { hostname } = new URL(PUBLIC_URL);
  return parseAddress(hostname.replace(/^\[|\]$/g, "")) ? undefined : hostname;
}

/** On `passkeys`. */
export function isUsablePasskey(settings: Settings, userId: string | SQL): SQL {
  return all(eq(passkeys.userId, userId), eq(passkeys.host, passkeyHost(settings) ?? ""));
}

/** The account has one that counts as two factors. With no `userId`, it is on `users`. */
export function hasVerifyingPasskey(settings: Settings, userId: string | SQL = sql`users.id`, also?: SQL): SQL {
  return anyRow(passkeys, all(isUsablePasskey(settings, userId), eq(passkeys.verifiesUser, true), also));
}
