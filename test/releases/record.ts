import { createHash } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { englishMessages } from "../../src/cli/catalogues.ts";
import { SETTING_NAMES } from "../../src/platform/settings.ts";
import { WEB } from "../support/apps.ts";
import { must, PASSWORD } from "../support/callers.ts";
import { configured } from "../support/invoicing.ts";
import { operationsOf } from "../support/openapi.ts";
import { link, origin, outsider } from "../support/providers.ts";
import { Service } from "../support/service.ts";
import { buildWorld, sampleOf, WORLD_SETTINGS } from "../support/world.ts";
import { recordCode } from "./code.ts";

export const FIXTURES = "test/releases/fixtures";

/** The local providers have another port in each run. */
export function readRelease(file) {
  const text = readFileSync(`${FIXTURES}/${file}`, "utf8");
  const { providerOrigin } = JSON.parse(text);
  return JSON.parse(providerOrigin ? text.replaceAll(providerOrigin, origin) : text);
}

export function migrationHashes() {
  const names = readdirSync("migrations").filter((name) => name.endsWith(".sql"));
  const hash = (name) =>
    createHash("sha256")
      .update(readFileSync(`migrations/${name}`, "utf8").replaceAll("\r", ""))
      .digest("hex");
  return Object.fromEntries(names.map((name) => [name, hash(name)]));
}

/** A read that answers the same each time. An export is dated, and Stripe is not set up in the world. */
export const isRepeatable = ({ method, tags }) => method === "GET" && !["exports", "stripe"].includes(tags[0]);

/** Stores what a release promises: its data with the secrets that open it, its answers, its API and its settings. */
export async function recordRelease(name, outside) {
  const config = JSON.parse(WORLD_SETTINGS.CONFIG);
  config.apps.push({ ...WEB, id: "older", id_token_alg: "RS256" });
  const service = await new Service({ ...WORLD_SETTINGS, ...configured(config) }).start();
  const world = await buildWorld(service, outside);
  const keySet = await (await fetch(`${service.url}/.well-known/jwks.json`)).json();
  await must(world.other.owner.delete(`/members/${world.invitee.id}`));
  await service.sql(
    "insert into stripe_customers (workspace_id, customer_id, subscribed_plan) values (?, 'cus_1', 'pro')",
    world.other.id,
  );
  // An erasure that the cron has yet to finish.
  await service.sql(`insert into erasures values ('usr_erased', '["erased@example.com"]', ?)`, Date.now());
  const unlinked = await link(world.user, outsider("unlinked@example.org"));
  await must(world.user.delete(`/me/identities/${unlinked.id}`));
  await must(
    world.owner.post(
      "/invitations",
      { email: "queued@example.com" },
      { probe: { failAt: "mail", failWhen: "before" } },
    ),
  );
  await service.idle();
  const reads = [];
  for (const { operationId, path } of operationsOf(service.document).filter(isRepeatable)) {
    const { as = world.owner, search = "", ...params } = sampleOf(world, operationId);
    const url = path.replace("/api/v1", "").replace(/\{(\w+)\}/g, (_, parameter) => params[parameter]) + search;
    const data = await must(as.get(url));
    // The same rows make a smaller file when they are loaded at once.
    delete data?.database_bytes;
    reads.push({ url, headers: as.headers, data });
  }
  const live = {
    email: world.user.email,
    password: PASSWORD,
    refreshToken: world.user.refreshToken,
    key: world.key.key,
    agentId: world.agent.id,
    invitationToken: world.invitation.token,
    resetToken: world.resetToken,
    webhookSecret: world.webhook.secret,
    enrolledEmail: world.enrolled.email,
    ...world.mfa,
    serviceKey: world.serviceKey.key,
    scimToken: world.enterprise.scim.token.token,
    appRefreshToken: world.inApp.refreshToken,
    passkey: world.methods.device,
    identity: world.methods.identity.claims,
    keySet,
    personalToken: world.token.token,
    connectionToken: world.connection.token,
    join: { token: world.joinLink.token, headers: world.outsider.headers },
    granted: world.target.headers,
    sso: { workspaceId: world.id, email: `emma@${world.enterprise.domain.domain}` },
  };
  const release = {
    recordedAt: Date.now(),
    providerOrigin: origin,
    migrations: migrationHashes(),
    settings: SETTING_NAMES,
    messages: englishMessages(),
    vars: service.vars,
    live,
    reads,
    tables: await service.dump(),
    document: service.document,
  };
  mkdirSync(FIXTURES, { recursive: true });
  const lines = Object.entries(release).map(([key, value]) => `${JSON.stringify(key)}: ${JSON.stringify(value)}`);
  writeFileSync(`${FIXTURES}/${name}.json`, `{\n${lines.join(",\n")}\n}\n`, { flag: "wx" });
  await recordCode(name);
  await service.stop();
}
