import type { Context } from "hono";
import { type AppClient, ownAddress } from "../app/oauth.ts";
import type { ServiceFetch } from "../app/service-fetch.ts";
import type { SignInOptions } from "../app/sign-in-options.ts";
import { askViewing, endViewing, readBrand, readStanding } from "../app/standing.ts";
import { msg, readWords, wordsIn } from "../app/words.ts";
import { isUnauthenticated, RolecallError } from "../errors.ts";
import type { Caller } from "../guard/caller.ts";
import { refusal, refuse } from "../guard/refusals.ts";
import type { CookieSession } from "./cookie-session.ts";

/** What the sign-in routes and the guard share about one request. */
export interface AppRequest {
  appId: string;
  origin: string;
  basePath: string;
  redirectUri: string;
  session: CookieSession;
  serviceFetch: ServiceFetch;
  client(): Promise<AppClient>;
}

/** The fields of a JSON body. One that cannot be read has none. */
async function fieldsOf(c: Context): Promise<Record<string, unknown>> {
  return Object(await c.req.json().catch(() => null));
}

export async function signIn(c: Context, { client, redirectUri, session }: AppRequest): Promise<Response> {
  const query = c.req.query();
  const { url, attempt } = await (await client()).begin(redirectUri, {
    returnTo: query.return_to,
    prompt: query.prompt as SignInOptions["prompt"],
    loginHint: query.login_hint,
    maxAge: query.max_age ? Number(query.max_age) : undefined,
    workspaceId: query.workspace_id,
    uiLocales: query.ui_locales,
  });
  session.keepAttempt(attempt);
  return c.redirect(url);
}

/** Starts the state of a sign-in that was begun for a stray answer. In a browser that refuses cookies, all are stray. */
const SECOND_TRY = "again-";

const PAGE_STYLE = "margin:14vh auto;max-width:420px;padding:0 20px;font:15px/24px system-ui,sans-serif";

async function failed(c: Context, { basePath, client, serviceFetch }: AppRequest, cause: string): Promise<Response> {
  // A browser lists its languages best first.
  const wanted = c.req.header("accept-language")?.match(/[a-z][\w-]+/gi) ?? [];
  const { locale, t } = wordsIn((await client()).locales && (await readWords(serviceFetch)), wanted);
  const [title, text, again] = [t("Sign-in failed"), t(cause), t("Sign in again")].map((each) =>
    each.replace(/[<&]/g, " "),
  );
  const head =
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width"><meta name="color-scheme" content="light dark">';
  const body = `<h1>${title}</h1><p>${text}<p><a href="${basePath}/sign-in">${again}</a>`;
  const page = `<!doctype html><html lang="${locale}">${head}<title>${title}</title><main style="${PAGE_STYLE}">${body}</main>`;
  return c.html(page, 400);
}

/**
 * An answer that this browser is not waiting for: the person went Back, took over an hour, or began on another of the
 * app's host names. Its code is never used.
 */
async function answerStray(c: Context, request: AppRequest, state: string): Promise<Response> {
  if (request.session.refreshToken) return c.redirect(`${request.origin}/`);
  if (state.startsWith(SECOND_TRY)) return failed(c, request, msg("It has expired, or this browser refuses cookies."));
  const { url, attempt } = await (await request.client()).begin(request.redirectUri, {}, SECOND_TRY);
  request.session.keepAttempt(attempt);
  return c.redirect(url);
}

export async function callback(c: Context, request: AppRequest): Promise<Response> {
  const { session, origin } = request;
  const answer = new URL(c.req.url).searchParams;
  const state = answer.get("state") ?? "";
  const attempt = session.takeAttempt(state);
  if (!attempt) return answerStray(c, request, state);
  try {
    const tokens = await (await request.client()).finish(answer, request.redirectUri, attempt);
    if (tokens) {
      if (session.viewToken) session.keepView(undefined);
      session.keep(tokens);
      session.keepWorkspace(tokens.workspaceId);
    }
    return c.redirect(ownAddress(attempt.returnTo, origin));
  } catch (error) {
    if (!(error instanceof RolecallError) || error.status !== 400) throw error;
    return failed(c, request, error.message);
  }
}

export async function brand(c: Context, { serviceFetch }: AppRequest): Promise<Response> {
  return c.json({ data: await readBrand(serviceFetch) });
}

export async function words(c: Context, { serviceFetch }: AppRequest): Promise<Response> {
  const data = await readWords(serviceFetch);
  if (data) c.header("cache-control", "max-age=300");
  return c.json({ data: data ?? null });
}

/** The cookie goes only once Rolecall has answered, so that nobody is told of a sign-out that did not happen. */
export async function signOut(c: Context, { client, session, serviceFetch }: AppRequest): Promise<Response> {
  if (session.viewToken) {
    await endViewing(serviceFetch, session.viewToken);
    session.keepView(undefined);
  } else {
    if (session.refreshToken) await (await client()).signOut(session.refreshToken);
    session.keep(undefined);
  }
  return c.req.header("accept")?.includes("text/html") ? c.redirect("/", 303) : c.json({ data: null });
}

/** Says what a viewer's token is for and, with `start`, keeps it. Only the app's own page can send this. */
export async function view(c: Context, { serviceFetch, session }: AppRequest): Promise<Response> {
  const body = await fieldsOf(c);
  // What is not shaped like one is refused as no token at all.
  const token = /^\w+$/.exec(`${body.token}`)?.[0] ?? "";
  try {
    const data = await askViewing(serviceFetch, token);
    if (body.start) session.keepView(token);
    return c.json({ data });
  } catch (error) {
    if (!isUnauthenticated(error)) throw error;
    return refuse(c, refusal(401, "unauthenticated", (error as Error).message));
  }
}

/** The page's own questions, which Rolecall reads as `POST /authorize/batch` does. */
export async function answerChecks(c: Context, caller: Caller): Promise<Response> {
  const { checks } = await fieldsOf(c);
  const answer = await caller.ask({ path: "/authorize/batch", fields: { checks }, isAnswer: Boolean });
  return answer.error ? refuse(c, answer) : c.json({ data: answer.data });
}

/** A POST first moves to the workspace in its `workspace_id`, if they can get into it. */
export async function readSession(c: Context, { appId, client, serviceFetch, session }: AppRequest): Promise<Response> {
  const isSwitch = c.req.method === "POST";
  const wanted = isSwitch ? (await fieldsOf(c)).workspace_id : session.workspaceId;
  if (typeof wanted !== "string" || !/^\w{0,128}$/.test(wanted))
    return refuse(c, refusal(400, "validation_failed", "workspace_id: must be a workspace's id"));
  const standing = await session.withToken(client, async (token) =>
    readStanding(serviceFetch, appId, await client(), token, wanted).catch((error: unknown) => {
      if (!isUnauthenticated(error)) throw error;
      return undefined;
    }),
  );
  if (isSwitch && standing?.workspace && !session.viewToken) session.keepWorkspace(wanted);
  return c.json({ data: standing ?? null });
}
