import Papa from "papaparse";
import { expect, test } from "vitest";
import { createClient } from "../../src/client/index.ts";
import { configured } from "../support/invoicing.ts";
import { CONNECTIONS_CONFIG } from "../support/world.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { eventually, useSite } from "./site.ts";

const DAY_MS = 86_400_000;
const STRANGER = "https://agent.example.com/client.json";

describeInBrowser("connected apps and personal tokens", () => {
  const connected_apps = { ...CONNECTIONS_CONFIG.connected_apps, registration: ["metadata_document"] };
  const site = useSite(configured({ ...CONNECTIONS_CONFIG, connected_apps }));
  const holding = (accessToken) => createClient({ baseUrl: site.url, accessToken });
  const outcomeOf = (program) =>
    program.agents.list().then(
      () => "works",
      ({ code }) => code,
    );

  async function connect(team, person, name, clientId = null) {
    const { id, token } = await person.api.personalTokens.create({ name, workspace_id: team.id, scopes: ["agents:*"] });
    await site.sql("update connections set client_id = ? where id = ?", clientId, id);
    return holding(token);
  }

  test("a person makes a token that expires and is shown once, sees its last use, and ends it and an app", async () => {
    const team = await site.workspace();
    const grace = await site.join(team, "user", "Grace Hopper");
    const app = await connect(team, grace, "<b>Agent</b>", STRANGER);
    const visitor = await site.visit("/account", grace);
    await visitor.press("New token");
    await visitor.fill({ Name: "Reports" });
    for (const scope of ["agents:read", "audit:read"]) await visitor.role("checkbox", scope).check();
    await visitor.see("Your role lacks audit:read.");
    await inspect(visitor, "New token");
    await visitor.press("Create token");
    const secret = await visitor.dialog.getByText(/^rcp_/).textContent();
    await visitor.confirm("Done");
    const [made] = (await grace.api.personalTokens.list()).data;
    expect(Math.round((Date.parse(made.expires_at) - Date.now()) / DAY_MS)).toBe(30);
    expect(await visitor.page.content()).not.toContain(secret);

    const lastUse = visitor.row("Reports").locator("[data-label='Last used']");
    expect([await lastUse.textContent(), await outcomeOf(holding(secret))]).toEqual(["Never", "works"]);
    await eventually(async () => (await grace.api.personalTokens.list()).data[0].last_used_at);
    await visitor.page.reload();
    await lastUse.locator("time").waitFor();
    await visitor.row("<b>Agent</b>").getByText("Unverified").waitFor();
    await lastUse.scrollIntoViewIfNeeded();
    await inspect(visitor, "Own connections");

    await visitor.choose("Reports", "Revoke");
    await visitor.confirm("Revoke");
    expect([await outcomeOf(holding(secret)), await outcomeOf(app)]).toEqual(["unauthenticated", "works"]);
    await visitor.choose("<b>Agent</b>", "Disconnect");
    await visitor.confirm("Disconnect");
    expect(await outcomeOf(app)).toBe("unauthenticated");
  });

  test("a workspace sees who acts through what, ends one, and allows only the apps that it lists", async () => {
    const team = await site.workspace();
    const grace = await site.join(team, "user", "Grace Hopper");
    const programs = [
      await connect(team, grace, "Acme CLI", "cli"),
      await connect(team, grace, "Stranger", STRANGER),
      await connect(team, grace, "Reports"),
      await connect(team, grace, "Old script"),
    ];
    const working = async () => (await Promise.all(programs.map(outcomeOf))).map((outcome) => outcome === "works");
    await programs[0].agents.create({ name: "Helper" });

    const ada = await site.visit(team.at("members"), team.owner);
    await ada.choose("Grace Hopper", "Remove from workspace");
    await ada.dialog.getByText("Old script").waitFor();
    await ada.confirm("Cancel");

    await ada.follow("Connections");
    await ada.row("Acme CLI").getByText(grace.email).waitFor();
    await inspect(ada, "Connections");
    await ada.choose("Old script", "Revoke");
    await ada.confirm("Revoke");
    await ada.press("Change");
    await ada.role("checkbox", "Allow personal tokens").uncheck();
    await ada.role("checkbox", "Allow only listed apps").check();
    await ada.role("checkbox", "Acme CLI cli").check();
    await ada.press("Save");
    await ada.see("Cuts off apps and personal tokens: 2 connections");
    await inspect(ada, "Connection policy");
    expect(await working()).toEqual([true, true, true, false]);
    await ada.confirm("Save anyway");
    await ada.see("Only 1 listed app. No personal tokens.");
    expect(await working()).toEqual([true, false, false, false]);

    await ada.follow("Audit log");
    const summary = `${grace.email}, through the app Acme CLI, created the agent Helper`;
    await ada.see(summary);
    const csv = await ada.download("Export CSV");
    const { data } = Papa.parse(csv.text, { header: true });
    expect(data).toContainEqual(expect.objectContaining({ summary, actor_id: grace.id, client_id: "cli" }));

    await ada.open("/account");
    await ada.press("New token");
    await ada.see("This workspace does not allow personal tokens.");
  });
});
