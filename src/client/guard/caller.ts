// Whom a request is from, and how questions about them get to Rolecall.
import type { Context, Env } from "hono";
import type { Credentials, RpcAnswer, Whereabouts } from "../../contract/rpc.ts";
import { ask, type Question, type Way } from "./ask.ts";
import { audienceAt } from "./audience.ts";
import { DEFAULT_TIMEOUT_MS, type GuardOptions, type RolecallService } from "./options.ts";
import { unavailable } from "./refusals.ts";

/** The cookies that a request came with, and those that its response will set. */
interface Jar {
  held: ReadonlyMap<string, string>;
  set(name: string, value: string | undefined, seconds: number): void;
}

/** Sign-in by cookie, whose credentials are not in a request's headers. */
export interface Cookies {
  /** Fills them in, and sends. */
  send<Data>(
    c: Context,
    client: Credentials,
    send: (client: Credentials) => Promise<RpcAnswer<Data>>,
  ): Promise<RpcAnswer<Data>>;
  sessionOf(c: Context): Jar | undefined;
}

/** One request's caller, as a guard sees them. */
export interface Caller {
  /** As far as the request's headers say. */
  client: Credentials;
  /** As a whole URL. */
  audience: string | undefined;
  way(): Way;
  session(): Jar | undefined;
  /** Silence from Rolecall is a refusal with 503. `known` may give an answer that needs no asking. */
  ask<Data>(question: Question<Data>, known?: (way: Way) => RpcAnswer<Data> | undefined): Promise<RpcAnswer<Data>>;
}

/** Anyone can send `CF-Connecting-IP` to a server that is not a Worker. */
export function addressOf<E extends Env>(
  c: Context,
  options: GuardOptions<E>,
  service: RolecallService,
): Credentials["ip"] {
  if (options.ip) return options.ip(c);
  const isWorker = typeof service !== "string" || "cf" in c.req.raw;
  return isWorker ? c.req.header("cf-connecting-ip") : c.env?.incoming?.socket?.remoteAddress;
}

export function onlyReads(req: Context["req"]): boolean {
  return ["GET", "HEAD", "OPTIONS"].includes(req.method) && !req.header("upgrade");
}

function whereabouts(request: Request): Whereabouts | undefined {
  const { cf } = request as { cf?: Whereabouts };
  return cf && { continent: cf.continent, longitude: cf.longitude };
}

export function callerOf<E extends Env>(c: Context, options: GuardOptions<E>, cookies?: Cookies): Caller {
  const { service, serviceKey, timeoutMs = DEFAULT_TIMEOUT_MS } = options;
  const client: Credentials = {
    authorization: c.req.header("authorization"),
    apiKey: c.req.header("x-api-key"),
    workspaceId: options.workspaceId ? options.workspaceId(c) : c.req.header("x-workspace-id"),
    origin: c.req.header("origin"),
    cf: whereabouts(c.req.raw),
  };
  const audience = options.audience && audienceAt(c, options, options.audience);
  const wayOf = (): Way => ({
    service: typeof service === "string" ? service : service(c),
    serviceKey: typeof serviceKey === "function" ? serviceKey(c) : serviceKey,
    timeoutMs,
    fetch: options.fetch,
    audience,
  });
  return {
    client,
    audience,
    way: wayOf,
    session: () => cookies?.sessionOf(c),
    async ask<Data>(question: Question<Data>, known?: (way: Way) => RpcAnswer<Data> | undefined) {
      try {
        const way = wayOf();
        client.ip = addressOf(c, options, way.service);
        const send = (full: Credentials): Promise<RpcAnswer<Data>> => ask(question, full, way);
        return known?.(way) ?? (await (cookies ? cookies.send(c, client, send) : send(client)));
      } catch (cause) {
        return unavailable(c, options, cause, "Access could not be checked, so nothing was done. Try again.");
      }
    },
  };
}
