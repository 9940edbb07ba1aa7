// Removing a selection of members, or giving them a role, in one request.

import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { PlanBoundDialog } from "../billing/upgrade.tsx";
import { t } from "../lib/i18n.ts";
import { roleName } from "../lib/labels.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { useRoles } from "../roles/use-roles.ts";
import { useEffects } from "../ui/effects.tsx";
import { Check } from "../ui/fields.tsx";
import { mayCleanUp } from "./footprint.tsx";
import { RoleChoice } from "./role-choice.tsx";

export interface BulkProps {
  action: "remove" | "set_role";
  userIds: string[];
  /** How many of them are. */
  guests: number;
  onDone(): void;
}

export function BulkChange({ action, userIds, guests, onDone }: BulkProps): ReactNode {
  const scope = useWorkspace();
  const { workspace, api } = scope;
  const isRemoval = action === "remove";
  const { revoke_api_keys: mayRevoke, disable_integrations: mayDisable } = mayCleanUp(scope);
  // A new role may be a promotion, where ending what they set up would be a surprise.
  const [revokes, setRevokes] = useState(isRemoval && mayRevoke);
  const [disables, setDisables] = useState(isRemoval && mayDisable);
  const [revokesLinks, setRevokesLinks] = useState(isRemoval);
  const links = useQuery({
    queryKey: [workspace.id, "any-join-link"],
    queryFn: () => api.joinLinks.list({ limit: 1 }),
  });
  const hasLinks = Boolean(links.data?.data.length);
  const [roleId, setRoleId] = useState<string>();
  const role = useRoles().data?.find(({ id }) => id === roleId);
  const input = {
    action,
    user_ids: userIds,
    role_id: roleId,
    revoke_api_keys: revokes,
    disable_integrations: disables,
    revoke_join_links: hasLinks && revokesLinks,
  };
  const isChosen = isRemoval || role !== undefined;
  const effects = useEffects(api.dryRuns.bulkMembers, isChosen ? input : undefined);
  const count = userIds.length;

  async function save(): Promise<string> {
    await api.members.bulk(input);
    onDone();
    if (!role) return t("Removed {count, plural, one {# member} other {# members}}.", { count });
    return t(
      "Made {count, plural, one {# member} other {# members}} {role, select, owner {the owner} admin {an admin} user {a user} other {“{roleName}”}}.",
      { count, role: role.id, roleName: roleName(role.id, role.name) },
    );
  }

  return (
    <PlanBoundDialog
      guests={guests}
      title={
        isRemoval
          ? t("Remove {count, plural, one {# member} other {# members}}?", { count })
          : t("Change the role of {count, plural, one {# member} other {# members}}", { count })
      }
      description={
        isRemoval
          ? t("Their own access ends at once. What they created stays, under their names.")
          : t("It applies at once, in every session they have open.")
      }
      submit={isRemoval ? t("Remove {count, plural, one {# member} other {# members}}", { count }) : t("Change role")}
      isDestructive={isRemoval}
      isIncomplete={!isChosen || links.isPending}
      effects={effects}
      onSubmit={save}
    >
      {!isRemoval && <RoleChoice roleId={roleId} onChange={setRoleId} />}
      <Check checked={revokes} disabled={!mayRevoke} onCheckedChange={(isOn) => setRevokes(isOn === true)}>
        {t("Revoke the API keys that they made or rotated. Whatever uses those stops working.")}
      </Check>
      <Check checked={disables} disabled={!mayDisable} onCheckedChange={(isOn) => setDisables(isOn === true)}>
        {t("Turn off the integrations and ways in that they set up.")}
      </Check>
      {hasLinks && (
        <Check checked={revokesLinks} onCheckedChange={(isOn) => setRevokesLinks(isOn === true)}>
          {t("Revoke the join links that they came by. Otherwise they can use those again, with a new address.")}
        </Check>
      )}
    </PlanBoundDialog>
  );
}
