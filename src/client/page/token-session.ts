import { API_PREFIX } from "../../contract/endpoint.ts";
import { VIEWER_PREFIX } from "../../contract/viewing.ts";
import { AppClient, discover, type PendingSignIn } from "../app/oauth.ts";
import type { ServiceFetch } from "../app/service-fetch.ts";
import { askViewing, endViewing, readBrand, readStanding } from "../app/standing.ts";
import type { AppTokens } from "../app/tokens.ts";
import { readWords } from "../app/words.ts";
import { isUnauthenticated } from "../errors.ts";
import { type AppSession, sessionOf } from "./session.ts";

export interface SessionOptions {
  /** Where Rolecall is. */
  url: string;
  /** The app's id in Rolecall's configuration. */
  app: string;
  /** One of the app's `redirect_uris`, on a page that makes this session. The origin and `/callback` by default. */
  redirectUri?: string;
}

export interface TokenSession extends AppSession {
  /** An access token with at least a minute left, or null when signed out. Ask each time that you need one. */
  getToken(): Promise<string | null>;
}

const SPARE_MS = 60_000;

function goTo(address: string): void {
  history.replaceState(history.state, "", address);
  // So that the app's router sees it.
  dispatchEvent(new PopStateEvent("popstate"));
}

/** For a front end with no server of its own. The tokens are in `localStorage`, where its tabs share them. */
export function createSession(options: SessionOptions): TokenSession {
  const name = `rolecall ${options.url} ${options.app}`;
  const workspaceKey = `${name} workspace`;
  const viewKey = `${name} view`;
  const root = options.url.replace(/\/$/, "");
  const serviceFetch: ServiceFetch = (path, init) => fetch(root + path, init);
  const redirectUri = (): string => options.redirectUri ?? `${location.origin}/callback`;
  let known: AppClient | undefined;
  let arriving: Promise<unknown> | undefined;

  async function client(): Promise<AppClient> {
    known ??= new AppClient(await discover(serviceFetch), options.app, serviceFetch);
    return known;
  }

  // Never held in memory: another tab may have refreshed them while this one slept.
  const stored = (): AppTokens | null => JSON.parse(localStorage.getItem(name) ?? "null");
  const store = (tokens: AppTokens | undefined): void =>
    tokens ? localStorage.setItem(name, JSON.stringify(tokens)) : localStorage.removeItem(name);
  const oneTabAtATime = <Result>(work: () => Promise<Result>): Promise<Result> => navigator.locks.request(name, work);

  async function tokenOtherThan(refused?: string): Promise<string | null> {
    await arriving;
    // A viewing is this tab's alone. What was refused as the member is not tried again as the admin.
    const view = sessionStorage.getItem(viewKey);
    if (view && view !== refused) return view;
    if (refused?.startsWith(VIEWER_PREFIX)) {
      sessionStorage.removeItem(viewKey);
      return null;
    }
    const isGood = (tokens: AppTokens): boolean =>
      tokens.accessToken !== refused && tokens.expiresAtMs - SPARE_MS > Date.now();
    const first = stored();
    if (!first || isGood(first)) return first?.accessToken ?? null;
    return oneTabAtATime(async () => {
      const held = stored();
      if (!held || isGood(held)) return held?.accessToken ?? null;
      const tokens = await (await client()).refresh(held.refreshToken);
      store(tokens);
      if (!tokens) void session.reload();
      return tokens?.accessToken ?? null;
    });
  }

  async function finishSignIn(): Promise<void> {
    const answer = new URLSearchParams(location.search);
    const key = `${name} ${answer.get("state")}`;
    const attempt: PendingSignIn | null = JSON.parse(sessionStorage.getItem(key) ?? "null");
    if (!attempt) {
      // Back leads here again, with an answer that nobody waits for.
      if (answer.has("state") && location.href.startsWith(`${redirectUri()}?`) && answer.has("iss")) goTo("/");
      return;
    }
    sessionStorage.removeItem(key);
    goTo(attempt.returnTo);
    const tokens = await (await client()).finish(answer, redirectUri(), attempt);
    if (!tokens) return;
    sessionStorage.removeItem(viewKey);
    localStorage.setItem(workspaceKey, tokens.workspaceId);
    await oneTabAtATime(async () => store(tokens));
  }

  const session = sessionOf({
    name,
    baseUrl: root,
    checksUrl: `${root}${API_PREFIX}/authorize/batch`,
    arrive() {
      const finishing = finishSignIn();
      arriving = finishing.catch(() => {});
      return finishing;
    },
    async read(wanted) {
      const workspaceId = wanted ?? localStorage.getItem(workspaceKey) ?? "";
      for (let token = await tokenOtherThan(), tries = 0; token; token = await tokenOtherThan(token)) {
        try {
          const standing = await readStanding(serviceFetch, options.app, await client(), token, workspaceId);
          if (wanted && standing.workspace && !standing.viewing) localStorage.setItem(workspaceKey, wanted);
          return standing;
        } catch (error) {
          if (!isUnauthenticated(error) || ++tries > 1) throw error;
        }
      }
      return null;
    },
    async signIn(signInOptions) {
      const { url, attempt } = await (await client()).begin(redirectUri(), signInOptions);
      sessionStorage.setItem(`${name} ${attempt.state}`, JSON.stringify(attempt));
      location.assign(url);
    },
    signOut: () =>
      oneTabAtATime(async () => {
        const view = sessionStorage.getItem(viewKey);
        if (view) return endViewing(serviceFetch, view).then(() => sessionStorage.removeItem(viewKey));
        const held = stored();
        if (held) await (await client()).signOut(held.refreshToken);
        store(undefined);
      }),
    async view(token, start) {
      const viewing = await askViewing(serviceFetch, token);
      if (start) sessionStorage.setItem(viewKey, token);
      return viewing;
    },
    brand: () => readBrand(serviceFetch),
    words: () => readWords(serviceFetch),
    async send(request) {
      const sendWith = (token: string | null): Promise<Response> => {
        const copy = request.clone();
        if (token) copy.headers.set("authorization", `Bearer ${token}`);
        return fetch(copy);
      };
      const token = await tokenOtherThan();
      const response = await sendWith(token);
      const newer = token && response.status === 401 && (await tokenOtherThan(token));
      return newer ? sendWith(newer) : response;
    },
  });
  // A tab's message can overtake what it stored.
  globalThis.addEventListener?.("storage", ({ key }) => key?.startsWith(name) && session.reload());
  return Object.assign(session, { getToken: () => tokenOtherThan() });
}
