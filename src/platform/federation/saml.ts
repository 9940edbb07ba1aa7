// Import it on first use: it brings the XML libraries along.
import { Buffer } from "node:buffer";
import { MINUTE_MS, SECOND_MS } from "../time.ts";
import { isFreshSignIn, quote, setUpFault, signInFailed } from "./provider-calls.ts";
import type { SamlKey } from "./saml-key.ts";
import { hasShortKey, type SamlProvider, SHORT_KEY } from "./saml-metadata.ts";
import { attributeOf, below, parseXml, textOf, type XmlElement } from "./xml.ts";
import { signaturesOf, signedCopy } from "./xml-signature.ts";

export interface SamlClient extends SamlProvider {
  entityId: string;
  acsUrl: string;
  signingKey?: SamlKey;
  decryptionKey?: SamlKey;
}

export interface SamlAnswer {
  state: string;
  isOld: boolean;
  /** When the provider wants the session to end, if it says. */
  endsAtMs?: number;
  claims: Record<string, unknown>;
  /** Why a claim that is missing may yet have been sent. */
  whyUnread?: string;
}

const SKEW_MS = 2 * MINUTE_MS;
/** The last two always hold: a flow is used once, and no assertion is passed on. */
const CONDITIONS = ["AudienceRestriction", "OneTimeUse", "ProxyRestriction"];

export function liveCertificates({ certificates }: SamlClient, now: number): string[] {
  const live = certificates.filter(({ expiresAtMs }) => expiresAtMs > now);
  const safe = live.filter((each) => !hasShortKey(each));
  if (safe.length > 0) return safe.map(({ body }) => body);
  if (live.length > 0) throw setUpFault(SHORT_KEY);
  throw signInFailed("The provider's certificate has expired. The workspace's owner must give its new metadata.");
}

/** The one assertion, which may be encrypted. One that comes with a refusal does not count. */
function assertionIn(response: XmlElement): XmlElement {
  const [assertion, second] = [...below(response, "Assertion"), ...below(response, "EncryptedAssertion")];
  if (second) throw setUpFault("The provider's answer holds multiple assertions. Have it send one.");
  const codes = [...below(response, "Status", "StatusCode"), ...below(response, "Status", "StatusCode", "StatusCode")];
  const names = codes.map((code) => attributeOf(code, "Value").split(":").at(-1));
  if (assertion && (!names[0] || names[0] === "Success")) return assertion;
  const said = textOf(below(response, "Status", "StatusMessage")[0]) || names.at(-1);
  throw signInFailed(
    said && names[0] !== "Success"
      ? `The provider refused: ${quote(said)}`
      : "The provider's answer holds no assertion.",
  );
}

/** Either signature covers the assertion, and one is enough. Entra signs only the assertion. */
async function signedAssertion(client: SamlClient, response: XmlElement, now: number): Promise<XmlElement> {
  const certificates = liveCertificates(client, now);
  const given = assertionIn(response);
  const isEncrypted = given.localName === "EncryptedAssertion";
  let covered: XmlElement | undefined;
  try {
    covered = assertionIn(signedCopy(response, certificates));
  } catch (error) {
    if (!isEncrypted && signaturesOf(given).length === 0) throw error;
  }
  if (!isEncrypted) return covered ?? signedCopy(given, certificates);
  if (!client.decryptionKey)
    throw setUpFault("The assertion is encrypted. Turn that off at the provider, or have the owner turn it on here.");
  const { decryptElement } = await import("./xml-encryption.ts");
  return decryptElement(covered ?? given, client.decryptionKey.privateKey, (inside) => {
    if (inside.localName !== "Assertion") throw new SyntaxError();
    return covered ? inside : signedCopy(inside, certificates);
  });
}

/** Without the indentation of a value on a line of its own. Other space stays: "IT " is not the group "IT". */
function textIn({ textContent }: XmlElement): string[] {
  const text = textContent ?? "";
  if (!text.trim()) return [];
  const [, alone] = /^[\r\n][ \t\r\n]*([^ \t\r\n][^\r\n]*)[\r\n][ \t\r\n]*$/.exec(text) ?? [];
  return [alone ?? text];
}

/** Each attribute by its name, in the letter case that came first, and `NameID` unless it is for this sign-in only. */
function claimsIn(assertion: XmlElement): Record<string, unknown> {
  const claims = new Map<string, { name: string; values: string[] }>();
  for (const attribute of below(assertion, "AttributeStatement", "Attribute")) {
    const name = attribute.getAttribute("Name") ?? "";
    const claim = claims.get(name.toLowerCase()) ?? { name, values: [] };
    claim.values.push(...below(attribute, "AttributeValue").flatMap(textIn));
    claims.set(name.toLowerCase(), claim);
  }
  claims.delete("nameid");
  const [nameId] = below(assertion, "Subject", "NameID");
  const id = nameId?.getAttribute("Format")?.endsWith(":transient") ? undefined : nameId?.textContent?.trim();
  const attributes = [...claims.values()].map(({ name, values }) => [name, values.length === 1 ? values[0] : values]);
  return { NameID: id, ...Object.fromEntries(attributes) };
}

