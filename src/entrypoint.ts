import { WorkerEntrypoint } from "cloudflare:workers";
import { asBackend } from "./access/callers/binding.ts";
import { toldWhereabouts } from "./access/relays/regions.ts";
import { serve, type Wire } from "./access/requests/serve.ts";
import { app } from "./app.ts";
import { API_PREFIX, BOOKMARK_HEADER, IDEMPOTENCY_HEADER, PUBLIC_FILE } from "./contract/endpoint.ts";
import {
  type AuthorizeAnswer,
  type AuthorizeQuestion,
  type AuthorizerRpc,
  authorizeRequest,
  type BackendRpc,
  type RpcAnswer,
  type SignedDelivery,
} from "./contract/rpc.ts";
import { authorize } from "./features/core/authorize/routes.ts";
import type { Env } from "./platform/env.ts";
import { readBody } from "./platform/http/input.ts";
import { failureBody, type Reply } from "./platform/http/replies.ts";
import { runtimeFor } from "./platform/runtime.ts";

const BASE = `https://rolecall${API_PREFIX}`;

interface Invocation {
  env: Env;
  ctx: ExecutionContext;
}

type Given<Name extends keyof BackendRpc> = Parameters<BackendRpc[Name]>;

/** What a caller over the binding needs of an answer's headers. */
function fromHeaders(
  header: (name: string) => string | null | undefined,
): Pick<AuthorizeAnswer, "retryAfter" | "bookmark"> {
  return { retryAfter: Number(header("retry-after")) || undefined, bookmark: header(BOOKMARK_HEADER) ?? undefined };
}

async function send<Data>({ env, ctx }: Invocation, request: Request): Promise<RpcAnswer<Data>> {
  const response = await app.fetch(request, env, ctx);
  const body = await response.json<RpcAnswer<Data> & { meta?: object }>();
  // A list's `data` is its whole page, as the client gives it.
  const answer = body.meta ? { data: body as Data } : body;
  return { ...answer, status: response.status, ...fromHeaders((name) => response.headers.get(name)) };
}

/** Surely under the limit on a body's size. */
const SHORT_BODY = 10_000;
const utf8 = new TextEncoder();

/** RPC would carry the fields that are undefined, which JSON leaves out. */
function withoutUndefined<Value>(value: Value): Value {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(withoutUndefined) as Value;
  const copy = {} as Value;
  for (const key in value) if (value[key] !== undefined) copy[key] = withoutUndefined(value[key]);
  return copy;
}

/** A check's body and answer pass through no streams, which would cost as much as the check. */
function asValues(body: string): Wire<AuthorizeAnswer> {
  const answer = ({ status, headers }: Reply, content: object): AuthorizeAnswer => ({
    ...withoutUndefined(content as AuthorizeAnswer),
    status,
    ...fromHeaders((name) => headers[name]),
  });
  return {
    read: () => (body.length < SHORT_BODY ? utf8.encode(body) : readBody(new Request(BASE, { method: "POST", body }))),
    send: (reply, data) => answer(reply, { data }),
    fail: (reply, thrown) => answer(reply, failureBody(reply, thrown)),
  };
}

async function sendAsBackend<Name extends keyof BackendRpc, Data>(
  invocation: Invocation,
  name: Name,
  ...[input, { idempotencyKey } = {}]: Given<Name>
): Promise<RpcAnswer<Data>> {
  const { backend, encode, routeOf } = await import("./routes.ts");
  const { method, path, body } = encode(routeOf(backend[name]), input);
  const headers = idempotencyKey === undefined ? undefined : { [IDEMPOTENCY_HEADER]: idempotencyKey };
  return send(invocation, asBackend(new Request(BASE + path, { method, headers, body })));
}

/** A binding does not pass by the static assets. Those answer for a missing file with the dashboard's page. */
async function publicFile({ ASSETS }: Env, request: Request): Promise<Response | undefined> {
  const file = await ASSETS?.fetch(request);
  return file?.headers.get("content-type")?.includes("html") ? undefined : file;
}

/** For other Workers, over a service binding. Each method takes the same path as its route. */
export class Authorizer extends WorkerEntrypoint<Env> implements AuthorizerRpc, BackendRpc {
  /** The whole API, without leaving Cloudflare. */
  override async fetch(request: Request): Promise<Response> {
    const isFile = request.method === "GET" && PUBLIC_FILE.test(new URL(request.url).pathname);
    return (isFile && (await publicFile(this.env, request))) || app.fetch(request, this.env, this.ctx);
  }

  async authorize(question: AuthorizeQuestion): Promise<AuthorizeAnswer> {
    const { headers, body } = authorizeRequest(question);
    // Only a Worker of the same account can call this, so its word for the client's address is taken.
    if (question.ip) headers["cf-connecting-ip"] = question.ip;
    const request = new Request(`${BASE}/authorize`, { method: "POST", headers });
    // A call over a binding has no `cf` of its own.
    if (question.cf) toldWhereabouts.set(request, question.cf);
    return serve(authorize, { env: this.env, request, params: {}, context: this.ctx }, asValues(body));
  }

  async verifyEvent(delivery: SignedDelivery): Promise<boolean> {
    const { isSignedForApp } = await import("./routes.ts");
    return isSignedForApp(runtimeFor(this.env), delivery);
  }

  authorizeMember(...given: Given<"authorizeMember">): ReturnType<BackendRpc["authorizeMember"]> {
    return sendAsBackend({ env: this.env, ctx: this.ctx }, "authorizeMember", ...given);
  }

  recordEvent(...given: Given<"recordEvent">): ReturnType<BackendRpc["recordEvent"]> {
    return sendAsBackend({ env: this.env, ctx: this.ctx }, "recordEvent", ...given);
  }

  grants(...given: Given<"grants">): ReturnType<BackendRpc["grants"]> {
    return sendAsBackend({ env: this.env, ctx: this.ctx }, "grants", ...given);
  }

  setGrant(...given: Given<"setGrant">): ReturnType<BackendRpc["setGrant"]> {
    return sendAsBackend({ env: this.env, ctx: this.ctx }, "setGrant", ...given);
  }

  removeGrant(...given: Given<"removeGrant">): ReturnType<BackendRpc["removeGrant"]> {
    return sendAsBackend({ env: this.env, ctx: this.ctx }, "removeGrant", ...given);
  }

  putResource(...given: Given<"putResource">): ReturnType<BackendRpc["putResource"]> {
    return sendAsBackend({ env: this.env, ctx: this.ctx }, "putResource", ...given);
  }

  getResource(...given: Given<"getResource">): ReturnType<BackendRpc["getResource"]> {
    return sendAsBackend({ env: this.env, ctx: this.ctx }, "getResource", ...given);
  }

  deleteResource(...given: Given<"deleteResource">): ReturnType<BackendRpc["deleteResource"]> {
    return sendAsBackend({ env: this.env, ctx: this.ctx }, "deleteResource", ...given);
  }

  usage(...given: Given<"usage">): ReturnType<BackendRpc["usage"]> {
    return sendAsBackend({ env: this.env, ctx: this.ctx }, "usage", ...given);
  }

  countUsage(...given: Given<"countUsage">): ReturnType<BackendRpc["countUsage"]> {
    return sendAsBackend({ env: this.env, ctx: this.ctx }, "countUsage", ...given);
  }

  listResources(...given: Given<"listResources">): ReturnType<BackendRpc["listResources"]> {
    return sendAsBackend({ env: this.env, ctx: this.ctx }, "listResources", ...given);
  }
}
