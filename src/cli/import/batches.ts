// Read, decide, write: each batch is one transaction, which proves that what it was decided on still holds.
import type { SQL } from "drizzle-orm";
import { touches } from "../../access/lease/touches.ts";
import { databaseHasRoom } from "../../access/storage/database-size.ts";
import type { Author } from "../../access/writes/audit-rows.ts";
import type { Step } from "../../access/writes/steps.ts";
import type { Config } from "../../contract/config.ts";
import { newId } from "../../platform/crypto/tokens.ts";
import { ensure, StaleRead } from "../../platform/db/batch.ts";
import { ApiError } from "../../platform/http/errors.ts";
import type { Quotas } from "../../platform/settings.ts";
import { UsageError } from "../project.ts";
import { asText, type Query } from "../query.ts";
import { prepare } from "../writes.ts";
import type { Report } from "./report.ts";

/** One run of the command. */
export interface Job extends Author {
  settings: Quotas & { config: Config };
  query: Query;
  report: Report;
  isDryRun: boolean;
  progress(what: string, done: number, total: number): void;
}

export const BATCH_SIZE = 200;
/** D1's limit for one statement. A whole request is held to it. */
const MAX_SQL_BYTES = 100_000;
const MAX_ATTEMPTS = 6;

/** Random ids, in order, so that each batch adds to a few pages of an index and not to one for every row. */
export function sortedIds(prefix: string, count: number): string[] {
  return Array.from({ length: count }, () => newId(prefix)).sort();
}

interface Decided {
  steps: Step[];
  /** Called once the steps are written, or in their place in a dry run. */
  done(): void;
}

export interface Phase<Item, Found> {
  /** Gives one row for each item, in their order. */
  lookUp(items: Item[]): SQL;
  decide(pairs: [Item, Found][]): Decided;
  /** For an item that one of the Worker's rules refuses, although its look-up did not foresee that. */
  refuse?(item: Item, refusal: ApiError): void;
}

function fits(statements: string[]): boolean {
  return Buffer.byteLength(statements.join(";\n")) <= MAX_SQL_BYTES;
}

function databaseIsFull(): UsageError {
  return new UsageError("The service's database is nearly full, so nothing new can be stored.");
}

/** False if the items are too many for one request. */
async function attempt<Item, Found>(job: Job, phase: Phase<Item, Found>, items: Item[]): Promise<boolean> {
  const question = asText([phase.lookUp(items)]);
  if (!fits(question)) return false;
  const found = await job.query<Found>(question);
  if (found.length !== items.length) throw new Error("The database gave the wrong number of rows");
  const { steps, done } = phase.decide(items.map((item, n) => [item, found[n] as Found]));
  if (!job.isDryRun && steps.length > 0) {
    const hasRoom = ensure(databaseHasRoom(job.settings, job.now).holds, databaseIsFull);
    // An import takes access from nobody.
    const { statements, send } = prepare(job, [hasRoom, ...steps, touches.nobody]);
    if (!fits(statements)) return false;
    await send(job.query);
  }
  done();
  return true;
}

export async function runPhase<Item, Found>(job: Job, phase: Phase<Item, Found>, items: Item[]): Promise<void> {
  if (items.length === 0) return;
  for (let count = 1; ; count++) {
    try {
      if (await attempt(job, phase, items)) return;
      break;
    } catch (error) {
      if (error instanceof ApiError && phase.refuse) {
        // The batch does not say which item it refuses, and halving finds that one.
        if (items.length > 1) break;
        return phase.refuse(items[0] as Item, error);
      }
      // A precondition, a unique index or a foreign key: the service changed something since the look-up.
      if (!(error instanceof StaleRead || /constraint failed/.test(String(error)))) throw error;
      if (count === MAX_ATTEMPTS) throw new UsageError("Something else kept changing the same accounts.");
    }
  }
  if (items.length === 1) throw new Error("One row is too large for a statement");
  const half = Math.ceil(items.length / 2);
  await runPhase(job, phase, items.slice(0, half));
  await runPhase(job, phase, items.slice(half));
}

export async function runInBatches<Item, Found>(
  job: Job,
  what: string,
  phase: Phase<Item, Found>,
  items: Item[],
): Promise<void> {
  for (let start = 0; start < items.length; start += BATCH_SIZE) {
    await runPhase(job, phase, items.slice(start, start + BATCH_SIZE));
    job.progress(what, Math.min(start + BATCH_SIZE, items.length), items.length);
  }
}
