// One route needs none of the default's larger routers.
import { Hono } from "hono/tiny";
import { mount } from "./access/requests/serve.ts";
import { authorize } from "./features/core/authorize/routes.ts";
import type { Env } from "./platform/env.ts";

/** Only the check is ready at start-up. Building every other route's schemas takes longer than all the rest of it. */
export const app = new Hono<{ Bindings: Env }>();

mount(app, authorize);
app.notFound(async (c) => (await import("./routes.ts")).routes.fetch(c.req.raw, c.env, c.executionCtx));
