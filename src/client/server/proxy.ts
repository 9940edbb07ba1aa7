// Passes the team pages' requests on to Rolecall, with the token from the app's cookie.
import type { Context } from "hono";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import {
  API_PREFIX,
  APPLIED_HEADER,
  BOOKMARK_HEADER,
  CLIENT_IP_HEADER,
  HOLDS_IN_HEADER,
  IDEMPOTENCY_HEADER,
  PREFER_HEADER,
  PUBLIC_FILE,
  VOUCHER_HEADER,
} from "../../contract/endpoint.ts";
import { forged, refusal, refuse } from "../guard/refusals.ts";
import { readBody, withDeadline } from "../transport.ts";
import type { Passage, TeamProxy } from "./passage.ts";
import { isTeamRoute } from "./team-routes.ts";

/** As much as Rolecall takes. A body is held whole, since it is sent again after a refresh. */
const MAX_BODY_BYTES = 2 ** 20;

const SENT = ["content-type", "accept-language", IDEMPOTENCY_HEADER, BOOKMARK_HEADER, PREFER_HEADER];
const ANSWERED = [
  "content-type",
  "content-disposition",
  "retry-after",
  "idempotent-replayed",
  "x-request-id",
  BOOKMARK_HEADER,
  APPLIED_HEADER,
  HOLDS_IN_HEADER,
];
const ANSWERED_OF_FILE = ["content-type", "cache-control", "etag"];

function only(names: string[], from: Headers): Headers {
  return new Headers(
    names.flatMap((name): [string, string][] => (from.has(name) ? [[name, `${from.get(name)}`]] : [])),
  );
}

/** Only the start of the answer has a deadline, so that a download may take as long as it needs. */
function send({ serviceFetch, waitMs }: Passage, path: string, init: RequestInit): Promise<Response> {
  return withDeadline(waitMs, (signal) => serviceFetch(path, { ...init, signal }));
}

function relay(c: Context, answer: Response, names: string[]): Response {
  // It would be something in front of Rolecall, whose page must not run on the app's origin.
  if (answer.headers.get("content-type")?.includes("html"))
    throw new Error(`A ${answer.status} came that is not Rolecall's`);
  only(names, answer.headers).forEach((value, name) => void c.header(name, value));
  c.header("x-content-type-options", "nosniff");
  return c.newResponse(answer.body, answer.status as ContentfulStatusCode);
}

async function passFile(c: Context, passage: Passage, path: string): Promise<Response> {
  const file = await send(passage, path, { headers: only(["if-none-match"], c.req.raw.headers) });
  // Over HTTP, a missing file is answered with the dashboard's page.
  const isMissing = file.status === 404 || (file.ok && !file.headers.get("content-type")?.includes("json"));
  return isMissing ? refuse(c, refusal(404, "not_found", "There is no such file.")) : relay(c, file, ANSWERED_OF_FILE);
}

/** Reads too: a link from elsewhere must not start a download, nor the app's own CORS rules share the team's data. */
function isFromElsewhere({ req }: Context, origin: string): boolean {
  const site = req.header("sec-fetch-site");
  return site ? site !== "same-origin" : (req.header("origin") ?? origin) !== origin;
}

/** For `team` in `createAuth`. Any script on the app's pages can then do what the person can on the team pages. */
export const teamProxy: TeamProxy = async (c, passage) => {
  const { method, raw } = c.req;
  const { pathname, search } = new URL(raw.url);
  const root = new URL(passage.root, raw.url).pathname;
  const path = pathname.startsWith(root) ? pathname.slice(root.length) : "";
  if (method === "GET" && PUBLIC_FILE.test(path)) return passFile(c, passage, path);
  if (!path.startsWith(API_PREFIX) || !isTeamRoute(method, path.slice(API_PREFIX.length)))
    return refuse(c, refusal(404, "not_found", "The app's cookie reaches only the routes of the team pages."));
  if (isFromElsewhere(c, passage.origin)) return refuse(c, forged());
  const body = method === "GET" ? null : await readBody(raw, MAX_BODY_BYTES);
  if (body === undefined)
    return refuse(c, refusal(413, "payload_too_large", "The request body is larger than 1 MiB. Send less."));

  const { workspaceId, serviceKey, ip, cf } = passage;
  const headers = only(SENT, raw.headers);
  if (workspaceId) headers.set("x-workspace-id", workspaceId);
  if (serviceKey) {
    headers.set(VOUCHER_HEADER, serviceKey);
    headers.set(CLIENT_IP_HEADER, ip ?? "");
  }
  const answer = await passage.withToken(async (token) => {
    headers.set("authorization", `Bearer ${token}`);
    const answer = await send(passage, path + search, { method, headers, body, cf } as RequestInit);
    if (answer.status !== 401) return answer;
    // Nothing was done, so it may be sent again.
    await answer.body?.cancel();
  });
  return answer ? relay(c, answer, ANSWERED) : refuse(c, refusal(401, "unauthenticated", "Sign in first."));
};
