import type * as z from "zod";
import { connectionOf, type Key, type Person, viewerOf } from "../../../access/callers/callers.ts";
import type { AskedMember } from "../../../access/callers/members.ts";
import type { Entitlements } from "../../../access/permissions/features.ts";
import { demandFeature, entitlementsOf, upgradeNeeded } from "../../../access/permissions/features.ts";
import { decide, exclusion, isInScope, roleIdOf } from "../../../access/permissions/roles.ts";
import type { Configured } from "../../../access/requests/incoming.ts";
import type { Call } from "../../../access/requests/route.ts";
import { type Rulings, ruleOn } from "../../../access/resources/checks.ts";
import { chainTo, type Grant, type Groups, type Ruling } from "../../../access/resources/rule.ts";
import type { access, callerQuestion, Decision, Via } from "../../../contract/api/access.ts";
import type { ResultOf } from "../../../contract/endpoint.ts";
import type { RoleTable } from "../../../contract/role-table.ts";
import { only } from "../../../platform/db/sql.ts";
import { invalid } from "../../../platform/http/errors.ts";
import { iso } from "../../../platform/time.ts";

/** Whoever a check is about. */
export type Asked = ((Person | Key) & { workspaceId: string }) | AskedMember;

export function askedRoleId(who: Asked): string | undefined {
  return who.type === "user" && who.role ? roleIdOf({ role: who.role, customRoleId: who.customRoleId }) : undefined;
}

export function isRefusal({ allowed }: Pick<Decision, "allowed">): boolean {
  return !allowed;
}

export function demandPermissionName(table: RoleTable, permission: string, field = "permission"): void {
  if (!table.has(permission)) throw invalid(field, "is not a permission; GET /permissions lists them");
}

/** `resource` is the one that the grant is on. */
export function viaGrant(resource: string, { subject, role, expiresAtMs }: Grant, groups: Groups): Via {
  return { type: "grant", resource, role, subject, groups: chainTo(subject, groups), expires_at: iso(expiresAtMs) };
}

/** A refusal names types and roles, never a resource, which the caller may have no right to know of. */
function explain(table: RoleTable, who: Asked, permission: string, { rulings, groups }: Rulings): Via | undefined {
  const ruling = only(rulings);
  const roleId = askedRoleId(who);
  if (ruling.allowed && ruling.by) return viaGrant(ruling.by.place.key, ruling.by.grant, groups);
  if (ruling.allowed) return roleId ? { type: "role", role_id: roleId } : { type: "scope" };
  const { path } = ruling;
  if (!path || exclusion(who)) return undefined;
  const giving =
    who.type === "user" && isInScope(table, who, permission) ? (table.grantedBy.get(permission) ?? []) : [];
  const roles = giving.filter(({ type }) => path.some((place) => place.type === type));
  return { type: "none", missing: permission, role_id: roleId, roles };
}

/** The permission comes first: no upgrade would help someone who lacks it. */
function verdictOf(
  { settings }: Configured,
  ruling: Ruling,
  held: Entitlements | undefined,
  feature: string | undefined,
): Pick<Decision, "allowed" | "reason" | "upgrade"> {
  if (!ruling.allowed) return { allowed: false, reason: ruling.reason };
  const upgrade = upgradeNeeded(settings, held, feature);
  return upgrade ? { allowed: false, reason: "plan_upgrade_required", upgrade } : { allowed: true };
}

type Question = z.output<typeof callerQuestion>;

function demandNames({ roles, settings }: Configured, { permission, feature }: Question, path = ""): void {
  demandPermissionName(roles, permission, `${path}permission`);
  demandFeature(settings, feature, `${path}feature`);
}

/** Finds what the checks rest on, and rules on them. */
type Judge<From> = (from: From, who: Asked, checks: readonly Question[]) => Rulings | Promise<Rulings>;

/** The answer to a check, whichever way it was asked. */
export function decisionFor(call: Call, who: Asked, question: Question): Promise<Decision> {
  return decisionBy(ruleOn, call, who, question);
}

/** The answer to a batch. */
export async function verdictsBy<From extends Configured>(
  judge: Judge<From>,
  call: From,
  who: Asked,
  checks: readonly Question[],
): Promise<ResultOf<typeof access.authorizeBatch>> {
  for (const [n, check] of checks.entries()) demandNames(call, check, `checks.${n}.`);
  const { rulings } = await judge(call, who, checks);
  const held = entitlementsOf(call.settings, who);
  return { results: rulings.map((ruling, n) => verdictOf(call, ruling, held, checks[n]?.feature)), ...held };
}

export async function decisionBy<From extends Configured>(
  judge: Judge<From>,
  call: From,
  who: Asked,
  question: Question,
): Promise<Decision> {
  const { roles } = call;
  const { permission, feature } = question;
  demandNames(call, question);
  const found = await judge(call, who, [question]);
  const ruling = only(found.rulings);
  const delegation = connectionOf(who);
  const held = entitlementsOf(call.settings, who);
  const { allowed, reason, upgrade } = verdictOf(call, ruling, held, feature);
  return {
    allowed,
    reason,
    upgrade,
    via: question.explain && !upgrade ? explain(roles, who, permission, found) : undefined,
    workspace_id: who.workspaceId,
    workspace_external_id: who.workspaceExternalId ?? undefined,
    principal: { type: who.type, id: who.id, external_id: (who.type === "user" && who.externalId) || undefined },
    role: (who.type === "user" && who.role) || undefined,
    role_id: askedRoleId(who),
    plan: held?.plan,
    features: held?.features,
    connection_id: delegation?.id,
    client_id: delegation?.clientId ?? undefined,
    viewer_id: viewerOf(who)?.admin.id,
    missing_scope:
      delegation && roles.get(permission)?.scope && !isInScope(roles, who, permission) ? permission : undefined,
    token_scopes: question.with_scopes ? delegation?.scopes.slice() : undefined,
    scopes:
      question.with_scopes && who.type === "api_key"
        ? who.scopes.filter((scope) => decide(roles, who, scope).allowed)
        : undefined,
  };
}
