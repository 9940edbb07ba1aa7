// One idempotency key for each opened form, without the form having to know. The client makes a new key for each call,
// so pressing a button again after a lost answer would otherwise make a second thing.
import type { Fetch } from "../../client/transport.ts";
import { IDEMPOTENCY_HEADER } from "../../contract/endpoint.ts";
import type { ErrorBody } from "../../contract/errors.ts";

type Body = RequestInit["body"];

/** What a form or a button has sent since it last succeeded. */
export class Tries {
  readonly byUrl = new Map<string, { key: string; bodies: Set<Body> }>();
  /** The answer is to an earlier try, which had gone through before the form was edited. */
  wasEditedTooLate = false;
}

let current: Tries | undefined;

export async function during<Result>(tries: Tries, work: () => Promise<Result>): Promise<Result> {
  current = tries;
  try {
    return await work();
  } finally {
    if (current === tries) current = undefined;
  }
}

async function isKeyUsed(response: Response): Promise<boolean> {
  if (response.status !== 409) return false;
  const answer: Partial<ErrorBody> = await response
    .clone()
    .json()
    .catch(() => ({}));
  return answer.error?.code === "idempotency_key_reused";
}

export async function fetchOnce(url: string, init: RequestInit, fetcher: Fetch = fetch): Promise<Response> {
  const [tries, headers] = [current, new Headers(init.headers)];
  const key = headers.get(IDEMPOTENCY_HEADER);
  if (!tries || !key) return fetcher(url, init);
  const earlier = tries.byUrl.get(url) ?? { key, bodies: new Set<Body>() };
  tries.byUrl.set(url, earlier);
  earlier.bodies.add(init.body);
  headers.set(IDEMPOTENCY_HEADER, earlier.key);
  const send = (body: Body): Promise<Response> => fetcher(url, { ...init, headers, body });
  const response = await send(init.body);
  if (!(await isKeyUsed(response))) return response;
  // The key is used, so none of these can make anything. The one that used it is answered again, with its secret.
  for (const body of [...earlier.bodies].filter((each) => each !== init.body)) {
    const replay = await send(body);
    if (!replay.ok) continue;
    tries.wasEditedTooLate = true;
    return replay;
  }
  return response;
}
