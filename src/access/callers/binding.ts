// A Worker that calls one of the binding's methods is the backend, and needs no key: only the account's own can.
import { sql } from "drizzle-orm";
import { BINDING_ID } from "../../contract/rpc.ts";
import type { ServiceKey } from "./callers.ts";
import type { CallerQuery } from "./queries.ts";

export const bindingCaller: ServiceKey = {
  type: "service_key",
  id: BINDING_ID,
  name: "Service binding",
  readOnly: false,
  workspaceId: null,
  expiresAtMs: Infinity,
  // It has no row in which to note a use.
  lastUsedAtMs: Infinity,
  isValid: sql`true`,
};

const query: CallerQuery = {
  type: "service_key",
  id: BINDING_ID,
  credential: BINDING_ID,
  read: async () => bindingCaller,
  inBatch: (db) => ({ statement: db.select({ one: sql`1` }).from(sql`(select 1)`), valueIn: () => bindingCaller }),
  factsIn: () => [],
};

/** By the object itself, which nothing that arrives from outside can be. */
const made = new WeakSet<Request>();

export function asBackend(request: Request): Request {
  made.add(request);
  return request;
}

export function bindingQuery(request: Request): CallerQuery | undefined {
  return made.has(request) ? query : undefined;
}
