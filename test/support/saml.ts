import "reflect-metadata";
import {
  constants,
  createCipheriv,
  createHash,
  KeyObject,
  publicEncrypt,
  randomBytes,
  randomUUID,
  sign as signBytes,
} from "node:crypto";
import { inflateRawSync } from "node:zlib";
import { X509CertificateGenerator } from "@peculiar/x509";
import { SignedXml } from "xml-crypto";

const RSA = {
  name: "RSASSA-PKCS1-v1_5",
  hash: "SHA-256",
  publicExponent: new Uint8Array([1, 0, 1]),
  modulusLength: 2048,
};
const C14N = "http://www.w3.org/2001/10/xml-exc-c14n#";
const PREFIX = "urn:oasis:names:tc:SAML:2.0";
export const IDP = "https://idp.example.org/saml";

export const newSigner = (days = 365) => newSignerOf(RSA, days);
export const newSignerWithBits = (modulusLength) => newSignerOf({ ...RSA, modulusLength });

export async function newSignerOf(algorithm, days = 365) {
  const keys = await crypto.subtle.generateKey(algorithm, true, ["sign", "verify"]);
  const validity = {
    notBefore: new Date(Date.now() - 400 * 86_400_000),
    notAfter: new Date(Date.now() + days * 86_400_000),
  };
  const certificate = await X509CertificateGenerator.createSelfSigned({
    name: "CN=idp",
    keys,
    signingAlgorithm: algorithm,
    ...validity,
  });
  const privateKey = KeyObject.from(keys.privateKey).export({ type: "pkcs8", format: "pem" });
  return { privateKey, certificate: certificate.toString("base64") };
}

export function metadataOf(
  signers,
  { issuer = IDP, location = `${IDP}/login?tenant=1`, binding = "HTTP-Redirect" } = {},
) {
  const keys = signers.map(
    ({ certificate }) =>
      `<md:KeyDescriptor use="signing"><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data><X509Certificate>
      ${certificate.replace(/.{64}/g, "$&\r\n")}</X509Certificate></X509Data></KeyInfo></md:KeyDescriptor>`,
  );
  return `\ufeff<?xml version="1.0" encoding="utf-8"?>
<md:EntityDescriptor xmlns:md="${PREFIX}:metadata" entityID="${issuer}"><md:IDPSSODescriptor>${keys.join("")}
<md:SingleSignOnService Binding="${PREFIX}:bindings:${binding}" Location="${location}"/></md:IDPSSODescriptor></md:EntityDescriptor>`;
}

export function requestIn(url) {
  return inflateRawSync(Buffer.from(new URL(url).searchParams.get("SAMLRequest"), "base64")).toString();
}

const MORE = "http://www.w3.org/2001/04/xmldsig-more#";
const XMLENC = "http://www.w3.org/2001/04/xmlenc#";
const ENVELOPED = "http://www.w3.org/2000/09/xmldsig#enveloped-signature";

/** By xml-crypto. `method` and `digest` may also be ones of xmldsig-more that it lacks, such as ecdsa-sha384. */
export function sign(xml, element, { privateKey, certificate }, options = {}) {
  const { method = `${MORE}rsa-sha256`, digest = `${XMLENC}sha256`, c14n = C14N, prefixes, of = element } = options;
  const path = (name) => `//*[local-name()='${name}']`;
  const signer = new SignedXml({
    privateKey,
    publicCert: certificate,
    signatureAlgorithm: method,
    canonicalizationAlgorithm: c14n,
  });
  signer.SignatureAlgorithms[method] ??= class {
    getAlgorithmName = () => method;
    getSignature = (text, key) =>
      signBytes(method.split("-").at(-1), Buffer.from(text), { key, dsaEncoding: "ieee-p1363" }).toString("base64");
  };
  signer.HashAlgorithms[digest] ??= class {
    getAlgorithmName = () => digest;
    getHash = (text) => createHash(digest.split("#")[1]).update(text).digest("base64");
  };
  const transforms = options.transforms ?? [ENVELOPED, c14n];
  signer.addReference({
    xpath: path(of),
    transforms,
    digestAlgorithm: digest,
    inclusiveNamespacesPrefixList: prefixes,
  });
  const reference = `${path(element)}/*[local-name()='Issuer']`;
  signer.computeSignature(xml, { prefix: "ds", location: { reference, action: "after" } });
  return signer.getSignedXml();
}

