// What the screens call resources, roles and those whom a grant is to.
import { Badge } from "@radix-ui/themes";
import { useQueries } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { Grant, GroupMember, Permissions } from "../../client/index.ts";
import { EVERYONE_SUBJECT, typeOf } from "../../contract/resources.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { Tag, Titled } from "../ui/cells.tsx";

export type ResourceType = NonNullable<Permissions["resource_types"]>[number];

/** What follows the colon of a resource or a subject. */
export function idOf(key: string): string {
  return key.slice(key.indexOf(":") + 1);
}

/** As a route's path takes it. */
export function partsOf(resource: string): { type: string; id: string } {
  return { type: typeOf(resource), id: idOf(resource) };
}

export function typeFor({ resource_types: types }: Permissions, resource: string): ResourceType | undefined {
  return types?.find(({ id }) => id === typeOf(resource));
}

export function roleOn(access: Permissions, resource: string, role: string): ResourceType["roles"][number] | undefined {
  return typeFor(access, resource)?.roles.find(({ id }) => id === role);
}

/** A product's id may hold any character, so it goes in the query. */
export function pageOf(resource: string): string {
  return `sharing/resource?key=${encodeURIComponent(resource)}`;
}

export const EVERYONE: GroupMember = { subject: EVERYONE_SUBJECT, name: null, email: null };

export function isGroup({ subject }: Pick<GroupMember, "subject">): boolean {
  return subject.startsWith("group:");
}

/** Someone who may not see the members is told no names. */
export function nameOf({ principal }: Permissions, { subject, name }: GroupMember): string {
  if (subject === EVERYONE_SUBJECT) return t("Everyone");
  return name ?? (isGroup({ subject }) ? t("A group") : idOf(subject) === principal.id ? t("You") : t("A member"));
}

export function SubjectCell({ of, title }: { of: GroupMember; title?: ReactNode }): ReactNode {
  const { access } = useWorkspace();
  const name = nameOf(access, of);
  const detail =
    of.subject === EVERYONE_SUBJECT ? t("Every member but the guests") : isGroup(of) ? t("Group") : of.email;
  const isYou = of.name !== null && of.subject === `user:${access.principal.id}`;
  return <Titled avatar={name} title={title ?? name} detail={detail} badge={isYou && <Tag value="you" />} />;
}

export function GrantRole({ grant }: { grant: Grant }): ReactNode {
  return (
    <Badge className="role-tag" color={grant.role_name ? "gray" : "red"} highContrast>
      <bdi>{grant.role_name ? t(grant.role_name) : t("{role} (no longer exists)", { role: grant.role })}</bdi>
    </Badge>
  );
}

/** How a grant comes to someone. `groups` are the ids from their own group up to the grant's. */
export function Through({ subject, groups }: { subject: string; groups: string[] }): ReactNode {
  const { workspace, api, can } = useWorkspace();
  const names = useQueries({
    queries: groups.map((id) => ({
      queryKey: [workspace.id, "group", id],
      queryFn: () => api.groups.get({ id }),
      enabled: can("members:read"),
      staleTime: 60_000,
    })),
  }).map(({ data }) => data?.name ?? t("a group"));
  if (subject === EVERYONE_SUBJECT) return t("Shared with everyone");
  if (names.length === 0) return t("Shared directly");
  const chain = names.reduceRight((outer, group) => t("{group}, which is in {outer}", { group, outer }));
  return t("Through {groups}", { groups: chain });
}
