import { createContext, use } from "react";
import type { Client, Permission, Permissions, Workspace } from "../../client/index.ts";
import { msg, t } from "./i18n.ts";

export interface WorkspaceScope {
  workspace: Workspace;
  access: Permissions;
  /** The client, acting in this workspace. */
  api: Client;
  /** False when the service runs without agents, prompts, credentials and executions. */
  hasAgents: boolean;
  /** Pass who created the resource where a role may reach only its own. */
  can(permission: Permission, createdById?: string): boolean;
  /** Why a control is disabled, or undefined when it is not. */
  whyNot(permission: Permission, createdById?: string): string | undefined;
  href(page: string): string;
}

export const WorkspaceContext = createContext<WorkspaceScope | undefined>(undefined);

export function useWorkspace(): WorkspaceScope {
  const scope = use(WorkspaceContext);
  if (!scope) throw new Error("This screen belongs inside a workspace.");
  return scope;
}

export function scopeOf(workspace: Workspace, access: Permissions, api: Client, isViewing: boolean): WorkspaceScope {
  function whyNot(permission: Permission, createdById?: string): string | undefined {
    if (isViewing && !permission.endsWith(":read")) return t("Support can only read.");
    if (access.needs_own_sign_in?.includes(permission)) return t("Single sign-on is not enough for this.");
    if (!access.permissions.includes(permission)) {
      const roles = access.catalogue.find((entry) => entry.permission === permission)?.roles;
      // A custom role may lack what its rank has.
      if (access.role && roles?.[access.role] !== "none") return t("Your role does not allow this.");
      return roles?.admin === "none" ? t("Only the owner can do this.") : t("Only the owner and admins can do this.");
    }
    const isAnothers = createdById !== undefined && createdById !== access.principal.id;
    return isAnothers && access.own_only.includes(permission) ? t("You can change only what you created.") : undefined;
  }
  return {
    workspace,
    access,
    api,
    hasAgents: access.catalogue.some(({ permission }) => permission === "executions:read"),
    whyNot,
    can: (permission, createdById) => whyNot(permission, createdById) === undefined,
    href: (page) => `/w/${workspace.id}/${page}`,
  };
}

/** The catalogue by the kind before the colon, in the API's order. */
export function byKind(catalogue: Permissions["catalogue"]): [kind: string, entries: Permissions["catalogue"]][] {
  return [...Map.groupBy(catalogue, ({ permission }) => permission.replace(/:.*/, ""))];
}

/** Why an owner cannot leave. */
export const OWNER_STAYS = msg("Transfer ownership first, in Settings.");
