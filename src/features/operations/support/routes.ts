import type * as z from "zod";
import { findMember } from "../../../access/callers/members.ts";
import { demand } from "../../../access/permissions/gate.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import type { check } from "../../../contract/api/access.ts";
import { type Explanation, why } from "../../../contract/api/support.ts";
import { notFound } from "../../../platform/http/errors.ts";
import { decisionFor } from "../../core/authorize/decision.ts";
import { supportAccessRoutes } from "./access.ts";
import { readFacts, readGrantNames } from "./facts.ts";
import { findingsOf, unhindered } from "./findings.ts";
import { viewingRoutes } from "./viewing.ts";

type Asking = Call & { params: { user_id: string }; body: z.output<typeof check> };

/** The verdict is the backend's own check. Someone whom the workspace does not know is answered as an id that nobody has. */
async function explain(call: Asking, workspaceId: string): Promise<Explanation> {
  const { roles, db, settings, body: question } = call;
  const { user_id: userId } = call.params;
  const [who, facts] = await Promise.all([findMember(call, workspaceId, userId), readFacts(db, workspaceId, userId)]);
  if (who.role === null && !facts.isDeactivated) throw notFound("member");
  const [{ allowed, reason, via, upgrade }, onceIn] = await Promise.all([
    decisionFor(call, who, { ...question, explain: true }),
    // A check stops at the first obstacle, and whoever mends that one wants to know of the next.
    decisionFor(call, unhindered(who), { ...question, feature: undefined, explain: true }),
  ]);
  const names = await readGrantNames(db, workspaceId, onceIn.via);
  const findings = findingsOf({ roles, config: settings.config, who, question, onceIn, facts, names });
  return { allowed, reason, via, upgrade, findings };
}

export const supportRoutes: Route[] = [
  route(why.explain, (call) => {
    const { roles, caller } = call;
    // The answer shows what these two would.
    for (const needed of ["members:read", "workspace:access"] as const)
      if (roles.has(needed)) demand(roles, caller, needed);
    return explain(call, caller.workspaceId);
  }),
  route(why.adminExplain, (call) => explain(call, call.params.id)),
  route(why.permissions, ({ roles }) => ({
    catalogue: [...roles].map(([permission, { description }]) => ({ permission, description })),
  })),
  ...supportAccessRoutes,
  ...viewingRoutes,
];
