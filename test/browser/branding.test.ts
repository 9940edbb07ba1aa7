import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { newEmail, PASSWORD } from "../support/callers.ts";
import { configured, INVOICING } from "../support/invoicing.ts";
import { useDirectory, useServer } from "../support/outside.ts";
import { codeFor } from "./authenticator.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { useSite } from "./site.ts";

const webmail = await useServer(() => [200, "", { "content-type": "text/html" }]);
const logo = join(useDirectory(), "logo.svg");
const script = `<script>document.documentElement.setAttribute("data-ran", "yes")</script>`;
writeFileSync(logo, readFileSync("test/support/logo.svg", "utf8").replace("<circle", `${script}<circle`));

const imagesAreShown = (page) =>
  page.waitForFunction(() => document.images.length > 0 && [...document.images].every((img) => img.naturalWidth > 0));

async function openMail(site, reader, email) {
  const { data } = await (await fetch(`${site.url}/dev/mailbox`, { headers: { accept: "application/json" } })).json();
  reader.origins.push(webmail.url);
  const page = await reader.newTab(webmail.url);
  await page.setContent(data.find(({ to }) => to === email).html);
  return { mailbox: data, page };
}

describeInBrowser("an invoicing product", () => {
  const plans = [...INVOICING.plans, { id: "pro", name: "Pro", seats: 10 }];
  const site = useSite(configured({ ...INVOICING, plans, product: { ...INVOICING.product, logo } }));

  async function expectBrand(visitor, path) {
    const { page } = visitor;
    await visitor.open(path);
    await page.getByRole("heading").first().waitFor();
    await visitor.settle();
    await imagesAreShown(page);
    expect(await page.title(), path).toContain("Acme Invoices");
    expect(await page.locator("body").innerText(), path).toContain("Acme Invoices");
    expect(await page.content(), path).not.toContain("Rolecall");
    expect(await page.locator("link[rel=icon]").getAttribute("href")).toBe("/brand/logo.svg");
  }

  test("signed out, every page has its name and logo", { tags: "slow" }, async () => {
    const visitor = await site.visit("/");
    for (const path of ["/docs", "/sign-up", "/forgot-password", "/sign-in"]) await expectBrand(visitor, path);
    const fill = await visitor.role("button", "Sign in").evaluate((button) => getComputedStyle(button).backgroundColor);
    expect(fill).toBe("rgb(11, 122, 85)");
    await inspect(visitor, "brand-sign-in");
  });

  test("signed in, so has every page, and the recovery codes' file", { tags: "slow" }, async () => {
    const team = await site.workspace({ name: "Initech" });
    const ada = await site.visit(team.at("members"), team.owner);
    await ada.seeHeading("Members");
    await inspect(ada, "brand-members");
    const pages = await ada.page
      .locator("nav[aria-label=Main] a")
      .evaluateAll((links) => links.map(({ href }) => href));
    for (const path of [...pages, "/new", "/account"]) await expectBrand(ada, path);

    await ada.press("Set up");
    await ada.submit({ Password: PASSWORD }, "Continue");
    await ada.submit({ Code: codeFor(await ada.dialog.locator("code").innerText()) }, "Turn on");
    expect((await ada.download("Download")).name).toBe("acme-invoices-recovery-codes.txt");
  });

  test("so have its mail and the page that an invitation leads to", async () => {
    const team = await site.workspace({ name: "Initech" });
    const email = newEmail();
    await team.api.invitations.create({ email });
    const reader = await site.visit("/");
    await expectBrand(reader, await site.link(email));

    const { mailbox, page } = await openMail(site, reader, email);
    expect(JSON.stringify(mailbox)).not.toMatch(/rolecall/i);
    await imagesAreShown(page);
    await inspect({ page }, "brand-mail", { hasThemeClass: false });
    await page.emulateMedia({ colorScheme: "dark" });
    expect(await page.evaluate(() => getComputedStyle(document.body).backgroundColor)).toBe("rgb(17, 17, 19)");
  });

  test("a script in the logo does not run, even when the logo is opened as a page", async () => {
    const context = await site.browser.newContext();
    const page = await context.newPage();
    await page.goto(`${site.url}/brand/logo.svg`);
    const seen = await page.evaluate(() => [document.documentElement.getAttribute("data-ran"), window.origin]);
    await context.close();
    expect(seen).toEqual([null, "null"]);
  });
});

for (const accent of ["#ffffff", "#ffff00", "#000000"]) {
  describeInBrowser(`a product with no logo and the accent ${accent}`, () => {
    const site = useSite(configured({ product: { name: "Zenith", accent } }));

    test("is readable, in light and dark", { tags: "slow" }, async () => {
      const team = await site.workspace();
      const visitor = await site.visit(team.at("members"));
      await visitor.role("button", "Sign in").waitFor();
      await inspect(visitor, `accent-${accent.slice(1)}-sign-in`);
      await visitor.signIn(team.owner.email);
      await visitor.row(team.owner.email).waitFor();
      await inspect(visitor, `accent-${accent.slice(1)}-members`);

      const email = newEmail();
      await team.api.invitations.create({ email });
      await site.link(email);
      const { page } = await openMail(site, visitor, email);
      await inspect({ page }, `accent-${accent.slice(1)}-mail`, { hasThemeClass: false });
    });
  });
}
