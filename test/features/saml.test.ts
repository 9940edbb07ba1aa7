import { afterEach, describe, expect, test } from "vitest";
import { APPS, newRequest, sendForm } from "../support/apps.ts";
import { auditActions, must, personFrom, tally, times } from "../support/callers.ts";
import { company, LOCAL_DNS } from "../support/enterprise.ts";
import { configured } from "../support/invoicing.ts";
import { useServer } from "../support/outside.ts";
import { IDP, metadataOf, newSigner, newSignerWithBits, requestIn, responseTo, sign } from "../support/saml.ts";
import { answerWith, begin, finish, post } from "../support/saml-sign-in.ts";
import { useService } from "../support/service.ts";

const [signer, next, stranger, expiring, expired] = await Promise.all([365, 700, 365, 20, -1].map(newSigner));
const published = await useServer(() => [200, metadataOf([signer])]);
const service = useService({ ...configured(APPS), ...LOCAL_DNS });
const { anonymous } = service;
afterEach(() => service.set({ clockOffsetMs: 0, latencyMs: 0 }));

const withSaml = (...signers) => company(service, { type: "saml", metadata_xml: metadataOf(signers) });
const signed =
  (by = signer, element = "Assertion") =>
  (xml) =>
    sign(xml, element, by);

const attempt = (acme, fields, treat = signed()) => answerWith(acme, treat, fields);

test("the owner is told what to paste, and the provider is asked for it", async () => {
  const { connection, id } = await withSaml(signer);
  expect(connection).toMatchObject({ type: "saml", issuer: IDP, certificates: [{ expires_at: expect.any(String) }] });
  const { url } = await must(anonymous.post("/auth/sso/start", { workspace_id: id }));
  expect(url).toContain(`${IDP}/login?`);
  for (const xml of [requestIn(url), (await sendForm(service, "GET", `/saml/${id}/metadata`)).text])
    expect([connection.acs_url, connection.entity_id].map((address) => xml.includes(address))).toEqual([true, true]);
});

test("an assertion as Entra writes it, among many groups, and a signed response as others do, sign in", async () => {
  const acme = await withSaml(signer, next);
  await must(acme.owner.put("/role-mappings", { mappings: [{ group: "group-140", role_id: "admin" }] }));
  const attributes = {
    "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/emailaddress": acme.at("Ada"),
    "http://schemas.microsoft.com/identity/claims/displayname": "Ada &amp; Co",
    "http://schemas.microsoft.com/ws/2008/06/identity/claims/groups": Array.from(
      { length: 150 },
      (_, n) => `group-${n}`,
    ),
  };
  const ada = personFrom(service, await must(attempt(acme, { nameId: "opaque-id", attributes }))).in(acme.id);
  expect([ada.email, ada.name, await ada.can("audit:read")]).toEqual([acme.at("ada"), "Ada & Co", true]);
  expect((await attempt(acme, { minutesAgo: -1 }, signed(next, "Response"))).status).toBe(200);
});

test("an answer whose assertion and response are both signed signs in", async () => {
  const twice = (xml) => signed(signer, "Response")(signed()(xml));
  expect((await attempt(await withSaml(signer), {}, twice)).status).toBe(200);
});

test("an answer from the provider's old session signs in, but does not pass for a fresh sign-in", async () => {
  const acme = await withSaml(signer);
  async function enter(fresh, minutesAgo) {
    const at = new Date(Date.now() - minutesAgo * 60_000).toISOString();
    const dated = (xml) => signed()(xml.replace("<AttributeStatement>", `<AuthnStatement AuthnInstant="${at}"/>$&`));
    const person = personFrom(service, await must(attempt(acme, { fresh }, dated))).in(acme.id);
    return (await person.post("/apps/authorize", newRequest({ signed_in_after: 1 }).request)).outcome;
  }
  expect([await enter(true, 60), await enter(true, 1), await enter(false, 60)]).toEqual([
    "403 sign_in_again",
    "200",
    "403 sign_in_again",
  ]);
});

