import type { ReactNode } from "react";
import { t } from "../lib/i18n.ts";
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
  return (
    <Titled title={name ?? id} detail={name === null ? t("No longer exists") : t("Of the {role} rank", { role })} />
  );
}
