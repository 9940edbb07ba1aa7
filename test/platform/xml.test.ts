// The caps on XML, and fuzzing of the code that reads it.
import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { readAssertion } from "../../src/platform/federation/saml.ts";
import { newSamlKey } from "../../src/platform/federation/saml-key.ts";
import { readMetadata } from "../../src/platform/federation/saml-metadata.ts";
import { parseXml } from "../../src/platform/federation/xml.ts";
import { signatureFor } from "../../src/platform/federation/xml-signature.ts";
import { ApiError } from "../../src/platform/http/errors.ts";
import { encrypt, metadataOf, newSigner, responseTo, sign } from "../support/saml.ts";

const signer = await newSigner();
const now = Date.now();
const settings = { ALLOW_LOOPBACK: false };
const metadata = metadataOf([signer]);
const key = newSamlKey("us", now);
const client = { ...readMetadata(settings, metadata, now), entityId: "urn:us", acsUrl: "urn:acs", decryptionKey: key };
const unsigned = responseTo("_state", {
  nameId: "ada@example.org",
  audience: "urn:us",
  recipient: "urn:acs",
  attributes: { groups: ["a", "b"] },
});
const signed = sign(unsigned, "Assertion", signer);
const encrypted = (change) =>
  encrypt(signed, `-----BEGIN CERTIFICATE-----\n${key.certificate}\n-----END CERTIFICATE-----`, { change });

const repeat = (count, part) => Array.from({ length: count }, (_, n) => part.replaceAll("§", n)).join("");
const read = (xml) => readAssertion(client, Buffer.from(xml).toString("base64"), now);

/** What it gives, or undefined for a refusal. Any other error is a crash. */
async function unlessRefused(work) {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
  }
}

test.each([
  ["nodes", (n) => `<r>${"<a/>".repeat(n - 1)}</r>`, 30_000, /more than 30000 elements/],
  ["depth", (n) => "<a>".repeat(n) + "</a>".repeat(n), 32, /more than 32 deep/],
  [
    "attributes",
    (n) => `<r${repeat(100, ' a§=""')}><s${repeat(n - 100, ' a§=""')}/></r>`,
    200,
    /more than 200 attributes/,
  ],
  [
    "namespace text",
    (n) => `<r xmlns:p="${"u".repeat(10_000)}">${"<p:a/>".repeat(n)}</r>`,
    199,
    /namespaces are too long/,
  ],
])("the cap on %s is as stated, and is named", (_, document, most, reason) => {
  expect(parseXml(document(most), "It").localName).toMatch(/^[ra]$/);
  expect(() => parseXml(document(most + 1), "It")).toThrow(reason);
});

const PIECES = [
  ..."<>&;\"'=/?!-[]: \n\r\0\u0085\ud800\ufffd",
  ...[
    "<a>",
    "</a>",
    "<a/>",
    "<a§/>",
    "<a§></a§>",
    "<p:a/>",
    "<a ",
    "<a a='",
    ' a§=""',
    ' xmlns:p§="u"',
    ' xmlns=""',
    ' xmlns:xml="u"',
    ' p§:a=""',
  ],
  ...[
    "<!--",
    "-->",
    "<!---->",
    "x<!---->",
    "<![CDATA[",
    "]]>",
    "x<![CDATA[]]>",
    "<?",
    "?>",
    "<?a b?>",
    "<?xml ",
    "<!DOCTYPE a [",
    "<!ENTITY a 'b'>",
    "<!ELEMENT a (",
    "%a;",
  ],
  ...[
    "&amp;",
    "&a",
    "&a;",
    "&#",
    "&#x110000;",
    "&#99999999999999999999;",
    "x",
    " p§",
    "<script xmlns='http://www.w3.org/1999/xhtml'>",
  ],
  ...[
    "<Assertion/>",
    "<EncryptedAssertion/>",
    "<ds:Signature/>",
    "<ds:Reference/>",
    "<ds:Transform/>",
    "<EncryptionMethod/>",
    "<EntitiesDescriptor>",
    "<NameID>boss@example.org</NameID>",
    '<Attribute Name="n§"/>',
  ],
];
const piece = fc.constantFrom(...PIECES);
const seed = Number(process.env.FUZZ_SEED ?? 1);
const scale = Number(process.env.FUZZ_SCALE ?? 1);

