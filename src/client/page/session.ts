import type { Brand } from "../../contract/api/accounts.ts";
import type { Viewing } from "../../contract/api/support.ts";
import { API_PREFIX, BOOKMARK_HEADER } from "../../contract/endpoint.ts";
import type { KitWords } from "../../contract/locales.ts";
import type { AskedResource, AppPermission as Permission } from "../../contract/register.ts";
import { arrivalAt, type SignInOptions } from "../app/sign-in-options.ts";
import type { Standing } from "../app/standing.ts";
import { type Translate, wordsIn } from "../app/words.ts";
import { Bookmark } from "../bookmark.ts";
import { send } from "../transport.ts";
import { Answers } from "./answers.ts";
import { offerViewing, showViewing, takeViewToken } from "./viewing.ts";

/** What a permission is asked about. */
export interface Target {
  /** As `type:id`. Undefined is a no, unless the key is left out. */
  resource?: AskedResource | undefined;
  /** Who created it, where a role may reach only its own. */
  ownerId?: string | undefined;
}

export type SessionState =
  | ({ status: "signed_in"; error?: undefined } & Standing)
  | ({ status: "loading" | "signed_out" | "error"; error?: unknown } & Partial<Record<keyof Standing, undefined>>);

/** Rolecall's own API as the person, in the shape that `createClient` takes. */
export interface SessionApi {
  /** With the cookie, a path on the page's own origin. */
  baseUrl: string;
  /** It rejects any address that is not under `baseUrl`. `/product.json` and `/locales/…` go with no credentials. */
  fetch(url: string, init?: RequestInit): Promise<Response>;
}

/** A page's view of who is signed in. All the tabs of an app share one session, and follow each other. */
export interface AppSession {
  /** A new object whenever anything in it changes. */
  readonly state: SessionState;
  /** Settles once the first state is known. */
  readonly ready: Promise<void>;
  /** Gives a function that stops the calls. */
  subscribe(listener: () => void): () => void;
  signIn(options?: SignInOptions): Promise<void>;
  /** Ends the session in every tab, and the sign-in behind it. During a viewing, it ends only that. */
  signOut(): Promise<void>;
  switchWorkspace(id: string): Promise<void>;
  /**
   * For showing and hiding. A string is an `ownerId`. On a resource it is false until Rolecall has answered, and the
   * listeners are then called.
   */
  can(permission: Permission, on?: string | Target): boolean;
  /** Whether `can` is false only because its answer has yet to come. */
  isChecking?(permission: Permission, on: Target): boolean;
  /** `fetch` as this person, in the workspace that the page shows. Only for your own API and Rolecall's. */
  fetch(input: string | URL | Request, init?: RequestInit): Promise<Response>;
  /** For `createClient(session.api)`. With the cookie it has only the team pages' routes, if `createAuth` has `team`. */
  readonly api: SessionApi;
  /** Reads the state and the answers about resources again. It also is when the tab comes back into view, and after a refusal. */
  reload(): Promise<void>;
  /** The product's name, logo and colour, as they are configured. It needs no sign-in. */
  brand(): Promise<Brand>;
  /** One of the kit's own words, in the person's language. */
  translate?: Translate;
}

/** Where a session is kept: in the app's cookie, or in the browser's storage. */
interface SessionStore {
  name: string;
  /** What the paths of Rolecall's follow. */
  baseUrl: string;
  /** Where `send` posts a batch of checks. */
  checksUrl: string;
  /** Ends a sign-in that this page load is the return of. */
  arrive?(): Promise<void>;
  /** Null when signed out. With an id, it moves to that workspace if they can get into it. */
  read(workspaceId?: string): Promise<Standing | null>;
  signIn(options: SignInOptions): Promise<void>;
  signOut(): Promise<void>;
  /** Says what a viewer's token is for. With `start`, it stands in for the session from then on. */
  view(token: string, start: boolean): Promise<Viewing>;
  brand(): Promise<Brand>;
  words(): Promise<KitWords | undefined>;
  send(request: Request): Promise<Response>;
}

const VIEWING_RECHECK_MS = 30_000;

