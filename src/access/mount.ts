import type { Hono } from "hono";
import { API_PREFIX } from "../contract/endpoint.ts";
import type { Env } from "../platform/env.ts";
import type { Route } from "./route.ts";
import { serve } from "./serve.ts";

export function mount(app: Hono<{ Bindings: Env }>, route: Route): void {
  const { method, path } = route.endpoint;
  app.on(method, API_PREFIX + path, (c) => serve(route, c.req.raw, c.req.param(), c.env, c.executionCtx));
}
