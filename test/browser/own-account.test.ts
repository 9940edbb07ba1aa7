// The screens around a person's own account say what will happen, and what did.
import { beforeAll, expect, test } from "vitest";
import { newEmail, PASSWORD } from "../support/callers.ts";
import { LOCAL_DNS, newDomain } from "../support/enterprise.ts";
import { configured } from "../support/invoicing.ts";
import { codeFor, plugIn } from "./authenticator.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { useOpenIdProvider } from "./openid-provider.ts";
import { useSite } from "./site.ts";

const okta = await useOpenIdProvider();
const providers = { okta: { name: "Okta", issuer: okta.issuer, client_id: okta.client_id } };
const slow = { tags: "slow" };

describeInBrowser("a person's own account", () => {
  const settings = { ...LOCAL_DNS, ...configured({ providers }), PROVIDER_OKTA_SECRET: okta.client_secret };
  const site = useSite(settings, { host: "localhost" });
  beforeAll(() => okta.open(`${site.url}/callback/okta`));

  async function verified(name, email) {
    const person = await site.register(name, email);
    await site.verifyAddress(person);
    return person;
  }

  test("a link that is opened on a phone is finished there, and the laptop does not claim to send another", async () => {
    const ada = await site.register("Ada");
    const laptop = await site.visit("/account", ada);
    await laptop.see("Your address is not verified yet.");
    const phone = await site.visit("/health");
    await phone.page.setExtraHTTPHeaders({ "cf-connecting-ip": "203.0.113.9" });
    await phone.open(await site.link(ada.email, "verify-email"));
    await phone.seeHeading("Sign in to finish");
    await phone.page.reload();
    await phone.seeHeading("Sign in to finish");
    await inspect(phone, "verify-on-phone");
    await phone.submit({ Password: PASSWORD }, "Sign in");
    await phone.seeHeading("Address verified");
    await laptop.press("Send a new link");
    await laptop.see("verified already, so no link was sent");
    expect(await laptop.page.getByText("not verified yet").count()).toBe(0);
  });

  test("a pending change of address is shown and cancelled, and a taken one says so", slow, async () => {
    const [ada, first, second] = [await verified("Ada"), newEmail(), newEmail()];
    const visitor = await site.visit("/account", ada);
    visitor.expectRefusals("400 /auth/verify-email", "409 /auth/verify-email");
    async function ask(email) {
      await visitor.press("Change address");
      await visitor.fill({ Email: email, Password: PASSWORD });
      await visitor.confirm("Send link");
      await visitor.see(`Your address becomes ${email}`);
      return site.link(email, "verify-email");
    }
    const cancelled = await ask(first);
    await inspect(visitor, "pending-address");
    await visitor.press("Change");
    await visitor.see(`This cancels the change of your address to ${first}`);
    await inspect(visitor, "password-cancels-change");
    await visitor.confirm("Cancel");
    await visitor.press("Cancel the change");
    await visitor.see("The change is cancelled");
    const taken = await ask(second);
    await site.register("Quick", second);
    await visitor.open(cancelled);
    await visitor.seeHeading("This link no longer works");
    await visitor.open(taken);
    await visitor.seeHeading("This address is taken");
    await visitor.follow("Go to your account");
    await visitor.see(`You are signed in as ${ada.email}.`);
  });

  test("recovery codes that were lost on the way are not counted, and are made again", slow, async () => {
    const visitor = await site.visit("/account", await site.register("Ada"));
    visitor.expectRefusals("502 /me/mfa/confirm");
    await visitor.page.route("**/me/mfa/confirm", (route) => route.fetch().then(() => route.fulfill({ status: 502 })));
    await visitor.press("Set up");
    await visitor.submit({ Password: PASSWORD }, "Continue");
    await visitor.role("img", "QR code").waitFor();
    const secret = await visitor.dialog.locator("code").innerText();
    await visitor.submit({ Code: codeFor(secret) }, "Turn on");
    await visitor.see("its recovery codes were lost on the way");
    await inspect(visitor, "codes-lost");
    await visitor.confirm("Cancel");
    await visitor.see("On. Signing in takes a code");
    await visitor.page.reload();
    await visitor.see("never reached this browser");
    expect(await visitor.page.getByText("You have 10 left").count()).toBe(0);
    await visitor.press("Make new codes");
    await visitor.fill({ Code: codeFor(secret, 1) });
    await visitor.dialog.getByRole("button", { name: "Make new codes" }).click();
    await visitor.confirm("Done");
    await visitor.see("You have 10 left");
  });

  test("a passkey's name is judged before it is saved, and its confirmation goes with its person", slow, async () => {
    const [ada, { owner: grace }] = [await site.register("Ada"), await site.workspace()];
    const visitor = await site.visit("/account", ada);
    await plugIn(visitor);
    await visitor.page.evaluate(() => {
      const create = navigator.credentials.create.bind(navigator.credentials);
      window.saved = 0;
      navigator.credentials.create = (options) => ++window.saved && create(options);
    });
    visitor.expectRefusals("400 /me/passkeys/options");
    await visitor.press("Add a passkey");
    await visitor.submit({ Password: PASSWORD, Name: "  " }, "Continue");
    await visitor.see("Must not be empty.");
    await visitor.fill({ Name: "Laptop" });
    await visitor.confirm("Continue");
    expect(await visitor.page.evaluate(() => window.saved)).toBe(1);

    await visitor.press("Change");
    await visitor.press("Confirm with a passkey");
    await visitor.see("You have confirmed that it is you.");
    await visitor.confirm("Cancel");
    await visitor.signOut();
    await visitor.signIn(grace.email);
    await visitor.page.getByRole("button", { name: /^Your account/ }).click();
    await visitor.role("menuitem", "Account").click();
    await visitor.press("Change");
    await visitor.field("Current password").waitFor();
    expect(await visitor.page.getByText("You have confirmed").count()).toBe(0);
  });

  test("an address is typed once on the way through a reset, and deleting says what stays", slow, async () => {
    const ada = await site.join(await site.workspace(), "user", "Ada");
    const visitor = await site.visit("/sign-in");
    const typed = () => expect.poll(() => visitor.field("Email").inputValue()).toBe(ada.email);
    await visitor.fill({ Email: ada.email });
    await visitor.follow("Forgot your password?");
    await visitor.seeHeading("Reset your password");
    await typed();
    await visitor.page.goBack();
    await visitor.seeHeading("Sign in");
    await typed();
    await ada.api.auth.forgotPassword({ email: ada.email });
    await visitor.open(await site.link(ada.email, "reset-password"));
    await visitor.see(`For ${ada.email}.`);
    await inspect(visitor, "reset-names-account");
    await visitor.submit({ "New password": PASSWORD }, "Set password");
    await typed();
    await visitor.submit({ Password: PASSWORD }, "Sign in");
    await visitor.seeHeading("Members");
    await visitor.open("/account");
    await visitor.press("Delete");
    await visitor.see("and leave Acme.");
    await visitor.see("Audit logs keep your name and address");
    await inspect(visitor, "delete-says-what-stays");
  });

  test(
    "someone with a workspace is offered the company's, once in their way and always at its link",
    slow,
    async () => {
      const [company, domain] = [await site.workspace({ name: "Company", plan: "enterprise" }), newDomain()];
      const id = await site.verifyDomain(company, domain);
      await company.api.domains.update({ id, auto_join_role_id: "user" });
      const { owner } = await site.workspace({ name: "Own", owner: await verified("Grace", `grace@${domain}`) });
      const visitor = await site.visit("/", owner);
      await visitor.role("button", "Join Company").waitFor();
      await inspect(visitor, "offer-above-page");
      await visitor.press("Not now");
      await visitor.role("button", "Join Company").waitFor({ state: "detached" });
      visitor.expectRefusals("403 /permissions");
      await visitor.open(company.at("members"));
      await visitor.role("button", "Join Company").waitFor();
      await inspect(visitor, "offer-at-link");
      await visitor.press("Join Company");
      await visitor.row(company.owner.email).waitFor();
    },
  );

  test("an unlinked provider makes a second account only when asked to", slow, async () => {
    const [ada, elsewhere] = [await site.register("Ada"), newEmail()];
    const visitor = await site.visit("/account", ada);
    visitor.origins.push(okta.issuer);
    visitor.expectRefusals("409 /auth/providers/finish");
    async function through(button) {
      await visitor.press(button);
      await visitor.submit({ Login: elsewhere }, "Log in");
    }
    await visitor.press("Link a provider");
    await visitor.fill({ Password: PASSWORD });
    await through("Continue");
    await visitor.press("Link account");
    await visitor.choose("Okta", "Unlink");
    await visitor.confirm("Unlink");
    await visitor.signOut();
    await through("Continue with Okta");
    await visitor.seeHeading("This is no longer linked");
    await inspect(visitor, "no-longer-linked");
    await through("Make a separate account with it");
    await visitor.see(`You are signed in as ${elsewhere}.`);
  });

  test("a system admin with no workspace finds the backoffice", slow, async () => {
    const olive = await site.register("Olive");
    await site.makeSystemAdmin(olive);
    const visitor = await site.visit("/", olive);
    await visitor.seeHeading("Create a workspace");
    await inspect(visitor, "admin-without-workspace");
    await visitor.follow("Go to the backoffice");
    await visitor.role("link", "Accounts").waitFor();
  });
});
