// What providers really send: a sign-in fails only over something that it needs.
import { beforeAll, describe, expect, test } from "vitest";
import { sendForm } from "../support/apps.ts";
import { must, personFrom } from "../support/callers.ts";
import { company, LOCAL_DNS } from "../support/enterprise.ts";
import { useServer } from "../support/outside.ts";
import { IDP, metadataOf, newSigner, newSignerOf, sign } from "../support/saml.ts";
import { answerWith, begin } from "../support/saml-sign-in.ts";
import { useService } from "../support/service.ts";

const ecdsa = (namedCurve) => newSignerOf({ name: "ECDSA", namedCurve, hash: "SHA-256" });
const [signer, stranger, expired, p256, p384, p521, ed25519] = await Promise.all([
  ...[365, 365, -1].map(newSigner),
  ...["P-256", "P-384", "P-521"].map(ecdsa),
  newSignerOf({ name: "Ed25519" }),
]);
const published = await useServer(() => [200, metadataOf([signer])]);
const service = useService(LOCAL_DNS);
const DSIG = "http://www.w3.org/2000/09/xmldsig#";
const MORE = "http://www.w3.org/2001/04/xmldsig-more#";
const signed = (xml) => sign(xml, "Assertion", signer);

/** A replacement that fails if it finds nothing, so that no case passes by changing nothing. */
const swap = (from, to) => (xml) => {
  const changed = xml.replace(from, to);
  expect(changed).not.toBe(xml);
  return changed;
};

let acme;
beforeAll(async () => {
  acme = await company(service, { type: "saml", metadata_xml: metadataOf([signer, p256, p384, p521]) });
});

