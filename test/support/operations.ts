import { api } from "../../src/contract/api/index.ts";
import { DEFAULT_CONFIG } from "../../src/contract/config.ts";
import { openApiDocument } from "../../src/features/operations/reference/openapi.ts";
import { operationsOf } from "./openapi.ts";

/** Each of the switches in `contract/switches.ts`. */
const EVERYTHING_ON = {
  ...DEFAULT_CONFIG,
  resources: { project: { roles: {} } },
  connected_apps: { resources: [], clients: [], registration: [] },
  personal_tokens: true,
  email_code: true,
  support_access: true,
  events: { "invoice.approved": { sentence: "approved {target}" } },
  limits: { invoices: { name: "Invoices" } },
};

/** Every route, known before a Worker has started. The Worker mounts its routes from the same declarations. */
export const OPERATIONS = operationsOf(openApiDocument("https://team.example.com", EVERYTHING_ON));

export function declarationOf(route) {
  const [group, name] = route.split(".");
  return api[group][name];
}

/** The route that a dry run is one of. Any other route is its own. */
export function realOf(route) {
  const { dryRunOf } = declarationOf(route);
  return dryRunOf ? OPERATIONS.find(({ operationId }) => declarationOf(operationId) === dryRunOf).operationId : route;
}

export const isRead = (route) => (declarationOf(route).effect ?? "reads") === "reads";

/** The routes that work in the world. Stripe's have their own tests, which have a Stripe to call. */
export const ROUTES = OPERATIONS.filter(({ tags }) => tags[0] !== "stripe").map(({ operationId }) => operationId);
export const DRY_RUNS = ROUTES.filter((route) => realOf(route) !== route);
export const WRITES = ROUTES.filter((route) => !isRead(route) && !DRY_RUNS.includes(route));

/** Samples for a sweep: the first read and the first write under each access rule. */
export function oneForEachRule(routes) {
  const kinds = Map.groupBy(routes, (route) => JSON.stringify([declarationOf(route).access, isRead(route)]));
  return [...kinds.values()].map(([first]) => first);
}
