import type { Endpoint } from "../contract/endpoint.ts";
import { StaleRead } from "../platform/db/batch.ts";
import type { Env } from "../platform/env.ts";
import { shareWith } from "../platform/http/cors.ts";
import { ApiError } from "../platform/http/errors.ts";
import { parseJson, parseQuery, readBody, validate } from "../platform/http/input.ts";
import { newReply, send, sendFailure } from "../platform/http/replies.ts";
import { isLogged, type LogLevel, log } from "../platform/log.ts";
import { runtimeFor } from "../platform/runtime.ts";
import type { Settings } from "../platform/settings.ts";
import {
  type Credential,
  checkRequest,
  freshCaller,
  hasCredentials,
  leasedCaller,
  readCredential,
} from "./authenticate.ts";
import type { Caller } from "./callers.ts";
import { proveCaller } from "./commit.ts";
import { limitAnonymous } from "./floods.ts";
import { admit, isWorkspaceRule } from "./gate.ts";
import { useKey } from "./key-usage.ts";
import { outlastLeases } from "./leases.ts";
import type { Route } from "./route.ts";
import { newVisit, type Visit } from "./visit.ts";

const MAX_ATTEMPTS = 6;
const NO_BODY = new Uint8Array();

interface Exchange {
  route: Route;
  visit: Visit;
  params: Record<string, string>;
  bytes: Uint8Array;
  namedWorkspace: string | null;
  /** Who was admitted, on any attempt. */
  caller: Caller | null;
}

function isRead(endpoint: Endpoint): boolean {
  return endpoint.method === "GET" || endpoint.effect === "reads";
}

/** Every API request runs through here: authenticate, authorize, validate, handle, outlast leases, reply. */
export async function serve(
  route: Route,
  request: Request,
  params: Record<string, string>,
  env: Env,
  context: Visit["context"],
): Promise<Response> {
  const { endpoint } = route;
  const startedAt = Date.now();
  const reply = newReply(endpoint.statuses?.[0]);
  let settings: Settings | undefined;
  let exchange: Exchange | undefined;
  let response: Response;
  try {
    const visit = newVisit(runtimeFor(env), request, context, reply);
    settings = visit.settings;
    if (visit.origin !== null && settings.CORS_ORIGINS.includes(visit.origin)) shareWith(reply, visit.origin);
    const bytes = endpoint.method === "GET" ? NO_BODY : await readBody(request);
    const namedWorkspace = request.headers.get("x-workspace-id") || null;
    exchange = { route, visit, params, bytes, namedWorkspace, caller: null };
    const credential = await identify(exchange);
    const result = await (isRead(endpoint) ? run(exchange, credential) : runChange(exchange, credential));
    response = send(reply, endpoint.list ? result : { data: result });
  } catch (error) {
    response = sendFailure(reply, error);
  }
  const level = levelOf(endpoint, reply.status);
  if (isLogged(level, settings?.LOG_LEVEL)) {
    log(level, "request", {
      request_id: reply.requestId,
      route: `${endpoint.method} ${endpoint.path}`,
      status: reply.status,
      duration_ms: Date.now() - startedAt,
      caller_id: exchange?.caller?.id,
    });
  }
  return response;
}

async function identify({ route, visit, params, namedWorkspace }: Exchange): Promise<Credential | null> {
  const rule = route.endpoint.access;
  if (rule === "public" || (rule === "optional" && !hasCredentials(visit))) {
    await limitAnonymous(visit);
    return null;
  }
  return readCredential(visit, isWorkspaceRule(rule) ? (params.workspace_id ?? namedWorkspace) : null);
}

/**
 * The one place where a change waits out the lease. A refusal waits too: a 404 or 401 may be the repeat of a change
 * that another request has just made, and the caller will take it as done.
 */
async function runChange(exchange: Exchange, credential: Credential | null): Promise<unknown> {
  const { effect } = exchange.route.endpoint;
  let waits = effect === undefined;
  try {
    return await run(exchange, credential);
  } catch (error) {
    const saysNothing = error instanceof ApiError && ["validation_failed", "rate_limited"].includes(error.code);
    waits = effect !== "harmless" && !saysNothing;
    throw error;
  } finally {
    if (waits) await outlastLeases(exchange.visit.settings);
  }
}

async function run(exchange: Exchange, credential: Credential | null): Promise<unknown> {
  const { endpoint } = exchange.route;
  const mayLease = credential !== null && isRead(endpoint) && isWorkspaceRule(endpoint.access);
  const held = mayLease ? leasedCaller(exchange.visit, credential) : undefined;
  if (held) {
    try {
      return await attempt(exchange, held, true);
    } catch (error) {
      const refused = error instanceof StaleRead || (error instanceof ApiError && [401, 403].includes(error.status));
      if (!refused) throw error;
    }
  }
  for (let count = 0; count < MAX_ATTEMPTS; count++) {
    try {
      return await attempt(exchange, credential && (await freshCaller(exchange.visit, credential)), false);
    } catch (error) {
      if (!(error instanceof StaleRead)) throw error;
    }
  }
  throw new ApiError("unavailable", "Other requests kept changing the same thing. Nothing was changed. Try again.");
}

function attempt(exchange: Exchange, caller: Caller | null, leased: boolean): unknown {
  const { route, visit, params, bytes } = exchange;
  const { endpoint } = route;
  const now = Date.now();
  if (caller) {
    checkRequest(visit, caller, now);
    if (caller.type === "api_key" && !exchange.caller) useKey(visit, caller, now);
    exchange.caller = caller;
    admit(visit.roles, endpoint.access, caller, params, [params.workspace_id, exchange.namedWorkspace]);
  }
  const query = endpoint.query && validate(endpoint.query, parseQuery(visit.request.url));
  const body = endpoint.body ? validate(endpoint.body, parseJson(bytes)) : bytes;
  const call = { ...visit, now, caller, leased, params, query, body };
  return isRead(endpoint) ? route.handler(call) : handleChange(route, call);
}

async function handleChange(route: Route, call: Parameters<Route["handler"]>[0]): Promise<unknown> {
  const result = await route.handler(call);
  await proveCaller(call);
  return result;
}

/** Successful reads are most of the traffic, and a line for each would cost more than the check itself. */
function levelOf(endpoint: Endpoint, status: number): LogLevel {
  if (status >= 500) return "error";
  return isRead(endpoint) && status < 400 ? "debug" : "info";
}