export function sessionOf(store: SessionStore): AppSession {
  let state: SessionState = { status: "loading" };
  let latest = 0;
  let watch: ReturnType<typeof setInterval> | undefined;
  let words: KitWords | undefined;
  const listeners = new Set<() => void>();
  // On a server that renders the page, it stays loading.
  const tabs = typeof document === "undefined" ? undefined : new BroadcastChannel(store.name);

  const bookmark = new Bookmark();
  /** Those that have given a bookmark. Any other origin's CORS rules might refuse the header. */
  const takers = new Set<string>();
  const answers = new Answers(
    async (checks) => {
      const init = { method: "POST", body: JSON.stringify({ checks }) };
      const { data } = await send((url, init) => store.send(inWorkspace(url, init)), store.checksUrl, init, 1);
      return (data as { results: { allowed: boolean }[] }).results;
    },
    () => announce({ ...state }),
  );

  /** As the team pages choose. During a viewing, the reader is not the member. */
  const translatorFor = ({ user, viewing }: SessionState): Translate =>
    wordsIn(words, words ? [viewing ? null : user?.locale, document.documentElement.lang, ...navigator.languages] : [])
      .t;

  async function loadWords(): Promise<void> {
    words ??= await store.words();
  }

  function announce(next: SessionState): void {
    state = next;
    for (const listener of listeners) listener();
  }

  function show(next: SessionState): void {
    latest++;
    if (next.viewing?.expires_at !== state.viewing?.expires_at) {
      showViewing(translatorFor(next), next.viewing, signOut);
      // Nothing else would take the member's data off a page that is left open.
      clearInterval(watch);
      if (next.viewing) watch = setInterval(reload, VIEWING_RECHECK_MS);
    }
    if (next.user?.id !== state.user?.id || next.workspace?.id !== state.workspace?.id) answers.clear();
    if (JSON.stringify(next) !== JSON.stringify(state)) announce(next);
  }

  function inWorkspace(input: string | URL | Request, init?: RequestInit): Request {
    const request = new Request(input, init);
    if (state.workspace && !request.headers.has("x-workspace-id"))
      request.headers.set("x-workspace-id", state.workspace.id);
    return request;
  }

  function verdict(permission: Permission, on?: string | Target): boolean | undefined {
    const target = on && typeof on === "object" ? on : { ownerId: on };
    const { resource, ownerId }: Target = target;
    if ("resource" in target)
      return resource && state.workspace ? answers.read({ permission, resource, owner_id: ownerId }) : false;
    if (!state.user || !state.permissions.includes(permission)) return false;
    return ownerId === undefined || ownerId === state.user.id || !state.ownOnly.includes(permission);
  }

  const stateOf = (standing: Standing | null): SessionState =>
    standing ? { status: "signed_in", ...standing } : { status: "signed_out" };

  async function reload(): Promise<void> {
    const turn = ++latest;
    // A failure says nothing about the session, so what is known stays.
    const next = await store
      .read()
      // Behind a viewing that has just ended, the browser may have a session of its own.
      .then((standing) => standing ?? (state.viewing ? store.read() : null))
      .then(stateOf, (error: unknown): SessionState => (state.user ? state : { status: "error", error }));
    if (next.locales) await loadWords();
    if (turn === latest) show(next);
    await answers.refresh();
  }

  const signIn = (options?: SignInOptions): Promise<void> => store.signIn({ returnTo: location.href, ...options });

  async function signOut(): Promise<void> {
    await store.signOut();
    if (state.viewing) await reload();
    else show(stateOf(null));
    tabs?.postMessage(0);
  }

  async function fetchAsPerson(input: string | URL | Request, init?: RequestInit): Promise<Response> {
    const request = inWorkspace(input, init);
    const { origin } = new URL(request.url);
    const isWrite = !["GET", "HEAD"].includes(request.method);
    if (bookmark.value && takers.has(origin)) request.headers.set(BOOKMARK_HEADER, bookmark.value);
    const answered = bookmark.follow(isWrite);
    const response = await store.send(request).catch((error: unknown) => {
      answered(undefined);
      throw error;
    });
    const received = response.headers.get(BOOKMARK_HEADER) ?? undefined;
    const hasChanged = isWrite && received && received !== bookmark.value;
    answered(received);
    if (received) takers.add(origin).add(new URL(store.checksUrl, location.href).origin);
    if ([401, 402, 403].includes(response.status)) void reload();
    else if (hasChanged || response.status === 404) void answers.refresh();
    return response;
  }

  async function fetchApi(url: string, init?: RequestInit): Promise<Response> {
    const [{ href }, root] = [new URL(url, location.href), new URL(`${store.baseUrl}/`, location.href).href];
    if (!href.startsWith(root)) throw new TypeError(`session.api reaches only ${root}`);
    const path = href.slice(root.length - 1);
    if (!path.startsWith(`${API_PREFIX}/`)) return fetch(href, init);
    const response = await fetchAsPerson(href, init);
    // The change may be to their own role, membership or plan.
    if (response.ok && (init?.method ?? "GET") !== "GET" && !path.startsWith(`${API_PREFIX}/dry-run/`)) void reload();
    return response;
  }

  async function start(channel: BroadcastChannel): Promise<void> {
    const viewToken = takeViewToken();
    if (viewToken) {
      await loadWords();
      await offerViewing(translatorFor(state), (isWanted) => store.view(viewToken, isWanted));
    }
    const arrival = arrivalAt(location.href);
    if (arrival) {
      history.replaceState(history.state, "", arrival);
      return signIn();
    }
    await store.arrive?.();
    await reload();
    channel.onmessage = reload;
    document.addEventListener("visibilitychange", () => document.hidden || reload());
    channel.postMessage(0);
  }

  return {
    get state() {
      return state;
    },
    ready: tabs ? start(tabs).catch((error: unknown) => show({ status: "error", error })) : Promise.resolve(),
    subscribe(listener) {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
    signIn,
    signOut,
    async switchWorkspace(id) {
      const { user } = state;
      const standing = await store.read(id);
      // Such as one that requires two-factor. Rolecall's pages say what it takes.
      if (!standing?.workspace) return signIn({ workspaceId: id });
      // The answer may be from before a sign-out.
      if (state.user?.id === user?.id) show(stateOf(standing));
      else await reload();
      tabs?.postMessage(0);
    },
    can: (permission, on) => verdict(permission, on) === true,
    isChecking: (permission, on) => verdict(permission, on) === undefined,
    fetch: fetchAsPerson,
    api: { baseUrl: store.baseUrl, fetch: fetchApi },
    reload,
    brand: store.brand,
    translate: (english, values) => translatorFor(state)(english, values),
  };
}
