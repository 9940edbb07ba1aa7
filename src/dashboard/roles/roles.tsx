import type { ReactNode } from "react";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { Loaded } from "../ui/feedback.tsx";
import { NewButton } from "../ui/new-button.tsx";
import { Page } from "../ui/page.tsx";
import { Matrix } from "./matrix.tsx";
import { RoleDialog } from "./role-dialog.tsx";
import { RoleList, whyNoNewRole } from "./role-list.tsx";
import { useRoles } from "./use-roles.ts";

export function Roles(): ReactNode {
  const create = <NewButton label={t("New role")} dialog={<RoleDialog />} reason={whyNoNewRole(useWorkspace())} />;
  return (
    <Page
      title={t("Roles")}
      description={t("Each member has one. Built-in and preset roles are fixed, but can be copied.")}
      actions={create}
    >
      <Loaded query={useRoles()}>
        {(roles) => (
          <>
            <RoleList roles={roles} />
            <Matrix roles={roles} />
          </>
        )}
      </Loaded>
    </Page>
  );
}