test.each([
  ["the earliest end that the provider gives", [8, 3], 3],
  ["no less than an hour", [0.05], 1],
  ["no more than a day", [100], 24],
  ["a day if the provider gives no end", [], 24],
])("a session lasts for %s", async (_, given, hours) => {
  const acme = await withSaml(signer);
  const statements = given.map(
    (each) => `<AuthnStatement SessionNotOnOrAfter="${new Date(Date.now() + each * 3_600_000).toISOString()}"/>`,
  );
  const ending = (xml) => signed()(xml.replace("<AttributeStatement>", `${statements.join("")}$&`));
  let { refresh_token } = await must(attempt(acme, {}, ending));
  await service.advance((hours * 60 - 5) * 60_000);
  ({ refresh_token } = await must(anonymous.post("/auth/refresh", { refresh_token })));
  await service.advance(6 * 60_000);
  expect((await anonymous.post("/auth/refresh", { refresh_token })).status).toBe(401);
});

describe("a short RSA key", async () => {
  const [factorable, legacy] = await Promise.all([768, 1024].map(newSignerWithBits));
  const tooShort = expect.stringContaining("RSA key is too short");
  const save = (acme, by) => acme.owner.put("/sso", { type: "saml", metadata_xml: metadataOf([by]) });

  /** As release 0.2.0 stored it, which took any key. */
  async function savedWith(...signers) {
    const acme = await withSaml(signer);
    const stored = signers.map(({ certificate: body }, n) => ({ body, fingerprint: `${n}`, expiresAtMs: 4e12 }));
    await service.sql(
      "update sso_connections set certificates = ? where workspace_id = ?",
      JSON.stringify(stored),
      acme.id,
    );
    return acme;
  }

  test("of 1,024 bits works, as it did in release 0.2.0", async () => {
    await must(attempt(await withSaml(legacy), {}, signed(legacy)));
  });

  test("that can be factored signs nobody in, even where it was saved, and spoils no other key", async () => {
    const [alone, mixed] = [await savedWith(factorable), await savedWith(factorable, signer)];
    expect((await attempt(mixed, {}, signed(factorable))).outcome).toBe("400 sign_in_failed");
    await must(attempt(mixed));
    expect((await anonymous.post("/auth/sso/start", { email: alone.at() })).error?.message).toEqual(tooShort);
    expect((await save(alone, factorable)).error?.message).toEqual(tooShort);
  });
});

