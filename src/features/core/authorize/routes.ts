import { entitlementsOf } from "../../../access/permissions/features.ts";
import { isGuest } from "../../../access/permissions/guests.ts";
import { beyond, mayGrant, needsOwnSignIn, outranks } from "../../../access/permissions/roles.ts";
import { type Route, route } from "../../../access/requests/route.ts";
import { ruleOn } from "../../../access/resources/checks.ts";
import { access as api } from "../../../contract/api/access.ts";
import { GRANTABLE_ROLES, ROLES } from "../../../contract/permissions.ts";
import { reachesInRoles } from "../../../contract/role-table.ts";
import { askedRoleId, decisionFor, isRefusal, verdictsBy } from "./decision.ts";

export const authorize = route(api.authorize, (call) => decisionFor(call, call.caller, call.body), { isRefusal });

export const authorizeBatch = route(
  api.authorizeBatch,
  (call) => verdictsBy(ruleOn, call, call.caller, call.body.checks),
  { isRefusal: ({ results }) => results.every(isRefusal) },
);

export const authorizeRoutes: Route[] = [
  authorize,
  authorizeBatch,

  route(api.permissions, async (call) => {
    const { roles, caller } = call;
    const checks = [...roles.keys()].map((permission) => ({ permission }));
    const { rulings } = await ruleOn(call, caller, checks);
    const reasons = rulings.map((ruling) => (ruling.allowed ? undefined : ruling.reason));
    const whose = (...among: (string | undefined)[]): string[] =>
      [...roles.keys()].filter((_, n) => among.includes(reasons[n]));
    const held = whose(undefined, "not_resource_owner");
    const withheld = [...roles.keys()].filter((permission) => needsOwnSignIn(roles, caller, permission));
    const types = [...roles.resourceTypes.values()].map(({ id, name, roles: given }) => ({
      id,
      name,
      roles: [...given.values()].map((role) => ({ ...role, permissions: [...role.permissions] })),
    }));
    const managesMembers = held.includes("members:write");
    return {
      catalogue: [...roles].map(([permission, rule]) => ({
        permission,
        ...rule,
        custom_roles: reachesInRoles(permission, rule),
      })),
      resource_types: types.length > 0 ? types : undefined,
      workspace_id: caller.workspaceId,
      principal: { type: caller.type, id: caller.id },
      role: caller.type === "user" ? caller.role : undefined,
      role_id: askedRoleId(caller),
      guest: (caller.type === "user" && isGuest(roles, caller)) || undefined,
      ...entitlementsOf(call.settings, caller),
      permissions: held,
      own_only: whose("not_resource_owner"),
      needs_own_sign_in: withheld.length > 0 ? withheld : undefined,
      grantable_roles: GRANTABLE_ROLES.filter(
        (role) =>
          managesMembers &&
          mayGrant(caller, role) &&
          beyond(roles, caller, roles.fixed.get(role)?.grants ?? {}).length === 0,
      ),
      manageable_roles: ROLES.filter((role) => managesMembers && outranks(caller, role)),
    };
  }),
];
