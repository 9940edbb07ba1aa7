import { createHash, createPrivateKey, generateKeyPairSync, randomBytes, sign } from "node:crypto";
import { isoCBOR } from "@simplewebauthn/server/helpers";
import { must, PASSWORD, personFrom } from "./callers.ts";
import { PUBLIC_URL } from "./service.ts";

const sha256 = (data) => createHash("sha256").update(data).digest();
const text = (bytes) => Buffer.from(bytes).toString("base64url");
const number = (value, bytes) => Buffer.from(value.toString(16).padStart(bytes * 2, "0"), "hex");

/** An authenticator with one ES256 passkey, and the browser around it. */
export class Device {
  #id = randomBytes(16);
  #keys = generateKeyPairSync("ec", { namedCurve: "P-256" });

  constructor({ verifies = true, origin = PUBLIC_URL } = {}) {
    this.verifies = verifies;
    this.origin = origin;
  }

  toJSON() {
    return { id: text(this.#id), key: this.#keys.privateKey.export({ format: "jwk" }), userHandle: this.userHandle };
  }

  static from({ id, key, userHandle }, service) {
    const device = Object.assign(new Device(), { userHandle, service });
    device.#id = Buffer.from(id, "base64url");
    device.#keys = { privateKey: createPrivateKey({ key, format: "jwk" }) };
    return device;
  }

  #parts(type, challenge, flags, { origin = this.origin, host = new URL(this.origin).hostname, counter = 0, ...more }) {
    const clientData = Buffer.from(JSON.stringify({ type, challenge, origin, ...more }));
    return [clientData, Buffer.concat([sha256(host), number(flags | (this.verifies ? 5 : 1), 1), number(counter, 4)])];
  }

  create({ challenge, user }, { fmt = "none", attStmt = new Map(), ...changes } = {}) {
    this.userHandle = user.id;
    const [clientData, head] = this.#parts("webauthn.create", challenge, 64, changes);
    const { x, y } = this.#keys.publicKey.export({ format: "jwk" });
    const [X, Y] = [x, y].map((part) => new Uint8Array(Buffer.from(part, "base64url")));
    const key = isoCBOR.encode(
      new Map([
        [1, 2],
        [3, -7],
        [-1, 1],
        [-2, X],
        [-3, Y],
      ]),
    );
    const authData = new Uint8Array(Buffer.concat([head, Buffer.alloc(16), number(16, 2), this.#id, key]));
    const attestation = isoCBOR.encode(new Map(Object.entries({ fmt, attStmt, authData })));
    return { id: text(this.#id), response: { clientDataJSON: text(clientData), attestationObject: text(attestation) } };
  }

  get({ challenge }, changes = {}) {
    const [clientData, data] = this.#parts("webauthn.get", challenge, 0, changes);
    const signature = text(sign("sha256", Buffer.concat([data, sha256(clientData)]), this.#keys.privateKey));
    const response = {
      clientDataJSON: text(clientData),
      authenticatorData: text(data),
      signature,
      userHandle: this.userHandle,
    };
    return { id: text(this.#id), response };
  }
}

export async function addPasskey(person, { proof, code, ...options } = {}) {
  const device = new Device({ origin: person.service.vars.PUBLIC_URL, ...options });
  const asked = await must(person.post("/me/passkeys/options", proof ? { proof, code } : { password: PASSWORD, code }));
  const { id } = await must(person.post("/me/passkeys", { credential: device.create(asked) }));
  return Object.assign(device, { id, service: person.service });
}

export async function assertion(device, changes) {
  return { credential: device.get(await must(device.service.anonymous.post("/auth/passkey/options")), changes) };
}

export async function tryPasskey(device, changes) {
  return device.service.anonymous.post("/auth/passkey", await assertion(device, changes));
}

export async function signInByPasskey(device) {
  return personFrom(device.service, await must(tryPasskey(device)));
}

/** Removes a passkey that counts as two factors, which takes a second factor: by default, itself. */
export async function removePasskey(person, device, by = device) {
  return person.delete(`/me/passkeys/${device.id}`, { body: { proof: await proveByPasskey(person, by) } });
}

export async function proveByPasskey(person, device) {
  const credential = device.get(await must(person.post("/me/proofs/passkey/options")));
  return (await must(person.post("/me/proofs/passkey", { credential }))).proof;
}
