import { app } from "./app.ts";
import type { Env } from "./platform/env.ts";
import { runtimeFor } from "./platform/runtime.ts";

export { Relay } from "./access/relays/relay.ts";
export { Authorizer } from "./entrypoint.ts";

export default {
  fetch: app.fetch,
  scheduled: async (_controller, env, context) => (await import("./rare-routes.ts")).runCron(runtimeFor(env), context),
} satisfies ExportedHandler<Env>;
