import { type Handler, Hono } from "hono";
import { getPath } from "hono/utils/url";
import { roleTableFor } from "./access/requests/incoming.ts";
import { api } from "./contract/api/index.ts";
import { API_PREFIX, type Endpoint } from "./contract/endpoint.ts";
import { SCIM_FORMAT } from "./features/enterprise/scim/format.ts";
import { routedPath } from "./features/enterprise/scim/routes.ts";
import { serverMetadata } from "./features/identity/oauth/connected/metadata.ts";
import { openApiDocument } from "./features/operations/reference/openapi.ts";
import { referencePage } from "./features/operations/reference/page.ts";
import { rareHandlers } from "./features/rare-routes.ts";
import { handlers } from "./features/routes.ts";
import type { Env } from "./platform/env.ts";
import { ApiError } from "./platform/http/errors.ts";
import { newReply, send, sendFailure } from "./platform/http/replies.ts";
import { once, type Runtime, runtimeFor } from "./platform/runtime.ts";
import { mountAll, publish } from "./wiring.ts";

// As modules of their own these would split up what every isolate loads.
export { connectedHandlers } from "./features/identity/oauth/connected/routes.ts";
export { runCron } from "./features/operations/cron/run.ts";

/** All else that the Worker serves. It is loaded by the first request that no common route takes. */
export const routes = new Hono<{ Bindings: Env }>({ getPath: (request) => routedPath(getPath(request)) });

// The API's handlers are exactly what the contract declares. The standards' routes have prefixes of their own.
const declared = new Set(Object.values(api).flatMap((group) => Object.values<Endpoint>(group)));
const ofTheApi = [...handlers, ...rareHandlers].filter(({ format }) => format.prefix === API_PREFIX);
const handled = new Set(ofTheApi.map(({ endpoint }) => endpoint));
const odd = [...declared, ...handled].find((endpoint) => declared.has(endpoint) !== handled.has(endpoint));
if (odd) throw new Error(`${odd.method} ${odd.path} ${declared.has(odd) ? "has no handler" : "is not declared"}`);

mountAll(routes, rareHandlers);
routes.all("/scim/*", () =>
  SCIM_FORMAT.fail(
    newReply(),
    new ApiError("not_found", "There is no such route. The base URL ends in /scim/v2."),
    undefined,
  ),
);

routes.get("/.well-known/oauth-authorization-server", (c) => {
  const { settings } = runtimeFor(c.env);
  const offer = settings.config.connected_apps;
  return offer ? publish(serverMetadata(settings, offer, roleTableFor(settings))) : c.notFound();
});

const documentFor = once(({ settings }: Runtime) => openApiDocument(settings.PUBLIC_URL, settings.config));

/** Monitors and people add a slash to these. */
function page(path: string, handler: Handler<{ Bindings: Env }>): void {
  routes.on("GET", [path, `${path}/`], handler);
}

page("/health", (c) => {
  roleTableFor(runtimeFor(c.env).settings);
  return send(newReply(), { status: "ok" });
});
page("/openapi.json", (c) => publish(documentFor(runtimeFor(c.env))));
page("/docs", (c) => referencePage(runtimeFor(c.env).settings.config));
routes.notFound(() => sendFailure(newReply(), new ApiError("not_found", "There is no such route. See /docs.")));
routes.onError((error) => sendFailure(newReply(), error));
