import { expect, test } from "vitest";
import { newEmail } from "../support/callers.ts";
import { mailedCodes } from "../support/email-code.ts";
import { configured } from "../support/invoicing.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { useSite } from "./site.ts";
import { PATIENCE_MS } from "./visitor.ts";

describeInBrowser("a mailed code", () => {
  const site = useSite(configured({ email_code: true, product: { terms_url: "https://acme.example/terms" } }));

  async function codeFor(email, count) {
    const codes = () => mailedCodes(site.service, email);
    await expect.poll(codes, { timeout: PATIENCE_MS }).toHaveLength(count);
    return (await codes())[0];
  }

  test("signs someone up, confirms that it is them, and signs them in again", async () => {
    const email = newEmail();
    const visitor = await site.visit("/sign-up");
    await visitor.press("Continue with a mailed code");
    await visitor.role("button", "Send code").waitFor();
    await visitor.submit({ "Your name": "Grace", Email: email }, "Send code");
    expect(await visitor.field("Code").getAttribute("autocomplete")).toBe("one-time-code");
    await visitor.role("link", "Terms of Service").waitFor();
    await inspect(visitor, "mailed-code");
    const first = await codeFor(email, 1);
    await visitor.press("Send a new code");
    await visitor.see("A new code is on its way");
    visitor.expectRefusals("401 /auth/code");
    await visitor.submit({ Code: first }, "Continue");
    await visitor.see("That code is wrong");
    await visitor.submit({ Code: (await codeFor(email, 2)).replace(/.../, " $& ") }, "Continue");
    await visitor.field("Code").waitFor({ state: "detached" });

    await visitor.open("/account");
    await visitor.press("Set a password");
    await visitor.press("Confirm with a mailed code");
    await visitor.fill({ "Mailed code": await codeFor(email, 3) });
    await inspect(visitor, "mailed-code-proof");
    await visitor.field("Mailed code").press("Enter");
    await visitor.see("You have confirmed that it is you.");

    const later = await site.visit("/sign-in");
    await later.fill({ Email: email });
    await later.press("Continue with a mailed code");
    await later.press("Send code");
    await later.submit({ Code: await codeFor(email, 4) }, "Continue");
    await later.seeHeading("Create a workspace");
  });

  test("leads from an account that was never verified to a reset", async () => {
    const [email, visitor] = [newEmail(), await site.visit("/sign-in")];
    await site.register("Squatter", email);
    await visitor.press("Continue with a mailed code");
    await visitor.role("button", "Send code").waitFor();
    await visitor.submit({ Email: email }, "Send code");
    visitor.expectRefusals("403 /auth/code");
    await visitor.submit({ Code: await codeFor(email, 1) }, "Continue");
    await visitor.see("A code cannot open this account");
    await visitor.follow("Reset your password");
    await visitor.seeHeading("Reset your password");
    expect(await visitor.field("Email").inputValue()).toBe(email);
  });
});
