import { DrizzleQueryError } from "drizzle-orm";
import { BatchError } from "./db/batch.ts";

const LEVELS = ["debug", "info", "warn", "error"] as const;
export type LogLevel = (typeof LEVELS)[number];

export function isLogged(level: LogLevel, threshold: LogLevel = "info"): boolean {
  return LEVELS.indexOf(level) >= LEVELS.indexOf(threshold);
}

/** One JSON line. Callers pass ids and outcomes only: never a body, a header or a query string. */
export function log(level: LogLevel, event: string, fields: Record<string, unknown>): void {
  console[level === "debug" ? "info" : level](JSON.stringify({ level, event, ...fields }));
}

export function isDatabaseError(error: unknown): error is Error {
  return error instanceof DrizzleQueryError || error instanceof BatchError;
}

/** Drizzle's own message holds the bound values, so a database error is described by its cause. */
export function describeError(error: unknown): string {
  if (isDatabaseError(error)) return String(error.cause);
  return error instanceof Error ? (error.stack ?? error.message) : String(error);
}
