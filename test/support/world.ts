import { TOTP } from "otpauth";
import { APPS, codeFor as appCodeFor, newRequest, openApp } from "./apps.ts";
import {
  inHours,
  invite,
  join,
  letSupportIn,
  makeConnection,
  makeJoinLink,
  makeKey,
  makeRole,
  makeToken,
  must,
  newEmail,
  PASSWORD,
  register,
  serviceKey,
  signIn,
  systemAdmin,
  team,
  viewAs,
  workspace,
} from "./callers.ts";
import { CLI, connect, consentRequest, startDevice } from "./consent.ts";
import { askForCode, signInByCode } from "./email-code.ts";
import {
  addDomain,
  connectDirectory,
  employee,
  LOCAL_DNS,
  OIDC,
  ssoArrival,
  testSso,
  verifyDomain,
} from "./enterprise.ts";
import { configured } from "./invoicing.ts";
import { operationsOf } from "./openapi.ts";
import { realOf } from "./operations.ts";
import { addPasskey, assertion, Device, proveByPasskey } from "./passkeys.ts";
import { arrival, link, linking, PROVIDER_SECRETS, PROVIDERS, proving, outsider as stranger } from "./providers.ts";
import { SHARING_CONFIG } from "./sharing.ts";

export const codeFor = (secret, stepsAhead = 0) =>
  new TOTP({ secret }).generate({ timestamp: Date.now() + stepsAhead * 30_000 });

/** Turns two-factor on. It uses the current code up, so the next to work is `codeFor(secret, 1)`. */
export async function enrol(person, given = { password: PASSWORD }) {
  const { secret } = await must(person.post("/me/mfa/setup", given));
  const { recovery_codes: recoveryCodes } = await must(person.post("/me/mfa/confirm", { code: codeFor(secret) }));
  return { secret, recoveryCodes };
}

export const PROVIDER_SECRET = "sk-live-7Hq2Zx9Lm4Vb8Nc3Tr6Yw1Pd";

/** The part of the world's configuration that release 0.2.0 can read. */
export const RELEASED_CONFIG = { ...APPS, ...PROVIDERS };

/** An admin makes the world's key, with every scope. */
const permissions = { ...SHARING_CONFIG.permissions, "invoices:approve": { admin: "all" } };

export const CONNECTIONS_CONFIG = {
  personal_tokens: true,
  connected_apps: { clients: [CLI] },
};

const LIMITS_CONFIG = {
  features: { recurring: { name: "Recurring invoices" } },
  limits: { invoices: { name: "Invoices", per: "month" }, projects: { name: "Projects" } },
};

const events = { "invoice.approved": { sentence: "approved invoice {target}" } };

/** What a service needs in order to hold the world. */
export const WORLD_SETTINGS = {
  ...configured({
    ...RELEASED_CONFIG,
    ...SHARING_CONFIG,
    ...CONNECTIONS_CONFIG,
    ...LIMITS_CONFIG,
    permissions,
    events,
    email_code: true,
    support_access: true,
  }),
  ...PROVIDER_SECRETS,
  ...LOCAL_DNS,
};

/** A passkey that is no second factor and an identity, with an answer waiting for each step that takes one. */
async function signInMethods(person) {
  const [device, identity] = [await addPasskey(person, { verifies: false }), await link(person)];
  const again = { isReusable: true };
  return {
    device,
    identity,
    proof: await proveByPasskey(person, device),
    made: new Device().create(await must(person.post("/me/passkeys/options", { password: PASSWORD }))),
    asserted: await assertion(device),
    confirmed: device.get(await must(person.post("/me/proofs/passkey/options"))),
    signingUp: await arrival(person.service, stranger("provided@example.com"), again),
    linking: await linking(person, stranger("second@example.org"), again),
    proving: await proving(person, identity.claims, again),
  };
}

