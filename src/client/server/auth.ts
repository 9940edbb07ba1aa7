import type { Context, Env, MiddlewareHandler } from "hono";
import type { Decision } from "../../contract/api/access.ts";
import { MAX_LEASE_MS } from "../../contract/lease.ts";
import { AppClient, discover } from "../app/oauth.ts";
import { PROXY_PATH, type ServiceFetch } from "../app/service-fetch.ts";
import { arrivalAt } from "../app/sign-in-options.ts";
import { addressOf, type Cookies, callerOf } from "../guard/caller.ts";
import { type Guards, guardWith } from "../guard/guard.ts";
import { DEFAULT_TIMEOUT_MS, fetchOf, type Guard, type Guarded, type GuardOptions, rootOf } from "../guard/options.ts";
import { forged, refusal, refuse, unavailable } from "../guard/refusals.ts";
import { CookieSession, mayBeForged } from "./cookie-session.ts";
import type { TeamProxy } from "./passage.ts";
import { type AppRequest, answerChecks, brand, callback, readSession, signIn, signOut, view, words } from "./routes.ts";

export interface AuthOptions<E extends Env> extends GuardOptions<E> {
  /** The app's id in Rolecall's configuration. */
  app: string;
  /** For a confidential app: gives its secret. */
  secret?: (c: Context<E>) => string;
  /** Where the routes are. `/auth` by default. */
  basePath?: string;
  /** The path of the app's redirect URI. `basePath` and `/callback` by default. */
  callbackPath?: string;
  /** The app's origin as browsers see it, for when a proxy hides that. */
  origin?: string;
  /** `teamProxy`, from `rolecall/hono/team`. It lets the app's own pages manage the team, as the person. */
  team?: TeamProxy;
}

export interface Auth<E extends Env> {
  /** For `app.use`. It serves sign-in, the callback, sign-out, the session, the page's checks, the brand and `metadata`. */
  routes: MiddlewareHandler<E>;
  /** A guard that takes the session cookie as well as tokens and keys. */
  requires: Guard<E> & Guards<E>;
  /** After a guard: the person's access token, from the cookie or the header, for calling Rolecall as them. A connection has none. */
  accessToken(c: Context): string | undefined;
}

const CLOSED = ["not_a_member", "mfa_required", "sso_required"];

