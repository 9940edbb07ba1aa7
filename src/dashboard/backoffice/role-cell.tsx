import type { ReactNode } from "react";
import { t } from "../lib/i18n.ts";
import { roleName } from "../lib/labels.ts";
import { Tag, Titled } from "../ui/cells.tsx";

export function RoleCell({
  role,
  role_id: id,
  role_name: name,
}: {
  role: string;
  role_id: string;
  role_name: string | null;
}): ReactNode {
  if (id === role) return <Tag value={role} />;
  if (name === null) return <Titled title={id} detail={t("No longer exists")} />;
  return (
    <Titled title={roleName(id, name)} detail={role === "admin" ? t("Of the admin rank") : t("Of the user rank")} />
  );
}