/** A verified domain with someone who may join by it, a provider and a directory, and one of each thing that they keep. */
async function enterprise(world) {
  const { service, owner } = world;
  const [domain, pending] = [await verifyDomain(owner), await addDomain(owner)];
  await must(owner.patch(`/domains/${domain.id}`, { auto_join_role_id: "user" }));
  await must(owner.put("/sso", OIDC));
  await must(owner.put("/role-mappings", { mappings: [{ group: "IT", role_id: "admin" }] }));
  const [colleague, scim] = [await register(service, { email: `ada@${domain.domain}` }), await connectDirectory(owner)];
  await service.sql("update users set email_verified = 1 where id = ?", colleague.id);
  const { body: record } = await scim("POST", "/Users", {
    userName: `gone@${domain.domain}`,
    emails: [{ type: "home", value: "gone@example.org" }],
    active: false,
  });
  await scim("POST", "/Groups", { displayName: "Everyone", members: [{ value: record.id }] });
  const [emma, again] = [employee(`emma@${domain.domain}`), { isReusable: true }];
  return {
    domain,
    pending,
    colleague,
    scim,
    signingIn: await ssoArrival(world, emma, again),
    testing: await testSso(world, emma, again),
  };
}

/** Four groups, each inside the next, with grants. The second has people in it, and one of them has a grant of their own. */
async function groupsAndGrants({ id, owner, target, holder }) {
  const groups = [];
  for (const name of ["Interns", "Payables", "Finance", "Office"]) {
    const group = await must(owner.post("/groups", { name }));
    if (groups.length > 0) await must(owner.put(`/groups/${group.id}/members/group:${groups.at(-1).id}`));
    groups.push(group);
  }
  for (const person of [target, holder]) await must(owner.put(`/groups/${groups[1].id}/members/user:${person.id}`));
  for (const subject of [`user:${target.id}`, ...groups.slice(1).map((group) => `group:${group.id}`)])
    await must(owner.put(`/resources/workspace/${id}/grants/${subject}`, { role: "approver" }));
  return groups[1];
}

const RESOURCES = {
  "project/apollo": { name: "Apollo", grants: [{ subject: "everyone", role: "viewer" }] },
  "project/gemini": { name: "Gemini" },
  "project/mercury": {},
  "folder/drafts": { name: "Drafts", parent: "project:apollo" },
};