/** The response with its assertion encrypted. `change` gets the plain text, and `damage` the encrypted bytes. */
export function encrypt(xml, certificate, options = {}) {
  const { cipher = "aes256-gcm", hash = "sha1", isKeyBeside, change = (text) => text, damage = () => {} } = options;
  const [, bits, mode] = /(\d+)-(\w+)/.exec(cipher);
  const [secret, iv] = [randomBytes(bits / 8), randomBytes(mode === "gcm" ? 12 : 16)];
  const [assertion] = /<Assertion .*<\/Assertion>/s.exec(xml);
  const aes = createCipheriv(`aes-${bits}-${mode}`, secret, iv);
  const bytes = Buffer.concat([
    iv,
    aes.update(change(assertion)),
    aes.final(),
    ...(mode === "gcm" ? [aes.getAuthTag()] : []),
  ]);
  damage(bytes);
  const wrapped = publicEncrypt(
    { key: certificate, padding: constants.RSA_PKCS1_OAEP_PADDING, oaepHash: hash },
    secret,
  );
  const data = (value) => `<e:CipherData><e:CipherValue>${value.toString("base64")}</e:CipherValue></e:CipherData>`;
  const eleven = "http://www.w3.org/2009/xmlenc11#";
  const transport =
    hash === "sha1"
      ? `<e:EncryptionMethod Algorithm="${XMLENC}rsa-oaep-mgf1p"/>`
      : `<e:EncryptionMethod Algorithm="${eleven}rsa-oaep"><d:DigestMethod Algorithm="${XMLENC}${hash}"/><MGF xmlns="${eleven}" Algorithm="${eleven}mgf1${hash}"/></e:EncryptionMethod>`;
  const key = `<e:EncryptedKey Id="key">${transport}${data(wrapped)}</e:EncryptedKey>`;
  return xml.replace(
    assertion,
    `<EncryptedAssertion xmlns="${PREFIX}:assertion" xmlns:e="${XMLENC}" xmlns:d="http://www.w3.org/2000/09/xmldsig#">
<e:EncryptedData><e:EncryptionMethod Algorithm="${mode === "gcm" ? eleven : XMLENC}${cipher}"/>
<d:KeyInfo>${isKeyBeside ? '<d:RetrievalMethod URI="#key"/>' : key}</d:KeyInfo>${data(bytes)}</e:EncryptedData>
${isKeyBeside ? key : ""}</EncryptedAssertion>`,
  );
}

/** An unsigned answer to a request. */
export function responseTo(requestId, { nameId, audience, recipient, issuer = IDP, attributes = {}, minutesAgo = 0 }) {
  const at = (minutes) => new Date(Date.now() + (minutes - minutesAgo) * 60_000).toISOString();
  const answers = requestId ? ` InResponseTo="${requestId}"` : "";
  const head = () => `ID="_${randomUUID()}" Version="2.0" IssueInstant="${at(0)}"`;
  const statement = Object.entries(attributes).map(
    ([name, values]) =>
      `<Attribute Name="${name}">${[values]
        .flat()
        .map((value) => `<AttributeValue>${value}</AttributeValue>`)
        .join("")}</Attribute>`,
  );
  return `<p:Response xmlns:p="${PREFIX}:protocol" ${head()}${answers} Destination="${recipient}">
<Issuer xmlns="${PREFIX}:assertion">${issuer}</Issuer><p:Status><p:StatusCode Value="${PREFIX}:status:Success"/></p:Status>
<Assertion xmlns="${PREFIX}:assertion" ${head()}><Issuer>${issuer}</Issuer>
<Subject><NameID>${nameId}</NameID><SubjectConfirmation Method="${PREFIX}:cm:bearer">
<SubjectConfirmationData${answers} NotOnOrAfter="${at(5)}" Recipient="${recipient}"/></SubjectConfirmation></Subject>
<Conditions NotBefore="${at(0)}" NotOnOrAfter="${at(5)}"><AudienceRestriction><Audience>${audience}</Audience></AudienceRestriction></Conditions>
<AttributeStatement>${statement.join("")}</AttributeStatement></Assertion></p:Response>`;
}
