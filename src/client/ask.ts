import { API_PREFIX } from "../contract/endpoint.ts";
import { type AuthorizeAnswer, type AuthorizeQuestion, type AuthorizerRpc, authorizeRequest } from "../contract/rpc.ts";
import { abortable, type Fetch } from "./transport.ts";

/** Rolecall's URL, or a binding to its `Authorizer` entrypoint. `wrangler types` knows a binding only by its `fetch`. */
export type RolecallService = string | AuthorizerRpc | { fetch: unknown };

/** Refusals that are about the client's request. Any other failure is Rolecall's, and none of the client's business. */
const REFUSALS = [400, 401, 403, 429];

async function overHttp(
  baseUrl: string,
  question: AuthorizeQuestion,
  signal: AbortSignal,
  fetcher: Fetch,
): Promise<AuthorizeAnswer> {
  const url = `${baseUrl.replace(/\/$/, "")}${API_PREFIX}/authorize`;
  // Following a redirect would hand the client's key to wherever it leads.
  const response = await fetcher(url, { method: "POST", ...authorizeRequest(question), redirect: "manual", signal });
  const body = await response.json().catch(() => ({}));
  const retryAfter = Number(response.headers.get("retry-after")) || undefined;
  return { ...(body as AuthorizeAnswer), status: response.status, retryAfter };
}

function isAnswer({ status, data, error }: AuthorizeAnswer): boolean {
  const texts = data ? [data.workspace_id, data.principal?.id] : [error?.code, error?.message, error?.request_id];
  if (!texts.every((text) => typeof text === "string" && text !== "")) return false;
  if (!data) return REFUSALS.includes(status);
  return status === 200 && typeof data.allowed === "boolean" && ["user", "api_key"].includes(data.principal.type);
}

/** Gives a decision or a refusal of Rolecall's, and throws on silence and on anything else. */
export async function ask(
  service: RolecallService,
  question: AuthorizeQuestion,
  timeoutMs: number,
  fetcher: Fetch = (url, init) => fetch(url, init),
): Promise<AuthorizeAnswer> {
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(new Error(`Rolecall did not answer in ${timeoutMs} ms`)), timeoutMs);
  try {
    const pending =
      typeof service === "string"
        ? overHttp(service, question, deadline.signal, fetcher)
        : (service as AuthorizerRpc).authorize(question);
    const answer = await abortable(Promise.resolve(pending), deadline.signal);
    if (isAnswer(answer)) return answer;
    throw new Error(`Rolecall gave no decision: ${answer.status} ${answer.error?.code ?? "with an unknown body"}`);
  } finally {
    clearTimeout(timer);
  }
}
