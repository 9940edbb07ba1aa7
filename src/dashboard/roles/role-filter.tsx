import type { ReactNode } from "react";
import { t } from "../lib/i18n.ts";
import { roleName } from "../lib/labels.ts";
import { type Option, Select } from "../ui/select.tsx";
import { useRoles } from "./use-roles.ts";

interface RoleFilterProps {
  label?: string;
  roleId: string | undefined;
  onChange(roleId: string | undefined): void;
}

export function RoleFilter({ label = t("Filter by role"), roleId, onChange }: RoleFilterProps): ReactNode {
  const roles = useRoles().data;
  const options: Option[] = [
    ["", t("All roles")],
    ...(roles ?? []).map(({ id, name }): Option => [id, roleName(id, name)]),
  ];
  // A link may name a role that has since been deleted.
  if (roleId && !options.some(([id]) => id === roleId)) options.push([roleId, roles ? t("A role that is gone") : "…"]);
  return (
    <Select
      className="role-filter"
      aria-label={label}
      options={options}
      value={roleId ?? ""}
      onChange={({ target }) => onChange(target.value || undefined)}
    />
  );
}
