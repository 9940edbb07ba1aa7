import { randomUUID } from "node:crypto";
import { newApiKey } from "../../src/platform/crypto/api-keys.ts";

export const PASSWORD = "correct horse battery";
export const newEmail = (name = "person") => `${name}-${randomUUID().slice(0, 8)}@example.com`;

/** The `data` of an answer that had to succeed for a test to go on. */
export async function must(pending) {
  const answer = await pending;
  if (answer.status >= 400) throw new Error(`${answer.outcome}: ${answer.error.message}`);
  return answer.data;
}

/** How many answers had each outcome, such as `{ 201: 1, "402 seat_limit_reached": 19 }`. */
export function tally(answers) {
  return Object.fromEntries(
    [...Map.groupBy(answers, ({ outcome }) => outcome)].map(([key, group]) => [key, group.length]),
  );
}

export const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));

/** Someone who sends requests with the same headers each time. */
export class Caller {
  constructor(service, headers, facts = {}) {
    Object.assign(this, facts, { service, headers, facts });
  }

  with(headers) {
    return new Caller(this.service, { ...this.headers, ...headers }, this.facts);
  }

  /** The same caller, at one of the Workers that `withWorkers` added. */
  at(name) {
    return new Caller(this.service, this.headers, { ...this.facts, host: `${name}.test` });
  }

  in(workspaceId) {
    return this.with({ "x-workspace-id": workspaceId });
  }

  send(method, path, body, options = {}) {
    return this.service.request(method, path, {
      host: this.host,
      ...options,
      body,
      headers: { ...this.headers, ...options.headers },
    });
  }

  get = (path, options) => this.send("GET", path, undefined, options);
  delete = (path, options) => this.send("DELETE", path, options?.body, options);
  post = (path, body, options) => this.send("POST", path, body, options);
  put = (path, body, options) => this.send("PUT", path, body, options);
  patch = (path, body, options) => this.send("PATCH", path, body, options);

  async can(permission, ownerId) {
    return (await must(this.post("/authorize", { permission, owner_id: ownerId }))).allowed;
  }
}

export function personFrom(service, { user, access_token, refresh_token }) {
  const facts = { ...user, accessToken: access_token, refreshToken: refresh_token };
  return new Caller(service, { authorization: `Bearer ${access_token}` }, facts);
}

export async function register(service, fields = {}, options) {
  const body = { email: newEmail(), password: PASSWORD, name: "Ada", ...fields };
  return personFrom(service, await must(service.anonymous.post("/auth/register", body, options)));
}

/** Another session for the same person, in the same workspace. */
export async function signIn(person, password = PASSWORD) {
  const session = await must(person.service.anonymous.post("/auth/login", { email: person.email, password }));
  return personFrom(person.service, session).in(person.headers["x-workspace-id"]);
}

export async function systemAdmin(service) {
  const person = await register(service);
  await service.sql("update users set system_role = 'admin' where id = ?", person.id);
  return person;
}

/** Stored as the command line stores one. Its last use is far ahead, so that using it does not look like a change. */
export async function serviceKey(service, { name = "Backend", readOnly = false, lastUsedAt = 8e15 } = {}) {
  const { value, hash, prefix } = newApiKey("rcs_");
  const id = `svc_${randomUUID().replaceAll("-", "")}`;
  await service.sql(
    "insert into service_keys (id, name, hash, prefix, read_only, last_used_at, created_at) values (?, ?, ?, ?, ?, ?, 1)",
    ...[id, name, hash, prefix, Number(readOnly), lastUsedAt],
  );
  return new Caller(service, { "x-api-key": value }, { id, name, key: value });
}

export async function invite(inviter, role = "user", email = newEmail(role)) {
  const choice = ["user", "admin"].includes(role) ? { role } : { role_id: role };
  const invitation = await must(inviter.post("/invitations", { email, ...choice }));
  return { ...invitation, token: await inviter.service.token(email) };
}

/** Accepts an invitation with a new account, and gives the answer, whatever it is. */
export function accept(service, token, { name = "New", ...options } = {}) {
  return service.anonymous.post("/invitations/accept", { token, name, password: PASSWORD }, options);
}

export async function join(inviter, role = "user", name = role) {
  const { token } = await invite(inviter, role);
  const joined = await must(accept(inviter.service, token, { name }));
  return personFrom(inviter.service, joined).in(joined.workspace.id);
}

export async function makeJoinLink(maker, fields = {}) {
  const link = await must(maker.post("/join-links", { role_id: "user", ...fields }));
  return { ...link, token: link.url.split("#")[1] };
}

export async function makeKey(creator, scopes = ["*"], fields = {}) {
  const key = await must(creator.post("/api-keys", { name: "A key", scopes, ...fields }));
  return new Caller(creator.service, { "x-api-key": key.key }, key);
}

export async function makeToken(person, scopes = ["*"], fields = {}) {
  const body = { name: "A token", workspace_id: person.headers["x-workspace-id"], scopes, ...fields };
  const made = await must(person.post("/me/tokens", body));
  return new Caller(person.service, { authorization: `Bearer ${made.token}` }, made);
}

export const inHours = (hours) => new Date(Date.now() + hours * 3_600_000).toISOString();

export const letSupportIn = (owner, hours = 24) => must(owner.put("/support-access", { expires_at: inHours(hours) }));

/** A system admin's viewing as a member, whose workspace has let support in. */
export async function viewAs(operator, member, reason = "Ticket 12") {
  const path = `/admin/workspaces/${member.headers["x-workspace-id"]}/view-as`;
  const made = await must(operator.post(path, { user_id: member.id, reason }));
  return new Caller(member.service, { authorization: `Bearer ${made.access_token}` }, made);
}

/** A connected app's caller: a personal token's connection, given to a client in the database. */
export async function makeConnection(person, scopes, { clientId = "cli", name = "Acme CLI" } = {}) {
  const made = await makeToken(person, scopes, { name });
  await person.service.sql("update connections set client_id = ? where id = ?", clientId, made.id);
  await person.service.sql(
    "update workspaces set stored_bytes = stored_bytes + ? where id = ?",
    ...[clientId.length, made.workspace_id],
  );
  return made;
}

export function makeRole(creator, rank, permissions, fields = {}) {
  return must(creator.post("/roles", { name: `Role ${randomUUID().slice(0, 8)}`, rank, permissions, ...fields }));
}

export async function owners(service, workspaceId) {
  const rows = await service.sql("select user_id from members where workspace_id = ? and role = 'owner'", workspaceId);
  return rows.map((row) => row.user_id);
}

/** A workspace with only its owner. */
export async function workspace(service, plan = "enterprise", name = "Acme") {
  const person = await register(service);
  const { id } = await must(person.post("/workspaces", { name }));
  const owner = person.in(id);
  if (plan !== "free") await must(owner.put("/billing/plan", { plan }));
  return { id, owner };
}

/** A workspace with one member of each role. */
export async function team(service, plan) {
  const { id, owner } = await workspace(service, plan);
  const [admin, user] = await Promise.all([join(owner, "admin"), join(owner, "user")]);
  return { id, owner, admin, user };
}

export async function auditActions(reader) {
  return (await must(reader.get("/audit-log?limit=100"))).map(({ action }) => action);
}
