import { renameSync } from "node:fs";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { UsageError } from "./project.ts";
import { newSecrets, readSecrets, SECRET_NAMES, type SecretName, writeSecrets } from "./secrets.ts";

export const KEYS_HELP = `Usage: rolecall keys add|retire JWT_KEYS|ENCRYPTION_KEYS FILE

Rotates a secret in a secrets file. It changes only the file.

  add      put a new key first, and keep the others for what they signed or sealed
  retire   drop every key but the first`;

const LISTS: Record<SecretName, { parse(text: string): unknown[]; format(keys: unknown[]): string }> = {
  JWT_KEYS: { parse: (text) => JSON.parse(text), format: (list) => JSON.stringify(list) },
  ENCRYPTION_KEYS: { parse: (text) => text.split(","), format: (list) => list.join(",") },
};

export async function keys(args: string[]): Promise<void> {
  const [action, given, path, ...extra] = parseArgs({ args, allowPositionals: true }).positionals;
  const name = SECRET_NAMES.find((candidate) => candidate === given);
  if ((action !== "add" && action !== "retire") || !name || !path || extra.length > 0) throw new UsageError(KEYS_HELP);

  const file = resolve(path);
  const secrets = readSecrets(file);
  const { parse, format } = LISTS[name];
  const held = parse(secrets[name]);
  const list = action === "add" ? [...parse(newSecrets()[name]), ...held] : held.slice(0, 1);
  // This may be the only copy, so it is replaced whole or not at all.
  writeSecrets(`${file}.new`, { ...secrets, [name]: format(list) }, "w");
  renameSync(`${file}.new`, file);
  console.log(`${name} in ${file} now has ${list.length === 1 ? "one key" : `${list.length} keys`}.`);
}