describe("refused, and leaving no account:", () => {
  let acme;
  const edited = (from, to) => (xml) => signed()(xml.replace(from, to));
  const doubled = (place) => (xml) => {
    const [forged] = /<Assertion .*<\/Assertion>/s.exec(
      xml.replace(/<NameID>\w+/, "<NameID>boss").replaceAll(' ID="_', ' ID="_x'),
    );
    return place(signed()(xml), forged);
  };

  test.each([
    ["an unsigned assertion", {}, (xml) => xml, /sign the assertion/],
    ["one signed by another key", {}, signed(stranger), /new metadata/],
    ["an altered one", {}, (xml) => signed()(xml).replace(/<NameID>\w+/, "<NameID>boss"), /signature/],
    [
      "a doubled one",
      {},
      doubled((xml, forged) => xml.replace("<Assertion ", `${forged}<Assertion `)),
      /multiple assertions/,
    ],
    [
      "a signed one wrapped beside a forged one",
      {},
      doubled((xml, forged) => xml.replace(/<Assertion .*<\/Assertion>/s, `<p:Extensions>$&</p:Extensions>${forged}`)),
      /signature/,
    ],
    ["an expired one", { minutesAgo: 8 }, undefined, /clock/],
    ["one that is not yet valid", { minutesAgo: -3 }, undefined, /clock/],
    ["one whose conditions have ended", {}, edited(/(<Conditions [^>]*NotOnOrAfter=")\d+/, "$12020"), /clock/],
    ["one whose conditions end at no time", {}, edited(/(<Conditions [^>]*NotOnOrAfter=")[^"]+/, "$1never"), /clock/],
    [
      "one whose second conditions have ended",
      {},
      edited("</Conditions>", '$&<Conditions NotOnOrAfter="2020-01-01T00:00:00Z"/>'),
      /clock/,
    ],
    ["one whose confirmation has ended", {}, edited(/NotOnOrAfter="\d+/, 'NotOnOrAfter="2020'), /clock/],
    ["one whose confirmation has no end", {}, edited(/NotOnOrAfter="[^"]+"/, ""), /has no end/],
    ["one whose confirmation has not begun", {}, edited("Recipient=", 'NotBefore="2999-01-01T00:00:00Z" $&'), /clock/],
    ["one that is not for its bearer", {}, edited("cm:bearer", "cm:holder-of-key"), /another recipient/],
    ["no conditions", {}, edited(/<Conditions .*<\/Conditions>/, ""), /audience is missing/],
    [
      "a second restriction that leaves us out",
      {},
      edited("</Conditions>", "<AudienceRestriction><Audience>x</Audience></AudienceRestriction>$&"),
      /Set the audience/,
    ],
    ["a condition that is not known", {}, edited("</Conditions>", "<Condition/>$&"), /condition that is not supported/],
    ["an assertion that comes with a refusal", {}, edited("status:Success", "status:Responder"), /refused: Responder/],
    ["a second issuer", {}, edited("<Subject>", "<Issuer>x</Issuer>$&"), /issuer is/],
    [
      "a signature of another element",
      {},
      (xml) => sign(xml, "Assertion", signer, { of: "Subject" }),
      /not of the element/,
    ],
    [
      "a signature moved to a forged assertion with the same id",
      {},
      (xml) => {
        const whole = signed()(xml);
        const genuine = /<Assertion .*<\/Assertion>/s.exec(xml)[0];
        return whole
          .replace(/<NameID>\w+/, "<NameID>boss")
          .replace("</ds:Signature>", `<ds:Object>${genuine}</ds:Object>$&`);
      },
      /does not match its signature/,
    ],
    [
      "a second SignedInfo",
      {},
      (xml) => signed()(xml).replace(/<ds:SignedInfo>.*<\/ds:SignedInfo>/s, "$&$&"),
      /one SignedInfo/,
    ],
    ["a second signature", {}, (xml) => signed()(signed()(xml)), /one signature/],
    [
      "a signed refusal with an assertion slipped into its signature",
      {},
      (xml) => {
        const [assertion] = /<Assertion .*<\/Assertion>/s.exec(xml);
        return signed(signer, "Response")(xml.replace(assertion, "")).replace("</ds:Signature>", `${assertion}$&`);
      },
      /no assertion/,
    ],
    [
      "a signed refusal with an assertion added",
      {},
      (xml) => {
        const [assertion] = /<Assertion .*<\/Assertion>/s.exec(xml);
        return signed(signer, "Response")(xml.replace(assertion, "")).replace("</p:Response>", `${assertion}$&`);
      },
      /does not match its signature/,
    ],
    [
      "a signature by HMAC",
      {},
      (xml) => signed()(xml).replace("rsa-sha256", "hmac-sha256"),
      /hmac-sha256, which is not supported/,
    ],
    [
      "the provider's own refusal",
      {},
      (xml) =>
        xml.replace(
          /Success"\/>.*<\/Assertion>/s,
          'Responder"/><p:StatusMessage>Not assigned</p:StatusMessage></p:Status>',
        ),
      /The provider refused: Not assigned/,
    ],
    ["a wrong audience", { audience: "https://elsewhere.example" }, undefined, /Set the audience/],
    ["a wrong recipient", { recipient: "https://elsewhere.example/acs" }, undefined, /another recipient/],
    ["a wrong issuer", { issuer: "https://other.example.org" }, undefined, /issuer is/],
    ["an address outside the domains", { nameId: "ada@example.com" }, undefined, /has not verified example.com/],
    ["no address", { nameId: "opaque-id" }, undefined, /no email address/],
    [
      "one padded to be slow to check",
      {},
      (xml) => signed()(xml).replace("<Subject>", `${"<a/>".repeat(30_000)}$&`),
      /too large/,
    ],
    ["a document type", {}, (xml) => `<!DOCTYPE a [<!ENTITY b "c">]>${signed()(xml)}`, /not XML/],
    [
      "an encrypted one",
      {},
      (xml) => xml.replace(/<Assertion .*<\/Assertion>/s, "<EncryptedAssertion/>"),
      /Turn that off/,
    ],
  ])("%s", async (_, fields, treat, reason) => {
    acme ??= await withSaml(signer);
    const { outcome, error } = await attempt(acme, fields, treat);
    expect([outcome, error.message]).toEqual(["400 sign_in_failed", expect.stringMatching(reason)]);
    expect(await service.sql("select id from users where email like ?", `%${acme.domain.domain}`)).toEqual([]);
  });

  test("an address that a comment cuts short", async () => {
    acme ??= await withSaml(signer);
    const cut = (xml) => signed()(xml).replace(".evil.example<", "<!---->.evil.example<");
    expect((await attempt(acme, { nameId: `${acme.at("boss")}.evil.example` }, cut)).error.message).toMatch(
      /has not verified/,
    );
  });

  test("another workspace's provider, under the same name, whichever workspace it is sent to", async () => {
    acme ??= await withSaml(signer);
    const rival = await withSaml(stranger);
    expect((await attempt(acme, {}, signed(stranger))).outcome).toBe("400 sign_in_failed");
    expect((await attempt(rival, { nameId: acme.at() }, signed(stranger))).error.message).toMatch(/has not verified/);
    const { entity_id: audience, acs_url: recipient } = rival.connection;
    const { flow, xml } = await begin(acme, { audience, recipient });
    expect((await finish(rival, flow, signed(stranger)(xml))).outcome).toBe("400 invalid_token");
  });
});

test("nine of ten simultaneous copies are refused with D1 80 ms away, and so is a copy in another browser", async () => {
  const acme = await withSaml(signer);
  const [{ flow, xml }, other] = await times(2, () => begin(acme));
  const answer = signed()(xml);
  expect((await finish(acme, other.flow, answer)).error.message).toMatch(/another sign-in/);
  await service.set({ latencyMs: 80 });
  expect(tally(await times(10, () => finish(acme, flow, answer)))).toEqual({ 200: 1, "400 invalid_token": 9 });
});

test("an answer that the provider sends by itself only starts a sign-in", async () => {
  const acme = await withSaml(signer);
  const { entity_id: audience, acs_url: recipient, sign_in_url } = acme.connection;
  const unasked = signed()(responseTo(undefined, { nameId: acme.at(), audience, recipient }));
  const { status, location, headers } = await post(acme, unasked);
  expect([status, location, headers.getSetCookie()]).toEqual([303, sign_in_url, []]);
  const { flow, xml } = await begin(acme);
  const dressed = unasked.replace("<p:Response ", `<p:Response ${/InResponseTo="\w+"/.exec(xml)} `);
  expect((await finish(acme, flow, dressed)).error.message).toMatch(/another sign-in/);
  expect((await post({ service, id: "ws_none" }, unasked)).status).toBe(404);
});

test("metadata that cannot work is refused with what to change", async () => {
  const { owner } = await company(service, null);
  for (const [given, reason] of [
    [{ metadata_xml: "<html><p></html>" }, /not XML/],
    [{ metadata_xml: "<EntityDescriptor/>" }, /one identity provider/],
    [{ metadata_xml: metadataOf([expired]) }, /have not expired/],
    [{ metadata_xml: metadataOf([{ certificate: "AAAA" }]) }, /cannot be read/],
    [{ metadata_xml: metadataOf([signer]).replace("HTTP-Redirect", "SOAP") }, /HTTP-Redirect or HTTP-POST/],
    [{ metadata_xml: metadataOf([signer], { location: "javascript:alert(1)" }) }, /must be an https URL/],
    [{ metadata_url: "https://idp.internal/metadata" }, /public address/],
    [{}, /is required/],
  ]) {
    const { outcome, error } = await owner.put("/sso", { type: "saml", ...given });
    expect([outcome, error.message]).toEqual(["400 validation_failed", expect.stringMatching(reason)]);
  }
});

test("the owner is warned once at each stage before a certificate expires, and it then signs nobody in", async () => {
  const acme = await withSaml(expiring);
  const warnings = async () =>
    (await service.mail(acme.owner.email)).filter(({ subject }) => /expire/.test(subject)).length;
  await service.sql("update sso_connections set check_at = null where workspace_id <> ?", acme.id);
  const counts = [];
  for (const days of [0, 2, 12]) {
    await service.advance(days * 86_400_000);
    await service.cron();
    await service.cron();
    counts.push(await warnings());
  }
  expect(counts).toEqual([1, 1, 2]);
  expect(await service.mail(acme.owner.email)).toContainEqual(
    expect.objectContaining({
      subject: "A single sign-on certificate of Acme is about to expire",
      text: expect.stringContaining("Acme signs people in through"),
    }),
  );
  await service.advance(7 * 86_400_000);
  expect((await anonymous.post("/auth/sso/start", { email: acme.at() })).error.message).toMatch(
    /certificate has expired/,
  );
});

test("two runs of the cron at once warn once", async () => {
  const [other, acme] = [await withSaml(signer), await withSaml(expiring)];
  await service.sql("update sso_connections set check_at = null where workspace_id <> ?", acme.id);
  await service.set({ latencyMs: 20 });
  await times(2, () => service.cron());
  await service.cron();
  const subjects = async ({ owner }) =>
    (await service.mail(owner.email)).filter(({ subject }) => /expire/.test(subject));
  expect([(await subjects(acme)).length, await subjects(other)]).toEqual([1, []]);
});

test("new certificates are taken from the metadata's address, unless it now names another provider", async () => {
  const acme = await company(service, { type: "saml", metadata_url: published.url });
  await service.sql("update sso_connections set check_at = null where workspace_id <> ?", acme.id);
  async function publish(answer) {
    published.answer = () => answer;
    await service.sql("update sso_connections set check_at = 1 where workspace_id = ?", acme.id);
    await service.cron();
    return Promise.all([signer, next].map(async (by) => (await attempt(acme, {}, signed(by))).status));
  }
  expect(await publish([500])).toEqual([200, 400]);
  expect(await publish([200, metadataOf([next], { issuer: "https://other.example.org" })])).toEqual([200, 400]);
  expect(await publish([200, metadataOf([next])])).toEqual([400, 200]);
  expect((await auditActions(acme.owner)).filter((action) => action === "sso.updated")).toHaveLength(2);
});

test("withdrawing a certificate ends the sessions that it may have signed, and adding one does not", async () => {
  const acme = await withSaml(signer);
  const held = personFrom(service, await must(attempt(acme))).in(acme.id);
  const statusAfter = async (...signers) => {
    await must(acme.owner.put("/sso", { type: "saml", metadata_xml: metadataOf(signers) }));
    return (await held.get("/members")).status;
  };
  expect([await statusAfter(signer, next), await statusAfter(next)]).toEqual([200, 401]);
});

test("metadata past a cap is refused by URL too, and changes nothing when the cron meets it", async () => {
  const padded = (count, by) =>
    metadataOf([by]).replace(
      "</md:EntityDescriptor>",
      `${Array.from({ length: count }, (_, n) => `<a${n}></a${n}>`).join("")}$&`,
    );
  published.answer = () => [200, padded(20_000, signer)];
  const acme = await company(service, { type: "saml", metadata_url: published.url });
  await service.sql("update sso_connections set check_at = null where workspace_id <> ?", acme.id);
  published.answer = () => [200, padded(58_000, next)];
  const { outcome, error } = await acme.owner.put("/sso", { type: "saml", metadata_url: published.url });
  expect([outcome, error.message]).toEqual([
    "400 validation_failed",
    expect.stringContaining("more than 30000 elements"),
  ]);
  const asked = published.requests.length;
  await service.cron();
  expect([published.requests.length - asked, (await attempt(acme)).status]).toEqual([1, 200]);
});

test("the metadata's address is dropped by null and kept when left out, and either way what was read stays", async () => {
  published.answer = () => [200, metadataOf([signer])];
  const acme = await company(service, { type: "saml", metadata_url: published.url });
  const save = (fields) => must(acme.owner.put("/sso", { type: "saml", ...fields }));
  const { certificates } = acme.connection;
  expect(await save({})).toMatchObject({ metadata_url: published.url, certificates });
  expect(await save({ metadata_url: null })).toMatchObject({ metadata_url: null, certificates });
  expect((await attempt(acme)).status).toBe(200);
});

test("a fault in the set-up has its cause apart from how to mend it, for a member who can mend nothing", async () => {
  const acme = await withSaml(signer);
  expect((await attempt(acme, {}, signed(next))).error).toMatchObject({
    message: "The signature is not by the provider. If its certificate has changed, give its new metadata.",
    details: { cause: "The signature is not by the provider." },
  });
});
