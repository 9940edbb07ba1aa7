import { expect, test } from "vitest";
import { PASSWORD } from "../support/callers.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { useSite } from "./site.ts";

describeInBrowser("invitations", () => {
  const site = useSite();

  test("someone who signs up directly is offered their invitation, in the role that it was changed to", {
    tags: "slow",
  }, async () => {
    const team = await site.workspace();
    await Promise.all(
      ["direct@example.com", "other@example.com"].map((email) => team.api.invitations.create({ email })),
    );
    const ada = await site.visit(team.at("members/invitations"), team.owner);
    await ada.fill({ "Search invitations": "DIRECT" });
    await ada.row("other@example.com").waitFor({ state: "detached" });
    await ada.choose("direct@example.com", "Change role");
    await ada.page.getByRole("radio", { name: /^Admin/ }).check();
    await ada.confirm("Change role");

    const newcomer = await site.visit("/", await site.register("Direct", "direct@example.com"));
    await newcomer.see("Your address is not verified yet.");
    await newcomer.press("Sign out");
    await newcomer.field("Password").waitFor();
    await newcomer.open(await site.link("direct@example.com", "verify-email"));
    await newcomer.follow("Continue to Rolecall");
    await newcomer.signIn("direct@example.com");
    await newcomer.see("invited you to Acme as an admin.");
    await inspect(newcomer, "Invitation waiting");
    await newcomer.press("Join Acme");
    await newcomer.seeHeading("Members");
  });

  test("an address with a slash at its end is still the service's", async () => {
    const answers = await Promise.all(
      ["/health/", "/openapi.json/", "/health/x"].map((path) => fetch(site.url + path)),
    );
    expect(answers.map(({ status, headers }) => `${status} ${headers.get("content-type")}`)).toEqual(
      [200, 200, 404].map((status) => `${status} application/json`),
    );
  });

  test("someone signed in to the wrong account switches, signs in and joins", { tags: "slow" }, async () => {
    const [team, invited] = await Promise.all([site.workspace(), site.register("Grace")]);
    await team.api.invitations.create({ email: invited.email, role: "admin" });
    const visitor = await site.visit("/", team.owner);
    await visitor.open(await site.link(invited.email));
    await visitor.see(`This invitation is for ${invited.email}`);
    await visitor.press("Switch account");
    await visitor.submit({ Password: PASSWORD }, "Sign in");
    await visitor.press("Accept invitation");
    await visitor.row(invited.email).getByText("Admin").waitFor();
    expect(visitor.page.url()).toBe(site.url + team.at("members"));
  });

  test("resending kills the earlier link, and an invitation can be declined or revoked", async () => {
    const team = await site.workspace();
    await Promise.all(["no@example.com", "oops@example.com"].map((email) => team.api.invitations.create({ email })));
    const earlier = await site.link("no@example.com");
    const ada = await site.visit(team.at("members/invitations"), team.owner);
    await ada.choose("no@example.com", "Resend");
    await ada.see("Invitation sent to no@example.com.");
    await ada.choose("oops@example.com", "Revoke");
    await ada.confirm("Revoke invitation");
    await ada.row("oops@example.com").getByText("Revoked").waitFor();

    const guest = await site.visit("/health");
    guest.expectRefusals("410 /invitations/preview");
    await guest.open(earlier);
    await guest.see("ask whoever invited you to send it again");
    await guest.open(await site.link("no@example.com"));
    await guest.press("Decline invitation");
    await guest.seeHeading("Invitation declined");
    expect((await team.api.invitations.list({ status: "declined" })).data).toMatchObject([{ email: "no@example.com" }]);
  });

  test("an uploaded file is previewed first, and survives the way through the plans", { tags: "slow" }, async () => {
    const team = await site.workspace({ plan: "free" });
    const ada = await site.visit(team.at("members"), team.owner);
    const upload = (name, buffer) =>
      ada.page.locator("input[type=file]").setInputFiles({ name, mimeType: "text/csv", buffer });
    await ada.press("Invite people");
    await ada.role("radio", "Many at once").click();
    ada.expectRefusals("400 /invitations/import", "402 /invitations/import");
    await upload("team.xlsx", Buffer.from("PK\x03\x04[Content_Types].xml"));
    await ada.page.getByRole("alert").filter({ hasText: "CSV" }).waitFor();

    const lines = [
      "E-mail;Role",
      "zoë@example.com;ADMIN",
      "not an address;",
      `${team.owner.email};`,
      "li@example.com;member",
    ];
    await upload("team.csv", Buffer.from(`\uFEFF${lines.join("\r\n")}`, "utf16le"));
    await ada.see("2 to invite, 1 skipped, 1 invalid.");
    expect(await ada.row("not an address").getByRole("cell").nth(1).innerText()).toBe("3");
    expect((await team.api.invitations.list()).data).toEqual([]);

    await ada.press("Send 2 invitations");
    await ada.press("Choose Starter");
    await ada.seeHeading("2 invitations made");
    const sent = (await team.api.invitations.list()).data.map(({ email, role }) => `${email} ${role}`);
    expect(sent.sort()).toEqual(["li@example.com user", "zoë@example.com admin"]);
  });
});

describeInBrowser("a service with no mail, whose operator sets the plans", () => {
  const site = useSite({ MAIL_TRANSPORT: "none", BILLING: "backoffice" });

  test("a full workspace is sent to the operator, and the inviter gets the link to pass on", {
    tags: "slow",
  }, async () => {
    const team = await site.workspace({ plan: "free" });
    const ada = await site.visit(team.at("members"), team.owner);
    ada.expectRefusals("402 /invitations");
    await ada.press("Invite people");
    await ada.submit({ Email: "grace@example.com" }, "Send invitation");
    await ada.see("Plans are set by whoever runs this service.");
    await ada.see("Unlimited seats");
    expect(await ada.dialog.getByRole("button").allInnerTexts()).toEqual(["Back"]);

    await site.makeSystemAdmin(team.owner);
    await team.api.admin.updateWorkspace({ id: team.id, plan: "pro" });
    await ada.press("Back");
    await ada.press("Send invitation");
    await ada.press("Copy");
    await ada.see("Copied");
    const grace = await site.visit(await ada.clipboard());
    await grace.seeHeading("Join Acme");
    await grace.open("/forgot-password");
    await grace.see("not set up to send mail");
  });
});

describeInBrowser("a service with sign-up closed", () => {
  const site = useSite({ SIGNUP: "closed" });

  test("the sign-up page says to ask for an invitation, and offers no form", async () => {
    const guest = await site.visit("/sign-up");
    await guest.seeHeading("Sign-up is by invitation");
    expect(await guest.page.getByRole("textbox").count()).toBe(0);
  });
});
