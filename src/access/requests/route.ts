import type * as z from "zod";
import type { Endpoint, ParamsOf, ResultOf } from "../../contract/endpoint.ts";
import type { Precondition } from "../../platform/db/batch.ts";
import type { Statement } from "../../platform/db/sql.ts";
import type { Actor, Caller, Directory, Member, Operator, Person, Principal, ServiceKey } from "../callers/callers.ts";
import type { CallerQuery } from "../callers/queries.ts";
import type { AuditListener } from "../writes/audit-rows.ts";
import type { Step } from "../writes/steps.ts";
import { API_FORMAT, type Format } from "./format.ts";
import type { Incoming } from "./incoming.ts";

/** A request whose caller has been admitted. */
export interface Call<Who extends Caller | null = Caller | null> extends Incoming {
  now: number;
  caller: Who;
  route: Route;
  /** It only takes something away, so no quota or limit of the service may refuse it. */
  isRemoval: boolean;
  /** For a sensitive act: the steps that prove what it demands. `commit` adds them. */
  proof?: () => Step[];
}

type CallerOf<Rule> = Rule extends "public"
  ? null
  : Rule extends "optional"
    ? Person | null
    : Rule extends "account" | "session" | "system_admin_in_person"
      ? Person
      : Rule extends "directory"
        ? Directory
        : Rule extends "system_admin"
          ? Operator
          : Rule extends "service_key"
            ? ServiceKey
            : Rule extends "caller"
              ? Principal & { workspaceId: string }
              : Rule extends "person" | "viewer" | { permission: `${string}:manage` | `workspace:${string}` }
                ? Member
                : Actor;

/** What a handler is given: an admitted caller and valid input. */
export interface CallTo<E extends Endpoint> extends Call<CallerOf<E["access"]>> {
  params: ParamsOf<E>;
  query: E extends { query: z.ZodType } ? z.output<E["query"]> : undefined;
  body: E extends { body: z.ZodType } ? z.output<E["body"]> : E extends { upload: string } ? Uint8Array : undefined;
}

/** What a create keeps in order to answer a repeat: the id of what it made, and whatever cannot be read back. */
export interface Memo {
  id: string;
  shownOnce?: string | undefined;
}

/** What was kept under an idempotency key: a hash of what was asked, and how to answer it again. */
export interface Remembered {
  request?: string | null;
  memo?: Memo;
}

interface RouteOptions<Input extends { body: unknown }, Result> {
  /** Answers a repeat of a create, from what its handler gave to `remember`. */
  replay?(call: Input, memo: Memo): Result | Promise<Result>;
  /** For a handler that uses `rememberInRow`: finds the row that has this key, and is newer than that. */
  recall?(call: Input, keyHash: string, sinceMs: number): Promise<Remembered | undefined>;
  /**
   * Makes it a check: a question about access, which is answered from memory, and settles its own doubts. It says no
   * with a result rather than an error, and this tells which.
   */
  isRefusal?(result: Result): boolean;
  /** For a route other than a DELETE, which always is one. */
  isRemoval?(body: Input["body"]): boolean;
  /** Lets it use the storage that is kept back for changes to access. Routes that may narrow access always can. */
  hasReserve?: true;
  /** The API's own when left out. */
  format?: Format;
}

/** A call to any route, with its input. */
export type Handled = Call & { query: unknown; body: unknown };

export interface Route extends RouteOptions<Handled, unknown> {
  endpoint: Endpoint;
  format: Format;
  handler(call: Handled): unknown;
  /** Runs the handler of a route that writes. The wiring sets it, so that a check loads nothing that writes. */
  runChange?(call: Handled, bytes: Uint8Array): Promise<unknown>;
  /** The wiring sets this too. It is told of each audit event that the handler commits. */
  onAudit?: AuditListener;
  /** And this, on the routes that take a service key. */
  serviceKeyQuery?(key: string): CallerQuery;
  /** And this, on those that an app's server may pass on for a person. */
  vouchedAddress?(incoming: Incoming): Promise<string | null>;
  /** And this, on those that take a SCIM token. */
  directoryQuery?(incoming: Incoming, token: string): CallerQuery;
  /** For a dry run: takes the place of running a batch that writes. */
  rollBack?(call: Writer, batch: readonly (Statement | Precondition)[]): Promise<never>;
}

/**
 * Gives an endpoint its handler. The handler runs again if something that it read has changed, or may have, so it must
 * do nothing that matters before its commit.
 */
export function route<E extends Endpoint>(
  endpoint: E,
  handler: (call: CallTo<E>) => ResultOf<E> | Promise<ResultOf<E>>,
  options: RouteOptions<CallTo<E>, ResultOf<E>> = {},
): Route {
  if (Boolean(endpoint.idempotent) !== Boolean(options.replay))
    throw new Error(`${endpoint.path}: idempotent goes with replay`);
  return { endpoint, handler, format: API_FORMAT, ...options } as unknown as Route;
}

export function isRead(endpoint: Endpoint): boolean {
  return (endpoint.effect ?? "reads") === "reads";
}

/** Whether a PATCH body holds this one value and nothing else. */
export function setsOnly<Body extends object>(body: Body, field: keyof Body, value: boolean): boolean {
  return body[field] === value && Object.keys(body).length === 1;
}

/** Whoever commits: a request, or the cron, which has no route. */
export type Writer = Pick<Call, "runtime" | "settings" | "db" | "context" | "now" | "ip" | "caller" | "isRemoval"> & {
  route?: Route;
  request?: Request | undefined;
  proof?: Call["proof"];
};
