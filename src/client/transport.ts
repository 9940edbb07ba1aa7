import { BOOKMARK_HEADER, HOLDS_IN_HEADER } from "../contract/endpoint.ts";
import type { ErrorBody } from "../contract/errors.ts";
import { RolecallError } from "./errors.ts";

export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

export interface Envelope {
  data: unknown;
  meta?: { next_cursor?: string | null; page?: number; pages?: number };
  bookmark?: string;
}

/** A longer Retry-After is for the caller to decide on. */
const LONGEST_WAIT_MS = 5000;
const FIRST_WAIT_MS = 200;

/** Rejects as soon as the signal does, and leaves the work running for whoever else awaits it. */
export function abortable<Value>(work: Promise<Value>, signal: AbortSignal | null | undefined): Promise<Value> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

/** Gives `work` a signal that ends it after so long, and then throws whether or not it heeds that. */
export async function withDeadline<Value>(
  ms: number,
  work: (signal: AbortSignal) => Promise<Value>,
  what = "Rolecall",
): Promise<Value> {
  const deadline = new AbortController();
  const message = `${what} did not answer in ${ms} ms.`;
  const timer = setTimeout(() => deadline.abort(new RolecallError(0, { code: "network_error", message })), ms);
  try {
    return await abortable(Promise.resolve(work(deadline.signal)), deadline.signal);
  } finally {
    clearTimeout(timer);
  }
}

/** Undefined if it is over the cap. */
export async function readBody({ body }: Request, maxBytes: number): Promise<Blob | undefined> {
  const [reader, chunks] = [body?.getReader(), [] as Uint8Array<ArrayBuffer>[]];
  for (let size = 0; size <= maxBytes; ) {
    const chunk = (await reader?.read())?.value;
    if (!chunk) return new Blob(chunks);
    chunks.push(chunk);
    size += chunk.byteLength;
  }
  return undefined;
}

interface Reading {
  onHoldsIn?: ((ms: number) => void) | undefined;
  /** A success is handed over unread, as `data`. */
  isDownload?: boolean | undefined;
}

async function sendOnce(
  fetcher: Fetch,
  url: string,
  init: RequestInit,
  { onHoldsIn, isDownload }: Reading,
): Promise<Envelope> {
  let response: Response;
  let text: string;
  try {
    response = await fetcher(url, init);
    if (response.ok && isDownload)
      return { data: response.body, bookmark: response.headers.get(BOOKMARK_HEADER) ?? undefined };
    text = await response.text();
  } catch (cause) {
    init.signal?.throwIfAborted();
    throw new RolecallError(0, { code: "network_error", message: "Rolecall could not be reached." }, { cause });
  }
  const holdsInMs = response.headers.get(HOLDS_IN_HEADER);
  if (holdsInMs) onHoldsIn?.(Number(holdsInMs));
  const body = parse(text);
  if (response.ok && body && "data" in body)
    return { data: body.data, meta: body.meta, bookmark: response.headers.get(BOOKMARK_HEADER) ?? undefined };
  const retryAfter = Number(response.headers.get("retry-after")) || undefined;
  const foreign = {
    code: "bad_response",
    message: `A ${response.status} came that is not Rolecall's. Check baseUrl.`,
  } as const;
  throw new RolecallError(response.status, body?.error?.request_id ? body.error : foreign, { retryAfter });
}

function parse(text: string): Partial<Envelope & ErrorBody> | undefined {
  try {
    return Object(JSON.parse(text));
  } catch {
    return undefined;
  }
}

/** Sends a request, and up to `retries` more while the failure is one that may pass. */
export async function send(
  fetcher: Fetch,
  url: string,
  init: RequestInit,
  retries: number,
  reading: Reading = {},
): Promise<Envelope> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await sendOnce(fetcher, url, init, reading);
    } catch (error) {
      if (!(error instanceof RolecallError) || attempt >= retries || ![0, 429, 502, 503, 504].includes(error.status))
        throw error;
      const waitMs = error.retryAfter ? error.retryAfter * 1000 : FIRST_WAIT_MS * 2 ** attempt * (0.5 + Math.random());
      if (waitMs > LONGEST_WAIT_MS) throw error;
      await abortable(new Promise((resolve) => setTimeout(resolve, waitMs)), init.signal);
    }
  }
}
