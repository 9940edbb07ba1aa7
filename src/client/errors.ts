import type { ErrorBody, ErrorCode } from "../contract/errors.ts";

/** Besides the API's codes: nothing answered, or something other than Rolecall did. */
export type ClientErrorCode = ErrorCode | "network_error" | "bad_response";

/** Every failure but an abort, which throws the signal's reason. */
export class RolecallError extends Error {
  override readonly name = "RolecallError";
  readonly code: ClientErrorCode;
  /** 0 when there was no response. */
  readonly status: number;
  readonly details: Record<string, unknown> | undefined;
  readonly requestId: string | undefined;
  /** In seconds, on a 429 or 503. */
  readonly retryAfter: number | undefined;

  constructor(
    status: number,
    error: Partial<Omit<ErrorBody["error"], "code">> & { code: ClientErrorCode },
    options: { retryAfter?: number; cause?: unknown } = {},
  ) {
    super(error.message, { cause: options.cause });
    this.code = error.code;
    this.status = status;
    this.details = error.details;
    this.requestId = error.request_id;
    this.retryAfter = options.retryAfter;
  }
}

/** Rolecall's own 401. One from a proxy in front of it says nothing about the session. */
export function isUnauthenticated(error: unknown): boolean {
  return error instanceof RolecallError && error.code === "unauthenticated";
}
