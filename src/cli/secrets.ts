import { generateKeyPairSync, randomBytes } from "node:crypto";
import { appendFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { Vault } from "../platform/crypto/vault.ts";
import { UsageError } from "./project.ts";

export const SECRET_NAMES = ["JWT_KEYS", "ENCRYPTION_KEYS"] as const;
export type SecretName = (typeof SECRET_NAMES)[number];
export type Secrets = Record<SecretName, string>;

export function newSecrets(): Secrets {
  const key = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({ format: "jwk" });
  return {
    JWT_KEYS: JSON.stringify([{ ...key, kid: randomBytes(6).toString("hex") }]),
    ENCRYPTION_KEYS: randomBytes(32).toString("base64"),
  };
}

export function readSecrets(file: string): Secrets {
  try {
    const secrets = JSON.parse(readFileSync(file, "utf8")) as Secrets;
    if (Array.isArray(JSON.parse(secrets.JWT_KEYS)) && secrets.ENCRYPTION_KEYS.length > 0) return secrets;
  } catch {
    // A parser's message would quote the keys.
  }
  throw new UsageError(`${file} is missing, or is not JSON with ${SECRET_NAMES.join(" and ")}.`);
}

/** One for each of its ENCRYPTION_KEYS, the newest first. */
export function vaultsOf({ ENCRYPTION_KEYS }: Secrets): Vault[] {
  return ENCRYPTION_KEYS.split(",").map((key) => new Vault([key.trim()]));
}

export function writeSecrets(file: string, secrets: Secrets, flag: "w" | "wx"): void {
  writeFileSync(file, `${JSON.stringify(secrets, null, 2)}\n`, { mode: 0o600, flag, flush: true });
}

/** The secrets in a file, which is made if there is none, and which git is told to ignore. */
export function secretsIn(file: string, first?: Secrets): Secrets {
  if (!existsSync(file)) {
    const folder = dirname(file);
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    // The folder may be the user's own project, whose other files git must go on seeing.
    const ours = readdirSync(folder).length === 0 ? "*" : `\n/${basename(file)}\n/data/`;
    appendFileSync(join(folder, ".gitignore"), `${ours}\n`);
    writeSecrets(file, first ?? newSecrets(), "wx");
  }
  return readSecrets(file);
}

export function localSecretsFile(stateDir: string): string {
  return join(stateDir, "secrets.json");
}

/** Apart from the local service's state, which people delete to start afresh. */
export function deployedSecretsFile(workerName: string): string {
  return resolve(".rolecall-deploy", `${workerName}.secrets.json`);
}

/** The secrets of a local service, made on its first start. */
export function localSecrets(stateDir: string): Secrets {
  return secretsIn(localSecretsFile(stateDir));
}
