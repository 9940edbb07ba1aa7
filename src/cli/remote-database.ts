// D1's query API, with wrangler's login. Starting wrangler for each batch would take longer than the batch.
import { setTimeout as sleep } from "node:timers/promises";
import { accountOf, authorization, databasePath, fetchApi } from "./account-api.ts";
import { UsageError, type WranglerConfig } from "./project.ts";
import type { Query } from "./query.ts";

const MAX_ATTEMPTS = 6;
/** Cloudflare counts requests over five minutes. */
const RATE_LIMIT_WAIT_SECONDS = 60;
const TRANSIENT = /Network connection lost|object to be reset|its code was updated|transient issue/;

interface Answer<Result> {
  status: number;
  retryAfter?: string | null;
  success?: boolean;
  result?: Result;
  errors?: { message: string }[];
}

/** Status 0 is no answer. */
async function send<Result>(path: string, headers: Record<string, string>, query: object): Promise<Answer<Result>> {
  const response = await fetchApi(path, {
    method: "POST",
    headers: { ...headers, "content-type": "application/json" },
    body: JSON.stringify(query),
  }).catch(() => undefined);
  const content = (await response?.json().catch(() => undefined)) as Answer<Result> | undefined;
  const isLost = !response || (response.ok && !content);
  return { ...content, status: isLost ? 0 : response.status, retryAfter: response?.headers.get("retry-after") ?? null };
}

/** A request that gets no answer is sent again, so each write must fail or do nothing the second time. */
export async function openRemoteDatabase(config: WranglerConfig): Promise<Query> {
  let headers = await authorization(config);
  const path = `/accounts/${await accountOf(config, headers)}${databasePath(config)}/query`;
  return async <Row>(statements: string[], params?: string[]) => {
    for (let attempt = 1; ; attempt++) {
      const answer = await send<{ results: Row[] }[]>(path, headers, { sql: statements.join(";\n"), params });
      if (answer.success) return answer.result?.at(-1)?.results ?? [];
      const { status, retryAfter, errors } = answer;
      const reason = errors?.[0]?.message ?? "no reason given";
      // A browser login's token lasts an hour.
      const mayBeExpired = [401, 403].includes(status) && attempt === 1;
      const mayPass = status === 0 || status === 429 || status >= 500 || TRANSIENT.test(reason);
      if (attempt === MAX_ATTEMPTS || !(mayBeExpired || mayPass))
        throw new UsageError(status === 0 ? "Cloudflare did not answer." : `Cloudflare answered ${status}: ${reason}`);
      if (mayBeExpired) headers = await authorization(config, { isFresh: true });
      else if (status !== 429) await sleep(250 * 2 ** attempt);
      else {
        const seconds = /^\d{1,3}$/.test(retryAfter ?? "") ? Number(retryAfter) : RATE_LIMIT_WAIT_SECONDS;
        console.error(`Cloudflare limits the rate of requests. Waiting ${seconds} seconds.`);
        await sleep(seconds * 1000);
      }
    }
  };
}