describe("signs in:", () => {
  const before = (from, to) => (xml) => signed(swap(from, to)(xml));
  const after = (from, to) => (xml) => swap(from, to)(signed(xml));
  const attribute = (value) => `<Attribute Name="title"><AttributeValue>${value}</AttributeValue></Attribute>`;
  const carrying = (extra) => before("<AttributeStatement>", `$&${extra}`);
  const confirmation = (data) =>
    `<SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer">${data}</SubjectConfirmation>`;

  test.each([
    ["conditions with no end", before(/(<Conditions [^>]*) NotOnOrAfter="[^"]+"/, "$1")],
    ["conditions with no start", before(/NotBefore="[^"]+"/, "")],
    ["conditions with no times, and a namespace", before(/<Conditions [^>]+/, '<Conditions xmlns:x="urn:x"')],
    ["conditions of other kinds", before("</Conditions>", '<OneTimeUse/><ProxyRestriction Count="0"/>$&')],
    ["times with an offset and seven decimals", before(/Z"/g, '0000+00:00"')],
    ["no IssueInstant", before(/IssueInstant="[^"]+"/g, "")],
    ["an IssueInstant that is no time", before(/IssueInstant="[^"]+"/g, 'IssueInstant="today"')],
    [
      "an AuthnInstant that is no time",
      before("</Conditions>", '$&<AuthnStatement AuthnInstant="" SessionNotOnOrAfter="x"/>'),
    ],
    ["other audiences before ours", before("<Audience>", "<Audience/><Audience>urn:other</Audience>$&")],
    [
      "space around the audience, the issuer and the NameID",
      before(/<(Audience|Issuer|NameID)>([^<]+)/g, "<$1>\n  $2\n"),
    ],
    [
      "a confirmation with no end before ours",
      before("</NameID>", `$&${confirmation('<SubjectConfirmationData Address="x"/>')}`),
    ],
    [
      "an ended confirmation for us before a good one",
      before(
        /<SubjectConfirmation .*<\/SubjectConfirmation>/s,
        (good) => good.replace(/After="\d+/, 'After="2020') + good,
      ),
    ],
    ["no statement of attributes", before("<AttributeStatement></AttributeStatement>", "")],
    ["an attribute with no name", carrying("<Attribute><AttributeValue>x</AttributeValue></Attribute>")],
    [
      "an attribute with no value",
      carrying('<Attribute Name="mail"/><Attribute Name="email"><AttributeValue/></Attribute>'),
    ],
    [
      "attributes named as JavaScript's own",
      carrying(["__proto__", "hasOwnProperty"].map((name) => attribute("x").replace("title", name)).join("")),
    ],
    ["elements in a value", carrying(attribute("<NameID>x</NameID><Reference/><Reference/><Reference/><Transform/>"))],
    ["an encrypted attribute", carrying("<EncryptedAttribute/>")],
    ["a control character", carrying(attribute("a&#x1B;b"))],
    ["a control character as a reference", (xml) => swap("\u001b", "&#x1B;")(carrying(attribute("a&#x1B;b"))(xml))],
    ["Unicode's line ends", carrying(attribute("a&#x2028;b&#x85;c&#x2029;d"))],
    ["a replacement character", carrying(attribute("M\ufffdller"))],
    ["an emoji as two references", (xml) => swap("😀", "&#55357;&#56832;")(carrying(attribute("😀"))(xml))],
    ["HTML in CDATA", carrying(attribute("<![CDATA[<!DOCTYPE html><p>&nbsp;]]>"))],
    ["a photo of 400 kB", carrying(attribute("A".repeat(400_000)))],
    ["a comment", after("<Subject>", "<!-- <!DOCTYPE --><Subject>")],
    [
      "a byte order mark, a declaration and Windows line ends",
      (xml) => `\ufeff\n<?xml version="1.0"?>\n${signed(xml)}\n`.replaceAll("\n", "\r\n"),
    ],
    ["zero bytes after the end", (xml) => `${signed(xml)}\0\0`],
    ["no Destination, issuer or status around the assertion", after(/ Destination=.*<\/p:Status>/s, ">")],
    [
      "an extension with an undeclared prefix and an unknown entity",
      after("<p:Status>", '<p:Extensions><x:y z:a="b&c">&nbsp;</x:y></p:Extensions>$&'),
    ],
    ["junk in place of the signature's certificate", after(/(<ds:X509Certificate>)[^<]+/, "$1?")],
    [
      "a signature of the response that cannot be checked",
      (xml) => sign(signed(xml), "Response", stranger, { method: `${MORE}rsa-md5` }),
    ],
    [
      "a signature of the assertion that cannot be checked, in a signed response",
      (xml) => sign(sign(xml, "Assertion", stranger), "Response", signer),
    ],
  ])("%s", async (_, treat) => {
    const nameId = acme.at();
    expect((await must(answerWith(acme, treat, { nameId }))).user.email).toBe(nameId);
  });

  test("900 groups as Keycloak writes them, of which the last decides the role, but not groups that are needed and hidden", async () => {
    const mapped = await company(service, { type: "saml", metadata_xml: metadataOf([signer]) });
    await must(mapped.owner.put("/role-mappings", { mappings: [{ group: "g899", role_id: "admin" }] }));
    const types = 'xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"';
    const groups = Array.from(
      { length: 900 },
      (_, n) =>
        `<Attribute Name="groups" NameFormat="basic"><AttributeValue ${types} xsi:type="xs:string">g${n}</AttributeValue></Attribute>`,
    );
    const person = personFrom(service, await must(answerWith(mapped, carrying(groups.join(""))))).in(mapped.id);
    expect(await person.can("audit:read")).toBe(true);
    const hidden = await answerWith(mapped, carrying("<EncryptedAttribute/>"));
    expect(hidden.error.message).toMatch(/could not be learnt. The provider encrypts single attributes/);
  });

  test("a group on a line of its own, but one whose name has space around it is another group", async () => {
    const mapped = await company(service, { type: "saml", metadata_xml: metadataOf([signer]) });
    await must(mapped.owner.put("/role-mappings", { mappings: [{ group: "IT", role_id: "admin" }] }));
    const isAdmin = async (...groups) =>
      personFrom(service, await must(answerWith(mapped, signed, { attributes: { groups } })))
        .in(mapped.id)
        .can("audit:read");
    expect(await isAdmin("\n    IT\n  ")).toBe(true);
    expect(await isAdmin("IT ", "\u00a0IT", "IT\ufeff", "\n    IT\u00a0\n  ")).toBe(false);
  });

  test("whatever else is in the form, and base64 in lines", async () => {
    const { flow, xml } = await begin(acme);
    const fields = [
      ["RelayState", "\0"],
      ["RelayState", "b"],
      ["SAMLResponse", btoa(signed(xml)).replace(/.{76}/g, "$&\r\n")],
    ];
    const { location } = await sendForm(service, "POST", `/saml/${acme.id}/acs`, fields);
    expect((await service.anonymous.post("/auth/sso/finish", { flow, callback_url: location })).status).toBe(200);
  });
});

describe("signatures", () => {
  const declaring = (xml) => xml.replace("<p:Response ", '$&xmlns:xs="http://www.w3.org/2001/XMLSchema" ');

  test.each([
    ["RSA-SHA1", signer, { method: `${DSIG}rsa-sha1`, digest: `${DSIG}sha1` }],
    ["RSA-SHA384", signer, { method: `${MORE}rsa-sha384`, digest: `${MORE}sha384` }],
    ["RSA-SHA512", signer, { method: `${MORE}rsa-sha512`, digest: "http://www.w3.org/2001/04/xmlenc#sha512" }],
    ["RSA-PSS", signer, { method: "http://www.w3.org/2007/05/xmldsig-more#sha256-rsa-MGF1" }],
    ["ECDSA on P-256", p256, { method: `${MORE}ecdsa-sha256` }],
    ["ECDSA on P-384", p384, { method: `${MORE}ecdsa-sha384` }],
    ["ECDSA on P-521", p521, { method: `${MORE}ecdsa-sha512` }],
    ["a list of prefixes, as Okta's has", signer, { prefixes: ["xs"] }],
    ["inclusive canonical form", signer, { c14n: "http://www.w3.org/TR/2001/REC-xml-c14n-20010315" }],
    ["canonical form with comments", signer, { c14n: "http://www.w3.org/2001/10/xml-exc-c14n#WithComments" }],
    ["no canonical form named", signer, { transforms: [`${DSIG}enveloped-signature`] }],
  ])("%s: signs in, unless altered", async (_, by, options) => {
    const outcomes = [];
    for (const element of ["Assertion", "Response"])
      for (const alter of [String, swap(/<NameID>\w+/, "<NameID>boss"), swap(/(SignatureValue>)..../, "$1AAAA")])
        outcomes.push((await answerWith(acme, (xml) => alter(sign(declaring(xml), element, by, options)))).status);
    expect(outcomes).toEqual([200, 400, 400, 200, 400, 400]);
  });

  test.each([
    [{ method: `${MORE}rsa-md5` }, /rsa-md5, which is not supported/],
    [{ digest: `${MORE}md5` }, /#md5, which is not supported/],
    [{ method: `${MORE}ecdsa-sha256` }, /not by the provider/],
  ])("%o by an RSA key is refused with the cause", async (options, reason) => {
    expect((await answerWith(acme, (xml) => sign(xml, "Assertion", signer, options))).error.message).toMatch(reason);
  });

  test("a key that cannot be checked is refused by name when the metadata is saved", async () => {
    const { outcome, error } = await acme.owner.put("/sso", { type: "saml", metadata_xml: metadataOf([ed25519]) });
    expect([outcome, error.message]).toEqual(["400 validation_failed", expect.stringContaining("of the type ed25519")]);
  });
});

describe("metadata gives the same provider with", () => {
  const offer = (binding, location) =>
    `<md:SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:${binding}" Location="${location}"/>`;
  const others = /<md:KeyDescriptor.*<\/md:KeyDescriptor>/s.exec(
    metadataOf([{ certificate: "?" }, expired, ed25519]),
  )[0];
  const extra = (xml) => swap("</md:EntityDescriptor>", `${xml}$&`);
  let team;
  const stored = async (given) => {
    await must(team.owner.put("/sso", { type: "saml", ...given }));
    return service.sql(
      "select issuer, entry_url, posts_requests, certificates from sso_connections where workspace_id = ?",
      team.id,
    );
  };
  let clean;
  beforeAll(async () => {
    team = await company(service, null);
    clean = await stored({ metadata_xml: metadataOf([signer]) });
    expect(clean).toMatchObject([{ issuer: IDP, posts_requests: 0 }]);
  });

  test.each([
    ["certificates of no use beside a good one", swap("<md:KeyDescriptor", `${others}$&`)],
    [
      "a certificate in PEM's wrapping",
      swap(/(<X509Certificate>)([^<]+)/, "$1-----BEGIN CERTIFICATE-----$2-----END CERTIFICATE-----"),
    ],
    ["no use on its key", swap(' use="signing"', "")],
    [
      "other bindings and a useless address first",
      swap(
        "<md:SingleSignOnService",
        `${offer("SOAP", "x")}${offer("HTTP-POST", `${IDP}/post`)}${offer("HTTP-Redirect", "")}${offer("HTTP-Redirect", "urn:x")}$&`,
      ),
    ],
    ["space in its attributes", swap(/(entityID|Binding|Location)="([^"]+)"/g, '$1=" $2 "')],
    [
      "groups of entities around it",
      swap(
        /<md:EntityDescriptor.*/s,
        '<EntitiesDescriptor><EntityDescriptor entityID="sp"/><EntitiesDescriptor>$&</EntitiesDescriptor></EntitiesDescriptor>',
      ),
    ],
    ["odd characters in a name", extra("<md:Organization>R&D &copy; M\ufffdller \u001b &#0;</md:Organization>")],
    ["a prefix that only the federation's file declared", extra('<mdui:UIInfo mdui:a="b"/>')],
    ["a document type in a comment", extra("<!-- <!DOCTYPE html> -->")],
  ])("%s", async (_, change) => {
    const xml = change(metadataOf([signer]));
    published.answer = () => [200, xml];
    expect([await stored({ metadata_xml: xml }), await stored({ metadata_url: published.url })]).toEqual([
      clean,
      clean,
    ]);
  });
});
