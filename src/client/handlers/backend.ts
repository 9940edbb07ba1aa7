// The backend's part, with the same calls over a binding and over HTTP.
import type { Context } from "hono";
import type { backend } from "../../contract/api/backend.ts";
import { API_PREFIX, IDEMPOTENCY_HEADER, type ResultOf } from "../../contract/endpoint.ts";
import { MAX_LEASE_MS } from "../../contract/lease.ts";
import { encode, type InputOf } from "../../contract/requests.ts";
import { credentialHeaders, type RpcAnswer, type RpcOptions } from "../../contract/rpc.ts";
import { RolecallError } from "../errors.ts";
import { DEFAULT_TIMEOUT_MS, type RolecallService, rootOf } from "../guard/options.ts";
import { ROUTES } from "../routes.ts";
import { type Fetch, send, withDeadline } from "../transport.ts";
import { admission, keepBookmark } from "./request.ts";

type Endpoints = typeof backend;
type Name = keyof Endpoints;

/** The client's `backend` group. Each method gives what the client's does, or throws a `RolecallError`. */
export type Backend = {
  [N in Name]: (input: InputOf<Endpoints[N]>, options?: RpcOptions) => Promise<ResultOf<Endpoints[N]>>;
};

export interface BackendOptions {
  /** A service binding, which needs no key, or Rolecall's URL. */
  service: RolecallService;
  /** With a URL. */
  serviceKey?: string | undefined;
  /** How long to wait for each answer, beyond the time that a change takes to hold everywhere. 5000 by default. */
  timeoutMs?: number | undefined;
  fetch?: Fetch | undefined;
}

const RETRIES = 2;

interface Call {
  name: Name;
  input: Record<string, unknown>;
  options: RpcOptions;
}

type Result = { data: unknown; bookmark?: string | undefined };
type Binding = Record<Name, (input: unknown, options: RpcOptions) => Promise<RpcAnswer<unknown>>>;

/** A change that failed may have been made, so it is sent again only under a key. */
async function overBinding(binding: object, call: Call, retries = RETRIES): Promise<Result> {
  const { name, input } = call;
  const hasKey = ROUTES.backend[name][1]?.idempotent;
  const options = hasKey ? { idempotencyKey: call.options.idempotencyKey ?? crypto.randomUUID() } : call.options;
  let answer: RpcAnswer<unknown>;
  try {
    answer = await (binding as Binding)[name](input, options);
  } catch (cause) {
    const message = `Rolecall's ${name} failed over the binding, which needs entrypoint = "Authorizer". ${cause}`;
    throw new RolecallError(0, { code: "network_error", message }, { cause });
  }
  if (answer.status === 503 && hasKey && retries > 0) return overBinding(binding, { ...call, options }, retries - 1);
  if (answer.error) throw new RolecallError(answer.status, answer.error, answer);
  return answer;
}

async function overHttp(url: string, given: BackendOptions, call: Call, signal: AbortSignal): Promise<Result> {
  const { name, input, options } = call;
  const { serviceKey: apiKey, fetch: fetcher = fetch } = given;
  if (!apiKey) throw new TypeError(`Over HTTP, ${name} needs \`serviceKey\`. \`rolecall admin key create\` makes one.`);
  const route = ROUTES.backend[name];
  const { safe, idempotent } = route[1] ?? {};
  const { path, ...request } = encode(route, input);
  const headers = credentialHeaders({ apiKey });
  if (idempotent) headers[IDEMPOTENCY_HEADER] = options.idempotencyKey ?? crypto.randomUUID();
  // Following a redirect would hand the key to wherever it leads.
  const init = { ...request, headers, signal, redirect: "manual" } as const;
  const retries = request.method === "GET" || safe || idempotent ? RETRIES : 0;
  const { data, meta, bookmark } = await send(fetcher, rootOf(url) + API_PREFIX + path, init, retries);
  return { data: meta ? { data, meta } : data, bookmark };
}

function backendWith(given: BackendOptions, onWrite?: (bookmark: string) => void): Backend {
  const { service, timeoutMs = DEFAULT_TIMEOUT_MS } = given;
  async function run(name: Name, input: Call["input"], options: RpcOptions = {}): Promise<unknown> {
    const [line, traits] = ROUTES.backend[name];
    const isRead = line.startsWith("GET") || (line.startsWith("POST") && traits?.safe);
    const call = { name, input, options };
    const { data, bookmark } = await withDeadline(
      timeoutMs + (isRead ? 0 : MAX_LEASE_MS),
      (signal) => (typeof service === "string" ? overHttp(service, given, call, signal) : overBinding(service, call)),
      `Rolecall's ${name}`,
    );
    if (bookmark && !isRead) onWrite?.(bookmark);
    return data;
  }
  const names = Object.keys(ROUTES.backend) as Name[];
  return Object.fromEntries(names.map((name) => [name, run.bind(undefined, name)])) as unknown as Backend;
}

/** For work that no client's request is behind, such as a job's. */
export function createBackend(options: BackendOptions): Backend {
  return backendWith(options);
}

/** After a guard: the backend, reached as the guard reaches Rolecall. The caller's next list has what it writes. */
export function backendOf(c: Context): Backend {
  return backendWith(admission(c).caller.way(), (bookmark) => keepBookmark(c, bookmark));
}
