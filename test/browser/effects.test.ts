import { expect, test } from "vitest";
import { newEmail } from "../support/callers.ts";
import { LOCAL_DNS } from "../support/enterprise.ts";
import { metadataOf, newSigner } from "../support/saml.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { useOpenIdProvider } from "./openid-provider.ts";
import { useSite } from "./site.ts";

const okta = await useOpenIdProvider();
const signer = await newSigner();
const slow = { tags: "slow" };
const effectsOf = (visitor) => visitor.role("list", "Effects").getByRole("listitem");

describeInBrowser("a page that is stale, and a confirmation", () => {
  const site = useSite(LOCAL_DNS);

  async function withRole(team, name, rank, permissions) {
    const role = await team.api.roles.create({ name, rank, permissions });
    const holder = await site.join(team, "user", `The ${name}`, newEmail());
    await team.api.members.update({ user_id: holder.id, role_id: role.id });
    return { role, holder };
  }

  test("an edit of a role or a key puts back nothing that was taken out meanwhile", async () => {
    const team = await site.workspace({ plan: "enterprise" });
    const held = ["members:read", "audit:read"];
    const role = await team.api.roles.create({ name: "Auditor", rank: "user", permissions: held });
    const key = await team.api.apiKeys.create({ name: "Sync", scopes: held });
    const ada = await site.visit(team.at("api-keys"), team.owner);
    ada.expectRefusals(`409 /api-keys/${key.id}`, `409 /dry-run/roles/${role.id}`);
    await ada.choose("Sync", "Edit");
    await team.api.apiKeys.update({ id: key.id, scopes: ["members:read"] });
    await ada.role("checkbox", "agents:read").check();
    await ada.press("Save");
    await ada.see("Someone has changed this since you opened it");
    await ada.press("Cancel");
    await ada.row("audit:read").waitFor({ state: "detached" });
    await ada.choose("Sync", "Edit");
    await ada.role("checkbox", "agents:read").check();
    await ada.confirm("Save");
    expect((await team.api.apiKeys.get({ id: key.id })).scopes.toSorted()).toEqual(["agents:read", "members:read"]);

    await ada.follow("Roles");
    await ada.choose("Auditor", "Edit");
    await team.api.roles.update({ id: role.id, permissions: ["members:read"] });
    await ada.dialog.getByRole("checkbox", { name: /(?<!: )agents:read/ }).check();
    await ada.press("Save");
    await ada.see("Someone has changed this since you opened it");
    expect((await team.api.roles.get({ id: role.id })).permissions).toEqual(["members:read"]);
  });

  test("new rights show at the next menu or page, and a remover is told what stays", slow, async () => {
    const team = await site.workspace({ plan: "enterprise" });
    const { holder: remover } = await withRole(team, "Gate", "admin", ["members:read", "members:write"]);
    const { holder: builder } = await withRole(team, "Builder", "user", ["api_keys:manage", "members:read"]);
    await builder.api.apiKeys.create({ name: "Sync", scopes: ["members:read"] });
    const gate = await site.visit(team.at("members"), remover);
    await gate.choose("The Builder", "Remove from workspace");
    await gate.see("Leaves 1 API key that they set up working as before. The owner, or an admin");
    await inspect(gate, "effects-removal");
    await gate.confirm("Cancel");

    await team.api.workspaces.transfer({ workspace_id: team.id, user_id: remover.id });
    await gate.choose("Ada Lovelace", "Change role");
    await gate.confirm("Cancel");
    await remover.api.workspaces.transfer({ workspace_id: team.id, user_id: team.owner.id });
    await team.api.members.update({ user_id: remover.id, role: "user" });
    await gate.follow("Roles");
    await gate.role("link", "Audit log").waitFor({ state: "detached" });
  });

  test("editing or deleting a role, and a downgrade, say what they do first", slow, async () => {
    const team = await site.workspace({ plan: "enterprise" });
    const { holder } = await withRole(team, "Recruiter", "admin", ["members:read", "members:write"]);
    const reader = await team.api.roles.create({ name: "Reader", rank: "user", permissions: ["members:read"] });
    await holder.api.invitations.create({ email: "sam@example.com", role_id: reader.id });
    const pending = async () => (await team.api.invitations.list({ status: "pending" })).data.length;
    const ada = await site.visit(team.at("roles"), team.owner);
    await ada.choose("Recruiter", "Edit");
    await ada.dialog.getByRole("checkbox", { name: /(?<!: )members:write/ }).uncheck();
    await ada.press("Save");
    await ada.see("Revokes 1 invitation (sam@example.com).");
    await inspect(ada, "effects-role");
    expect(await pending()).toBe(1);
    await ada.confirm("Save anyway");
    expect(await pending()).toBe(0);

    await ada.choose("Recruiter", "Delete");
    await ada.field("Replacement").selectOption({ label: "Reader" });
    await ada.see(`Makes 1 member (${holder.email}) “Reader”.`);
    await ada.confirm("Delete role");

    await ada.follow("Billing");
    await ada.press("Choose Pro");
    await ada.see("It has 10 seats. It lacks:");
    await inspect(ada, "effects-downgrade");
    expect((await team.api.billing.get()).plan).toBe("enterprise");
    await ada.confirm("Change plan");
    expect((await team.api.billing.get()).plan).toBe("pro");
  });

  test("replacing a provider, pausing a webhook and erasing an owner say so before it is too late", slow, async () => {
    const team = await site.workspace({ plan: "enterprise", name: "Lighthouse" });
    okta.open(`${site.url}/callback/sso/${team.id}`);
    const { issuer, client_id, client_secret } = okta;
    await team.api.sso.set({ type: "oidc", issuer, client_id, client_secret });
    const hook = await team.api.webhooks.create({ url: `${issuer}/hook`, events: ["role.created"] });
    await site.makeSystemAdmin(team.owner);
    const other = await site.workspace({ name: "Harbour" });
    const ada = await site.visit(team.at("security"), team.owner);
    await ada.press("Change");
    await ada.field("Protocol").selectOption("saml");
    await ada.submit({ "Or the metadata XML": metadataOf([signer]) }, "Save");
    await effectsOf(ada).getByText(`Removes 1 provider (${issuer}).`).waitFor();
    expect((await team.api.sso.get()).type).toBe("oidc");
    await ada.confirm("Save anyway");
    expect((await team.api.sso.get()).type).toBe("saml");

    await ada.follow("Webhooks");
    await ada.choose(hook.url, "Pause");
    await ada.see("Events that happen while it is paused are dropped.");
    await ada.confirm("Pause webhook");
    expect((await team.api.webhooks.get({ id: hook.id })).enabled).toBe(false);

    ada.expectRefusals(`409 /dry-run/admin/users/${other.owner.id}`);
    await ada.open(`/backoffice/accounts/${other.owner.id}`);
    await ada.choose(other.owner.email, "Erase account");
    await ada.see("This account owns “Harbour”.");
    expect(await ada.dialog.getByRole("textbox").count()).toBe(0);
  });
});
