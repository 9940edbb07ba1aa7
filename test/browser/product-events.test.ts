import Papa from "papaparse";
import { expect, test } from "vitest";
import { createClient } from "../../src/client/index.ts";
import { serviceKey } from "../support/callers.ts";
import { configured } from "../support/invoicing.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { useSite } from "./site.ts";

const events = { "invoice.approved": { sentence: "approved <b>invoice</b> {target} for {total.to}" } };

describeInBrowser("what the backend adds", () => {
  const site = useSite(configured({ events }));
  const backendOf = async () => createClient({ baseUrl: site.url, apiKey: (await serviceKey(site.service)).key });

  test("an event reads as text in the product's sentence, is tagged, and can be filtered, exported and subscribed to", async () => {
    const [team, { backend }] = [await site.workspace(), await backendOf()];
    const target = { type: "invoice", id: "42", name: "=1+{total.to}" };
    const changes = { total: { to: "$90" }, plan: { from: "free", to: { paid: true } } };
    const event = { action: "invoice.approved", actor_id: team.owner.id, target, changes };
    await backend.recordEvent({ id: team.id, ...event });
    const summary = `${team.owner.email} approved <b>invoice</b> =1+{total.to} for $90`;

    const ada = await site.visit(team.at("audit-log"), team.owner);
    await ada.row(summary).getByText("Activity").waitFor();
    await ada.see('Plan: free → {"paid":true}');
    expect(await ada.page.getByText("Activity").count()).toBe(1);
    await inspect(ada, "Audit log with an event");
    await ada.field("Event").selectOption("invoice.approved");
    await ada.row("created the workspace").waitFor({ state: "detached" });
    const csv = await ada.download("Export CSV");
    expect(Papa.parse(csv.text, { header: true }).data).toMatchObject([
      { action: "invoice.approved", summary, target: `'${target.name}`, source: "product" },
    ]);

    await ada.follow("Webhooks");
    await ada.press("New webhook");
    await ada.role("checkbox", "invoice.approved").waitFor();
  });

  test("the backoffice shows metadata", { tags: "slow" }, async () => {
    const [team, backend, admin] = [await site.workspace(), await backendOf(), await site.register("Op")];
    await site.makeSystemAdmin(admin);
    await backend.admin.updateWorkspace({ id: team.id, metadata: { crm: "deal-7" } });
    await backend.admin.updateUser({ id: team.owner.id, metadata: { referrer: "podcast" } });
    const operator = await site.visit(`/backoffice/workspaces/${team.id}`, admin);
    await operator.see('"crm": "deal-7"');
    await inspect(operator, "Workspace metadata");
    await operator.follow("Ada Lovelace");
    await operator.see('"referrer": "podcast"');
  });
});
