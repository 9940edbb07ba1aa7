import { type SQL, sql } from "drizzle-orm";
import type { Deployment, Service } from "../service-database.ts";

/** The service to check. */
export interface Target {
  url: string;
  connect: Service["connect"];
  /** Undefined for a local service. */
  deployment: Deployment | undefined;
  /** It has only just been started, or deployed where there was no Worker, so its cron may not have run. */
  isNew: boolean;
  /** It has only just been given this address. */
  hasNewAddress: boolean;
  /** What to type to check it again. */
  command: string;
}

/** Runs statements as one transaction, and gives the rows of the last. */
export type Sql = <Row>(...statements: SQL[]) => Promise<Row[]>;

/** By the database's clock, since this machine's may be wrong. */
export const NOW = sql`(strftime('%s', 'now') * 1000)`;
