// Takes a call through the same steps as `serve` does: the credential, the access rule, validation, the handler.
import { connectionOf, type Principal } from "../access/callers/callers.ts";
import { demandAudience, enforceAccessRule } from "../access/permissions/gate.ts";
import { alreadyUsed, demandShortKey, KEEP_FOR_MS } from "../access/writes/idempotency.ts";
import { API_PREFIX } from "../contract/endpoint.ts";
import { encode, routeOf } from "../contract/requests.ts";
import {
  type AuthorizeQuestion,
  authorizeRequest,
  IS_STAND_IN,
  type RolecallBinding,
  type RpcOptions,
} from "../contract/rpc.ts";
import { isOn } from "../contract/switches.ts";
import { ApiError, invalid } from "../platform/http/errors.ts";
import { parseJson, parseQuery, validate } from "../platform/http/input.ts";
import { BACKEND, CHECK, CLIENTS, type Handler } from "./handlers.ts";
import { personIn, type World, workspaceOf } from "./world.ts";

const BASE = `https://rolecall${API_PREFIX}`;

function notServed(what: string): Error {
  return new Error(`rolecall/testing does not serve ${what}. Test that against a running Rolecall.`);
}

function callerOf(world: World, { headers }: Request): Principal {
  const [key, token] = [headers.get("x-api-key"), headers.get("authorization")?.replace(/^bearer +/i, "")];
  if (key !== null && token !== undefined && token !== key)
    throw invalid("Authorization", "send either this or X-API-Key, not both");
  const caller = world.credentials.get(key ?? token ?? "");
  if (!caller) throw new ApiError("unauthenticated", "Send the headers of a caller that this stand-in made.");
  if (caller.type === "api_key") return { ...caller, plan: workspaceOf(world, caller.workspaceId).plan };
  const workspaceId = connectionOf(caller)?.workspaceId ?? headers.get("x-workspace-id");
  return workspaceId ? { ...personIn(world, workspaceId, caller.id), delegation: caller.delegation } : caller;
}

/** Undefined unless the request is for this route. */
function paramsIn({ endpoint }: Handler, { method, url }: Request): Record<string, string> | undefined {
  const pattern = new RegExp(`^${API_PREFIX}${endpoint.path.replace(/:(\w+)/g, "(?<$1>[^/]+)")}$`);
  const match = method === endpoint.method && pattern.exec(new URL(url).pathname);
  if (!match) return undefined;
  return Object.fromEntries(Object.entries(match.groups ?? {}).map(([name, text]) => [name, decodeURIComponent(text)]));
}

export function bindingTo(world: World): RolecallBinding {
  const remembered = new Map<string, { asked: string; result: unknown; untilMs: number }>();

  async function run(handler: Handler, request: Request, reply: { status: number }, key?: string): Promise<unknown> {
    const { endpoint } = handler;
    if (!isOn(world.settings.config, endpoint.needs))
      throw new ApiError("not_found", `This needs \`${endpoint.needs}\` in the configuration.`);
    const params = paramsIn(handler, request) ?? {};
    const caller = endpoint.access === "caller" ? callerOf(world, request) : null;
    const namedWorkspace = request.headers.get("x-workspace-id") || null;
    if (caller) enforceAccessRule({ roles: world.roles, params, namedWorkspace, request }, endpoint, caller);
    const bytes = new Uint8Array(await request.arrayBuffer());
    const query = endpoint.query && validate(endpoint.query, parseQuery(request.url));
    const body = endpoint.body && validate(endpoint.body, parseJson(bytes));
    const connection = connectionOf(caller);
    if (connection) demandAudience(connection, Object(body ?? query).audience);
    const call = { world, params, query, body, caller, reply };
    if (!key || !endpoint.idempotent) return handler.run(call);

    demandShortKey(key);
    const [id, asked] = [JSON.stringify([endpoint.path, params, key]), JSON.stringify(body)];
    const earlier = remembered.get(id);
    if (earlier && earlier.untilMs > Date.now()) {
      if (earlier.asked !== asked) throw alreadyUsed();
      return handler.replay?.(call) ?? earlier.result;
    }
    // These handlers answer at once, so no repeat can come in between.
    const result = handler.run(call);
    remembered.set(id, { asked, result, untilMs: Date.now() + KEEP_FOR_MS });
    return result;
  }

  async function respond(handler: Handler, request: Request, key?: string): Promise<Response> {
    const reply = { status: handler.endpoint.statuses?.[0] ?? 200 };
    try {
      const data = await run(handler, request, reply, key);
      return Response.json(handler.endpoint.list ? data : { data }, reply);
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      const { status, code, message, details } = error;
      return Response.json({ error: { code, message, details, request_id: crypto.randomUUID() } }, { status });
    }
  }

  async function overRpc(handler: Handler, path: string, init: RequestInit, key?: string): Promise<object> {
    const response = await respond(handler, new Request(BASE + path, init), key);
    const body = Object(await response.json());
    return { ...(body.meta ? { data: body } : body), status: response.status };
  }

  const methods = Object.entries(BACKEND).map(([name, handler]) => [
    name,
    async (input: Record<string, unknown>, options?: RpcOptions) => {
      const { path, ...init } = encode(routeOf(handler.endpoint), input);
      return overRpc(handler, path, init, options?.idempotencyKey);
    },
  ]);
  return {
    ...Object.fromEntries(methods),
    [IS_STAND_IN]: true,
    authorize: (question: AuthorizeQuestion) =>
      overRpc(CHECK, CHECK.endpoint.path, { method: "POST", ...authorizeRequest(question) }),
    verifyEvent: () => Promise.reject(notServed("verifyEvent")),
    async fetch(input: string | Request, init?: RequestInit) {
      const request = new Request(input, init);
      const handler = CLIENTS.find((each) => paramsIn(each, request));
      if (!handler) throw notServed(`${request.method} ${new URL(request.url).pathname}`);
      return respond(handler, request);
    },
  };
}
