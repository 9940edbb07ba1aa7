import { expect, test } from "vitest";
import { LOCAL_DNS, newDomain } from "../support/enterprise.ts";
import { newSigner } from "../support/saml.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { lacksSimpleSaml, useSimpleSaml } from "./simplesamlphp.ts";
import { useSite } from "./site.ts";

const startSimpleSaml = useSimpleSaml();

describeInBrowser("a SimpleSAMLphp that encrypts, and demands signed requests", () => {
  const site = useSite(LOCAL_DNS, { host: "localhost" });

  async function company(hosted) {
    const [team, domain] = [await site.workspace({ plan: "enterprise" }), newDomain()];
    await site.verifyDomain(team, domain);
    const email = `emma@${domain}`;
    const { entity_id: entityId, acs_url: acsUrl } = await team.api.sso.get();
    const idp = await startSimpleSaml({
      entityId,
      acsUrl,
      people: { "emma:secret": { mail: [email], displayName: ["Emma Ünal"] } },
      hosted: { "assertion.encryption": true, "validate.authnrequest": true, ...hosted },
    });
    const ourMetadata = async () => (await fetch(`${site.url}/saml/${team.id}/metadata`)).text();
    return { team, email, idp, ourMetadata };
  }

  async function visit(idp, ...where) {
    const visitor = await site.visit(...where);
    visitor.origins.push(idp.url);
    visitor.expectRefusals("404 /favicon.ico");
    return visitor;
  }

  /** Gives the XML that the provider then sent. */
  async function logIn({ page }) {
    const sent = page.waitForRequest(/\/acs$/);
    await page.locator("#username").fill("emma");
    await page.locator("#password").fill("secret");
    await page.locator("#password").press("Enter");
    return atob(new URLSearchParams((await sent).postData()).get("SAMLResponse"));
  }

  test.skipIf(lacksSimpleSaml)("is set up in the dashboard, and signs people in", async () => {
    const { team, email, idp, ourMetadata } = await company();
    const owner = await visit(idp, team.at("security"), team.owner);
    await owner.press("Set up");
    await owner.field("Protocol").selectOption("saml");
    await owner.fill({ "Metadata URL": idp.metadataUrl });
    await owner.role("checkbox", /^Sign our requests/).click();
    await owner.role("checkbox", /^Accept encrypted assertions/).click();
    await owner.confirm("Save");
    const certificate = (await owner.download("Download our certificate")).text.replace(/-----[A-Z ]+-----|\n/g, "");
    const metadata = await ourMetadata();
    expect(metadata).toContain(`<X509Certificate>${certificate}<`);

    idp.register(metadata.replaceAll(certificate, (await newSigner()).certificate));
    const { url } = await team.api.sso.beginTest();
    expect(await (await fetch(url, { redirect: "manual" })).text()).toMatch(/Unable to validate signature/i);

    idp.register(metadata);
    const visitor = await visit(idp, "/");
    await visitor.submit({ Email: email }, "Continue with single sign-on");
    const answer = await logIn(visitor);
    expect([answer.includes("EncryptedAssertion"), answer.includes(email)]).toEqual([true, false]);
    await visitor.row(email).getByText("Emma Ünal").waitFor();
  });

  test.skipIf(lacksSimpleSaml)("signs people in when it takes only a form, and signs with RSA-SHA384", async () => {
    const { team, email, idp, ourMetadata } = await company({
      SingleSignOnServiceBinding: "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST",
      "signature.algorithm": "http://www.w3.org/2001/04/xmldsig-more#rsa-sha384",
      "saml20.sign.response": false,
    });
    const settings = { signs_requests: true, decrypts_assertions: true };
    await team.api.sso.set({ type: "saml", metadata_url: idp.metadataUrl, ...settings });
    idp.register(await ourMetadata());
    const asking = `You sign in at ${new URL(idp.url).host}`;
    const visitor = await visit(idp, `/sso/${team.id}`);
    await visitor.see(asking);
    await visitor.press("Continue");
    expect(await logIn(visitor)).toContain("EncryptedAssertion");
    await visitor.row(email).waitFor();

    // A link straight to the form is anyone's to send, so there it waits.
    const { pathname, search } = new URL((await team.api.sso.beginTest()).url);
    const stranger = await visit(idp, pathname + search);
    await stranger.see(asking);
    await inspect(stranger, "saml-request", { hasThemeClass: false });
    await stranger.press("Continue");
    await stranger.page.locator("#username").waitFor();
  });
});
