import { expect, test } from "vitest";
import { PASSWORD } from "../support/callers.ts";
import { codeFor, enrol } from "./authenticator.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { useSite } from "./site.ts";

/** Goes through the set-up dialogs, from the password on. */
async function setUpTwoFactor(visitor) {
  await visitor.submit({ Password: PASSWORD }, "Continue");
  await visitor.role("img", "QR code").waitFor();
  const secret = await visitor.dialog.locator("code").innerText();
  await visitor.submit({ Code: codeFor(secret) }, "Turn on");
  await visitor.seeHeading("Save your recovery codes");
  const recoveryCodes = await visitor.dialog.getByRole("listitem").allInnerTexts();
  await visitor.confirm("Done");
  return { secret, recoveryCodes };
}

describeInBrowser("accounts", () => {
  const site = useSite();

  test("a person enrols in two-factor, signs in with a code, and can use a recovery code once", async () => {
    const { owner } = await site.workspace();
    const ada = await site.visit("/account", owner);
    await ada.press("Set up");
    const { secret, recoveryCodes } = await setUpTwoFactor(ada);
    expect(recoveryCodes).toHaveLength(10);

    for (const code of [codeFor(secret, 1), recoveryCodes[0]]) {
      await ada.signOut();
      await ada.signIn(owner.email);
      await ada.submit({ Code: code }, "Verify");
      await ada.row(owner.email).getByText("On", { exact: true }).waitFor();
    }

    await ada.signOut();
    await ada.signIn(owner.email);
    ada.expectRefusals("401 /auth/mfa");
    await ada.submit({ Code: recoveryCodes[0] }, "Verify");
    await ada.page.getByRole("alert").filter({ hasText: /code/ }).waitFor();
    expect(await ada.context.cookies()).toEqual([]);
  });

  test("once the owner requires two-factor, a member without it is led through set-up and back in", {
    tags: "slow",
  }, async () => {
    const team = await site.workspace();
    const member = await site.join(team, "user", "Alan");
    const leaver = await site.join(team, "user", "Lee");
    const [recoveryCode] = await enrol(team.owner);
    const ada = await site.visit(team.at("settings"), team.owner);
    await ada.submit({ Code: recoveryCode }, "Verify");
    await ada.role("switch", "Require two-factor").click();
    await ada.see("Two-factor is now required.");

    const alan = await site.visit(team.at("members"));
    alan.expectRefusals("403 /permissions", `403 /workspaces/${team.id}`);
    await alan.signIn(member.email);
    await alan.seeHeading("This workspace requires two-factor sign-in");
    await inspect(alan, "Two-factor required");
    await alan.press("Set up two-factor");
    await setUpTwoFactor(alan);
    await alan.row(member.email).getByText("On", { exact: true }).waitFor();

    const unwilling = await site.visit(team.at("members"));
    unwilling.expectRefusals("403 /permissions", `403 /workspaces/${team.id}`);
    await unwilling.signIn(leaver.email);
    await unwilling.press("Leave instead");
    await unwilling.confirm("Leave workspace");
    await unwilling.seeHeading("Create a workspace");
  });

  test("a person changes their password and turns two-factor off, and a wrong answer keeps the dialog open", {
    tags: "slow",
  }, async () => {
    const person = await site.register("Barbara");
    const [first, second, third] = await enrol(person);
    const barbara = await site.visit("/account", person);
    await barbara.submit({ Code: first }, "Verify");
    barbara.expectRefusals("403 /auth/change-password", "400 /me/mfa/disable");

    await barbara.press("Change");
    await barbara.submit(
      { "Current password": "not this one", Code: third, "New password": "a new password" },
      "Change password",
    );
    await barbara.see("That is not your current password.");
    await inspect(barbara, "Change password");
    await barbara.fill({ "Current password": PASSWORD });
    await barbara.confirm("Change password");

    await barbara.press("Turn off");
    await barbara.fill({ Code: first });
    await barbara.dialog.getByRole("button", { name: "Turn off" }).click();
    await barbara.see("That code is wrong, or was already used.");
    await inspect(barbara, "Two-factor off");
    await barbara.fill({ Code: second });
    await barbara.confirm("Turn off");
    await barbara.role("button", "Set up").waitFor();

    const { user } = await person.api.auth.login({ email: person.email, password: "a new password" });
    expect(user.mfa_enabled).toBe(false);
  });

  test("a system admin clears the two-factor of someone who lost their authenticator", { tags: "slow" }, async () => {
    const [operator, person] = await Promise.all([site.register("Olive"), site.register("Donald")]);
    await Promise.all([site.makeSystemAdmin(operator), enrol(person)]);
    const olive = await site.visit("/account", operator);
    await olive.follow("Backoffice");
    await olive.follow("Accounts");
    await olive.choose(person.email, "Clear two-factor");
    await olive.see("need only their password");
    await inspect(olive, "Clear two-factor");
    await olive.confirm("Clear two-factor");

    const { user } = await person.api.auth.login({ email: person.email, password: PASSWORD });
    expect(user.mfa_enabled).toBe(false);
  });

  test("a forgotten password is reset by a mailed link that works once", async () => {
    const { owner } = await site.workspace();
    const ada = await site.visit("/");
    ada.expectRefusals("401 /auth/login", "400 /auth/reset-password/preview");
    await ada.submit({ Email: owner.email, Password: "not the password" }, "Sign in");
    await ada.page.getByRole("alert").waitFor();
    await ada.follow("Forgot your password?");
    await ada.seeHeading("Reset your password");
    await ada.submit({ Email: owner.email }, "Send reset link");
    const link = await site.link(owner.email, "reset-password");
    await ada.open(link);
    await ada.submit({ "New password": "a new password" }, "Set password");
    await ada.signIn(owner.email, "a new password");
    await ada.seeHeading("Members");
    await ada.open(link);
    await ada.seeHeading("This link no longer works");
  });

  test("someone whose address a stranger registered starts afresh, then moves to another address", {
    tags: "slow",
  }, async () => {
    const { owner: stranger } = await site.workspace();
    await stranger.api.auth.forgotPassword({ email: stranger.email });
    const ada = await site.visit(await site.link(stranger.email, "reset-password"));
    await ada.page.getByRole("checkbox", { name: /I did not make this account/ }).check();
    await ada.seeHeading("Start afresh");
    await inspect(ada, "Start afresh");
    await ada.submit({ "Your name": "The Real Ada", "New password": "a new password" }, "Start afresh");
    await ada.signIn(stranger.email, "a new password");
    await ada.seeHeading("Create a workspace");

    await ada.open("/account");
    await ada.press("Change address");
    await ada.fill({ Email: "moved@example.com", Password: "a new password" });
    await inspect(ada, "Change address");
    await ada.confirm("Send link");
    await ada.open(await site.link("moved@example.com", "verify-email"));
    await ada.seeHeading("Address verified");
    await ada.open("/account");
    await ada.see("You are signed in as moved@example.com.");
  });

  test("a session that is ended elsewhere asks to sign in, then returns to the same page", {
    tags: "slow",
  }, async () => {
    const team = await site.workspace();
    const ada = await site.visit(team.at("roles"), team.owner);
    await ada.see("Holds every permission.");
    await ada.settle();
    await team.api.auth.changePassword({ current_password: PASSWORD, password: "a new password" });
    ada.expectRefusals("401 /prompts", "401 /workspaces", "401 /permissions", "401 /auth/refresh");
    await ada.follow("Prompts");
    await ada.see("Your session has ended.");
    await ada.signIn(team.owner.email, "a new password");
    await ada.seeHeading("Prompts");
  });

  test("the account page ends other sessions, and deleting the account signs out every tab", {
    tags: "slow",
  }, async () => {
    const person = await site.register("Edsger");
    const edsger = await site.visit("/account", person);
    await edsger.choose("node", "End session");
    await edsger.see("Session ended.");
    await expect(person.api.me.get()).rejects.toMatchObject({ status: 401 });

    const other = edsger.page;
    await edsger.newTab("/account");
    await edsger.press("Delete");
    edsger.expectRefusals("403 /me");
    await edsger.submit({ Password: "not it", [`Type “${person.email}” to confirm`]: person.email }, "Delete account");
    await edsger.see("That is not your current password.");
    await edsger.fill({ Password: PASSWORD });
    await edsger.confirm("Delete account");
    await other.getByRole("heading", { name: "Sign in" }).waitFor();
    await expect(person.api.auth.login({ email: person.email, password: PASSWORD })).rejects.toMatchObject({
      status: 401,
    });
  });
});
