import { generateKeyPairSync, randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export type Secrets = Record<"JWT_KEYS" | "ENCRYPTION_KEYS", string>;

export function newSecrets(): Secrets {
  const key = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({ format: "jwk" });
  return {
    JWT_KEYS: JSON.stringify([{ ...key, kid: randomBytes(6).toString("hex") }]),
    ENCRYPTION_KEYS: randomBytes(32).toString("base64"),
  };
}

/** The secrets of a local service, made on its first start. */
export function localSecrets(stateDir: string): Secrets {
  const file = join(stateDir, "secrets.json");
  if (!existsSync(file)) {
    mkdirSync(stateDir, { recursive: true, mode: 0o700 });
    writeFileSync(join(stateDir, ".gitignore"), "*\n");
    writeFileSync(file, `${JSON.stringify(newSecrets(), null, 2)}\n`, { mode: 0o600, flag: "wx" });
  }
  return JSON.parse(readFileSync(file, "utf8")) as Secrets;
}
