import { Badge } from "@radix-ui/themes";
import type { ReactNode } from "react";
import { t } from "../lib/i18n.ts";
import { roleName } from "../lib/labels.ts";
import { Tag } from "../ui/cells.tsx";
import { type RoleHolder, roleOf, useRoles } from "./use-roles.ts";

/** The name of someone's role, in the colour of its rank. */
export function RoleTag({ holder }: { holder: RoleHolder }): ReactNode {
  const { data: roles, isError } = useRoles();
  if (holder.role_id === holder.role) return <Tag value={holder.role} />;
  if (!roles && !isError) return null;
  const role = roleOf(roles, holder);
  const isGone = roles !== undefined && !role;
  const color = isGone ? "red" : holder.role === "admin" ? "indigo" : role?.guest ? "amber" : "gray";
  const name = role ? roleName(role.id, role.name) : holder.role_id;
  const marked = role?.guest && role.name.toLowerCase() !== "guest" ? t("{role} (guest)", { role: name }) : name;
  return (
    <Badge className="role-tag" color={color} highContrast>
      <bdi>{isGone ? t("{role} (no longer exists)", { role: name }) : marked}</bdi>
    </Badge>
  );
}
