import { Buffer } from "node:buffer";
import { createHmac } from "node:crypto";
import { sha256 } from "./tokens.ts";

/**
 * AES-256-GCM under `ENCRYPTION_KEYS`: the first key seals, and any of them opens. A sealed value is
 * `keyId.iv.ciphertext`. Its context names the row it belongs to, so it opens nowhere else.
 */
export class Vault {
  readonly #keys: Map<string, string>;
  readonly currentKeyId: string;

  constructor(keys: readonly [string, ...string[]]) {
    this.#keys = new Map(keys.map((key) => [keyId(key), key]));
    this.currentKeyId = keyId(keys[0]);
  }

  /** The keys that are kept only to open what they sealed. */
  get retiredKeyIds(): string[] {
    return [...this.#keys.keys()].filter((id) => id !== this.currentKeyId);
  }

  async seal(text: string, context: string): Promise<string> {
    const iv = Buffer.from(crypto.getRandomValues(new Uint8Array(12)));
    const key = await this.#import(this.currentKeyId);
    const sealed = await crypto.subtle.encrypt(gcm(iv, context), key, Buffer.from(text));
    return `${this.currentKeyId}.${iv.toString("base64url")}.${Buffer.from(sealed).toString("base64url")}`;
  }

  /** Undefined when its key is gone, or the value was altered or moved. */
  async open(sealed: string, context: string): Promise<string | undefined> {
    const [id = "", iv = "", data = ""] = sealed.split(".");
    try {
      const algorithm = gcm(Buffer.from(iv, "base64url"), context);
      const text = await crypto.subtle.decrypt(algorithm, await this.#import(id), Buffer.from(data, "base64url"));
      return Buffer.from(text).toString();
    } catch {
      return undefined;
    }
  }

  /** One under each key, the current key's first. For a secret so short that a plain hash of it could be undone. */
  digests(text: string): Buffer[] {
    return [...this.#keys.values()].map((key) => hmac(hmac(Buffer.from(key, "base64"), "digest"), text));
  }

  #import(id: string): Promise<CryptoKey> {
    const bytes = Buffer.from(this.#keys.get(id) ?? "", "base64");
    return crypto.subtle.importKey("raw", bytes, "AES-GCM", false, ["encrypt", "decrypt"]);
  }
}

function keyId(key: string): string {
  return sha256(Buffer.from(key, "base64").toString("hex")).slice(0, 8);
}

function hmac(key: Buffer, text: string): Buffer {
  return createHmac("sha256", key).update(text).digest();
}

function gcm(iv: Buffer, context: string): SubtleCryptoEncryptAlgorithm {
  return { name: "AES-GCM", iv, additionalData: Buffer.from(context) };
}
