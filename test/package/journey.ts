// What the reader of docs/getting-started.md does in a browser.
import { afterAll, expect } from "vitest";
import { launchChromium } from "../browser/chromium.ts";
import { inspect } from "../browser/inspect.ts";
import { Visitor } from "../browser/visitor.ts";
import { PASSWORD } from "../support/callers.ts";
import { LABELS } from "./guide.ts";

const NOTE = "Ship on Friday";

export function useJourney() {
  const unpressed = new Set(LABELS);
  const visitors = [];
  let browser;
  afterAll(() => browser?.close());

  /** A label that the guide names. */
  function said(label) {
    expect(LABELS).toContain(label);
    unpressed.delete(label);
    return label;
  }

  async function visit({ app, url }, address) {
    browser ??= await launchChromium();
    const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, reducedMotion: "reduce" });
    const visitor = new Visitor(context, url);
    visitor.origins.push(app);
    visitors.push(visitor);
    await visitor.newTab(address);
    return visitor;
  }

  const seeWorkspace = (visitor, name) => visitor.role("button", `Switch workspace: ${name}`).waitFor();
  const look = (visitor, name) => inspect(visitor, `starter-${name}`, { hasThemeClass: false, check: expect });

  async function tryIt(product) {
    const { app, url } = product;
    expect([new URL(app).hostname, new URL(url).hostname]).toEqual(["127.0.0.1", "localhost"]);

    const ada = await visit(product, app);
    await ada.seeHeading("Acme Notes");
    await ada.role("button", "Sign in or sign up").waitFor();
    await look(ada, "signed-out");
    await ada.press(said("Sign in or sign up"));
    await ada.follow(said("Create an account"));
    expect(new URL(ada.page.url()).origin).toBe(url);
    await ada.submit({ "Your name": "Ada", Email: "ada@example.com", Password: PASSWORD }, "Create account");
    await seeWorkspace(ada, "Ada’s workspace");
    expect(ada.page.url()).toBe(`${app}/`);
    expect(await ada.page.evaluate(() => [document.cookie, localStorage.length])).toEqual(["", 0]);
    for (const text of ["A slip", NOTE]) {
      await ada.submit({ "New note": text }, said("Add"));
      await ada.role("button", `Delete ${text}`).waitFor();
    }
    await ada.press("Your account: Ada");
    await look(ada, "menu");
    await ada.page.keyboard.press("Escape");
    await ada.press("Delete A slip");
    await ada.role("button", "Delete A slip").waitFor({ state: "detached" });

    await ada.press("Your account: Ada");
    await ada.follow(said("Team settings"));
    await ada.press(said("Invite people"));
    await ada.fill({ Email: "grace@example.com" });
    await ada.confirm("Send invitation");

    const grace = await visit(product, `${url}/dev/mailbox`);
    await grace.page.getByRole("link", { name: /\/invite\b/ }).click();
    await grace.submit({ "Your name": "Grace", Password: PASSWORD }, said("Create account and join"));
    await grace.see(NOTE);
    expect(grace.page.url()).toBe(`${app}/`);

    await grace.press("Switch workspace: Ada’s workspace");
    await grace.press(said("New workspace"));
    await grace.submit({ "Workspace name": "Side project" }, "Create workspace");
    await grace.see("No notes yet.");
    await grace.press("Switch workspace: Side project");
    await look(grace, "switcher");
    await grace.press("Ada’s workspace");
    await grace.see(NOTE);

    const deleting = grace.page.waitForResponse(`${app}/api/notes/*`);
    await grace.press(`${said("Delete")} ${NOTE}`);
    await grace.page.getByRole("alert").filter({ hasText: "notes:delete" }).waitFor();
    grace.expectRefusals(`403 ${new URL((await deleting).url()).pathname}`);
    await look(grace, "refused");

    await ada.comeBack();
    await ada.choose("Grace", said("Remove from workspace"));
    await ada.confirm("Remove member");
    grace.expectRefusals("403 /api/notes");
    const next = grace.page.waitForResponse(`${app}/api/notes`);
    await grace.submit({ "New note": "Still here?" }, "Add");
    expect((await (await next).json()).error.code).toBe("not_a_member");
    await grace.see("You have no access to this workspace’s notes.");
    expect(await grace.page.getByText(NOTE).count()).toBe(0);
    await look(grace, "removed");

    const cookie = (await grace.context.cookies(app)).map(({ name, value }) => `${name}=${value}`).join("; ");
    const replay = async () => (await fetch(`${app}/api/notes`, { headers: { cookie } })).status;
    expect(await replay()).toBe(403);
    await grace.press("Your account: Grace");
    await grace.press(said("Sign out"));
    grace.expectRefusals("401 /auth/refresh");
    await grace.press("Sign in or sign up");
    await grace.field("Password").waitFor();
    expect(await replay()).toBe(401);

    expect(new URL(ada.page.url()).origin).toBe(app);
    await ada.follow(said("Back to the notes"));
    await ada.see(NOTE);

    await ada.submit({ "Notebook name": "Launch" }, said("Create notebook"));
    await ada.see("No notes yet.");
    await ada.submit({ "New note": "For the agency" }, "Add");
    await ada.submit({ "Guest’s email": "linus@example.com" }, said("Invite guest"));
    await ada.see("is invited to this notebook only.");
    const guest = await visit(product, `${url}/dev/mailbox?to=linus@example.com`);
    await guest.page.getByRole("link", { name: /\/invite\b/ }).click();
    await guest.submit({ "Your name": "Linus", Password: PASSWORD }, "Create account and join");
    await guest.see("For the agency");
    expect(await guest.page.getByText(NOTE).count()).toBe(0);

    await ada.comeBack();
    await ada.press(said("Share notebook"));
    await ada.role("table", "Grants").getByText("linus@example.com").waitFor();
    await ada.confirm("Done");
    await ada.follow(said("Upgrade to print"));
    await ada.see("2 of 100");
    await ada.press(`Choose ${said("Team")}`);
    await ada.see("Team plan.");
    await ada.follow("Back to the notes");
    await ada.role("link", said("Print")).waitFor();
  }

  async function exportNotes(product) {
    const again = await visit(product, product.app);
    await again.press("Sign in or sign up");
    await again.signIn("ada@example.com");
    const exported = again.page.waitForResponse(`${product.app}/api/export`);
    await again.follow(said("Export"));
    expect((await (await exported).json()).data.map(({ text }) => text)).toEqual([NOTE]);
  }

  return {
    /** One for each time that the guide starts the product. */
    visits: [tryIt, exportNotes],
    /** Leaves no page open, which would complain when the product stops. */
    async leave() {
      const leaving = visitors.splice(0);
      await Promise.all(leaving.map(({ context }) => context.close()));
      expect(leaving.flatMap((visitor) => visitor.surprises())).toEqual([]);
    },
    unpressed,
  };
}
