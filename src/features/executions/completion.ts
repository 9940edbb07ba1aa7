import * as z from "zod";
import type { Run } from "../../contract/api/resources.ts";
import { postJson } from "../../platform/http/outbound.ts";
import type { Settings } from "../../platform/settings.ts";
import type { Provider } from "../credentials/lookup.ts";

export interface Message {
  role: "system" | "user";
  content: string;
}

export interface Completion {
  output: string | null;
  tokenUsage: Run["token_usage"];
  error: string | null;
  errorCode: Run["error_code"];
  httpStatus?: number;
}

const MAX_REPLY_BYTES = 512 * 1024;
/** Local model servers take stand-ins such as "ollama", which an answer may well contain. */
const SHORTEST_REAL_SECRET = 12;
const PIECE = 8;

const tokens = z.int().min(0);
const reply = z.object({
  choices: z.tuple([z.object({ message: z.object({ content: z.string() }) })], z.unknown()),
  usage: z.object({ prompt_tokens: tokens, completion_tokens: tokens, total_tokens: tokens }).nullable().catch(null),
});
const errorReply = z.object({
  error: z.union([z.string(), z.object({ message: z.string() }).transform((e) => e.message)]),
});

function parse(body: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder("utf-8", { fatal: true, ignoreBOM: false }).decode(body));
  } catch {
    return undefined;
  }
}

/** Drops every word that holds a piece of the secret: providers echo it whole, cut short, starred out or encoded. */
function redactError(text: string, secret: string): string {
  const forms = [secret, encodeURIComponent(secret), btoa(secret)];
  const leaks = (word: string): boolean =>
    word.includes("***") ||
    Array.from({ length: word.length - PIECE + 1 }, (_, at) => word.slice(at, at + PIECE)).some((piece) =>
      forms.some((form) => form.includes(piece)),
    );
  const short = text.replaceAll(secret, "[redacted]").slice(0, 500);
  return short.replace(/\S+/g, (word) => (leaks(word) ? "[redacted]" : word));
}

function storable(text: string): string {
  return text.toWellFormed().replaceAll("\0", "\ufffd");
}

/** Calls an OpenAI-compatible chat completions endpoint. A failure is a result, with its cause. */
export async function complete(
  settings: Settings,
  provider: Provider,
  model: string,
  messages: Message[],
): Promise<Completion> {
  const { baseUrl, secret } = provider;
  const result = await postJson(settings, {
    url: `${baseUrl.replace(/\/$/, "")}/chat/completions`,
    headers: { authorization: `Bearer ${secret}` },
    body: JSON.stringify({ model, messages }),
    timeoutMs: settings.PROVIDER_TIMEOUT_MS,
    maxReplyBytes: MAX_REPLY_BYTES,
  });
  const httpStatus = result.answered ? result.status : undefined;
  const failed = (errorCode: Completion["errorCode"], error: string): Completion => ({
    output: null,
    tokenUsage: null,
    error: storable(error),
    errorCode,
    httpStatus,
  });
  if (!result.answered) return failed(result.cause, `The provider did not answer. ${result.message}`);

  const { status } = result;
  const body = result.body && parse(result.body);
  if (status < 200 || status > 299) {
    const said = status < 400 ? "Redirects are not followed." : errorReply.safeParse(body).data?.error;
    const error = `The provider answered ${status}${said ? `: ${redactError(said, secret)}` : "."}`;
    return failed(status === 429 ? "rate_limited" : "provider_error", error);
  }
  if (!result.body)
    return failed("too_large", `The provider's reply was too large: more than ${MAX_REPLY_BYTES} bytes.`);
  const answer = reply.safeParse(body).data;
  if (!answer) return failed("malformed", "The provider's reply was malformed: it has no choices[0].message.content.");
  const { content } = answer.choices[0].message;
  const output = secret.length < SHORTEST_REAL_SECRET ? content : content.replaceAll(secret, "[redacted]");
  return { output: storable(output), tokenUsage: answer.usage, error: null, errorCode: null, httpStatus };
}