/** A workspace with one of everything, and its neighbours. `outside` is a local server: provider and receiver both. */
export async function buildWorld(service, outside, { hasDeleted = true } = {}) {
  const world = { service, ...(await team(service)), other: await workspace(service) };
  const { owner, user } = world;
  const make = (caller, path, body) => must(caller.post(path, body));
  world.webhook = await must(
    owner.post("/webhooks", { url: `${outside.url}/hook`, events: ["*"] }, { headers: { "idempotency-key": "first" } }),
  );
  world.delivery = await make(owner, `/webhooks/${world.webhook.id}/test`);
  world.target = await join(owner, "user");
  world.role = await makeRole(owner, "user", ["agents:read"]);
  world.holder = await join(owner, world.role.id);
  world.inApp = await openApp(world.holder);
  world.appCode = (await appCodeFor(world.holder)).code;
  world.outsider = (await register(service)).in(world.id);
  world.systemAdmin = (await systemAdmin(service)).in(world.id);
  world.serviceKey = await serviceKey(service);
  if (hasDeleted) {
    world.deleted = await make(owner, "/workspaces", { name: "Deleted" });
    await must(owner.delete(`/workspaces/${world.deleted.id}`));
  }
  world.readOnlyKey = await serviceKey(service, { readOnly: true });
  const everywhere = { url: `${outside.url}/service-hook`, events: ["workspace.deleted", "user.deleted"] };
  world.serviceWebhook = await make(world.serviceKey, "/admin/webhooks", everywhere);
  world.serviceDelivery = await make(world.serviceKey, `/admin/webhooks/${world.serviceWebhook.id}/test`);
  world.invitation = await invite(owner);
  world.invitee = await join(world.other.owner);
  world.received = await invite(owner, "user", world.invitee.email);
  world.key = await makeKey(world.admin);
  if (service.document.paths["/api/v1/join-links"]) world.joinLink = await makeJoinLink(world.admin, { max_uses: 5 });
  if (service.document.paths["/api/v1/me/tokens"]) {
    [world.token, world.connection] = [await makeToken(user), await makeConnection(user, ["agents:read"])];
    const scope = "agents:read";
    await connect(user, { scope });
    const { request } = consentRequest({ scope });
    const { ticket } = await make(user, "/me/connections/preview", request);
    world.consent = { request, ticket, user_code: (await startDevice(service, { scope })).user_code };
    await must(owner.put("/connection-policy", { allowed_clients: ["cli"], personal_tokens: true }));
  }
  if (service.document.paths["/api/v1/support-access"]) {
    await letSupportIn(owner);
    world.viewer = await viewAs(world.systemAdmin, owner);
  }
  world.secondSession = (await must((await signIn(user)).get("/me/sessions"))).find(({ current }) => current);
  const credential = { name: "Model", type: "openai", value: PROVIDER_SECRET, base_url: outside.url, is_default: true };
  world.credential = await make(owner, "/credentials", credential);
  world.agent = await make(world.target, "/agents", { name: "Helper", instructions: "Be brief." });
  world.prompt = await make(world.target, "/prompts", { name: "Greeting", template: "Hi {{ who }}" });
  world.run = await make(owner, `/agents/${world.agent.id}/execute`, { input: "Hello" });

  await make(service.anonymous, "/auth/forgot-password", { email: world.outsider.email });
  world.resetToken = await service.token(world.outsider.email, "reset-password");
  world.verifyToken = await service.token(world.outsider.email, "verify-email");
  await make(user, "/me/email", { email: "pending@example.com", password: PASSWORD });
  if (service.document.paths["/api/v1/auth/code"]) {
    world.passwordless = await signInByCode(service, newEmail());
    world.code = await askForCode(service, world.passwordless.email);
  }
  world.enrolling = await register(service);
  world.enrollingSecret = (await make(world.enrolling, "/me/mfa/setup", { password: PASSWORD })).secret;
  world.enrolled = await register(service);
  world.mfa = await enrol(world.enrolled);
  world.mfaToken = (
    await make(service.anonymous, "/auth/login", { email: world.enrolled.email, password: PASSWORD })
  ).mfa_token;
  for (const [path, body] of Object.entries(RESOURCES))
    await must(world.serviceKey.put(`/admin/workspaces/${world.id}/resources/${path}`, body));
  if (service.document.paths["/api/v1/usage"]) {
    await must(world.serviceKey.put(`/admin/workspaces/${world.id}/deal`, { limits: { invoices: 10 } }));
    await make(world.serviceKey, `/admin/workspaces/${world.id}/usage/invoices`, { amount: 7 });
  }
  const approval = {
    action: "invoice.approved",
    actor_id: user.id,
    target: { type: "invoice", id: "1", name: user.email },
  };
  if (service.document.paths["/api/v1/admin/workspaces/{id}/audit-log"])
    await make(world.serviceKey, `/admin/workspaces/${world.id}/audit-log`, approval);
  for (const path of [`users/${user.id}`, `workspaces/${world.id}`])
    await must(world.serviceKey.patch(`/admin/${path}`, { metadata: { crm: "c-1" } }));
  world.enterprise = await enterprise(world);
  world.group = await groupsAndGrants(world);
  world.methods = await signInMethods(user);
  await service.idle();
  return world;
}

const APP_REQUEST = newRequest().request;
const LEAVE_ENDS = inHours(12);

