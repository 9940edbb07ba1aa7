import { Hono } from "hono";
import { API_PREFIX } from "./contract/endpoint.ts";
import { type ConnectedHandlers, withConnectedApps } from "./features/identity/oauth/hand-over.ts";
import { discoveryDocument } from "./features/identity/oauth/routes.ts";
import { rsaPublicKeys } from "./features/identity/oauth/rsa-keys.ts";
import { handlers } from "./features/routes.ts";
import type { Env } from "./platform/env.ts";
import { preflight } from "./platform/http/cors.ts";
import { ApiError } from "./platform/http/errors.ts";
import { newReply, sendFailure } from "./platform/http/replies.ts";
import { describeError, log } from "./platform/log.ts";
import { runtimeFor } from "./platform/runtime.ts";
import { mountAll, publish } from "./wiring.ts";

// For the service binding. As modules of their own they would split up what every isolate loads.
export { backend } from "./contract/api/backend.ts";
export { encode, routeOf } from "./contract/requests.ts";
export { isSignedForApp } from "./features/integrations/webhooks/apps.ts";

/** The common routes. They are loaded by the first request that is not a check. */
export const routes = new Hono<{ Bindings: Env }>();

const connected = async (): Promise<ConnectedHandlers> => (await import("./rare-routes.ts")).connectedHandlers;

mountAll(
  routes,
  handlers.map((route) => withConnectedApps(route, connected)),
);

routes.on("OPTIONS", [`${API_PREFIX}/*`, "/oauth/*", "/.well-known/*"], (c) => preflight(c.req.raw));
routes.get("/.well-known/jwks.json", async (c) => {
  const runtime = runtimeFor(c.env);
  const { publicKeys } = runtime.accessTokens;
  try {
    return publish({ keys: [...publicKeys, ...(await rsaPublicKeys(runtime))] });
  } catch (error) {
    // Those who verify access tokens need no database. Nobody may keep this part of the set in place of the whole.
    log("error", "rsa_keys_unread", { error: describeError(error) });
    return publish({ keys: publicKeys }, "no-store");
  }
});
routes.get("/.well-known/openid-configuration", (c) => {
  const { config, PUBLIC_URL } = runtimeFor(c.env).settings;
  if (config.apps.length > 0) return publish(discoveryDocument(PUBLIC_URL, config));
  throw new ApiError("not_found", "No app signs in here. Add one to `apps` in the configuration.");
});
routes.notFound(async (c) => (await import("./rare-routes.ts")).routes.fetch(c.req.raw, c.env, c.executionCtx));
routes.onError((error) => sendFailure(newReply(), error));
