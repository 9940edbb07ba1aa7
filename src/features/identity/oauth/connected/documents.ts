// Client ID metadata documents. One is fetched only for a person who is signed in and is about to be asked.
import { sql } from "drizzle-orm";
import QuickLRU from "quick-lru";
import * as z from "zod";
import { type Person, sessionLimitSubject } from "../../../../access/callers/callers.ts";
import type { Call } from "../../../../access/requests/route.ts";
import { commit } from "../../../../access/writes/commit.ts";
import type { Step } from "../../../../access/writes/steps.ts";
import { ensure } from "../../../../platform/db/batch.ts";
import { bump, counterKey, countOf, type RateLimitRule, spend } from "../../../../platform/db/rate-limits.ts";
import { ApiError, invalid } from "../../../../platform/http/errors.ts";
import { parseJson, validate } from "../../../../platform/http/input.ts";
import { callOut, demandCallable } from "../../../../platform/http/outbound.ts";
import { once, type Runtime } from "../../../../platform/runtime.ts";
import type { Settings } from "../../../../platform/settings.ts";
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from "../../../../platform/time.ts";
import { type Client, clientName, redirectUri } from "./clients.ts";

const MAX_BYTES = 10_000;
const TIMEOUT_MS = 5 * SECOND_MS;
const KNOWN_MS = 30 * DAY_MS;

const BY_ACCOUNT: RateLimitRule = {
  name: "client-document",
  limit: 30,
  windowMs: HOUR_MS,
  message: "You have looked up too many apps. Wait, then try again.",
};
/** For all accounts together. It spares a client that someone has allowed, so that nobody can shut that out. */
const BY_SITE: RateLimitRule = {
  name: "client-document-site",
  limit: 30,
  windowMs: MINUTE_MS,
  message: "This app's site has been asked too often. Try again in a minute.",
};

const recent = once((_: Runtime) => new QuickLRU<string, Client>({ maxSize: 100, maxAge: MINUTE_MS }));

const document = z.object({
  client_id: z.string(),
  client_name: clientName,
  redirect_uris: z.array(z.string()).max(50),
  token_endpoint_auth_method: z.string().default("none"),
  token_endpoint_auth_methods_supported: z.array(z.string()).default([]),
});

export function demandDocumentUrl(settings: Settings, id: string): URL {
  demandCallable(settings, "client_id", id);
  const url = new URL(id);
  if (url.href !== id || url.pathname === "/" || id.includes("#"))
    throw invalid("client_id", "must be a URL in its plainest spelling, with a path and no #");
  return url;
}

function unusable(why: string): ApiError {
  return invalid("client_id", `is a document that cannot be used. ${why.replace(/\.$/, "")}`);
}

function parseDocument(bytes: Uint8Array): z.output<typeof document> {
  try {
    return validate(document, parseJson(bytes));
  } catch (error) {
    throw error instanceof ApiError ? unusable(`Its ${error.message.replace(":", "")}`) : error;
  }
}

async function fetchClient(settings: Settings, id: string): Promise<Client> {
  const headers = { accept: "application/json" };
  const reply = await callOut(settings, { url: id, headers, timeoutMs: TIMEOUT_MS, maxReplyBytes: MAX_BYTES });
  if (!reply.answered) throw unusable(reply.message);
  if (reply.status !== 200) throw unusable(`Its site answered ${reply.status}`);
  if (!reply.body) throw unusable(`It is larger than ${MAX_BYTES} bytes`);
  const given = parseDocument(reply.body);
  if (given.client_id !== id) throw unusable("Its client_id is not its own URL");
  // It would count on a proof that nothing here asks for.
  if (![given.token_endpoint_auth_method, ...given.token_endpoint_auth_methods_supported].includes("none"))
    throw unusable("Its token_endpoint_auth_method must be none");
  // The same document serves other services, which may take addresses that we do not.
  const redirect_uris = given.redirect_uris.filter((address) => redirectUri.safeParse(address).success);
  return { id, name: given.client_name, redirect_uris };
}

function knownKey(id: string): string {
  return counterKey("client-document-allowed", id);
}

export function noteAllowed({ db, now }: Call, id: string): Step {
  return bump(db, [knownKey(id)], 1, now, now + KNOWN_MS);
}

export async function documentClient(call: Call<Person>, id: string): Promise<Client> {
  const { db, now, caller, settings, runtime } = call;
  const { hostname } = demandDocumentUrl(settings, id);
  const held = recent(runtime).get(id);
  if (held) return held;
  // Without its subdomains, of which one site can have any number.
  const site = hostname.split(".").filter(Boolean).slice(-2).join(".");
  const [countSite, siteHasRoom] = spend(db, now, BY_SITE, [site]);
  await commit(call, [
    ...spend(db, now, BY_ACCOUNT, [sessionLimitSubject(caller.id, caller)]),
    countSite,
    ensure(sql`${countOf(knownKey(id), now)} > 0 or ${siteHasRoom.holds}`, siteHasRoom.refusal),
  ]);
  const client = await fetchClient(settings, id);
  recent(runtime).set(id, client);
  return client;
}
