import type { Hono } from "hono";
import { type Endpoint, VOUCHER_HEADER } from "../../contract/endpoint.ts";
import { id } from "../../contract/fields.ts";
import { isOn } from "../../contract/switches.ts";
import type { Env } from "../../platform/env.ts";
import { isOwnOrigin, shareWith } from "../../platform/http/cors.ts";
import { parseQuery, readBody, validate } from "../../platform/http/input.ts";
import { newReply, type Reply } from "../../platform/http/replies.ts";
import { runtimeFor } from "../../platform/runtime.ts";
import { checkRestrictions, readCredential, refuseCredential, sendsServiceKey } from "../callers/authenticate.ts";
import { type Caller, connectionOf } from "../callers/callers.ts";
import { giveBookmark } from "../lease/bookmarks.ts";
import { readNearby } from "../lease/read-nearby.ts";
import { hasEnded } from "../lease/refusals.ts";
import { waitOutLease } from "../lease/wait.ts";
import { countRefusal, countRequest } from "../limits/counting.ts";
import { noteUsed } from "../limits/usage.ts";
import { demandAudience, enforceAccessRule } from "../permissions/gate.ts";
import { type Arrival, type Incoming, newIncoming } from "./incoming.ts";
import { logRequest } from "./log.ts";
import { onPrimary } from "./retry.ts";
import { isRead, type Route } from "./route.ts";

const NO_BODY = new Uint8Array();

/** How a request's body is read and its answer is given: over HTTP, or as plain values. */
export interface Wire<Out> {
  read(request: Request): Uint8Array | Promise<Uint8Array>;
  send(reply: Reply, result: unknown, endpoint: Endpoint, incoming: Incoming): Out | Promise<Out>;
  fail(reply: Reply, thrown: unknown, incoming: Incoming | undefined): Out | Promise<Out>;
}

function overHttp({ endpoint, format }: Route): Wire<Response> {
  return { ...format, read: (request) => (endpoint.method === "GET" ? NO_BODY : readBody(request, format.mebibytes)) };
}

export function mount(app: Hono<{ Bindings: Env }>, route: Route): void {
  const { method, path, needs } = route.endpoint;
  const wire = overHttp(route);
  // Before any credential is read, so that every caller is told the same as of a route that never was.
  app.on(method, route.format.prefix + path, (c) =>
    needs && !isOn(runtimeFor(c.env).settings.config, needs)
      ? c.notFound()
      : serve(route, { env: c.env, request: c.req.raw, params: c.req.param(), context: c.executionCtx }, wire),
  );
}

/** Every API request runs through here, from top to bottom. */
export async function serve<Out>(route: Route, arrival: Arrival, wire: Wire<Out>): Promise<Out> {
  const { endpoint } = route;
  const startedAt = Date.now();
  const reply = newReply(endpoint.statuses?.[0]);
  let known: Incoming | undefined;
  try {
    const incoming = newIncoming(arrival, reply);
    known = incoming;
    const { origin, settings, request } = incoming;
    if (origin !== null && isOwnOrigin(settings, origin) && !sendsServiceKey(request)) shareWith(reply, origin);
    const bytes = await wire.read(request);
    if (route.vouchedAddress && request.headers.has(VOUCHER_HEADER)) incoming.ip = await route.vouchedAddress(incoming);
    const result = await answer(route, incoming, bytes);
    giveBookmark(incoming);
    return wire.send(reply, result, endpoint, incoming);
  } catch (error) {
    return wire.fail(reply, error, known);
  } finally {
    logRequest(endpoint, reply, startedAt, known);
  }
}

/** From the credential to the result. The backend asks this on behalf of its own clients too. */
export async function answer(route: Route, incoming: Incoming, bytes: Uint8Array): Promise<unknown> {
  const { endpoint } = route;
  if (endpoint.namesWorkspaceInBody) incoming.namedWorkspace = workspaceIn(route, incoming, bytes);
  const credential = await readCredential(incoming, route);
  const attempt = (caller: Caller | null): Promise<unknown> => handle(route, incoming, caller, bytes);
  const judged =
    credential && hasEnded(incoming, credential)
      ? refuseCredential(incoming, credential)
      : (isRead(endpoint) ? readNearby : onPrimary)(incoming, route, credential, attempt);
  return isRead(endpoint) ? judged : waitOutLease(incoming, endpoint, judged);
}

/** A body that names none is refused later, once the caller is known. */
function workspaceIn({ format }: Route, incoming: Incoming, bytes: Uint8Array): string | null {
  try {
    return id.parse((format.parse(bytes, incoming) as { workspace_id?: unknown }).workspace_id);
  } catch {
    return null;
  }
}

interface Input {
  query: unknown;
  body: unknown;
}

function readInput({ endpoint, format }: Route, incoming: Incoming, bytes: Uint8Array): Input {
  return {
    query: endpoint.query && validate(endpoint.query, parseQuery(incoming.request.url)),
    body: endpoint.body ? validate(endpoint.body, format.parse(bytes, incoming)) : bytes,
  };
}

/** Only a check can name one. */
function audienceIn(endpoint: Endpoint, { query, body }: Input): string | undefined {
  if (endpoint.access !== "caller") return undefined;
  return ((endpoint.body ? body : query) as { audience?: string } | undefined)?.audience;
}

/** One attempt, for a caller as they were read: authorize, validate, run the handler. */
async function handle(route: Route, incoming: Incoming, caller: Caller | null, bytes: Uint8Array): Promise<unknown> {
  const { endpoint } = route;
  const now = Date.now();
  if (caller?.type === "api_key") checkRestrictions(incoming, caller);
  if (caller) noteUsed(incoming, caller, now);
  if (caller) incoming.callerId = caller.id;
  let input: Input;
  try {
    // A body that cannot be read names no workspace, and must be refused for its own fault.
    if (endpoint.namesWorkspaceInBody && incoming.namedWorkspace === null) route.format.parse(bytes, incoming);
    if (caller) enforceAccessRule(incoming, endpoint, caller);
    input = readInput(route, incoming, bytes);
    const connection = connectionOf(caller);
    if (connection) demandAudience(connection, audienceIn(endpoint, input));
  } catch (refusal) {
    if (caller) countRefusal(incoming, route, caller);
    throw refusal;
  }
  const isRemoval = (endpoint.method === "DELETE" && !endpoint.dryRunOf) || (route.isRemoval?.(input.body) ?? false);
  const call = { ...incoming, route, now, caller, isRemoval, ...input };
  if (caller && route.isRefusal) {
    const result = await route.handler(call);
    if (route.isRefusal(result)) countRefusal(incoming, route, caller);
    else countRequest(incoming, route, caller, false);
    return result;
  }
  if (caller) countRequest(incoming, route, caller, isRemoval);
  if (isRead(endpoint)) return route.handler(call);
  if (!route.runChange) throw new Error(`${endpoint.path}: it writes, and was mounted without the wiring`);
  return route.runChange(call, bytes);
}
