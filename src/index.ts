import { app } from "./app.ts";
import type { Env } from "./platform/env.ts";
import { runtimeFor } from "./platform/runtime.ts";

export { Authorizer } from "./entrypoint.ts";

export default {
  fetch: app.fetch,
  scheduled: async (_controller, env) => (await import("./features/upkeep/cron.ts")).runCron(runtimeFor(env)),
} satisfies ExportedHandler<Env>;
