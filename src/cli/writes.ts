// How the command line writes: the steps of a commit, expanded as the Worker expands them, and sent as text.
import { setTimeout as sleep } from "node:timers/promises";
import { drizzle } from "drizzle-orm/d1";
import type { Author } from "../access/writes/audit-rows.ts";
import { expand } from "../access/writes/commit.ts";
import type { Step } from "../access/writes/steps.ts";
import { LEASE_MARGIN_MS, MAX_LEASE_MS } from "../contract/lease.ts";
import { webhookFanOut } from "../features/integrations/webhooks/fan-out.ts";
import { batchOf, StaleRead } from "../platform/db/batch.ts";
import { metered } from "../platform/db/meter.ts";
import { type Db, isWrapper } from "../platform/db/sql.ts";
import { UsageError } from "./project.ts";
import { asText, type Query } from "./query.ts";
import type { Service } from "./service-database.ts";

/** Builds statements, and is never asked to run one. */
export const db: Db = drizzle(undefined as never);

/** The target of an audit entry that is about all of it. */
export const THE_SERVICE = { type: "service", id: "service", name: "The service" };

/** The events that it queues wait for the cron, since no Worker is at hand to start on them. */
export function commandLine(settings: Author["settings"], now = Date.now()): Author {
  const actor = { type: "system", id: null, name: "Command line" } as const;
  return { db, settings, now, actor, workspaceId: null, ip: null, onAudit: webhookFanOut };
}

interface Write {
  statements: string[];
  /** Gives the rows of the last step. A precondition that fails throws its refusal, as in `commit`. */
  send<Row>(query: Query): Promise<Row[]>;
}

export function prepare(author: Author, steps: readonly Step[]): Write {
  const batch = batchOf(db, metered({ db }, expand(author, steps, true).batch));
  const statements = asText(
    batch.statements.map((statement) => {
      if (!isWrapper(statement)) throw new Error("A step is not a statement");
      return statement.getSQL();
    }),
  );
  return {
    statements,
    send: <Row>(query: Query) =>
      query<Row>(statements).catch(async (error: unknown) => {
        throw (await batch.refusalIn(error)?.()) ?? error;
      }),
  };
}

/** For a command that makes one change. */
export function commitTo<Row>(service: Service, steps: readonly Step[]): Promise<Row[]> {
  return prepare(commandLine(service.quotas()), steps)
    .send<Row>(service.query)
    .catch((error: unknown) => {
      if (error instanceof StaleRead)
        throw new UsageError("Something else has just changed it. Run the command again.");
      throw error;
    });
}

/** Isolates of two deploys may have different leases, and neither setting can be seen from here. */
export async function waitOutLongestLease(): Promise<void> {
  console.log(`Waiting ${MAX_LEASE_MS / 1000} seconds, the longest that a lease can be.`);
  await sleep(MAX_LEASE_MS + LEASE_MARGIN_MS);
}
