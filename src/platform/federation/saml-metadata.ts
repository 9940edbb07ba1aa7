// Import it on first use: it brings the XML parser along.
import { Buffer } from "node:buffer";
import { X509Certificate } from "node:crypto";
import type { Certificate } from "../db/schema/sso.ts";
import { outboundProblem } from "../http/outbound-url.ts";
import type { Settings } from "../settings.ts";
import { askProvider, demandPublic, signInFailed } from "./provider-calls.ts";
import { attributeOf, below, parseXml, textOf, type XmlElement } from "./xml.ts";

const MAX_CERTIFICATES = 10;
const MAX_CERTIFICATE_BYTES = 8000;
const MAX_TEXT = 2000;
/** Anyone could factor a shorter key from its certificate, and sign as the provider. */
const MIN_RSA_BITS = 1024;
export const SHORT_KEY =
  "The provider's RSA key is too short to be safe. Make one of at least 2,048 bits there, and give its new metadata.";
const BINDINGS = "urn:oasis:names:tc:SAML:2.0:bindings";

export interface SamlProvider {
  issuer: string;
  entryUrl: string;
  /** It takes a request only by the POST binding. */
  postsRequests: boolean;
  certificates: Certificate[];
}

function keyTypeOf(certificate: X509Certificate): string {
  try {
    return certificate.publicKey.asymmetricKeyType ?? "unknown";
  } catch {
    return "unknown";
  }
}

/** Counted in whole bytes, since some generators leave a key a bit short. */
export function hasShortKey({ body }: Pick<Certificate, "body">): boolean {
  const certificate = new X509Certificate(Buffer.from(body, "base64"));
  if (keyTypeOf(certificate) !== "rsa") return false;
  return Math.ceil((certificate.publicKey.asymmetricKeyDetails?.modulusLength ?? 0) / 8) * 8 < MIN_RSA_BITS;
}

/** Or why it is of no use. */
function readCertificate(element: XmlElement): Certificate | string {
  try {
    const body = textOf(element).replace(/-----(BEGIN|END) CERTIFICATE-----/g, "");
    const certificate = new X509Certificate(Buffer.from(body, "base64"));
    const { raw, fingerprint256, validTo } = certificate;
    const type = keyTypeOf(certificate);
    if (type !== "rsa" && type !== "ec")
      return `Its certificate has a key of the type ${type}. Have the provider sign with RSA, or ECDSA on a NIST curve.`;
    if (hasShortKey({ body })) return SHORT_KEY;
    if (raw.length <= MAX_CERTIFICATE_BYTES)
      return { body: raw.toString("base64"), fingerprint: fingerprint256, expiresAtMs: Date.parse(validTo) };
  } catch {}
  return "One of its certificates cannot be read. Download the metadata again.";
}

/** One that is of no use matters only if none is left. */
function certificatesOf(roles: XmlElement[], now: number): Certificate[] {
  const listed = roles
    .flatMap((role) => below(role, "KeyDescriptor"))
    .filter((key) => attributeOf(key, "use") !== "encryption")
    .flatMap((key) => below(key, "KeyInfo", "X509Data", "X509Certificate"))
    .map(readCertificate);
  const live = listed.filter((each) => typeof each !== "string").filter(({ expiresAtMs }) => expiresAtMs > now);
  const certificates = [...new Map(live.map((each) => [each.fingerprint, each])).values()];
  if (certificates.length > 0 && certificates.length <= MAX_CERTIFICATES) return certificates;
  throw signInFailed(
    (certificates.length === 0 && listed.find((each) => typeof each === "string")) ||
      `It must hold 1 to ${MAX_CERTIFICATES} signing certificates that have not expired. Make a new one at the provider.`,
  );
}

/** The first that can be used, and a redirect before a form. */
function entryOf(settings: Settings, roles: XmlElement[]): Pick<SamlProvider, "entryUrl" | "postsRequests"> {
  const services = roles.flatMap((role) => below(role, "SingleSignOnService"));
  const offered = ["HTTP-Redirect", "HTTP-POST"]
    .flatMap((binding) =>
      services
        .filter((service) => attributeOf(service, "Binding") === `${BINDINGS}:${binding}`)
        .map((service) => ({ url: attributeOf(service, "Location"), postsRequests: binding === "HTTP-POST" })),
    )
    .filter(({ url }) => url && url.length <= MAX_TEXT);
  const entry = offered.find(({ url }) => !outboundProblem(url, settings.ALLOW_LOOPBACK)) ?? offered[0];
  if (!entry)
    throw signInFailed(
      "It has no SingleSignOnService with the HTTP-Redirect or HTTP-POST binding. Turn one on at the provider.",
    );
  demandPublic(settings, entry.url, "sign-on address");
  return { entryUrl: new URL(entry.url).href, postsRequests: entry.postsRequests };
}

function entitiesIn(element: XmlElement): XmlElement[] {
  return [element, ...below(element, "EntityDescriptor"), ...below(element, "EntitiesDescriptor").flatMap(entitiesIn)];
}

export function readMetadata(settings: Settings, xml: string, now: number): SamlProvider {
  const root = parseXml(xml, "It", { advice: "Use the provider's own federation or identity provider metadata." });
  const [entity, second] = entitiesIn(root).filter((each) => below(each, "IDPSSODescriptor")[0]);
  const issuer = attributeOf(entity, "entityID");
  if (!entity || second || !/^[^\p{Cc}\p{Cs}]{1,1024}$/u.test(issuer))
    throw signInFailed("It must describe one identity provider, with an entityID and an IDPSSODescriptor.");
  const roles = below(entity, "IDPSSODescriptor");
  return { issuer, ...entryOf(settings, roles), certificates: certificatesOf(roles, now) };
}

export async function fetchMetadata(settings: Settings, url: string, now: number): Promise<SamlProvider> {
  const { status, text } = await askProvider(settings, url);
  if (status !== 200)
    throw signInFailed(
      `It answered with status ${status}. Use the address that gives the XML itself, or paste the XML.`,
    );
  return readMetadata(settings, text, now);
}