function showsFreshSignIn(assertion: XmlElement): boolean {
  const secondsOf = (element: XmlElement, name: string): number =>
    Date.parse(element.getAttribute(name) ?? "") / SECOND_MS;
  return below(assertion, "AuthnStatement").some((statement) =>
    isFreshSignIn(secondsOf(statement, "AuthnInstant"), secondsOf(assertion, "IssueInstant")),
  );
}

function sessionEndIn(assertion: XmlElement): number | undefined {
  const ends = below(assertion, "AuthnStatement")
    .map((statement) => Date.parse(attributeOf(statement, "SessionNotOnOrAfter")))
    .filter(Number.isFinite);
  return ends.length > 0 ? Math.min(...ends) : undefined;
}

/** A bound that is left out holds, and one that is no time does not. */
function isInForce(element: XmlElement, now: number): boolean {
  const [from, until] = [attributeOf(element, "NotBefore"), attributeOf(element, "NotOnOrAfter")];
  return (!from || Date.parse(from) <= now + SKEW_MS) && (!until || Date.parse(until) > now - SKEW_MS);
}

/** Checks whom and when the assertion is for, and gives the id of the request that it answers. */
function requestAnswered(client: SamlClient, assertion: XmlElement, now: number): string {
  const issuers = below(assertion, "Issuer").map(textOf);
  if (issuers.length !== 1 || issuers[0] !== client.issuer)
    throw setUpFault(
      `The assertion's issuer is ${quote(issuers.join(" and ") || "missing")}, and not ${client.issuer}. Give the metadata again.`,
    );
  const audiences = below(assertion, "Conditions", "AudienceRestriction").map((each) =>
    below(each, "Audience").map(textOf),
  );
  if (audiences.length === 0 || !audiences.every((each) => each.includes(client.entityId)))
    throw setUpFault(
      `The assertion's audience is ${quote(audiences.flat().join(", ") || "missing")}. Set the audience, or identifier, at the provider to ${client.entityId}.`,
    );
  const unknown = below(assertion, "Conditions")
    .flatMap(({ childNodes }) => Array.from(childNodes))
    .some(({ localName }) => localName && !CONDITIONS.includes(localName));
  if (unknown) throw setUpFault("The assertion has a condition that is not supported. Have the provider leave it out.");
  const ours = below(assertion, "Subject", "SubjectConfirmation")
    .filter((each) => attributeOf(each, "Method") === "urn:oasis:names:tc:SAML:2.0:cm:bearer")
    .flatMap((each) => below(each, "SubjectConfirmationData"))
    .filter((data) => attributeOf(data, "Recipient") === client.acsUrl);
  if (ours.length === 0)
    throw setUpFault(
      `The assertion is for another recipient. Set the reply, or sign-on, URL at the provider to ${client.acsUrl}.`,
    );
  // The confirmation's end is what keeps an assertion from lasting for ever, so the conditions need none.
  const timely = ours.filter((data) => attributeOf(data, "NotOnOrAfter") && isInForce(data, now));
  if (timely.length === 0 || !below(assertion, "Conditions").every((each) => isInForce(each, now)))
    throw signInFailed(
      "The assertion has expired, is not yet valid, or has no end. Start again, and check the provider's clock.",
    );
  return timely.map((data) => attributeOf(data, "InResponseTo")).find(Boolean) ?? "";
}

/** Whether it says that it answers a request. Nothing else of it is believed yet. */
function isAsked(response: XmlElement, assertion: XmlElement | undefined): boolean {
  const confirmations = assertion ? below(assertion, "Subject", "SubjectConfirmation", "SubjectConfirmationData") : [];
  return [response, ...confirmations].some((element) => attributeOf(element, "InResponseTo"));
}

/**
 * What a signed assertion says, and the state of the attempt that it answers. Only its signed bytes are read. Undefined
 * if the provider sent it by itself, from its portal.
 */
export async function readAssertion(client: SamlClient, encoded: string, now: number): Promise<SamlAnswer | undefined> {
  const response = parseXml(Buffer.from(encoded, "base64").toString(), "The provider's answer");
  if (response.localName !== "Response") throw signInFailed("The provider's answer is not a SAML response.");
  const assertion = await signedAssertion(client, response, now).catch((error: unknown) => {
    if (isAsked(response, below(response, "Assertion")[0])) throw error;
  });
  if (!assertion || !isAsked(response, assertion)) return undefined;
  const state = requestAnswered(client, assertion, now).slice(1);
  const whyUnread =
    below(assertion, "AttributeStatement", "EncryptedAttribute")[0] &&
    "The provider encrypts single attributes. Have it encrypt the whole assertion instead.";
  const times = { isOld: !showsFreshSignIn(assertion), endsAtMs: sessionEndIn(assertion) };
  return { state, ...times, claims: claimsIn(assertion), whyUnread };
}