/** For each route, a request that works in the world when it comes from `as`: the owner, unless it says. */
function samples(world) {
  const { service, user, target, invitation, webhook, methods, enterprise } = world;
  const { anonymous } = service;
  const workspace = { workspace_id: world.id };
  const resource = (kind, id) => ({
    [`${kind}.list`]: {},
    [`${kind}.create`]: { body: { name: "New" } },
    [`${kind}.get`]: { id },
    [`${kind}.update`]: { id, body: { name: "Renamed" } },
    [`${kind}.delete`]: { id },
  });
  const as = world.systemAdmin;
  const backend = { as: world.serviceKey };
  const acme = { ...backend, id: world.id };
  const shared = { type: "workspace", id: world.id };
  const sharedByBackend = { ...acme, type: "workspace", resource_id: world.id };
  const [granted, newGrant] = [`user:${target.id}`, { subject: `user:${user.id}`, body: { role: "approver" } }];
  const hook = { ...backend, id: world.serviceWebhook.id };
  return {
    "auth.options": { as: anonymous },
    "auth.register": { as: anonymous, body: { email: "new@example.com", password: PASSWORD, name: "New" } },
    "auth.login": { as: anonymous, body: { email: user.email, password: PASSWORD } },
    "auth.refresh": { as: anonymous, body: { refresh_token: user.refreshToken } },
    "auth.logout": {},
    "auth.forgotPassword": { as: anonymous, body: { email: user.email } },
    "auth.resetPassword": { as: anonymous, body: { token: world.resetToken, password: "a new password" } },
    "auth.previewReset": { as: anonymous, body: { token: world.resetToken } },
    "auth.changePassword": { as: user, body: { current_password: PASSWORD, password: "a new password" } },
    "auth.verifyEmail": { as: anonymous, body: { token: world.verifyToken } },
    "auth.resendVerification": {},
    "apps.authorize": { body: APP_REQUEST },
    "me.get": {},
    "me.update": { body: { name: "Renamed" } },
    "me.changeEmail": { body: { email: "moved@example.com", password: PASSWORD } },
    "me.addressStatus": {},
    "me.cancelEmailChange": { as: user },
    "me.delete": { as: world.admin },
    "sessions.list": {},
    "sessions.delete": { as: user, id: world.secondSession.id },
    "mfa.status": {},
    "mfa.renewRecoveryCodes": { as: world.enrolled, body: { code: world.mfa.recoveryCodes[0] } },
    "mfa.setup": { body: { password: PASSWORD } },
    get "mfa.confirm"() {
      return { as: world.enrolling, body: { code: codeFor(world.enrollingSecret) } };
    },
    "mfa.disable": { as: world.enrolled, body: { code: world.mfa.recoveryCodes[0] } },
    "mfa.signIn": { as: anonymous, body: { mfa_token: world.mfaToken, code: world.mfa.recoveryCodes[0] } },
    "emailCode.send": { as: anonymous, body: { email: user.email } },
    "emailCode.signIn": { as: anonymous, body: { email: world.passwordless?.email, code: world.code } },
    "emailCode.prove": { as: world.passwordless, body: { code: world.code } },
    "passkeys.list": { as: user },
    "passkeys.beginAdding": { as: user, body: { password: PASSWORD } },
    "passkeys.add": { as: user, body: { name: "New", credential: methods.made } },
    "passkeys.rename": { as: user, id: methods.device.id, body: { name: "Renamed" } },
    "passkeys.remove": { as: user, id: methods.device.id },
    "passkeys.beginSignIn": { as: anonymous },
    "passkeys.signIn": { as: anonymous, body: methods.asserted },
    "passkeys.beginProof": { as: user },
    "passkeys.prove": { as: user, body: { credential: methods.confirmed } },
    "identities.beginSignIn": { as: anonymous, body: { provider: "okta" } },
    "identities.signIn": { as: anonymous, body: methods.signingUp },
    "identities.list": { as: user },
    "identities.beginLinking": { as: user, body: { provider: "okta", password: PASSWORD } },
    "identities.previewLink": { as: user, body: methods.linking },
    "identities.link": { as: user, body: methods.linking },
    "identities.unlink": { as: user, id: methods.identity.id },
    "identities.beginProof": { as: user, body: { provider: "okta" } },
    "identities.prove": { as: user, body: methods.proving },
    "personalTokens.list": { as: user },
    "personalTokens.create": { body: { name: "New", workspace_id: world.id, scopes: ["agents:read"] } },
    "personalTokens.revoke": { as: user, id: world.token?.id },
    "consent.preview": { body: world.consent?.request },
    "consent.allow": { as: user, body: { ticket: world.consent?.ticket, workspace_id: world.id } },
    "consent.previewDevice": { body: { user_code: world.consent?.user_code } },
    "consent.approve": { body: { user_code: world.consent?.user_code, workspace_id: world.id } },
    "consent.deny": { body: { user_code: world.consent?.user_code } },
    "myConnections.list": { as: user },
    "myConnections.revoke": { as: user, id: world.connection?.id },
    "connections.list": {},
    "connections.revoke": { id: world.connection?.id },
    "connections.getPolicy": {},
    "connections.setPolicy": { body: { allowed_clients: [], personal_tokens: false } },
    "workspaces.list": {},
    "workspaces.create": { body: { name: "New" } },
    "workspaces.get": workspace,
    "workspaces.update": { ...workspace, body: { name: "Renamed" } },
    "workspaces.delete": workspace,
    "workspaces.listDeleted": {},
    "workspaces.restore": { workspace_id: world.deleted?.id },
    "workspaces.transfer": { ...workspace, body: { user_id: target.id } },
    "members.list": {},
    "members.get": { user_id: target.id },
    "members.update": { user_id: target.id, body: { role: "admin" } },
    "members.bulk": { body: { action: "remove", user_ids: [target.id, user.id] } },
    "members.confirm": {},
    "members.footprint": { user_id: world.admin.id },
    "members.remove": { user_id: target.id },
    "roles.list": {},
    "roles.create": { body: { name: "New", rank: "user", permissions: ["agents:read"] } },
    "roles.get": { id: world.role.id },
    "roles.update": { id: world.role.id, body: { permissions: ["members:read"] } },
    "roles.delete": { id: world.role.id, search: "?reassign_to=user" },
    ...resource("groups", world.group.id),
    "groups.members": { id: world.group.id },
    "groups.addMember": { id: world.group.id, subject: newGrant.subject },
    "groups.removeMember": { id: world.group.id, subject: granted },
    "groups.ofMember": { user_id: target.id },
    "grants.resource": shared,
    "grants.list": shared,
    "grants.set": { ...shared, ...newGrant },
    "grants.remove": { ...shared, subject: granted },
    "grants.holders": { ...shared, search: "?permission=invoices:read" },
    "grants.ofMember": { user_id: target.id },
    "grants.ofGroup": { id: world.group.id },
    "backend.grants": sharedByBackend,
    "backend.setGrant": { ...sharedByBackend, ...newGrant },
    "backend.removeGrant": { ...sharedByBackend, subject: granted },
    "invitations.list": {},
    "invitations.create": { body: { email: "new@example.com", role: "user" } },
    "invitations.import": { raw: "email\none@example.com\ntwo@example.com\n" },
    "invitations.update": { id: invitation.id, body: { role: "admin" } },
    "myInvitations.list": { as: world.invitee },
    "myInvitations.accept": { as: world.invitee, id: world.received.id },
    "myInvitations.decline": { as: world.invitee, id: world.received.id },
    "invitations.revoke": { id: invitation.id },
    "invitations.resend": { id: invitation.id },
    "invitations.preview": { as: anonymous, body: { token: invitation.token } },
    "invitations.accept": { as: anonymous, body: { token: invitation.token, name: "New", password: PASSWORD } },
    "invitations.decline": { as: anonymous, body: { token: invitation.token } },
    "joinLinks.list": {},
    "joinLinks.create": { body: { role_id: "user", max_uses: 3, expires_at: LEAVE_ENDS } },
    "joinLinks.revoke": { id: world.joinLink?.id },
    "joinLinks.preview": { as: anonymous, body: { token: world.joinLink?.token } },
    "joinLinks.accept": { as: world.outsider, body: { token: world.joinLink?.token } },
    "domains.list": {},
    "domains.create": { body: { domain: "new.example" } },
    "domains.verify": { id: enterprise.pending.id },
    "domains.update": { id: enterprise.domain.id, body: { auto_join_role_id: "admin" } },
    "domains.delete": { id: enterprise.domain.id },
    "joinable.list": { as: enterprise.colleague },
    "joinable.join": { as: enterprise.colleague, id: world.id },
    "sso.get": {},
    "sso.set": { body: { ...OIDC, client_id: "renewed" } },
    "sso.delete": {},
    "sso.beginTest": {},
    "sso.finishTest": { body: enterprise.testing },
    "sso.lookUp": { as: anonymous, search: `?domain=${enterprise.domain.domain}` },
    "sso.beginSignIn": { as: anonymous, body: { email: enterprise.colleague.email } },
    "sso.signIn": { as: anonymous, body: enterprise.signingIn },
    "scimTokens.list": {},
    "scimTokens.create": { body: { name: "New" } },
    "scimTokens.update": { id: enterprise.scim.token.id, body: { revoke_footprint: true } },
    "scimTokens.revoke": { id: enterprise.scim.token.id },
    "sponsorships.list": {},
    "sponsorships.takeOver": { id: world.id },
    "roleMappings.get": {},
    "roleMappings.set": { body: { mappings: [{ group: "Audit", role_id: "user" }] } },
    "apiKeys.list": {},
    "apiKeys.create": { body: { name: "New", scopes: ["agents:read"] } },
    "apiKeys.get": { id: world.key.id },
    "apiKeys.update": { id: world.key.id, body: { scopes: ["agents:read"] } },
    "apiKeys.revoke": { id: world.key.id },
    "apiKeys.rotate": { id: world.key.id, body: { grace_seconds: 60 } },
    "billing.plans": { as: anonymous },
    "billing.get": {},
    "usage.get": {},
    "billing.setPlan": { body: { plan: "pro" } },
    "stripe.prices": {},
    "stripe.checkout": { body: { plan: "pro" } },
    "stripe.portal": { body: {} },
    "stripe.event": { as: anonymous, raw: "{}" },
    "webhooks.list": {},
    "webhooks.create": { body: { url: webhook.url, events: ["member.added"] } },
    "webhooks.get": { id: webhook.id },
    "webhooks.update": { id: webhook.id, body: { enabled: false } },
    "webhooks.delete": { id: webhook.id },
    "webhooks.rotate": { id: webhook.id, body: { grace_seconds: 60 } },
    "webhooks.test": { id: webhook.id },
    "webhooks.deliveries": { id: webhook.id },
    "webhooks.redeliver": { id: webhook.id, delivery_id: world.delivery.id },
    "access.authorize": { body: { permission: "agents:read" } },
    "access.authorizeBatch": { body: { checks: [{ permission: "agents:read" }] } },
    "access.permissions": {},
    "resources.list": { type: "project", search: "?permission=projects:read" },
    "audit.list": {},
    "exports.workspace": {},
    "exports.account": { as: user },
    "exports.accessReport": {},
    "why.explain": { user_id: user.id, body: { permission: "invoices:read" } },
    "why.adminExplain": { as, id: world.id, user_id: user.id, body: { permission: "invoices:read" } },
    "why.permissions": { as },
    "support.get": {},
    "support.allow": { body: { expires_at: LEAVE_ENDS } },
    "support.revoke": {},
    "support.adminGet": { as, id: world.id },
    "support.viewAs": { as, id: world.id, body: { user_id: target.id, reason: "Ticket 13" } },
    "support.viewing": { as: world.viewer },
    "support.endViewing": { as: world.viewer },
    ...resource("agents", world.agent.id),
    "agents.execute": { id: world.agent.id, body: { input: "Hello" } },
    ...resource("prompts", world.prompt.id),
    "prompts.run": { id: world.prompt.id, body: { input: { who: "you" } } },
    "prompts.preview": { id: world.prompt.id, body: { input: { who: "you" } } },
    ...resource("credentials", world.credential.id),
    "credentials.create": { body: { name: "New", type: "openai", value: "sk-another-0123456789" } },
    "executions.list": {},
    "executions.get": { id: world.run.execution_id },
    "traces.list": {},
    "traces.get": { trace_id: world.run.trace_id },
    "admin.users": { as },
    "admin.updateUser": { as, id: target.id, body: { suspended: true } },
    "admin.footprint": { as, id: world.admin.id },
    "admin.workspaces": { as },
    "admin.getDeal": { as, id: world.id },
    "admin.setDeal": { as, id: world.id, body: { features: ["recurring"], limits: { invoices: 500 } } },
    "admin.updateWorkspace": { as, id: world.id, body: { plan: "free" } },
    "admin.authorize": { ...backend, body: { api_key: world.key.key, permission: "agents:read" } },
    "admin.authorizeBatch": { ...backend, body: { api_key: world.key.key, checks: [{ permission: "agents:read" }] } },
    "admin.authorizeResources": {
      ...backend,
      body: { api_key: world.key.key, type: "project", permission: "projects:read" },
    },
    "backend.authorizeMember": { ...acme, body: { user_id: target.id, permission: "agents:read" } },
    "backend.putResource": {
      ...acme,
      type: "folder",
      resource_id: "new",
      body: { name: "New", parent: "folder:drafts", grants: [{ subject: `user:${target.id}`, role: "viewer" }] },
    },
    "backend.usage": acme,
    "backend.countUsage": { ...acme, limit: "invoices", body: { amount: 1 } },
    "backend.recordEvent": {
      ...acme,
      body: { action: "invoice.approved", actor_id: target.id, target: { type: "user", id: user.id } },
    },
    "backend.getResource": { ...acme, type: "folder", resource_id: "drafts" },
    "backend.deleteResource": { ...acme, type: "project", resource_id: "apollo" },
    "backend.listResources": { ...acme, type: "project" },
    "admin.stats": { as },
    "admin.auditLog": { as },
    "admin.createUser": { ...backend, body: { email: "new@example.com", name: "New", external_id: "new" } },
    "admin.getUser": { ...backend, id: target.id },
    "admin.deleteUser": { ...backend, id: target.id },
    "admin.createWorkspace": { ...backend, body: { name: "New", owner_id: user.id } },
    "admin.getWorkspace": acme,
    "admin.deleteWorkspace": acme,
    "admin.deletedWorkspaces": { as },
    "admin.restoreWorkspace": { ...backend, id: world.deleted?.id },
    "admin.transfer": { ...acme, body: { user_id: target.id } },
    "admin.members": acme,
    "admin.setMember": { ...acme, user_id: world.invitee.id, body: { role_id: world.role.id } },
    "admin.bulkMembers": { ...acme, body: { action: "set_role", role: "admin", user_ids: [target.id, user.id] } },
    "admin.removeMember": { ...acme, user_id: target.id },
    "admin.domains": { as, search: `?domain=${enterprise.domain.domain}` },
    "admin.releaseDomain": { as, id: enterprise.domain.id },
    "adminWebhooks.list": backend,
    "adminWebhooks.create": { ...backend, body: { url: webhook.url, events: ["user.*"] } },
    "adminWebhooks.get": hook,
    "adminWebhooks.update": { ...hook, body: { enabled: false } },
    "adminWebhooks.delete": hook,
    "adminWebhooks.rotate": { ...hook, body: { grace_seconds: 60 } },
    "adminWebhooks.test": hook,
    "adminWebhooks.deliveries": hook,
    "adminWebhooks.redeliver": { ...hook, delivery_id: world.serviceDelivery.id },
  };
}

/** A route's sample as a request. `changes` replaces parts of it: `as`, `body`, `raw`, `search` or a path parameter. */
export function sendSample(world, operationId, changes = {}, options = {}) {
  const { method, path } = operationsOf(world.service.document).find(
    (operation) => operation.operationId === operationId,
  );
  const { as = world.owner, body, raw, search = "", ...params } = { ...sampleOf(world, operationId), ...changes };
  const filled = path.replace("/api/v1", "").replace(/\{(\w+)\}/g, (_, name) => params[name]);
  return as.send(method, filled + search, body, { raw, ...options });
}

export function sampleOf(world, operationId) {
  const sample = samples(world)[realOf(operationId)];
  if (!sample) throw new Error(`Add a sample request for ${operationId}`);
  return sample;
}
