import { test } from "vitest";
import { inHours } from "../support/callers.ts";
import { configured } from "../support/invoicing.ts";
import { SHARING_CONFIG } from "../support/sharing.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { useSite } from "./site.ts";

describeInBrowser("support", () => {
  const site = useSite(configured({ ...SHARING_CONFIG, support_access: true }));

  async function cast() {
    const [team, operator] = [await site.workspace(), await site.register("Sam Support")];
    await site.makeSystemAdmin(operator);
    return { team, operator, grace: await site.join(team, "admin", "Grace Hopper") };
  }

  test("an owner asks why and lets support in, who views every page as a member until they end it", async () => {
    const { team, operator, grace } = await cast();
    const owner = await site.visit(team.at("members"), team.owner);
    await owner.choose("Grace Hopper", "Check access");
    await owner.field("Permission").selectOption("invoices:approve");
    await owner.press("Check");
    await owner.see("Grace Hopper is refused invoices:approve.");
    await owner.see("It comes with Approver on the workspace.");
    await inspect(owner, "Check access");
    await owner.confirm("Close");
    await owner.follow("Settings");
    await owner.press("Allow");
    await owner.confirm("Let support in");
    await owner.see("Support is let in until");
    await inspect(owner, "Support access");

    const sam = await site.visit(`/backoffice/workspaces/${team.id}`, operator);
    await sam.choose(grace.email, "Check access");
    await sam.press("Check");
    await sam.see("Their role, Admin, holds agents:read.");
    await sam.confirm("Close");
    await sam.choose(grace.email, "View as");
    await sam.submit({ Reason: "Ticket <12>" }, "Continue");
    await sam.seeHeading("View as Grace Hopper");
    await inspect(sam, "View as");
    await sam.press("Open the dashboard");
    await sam.see(`Viewing as ${grace.email}, read-only.`);
    await inspect(sam, "Viewing");
    for (const page of ["Groups", "Roles", "Agents", "Credentials", "Settings", "Billing", "Audit log"]) {
      await sam.follow(page);
      await sam.seeHeading(page);
      await sam.settle();
    }
    await sam.see("for this reason: Ticket <12>");
    await sam.open("/account");
    await sam.page.waitForURL(sam.url(team.at("members")));
    await sam.row("Grace Hopper").waitFor();
    await sam.settle();
    await sam.press("End viewing");
    await sam.seeHeading("The viewing has ended");
    await sam.follow("Back to the backoffice");
    await sam.role("button", "Your account: Sam Support").waitFor();
  });

  test("a viewing's link does nothing for anyone else, and its page closes when the leave ends", async () => {
    const { team, operator, grace } = await cast();
    await team.api.support.allow({ expires_at: inHours(1) });
    const { url } = await operator.api.support.viewAs({ id: team.id, user_id: team.owner.id, reason: "Why" });
    await (await site.visit(url, grace)).seeHeading("This link is not yours");
    const sam = await site.visit(url, operator);
    await sam.press("Open the dashboard");
    await sam.row("Grace Hopper").waitFor();
    await sam.settle();
    await team.api.support.revoke();
    sam.expectRefusals(...["viewing", "permissions", "members", "roles", "billing"].map((path) => `401 /${path}`));
    await sam.comeBack();
    await sam.seeHeading("The viewing has ended");
  });
});
