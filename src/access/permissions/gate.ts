import { denial, OTHER_WAY } from "../../contract/denials.ts";
import type { AccessRule, Endpoint } from "../../contract/endpoint.ts";
import type { DenialReason, GrantableRole, Permission, Role } from "../../contract/permissions.ts";
import type { RoleDefinition, RolePermissions, RoleTable } from "../../contract/role-table.ts";
import { ONLY_LOOKING } from "../../contract/viewing.ts";
import { ApiError, invalid } from "../../platform/http/errors.ts";
import {
  type Caller,
  type Connected,
  type Delegation,
  isOutsider,
  isSelf,
  type Person,
  type Principal,
  type ServiceKey,
} from "../callers/callers.ts";
import type { Incoming } from "../requests/incoming.ts";
import { isRead } from "../requests/route.ts";
import { beyond, decide, exclusion, mayGrant, needsOwnSignIn, outranks } from "./roles.ts";

/** A refusal that follows from the caller alone, and so is as fresh as they are. */
export class Denial extends ApiError {}

export function isWorkspaceRule(rule: AccessRule): boolean {
  return typeof rule === "object" || rule === "member" || rule === "person" || rule === "caller";
}

export function isOperatorRule(rule: AccessRule): boolean {
  return rule === "system_admin" || rule === "system_admin_in_person" || rule === "service_key";
}

export function serviceKeyElsewhere(): ApiError {
  return new ApiError("forbidden", "A service key works only under /admin. Send an access token or a workspace's key.");
}

export function needsServiceKey(what: string): ApiError {
  return new ApiError("forbidden", `${what} needs a service key. Make one with: rolecall admin key create`);
}

function refusal(reason: DenialReason, permission?: Permission): ApiError {
  return new Denial(...denial(reason, permission));
}

export function demand(roles: RoleTable, caller: Principal, permission: Permission, ownerId?: string): void {
  const verdict = decide(roles, caller, permission, ownerId);
  if (!verdict.allowed) throw refusal(verdict.reason, permission);
}

export function demandStanding(caller: Principal): void {
  const reason = exclusion(caller);
  if (reason) throw refusal(reason);
}

export function demandRankOver(caller: Principal, target: Role): void {
  if (!outranks(caller, target)) {
    throw new ApiError("forbidden", `You can change or remove only members below your own rank, not an ${target}.`);
  }
}

/** Rank alone, which is enough for taking an invitation back. */
export function demandRankFor(caller: Principal, rank: GrantableRole): void {
  if (!mayGrant(caller, rank)) throw new ApiError("forbidden", `You cannot grant the ${rank} role. Ask an admin.`);
}

/** Nobody hands out more than they hold. `what` is what would be handed out. */
export function demandHolds(roles: RoleTable, caller: Principal, grants: RolePermissions, what: string): void {
  const permissions = beyond(roles, caller, grants);
  if (permissions.length === 0) return;
  const withheld = permissions.find((permission) => needsOwnSignIn(roles, caller, permission));
  if (withheld) throw new ApiError(...denial("own_sign_in_required", withheld));
  const asPerson = caller.type === "user" && caller.delegation ? "both you and the user role hold" : "you hold";
  const whose = caller.type === "api_key" ? "the user role holds, which is the most that a key can grant" : asPerson;
  const named =
    permissions.slice(0, 5).join(", ") + (permissions.length > 5 ? ` and ${permissions.length - 5} more` : "");
  throw new ApiError("forbidden", `${what} would give more than ${whose}: ${named}.`, { permissions });
}

export function demandGrant(roles: RoleTable, caller: Principal, role: RoleDefinition & { rank: GrantableRole }): void {
  demandRankFor(caller, role.rank);
  demandHolds(roles, caller, role.grants, `The ${role.name} role`);
}

function confined(): ApiError {
  return new Denial("forbidden", `Single sign-on opens one workspace, and nothing else of your account. ${OTHER_WAY}`);
}

function demandSystemAdmin({ systemRole, appId }: Person): void {
  if (systemRole !== "admin") throw new Denial("forbidden", "This needs the system admin role.");
  if (appId !== null) throw new Denial("forbidden", "An app's session gives no entry to the backoffice.");
}

