import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import type { Role, RoleDetails } from "../../client/index.ts";
import { msg, t } from "../lib/i18n.ts";
import { collect } from "../lib/queries.ts";
import { useWorkspace } from "../lib/workspace.ts";

/** Every role of the workspace: built in, configured, then its own. */
export function useRoles(): UseQueryResult<RoleDetails[]> {
  const { workspace, api } = useWorkspace();
  return useQuery({ queryKey: [workspace.id, "roles"], queryFn: () => collect(api.roles.list.all({ limit: 100 })) });
}

export const GUEST_SUMMARY = msg("A guest, who reaches only what is shared with them.");

/** What a workspace wrote of its own role is never translated. */
export function descriptionOf({ source, description }: RoleDetails): string | null {
  return description && source !== "workspace" ? t(description) : description;
}

export function useHasGuests(): boolean {
  return useRoles().data?.some(({ guest }) => guest) ?? false;
}

/** A member, an invitation, or a row of an import. */
export interface RoleHolder {
  role: Role;
  role_id: string;
}

/** A role that the configuration now has at another rank is as gone as one that it dropped. */
export function roleOf(roles: RoleDetails[] | undefined, holder: RoleHolder): RoleDetails | undefined {
  return roles?.find(({ id, rank }) => id === holder.role_id && rank === holder.role);
}

/** User, and then the rest: the least first, so that nobody picks a high rank by haste. */
export function leastFirst(roles: RoleDetails[]): RoleDetails[] {
  return (["user", "admin"] as const).flatMap((rank) => roles.filter((role) => role.rank === rank));
}
