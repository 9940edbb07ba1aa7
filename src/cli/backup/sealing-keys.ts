// A backup holds no key. What it has sealed opens only with the ENCRYPTION_KEYS of its time.
import { existsSync } from "node:fs";
import { sealed } from "../../platform/db/sealed.ts";
import { UsageError } from "../project.ts";
import { asText } from "../query.ts";
import { readSecrets, type Secrets, vaultsOf } from "../secrets.ts";
import type { Copy } from "./copy.ts";

/** The secrets that the service will run with, if they are known. `given` is for one that has no file yet. */
export function secretsFor(own: string, given: string | undefined): Secrets | undefined {
  const [kept, named] = [existsSync(own) ? own : undefined, given].map((file) => file && readSecrets(file));
  if (kept && named && kept.ENCRYPTION_KEYS !== named.ENCRYPTION_KEYS)
    throw new UsageError(
      `The service has other secrets already, in ${own}. Leave out --secrets, or replace that file.`,
    );
  return kept || named || undefined;
}

/** How many of the copy's values none of these keys opens. */
export async function countUnreadable({ query }: Copy, secrets: Secrets | undefined): Promise<number> {
  const known = secrets ? vaultsOf(secrets).map(({ currentKeyId }) => currentKeyId) : [];
  let count = 0;
  for (const column of Object.values(sealed))
    for (const { id, n } of await query<{ id: string; n: number }>(asText([column.countByKey()])))
      if (!known.includes(id)) count += n;
  return count;
}
