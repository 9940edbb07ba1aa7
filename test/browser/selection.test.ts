import { expect, test } from "vitest";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { useSite } from "./site.ts";

describeInBrowser("a selection of members", () => {
  const site = useSite();

  test("is given a role, and removed, after seeing what that does", async () => {
    const team = await site.workspace();
    const grace = await site.join(team, "admin", "Grace Hopper");
    await site.join(team, "user", "Alan Turing");
    await grace.api.apiKeys.create({ name: "Billing export", scopes: ["*"] });
    const roles = async () => (await team.api.members.list()).data.map(({ role }) => role);
    const ada = await site.visit(team.at("members"), team.owner);
    const press = (name) => ada.page.getByRole("button", { name }).click();
    const tick = (name) => ada.page.getByRole("checkbox", { name: `Select ${name}` }).check();

    await tick("Grace Hopper");
    await tick("Alan Turing");
    await inspect(ada, "Selection");
    await press("Change roles");
    await ada.page.getByRole("radio", { name: /^User/ }).check();
    await ada.see(`Makes 1 member (${grace.email})`);
    await ada.see("Leaves 1 API key");
    await ada.confirm("Change role");
    expect(await roles()).toEqual(["owner", "user", "user"]);

    await tick("Alan Turing");
    await press("Select all shown");
    await press("Remove selected");
    await ada.see("Ends 2 memberships");
    await ada.see("Revokes 1 API key (Billing export)");
    await inspect(ada, "Removing a selection");
    await ada.confirm("Remove 2 members");
    expect(await roles()).toEqual(["owner"]);
    expect((await team.api.apiKeys.list()).data).toEqual([]);
  });

  test("loses someone who is removed by their own row", { tags: "slow" }, async () => {
    const team = await site.workspace();
    const names = ["Grace Hopper", "Alan Turing"];
    for (const name of names) await site.join(team, "user", name);
    const ada = await site.visit(team.at("members"), team.owner);
    for (const name of names) await ada.role("checkbox", `Select ${name}`).check();
    await ada.choose("Alan Turing", "Remove from workspace");
    await ada.confirm("Remove member");
    await ada.press("Remove selected");
    await ada.confirm("Remove 1 member");
    expect((await team.api.members.list()).data).toMatchObject([{ role: "owner" }]);
  });
});
