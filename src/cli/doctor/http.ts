// Requests to the service, at its public address.
import { messageOf } from "../project.ts";

const TIMEOUT_MS = 30_000;

export interface Answer<Data = unknown> {
  /** 0 if there was none. */
  status: number;
  data?: Data;
  /** It is what `/health` says when all is well. */
  isHealthy?: boolean;
  error?: { code: string; message: string; request_id: string };
  /** Such as `403 forbidden (request req_…)`, for a finding. */
  summary: string;
}

type Body<Data> = Pick<Answer<Data>, "data" | "error"> & { status?: unknown };

export type Ask = <Data>(
  method: string,
  path: string,
  headers?: Record<string, string>,
  body?: object,
) => Promise<Answer<Data>>;

export function asker(url: string, interrupted: AbortSignal): Ask {
  return async <Data>(method: string, path: string, headers = {}, body?: object): Promise<Answer<Data>> => {
    try {
      const response = await fetch(url + path, {
        method,
        headers: { "content-type": "application/json", "user-agent": "rolecall-doctor", ...headers },
        body: body && JSON.stringify(body),
        // A redirect would take the credentials elsewhere.
        redirect: "manual",
        signal: AbortSignal.any([interrupted, AbortSignal.timeout(TIMEOUT_MS)]),
      });
      const { status } = response;
      const json = (await response.json().catch(() => undefined)) as Body<Data> | null | undefined;
      const error = json?.error?.request_id ? json.error : undefined;
      const summary = error ? `${status} ${error.code} (request ${error.request_id})` : `${status}`;
      return { status, data: json?.data, isHealthy: json?.status === "ok", error, summary };
    } catch (error) {
      interrupted.throwIfAborted();
      const cause = error instanceof Error && error.cause ? error.cause : error;
      return { status: 0, summary: `nothing (${(cause as { code?: string }).code ?? messageOf(cause)})` };
    }
  };
}

/** The data of an answer that a check needs in order to go on. */
export function dataOf<Data>({ data, summary }: Answer<Data>, what: string): Data {
  if (data === undefined) throw new Error(`${what} was answered with ${summary}.`);
  return data;
}
