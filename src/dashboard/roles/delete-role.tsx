import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { RoleDetails } from "../../client/index.ts";
import { hasCode } from "../lib/errors.ts";
import { t } from "../lib/i18n.ts";
import { roleName } from "../lib/labels.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { FormDialog } from "../ui/dialog.tsx";
import { useEffects } from "../ui/effects.tsx";
import { Note } from "../ui/feedback.tsx";
import { SelectInput } from "../ui/fields.tsx";
import type { Option } from "../ui/select.tsx";
import { holdsAllOf } from "./reach.ts";
import { leastFirst, useRoles } from "./use-roles.ts";

function whoInherits(members: number, invitations: number): string | undefined {
  if (members && invitations)
    return t(
      "{members, plural, one {# member} other {# members}} and {invitations, plural, one {# pending invitation} other {# pending invitations}} will have this role instead, at once.",
      { members, invitations },
    );
  if (members)
    return t("{members, plural, one {# member} other {# members}} will have this role instead, at once.", { members });
  return invitations
    ? t(
        "{invitations, plural, one {# pending invitation} other {# pending invitations}} will have this role instead, at once.",
        { invitations },
      )
    : undefined;
}

export function DeleteRole({ role }: { role: RoleDetails }): ReactNode {
  const { workspace, access, api, can } = useWorkspace();
  const [heirId, setHeirId] = useState("");
  // Someone may have been given the role since it was counted, or invited by a person whom this one cannot see.
  const [wasRefused, setWasRefused] = useState(false);
  const pending = useQuery({
    queryKey: [workspace.id, "invited", role.id],
    queryFn: () => api.invitations.list({ role_id: role.id, status: "pending", limit: 1 }),
    enabled: can("members:write"),
    gcTime: 0,
  });
  const meta = pending.data?.meta;
  const invited = meta && "total" in meta ? meta.total : 0;
  const hint = whoInherits(role.members ?? 0, invited);
  const needsHeir = hint !== undefined || wasRefused;
  const heirs = leastFirst(useRoles().data ?? []).filter(
    (other) => other.id !== role.id && (other.can_grant || (other.rank === "user" && holdsAllOf(access, other))),
  );
  const effects = useEffects(api.dryRuns.deleteRole, heirId ? { id: role.id, reassign_to: heirId } : undefined);

  async function remove(): Promise<string | undefined> {
    try {
      await api.roles.delete({ id: role.id, reassign_to: heirId || undefined });
      return t("Role deleted.");
    } catch (error) {
      if (!hasCode(error, "role_in_use") || heirId) throw error;
      setWasRefused(true);
      return undefined;
    }
  }

  return (
    <FormDialog
      title={t("Delete {name}?", { name: role.name })}
      description={t("This cannot be undone.")}
      submit={t("Delete role")}
      isDestructive
      isIncomplete={pending.isLoading || (needsHeir && !heirId)}
      effects={effects}
      onSubmit={remove}
    >
      {wasRefused && (
        <Note tone="warning">
          {t("Someone has this role, or an invitation, a domain or a group gives it. Choose a replacement.")}
        </Note>
      )}
      {needsHeir && (
        <SelectInput
          name="reassign_to"
          label={t("Replacement")}
          hint={hint}
          options={[["", t("Choose a role")], ...heirs.map(({ id, name }): Option => [id, roleName(id, name)])]}
          value={heirId}
          onChange={({ target }) => setHeirId(target.value)}
        />
      )}
    </FormDialog>
  );
}
