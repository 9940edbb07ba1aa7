import { expect, test } from "vitest";
import { APPS } from "../support/apps.ts";
import { newEmail, PASSWORD } from "../support/callers.ts";
import { configured } from "../support/invoicing.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { useSite } from "./site.ts";

const signUp = (visitor, Email = newEmail()) =>
  visitor.submit({ "Your name": "Grace Hopper", Email, Password: PASSWORD }, "Create account and join");

describeInBrowser("join links", () => {
  const site = useSite();

  test("an owner makes one, a newcomer signs up and joins by it, and it is revoked", async () => {
    const team = await site.workspace();
    const ada = await site.visit(team.at("members/invitations"), team.owner);
    await ada.press("New join link");
    await ada.fill({ "Number of uses": "2" });
    await inspect(ada, "New join link");
    await ada.press("Create link");
    const url = await ada.dialog.locator("code").innerText();
    await ada.press("Done");

    const grace = await site.visit(url);
    await grace.seeHeading("Join Acme");
    await grace.see("This link lets you join as a user.");
    await inspect(grace, "Join by link");
    await signUp(grace);
    await grace.row("Ada Lovelace").waitFor();
    // A member who opens it again just goes in.
    grace.expectRefusals("409 /join-links/accept", "410 /join-links/preview");
    await grace.open(url);
    await grace.press("Join workspace");
    await grace.row("Ada Lovelace").waitFor();

    await ada.page.reload();
    await ada.row("1 of 2").waitFor();
    await inspect(ada, "Join links");
    await ada.choose((await team.api.joinLinks.list()).data[0].prefix, "Revoke");
    await ada.confirm("Revoke link");
    await grace.open(url);
    await grace.seeHeading("This link no longer works");
  });

  test("someone with an account signs in on its page, and is told if they were removed", async () => {
    const team = await site.workspace();
    const { url } = await team.api.joinLinks.create({ role_id: "admin" });
    const alan = await site.register("Alan Turing");
    const visitor = await site.visit(url);
    await visitor.press("I have an account");
    await visitor.submit({ Email: alan.email, Password: PASSWORD }, "Sign in");
    await visitor.press("Join workspace");
    await visitor.row("Ada Lovelace").waitFor();
    expect((await team.api.members.get({ user_id: alan.id })).role).toBe("admin");

    await visitor.open(url);
    await team.api.members.remove({ user_id: alan.id });
    visitor.expectRefusals("403 /join-links/accept");
    await visitor.press("Join workspace");
    await visitor.see("You cannot join by this link.");
  });

  test("whoever came by it is marked until they verify, and their removal offers to revoke it", async () => {
    const team = await site.workspace();
    const { url } = await team.api.joinLinks.create({ role_id: "user" });
    const grace = await site.visit(url);
    await signUp(grace);
    await grace.row("Ada Lovelace").waitFor();
    await grace.page.close();
    const ada = await site.visit(team.at("members"), team.owner);
    await ada.row("Grace Hopper").getByText("Unverified").waitFor();
    await ada.choose("Grace Hopper", "Remove from workspace");
    await ada.see("Revoke the join links that they came by.");
    await inspect(ada, "Remove someone who came by a link");
    await ada.confirm("Remove member");
    expect((await team.api.joinLinks.list()).data).toEqual([]);
  });

  test("an address that the workspace knows is verified first, and the page then carries on", async () => {
    const [team, email] = [await site.workspace(), newEmail()];
    await team.api.invitations.create({ email });
    const visitor = await site.visit((await team.api.joinLinks.create({ role_id: "user" })).url);
    const { page } = visitor;
    visitor.expectRefusals("403 /join-links/accept");
    await signUp(visitor, email);
    await visitor.seeHeading("Verify your email address");
    await visitor.newTab(await site.link(email, "verify-email"));
    await page.waitForURL(`**${team.at("members")}`);
  });
});

describeInBrowser("a join link of a product with an app", () => {
  const site = useSite(configured(APPS));

  test("ends in that app", async () => {
    const team = await site.workspace();
    const visitor = await site.visit((await team.api.joinLinks.create({ role_id: "user" })).url);
    const { origin } = new URL(APPS.apps[0].redirect_uris[0]);
    visitor.origins.push(origin);
    await visitor.page.route(`${origin}/**`, (route) => route.fulfill({ contentType: "text/html", body: "The app" }));
    await signUp(visitor);
    await visitor.see("The app");
    expect((await team.api.members.list()).meta.total).toBe(2);
  });
});
