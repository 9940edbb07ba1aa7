import type { Hono } from "hono";
import { serviceKeyQuery } from "./access/callers/service-keys.ts";
import { vouchedAddress } from "./access/callers/vouched-address.ts";
import { isOperatorRule, isWorkspaceRule } from "./access/permissions/gate.ts";
import type { Route } from "./access/requests/route.ts";
import { mount } from "./access/requests/serve.ts";
import { runChange } from "./access/writes/change.ts";
import { KEY_SET_SECONDS } from "./features/identity/oauth/rsa-keys.ts";
import { readProof } from "./features/identity/sensitive-acts/read-proof.ts";
import { webhookFanOut } from "./features/integrations/webhooks/fan-out.ts";
import type { Env } from "./platform/env.ts";
import { newReply, send } from "./platform/http/replies.ts";

const FOR_WRITES: Pick<Route, "runChange" | "onAudit"> = {
  runChange: (call, bytes) => runChange(call, bytes, readProof),
  onAudit: webhookFanOut,
};

function forOperators({ endpoint }: Route): Pick<Route, "serviceKeyQuery"> {
  return isOperatorRule(endpoint.access) ? { serviceKeyQuery } : {};
}

/** Never a way to sign in, whose guesses are counted by address. */
function forProxies({ endpoint }: Route): Pick<Route, "vouchedAddress"> {
  return isWorkspaceRule(endpoint.access) || endpoint.method === "GET" ? { vouchedAddress } : {};
}

function parametersOf({ endpoint }: Route): number {
  return endpoint.path.split(":").length;
}

/** Paths with fewer parameters come first, so that `/members/bulk` is not taken for a member's id. */
export function mountAll(app: Hono<{ Bindings: Env }>, handlers: Route[]): void {
  for (const route of handlers.toSorted((a, b) => parametersOf(a) - parametersOf(b)))
    mount(app, { ...route, ...FOR_WRITES, ...forOperators(route), ...forProxies(route) });
}

export function publish(body: unknown, cacheControl = `public, max-age=${KEY_SET_SECONDS}`): Response {
  const reply = newReply();
  Object.assign(reply.headers, { "cache-control": cacheControl, "access-control-allow-origin": "*" });
  return send(reply, body);
}
