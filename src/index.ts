import { app } from "./app.ts";
import { runCron } from "./features/upkeep/cron.ts";
import type { Env } from "./platform/env.ts";
import { runtimeFor } from "./platform/runtime.ts";

export { Authorizer } from "./entrypoint.ts";

export default {
  fetch: app.fetch,
  scheduled: (_controller, env) => runCron(runtimeFor(env)),
} satisfies ExportedHandler<Env>;