/** Sign-in for an app with a server. The session stays in an HttpOnly cookie on the app's own origin. */
export function createAuth<E extends Env = Env>(options: AuthOptions<E>): Auth<E> & Guards<E> {
  const { service, basePath = "/auth", callbackPath = `${basePath}/callback` } = options;
  // A change, such as signing out, answers only once it holds everywhere.
  const waitMs = (options.timeoutMs ?? DEFAULT_TIMEOUT_MS) + MAX_LEASE_MS;
  const requests = new WeakMap<Request, AppRequest>();
  const servers = new Map<string, Awaited<ReturnType<typeof discover>>>();

  function open(c: Context): AppRequest {
    const origin = options.origin ?? new URL(c.req.url).origin;
    const target = typeof service === "string" ? service : service(c);
    const base = rootOf(target);
    const serviceFetch: ServiceFetch = (path, given) => {
      const headers = new Headers(given?.headers);
      const init = { signal: AbortSignal.timeout(waitMs), ...given, headers, redirect: "manual" } as const;
      if (typeof target !== "string") {
        headers.set("cf-connecting-ip", addressOf(c, options, target) ?? "");
        headers.set("user-agent", c.req.header("user-agent") ?? "");
      }
      return fetchOf(target, options.fetch)(base + path, init);
    };
    async function client(): Promise<AppClient> {
      const server = servers.get(base) ?? (await discover(serviceFetch));
      servers.set(base, server);
      return new AppClient(server, options.app, serviceFetch, options.secret?.(c));
    }
    const session = new CookieSession(c.req.header("cookie") ?? "", options.app, origin);
    return { appId: options.app, origin, basePath, redirectUri: origin + callbackPath, session, serviceFetch, client };
  }

  function requestOf(c: Context): AppRequest {
    const request = requests.get(c.req.raw) ?? open(c);
    requests.set(c.req.raw, request);
    return request;
  }

  const hasOwnCredential = ({ req }: Context): boolean =>
    Boolean(req.header("authorization") ?? req.header("x-api-key"));

  const cookies: Cookies = {
    async send(c, given, send) {
      if (hasOwnCredential(c)) return send(given);
      const { session, client, origin } = requestOf(c);
      if ((session.viewToken ?? session.accessToken) && mayBeForged(c, origin)) return forged();
      const workspaceId =
        given.workspaceId ?? (options.workspaceId || session.viewToken ? undefined : session.workspaceId);
      const answer = await session.withToken(client, async (token) => {
        const answer = await send({ ...given, workspaceId, authorization: `Bearer ${token}` });
        return answer.status === 401 ? undefined : answer;
      });
      // The workspace in the cookie is closed to them. A new sign-in has them choose another, or says what it takes.
      const reason = (answer?.data as Partial<Decision> | undefined)?.reason;
      const isShutOut = !given.workspaceId && !options.workspaceId && CLOSED.includes(reason ?? "");
      if (answer && !(isShutOut && isPageLoad(c))) return answer;
      return refusal(401, "unauthenticated", `Sign in first, at ${basePath}/sign-in.`);
    },
    sessionOf: (c) => (hasOwnCredential(c) ? undefined : requestOf(c).session),
  };
  const guard = guardWith(options, cookies);
  // The page names the workspace that it shows. The app's own `workspaceId` and `audience` are for the app's own routes.
  const forPage = { ...options, workspaceId: undefined, audience: undefined };

  const toSignIn = (c: Context, returnTo: string): Response => {
    const { pathname, search } = new URL(returnTo);
    return c.redirect(`${basePath}/sign-in?${new URLSearchParams({ return_to: pathname + search })}`);
  };
  const isPageLoad = ({ req }: Context): boolean =>
    req.method === "GET" && Boolean(req.header("accept")?.includes("text/html"));

  const handlers = new Map<string, (c: Context, request: AppRequest) => Promise<Response>>([
    [`GET ${basePath}/sign-in`, signIn],
    [`GET ${callbackPath}`, callback],
    [`POST ${basePath}/sign-out`, signOut],
    [`POST ${basePath}/view`, view],
    [`GET ${basePath}/brand`, brand],
    [`GET ${basePath}/words`, words],
    [`GET ${basePath}/session`, readSession],
    [`POST ${basePath}/session`, readSession],
    [`POST ${basePath}/checks`, (c) => answerChecks(c, callerOf(c, forPage, cookies))],
  ]);

  const proxyRoot = basePath + PROXY_PATH;
  async function proxy(c: Context, { origin, session, serviceFetch, client }: AppRequest): Promise<Response> {
    if (!options.team) return refuse(c, refusal(404, "not_found", "Give createAuth `team`, from rolecall/hono/team."));
    const caller = callerOf(c, forPage);
    const way = caller.way();
    return options.team(c, {
      root: proxyRoot,
      origin,
      waitMs,
      serviceFetch,
      workspaceId: caller.client.workspaceId ?? (session.viewToken ? undefined : session.workspaceId),
      ip: addressOf(c, options, way.service),
      cf: caller.client.cf,
      serviceKey: typeof way.service === "string" ? way.serviceKey : undefined,
      withToken: (use) => session.withToken(client, use),
    });
  }

  const withCookie =
    (check: MiddlewareHandler<Guarded<E>>): MiddlewareHandler<Guarded<E>> =>
    async (c, next) => {
      const refused = await check(c, next);
      if (refused instanceof Response)
        c.res = refused.status === 401 && isPageLoad(c) && !hasOwnCredential(c) ? toSignIn(c, c.req.url) : refused;
      requests.get(c.req.raw)?.session.save(c);
    };

  const guards = { authenticated: withCookie(guard.authenticated), metadata: guard.metadata };
  const requires: Guard<E> = (...given) => withCookie(guard(...given));

  return {
    async routes(c, next) {
      const handler = c.req.path.startsWith(`${proxyRoot}/`) ? proxy : handlers.get(`${c.req.method} ${c.req.path}`);
      if (!handler) {
        const arrival = isPageLoad(c) && arrivalAt(c.req.url);
        return arrival ? toSignIn(c, arrival) : guard.metadata(c, next);
      }
      const request = requestOf(c);
      if (mayBeForged(c, request.origin)) return refuse(c, forged());
      c.header("cache-control", "no-store");
      c.res = await handler(c, request).catch((error: unknown) => refuse(c, unavailable(c, options, error)));
      request.session.save(c);
    },
    requires: Object.assign(requires, guards),
    ...guards,
    accessToken(c) {
      if (c.get("connectionId")) return undefined;
      const session = requests.get(c.req.raw)?.session;
      if (!hasOwnCredential(c)) return session?.viewToken ?? session?.accessToken;
      // A key can be sent as a bearer too, and is nobody's token.
      const isPerson = c.get("principal")?.type === "user";
      return isPerson ? /^Bearer +(\S+)/i.exec(c.req.header("authorization") ?? "")?.[1] : undefined;
    },
  };
}
