// Carries one question about an app's client to Rolecall, and trusts only a whole answer.
import type { Decision } from "../../contract/api/access.ts";
import { ABOUT_CLIENT_HEADER, API_PREFIX } from "../../contract/endpoint.ts";
import {
  type Asked,
  type AuthorizerRpc,
  type Credentials,
  credentialHeaders,
  questionFields,
  type RpcAnswer,
} from "../../contract/rpc.ts";
import { type Fetch, withDeadline } from "../transport.ts";
import { fetchOf, type RolecallService, rootOf } from "./options.ts";

export interface Question<Data> {
  /** Where it is posted. A service key posts it under `/admin`. */
  path: string;
  fields: object;
  /** Changes the request before it goes, where it is no plain POST. */
  adapt?(url: string, init: RequestInit, fields: Record<string, unknown>): [url: string, init: RequestInit];
  /** The binding's method, where it has one. Its `fetch` takes the rest. */
  overRpc?(binding: AuthorizerRpc, client: Credentials & Pick<Asked, "audience">): Promise<RpcAnswer<Data>>;
  isAnswer(data: Data): boolean;
}

export interface Way {
  service: RolecallService;
  timeoutMs: number;
  fetch?: Fetch | undefined;
  serviceKey?: string | undefined;
  /** Every question names it. */
  audience?: string | undefined;
}

/** Refusals that are about the client's request. Any other failure is Rolecall's, and none of the client's business. */
const REFUSALS = [400, 401, 403, 429];

const isText = (text: unknown): boolean => typeof text === "string" && text !== "";

export function check(asked: Asked): Question<Decision> {
  const question = { ...asked, withScopes: true };
  return {
    path: "/authorize",
    fields: questionFields(question),
    overRpc: (binding, client) => binding.authorize({ ...question, ...client }),
    isAnswer: ({ allowed, workspace_id, principal, features }) =>
      typeof allowed === "boolean" &&
      // An earlier release ignores the field, and would say yes on any plan.
      (!allowed || asked.feature === undefined || features?.includes(asked.feature) === true) &&
      [workspace_id, principal?.id].every(isText) &&
      ["user", "api_key"].includes(principal.type),
  };
}

async function overFetch<Data>(
  question: Question<Data>,
  client: Credentials,
  { service, serviceKey, audience, fetch: fetcher }: Way,
  signal: AbortSignal,
): Promise<RpcAnswer<Data>> {
  const isBound = typeof service !== "string";
  const isOnBehalf = !isBound && serviceKey;
  const { authorization, apiKey: api_key, workspaceId: workspace_id, ip, origin } = client;
  const fields = {
    ...question.fields,
    audience,
    ...(isOnBehalf && { authorization, api_key, workspace_id, ip, origin }),
  };
  const headers = credentialHeaders(isOnBehalf ? { apiKey: serviceKey } : client);
  if (isBound && ip) headers["cf-connecting-ip"] = ip;
  const url = rootOf(service) + API_PREFIX + (isOnBehalf ? "/admin" : "") + question.path;
  // Following a redirect would hand the client's key to wherever it leads.
  const init = { method: "POST", body: JSON.stringify(fields), headers, redirect: "manual", signal } as const;
  if (isBound) Object.assign(init, { cf: client.cf });
  const request: Parameters<Fetch> = question.adapt?.(url, init, fields) ?? [url, init];
  const response = await fetchOf(service, fetcher)(...request);
  const { status } = response;
  const body = Object(await response.json().catch(() => ({})));
  // A 401 for the server's own key must not sign its clients out.
  if (isOnBehalf && status !== 400 && !response.headers.has(ABOUT_CLIENT_HEADER))
    throw new Error(`Rolecall did not take the service key: ${status} ${body.error?.message ?? ""}`);
  const retryAfter = Number(response.headers.get("retry-after")) || undefined;
  return { ...body, status, retryAfter };
}

/** Gives an answer or a refusal of Rolecall's, and throws on silence and on anything else. */
export async function ask<Data>(question: Question<Data>, client: Credentials, way: Way): Promise<RpcAnswer<Data>> {
  const { service, timeoutMs, audience } = way;
  const answer = await withDeadline(timeoutMs, (signal) =>
    typeof service !== "string" && question.overRpc
      ? question.overRpc(service as AuthorizerRpc, { ...client, ...(audience && { audience }) })
      : overFetch(question, client, way, signal),
  );
  const { status, data, error } = answer;
  const isWhole = data
    ? status === 200 && question.isAnswer(data)
    : (REFUSALS.includes(status) || error?.code === "resource_not_found") &&
      [error?.code, error?.message, error?.request_id].every(isText);
  if (isWhole) return answer;
  throw new Error(`Rolecall gave no decision: ${status} ${error?.code ?? "with an unknown body"}`);
}
