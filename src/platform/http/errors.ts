import { ERROR_STATUS, type ErrorCode } from "../../contract/errors.ts";

/** A refusal that the caller is meant to read. Its message says what to do. */
export class ApiError extends Error {
  readonly code: ErrorCode;
  readonly status: number;
  readonly details: Record<string, unknown> | undefined;
  retryAfterSeconds = 1;

  constructor(code: ErrorCode, message: string, details?: Record<string, unknown>) {
    super(message);
    this.code = code;
    this.status = ERROR_STATUS[code];
    this.details = details;
  }
}

export function invalid(field: string, message: string): ApiError {
  return invalidFields([{ field, message }]);
}

export function invalidFields(fields: { field: string; message: string }[]): ApiError {
  const summary = fields.map(({ field, message }) => `${field}: ${message}`).join("; ");
  return new ApiError("validation_failed", summary, { fields });
}

export function notFound(what: string): ApiError {
  return new ApiError("not_found", `There is no such ${what}. Check the id.`);
}

export function rateLimited(message: string, retryAfterMs: number): ApiError {
  const error = new ApiError("rate_limited", message);
  error.retryAfterSeconds = Math.max(1, Math.ceil(retryAfterMs / 1000));
  return error;
}

export function found<Row>(row: Row | undefined, what: string): Row {
  if (row === undefined) throw notFound(what);
  return row;
}
