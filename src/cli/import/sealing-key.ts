// A TOTP secret sealed with a key that the service lacks would lock its owner out. Cloudflare never gives a secret back,
// so the keys come from a file, and are checked against what the service has sealed.
import { existsSync } from "node:fs";
import { sql } from "drizzle-orm";
import type { Vault } from "../../platform/crypto/vault.ts";
import { sealed } from "../../platform/db/sealed.ts";
import { UsageError } from "../project.ts";
import { asText, type Query } from "../query.ts";
import { readSecrets, vaultsOf } from "../secrets.ts";

export interface KeyFile {
  path: string;
  /** Whether it is the very file that the service reads its keys from. */
  isLive: boolean;
}

/** The id of the key under the newest sealed value of each kind. */
async function keyIdsInUse(query: Query): Promise<string[]> {
  // These are seldom written, so they say little of the key that is in use.
  const { clientSecret, samlKey, oldWebhook, ...columns } = sealed;
  const newest = Object.values(columns).map((column) => sql`(${column.newestKeyId()})`);
  const rows = await query<{ value: string | null }>(
    asText([sql`select value from json_each(json_array(${sql.join(newest, sql`, `)}))`]),
  );
  return rows.flatMap(({ value }) => value ?? []);
}

export async function checkedVault(query: Query, { path, isLive }: KeyFile): Promise<Vault> {
  const refusal = (reason: string): UsageError =>
    new UsageError(`The file has TOTP secrets, which must be sealed with the service's ENCRYPTION_KEYS. ${reason}`);
  if (!existsSync(path)) throw refusal(`There is no ${path}. Name your copy of the secrets with --secrets FILE.`);
  const vaults = vaultsOf(readSecrets(path));
  const inUse = await keyIdsInUse(query);
  if (inUse.some((id) => !vaults.some(({ currentKeyId }) => currentKeyId === id)))
    throw refusal(`The service has sealed with a key that is not in ${path}. Name the right file with --secrets FILE.`);
  // Not simply the first: a key may have been added to the file and not yet to the service.
  const vault = vaults.find(({ currentKeyId }) => inUse.includes(currentKeyId)) ?? (isLive ? vaults[0] : undefined);
  if (vault) return vault;
  throw refusal(
    `The service has sealed nothing yet, so the keys in ${path} cannot be checked. Sign in to it, start to set up two-factor for your own account, and run this again.`,
  );
}
