import type { SQL } from "drizzle-orm";
import { SQLiteSyncDialect } from "drizzle-orm/sqlite-core";

/** Runs statements as one transaction, and gives the rows of the last. A lone statement can have `params`. */
export type Query = <Row>(statements: string[], params?: string[]) => Promise<Row[]>;

/** A transaction of several statements takes no bound parameters. */
export function asText(statements: SQL[]): string[] {
  return statements.map((statement) => new SQLiteSyncDialect().sqlToQuery(statement.inlineParams()).sql);
}