describe("a damaged document never crashes the reader,", () => {
  const edits = fc.array(
    fc.record({ at: fc.nat(), cut: fc.constantFrom(0, 0, 0, 1, 5, 60), put: piece, isBetweenTags: fc.boolean() }),
    { minLength: 1, maxLength: 3 },
  );
  const damage = (text, list) =>
    list.reduce((xml, { at, cut, put, isBetweenTags }) => {
      const index = isBetweenTags ? xml.indexOf(">", at % xml.length) + 1 : at % xml.length;
      return xml.slice(0, index) + put.replaceAll("§", "1") + xml.slice(index + cut);
    }, text);

  test.each([
    ["metadata", (list) => readMetadata(settings, damage(metadata, list), now)],
    ["a signed assertion", (list) => read(damage(signed, list))],
    [
      "a signed response",
      (
        (xml) => (list) =>
          read(damage(xml, list))
      )(sign(unsigned, "Response", signer)),
    ],
    ["what is around an encrypted assertion", (list) => read(damage(encrypted(), list))],
    ["what is inside one", (list) => read(encrypted((text) => damage(text, list)))],
  ])(
    "nor changes what was signed: %s",
    async (kind, run) => {
      const whole = await run([]);
      const tally = { taken: 0, refused: 0 };
      const property = fc.asyncProperty(edits, async (list) => {
        const result = await unlessRefused(() => run(list));
        tally[result ? "taken" : "refused"]++;
        if (result && kind !== "metadata") expect(result).toEqual(whole);
      });
      await fc.assert(property, { seed, numRuns: 300 * scale, plugins: [fc.unbiased()] });
      expect(Math.min(tally.taken, tally.refused)).toBeGreaterThan(0);
    },
    60_000 * scale,
  );
});

describe("work stays in line with size", () => {
  // Each takes well under a second. One that grew with the square of 700 kB would take minutes.
  const MOST_CPU_MS = 5000;
  const SIZE = 700_000;
  async function expectNoBlowUp(work) {
    const before = process.cpuUsage();
    const result = await unlessRefused(work);
    expect(process.cpuUsage(before).user / 1000).toBeLessThan(MOST_CPU_MS);
    return result;
  }
  const after = (text, mark, filler) => text.replace(mark, () => mark + filler);
  const PLACES = {
    "before the metadata": (filler) => readMetadata(settings, after(metadata, "?>", filler), now),
    "in the metadata": (filler) => readMetadata(settings, after(metadata, "<md:IDPSSODescriptor>", filler), now),
    "in a tag": (filler) => readMetadata(settings, after(metadata, "<md:IDPSSODescriptor", filler), now),
    "in a certificate": (filler) => readMetadata(settings, after(metadata, "<X509Certificate>", filler), now),
    "after the response": (filler) => read(signed + filler),
    "in the assertion": (filler) => read(after(signed, "<Subject>", filler)),
    "in the signature": (filler) => read(after(signed, "<ds:SignedInfo>", filler)),
    "beside the cipher": (filler) => read(after(encrypted(), "<e:EncryptedData>", filler)),
    "after decryption": (filler) => read(encrypted((text) => after(text, "<Subject>", filler))),
  };

  test(
    "for any run of pieces, anywhere",
    async () => {
      const shape = fc.record({
        place: fc.constantFrom(...Object.keys(PLACES)),
        opening: fc.oneof(fc.constant(""), piece),
        unit: fc.array(piece, { minLength: 1, maxLength: 2 }).map((pieces) => pieces.join("")),
        // Just under the cap on nodes, so that all the later steps run, or as many as fit.
        most: fc.constantFrom(14_000, SIZE),
      });
      const property = fc.asyncProperty(shape, async ({ place, opening, unit, most }) => {
        const filler = opening + repeat(Math.min(most, Math.floor(SIZE / (unit.length + 4))), unit);
        await expectNoBlowUp(() => PLACES[place](filler));
      });
      await fc.assert(property, { seed, numRuns: 60 * scale, plugins: [fc.unbiased()], endOnFailure: true });
    },
    60_000 * scale,
  );

  const prefixes = repeat(180, ' xmlns:p§="u§" ');
  test.each([
    ["distinct tags", repeat(29_000, "<a§></a§>")],
    [
      "a long namespace that each child spells out",
      `<x xmlns:p="${"u".repeat(300_000)}">${"<p:a/>".repeat(29_000)}</x>`,
    ],
    [
      "a namespace that grows when it is escaped, deep down",
      `<x xmlns:p='${'"'.repeat(11)}'>${"<a>".repeat(25)}${"<p:a/>".repeat(29_000)}${"</a>".repeat(25)}</x>`,
    ],
    ["many prefixes in scope", `<x${repeat(90, ' xmlns:p§="u§" p§:a=""')}>${"<p0:a/>".repeat(28_000)}</x>`],
    ["nested declarations", repeat(25_000, `<a xmlns:p§="u">`)],
    [
      "a long list of prefixes",
      `<CanonicalizationMethod${prefixes}><InclusiveNamespaces PrefixList="${repeat(60_000, "p§ ")}"/></CanonicalizationMethod>${"<a/>".repeat(29_000)}`,
    ],
  ])("for %s", { tags: "slow" }, async (_, filler) => {
    await expectNoBlowUp(() => read(signed.replace("<Subject>", () => `${filler}<Subject>`)));
    await expectNoBlowUp(() => PLACES["in the signature"](filler));
  });

  test("for a workspace's own provider, which can sign anything", async () => {
    const [assertion] = /<Assertion .*<\/Assertion>/s.exec(unsigned);
    const large = after(
      assertion,
      "<AttributeStatement>",
      repeat(7000, '<Attribute Name="n§"><AttributeValue>v</AttributeValue></Attribute>'),
    );
    const xml = unsigned.replace(assertion, after(large, "</Issuer>", signatureFor(large, signer)));
    expect((await expectNoBlowUp(() => read(xml))).claims.n6999).toBe("v");
  });
});
