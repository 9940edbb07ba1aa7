import { expect, test } from "vitest";
import { linesOf, rowsOf } from "../support/downloads.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { useSite } from "./site.ts";

describeInBrowser("taking one's data", () => {
  const site = useSite();

  async function saved(visitor, button, name) {
    const file = await visitor.download(button);
    expect(file.name.replace(/-\d{4}-\d\d-\d\d/, "")).toBe(name);
    return file.text;
  }

  test("an owner saves the workspace, the access report and their own data, but never part of a file", async () => {
    const team = await site.workspace();
    const { email } = team.owner;
    const ada = await site.visit(team.at("settings"), team.owner);
    const workspace = linesOf(await saved(ada, "Export", "workspace.jsonl"));
    expect(workspace).toContainEqual(expect.objectContaining({ type: "member", email }));
    await inspect(ada, "Settings with an export");

    await ada.follow("Audit log");
    await ada.see(`${email} exported the data of`);
    const report = await saved(ada, "Access report", "access-report.csv");
    expect([report[0], rowsOf(report)]).toMatchObject(["\uFEFF", [{ type: "member", email }, { type: "end" }]]);
    await inspect(ada, "Audit log with the report");

    await ada.open("/account");
    const own = await saved(ada, "Export", "account.jsonl");
    expect(linesOf(own)[1]).toMatchObject({ type: "user", email });

    await ada.page.route("**/me/export", (route) => route.fulfill({ body: own.slice(0, -20) }));
    await ada.press("Export");
    await ada.see("could not be reached");
  });
});