function authorizeServiceKey(endpoint: Endpoint, { readOnly }: ServiceKey): void {
  if (!isOperatorRule(endpoint.access)) throw serviceKeyElsewhere();
  if (endpoint.access === "system_admin_in_person")
    throw new Denial("forbidden", "This is for a system admin in person. Send an access token.");
  if (readOnly && !isRead(endpoint)) throw new Denial("forbidden", "This service key is read-only.");
}

/** A token that was issued for one of the product's servers works only there, and any other works at none of them. */
export function demandAudience({ audience }: Connected, asked: string | undefined): void {
  if (audience === (asked ?? null)) return;
  throw new Denial(
    "unauthenticated",
    audience ? `This token is only for ${audience}.` : `This token is not for ${asked}.`,
  );
}

function demandOpenTo({ type }: Delegation, endpoint: Endpoint): void {
  const { access: rule } = endpoint;
  const isByScope = rule === "caller" || typeof rule === "object";
  if (type === "viewing") {
    if (!isRead(endpoint) || !(isByScope || rule === "member")) throw new Denial("forbidden", ONLY_LOOKING);
  } else if (!isByScope && !endpoint.isOpenToTokens) {
    throw new Denial("forbidden", "This token is only for checks, and for routes that need one of its scopes.");
  }
}

/** Applies a route's access rule. */
export function enforceAccessRule(
  { roles, params, namedWorkspace, request }: Pick<Incoming, "roles" | "params" | "namedWorkspace" | "request">,
  endpoint: Endpoint,
  caller: Caller,
): void {
  const rule = endpoint.access;
  if (caller.type === "service_key") {
    authorizeServiceKey(endpoint, caller);
    return;
  }
  if (rule === "directory" || caller.type === "directory") {
    if (rule !== caller.type) throw new Denial("forbidden", "A SCIM token and the routes under /scim go together.");
    return;
  }
  const delegation = caller.type === "user" ? caller.delegation : undefined;
  if (rule === "viewer") {
    if (delegation?.type !== "viewing") throw new Denial("forbidden", "This route takes only the token of a viewing.");
    return;
  }
  if (delegation) demandOpenTo(delegation, endpoint);
  if (rule === "service_key") throw needsServiceKey("This route");
  if (rule === "person" || !isWorkspaceRule(rule)) {
    if (caller.type === "api_key") throw new Denial("forbidden", "This route is for people. Send an access token.");
    if (caller.ssoWorkspaceId !== null && rule !== "session" && rule !== "person") throw confined();
    if (isOperatorRule(rule)) demandSystemAdmin(caller);
    if (rule !== "person") return;
  }
  if (caller.workspaceId === null && endpoint.namesWorkspaceInBody)
    throw invalid("workspace_id", "send JSON with the id of your workspace in this field");
  if (caller.workspaceId === null) throw invalid("X-Workspace-ID", "send this header with the id of your workspace");
  if (
    (caller.type === "api_key" || delegation) &&
    [params.workspace_id, namedWorkspace].some((id) => id && id !== caller.workspaceId)
  ) {
    throw new Denial(
      "forbidden",
      `This ${delegation ? "token" : "key"} belongs to another workspace. Leave X-Workspace-ID out.`,
    );
  }
  if (rule === "member" || rule === "person") {
    demandStanding(caller);
  } else if (typeof rule === "object") {
    const isOwn = rule.orSelf && caller.type === "user" && caller.role !== null && isSelf(caller, params[rule.orSelf]);
    const isByOwnSignIn = caller.type === "user" && !delegation && caller.ssoWorkspaceId === null;
    if (
      isOutsider(caller) &&
      isByOwnSignIn &&
      rule.orOutsiderWith &&
      new URL(request.url).searchParams.has(rule.orOutsiderWith)
    )
      return;
    // Passing the caller as owner lets "own" through. A handler that touches an existing resource asks again.
    if (!isOwn) demand(roles, caller, rule.permission, caller.id);
    else if (!rule.isWayOut) demandStanding(caller);
  }
}
